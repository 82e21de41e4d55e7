"""Every design that a campaign knows: its pool, and then those told or suggested beside it."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._optimiser import Formula, Pool, Space
from ._features import Features, Ranges, Rows, design_numbers, floats, parsed
from ._rules import DesignRules


@dataclass(frozen=True)
class Layout:
    """What all the designs of a campaign have in common.

    `formulas` give some of the known outcomes, each by its place among those.
    """

    categorical: list[str]
    ranges: Ranges
    rules: DesignRules
    formulas: Mapping[int, Formula]


class Designs:
    """An immutable table of features, whose first `size` rows are the pool.

    `known` has a column for each outcome that is known beforehand.
    """

    def __init__(self, table: pd.DataFrame, known: Floats, size: int, layout: Layout) -> None:
        self.table, self.size, self.layout = table, size, layout
        self.categorical, self.ranges = layout.categorical, layout.ranges
        self.features = Features(table, layout.categorical, layout.ranges)
        self.all = self.pool_of(table, known)
        self.numbers = design_numbers(self.all.points)

    def pool_of(self, table: pd.DataFrame, known: Floats) -> Pool:
        """With the known outcomes that have a formula worked out."""
        if self.layout.formulas:
            known, values = known.copy(), self.features.values(table)
            for place, formula in self.layout.formulas.items():
                known[:, place] = np.where(np.abs(own := formula(values)) <= 1e300, own, np.nan)
        return Pool(self.features.points(table), known)

    @cached_property
    def space(self) -> Space:
        axes, rules = list(self.features.axes.values()), self.layout.rules
        return Space(axes, rules.sums, rules.others) if self.ranges else Space(axes)

    def by_rule(
        self, rows: Rows | slice = slice(None), *, sums: bool = True
    ) -> list[tuple[str, NDArray[np.bool_]]]:
        """The text of each rule, and which of the `rows` meet it."""
        rules = self.layout.rules
        if not (rules.others or (sums and rules.sums)):
            return []
        values = self.features.values(self.table.iloc[rows])
        found = [(each.text, each.holds(values)) for each in rules.sums if sums]
        return found + [(rule.text, rule.condition.holds(values)) for rule in rules.others]

    def within_rules(
        self, rows: Rows | slice = slice(None), *, sums: bool = True
    ) -> NDArray[np.bool_]:
        holds = np.ones(len(self.all.points[rows]), bool)
        for _, own in self.by_rule(rows, sums=sums):
            holds &= own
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
        return Designs(table, known, self.size, self.layout)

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
