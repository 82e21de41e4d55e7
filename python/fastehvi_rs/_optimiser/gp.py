"""A small Gaussian process.

scikit-learn's has no priors on its hyperparameters, which a handful of measurements needs, and no
gradient by the input; and its likelihood gradient builds an n × n × d array where products of
matrices do.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from .._arrays import Floats

# The least noise variance, of standardised values. It keeps the kernel matrix well conditioned.
_NOISE_FLOOR = 1e-6

# Hyperparameters are fitted to at most this many evenly spaced points; predictions use all.
_MOST_FITTED = 600

# Predictions are made for this many kernel entries at a time.
_ENTRIES_AT_ONCE = 1 << 20


_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """For loops over small matrices. On a busy machine, threads that spin while they wait for each
    other make those many times slower; and their number would change the rounding.
    """
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def _half_squares(a: Floats, b: Floats, most: float) -> Floats:
    """Half the squared distances. The cap avoids subnormal correlations, which are slow."""
    squares = a @ -b.T
    squares += 0.5 * (a * a).sum(axis=1)[:, None]
    squares += 0.5 * (b * b).sum(axis=1)
    return np.clip(squares, 0, most, out=squares)


@dataclass(frozen=True)
class Kernel:
    """Matérn 5/2 in the numbers, times a factor for each feature whose categories differ.

    `groups` gives each column's feature; the first `numbers` have one each. The columns of a
    categorical feature share a length scale, as a handful of results cannot fit one for each.
    """

    groups: NDArray[np.intp]
    numbers: int

    def __call__(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """From two sets of rows, already divided by the length scales, to their correlations, and
        to how fast those fall with half the squared distance in the numbers.
        """
        k = self.numbers
        overlap = np.exp(-_half_squares(a[:, k:], b[:, k:], 80)) if k < a.shape[1] else None
        if overlap is not None and k == 0:
            return overlap, overlap
        squares = _half_squares(a[:, :k], b[:, :k], 640)
        r = np.sqrt(10 * squares)
        decay = np.exp(-r) if overlap is None else np.exp(-r) * overlap
        r += 1
        r *= decay
        squares *= decay
        return r + 10 / 3 * squares, 5 / 3 * r

    def prior(self) -> tuple[Floats, Floats]:
        """Centres and deviations of the normal priors on the log hyperparameters.

        They are the length scales, the signal variance and the noise variance. Those of numbers
        grow with √d, as distances in the unit cube do (Hvarfner, Hellsten and Nardi, 2024).

        A few results in many categories mislead a free fit: it explains them by chance, and writes
        off the categories that it has not tried. So there the priors are firmer, and expect more
        variation than the results have shown, most of all among the many levels of one feature.
        """
        levels = np.bincount(self.groups)[self.numbers :]
        length, spread, signal = (0.7, 0.9, (1.4, 0.2)) if len(levels) else (0.3, 1.5, (0, 1.5))
        rows = [
            (np.log(length * np.sqrt(max(1, self.numbers + len(levels)))), spread)
        ] * self.numbers
        rows += [(np.log(1.7 * min(1, 4 / count) ** 0.6), 0.2) for count in levels]
        rows += [signal, (-5, 2.5)]
        centres, spreads = np.array(rows).T
        return centres, spreads


def _loss(logs: Floats, x: Floats, y: Floats, kernel: Kernel) -> tuple[float, Floats]:
    """The negative log posterior of the log hyperparameters, and its gradient."""
    scaled, (signal, noise) = x * np.exp(-logs[kernel.groups]), np.exp(logs[-2:])
    correlation, fall = kernel(scaled, scaled)
    root = cholesky(signal * correlation + noise * np.eye(len(x)), lower=True, check_finite=False)
    weights = cho_solve((root, True), y, check_finite=False)
    inverse = lapack.dpotri(root, lower=True)[0]  # Its lower triangle.
    residual = inverse + np.tril(inverse, -1).T - np.outer(weights, weights)
    by_length = np.empty(x.shape[1])
    for columns, rate in [
        (slice(kernel.numbers), fall),
        (slice(kernel.numbers, None), correlation),
    ]:
        if (own := scaled[:, columns]).size:
            pull = signal * residual * rate
            by_length[columns] = pull.sum(axis=1) @ (own * own) - (own * (pull @ own)).sum(axis=0)
    by_variance = [signal * np.vdot(residual, correlation) / 2, noise * np.trace(residual) / 2]
    centre, spread = kernel.prior()
    surprise = (logs - centre) / spread
    loss = 0.5 * y @ weights + np.log(root.diagonal()).sum() + 0.5 * surprise @ surprise
    return loss, np.append(np.bincount(kernel.groups, by_length), by_variance) + surprise / spread


def _optimise(x: Floats, y: Floats, kernel: Kernel, starts: list[Floats]) -> Floats:
    bounds = [(-4.5, 7.0)] * (len(starts[0]) - 2) + [(-5.0, 6.0), (np.log(_NOISE_FLOOR), 1.0)]
    options = {"maxiter": 100, "ftol": 1e-6}
    fits = [
        minimize(_loss, start, (x, y, kernel), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        for start in starts
    ]
    return np.asarray(min(fits, key=lambda fit: fit.fun).x)


@dataclass(frozen=True)
class GaussianProcess:
    """A fitted process on the unit cube, with a length scale per feature and a noise term."""

    kernel: Kernel
    logs: Floats
    offset: float
    scale: float
    scaled: Floats  # The inputs, divided by the length scales.
    root: Floats  # The Cholesky factor of their kernel matrix, with noise.
    values: Floats  # Standardised.
    weights: Floats  # After `drawn`, a column for each sample; means then have one too.

    @classmethod
    def fit(
        cls,
        x: Floats,
        y: Floats,
        kernel: Kernel,
        warm: Floats | None = None,
        *,
        cold: bool = True,
        settled: bool = False,
    ) -> Self:
        """Fits the hyperparameters by quasi-Newton steps (L-BFGS-B).

        They start from `warm`, the `logs` of an earlier fit, and if `cold`, from the prior. If
        `settled`, that fit was to the same data, and stands.
        """
        size = float(np.abs(y).max()) or 1.0  # So that squares neither overflow nor underflow.
        offset, spread = float(np.mean(y / size)) * size, float(np.std(y / size))
        scale = size * (spread if spread > 1e-14 else 1.0)
        standard, logs = (y - offset) / scale, kernel.prior()[0]
        starts = [warm] if warm is not None and warm.shape == logs.shape else []
        if starts and settled:
            logs = starts[0]
        elif spread > 1e-14:  # Equal values would shrink the variance to nothing.
            some = np.linspace(0, len(x) - 1, min(len(x), _MOST_FITTED)).astype(int)
            logs = _optimise(
                x[some], standard[some], kernel, starts + [logs] * (cold or not starts)
            )
        scaled, (signal, noise) = x * np.exp(-logs[kernel.groups]), np.exp(logs[-2:])
        root = cholesky(signal * kernel(scaled, scaled)[0] + noise * np.eye(len(x)), lower=True)
        weights = cho_solve((root, True), standard)
        return cls(kernel, logs, offset, scale, scaled, root, standard, weights)

    def leaning(self, share: float, upwards: bool) -> Self:
        """Far from the data it predicts their mean, moved by `share` towards their extreme."""
        shift = share * float(self.values.max() if upwards else self.values.min())
        weights = cho_solve((self.root, True), self.values - shift)
        return replace(self, offset=self.offset + self.scale * shift, weights=weights)

    def _covariance(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """`x` over the length scales; its covariance with the data; the kernel's fall."""
        scaled = x * np.exp(-self.logs[self.kernel.groups])
        correlation, fall = self.kernel(scaled, self.scaled)
        return scaled, np.exp(self.logs[-2]) * correlation, fall

    def _std(self, reach: Floats, noisy: bool) -> Floats:
        signal, noise = np.exp(self.logs[-2:])
        variance = np.maximum(signal - (reach * reach).sum(axis=0), 1e-12 * signal)
        return np.asarray(np.sqrt(variance + noise * noisy))

    def predict(self, x: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        """Means and deviations of the function, or if `noisy` of a new measurement of it."""
        mean, std = np.empty((len(x), *self.weights.shape[1:])), np.empty(len(x))
        step = max(1, _ENTRIES_AT_ONCE // len(self.scaled))
        for start in range(0, len(x), step):
            rows = slice(start, start + step)
            kernel = self._covariance(x[rows])[1]
            mean[rows] = kernel @ self.weights
            reach = solve_triangular(self.root, kernel.T, lower=True, check_finite=False)
            std[rows] = self._std(reach, noisy)
        return self.offset + self.scale * mean, self.scale * std

    def predict_grad(self, x: Floats, *, noisy: bool = False) -> tuple[Floats, ...]:
        """`predict`, followed by the derivatives of both by the numbers, as second axis."""
        scaled, kernel, fall = self._covariance(x)
        reach = solve_triangular(self.root, kernel.T, lower=True, check_finite=False)
        solved = solve_triangular(self.root, reach, lower=True, trans="T", check_finite=False)
        std = self._std(reach, noisy)
        # Of each covariance, by each number, in the units of the values.
        k = self.kernel.numbers
        slopes = (self.scaled.T[:k] - scaled[:, :k, None]) * fall[:, None]
        slopes *= self.scale * np.exp(self.logs[-2] - self.logs[:k, None])
        mean = self.offset + self.scale * (kernel @ self.weights)
        d_std = np.einsum("pfn,np->pf", slopes, solved / -std)
        return mean, self.scale * std, slopes @ self.weights, d_std

    def believing(self, x: Floats) -> Self:
        """As if its own mean had been seen at `x` without noise: same means, less variance."""
        scaled, kernel, _ = self._covariance(x)
        reach = solve_triangular(self.root, kernel.T, lower=True)
        rest = np.exp(self.logs[-2]) * self.kernel(scaled, scaled)[0] - reach.T @ reach
        corner = cholesky(rest + _NOISE_FLOOR * np.eye(len(x)), lower=True)
        return replace(
            self,
            scaled=np.vstack([self.scaled, scaled]),
            root=np.block([[self.root, np.zeros_like(reach)], [reach.T, corner]]),
            weights=np.append(self.weights, np.zeros(len(x))),
        )

    def drawn(self, x: Floats, normals: Floats) -> tuple[Floats, Self]:
        """Joint samples of the function at `x`, and the process given each of them.

        The samples are shaped like the standard `normals`: a row for each point, a column for
        each sample. What is left of the variance does not depend on the sample.
        """
        given, n = self.believing(x), len(self.scaled)
        samples = self.predict(x)[0][:, None] + self.scale * (given.root[n:, n:] @ normals)
        surprise = np.vstack([np.zeros((n, normals.shape[1])), normals])
        shift = solve_triangular(given.root, surprise, lower=True, trans="T")
        return samples, replace(given, weights=given.weights[:, None] + shift)
