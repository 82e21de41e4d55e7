"""Log-EHVI plus log-feasibility, as a function of the points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr

from .._arrays import Floats
from .._front import Front
from .._functions import log_feasibility
from .._sampled import SampledFronts
from .gp import GaussianProcess
from .models import Custom, Model, Process, moments
from .neighbourhood import Neighbourhood
from .results import Pool

# A pool's rows are scored this many at a time.
_PIECE = 1 << 13


@dataclass(frozen=True)
class Bounded:
    """An outcome whose next measurement is to lie within bounds, which are in modelled units."""

    model: Model
    lower: float
    upper: float
    power: float = 1.0  # Of its probability.

    def _log_probability(self, mean: Floats, std: Floats) -> Floats:
        logs = log_feasibility(mean[:, None], std[:, None], self.lower, self.upper)
        return np.asarray(self.power * logs)

    def __call__(self, points: Floats) -> Floats:
        return self._log_probability(*self.model.predict(points, noisy=True))

    def is_expected(self, points: Floats) -> Floats:
        mean = self.model.predict(points)[0]
        return np.asarray((self.lower <= mean) & (mean <= self.upper))

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        assert isinstance(self.model, GaussianProcess)
        mean, std, d_mean, d_std = self.model.predict_grad(points, noisy=True)
        # Mirrored where needed, so that the probability is Φ(near) − Φ(far) with no cancellation.
        with np.errstate(over="ignore"):
            ends = np.clip([(self.upper - mean) / std, (mean - self.lower) / std], -1e100, 1e100)
        near, far, sign = ends.min(axis=0), -ends.max(axis=0), np.where(ends[0] < ends[1], 1, -1)
        ratio = np.exp(np.minimum(log_ndtr(far) - log_ndtr(near), -1e-12))
        hazards = np.sqrt(2 / np.pi) / erfcx(-np.array([near, far]) / np.sqrt(2))  # φ(z) / Φ(z)
        pulls = self.power * hazards * [-np.ones_like(ratio), ratio] / ((1 - ratio) * std)
        by_mean, by_std = sign * pulls.sum(axis=0), (pulls * [near, far]).sum(axis=0)
        return self._log_probability(mean, std), by_mean[:, None] * d_mean + by_std[:, None] * d_std


def _of_draws(
    front: Front, models: Sequence[Model | None], points: Floats, known: Floats | None
) -> Floats:
    """Log EHVI under ensembles, which may differ in size. A known outcome is one draw."""
    given = iter(() if known is None else known.T)
    columns = [
        next(given)
        if own is None
        else own.draws(points)
        if isinstance(own, Custom)
        else own.predict(points)[0]
        for own in models
    ]
    columns = [column.reshape(len(points), -1) for column in columns]
    sizes = [column.shape[1] for column in columns]
    draws = np.zeros((len(points), max(sizes), len(models)))
    for j, column in enumerate(columns):
        draws[:, : sizes[j], j] = column
    weights = np.broadcast_to(np.arange(max(sizes))[:, None] < sizes, draws.shape)
    return np.asarray(front.log_ehvi(draws, 0, mixture=weights))


@dataclass(frozen=True)
class Acquisition:
    """Each objective's model has a mean for each of the `fronts`, or is None if it is known.

    A single `Front` scores the draws of ensembles. With no front, feasibility alone counts.
    """

    objectives: Sequence[Model | None]
    fronts: SampledFronts | Front | None
    noisy: bool  # Whether it is a measurement that joins the front, or the function behind it.
    constraints: Sequence[Bounded]
    near: Neighbourhood | None = None  # Where alone the models can be trusted.

    @property
    def has_gradient(self) -> bool:
        models = [*self.objectives, *(bounded.model for bounded in self.constraints)]
        return all(isinstance(model, Process) for model in models)

    def log_feasibility(self, points: Floats) -> Floats:
        return sum((bounded(points) for bounded in self.constraints), np.zeros(len(points)))

    def __call__(self, points: Floats, known: Floats | None = None) -> Floats:
        total = self.log_feasibility(points)
        if self.near is not None:
            total += self.near.log_weight(points)[0]
        if self.fronts is None:
            return total
        if isinstance(self.fronts, Front):
            return total + _of_draws(self.fronts, self.objectives, points, known)
        mean, std = moments(self.objectives, points, known, noisy=self.noisy)
        mean = mean.reshape(len(points), -1, len(self.objectives))
        return np.asarray(total + self.fronts.log_ehvi(mean, std[:, None]))

    def of_pool(self, pool: Pool) -> Floats:
        pieces = (pool[at : at + _PIECE] for at in range(0, len(pool.points), _PIECE))
        return np.concatenate([np.empty(0), *(self(own.points, own.known) for own in pieces)])

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        total, gradient = np.zeros(len(points)), np.zeros(points.shape)
        if self.near is not None:
            total, gradient = self.near.log_weight(points)
        for value, slopes in (bounded.with_gradient(points) for bounded in self.constraints):
            total, gradient = total + value, gradient + slopes
        if self.fronts is not None:
            processes = [model for model in self.objectives if isinstance(model, Process)]
            parts = [gp.predict_grad(points, noisy=self.noisy) for gp in processes]
            mean, std = np.empty((2, len(points), parts[0][0].shape[1], len(parts)))
            for j, part in enumerate(parts):
                mean[..., j], std[..., j] = part[0], part[1][:, None]
            value, by_mean, by_std = self.fronts.log_ehvi_grad(mean, std)
            total, by_std = total + value, by_std.sum(axis=1)
            for j, (_, _, d_mean, d_std) in enumerate(parts):
                gradient += (d_mean @ by_mean[..., j, None])[..., 0] + d_std * by_std[:, j, None]
        return total, gradient
