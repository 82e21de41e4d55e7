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

from ... import _core
from ..._arrays import Floats, dense
from ..settings import Settings, settings
from . import warps
from .protocol import LeftOut, Model, TrainingData
from .subsets import last_refit
from .warps import Warp

_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread within a `with` block, for loops over small matrices.

    On a busy machine, threads that spin while they wait for each other make those many times
    slower; and their number would change the rounding.
    """
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def prior(levels: tuple[int, ...]) -> Floats:
    """Return the centres, deviations, lower and upper bounds of the log hyperparameters' priors.

    The hyperparameters are a length scale for each axis, which has so many `levels`, or 0 if it is
    a number; and the variances of signal, trend and noise.
    """
    tuned, is_mixed = settings(), any(levels)
    length, spread = tuned.mixed_length_prior if is_mixed else tuned.length_prior
    category_length, category_spread = tuned.category_length_prior
    rows: list[tuple[float, ...]] = [
        (np.log(category_length * min(1, 4 / count) ** 0.6), category_spread, -4.5, 7)
        if count
        else (np.log(length * np.sqrt(len(levels))), spread, -4.5, 7)
        for count in levels
    ]
    rows.append((*(tuned.mixed_signal_prior if is_mixed else tuned.signal_prior), -5, 6))
    rows.append((-30, 1, -30, -30) if is_mixed else (*tuned.trend_prior, -12, 4))
    rows.append((*tuned.noise_prior, np.log(tuned.noise_floor), 1))
    return dense(np.array(rows).T)


def _standard(values: Floats) -> tuple[float, float]:
    """Return the mean and deviation, without overflow. Equal values get their size as deviation."""
    size = float(np.abs(values).max()) or 1.0
    spread = float(np.std(values / size))
    return float(np.mean(values / size)) * size, size * (spread if spread > 1e-14 else 1.0)


class Hyperparameters(NamedTuple):
    """A warp, and the `logs` of the kernel's parameters for the warped values over `scale`."""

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
        """Return the most probable ones, under the best warp that keeps the `good` values straight.

        They depend on the arguments alone, so that a study resumes as if never stopped.
        """
        return _fit(levels, points.tobytes(), values.tobytes(), good, objectives, settings())


@lru_cache(maxsize=64)
def _fit(
    levels: tuple[int, ...],
    point_bytes: bytes,
    value_bytes: bytes,
    good: tuple[float, float] | None,
    objectives: int,
    tuned: Settings,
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
    losses += len(values) * np.log(scales / scales[0])
    losses[1:] += tuned.warp_evidence
    best = int(np.argmin(losses))
    return Hyperparameters(levels, choices[best], scales[best], np.array(fits[best][0]))


@dataclass(frozen=True)
class GaussianProcess(Model):
    """A fitted process on the unit cube. All its values are in the modelled units of `warp`."""

    hyperparameters: Hyperparameters
    values: Floats
    prior_mean: float
    posterior: _core.Posterior
    # After `sampled` it has a mean for each sample, on an axis of this shape.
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
    def is_smooth(self) -> bool:
        return True

    @property
    def warp(self) -> Warp:
        return self.hyperparameters.warp

    @property
    def scale(self) -> float:
        return self.hyperparameters.scale

    @property
    def noise(self) -> float:
        return float(self.scale * np.exp(self.hyperparameters.logs[-1] / 2))

    def pessimistic(self, upwards: bool) -> Self:
        raw, share = self.warp.raw(self.values), settings().pessimism
        expected = (1 - share) * _standard(raw)[0] + share * (raw.max() if upwards else raw.min())
        shift = float(self.warp.modelled(np.array([expected]))[0]) - self.prior_mean
        shifted = self.posterior.shifted(shift / self.scale)
        return replace(self, prior_mean=self.prior_mean + shift, posterior=shifted)

    def with_bounded_deviations(self) -> tuple[Self, int]:
        if (count := len(self.values)) < settings().bounds_from_results:
            return self, 0
        return replace(self, leading=int(settings().bound_share * count)), count

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        if self.leading is None:
            mean, std, *_ = self.posterior.predict(dense(points), noisy, False)
        else:
            mean, std = self.posterior.predict_roughly(dense(points), noisy, self.leading)
        return self.prior_mean + self.scale * mean.reshape(-1, *self.sample_shape), self.scale * std

    def predict_with_gradient(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, ...]:
        scale, shape = self.scale, self.sample_shape
        mean, std, d_mean, d_std = self.posterior.predict(dense(points), noisy, True)
        return (
            self.prior_mean + scale * mean.reshape(-1, *shape),
            scale * std,
            scale * d_mean.reshape(*points.shape, *shape),
            scale * d_std.reshape(points.shape),
        )

    def left_out(self) -> tuple[Floats, Floats]:
        """Return each value's mean and deviation given the others, with these hyperparameters."""
        weights, precisions = self.posterior.precisions()
        # Leaving a value out moves the mean of the others, and with that all the weights.
        moved = (self.prior_mean - self.values) / self.scale / (len(self.values) - 1)
        weights = weights + moved * (self.posterior.shifted(1).precisions()[0] - weights)
        return self.values - self.scale * weights / precisions, self.scale / np.sqrt(precisions)

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        """Predict each result with hyperparameters that were fitted without it.

        Hyperparameters that have seen a result can explain it even if it is noise. So they are
        cross-validated too, unless there are so many results that one hardly moves them.
        """
        if len(data.values) > settings().most_fitted:
            return LeftOut(data.subset(), self.values, *self.left_out())
        places, values = np.arange(len(data.values)), self.warp.modelled(data.values)
        predictions, folds = np.empty((2, len(places))), settings().folds
        for fold in range(min(len(places), folds)):
            out = places % folds == fold
            blind = Hyperparameters.fit(data.space.levels, data.points[~out], values[~out], None)
            predictions[:, out] = np.array(self.of(blind, data.points, values).left_out())[:, out]
        return LeftOut(places, values, *predictions)

    def sampled(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        count, jitter = normals.shape[1], settings().noise_floor
        values, given = self.posterior.given(dense(points), dense(normals), count, jitter)
        samples = self.prior_mean + self.scale * values.reshape(normals.shape)
        return samples, replace(self, posterior=given, sample_shape=(count,))

    def with_fantasies(self, points: Floats) -> Self:
        return replace(self.sampled(points, np.zeros((len(points), 1)))[1], sample_shape=())


class GaussianProcessLearner:
    """Fits hyperparameters to a subset of the results, and only now and then."""

    is_learned = True
    is_smooth = True

    def fit(self, data: TrainingData) -> GaussianProcess:
        fitted = data.informative(last_refit(data.values), settings().most_fitted)
        hyperparameters = Hyperparameters.fit(
            data.space.levels,
            data.points[fitted],
            data.values[fitted],
            data.good,
            data.n_objectives,
        )
        modelled = data.subset()
        return GaussianProcess.of(hyperparameters, data.points[modelled], data.values[modelled])
