"""The fitted snapshot of a campaign, from which every answer reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Flags, Floats, Indices
from .._optimiser import (
    Candidates,
    Evidence,
    Goals,
    Intervals,
    Observations,
    Optimiser,
    OutcomeKind,
    Space,
    Tariff,
    one_blas_thread,
    predictions,
)
from .._spec.values import write_interval
from .._text import listing
from . import checks
from .blocks import blocks_of
from .columns import floats
from .designs import Designs
from .notices import (
    AnswerNote,
    AssumedFailures,
    BlocksDiffer,
    DoubtfulUnit,
    Note,
    Notice,
    OffTheScale,
    OutOfScope,
    Saturated,
    SetAside,
    UnvariedCondition,
)
from .prediction import Prediction
from .production import scatter
from .round_labels import RoundLabels
from .setup import Setup


@dataclass(frozen=True)
class Standing:
    """How each result counts, in the order in which they were told. See `Evidence`."""

    means: Floats
    sides: NDArray[np.int8]
    counts: Indices
    predicted: Flags
    failures: Flags
    failed: Flags
    refuted: Flags
    vouches: Flags
    is_cheap: Flags
    usable: Flags
    recipes: Floats

    @classmethod
    def of(cls, evidence: Evidence, places: Indices) -> Self:
        """Take each result's fields from its place in the `evidence`."""
        return cls(*(getattr(evidence, entry.name)[places] for entry in fields(cls)))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The models of some `results`, and what follows from them. Each part is worked out once.

    Designs that are running are no part of it, as they change no belief.
    """

    setup: Setup
    designs: Designs
    results: Observations
    block_names: tuple[str, ...] = ()
    round_labels: RoundLabels = field(default_factory=RoundLabels)

    @cached_property
    def space(self) -> Space:
        return self.setup.domain.space(self.designs)

    @cached_property
    def blocks(self) -> tuple[Indices, list[str]]:
        """The block of each result as the models see it, and the blocks' titles from 1."""
        return blocks_of(self.results, self.block_names, self.round_labels)

    @cached_property
    def order(self) -> Indices:
        """The results in the order in which the models see them.

        That is round by round. Within a round it follows from the rows' contents alone, so the
        order of a table changes nothing; and it is shuffled, as models may see only a part.
        """
        results, table = self.results, self.designs.table
        if np.diff(results.rounds).all():
            return np.argsort(results.rounds, kind="stable")
        settings = [f.sort_key(table[f.name].iloc[results.designs]) for f in self.designs.features]
        keys = [
            results.rounds,
            *settings,
            *results.measurements.T,
            *results.errors.T,
            results.status,
        ]
        keys += [*results.sides.T, self.blocks[0]]
        by_content, lots = np.lexsort(keys[::-1]), np.random.default_rng(0).random(len(results))
        return by_content[np.lexsort((lots, results.rounds[by_content]))]

    @cached_property
    def set_aside(self) -> Flags:
        """For each result and outcome, whether it is a slip that no real outcome could explain.

        Only an objective can have one, and not on a side where the user has given it a limit.
        """
        flags, ordered = np.zeros(self.results.values.shape, bool), self.results[self.order]
        outcomes = self.setup.outcomes
        with one_blas_thread():
            for j, outlier in checks.outlying(self.setup, self.designs, ordered, 0, True):
                limit = outcomes.limits[j, int(ordered.values[outlier.row, j] > outlier.prediction)]
                flags[self.order[outlier.row], j] = j < outcomes.goals.m and np.isinf(limit)
        return flags

    @cached_property
    def _believed(self) -> Observations:
        """The results without the values that are set aside. Their runs cannot join the front."""
        values = np.where(self.set_aside, np.nan, self.results.values)
        in_scope = self.results.in_scope & ~self.set_aside.any(axis=1)
        return replace(self.results, values=values, in_scope=in_scope)

    def _seen(self, values: Floats) -> Floats:
        """Return some results, and the extremes of what is known beforehand."""
        return np.vstack([values, self.setup.extremes])

    def _search_goals(self, values: Floats) -> Goals:
        """Return the goals, with NaN in `ref` where it is to follow the results.

        For an outcome that a pool lists, it lies behind every candidate, as none is an outlier.
        """
        goals = self.setup.outcomes.search_goals
        is_listed = ~np.isnan(self.setup.extremes[0, : goals.m])
        ref = np.where(is_listed, goals.behind_all(self._seen(values)), goals.ref)
        return self.setup.with_tests(replace(goals, ref=ref, kinds=self.kinds))

    @cached_property
    def kinds(self) -> dict[int, OutcomeKind]:
        """The kind of each outcome that is no plain number."""
        return self.setup.outcomes.kinds(self.results.values)

    @cached_property
    def words(self) -> list[str]:
        """For each outcome that passes or fails, the word for its value 1; for a number, none."""
        outcomes = self.setup.outcomes
        return [outcomes.word_for_one(j) * (j in self.kinds) for j in range(len(outcomes.names))]

    @property
    def has_models(self) -> bool:
        counts = np.delete((~np.isnan(self.results.values)).sum(axis=0), self.setup.known)
        return bool((counts >= self.setup.spec.initial).all())

    def check_models(self) -> None:
        """Raise a ValueError if there are too few results for the models."""
        if not self.has_models:
            initial = self.setup.spec.initial
            raise ValueError(f"there is no model until each outcome has {initial} results")

    def _fit(self, results: Observations, in_production: bool = False) -> Optimiser:
        with one_blas_thread():
            optimiser = Optimiser(
                self.space,
                self._search_goals(results.values),
                replace(results, blocks=self.blocks[0])[self.order],
                learners=self.setup.learners(self.designs),
                exact=self.setup.spec.exact,
                scatter=scatter(self.setup.spec, self.designs, self.space)
                if in_production
                else None,
            )
        return optimiser

    @cached_property
    def _as_told(self) -> Optimiser:
        return self._fit(self.results)

    @cached_property
    def _as_believed(self) -> Optimiser:
        return self._fit(self._believed) if self.set_aside.any() else self._as_told

    def searcher(self) -> Optimiser | None:
        """Return an optimiser for one search; None while there is too little to model.

        It takes every result as told, so that suggestions test a doubtful one.
        """
        if not self.has_models:
            return None
        with one_blas_thread():
            is_exact = not self.setup.spec.tolerance
            return (self._as_told if is_exact else self._fit(self.results, True)).for_search()

    @cached_property
    def production(self) -> Optimiser:
        """The models of what production would deliver. Without tolerances, that is `optimiser`."""
        if not (self.has_models and self.setup.spec.tolerance):
            return self.optimiser
        with one_blas_thread():
            return self._fit(self._believed, True).for_answers()

    @cached_property
    def optimiser(self) -> Optimiser:
        """The models behind every number that is shown. Without any, this is a ValueError."""
        self.check_models()
        with one_blas_thread():
            return self._as_believed.for_answers()

    @cached_property
    def evidence(self) -> Evidence:
        """The results as they count, in the models' `order`."""
        if self.has_models:
            return self._as_believed.evidence
        goals, ordered = (
            self.setup.with_tests(replace(self.setup.outcomes.goals, kinds=self.kinds)),
            self.results[self.order],
        )
        evidence = Evidence(self.space, goals, ordered, self.setup.known)
        return evidence.completed(lambda outcome, points: None)

    @cached_property
    def standing(self) -> Standing:
        return Standing.of(self.evidence, np.argsort(self.order))

    @cached_property
    def goals(self) -> Goals:
        """The goals by which progress is measured: the user's, with one reference point."""
        goals = self._search_goals(self._believed.values)
        return goals.scored(self.evidence.means, self.evidence.placing, averaged=False)

    @cached_property
    def ref(self) -> Floats:
        """That reference point; NaN where it is unknown."""
        goals = self._search_goals(self._believed.values)
        likeliest = goals.reference(self.evidence.means, self.evidence.placing)
        return np.where(np.isnan(likeliest), np.nan, self.goals.ref)

    @cached_property
    def front_bound(self) -> Floats:
        """What a result must beat to be on the front: the user's reference values, or nothing."""
        counted = np.vstack([self._believed.values, self.standing.means])
        return self.setup.outcomes.goals.behind_all(self._seen(counted))

    @cached_property
    def modelled(self) -> Mapping[str, int]:
        """The place of each outcome that has a learned model, by name."""
        names = enumerate(self.setup.outcomes.names)
        return {name: j for j, name in names if self.has_models and j not in self.setup.known}

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals(self.optimiser)

    def predict(self, designs: Candidates, level: float | None = None) -> Prediction:
        """Predict the next measurements; with a `level`, their intervals too.

        While there is no model, only the known outcomes are not NaN.
        """
        names, known = self.setup.outcomes.names, self.setup.known
        if self.has_models and len(designs):
            with one_blas_thread():
                mean, std = predictions(self.optimiser, designs)
        else:
            mean, std = np.full((2, len(designs), len(names)), np.nan)
            mean[:, known], std[:, known] = designs.known, 0
        std[np.isnan(mean)] = np.nan
        if level is None:
            return Prediction(names, self.words, mean, std)
        ends = np.array([mean, mean])
        for j in self.modelled.values() if len(designs) else ():
            ends[..., j] = self.intervals.ends(j, self.optimiser.as_read(j, designs), level)
        return Prediction(names, self.words, mean, std, ends)

    @cached_property
    def tariff(self) -> Tariff:
        return self.setup.tests.tariff(self.designs, self.space, self.results[self.order])

    def recipes(self, rows: Indices) -> tuple[pd.DataFrame, Candidates]:
        """Return the designs of some results, with each given number at its given value."""
        designs, places = self.designs, self.results.designs[rows]
        table, names = designs.table.iloc[places].copy(), list(designs.features.axes)
        for j in self.space.conditions:
            if (table[names[j]] != (value := self.space.numbers[j].low)).any():
                table[names[j]] = value
        return table, designs.candidates_of(table, designs.candidates.known[places])

    def run_name(self, result: int, by_id: bool = False) -> str:
        """Say where a result stands: in its file, or else by its label.

        Its run id is added if its tests are on several sheets, or if `by_id` asks for that.
        """
        if (origin := self.results.origins[result]) is None:
            return f"row {self.designs.table.index[self.results.designs[result]]}"
        place = f"row {origin.row}" + f" of {origin.file}" * self._has_several_files
        if origin.run_id and (by_id or self.results.spans_rounds[result]):
            return f"run {origin.run_id} (from {place})"
        return place

    @cached_property
    def _has_several_files(self) -> bool:
        return len({origin.file for origin in self.results.origins if origin}) > 1

    def notices(self) -> Iterator[Notice]:
        """Yield each way in which a result does not count just as it was told."""
        outcomes, results = self.setup.outcomes, self.results
        if count := int((~results.in_scope).sum()):
            yield OutOfScope(count, len(results))
        for row, j in np.argwhere(self.set_aside).tolist():
            yield SetAside(outcomes.names[j], results.values[row, j], self.run_name(row))
        for j in self.space.conditions if len(results) else ():
            name, given = list(self.designs.features.axes)[j], self.space.numbers[j].low
            seen = floats(self.designs.table[name].iloc[results.designs])
            if np.ptp(results.points[:, j]) <= 1e-9 and not np.isclose(seen[0], given, atol=0):
                yield UnvariedCondition(name, float(seen[0]))
            yield from DoubtfulUnit.if_far("given value", given, name, seen)
        for name, count in zip(outcomes.names, (results.sides != 0).sum(axis=0), strict=True):
            if count and np.isnan(results.exact_values[:, outcomes.names.index(name)]).all():
                yield Saturated(name)
            elif count:
                yield OffTheScale(name, int(count), self.setup.spec.surrogate is not None)
        for name in self.setup.derived.formulas:
            rows = np.flatnonzero(np.isinf(results.values[:, outcomes.names.index(name)]))
            if runs := listing(map(self.run_name, rows.tolist())):
                yield AnswerNote(
                    f"{name!r} has no value in {runs}, as with 0/0; that counts as a failed run, "
                    "and the models leave its parts out"
                )
        if self.setup.spec.fidelity and not self.setup.spec.run_cost:
            yield Note(
                "without a cost for a run, every suggestion is at the real fidelity; results at "
                "the others inform the models"
            )
        if self.setup.spec.fidelity and self.setup.spec.surrogate is not None:
            yield Note(
                "a surrogate cannot tell what a lower fidelity is worth, so none is suggested"
            )
        for j in self.kinds if len(results) else ():
            if (name := outcomes.names[j]) not in outcomes.verdicts:
                yield Note(
                    f"{name!r} has only been 0 or 1, so its bound is read as a pass or a failure; "
                    f"to say so, write '{name}={'yes' if outcomes.bounds[name][0] > 0 else 'no'}'"
                )
        if self.has_models:
            yield from self._assumed_failures()
            yield from map(self._block_differences, self._as_believed.with_offsets)

    def _block_differences(self, outcome: int) -> BlocksDiffer:
        model, (labels, titles) = self._as_believed.models[outcome], self.blocks
        values = self.evidence.values[:, outcome]
        middle = np.median(values[np.isfinite(values)], keepdims=True)
        seen = np.unique(labels[(labels > 0) & ~np.isnan(self.results.values[:, outcome])])
        shifts = np.append(model.offsets(seen), model.block_spread)
        *offsets, spread = (model.warp.raw(model.warp.modelled(middle) + shifts) - middle).tolist()
        by_title = {titles[label - 1]: own for label, own in zip(seen, offsets, strict=True)}
        name = self.setup.outcomes.names[outcome]
        return BlocksDiffer(name, self.setup.spec.block or "round", spread, by_title)

    def _assumed_failures(self) -> Iterator[AssumedFailures]:
        outcomes, results = self.setup.outcomes, self.results
        for j, name in enumerate(outcomes.objectives):
            values = results.values[self.standing.failures[:, j] & ~results.failed, j]
            for value in np.unique(values[np.isfinite(values)]).tolist():
                yield AssumedFailures(name, value, write_interval(outcomes.limits_up_to(j, value)))
