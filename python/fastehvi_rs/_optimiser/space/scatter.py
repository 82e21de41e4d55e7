"""The errors with which production sets a recipe's numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ..._arrays import Flags, Floats
from ..settings import settings
from .branches import absent
from .space import Space


@dataclass(frozen=True)
class Scatter:
    """Independent normal errors on some numbers of a `space`, as a fixed set of draws.

    Attributes:
        errors: By axis, the standard deviation: a part in raw units, and a share of the value.
        allows: Flags the points that meet the rules on designs, as far as production can.
    """

    space: Space
    errors: dict[int, tuple[float, float]]
    allows: Callable[[Floats], Flags]

    @cached_property
    def _normals(self) -> Floats:
        """A row of stratified draws for each axis. They come in opposite pairs."""
        half, rng = settings().scatter_draws[len(self.errors) > 1] // 2, np.random.default_rng(0)
        sizes = np.array([NormalDist().inv_cdf(0.5 + (k + 0.5) / half / 2) for k in range(half)])
        trials = [
            np.array([rng.permutation(sizes) * rng.choice([-1, 1], half) for _ in self.errors])
            for _ in range(32)
        ]
        draws = min(trials, key=lambda own: np.abs(np.triu(own @ own.T, 1)).max())
        return np.asarray(np.hstack([draws, -draws]) / np.sqrt(np.mean(sizes**2)))

    def around(self, points: Floats) -> Floats:
        """Return the points as they may come out, (points, draws, axes).

        An ingredient that is left out stays out, and no amount becomes negative.
        """
        moved = np.repeat(points[:, None], self._normals.shape[1], axis=1)
        is_absent = absent(self.space.branches, points)
        for (j, (fixed, share)), normals in zip(self.errors.items(), self._normals, strict=True):
            number = self.space.numbers[j]
            values = number.unwarp(points[:, [j]])
            is_exact = is_absent[:, [j]] | ((values == 0) & (number.low == 0))
            values = values + (fixed + share * np.abs(values)) * normals
            values = values.clip(0) if number.low >= 0 else values
            moved[..., j] = np.where(is_exact, points[:, [j]], number.encode(values))
        return moved

    def slopes(self, points: Floats) -> Floats:
        """Return the derivative of each coordinate of `around` by the same one of the points."""
        slopes = (self.around(points + 1e-7) - self.around(points)) / 1e-7
        return np.where(np.abs(slopes) < 1e3, slopes, 1)
