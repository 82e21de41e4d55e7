"""Every design that a campaign knows: its pool, and then those told or suggested beside it."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._optimiser import Linear, Pool
from ._expressions import linear
from ._features import Features, Ranges, Rows, design_numbers, floats, parsed
from ._outcomes import Bounds, interval, number

Mixture: TypeAlias = Mapping[tuple[str, ...], float]


def linear_constraints(
    names: Sequence[str], categorical: Sequence[str], constraints: Bounds, mixture: Mixture
) -> list[Linear]:
    """Bounds on the same sum are merged, so that two of them can make an equality."""
    sums: list[tuple[str, Floats, Floats]] = []
    for text, ends in constraints.items():
        weights = linear(text, names)
        assert weights is not None
        sums.append((text, weights[:-1], np.subtract(interval(text, ends), weights[-1])))
    for parts, total in mixture.items():
        if strangers := [part for part in parts if part not in names]:
            raise ValueError(f"the mixture's part {strangers[0]!r} is not a feature")
        total = number(f"mixture[{parts}]", total)
        sums.append(
            ("+".join(parts), np.isin(names, parts).astype(float), np.array([total, total]))
        )
    merged: dict[tuple[float, ...], tuple[float, float]] = {}
    for text, weights, bounds in sums:
        if bad := [
            name for name, w in zip(names, weights, strict=True) if w and name in categorical
        ]:
            raise ValueError(f"{text!r} cannot be bounded, as {bad[0]!r} is a category")
        if weights[np.flatnonzero(weights)[0]] < 0:
            weights, bounds = 0.0 - weights, 0.0 - bounds[::-1]
        low, high = merged.get(key := tuple(weights.tolist()), (-np.inf, np.inf))
        merged[key] = low, high = max(low, bounds[0]), min(high, bounds[1])
        if low > high:
            raise ValueError(f"the bounds on {text!r} leave no room")
    return [Linear(weights, *ends) for weights, ends in merged.items()]


class Designs:
    """An immutable table of features, whose first `size` rows are the pool.

    `known` has a column for each outcome that is known beforehand.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        known: Floats,
        size: int,
        categorical: list[str],
        ranges: Ranges,
        constraints: list[Linear],
    ) -> None:
        self.table, self.size, self.categorical = table, size, categorical
        self.ranges, self.constraints = ranges, constraints
        self.features = Features(table, categorical, ranges, constraints)
        self.all = Pool(self.features.points(table), known)
        self.numbers = design_numbers(self.all.points)

    def within_constraints(self) -> NDArray[np.bool_]:
        holds = np.ones(len(self.table), bool)
        for each in self.constraints:
            used = np.flatnonzero(each.weights)
            values = np.column_stack([floats(self.table.iloc[:, j]) for j in used])
            holds &= Linear(tuple(each.weights[j] for j in used), each.low, each.high).holds(values)
        return holds

    def positions(self, labels: Iterable[Hashable]) -> Rows:
        labels = list(labels)
        rows: Rows = self.table.index.get_indexer(labels)
        if (rows < 0).any():
            raise ValueError(f"the pool has no row {labels[int(np.argmin(rows))]!r}")
        return rows

    def _labels(self, wanted: Sequence[Hashable]) -> list[Hashable]:
        """Those that are taken, or None, are replaced by the next whole numbers."""
        index, labels = self.table.index, list[Hashable]()
        own = [index.max()] if index.dtype.kind in "iu" and len(index) else index
        fresh = 1 + max(
            (int(x) for x in (*own, *wanted) if isinstance(x, numbers.Integral)), default=-1
        )
        used: set[Hashable] = {None}
        for label in wanted:
            if label in used or label in index:
                label, fresh = fresh, fresh + 1
            labels.append(label)
            used.add(label)
        return labels

    def extended(self, table: pd.DataFrame, known: Floats, labels: Sequence[Hashable]) -> "Designs":
        if not len(table):
            return self
        table = table.set_axis(pd.Index(self._labels(labels)))
        table = pd.concat([self.table, table]) if len(self.table) else table
        known = np.vstack([self.all.known, known])
        return Designs(table, known, self.size, self.categorical, self.ranges, self.constraints)

    def _agree(self, table: pd.DataFrame, rows: Rows) -> NDArray[np.bool_]:
        """Whether the features that `table` has are those of `rows`, but for rounding."""
        same = rows >= 0
        for name in self.table.columns.intersection(table.columns) if same.any() else ():
            given, own = table[name], self.table[name].iloc[rows]
            if name in self.categorical:
                equal = given.map(str).to_numpy() == own.map(str).to_numpy()
                equal |= given.to_numpy(object) == own.to_numpy(object)
            else:
                equal = np.isclose(floats(given), floats(own), rtol=1e-12, atol=0)
            same &= equal | given.isna().to_numpy()
        return same

    def matched(
        self, table: pd.DataFrame, known: Floats, pending: Sequence[int], told: Rows
    ) -> tuple["Designs", Rows]:
        """The row of each result, in these designs with any new ones added.

        A label counts unless features contradict it. Else the features decide: for a row that is
        pending if there is one, then for one that was not told yet.
        """
        names = list(self.table.columns)
        rows: Rows = self.table.index.get_indexer(table.index)
        if not (lost := ~self._agree(table, rows)).any():
            return self, rows
        if missing := [name for name in names if name not in table.columns]:
            self.positions(table.index)
            raise ValueError(
                f"the features given for row {table.index[lost][0]!r} are not those of that row; "
                f"to match results by their features, give {missing[0]!r} too"
            )
        given = parsed(table[lost], names, self.categorical)
        for name in self.categorical:  # A 1 from a spreadsheet is the level "1".
            spelt = {str(level): level for level in self.features.levels[name]}
            given[name] = [spelt.get(str(cell), cell) for cell in given[name]]
        both = self.extended(given, known[lost], [None] * len(given)).numbers
        old, new = both[: len(self.table)], both[len(self.table) :]

        rank = np.ones(len(old), int)
        rank[list(pending)], rank[told], rank[rows[~lost]] = 0, 2, 2
        candidates: dict[int, list[int]] = {}
        for row in sorted(np.flatnonzero(np.isin(old, new)).tolist(), key=lambda row: rank[row]):
            candidates.setdefault(old[row], []).append(row)
        added: list[int] = []
        for i, (place, design) in enumerate(zip(np.flatnonzero(lost), new, strict=True)):
            if design not in candidates:
                candidates[design] = [len(old) + len(added)]
                added.append(i)
            same = candidates[design]
            rows[place] = same.pop(0) if len(same) > 1 else same[0]
        return self.extended(given.iloc[added], known[lost][added], list(given.index[added])), rows
