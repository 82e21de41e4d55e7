"""A Gaussian process in the units that suit an outcome best. The arithmetic is the crate's.

scikit-learn's has no priors on its hyperparameters, which a handful of measurements needs, and no
gradient by the input.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from threadpoolctl import ThreadpoolController

from .. import _core
from .._arrays import Floats, dense
from . import warps
from .warps import Warp

# The least noise variance, of standardised values. It keeps the kernel matrix well conditioned.
_NOISE_FLOOR = 1e-6

# A warp must make the results more probable than none does by this factor's logarithm.
_WARP_EVIDENCE = 1.0

_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """For loops over small matrices. On a busy machine, threads that spin while they wait for each
    other make those many times slower; and their number would change the rounding.
    """
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def prior(levels: tuple[int, ...]) -> Floats:
    """Centres, deviations, lower and upper bounds of the normal priors on the log hyperparameters.

    Those are a length scale for each axis, which has so many `levels`, or 0 if it is a number; and
    the variances of signal, trend and noise. A number's length scale grows with √d, as distances in
    the unit cube do (Hvarfner, Hellsten and Nardi, 2024).

    A few results in many categories mislead a free fit: it explains them by chance, and writes off
    the categories that it has not tried. So there the priors are firmer, and expect more variation
    than the results have shown, most of all among the many levels of one feature.
    """
    length, spread, signal = (0.7, 0.9, (1.4, 0.2)) if any(levels) else (0.3, 1.5, (0, 1.5))
    rows: list[tuple[float, ...]] = [
        (np.log(2.5 * min(1, 4 / count) ** 0.6), 0.5, -4.5, 7)
        if count
        else (np.log(length * np.sqrt(len(levels))), spread, -4.5, 7)
        for count in levels
    ]
    trend = (-30, 1, -30, -30) if any(levels) else (-5, 2, -12, 4)
    rows += [(*signal, -5, 6), trend, (-5, 2.5, np.log(_NOISE_FLOOR), 1)]
    return dense(np.array(rows).T)


def _standard(values: Floats) -> tuple[float, float]:
    """Their mean and deviation, without overflow. Equal values get their size for a deviation."""
    size = float(np.abs(values).max()) or 1.0
    spread = float(np.std(values / size))
    return float(np.mean(values / size)) * size, size * (spread if spread > 1e-14 else 1.0)


class Hyperparameters(NamedTuple):
    """`logs` are of the warped values over `scale`."""

    levels: tuple[int, ...]
    warp: Warp
    scale: float
    logs: Floats

    @classmethod
    def fit(
        cls,
        levels: tuple[int, ...],
        points: Floats,
        values: Floats,
        good: tuple[float, float] | None,
        objectives: int = 1,
    ) -> "Hyperparameters":
        """The most probable, under the most probable of the warps that keep `good` values straight.

        They depend on the arguments alone, so that a study resumes as if never stopped.
        """
        return _fit(levels, points.tobytes(), values.tobytes(), good, objectives)


@lru_cache(maxsize=64)
def _fit(
    levels: tuple[int, ...],
    point_bytes: bytes,
    value_bytes: bytes,
    good: tuple[float, float] | None,
    objectives: int,
) -> Hyperparameters:
    points, values, priors = np.frombuffer(point_bytes), np.frombuffer(value_bytes), prior(levels)
    if np.ptp(values) <= 1e-14 * np.abs(values).max():  # The variance would shrink to nothing.
        return Hyperparameters(levels, Warp(), _standard(values)[1], priors[0])
    choices = [Warp()] if good is None else warps.candidates(values, *good, objectives)
    modelled = np.array([warp.modelled(values) for warp in choices])
    offsets, scales = np.array([_standard(row) for row in modelled]).T
    fits = _core.fit_processes(
        dense(points),
        [count > 0 for count in levels],
        (modelled - offsets[:, None]) / scales[:, None],
        priors,
        np.tile(priors[0], (len(choices), 1)),
    )
    losses = np.array(
        [loss - w.log_jacobian(values) for w, (_, loss) in zip(choices, fits, strict=True)]
    )
    losses += len(values) * np.log(scales / scales[0]) + _WARP_EVIDENCE * (np.arange(len(fits)) > 0)
    best = int(np.argmin(losses))
    return Hyperparameters(levels, choices[best], scales[best], np.array(fits[best][0]))


@dataclass(frozen=True)
class GaussianProcess:
    """A fitted process on the unit cube. All its values are in the modelled units of `warp`."""

    hyperparameters: Hyperparameters
    values: Floats
    prior_mean: float
    posterior: _core.Posterior
    # After `drawn` it has a mean for each sample, on an axis of this shape.
    sample_shape: tuple[int, ...] = ()
    # If given, `predict` has its deviations from only so many results: too large, but quick.
    leading: int | None = None

    @classmethod
    def of(cls, hyperparameters: Hyperparameters, points: Floats, raw: Floats) -> Self:
        levels, warp, scale, logs = hyperparameters
        values = warp.modelled(raw)
        mean, is_category = _standard(values)[0], [count > 0 for count in levels]
        posterior = _core.Posterior(
            dense(points), is_category, logs.tolist(), (values - mean) / scale
        )
        return cls(hyperparameters, values, mean, posterior)

    @property
    def warp(self) -> Warp:
        return self.hyperparameters.warp

    @property
    def scale(self) -> float:
        return self.hyperparameters.scale

    @property
    def noise(self) -> float:
        """Its standard deviation."""
        return float(self.scale * np.exp(self.hyperparameters.logs[-1] / 2))

    def with_prior_mean(self, share: float, upwards: bool) -> Self:
        """Far from the data it predicts their raw mean, moved by `share` towards their extreme."""
        raw = self.warp.raw(self.values)
        expected = (1 - share) * _standard(raw)[0] + share * (raw.max() if upwards else raw.min())
        shift = float(self.warp.modelled(np.array([expected]))[0]) - self.prior_mean
        shifted = self.posterior.shifted(shift / self.scale)
        return replace(self, prior_mean=self.prior_mean + shift, posterior=shifted)

    def predict(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        """Means and deviations of the function, or if `noisy` of a new measurement of it."""
        if self.leading is None:
            mean, std, *_ = self.posterior.predict(dense(points), noisy, False)
        else:
            mean, std = self.posterior.predict_roughly(dense(points), noisy, self.leading)
        return self.prior_mean + self.scale * mean.reshape(-1, *self.sample_shape), self.scale * std

    def predict_grad(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, ...]:
        """`predict`, followed by the derivatives of both by each axis, as second axis."""
        scale, shape = self.scale, self.sample_shape
        mean, std, d_mean, d_std = self.posterior.predict(dense(points), noisy, True)
        return (
            self.prior_mean + scale * mean.reshape(-1, *shape),
            scale * std,
            scale * d_mean.reshape(*points.shape, *shape),
            scale * d_std.reshape(points.shape),
        )

    def left_out(self) -> tuple[Floats, Floats]:
        """The mean and deviation of each value, given the others. The prior mean is theirs too."""
        weights, precisions = self.posterior.precisions()
        # Leaving a value out moves the mean of the others, and with that all the weights.
        moved = (self.prior_mean - self.values) / self.scale / (len(self.values) - 1)
        weights = weights + moved * (self.posterior.shifted(1).precisions()[0] - weights)
        return self.values - self.scale * weights / precisions, self.scale / np.sqrt(precisions)

    def drawn(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        """Joint samples of the function at `points`, and the process given each of them.

        The samples are shaped like the standard `normals`: a row for each point, a column for
        each sample. What is left of the variance does not depend on the sample.
        """
        count = normals.shape[1]
        values, given = self.posterior.given(dense(points), dense(normals), count, _NOISE_FLOOR)
        samples = self.prior_mean + self.scale * values.reshape(normals.shape)
        return samples, replace(self, posterior=given, sample_shape=(count,))

    def believing(self, points: Floats) -> Self:
        """As if its own mean had been seen at `points` without noise: same means, less variance."""
        return replace(self.drawn(points, np.zeros((len(points), 1)))[1], sample_shape=())
