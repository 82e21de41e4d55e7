"""The optimiser's Gaussian process from the textbook formulas, in NumPy, SciPy and scikit-learn."""

import numpy as np
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern


def covariance(levels, logs, points):
    """Without noise, in standard units."""
    lengths, (signal, trend, _) = np.split(np.exp(logs), [-3])
    is_number = np.array(levels) == 0
    numbers, categories = points[:, is_number], points[:, ~is_number]
    mismatches = (categories[:, None] != categories) @ lengths[~is_number] ** -2
    matern = Matern(lengths[is_number], nu=2.5)(numbers)
    slopes = 12 / is_number.sum() * (numbers - 0.5) @ (numbers - 0.5).T
    return signal * matern * np.exp(-mismatches / 2) + trend * (1 + slopes) ** 2


def kernel(gp):
    return lambda points: covariance(gp.hyperparameters.levels, gp.hyperparameters.logs, points)


def posterior(gp, points, values, new):
    """The mean and covariance of the function at `new`, with the hyperparameters of `gp`."""
    prior, n = kernel(gp)(np.vstack([points, new])), len(points)
    noisy = prior[:n, :n] + np.exp(gp.hyperparameters.logs[-1]) * np.eye(n)
    gain = np.linalg.solve(noisy, prior[:n, n:]).T
    mean = values.mean() + gain @ (values - values.mean())
    return mean, gp.scale**2 * (prior[n:, n:] - gain @ prior[:n, n:])


def loss(levels, logs, points, values, centres, spreads):
    """The negative logarithm of the posterior of `logs`, less its constant."""
    noisy = covariance(levels, logs, points) + np.exp(logs[-1]) * np.eye(len(points))
    evidence = multivariate_normal(cov=noisy).logpdf(values) + len(values) / 2 * np.log(2 * np.pi)
    return (((logs - centres) / spreads) ** 2).sum() / 2 - evidence
