"""Every design that a campaign knows: its pool, and then those told or suggested beside it."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Indices
from .._optimiser import Candidates, Formula, Number, design_numbers
from .descriptors import Descriptors
from .features import Features, Ranges, floats, parsed
from .formulas import DesignRules

# By this share of its range, a number that was recorded may miss the one that was set.
_SLACK = 0.02


@dataclass(frozen=True)
class Layout:
    """What all the designs of a campaign have in common.

    `formulas` give some of the known outcomes, each by its place among those. `given` has the one
    value of each condition that is not chosen, in the form of a range.
    """

    categorical: list[str]
    ranges: Ranges
    rules: DesignRules
    formulas: Mapping[int, Formula]
    given: Ranges
    descriptors: Mapping[str, Descriptors]


class Designs:
    """An immutable table of features, whose first `pool_size` rows are the pool.

    Attributes:
        candidates: All rows as points, with the outcomes that are known beforehand.
        numbers: For each row, a number that only the rows of the same design share.
    """

    def __init__(self, table: pd.DataFrame, known: Floats, pool_size: int, layout: Layout) -> None:
        self.table, self.pool_size, self.layout = table, pool_size, layout
        self.categorical, self.ranges = layout.categorical, layout.ranges
        allowed = {**layout.ranges, **layout.given}
        self.features = Features(table, layout.categorical, allowed, layout.descriptors)
        self.candidates = self.candidates_of(table, known)
        self.numbers = design_numbers(self.candidates.points)

    def candidates_of(self, table: pd.DataFrame, known: Floats) -> Candidates:
        """Return a table's rows as points, with the known outcomes that have a formula filled
        in.
        """
        if self.layout.formulas:
            known, values = known.copy(), self.features.values(table)
            for place, formula in self.layout.formulas.items():
                known[:, place] = np.where(
                    np.abs(results := formula(values)) <= 1e300, results, np.nan
                )
        return Candidates(self.features.points(table), known)

    def by_rule(self, rows: Indices | slice = slice(None)) -> list[tuple[str, Flags]]:
        """Return the text of each rule, and which of the `rows` meet it."""
        return self.rules_met(self.table.iloc[rows])

    def rules_met(self, table: pd.DataFrame) -> list[tuple[str, Flags]]:
        """Return the same for any table of these features."""
        rules = self.layout.rules
        if not (rules.others or rules.sums):
            return []
        values = self.features.values(table)
        of_sums = [(bound.text, bound.holds(values)) for bound in rules.sums]
        return of_sums + [(rule.text, rule.condition.holds(values)) for rule in rules.others]

    def by_condition(self, rows: Indices | slice = slice(None)) -> list[tuple[str, Flags]]:
        """Return each given condition as text, and which of the `rows` are under it."""
        flags = []
        for name, column in zip(self.features.axes, self.candidates.points[rows].T, strict=True):
            if (given := self.layout.given.get(name)) is not None:
                value = given[0] if isinstance(given, list) else f"{given.low:g}"
                flags.append((f"{name}={value}", np.abs(column) < 1e-9))
        return flags

    def allowed(self, rows: Indices | slice = slice(None)) -> Flags:
        """Flag the rows that meet all rules, under the given conditions."""
        holds = np.ones(len(self.candidates.points[rows]), bool)
        for _, meets in [*self.by_rule(rows), *self.by_condition(rows)]:
            holds &= meets
        return holds

    def at_given_levels(self, rows: Indices) -> Flags:
        """Flag the rows whose categories are among those that may be chosen."""
        axes, points = self.features.axes.values(), self.candidates.points[rows]
        counts = [axis.count if axis.n_categories else np.inf for axis in axes]
        return np.asarray((points < counts).all(axis=1))

    def in_scope(self, rows: Indices) -> Flags:
        """Flag the rows that could be chosen again, but for the error of setting a number.

        A mixture's sum is not checked, as weighed parts never add up. Nor is a number that has one
        value only: the models carry a result over to that.
        """
        holds, rules = self.at_given_levels(rows), self.layout.rules
        for name, column in zip(self.features.axes, self.candidates.points[rows].T, strict=True):
            axis = self.features.axes[name]
            if name in self.ranges and isinstance(axis, Number) and axis.count > 1:
                low, high = axis.encode(np.array(axis.bounds))
                holds &= (low - _SLACK <= column) & (column <= high + _SLACK)
        if rules.others or rules.sums:
            values = self.features.values(self.table.iloc[rows])
            for rule in rules.others:
                holds &= rule.condition.holds(values)
            for bound in (bound for bound in rules.sums if bound.low < bound.high):
                holds &= bound.holds(values, _SLACK / 2)
        return holds

    def positions(self, labels: Iterable[Hashable]) -> Indices:
        labels = list(labels)
        rows: Indices = self.table.index.get_indexer(labels)
        if (rows < 0).any():
            raise ValueError(f"the pool has no row {labels[int(np.argmin(rows))]!r}")
        return rows

    def _labels(self, wanted: Sequence[Hashable]) -> list[Hashable]:
        """Return labels for new rows. One that is taken, or None, becomes the next whole number."""
        index, labels = self.table.index, list[Hashable]()
        present = [index.max()] if index.dtype.kind in "iu" and len(index) else index
        fresh = 1 + max(
            (int(x) for x in (*present, *wanted) if isinstance(x, numbers.Integral)), default=-1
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
        known = np.vstack([self.candidates.known, known])
        return Designs(table, known, self.pool_size, self.layout)

    def _agree(self, table: pd.DataFrame, rows: Indices) -> Flags:
        """Flag the rows of `table` whose features are those of `rows`, but for rounding."""
        same = rows >= 0
        for name in self.table.columns.intersection(table.columns) if same.any() else ():
            given, stored = table[name], self.table[name].iloc[rows]
            if name in self.categorical:
                equal = given.map(str).to_numpy() == stored.map(str).to_numpy()
                equal |= given.to_numpy(object) == stored.to_numpy(object)
            else:
                equal = np.isclose(floats(given), floats(stored), rtol=1e-12, atol=0)
            same &= equal | given.isna().to_numpy()
        return same

    def matched(
        self, table: pd.DataFrame, known: Floats, pending: Indices, told: Indices
    ) -> tuple["Designs", Indices]:
        """Return these designs with any new ones added, and the row of each result there.

        A label counts unless features contradict it. Else the features decide: for a row that is
        pending if there is one, then for one that was not told yet.
        """
        names = list(self.table.columns)
        rows: Indices = self.table.index.get_indexer(table.index)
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
        rank[pending], rank[told], rank[rows[~lost]] = 0, 2, 2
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
