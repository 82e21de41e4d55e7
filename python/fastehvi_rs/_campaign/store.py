"""A campaign's designs and results as they were told. Nothing here is fitted or predicted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats, Indices
from .._optimiser import Candidates, Observations, Origin, Status, design_numbers
from .columns import refuse
from .designs import Designs
from .features import parsed
from .given import at_given
from .round_labels import RoundLabels
from .samples import with_samples_completed
from .setup import Setup

MOST_MEASURED = 100_000


def check_measured(count: int) -> None:
    if count > MOST_MEASURED:
        raise ValueError(f"a campaign takes at most {MOST_MEASURED:,} measured rows, got {count:,}")


@dataclass(frozen=True)
class Store:
    """An immutable record. Each change returns a new one, so an error leaves nothing half done.

    Attributes:
        results: The finished observations, in order. A design that was told twice stands twice.
        running: Those that are under way.
        ordered: By row of the designs, the tests that a running one is to get, if separate.
        block_names: What the results' blocks are called, from 1. The block 0 is none.
        controls: The rows of the designs that are running again, as a control.
        wells: By row of the designs, the well of a running one.
    """

    setup: Setup
    designs: Designs
    results: Observations
    running: Observations
    ordered: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    block_names: tuple[str, ...] = ()
    controls: tuple[int, ...] = ()
    wells: Mapping[int, str] = field(default_factory=dict)
    round_labels: RoundLabels = field(default_factory=RoundLabels)

    @classmethod
    def empty(cls, setup: Setup) -> Self:
        points, width = setup.designs.candidates.points[:0], len(setup.outcomes.names)
        readings = np.empty((0, len(setup.tests.readings)))
        nothing = Observations.of(points, np.empty((0, width)), readings=readings)
        return cls(setup, setup.designs, nothing, nothing)

    def observed(self, rows: Indices, values: Floats, **facts: Any) -> Observations:
        """Return observations of these rows of the designs. `facts` are their other fields."""
        points, in_scope = self.designs.candidates.points[rows], self.designs.obey(rows, True)
        facts.setdefault("readings", np.full((len(rows), len(self.setup.tests.readings)), np.nan))
        return Observations.of(points, values, designs=rows, in_scope=in_scope, **facts)

    def with_designs(self, designs: Designs) -> Self:
        """Take on designs that extend the present ones. New ones can rescale a pool's features."""
        if designs.features.axes == self.designs.features.axes:
            return replace(self, designs=designs)
        results, running = (
            replace(own, points=designs.candidates.points[own.designs])
            for own in (self.results, self.running)
        )
        return replace(self, designs=designs, results=results, running=running)

    def under_given(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table with the given conditions for which it has no column."""
        return at_given(table, {n: v for n, v in self.setup.spec.given.items() if n not in table})

    def matched(self, table: pd.DataFrame) -> tuple[Self, Indices]:
        """Return the store with any new designs of `table`, and each row's place in its designs."""
        known = self.setup.known_in(table)
        if set(self.designs.table) - set(self.setup.spec.given) <= set(table):
            table = self.under_given(table)
        designs, rows = self.designs.matched(
            table, known, self.running.designs, self.results.designs
        )
        return self.with_designs(designs), rows

    def with_blocks(self, names: Sequence[str]) -> tuple[Self, list[int]]:
        """Return the store that knows these blocks, and their labels. An empty name is none."""
        labels = {name: k for k, name in enumerate(dict.fromkeys(["", *self.block_names, *names]))}
        return replace(self, block_names=tuple(labels)[1:]), [labels[name] for name in names]

    def with_results(
        self,
        table: pd.DataFrame,
        *,
        failed: ArrayLike = False,
        rounds: ArrayLike = 0,
        measured_in: Indices | None = None,
        origins: Sequence[Origin] | None = None,
        errors: pd.DataFrame | None = None,
        sides: pd.DataFrame | None = None,
        lost: pd.DataFrame | None = None,
    ) -> Self:
        """Add the rows of a table as results.

        A row without outcomes has `failed` in any case. `rounds` count on from the last one.
        `measured_in` has a round for each cell of the tests' columns; by default, its row's.
        `errors` has deviations that were split from the outcomes' cells, and `sides` the signs of
        their bounds. `lost` flags the cells that failed; by default, what was ordered of a failure.
        """
        setup, known = self.setup, self.setup.known
        values, deviations = (
            setup.values_in(table, setup.may_lack(table)),
            setup.outcomes.errors_in(table),
        )
        if errors is not None:
            stated = errors.reindex(columns=setup.outcomes.names).to_numpy(float)
            deviations = np.where(np.isnan(stated), deviations, stated)
        signs = setup.outcomes.sides_in(table)
        if sides is not None:
            signs += sides.reindex(columns=setup.outcomes.names).fillna(0).to_numpy(float)
        for name, own in zip(setup.outcomes.names, signs.T, strict=True):
            if own.any() and name in [*setup.known_names, *setup.derived.parts]:
                why = "known beforehand" if name in setup.known_names else "part of a formula"
                refuse(table[name], own != 0, f"what is {why} cannot be a bound")
        store, rows = self.matched(table)
        told, listed = values[:, known], store.designs.candidates.known[rows]
        values[:, known] = np.where(np.isnan(told), listed, told)
        values = setup.with_derived(values, store.designs, rows)
        check_measured(len(self.results) + len(rows))
        readings = setup.readings_in(table)
        has_failed = setup.is_blank(np.hstack([values, readings])) | np.asarray(failed)
        if lost is None:
            attempts = [setup.tests.flags(self.ordered.get(row, ())) for row in rows.tolist()]
            lost = pd.DataFrame(attempts, columns=setup.tests.columns).mul(has_failed, axis=0)
        store, blocks = store.with_blocks(setup.blocks_in(table))
        next_round = self.results.rounds.max(initial=-1) + 1
        new = store.observed(
            rows,
            values,
            errors=deviations,
            sides=signs,
            status=np.where(has_failed, Status.FAILED, Status.MEASURED),
            rounds=next_round + np.asarray(rounds),
            measured_in=None if measured_in is None else next_round + measured_in,
            origins=origins,
            readings=readings,
            lost=lost.reindex(columns=setup.tests.columns, fill_value=False).to_numpy(bool),
            blocks=blocks,
        )
        setup.tests.check_results(new, table.index)
        store = replace(store, results=store.results.followed_by(new))
        if setup.tests.are_separate:
            return store._with_samples_completed(len(self.results))
        return store.without_running(rows)._without_running_recipes(new.points)

    def _with_samples_completed(self, first: int) -> Self:
        """Merge the results from `first` on into their samples, and stop waiting for those that
        have all the tests that were ordered.
        """
        tests, numbers = self.setup.tests, self.designs.numbers
        told, awaited = self.results.designs[first:], set(numbers[self.running.designs].tolist())
        is_test = tests.needed | tests.optional
        results = with_samples_completed(self.results, first, numbers, is_test, awaited)
        self._check_follow_ups(first, results)
        results = replace(
            results, values=self.setup.with_derived(results.values, self.designs, results.designs)
        )
        new = results[results.rounds > self.results.rounds[:first].max(initial=-1)]
        pairs = zip(new.designs.tolist(), np.isnan(new.measurements), new.failed, strict=True)
        unfinished = [
            row
            for row, gaps, has_failed in pairs
            if (gaps & tests.flags(self.ordered.get(row, ()))).any() and not has_failed
        ]
        store = replace(self, results=results)
        store = store.without_running(np.setdiff1d([*told, *new.designs], unfinished))
        return store._without_running_recipes(new.points[~np.isin(new.designs, unfinished)])

    def _check_follow_ups(self, first: int, merged: Observations) -> None:
        """Refuse the awaited test of an earlier sample, if its row contradicts that sample."""
        tests, before, told = self.setup.tests, self.results[:first], self.results[first:]
        for row, new in zip(told.designs.tolist(), told.measurements, strict=True):
            ordered = tests.flags(self.ordered.get(row, ())) & (row in self.running.designs)
            own = before.measurements[before.designs == row]
            is_split = len(own) == 1 and (merged.designs == row).sum() > 1
            if is_split and row not in self.controls and (ordered & ~np.isnan(new)).any():
                for j in np.flatnonzero(np.abs(own[0] - new) > 0)[:1].tolist():
                    cell = f"{tests.columns[j]!r} of row {self.designs.table.index[row]}"
                    raise ValueError(
                        f"{cell} is {new[j]:.15g}, but that sample has {own[0, j]:.15g}; leave it "
                        "out to complete the sample, or cancel the row to record a replicate"
                    )

    def _without_running_recipes(self, points: Floats) -> Self:
        """Stop waiting for designs that were run, though a given number turned out otherwise."""
        space = self.setup.domain.space(self.designs)
        if not (space.conditions and len(self.running)):
            return self
        recipes = space.under_given_conditions(np.vstack([self.running.points, points]))
        waiting, told = np.split(design_numbers(recipes), [len(self.running)])
        return replace(self, running=self.running[~np.isin(waiting, told)])

    def with_running(self, rows: Sequence[int], tests: Sequence[tuple[str, ...]] = ()) -> Self:
        """Count these rows of the designs as running; if those are given, for these `tests`."""
        kept = {row: self.ordered.get(row, ()) for row in self.running.designs.tolist()}
        ordered = {row: own for row, own in [*kept.items(), *zip(rows, tests, strict=False)] if own}
        every = np.array([*dict.fromkeys([*kept, *rows])], np.intp)
        unknown = np.full((len(every), len(self.setup.outcomes.names)), np.nan)
        running = self.observed(every, unknown, status=Status.RUNNING)
        controls = tuple(row for row in self.controls if row in kept)
        wells = {row: well for row, well in self.wells.items() if row in kept}
        return replace(self, running=running, ordered=ordered, controls=controls, wells=wells)

    def without_running(self, rows: Indices) -> Self:
        """Stop counting these rows of the designs as running."""
        return replace(self, running=self.running[~np.isin(self.running.designs, rows)])

    def measured(self) -> pd.DataFrame:
        """Return the features of the results, and then their outcomes and readings."""
        features = self.designs.table.iloc[self.results.designs]
        table = self.setup.outcomes.beside(features, self.results.values)
        for name, column in zip(self.setup.tests.readings, self.results.readings.T, strict=True):
            table[name] = column.copy()
        table = table.assign(**self.setup.outcomes.bound_columns(self.results.sides))
        if self.setup.spec.block:
            table[self.setup.spec.block] = [
                (None, *self.block_names)[k] for k in self.results.blocks
            ]
        return table

    def designs_in(self, table: pd.DataFrame | None) -> tuple[pd.DataFrame, Candidates]:
        """Return the features of `table`, by default the pool; and the same as candidates."""
        designs = self.designs
        if table is None:
            if not (size := designs.pool_size):
                raise ValueError("a campaign on ranges has no pool; give the designs to predict")
            return designs.table[:size], designs.candidates[:size]
        features = parsed(table := self.under_given(table), designs.features)
        for feature in designs.features:
            features[feature.name] = feature.spelt(features[feature.name])
        features = designs.with_blanks(features)
        candidates = designs.candidates_of(features, self.setup.known_in(table))
        if (gaps := np.isnan(candidates.known)).any():
            store, rows = self.matched(features)
            known = np.where(gaps, store.designs.candidates.known[rows], candidates.known)
            candidates = replace(candidates, known=known)
        if any(name in table for name in self.setup.spec.proxy_columns):
            names, proxies = self.setup.outcomes.names, table.filter(self.setup.spec.proxy_columns)
            own = self.setup.values_in(proxies, names), self.setup.readings_in(proxies)
            candidates = replace(candidates, measurements=np.hstack(own))
        return features, candidates
