"""A small Gaussian process, shared by the design campaign and the Optuna sampler.

scikit-learn's has no priors on its hyperparameters, which a handful of measurements needs, and no
gradient by the input; and its likelihood gradient builds an n × n × d array where products of
matrices do.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import minimize

from ._arrays import Floats

# Failed evaluations are modelled by a process on ±1, and scores are weighted by the probability of
# success to this power. A failure teaches nothing about the objectives, so a failing region keeps
# its promise while that of the others is used up; the plain probability cannot outweigh this.
CAUTION = 8.0

# The least noise variance, of standardised values. It keeps the kernel matrix well conditioned.
_NOISE_FLOOR = 1e-6

# Hyperparameters are fitted to at most this many evenly spaced points; predictions use all.
_MOST_FITTED = 600

# Predictions are made for this many kernel entries at a time.
_ENTRIES_AT_ONCE = 1 << 20


def _correlation(a: Floats, b: Floats) -> Floats:
    """The squared-exponential kernel of rows that are already divided by the length scales."""
    exponent = a @ b.T
    exponent -= 0.5 * (a * a).sum(axis=1)[:, None]
    exponent -= 0.5 * (b * b).sum(axis=1)
    # The lower limit avoids subnormal numbers, which slow every later product.
    return np.exp(np.clip(exponent, -80, 0, out=exponent), out=exponent)


def _prior(d: int) -> tuple[Floats, Floats]:
    """Centres and deviations of the normal priors on the log hyperparameters.

    They are d length scales, the signal variance and the noise variance. Length scales grow with
    √d, as distances in the unit cube do (Hvarfner, Hellsten and Nardi, 2024).
    """
    centre = np.array([np.log(0.3 * np.sqrt(max(d, 1)))] * d + [0.0, -5.0])
    return centre, np.array([1.5] * d + [1.5, 2.5])


def _loss(logs: Floats, x: Floats, y: Floats) -> tuple[float, Floats]:
    """The negative log posterior of the log hyperparameters, and its gradient."""
    scaled, (signal, noise) = x * np.exp(-logs[:-2]), np.exp(logs[-2:])
    kernel = signal * _correlation(scaled, scaled)
    root = cholesky(kernel + noise * np.eye(len(x)), lower=True, check_finite=False)
    weights = cho_solve((root, True), y, check_finite=False)
    inverse = lapack.dpotri(root, lower=True)[0]  # Its lower triangle.
    residual = inverse + np.tril(inverse, -1).T - np.outer(weights, weights)
    pull = residual * kernel
    by_length = pull.sum(axis=1) @ (scaled * scaled) - (scaled * (pull @ scaled)).sum(axis=0)
    gradient = np.append(by_length, [0.5 * pull.sum(), 0.5 * noise * np.trace(residual)])
    centre, spread = _prior(x.shape[1])
    surprise = (logs - centre) / spread
    loss = 0.5 * y @ weights + np.log(root.diagonal()).sum() + 0.5 * surprise @ surprise
    return loss, gradient + surprise / spread


def _optimise(x: Floats, y: Floats, starts: list[Floats]) -> Floats:
    bounds = [(-4.5, 7.0)] * x.shape[1] + [(-5.0, 6.0), (np.log(_NOISE_FLOOR), 1.0)]
    options = {"maxiter": 100, "ftol": 1e-6}
    fits = [
        minimize(_loss, start, (x, y), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        for start in starts
    ]
    return np.asarray(min(fits, key=lambda fit: fit.fun).x)


@dataclass(frozen=True)
class GaussianProcess:
    """A fitted process on the unit cube, with a length scale per feature and a noise term."""

    logs: Floats
    offset: float
    scale: float
    scaled: Floats  # The inputs, divided by the length scales.
    root: Floats  # The Cholesky factor of their kernel matrix, with noise.
    weights: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats, *, warm: Floats | None = None, cold: bool = True) -> Self:
        """Fits the hyperparameters by quasi-Newton steps (L-BFGS-B).

        They start from `warm`, the `logs` of an earlier fit, and if `cold`, from the prior.
        """
        size = float(np.abs(y).max()) or 1.0  # So that squares neither overflow nor underflow.
        offset, spread = float(np.mean(y / size)) * size, float(np.std(y / size))
        scale = size * (spread if spread > 1e-14 else 1.0)
        standard, centre = (y - offset) / scale, _prior(x.shape[1])[0]
        starts = [] if warm is None else [warm]
        if cold or not starts:
            starts.append(centre)
        # Equal values say nothing about length scales, and would shrink the variance to nothing.
        some = np.linspace(0, len(x) - 1, min(len(x), _MOST_FITTED)).astype(int)
        logs = _optimise(x[some], standard[some], starts) if spread > 1e-14 else centre
        scaled, (signal, noise) = x * np.exp(-logs[:-2]), np.exp(logs[-2:])
        root = cholesky(signal * _correlation(scaled, scaled) + noise * np.eye(len(x)), lower=True)
        return cls(logs, offset, scale, scaled, root, cho_solve((root, True), standard))

    def _kernel(self, x: Floats) -> tuple[Floats, Floats]:
        scaled = x * np.exp(-self.logs[:-2])
        return scaled, np.exp(self.logs[-2]) * _correlation(scaled, self.scaled)

    def _std(self, reach: Floats, noisy: bool) -> Floats:
        signal, noise = np.exp(self.logs[-2:])
        variance = np.maximum(signal - (reach * reach).sum(axis=0), 1e-12 * signal)
        return np.asarray(np.sqrt(variance + noise * noisy))

    def predict(self, x: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        """Means and deviations of the function, or if `noisy` of a new measurement of it."""
        mean, std = np.empty(len(x)), np.empty(len(x))
        step = max(1, _ENTRIES_AT_ONCE // len(self.scaled))
        for start in range(0, len(x), step):
            rows = slice(start, start + step)
            kernel = self._kernel(x[rows])[1]
            mean[rows] = kernel @ self.weights
            reach = solve_triangular(self.root, kernel.T, lower=True, check_finite=False)
            std[rows] = self._std(reach, noisy)
        return self.offset + self.scale * mean, self.scale * std

    def predict_grad(self, x: Floats, *, noisy: bool = False) -> tuple[Floats, ...]:
        """`predict`, followed by the derivatives of both by `x`, shaped like it."""
        scaled, kernel = self._kernel(x)
        reach = solve_triangular(self.root, kernel.T, lower=True, check_finite=False)
        solved = solve_triangular(self.root, reach, lower=True, trans="T", check_finite=False)
        std = self._std(reach, noisy)

        def slope(terms: Floats) -> Floats:
            """Of a sum of terms that are each proportional to one kernel entry."""
            by_scaled = terms @ self.scaled - terms.sum(axis=1)[:, None] * scaled
            return np.asarray(self.scale * by_scaled * np.exp(-self.logs[:-2]))

        mean = self.offset + self.scale * (kernel @ self.weights)
        d_std = slope(kernel * solved.T / -std[:, None])
        return mean, self.scale * std, slope(kernel * self.weights), d_std

    def believing(self, x: Floats) -> Self:
        """As if its own mean had been seen at `x` without noise: same means, less variance."""
        scaled, kernel = self._kernel(x)
        reach = solve_triangular(self.root, kernel.T, lower=True)
        rest = np.exp(self.logs[-2]) * _correlation(scaled, scaled) - reach.T @ reach
        corner = cholesky(rest + _NOISE_FLOOR * np.eye(len(x)), lower=True)
        return replace(
            self,
            scaled=np.vstack([self.scaled, scaled]),
            root=np.block([[self.root, np.zeros_like(reach)], [reach.T, corner]]),
            weights=np.append(self.weights, np.zeros(len(x))),
        )
