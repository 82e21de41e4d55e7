"""Log-EHVI plus log-feasibility as a function of the parameters, and the search for its maximum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import erfcx, log_ndtr

from ..._arrays import Floats
from ..._gp import GaussianProcess
from ._improvement import Improvement
from ._space import Space

_RANDOM_POINTS = 1024
_NEARBY_POINTS = 1024
_CLIMBS = 10


@dataclass(frozen=True)
class Acquisition:
    """Each constraint holds where it is at most 0."""

    improvement: Improvement | None  # None until a trial is feasible: feasibility alone counts.
    constraints: list[tuple[GaussianProcess, float]]  # Each with the power of its probability.

    def __call__(self, features: Floats) -> Floats:
        total = self.improvement(features) if self.improvement else np.zeros(len(features))
        for gp, power in self.constraints:
            mean, std = gp.predict(features, noisy=True)
            total += power * log_ndtr(-mean / std)
        return total

    def with_gradient(self, features: Floats) -> tuple[Floats, Floats]:
        total, gradient = np.zeros(len(features)), np.zeros(features.shape)
        if self.improvement:
            total, gradient = self.improvement.with_gradient(features)
        for gp, power in self.constraints:
            mean, std, d_mean, d_std = gp.predict_grad(features, noisy=True)
            z = -mean / std
            hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))  # φ(z) / Φ(z)
            total += power * log_ndtr(z)
            gradient -= (power * hazard / std)[:, None] * (d_mean + z[:, None] * d_std)
        return total, gradient


def _climb(acquisition: Acquisition, space: Space, starts: Floats) -> Floats:
    """Moves the numbers uphill, as if all were continuous. One optimiser takes all starts."""
    axes, points = list(space.numbers), starts.copy()

    def loss(numbers: Floats) -> tuple[float, Floats]:
        points[:, axes] = numbers.reshape(len(points), -1)
        values, gradient = acquisition.with_gradient(space.features(points))
        return -values.sum(), -gradient[:, : len(axes)].ravel()

    if axes:
        first = starts[:, axes].ravel()
        bounds, options = [(0, 1)] * len(first), {"maxiter": 100, "ftol": 1e-6}
        best = minimize(loss, first, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
        points[:, axes] = best.x.reshape(len(points), -1)
    return space.snap(points)


def _is_among(points: Floats, tried: Floats) -> NDArray[np.bool_]:
    seen = {row.tobytes() for row in np.round(tried, 9) + 0.0}
    return np.array([row.tobytes() in seen for row in np.round(points, 9) + 0.0])


def maximise(
    acquisition: Acquisition, space: Space, good: Floats, tried: Floats, rng: np.random.Generator
) -> Floats:
    """The best point found, from random points and points near the `good` ones.

    It is none of the `tried` ones, unless nothing else turns up.
    """

    def best_of(points: Floats, count: int) -> Floats:
        points = np.unique(points, axis=0)
        order = np.lexsort((-acquisition(space.features(points)), _is_among(points, tried)))
        return points[order[:count]]

    nearby = good[rng.integers(len(good), size=_NEARBY_POINTS)]
    moved = rng.random(nearby.shape) < max(0.3, 1 / len(space))
    nearby = nearby + moved * rng.normal(0, 0.2, nearby.shape)
    # Drawn from a larger cube, so that after snapping many lie on faces, edges and corners.
    anywhere = rng.uniform(-0.25, 1.25, (_RANDOM_POINTS, len(space)))
    points = np.vstack([best_of(space.snap(pool), _CLIMBS // 2) for pool in (anywhere, nearby)])
    for count in (_CLIMBS // 2, 1):
        climbed = _climb(acquisition, space, points)
        points = best_of(np.vstack([points, *map(space.neighbours, climbed)]), count)
    return np.asarray(points[0])
