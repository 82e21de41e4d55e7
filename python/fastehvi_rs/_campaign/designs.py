"""Every design that a campaign knows: its pool, and then those told or suggested beside it."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Indices
from .._optimiser import Branch, Candidates, Formula, Role, absent, design_numbers
from .columns import refuse
from .feature_kinds import Feature
from .features import Features, parsed
from .formulas import DesignRules

# By this share of a range or of a fixed sum, a recorded number may miss the one that was set.
SETTING_ERROR = 0.02


@dataclass(frozen=True)
class Layout:
    """What all the designs of a campaign have in common.

    `formulas` give some of the known outcomes, each by its place among those. `conditions` say
    where some features apply, by name, parents first.
    """

    features: Sequence[Feature]
    rules: DesignRules
    formulas: Mapping[int, Formula]
    conditions: Mapping[str, Formula]


class Designs:
    """An immutable table of features, whose first `pool_size` rows are the pool.

    Attributes:
        candidates: All rows as points, with the outcomes that are known beforehand.
        numbers: For each row, a number that only the rows of the same design share.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        known: Floats,
        pool_size: int,
        layout: Layout,
        features: Features | None = None,
    ) -> None:
        """Encode a table. Its `features` are worked out unless the caller has them already."""
        self.table, self.pool_size, self.layout = table, pool_size, layout
        self.features = features or Features(table, layout.features)
        self.table = table = self.with_blanks(table)
        self.candidates = self.candidates_of(table, known)
        self.numbers = design_numbers(self.candidates.points)

    def inapplicable(self, table: pd.DataFrame) -> dict[str, Flags]:
        """Flag for each conditional feature the rows of a table to which it does not apply."""
        conditions = self.layout.conditions
        values = self.features.values(table) if conditions else np.empty(0)
        return {name: ~condition.holds(values) for name, condition in conditions.items()}

    def with_blanks(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table that is blank just where a feature does not apply."""
        for name, is_absent in self.inapplicable(table).items():
            is_gap = table[name].isna().to_numpy() & ~is_absent
            refuse(table[name], is_gap, "it applies to that row, and so needs a value")
            table = table.copy(deep=False)
            table[name] = table[name].mask(is_absent)
        return table

    @cached_property
    def branches(self) -> list[Branch]:
        """The conditions as the optimiser takes them."""
        axes, names = list(self.features.axes), list(self.table.columns)

        def branch(name: str, condition: Formula) -> Branch:
            parents = (axes.index(names[j]) for j in condition.columns if names[j] in axes)

            def applies(points: Floats) -> Flags:
                return condition.holds(self.values_at(points))

            return Branch(axes.index(name), tuple(parents), applies, self.features.axes[name].rest)

        return [branch(*entry) for entry in self.layout.conditions.items() if entry[0] in axes]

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
        points, axes = self.features.points(table), self.features.axes
        for name, is_absent in self.inapplicable(table).items():
            if name in axes:
                points[is_absent, list(axes).index(name)] = axes[name].rest
        return Candidates(points, known)

    def values_at(self, points: Floats) -> Floats:
        """Return points as formulas take them, with the constants that have no axis."""
        values, names = np.tile(self._first_values, (len(points), 1)), list(self.table.columns)
        for (name, axis), column in zip(self.features.axes.items(), points.T, strict=True):
            number = axis.as_number
            values[:, names.index(name)] = number.unwarp(column) if number else column
        return values

    @cached_property
    def _first_values(self) -> Floats:
        return np.asarray(self.features.values(self.table[:1]).sum(axis=0))

    def rules_met(self, table: pd.DataFrame, as_run: bool = False) -> list[tuple[str, Flags]]:
        """Return the text of each rule, and which rows of a table of these features meet it.

        For designs `as_run`, a fixed sum may be missed by the error of weighing its parts.
        """
        rules = self.layout.rules
        if not (rules.others or rules.sums):
            return []
        values = self.features.values(table)
        of_sums = [
            (bound.text, bound.holds(values, SETTING_ERROR * (as_run and bound.low == bound.high)))
            for bound in rules.sums
        ]
        return of_sums + [(rule.text, rule.condition.holds(values)) for rule in rules.others]

    def breaches(
        self, table: pd.DataFrame, points: Floats, as_run: bool = False
    ) -> list[tuple[str, Flags]]:
        """Return all that may bar a design from being chosen, in words, and the rows that it bars.

        For designs `as_run`, the errors of setting a number are allowed for. A given number bars
        none, as the models carry a result over to its value.
        """
        found = [(f"breaks {text}", ~is_met) for text, is_met in self.rules_met(table, as_run)]
        for (name, axis), column in zip(self.features.axes.items(), points.T, strict=True):
            is_carried_over = axis.role is Role.GIVEN and axis.as_number
            if not (is_carried_over or self.features[name].is_constant):
                is_admitted = axis.admits(column, SETTING_ERROR if as_run else 1e-9)
                is_admitted |= table[name].isna().to_numpy()
                found.append((self.features[name].exclusion(), ~is_admitted))
        return found

    def obey(self, rows: Indices, as_run: bool = False) -> Flags:
        """Flag the rows that have no `breaches`."""
        breaches = self.breaches(self.table.iloc[rows], self.candidates.points[rows], as_run)
        return np.asarray(~np.any([np.zeros(len(rows), bool), *(f for _, f in breaches)], axis=0))

    def by_condition(self) -> list[tuple[str, Flags]]:
        """Return each given condition as text, and which rows are under it."""
        columns = zip(self.features.axes.items(), self.candidates.points.T, strict=True)
        return [
            (f"{name}={self.features[name].description()}", axis.admits(column, 1e-9))
            for (name, axis), column in columns
            if axis.role is Role.GIVEN
        ]

    def allowed(self) -> Flags:
        """Flag the rows that meet all rules, under the given conditions."""
        holds = np.ones(len(self.table), bool)
        for _, meets in [*self.rules_met(self.table), *self.by_condition()]:
            holds &= meets
        return holds

    def at_given_levels(self, rows: Indices) -> Flags:
        """Flag the rows whose categories are among those that may be chosen."""
        points, axes = self.candidates.points[rows], self.features.axes.values()
        flags = [axis.admits(at, np.inf) for axis, at in zip(axes, points.T, strict=True)]
        return np.asarray((np.transpose(flags) | absent(self.branches, points)).all(axis=1))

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
            is_equal = self.features[name].agree(table[name], self.table[name].iloc[rows])
            same &= is_equal | table[name].isna().to_numpy()
        return same

    def has_rows(self, table: pd.DataFrame) -> bool:
        """Say whether all of a table's labels are ours, and no feature there contradicts them."""
        return bool(self._agree(table, self.table.index.get_indexer(table.index)).all())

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
        given = parsed(table[lost], self.features)
        for name, levels in self.features.levels.items():  # A spreadsheet's 1 is the level "1".
            spelt = {str(level): level for level in levels}
            given[name] = [
                cell if pd.isna(cell) else spelt.get(str(cell), cell) for cell in given[name]
            ]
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
