"""Batches whose designs share values: a few in all, or one in each row or column of a plate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, product

import numpy as np

from ..._arrays import Floats
from ..settings import settings
from .protocol import Pick, Picker, Search

Setting = dict[int, float]


def _best_values(search: Search, pilot: list[Pick], axis: int, count: int) -> Floats:
    """Return the `count` values of an axis at which the designs of a free batch keep most gain."""
    points = np.array([pick.point for pick in pilot])
    values = np.unique(points[:, axis].round(12))
    if len(values) <= count:
        return values
    moved = np.repeat(points[:, None], len(values), axis=1)
    moved[..., axis] = values
    logs = search.scores(moved.reshape(-1, points.shape[1])).reshape(moved.shape[:2]).clip(-1e9)
    # Each design counts by its gain within the batch, and keeps the share that it would on its own.
    own = logs[np.arange(len(pilot)), np.searchsorted(values, points[:, axis].round(12))]
    within = np.nan_to_num([pick.score for pick in pilot], nan=-1e9, neginf=-1e9)
    gains = within[:, None] + (logs - own[:, None]).clip(None, 0)
    chosen: list[int] = []
    for _ in range(2 * count):  # They are added one by one, and then each is chosen again.
        others = chosen[len(chosen) == count :]
        kept = gains[:, others].max(axis=1, initial=-np.inf, keepdims=True)
        totals = np.logaddexp.reduce(np.maximum(gains, kept))
        totals[others] = -np.inf
        chosen = [*others, int(np.argmax(totals))]
    return values[chosen]


class _Rotation:
    """Gives each design the one of some `settings` whose last design gained most."""

    def __init__(self, choose: Picker, settings: list[Setting]) -> None:
        self._choose, self._settings = choose, settings
        self._scores, self._counts = np.full(len(settings), np.inf), np.zeros(len(settings))

    def __call__(self, fixed: Setting) -> Pick | None:
        for k in np.lexsort((self._counts, -self._scores)).tolist():
            if (pick := self._choose({**self._settings[k], **fixed})) is not None:
                self._scores[k] = 0 if np.isnan(pick.score) else pick.score
                self._counts[k] += 1
                return pick
        return None


@dataclass(frozen=True)
class Plating:
    """What the designs of one batch have in common.

    Attributes:
        most_values: By axis, how many values it may have in all.
        by_row: The axes that have one value in each row.
        by_column: Those that have one in each column.
        shape: The plate's rows and columns, if there is one.
    """

    most_values: Mapping[int, int] = field(default_factory=dict)
    by_row: tuple[int, ...] = ()
    by_column: tuple[int, ...] = ()
    shape: tuple[int, int] | None = None

    @property
    def axes(self) -> list[int]:
        """All that are shared in any way."""
        return [*self.most_values, *self.by_row, *self.by_column]

    def _settings(self, search: Search, count: int) -> list[Setting]:
        """Return the combinations of the axes that have a few values."""
        if not (few := {j: most for j, most in self.most_values.items() if most > 1}):
            return [{}]
        first = list(search.batch(max(few.values())))
        if not first:
            return []
        if np.isnan(first[0].score):  # Without a model, the first designs spread over the values.
            values = [
                np.unique([pick.point[j] for pick in first[:most]]) for j, most in few.items()
            ]
        else:
            pilot = list(search.batch(min(count, max(settings().pilot_batch, 2 * len(first)))))
            values = [_best_values(search, pilot, j, most) for j, most in few.items()]
        return [dict(zip(few, own, strict=True)) for own in product(*(v.tolist() for v in values))]

    def _wells(self, count: int) -> list[tuple[int, int]]:
        """Return the wells in the order in which they are filled, before any is shuffled.

        The first design of a row or a column sets its value. So the diagonal goes first, where the
        best designs set both at once.
        """
        assert self.shape is not None
        wells = list(product(range(self.shape[0]), range(self.shape[1])))
        if self.by_column and not self.by_row:
            return sorted(wells, key=lambda well: well[::-1])
        rows = -(-count // self.shape[1])
        if self.by_row and self.by_column:
            diagonal = [(k % rows, k % self.shape[1]) for k in range(max(rows, self.shape[1]))]
            return list(dict.fromkeys([*diagonal, *wells]))
        return wells

    def _shuffled(self, rng: np.random.Generator) -> Floats:
        """Return for each well the row and the column that it moves to, (2, rows, columns)."""
        assert self.shape is not None
        places = np.arange(np.prod(self.shape)).reshape(self.shape)
        if not (self.by_row or self.by_column):
            places = rng.permuted(places)
        places = places[rng.permutation(self.shape[0])][:, rng.permutation(self.shape[1])]
        if bool(self.by_row) != bool(self.by_column):
            places = rng.permuted(places, axis=1 if self.by_row else 0)
        return np.array(np.divmod(places, self.shape[1]))

    def batch(self, search: Search, count: int, rng: np.random.Generator) -> Iterator[Pick]:
        """Yield up to `count` designs. On a plate, a well stays empty if no new design fits it."""
        if single := [j for j, most in self.most_values.items() if most == 1]:
            search = search.with_shared(single, count)
        choose = _Rotation(search.picker(count), self._settings(search, count))
        if self.shape is None:
            yield from islice(iter(lambda: choose({}), None), count)
            return
        lines: dict[tuple[int, int], Setting] = {}
        places, exhausted = self._shuffled(rng), list[Setting]()
        for row, column in self._wells(count):
            fixed = {**lines.get((0, row), {}), **lines.get((1, column), {})}
            if not count or fixed in exhausted:
                continue
            if (pick := choose(fixed)) is None:
                exhausted.append(fixed)
                continue
            for line, axes in [((0, row), self.by_row), ((1, column), self.by_column)]:
                lines.setdefault(line, {j: float(pick.point[j]) for j in axes})
            count -= 1
            yield pick._replace(well=(int(places[0, row, column]), int(places[1, row, column])))
