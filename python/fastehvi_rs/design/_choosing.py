"""A campaign's next batch and its predictions, translated to the optimiser and back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._optimiser import Optimiser, Pool, PoolBatch, Seeded, SpaceBatch, predictions
from ._designs import Designs
from ._features import Rows, design_numbers
from ._setup import Setup

MOST_AT_ONCE = 1000

# Places among the designs, with their scores.
_Picks = list[tuple[int, float]]


def _check_batch(n: int) -> None:
    if n > MOST_AT_ONCE:
        raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {n:,}")


@dataclass(frozen=True)
class Choosing:
    """`watched` passes the choices on as they are made, and may show how far they are."""

    setup: Setup
    designs: Designs
    optimiser: Optimiser | None
    done: Rows
    pending: list[int]
    seeded: Seeded
    watched: Callable[[Iterable[Any]], Iterable[Any]]

    def batch(self, n: int) -> tuple[Designs, _Picks]:
        """The designs, now with any new ones; and the batch."""
        return self._from_ranges(n) if self.designs.ranges else (self.designs, self._from_pool(n))

    def _from_pool(self, n: int) -> _Picks:
        designs, done, pending = self.designs, self.done.tolist(), self.pending
        untried = np.pad(self.setup.eligible, (0, len(designs.table) - designs.size))
        untried[[*done, *pending]] = False
        _check_batch(min(n, int(untried.sum())))
        batch = PoolBatch(
            self.optimiser, designs.space, designs.all, designs.numbers, done, pending, self.seeded
        )
        if shared := self.setup.shared:
            groups = design_numbers(designs.features.values(designs.table[shared]))
            untried = batch.best_group(untried, groups, n)
        return list(self.watched(batch.rows(untried, n)))

    def _from_ranges(self, n: int) -> tuple[Designs, _Picks]:
        _check_batch(n)
        designs, space, points = self.designs, self.designs.space, self.designs.all.points
        batch = SpaceBatch(self.optimiser, points[self.done], points[self.pending], self.seeded)
        if shared := [list(designs.table).index(name) for name in self.setup.shared]:
            space = batch.best_setting(space, shared, n)
        picks = list(self.watched(batch.points(space, n)))
        points = np.reshape([point for point, _ in picks], (-1, len(space)))
        chosen = designs.features.table(space.values(points))
        unknown = np.full((len(chosen), len(self.setup.known)), np.nan)
        places = [(len(designs.table) + i, score) for i, (_, score) in enumerate(picks)]
        return designs.extended(chosen, unknown, [None] * len(chosen)), places


def predicted(setup: Setup, optimiser: Optimiser | None, designs: Pool) -> dict[str, Floats]:
    """The columns `<outcome>_mean` and `<outcome>_std`."""
    if optimiser is None:
        mean, std = np.full((2, len(designs.points), len(setup.outcomes.names)), np.nan)
        mean[:, setup.known], std[:, setup.known] = designs.known, 0
    else:
        mean, std = predictions(optimiser, designs, setup.outcomes.limits)
    std[np.isnan(mean)] = np.nan
    return {
        f"{name}_{kind}": values[:, axis]
        for axis, name in enumerate(setup.outcomes.names)
        for kind, values in [("mean", mean), ("std", std)]
    }
