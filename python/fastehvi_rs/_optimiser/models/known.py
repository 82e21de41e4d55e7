"""Outcomes that are known beforehand. Each class is its own learner, as it needs no results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Floats
from .protocol import Linearised, Model, TrainingData


class _Known(Model):
    @property
    def is_learned(self) -> bool:
        return False

    def fit(self, data: TrainingData) -> Self:
        return self


@dataclass(frozen=True)
class Tabulated(_Known):
    """An outcome that a pool lists for each row, in this `column` of the known values."""

    column: int

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        assert known is not None
        return known[:, self.column], np.zeros(len(points))


@dataclass(frozen=True)
class Calculated(_Known):
    """An outcome that is a function of the point."""

    function: Callable[[Floats], Floats]
    sample_shape: tuple[int, ...] = ()

    @property
    def is_smooth(self) -> bool:
        return True

    def _for_each_sample(self, values: Floats) -> Floats:
        return (
            values[..., None].repeat(self.sample_shape[0], axis=-1) if self.sample_shape else values
        )

    def _values(self, points: Floats) -> Floats:
        """Return the values, made finite. They are so anyway wherever the rules hold."""
        return np.nan_to_num(self.function(points), posinf=1e300, neginf=-1e300).clip(-1e300, 1e300)

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        return self._for_each_sample(self._values(points)), np.zeros(len(points))

    def linearised(self, kin: Sequence[Self], points: Floats, *, noisy: bool) -> Linearised:
        nudges, width = np.where(points < 0.5, 1e-7, -1e-7), points.shape[1]
        moved = self._values((points[:, None] + nudges[:, None] * np.eye(width)).reshape(-1, width))
        with np.errstate(over="ignore"):
            slopes = (moved.reshape(points.shape) - self._values(points)[:, None]) / nudges
        # A jump, as of a category or a count, is no slope.
        sizes = np.abs(moved).reshape(points.shape).max(axis=1, keepdims=True)
        slopes[np.abs(slopes) > 1e4 * sizes] = 0
        mean, std = (np.stack([part] * len(kin)) for part in self.predict(points))
        return Linearised(
            mean.reshape(*std.shape, -1),
            std,
            lambda by_mean, _: by_mean.sum(axis=(0, 2))[:, None] * slopes,
        )

    def sampled(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        repeated = replace(self, sample_shape=normals.shape[1:])
        return repeated.predict(points)[0], repeated
