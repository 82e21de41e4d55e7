"""The optimiser's Gaussian process from the textbook formulas, in NumPy, SciPy and scikit-learn."""

import numpy as np
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern


def covariance(axes, logs, inputs):
    """Without noise, in standard units."""
    lengths, (signal, _) = np.split(np.exp(logs), [-2])
    is_number = np.array([isinstance(axis, str) and axis == "number" for axis in axes])
    numbers, mismatches, lines = inputs[:, is_number], 0, 0
    for axis, length, column in zip(axes, lengths, inputs.T, strict=True):
        if not isinstance(axis, str):
            mismatches += axis[np.ix_(column.astype(int), column.astype(int))] / length**2
        elif axis == "category":
            mismatches += (column[:, None] != column) / length**2
        elif axis == "regressor":
            lines += np.outer(column, column) / length**2
        elif axis == "group":
            lines += (column[:, None] == column) * (column != 0) / length**2
        elif axis == "effect":  # Wendland's function of smoothness 2.
            apart = np.abs(column[:, None] - column)
            lines += np.maximum(1 - apart, 0) ** 4 * (1 + 4 * apart) / length**2
    matern = Matern(lengths[is_number], nu=2.5)(numbers)
    return signal * matern * np.exp(-mismatches / 2) + lines


def kernel(gp):
    logs = gp.hyperparameters.logs
    return lambda points: covariance(gp.kernel.axes, logs, gp.kernel.inputs(points))


def posterior(gp, points, values, new, errors=None):
    """The mean and covariance of the function at `new`, with the hyperparameters of `gp`."""
    prior, n = kernel(gp)(np.vstack([points, new])), len(points)
    learned = np.full(n, np.exp(gp.hyperparameters.logs[-1]))
    noises = learned if errors is None else np.where(errors > 0, (errors / gp.scale) ** 2, learned)
    gain = np.linalg.solve(prior[:n, :n] + np.diag(noises), prior[:n, n:]).T
    mean = values.mean() + gain @ (values - values.mean())
    return mean, gp.scale**2 * (prior[n:, n:] - gain @ prior[:n, n:])


def loss(axes, logs, inputs, values, prior):
    """The negative logarithm of the posterior of `logs`, less its constant."""
    noisy = covariance(axes, logs, inputs) + np.exp(logs[-1]) * np.eye(len(inputs))
    evidence = multivariate_normal(cov=noisy).logpdf(values) + len(values) / 2 * np.log(2 * np.pi)
    centres, spreads, _, _, groups, shared = prior
    doubt = np.diag(spreads**2) + (groups[:, None] == groups) * np.outer(shared, shared)
    return (logs - centres) @ np.linalg.solve(doubt, logs - centres) / 2 - evidence
