"""An objective as production would deliver it: its mean under the errors of the settings.

With a target it is the value as far from that as the root mean square (Taguchi's loss), since a
mean on target says nothing of the scatter around it.

The mean is averaged exactly. The doubt is taken to be that at the recipe itself, which a run there
removes; so a search goes on to the neighbours, whose results show how narrow a peak is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Floats, Indices
from ..space.scatter import Scatter
from .protocol import Linearised, Model, Telling, TrainingData
from .warps import Warp

_PIECE = 1 << 9


@dataclass(frozen=True)
class Averaged(Model):
    """The `inner` model, shifted by what averaging does to the mean of the `base` model.

    They are the same, until `inner` has been given samples or fantasies.

    Attributes:
        is_cautious: Whether the doubt is at least that of the neighbours, as befits an answer.
    """

    inner: Model
    base: Model
    scatter: Scatter
    target: float | None = None
    is_cautious: bool = False

    @property
    def is_smooth(self) -> bool:
        return self.base.is_smooth

    @property
    def is_ensemble(self) -> bool:
        return self.base.is_ensemble

    @property
    def warp(self) -> Warp:
        return self.base.warp

    @property
    def scale(self) -> float:
        return self.base.scale

    @property
    def noise(self) -> float:
        return self.base.noise

    @property
    def block_spread(self) -> float:
        return self.base.block_spread

    @property
    def measurable(self) -> tuple[float, float]:
        return self.inner.measurable

    def offsets(self, blocks: Indices) -> Floats:
        return self.base.offsets(blocks)

    def telling(self, points: Floats) -> Telling:
        return self.inner.telling(points)

    def _average(self, means: Floats) -> Floats:
        if self.target is None:
            return self.warp.modelled(self.warp.raw(means).mean(axis=-1))
        misses = self.warp.raw(means) - self.target
        distance = np.hypot.reduce(misses, axis=-1) / np.sqrt(misses.shape[-1])
        return self.warp.modelled(self.target + np.copysign(distance, misses.mean(axis=-1)))

    def _shifts(self, points: Floats) -> tuple[Floats, Floats]:
        """Return how far averaging moves the means, and the neighbours' deviations."""
        shifts, doubts = np.empty((2, len(points)))
        for rows in (slice(at, at + _PIECE) for at in range(0, len(points), _PIECE)):
            moved = np.hstack([points[rows, None], self.scatter.around(points[rows])])
            mean, std = np.reshape(
                self.base.predict(moved.reshape(-1, points.shape[1])), (2, *moved.shape[:2])
            )
            shifts[rows], doubts[rows] = self._average(mean[:, 1:]) - mean[:, 0], std.mean(axis=1)
        return shifts, doubts

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        (mean, std), (shifts, doubts) = (
            self.inner.predict(points, noisy=noisy),
            self._shifts(points),
        )
        return (mean.T + shifts).T, np.maximum(std, doubts * self.is_cautious)

    def draws(self, points: Floats, known: Floats | None = None) -> Floats:
        return np.asarray(self.inner.draws(points) + self._shifts(points)[0][:, None])

    def linearised(self, kin: Sequence[Self], points: Floats, *, noisy: bool) -> Linearised:
        inner = self.inner.linearised([self.inner], points, noisy=noisy)
        moved = np.hstack([points[:, None], self.scatter.around(points)])
        base = self.base.linearised([self.base], moved.reshape(-1, points.shape[1]), noisy=False)
        means, nudge = base.mean.reshape(moved.shape[:2]), 1e-6 * self.scale
        average = self._average(means[:, 1:])

        def steepness(modelled: Floats) -> Floats:
            return self.warp.raw(modelled + nudge) - self.warp.raw(modelled - nudge)

        def pull_back(by_mean: Floats, by_std: Floats) -> Floats:
            weights = steepness(means) / steepness(average)[:, None] / (moved.shape[1] - 1)
            if self.target is not None:
                misses, usual = (self.warp.raw(own) - self.target for own in (means, average))
                weights *= misses / np.where(usual == 0, np.inf, usual)[:, None]
            weights[:, 0] = -1
            by_means = (weights * by_mean.sum(axis=(0, 2))[:, None]).reshape(base.mean.shape)
            by_moved = base.pull_back(by_means, 0 * base.std).reshape(moved.shape)
            by_moved[:, 1:] *= self.scatter.slopes(points)
            return np.asarray(inner.pull_back(by_mean, by_std) + by_moved.sum(axis=1))

        return Linearised(inner.mean + (average - means[:, 0])[:, None], inner.std, pull_back)

    def sampled(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        values, inner = self.inner.sampled(points, normals)
        return values + self._shifts(points)[0][:, None], replace(self, inner=inner)

    def with_fantasies(self, points: Floats) -> Self:
        return replace(self, inner=self.inner.with_fantasies(points))

    def with_every_result(self, data: TrainingData) -> Self:
        return replace(self, is_cautious=True)

    def left_out(self) -> tuple[Floats, Floats]:
        return self.base.left_out()
