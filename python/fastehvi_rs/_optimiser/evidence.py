"""The results as the models see them."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._arrays import Flags, Floats, Indices
from .._scoring.functions import is_nondominated
from .goals import Goals
from .models.protocol import TrainingData
from .models.subsets import informative, with_every_design
from .observations import Observations, OutcomeKind, Status
from .settings import settings
from .space.identity import design_numbers
from .space.space import Space

# From some rows of the results to the places, among those rows, of the ones to train on.
Subset: TypeAlias = Callable[[Indices], Indices]


def _made_finite(column: Floats, landmarks: Sequence[float]) -> Floats:
    """Replace each infinity by a value a little beyond the finite ones and the `landmarks`."""
    finite = np.append(column, landmarks)
    finite = finite[np.isfinite(finite)] if np.isfinite(finite).any() else np.zeros(1)
    margin = 0.1 * (np.ptp(finite) or np.abs(finite).max() or 1.0)
    return np.asarray(np.clip(column, finite.min() - margin, finite.max() + margin))


class Evidence:
    """Finished observations, where a penalty or an infinitely bad objective is a failure.

    Attributes:
        values: The outcomes, without those penalties and infinities.
        means: The same, with the mean of its replicates in each row. The front is made of these.
        sides: For each of the `means`, whether it is a bound, as in `Observations`. A bound that
            is `undecided` has no mean, and keeps its result off the front.
        counts: For each row, the number of those replicates.
        failures: For each row and objective, whether it is a failure by another name.
        failed: The rows that failed, by whatever name.
        refuted: Those, and the rows that break a constraint: by their own values, or together
            with their replicates. No prediction overrules that.
        is_cheap: The rows that are no real result: at a lower fidelity, or without an outcome that
            must be measured. They inform the models, and nothing else.
        usable: The rows that may join the front.
        recipes: The points, with each given number at its given value.
        is_carried_over: Whether a given number has varied. Then every recipe counts by its
            prediction at the given value, so that nothing jumps where a result happens to equal it.
        predicted: For each row and outcome, whether `completed` has put a prediction in `means`.
    """

    def __init__(
        self, space: Space, goals: Goals, results: Observations, known: Sequence[int] = ()
    ) -> None:
        self._space, self._goals, self.results, self.points = space, goals, results, results.points
        self.failures = goals.failures(results.exact_values, space, self.points)
        self.values = results.values.copy()
        for j in (j for j in known if j < goals.m):
            self.failures[:, j] &= np.isinf(self.values[:, j])
        self.failed = results.failed | self.failures.any(axis=1)
        for column, is_failure in zip(self.values.T, self.failures.T, strict=False):
            if (~is_failure & ~np.isnan(column)).any():
                column[is_failure] = np.nan
        for j, parts in goals.parts.items():  # The zeros of a dead run say nothing of the others.
            self.values[np.flatnonzero(np.isinf(results.values[:, j]))[:, None], parts] = np.nan
        status = np.where(self.failed, Status.FAILED, results.status)
        certain = np.where(undecided := goals.undecided(results), np.nan, self.values)
        recipes, self.counts = replace(results, values=certain, status=status).averaged(known)
        if undecided.any():  # One such replicate leaves its recipe's mean open too.
            columns = undecided.any(axis=0)
            marks = replace(recipes, values=np.where(columns, undecided, certain))
            undecided = columns & (marks.averaged(known)[0].values > 0)
            recipes = replace(recipes, values=np.where(undecided, np.nan, recipes.values))
        self.sides = np.where(np.isnan(recipes.values), 0, recipes.sides)
        self._is_undecided = undecided.any(axis=1)
        self.means, self._known = recipes.values, known
        self._breaks_on_average = ~goals.within(self.means)
        for j in (j for j, kind in goals.kinds.items() if kind is OutcomeKind.VERDICT):
            self._breaks_on_average |= self.means[:, j] % 1 > 0  # A replicate did not pass.
        self.refuted = self.failed | self._breaks_on_average | ~goals.within(certain)
        is_lacking = np.isnan(self.means) & ~undecided
        is_unconfirmed = is_lacking[:, list(goals.must_be_measured)].any(axis=1)
        self.is_cheap = ~space.is_real(self.points) | (is_unconfirmed & ~self.failed)
        self.usable = goals.admitted(recipes) & ~self.refuted & ~self.is_cheap
        self.recipes = space.under_given_conditions(self.points)
        conditions = self.points[:, space.conditions]
        self.is_carried_over = bool((np.abs(conditions - conditions[:1]) > 1e-9).any())
        self.predicted = np.zeros(self.values.shape, bool)
        self.costs = np.where(self.usable[:, None], goals.costs(self.means), np.nan)
        self._subsets: dict[tuple[bytes, int], Indices] = {}

    @cached_property
    def vouches(self) -> Flags:
        """The rows that show their recipe to work, as far as they were measured.

        A recipe that ran under several conditions is judged by its runs nearest to the given ones.
        """
        if not self.is_carried_over:
            return ~self.refuted
        recipes = design_numbers(self.recipes)
        distances = self._space.separation(self.points, self.recipes)
        least = np.full(len(recipes), np.inf)
        np.minimum.at(least, recipes, distances)
        is_nearest = distances <= least[recipes] + 1e-9
        is_broken = np.isin(recipes, recipes[is_nearest & self._breaks_on_average & ~self.failed])
        return np.asarray(is_nearest & ~is_broken & ~self.refuted)

    @property
    def has_blocks(self) -> bool:
        return len(np.setdiff1d(self.results.blocks, 0)) > 1

    def completed(
        self, predict: Callable[[int, Floats], Floats | None], replaced: Sequence[int] = ()
    ) -> "Evidence":
        """Return the evidence with predictions for what was not measured, so that it can count.

        That is an outcome that a result lacks, and the `replaced` ones; or all outcomes if it
        `is_carried_over`. From an outcome and points, `predict` gives raw values; or None, if it
        has no model.
        """
        goals, is_open = self._goals, self.results.in_scope & self.vouches & ~self.is_cheap
        is_open &= ~self._is_undecided
        wanted = np.isnan(self.means) & (is_open & ~self.usable)[:, None]
        wanted[:, slice(None) if self.is_carried_over else list(replaced)] = is_open[:, None]
        if not (wanted.any() or self.is_carried_over):
            return self
        done = copy(self)
        done.means, done.predicted = self.means.copy(), self.predicted.copy()
        is_moved = self._space.separation(self.points, self.recipes) > 1e-9
        for j, rows in enumerate(wanted.T):
            values = predict(j, self.recipes[rows]) if rows.any() else None
            if values is not None:
                done.means[rows, j], done.predicted[rows, j] = values, j not in self._known
            elif self.is_carried_over and j not in self._known:
                done.means[rows & is_moved, j] = np.nan
        done.usable = np.where(
            wanted.any(axis=1), goals.feasible(done.means), self.usable & is_open
        )
        done.costs = np.where(done.usable[:, None], goals.costs(done.means), np.nan)
        vars(done).pop("front", None)
        return done

    @property
    def placing(self) -> Flags:
        """The usable rows that place the reference point.

        A result whose known error is wider than all results together says nothing of its place.
        """
        m = self._goals.m
        values = np.where(np.isfinite(self.values[:, :m]), self.values[:, :m] / 2, np.nan)
        extents = np.fmax.reduce(values, initial=np.nan) - np.fmin.reduce(values, initial=np.nan)
        precise = self.usable & ~(self.results.errors[:, :m] / 2 > extents).any(axis=1)
        return np.asarray(precise if precise.any() else self.usable)

    def penalised(self) -> list[tuple[int, int]]:
        """Return each objective with a penalty among the results in scope, and its first row."""
        flags = self.failures & np.isfinite(self.results.values[:, : self._goals.m])
        flags &= self.results.in_scope[:, None]
        return [(j, int(flags[:, j].argmax())) for j in np.flatnonzero(flags.any(axis=0)).tolist()]

    def rows(self, outcome: int) -> Indices:
        """Return the rows that have this outcome."""
        return np.flatnonzero(~np.isnan(self.values[:, outcome]))

    @cached_property
    def front(self) -> Indices:
        """The rows that no other dominates, as measured."""
        rows = np.flatnonzero(np.isfinite(self.costs).all(axis=1))
        return rows[is_nondominated(self.costs[rows])]

    def informative(self, rows: Indices, most: int | None = None) -> Indices:
        """Choose at most `most` of the `rows` for a model of the whole space. It is a `Subset`."""
        most = most or settings().most_modelled
        if (key := (rows.tobytes(), most)) not in self._subsets:  # Outcomes mostly share them.
            chosen = informative(self.costs[rows], most)
            self._subsets[key] = with_every_design(self.points[rows], chosen)
        return self._subsets[key]

    def _data(
        self,
        rows: Indices,
        values: Floats,
        errors: Floats,
        good: tuple[float, float] | None,
        subset: Subset,
    ) -> TrainingData:
        return TrainingData(
            self._space,
            self.points[rows],
            values,
            errors,
            good,
            self._goals.m,
            lambda count, most: self.informative(rows[:count], most),
            lambda: subset(rows),
        )

    def reading_rows(self, outcome: int) -> list[Indices]:
        """Return the results that have a reading, for each proxy of an outcome."""
        readings = self.results.measurements[:, self._goals.proxies[outcome]]
        return [np.flatnonzero(np.isfinite(column)) for column in readings.T]

    def training_data(self, outcome: int, subset: Subset) -> TrainingData:
        """Return the results of one outcome, in the order of `rows(outcome)`."""
        rows, good = self.rows(outcome), self._goals.good_values(outcome)
        values = _made_finite(self.values[rows, outcome], good)
        data = self._data(rows, values, self.results.errors[rows, outcome], good, subset)
        data = replace(data, sides=self.results.sides[rows, outcome].astype(float))
        data = replace(data, blocks=self.results.blocks[rows]) if self.has_blocks else data
        if columns := self._goals.proxies.get(outcome):
            readings = self.results.measurements[:, columns]
            readings[np.isinf(readings)] = np.nan
            proxies = tuple(
                self.derived_data(own, column[own], subset)
                for own, column in zip(self.reading_rows(outcome), readings.T, strict=True)
            )
            data = replace(data, proxies=proxies, readings=readings[rows])
        if (kind := self._goals.kind(outcome)) is OutcomeKind.VERDICT:
            return replace(data, good=None, kind=kind)
        return data

    def derived_data(self, rows: Indices, values: Floats, subset: Subset) -> TrainingData:
        """Return `values` that were worked out for some `rows`, to be modelled without a warp."""
        return self._data(rows, values, np.full(len(rows), np.nan), None, subset)

    def failure_data(self, subset: Subset) -> TrainingData:
        """Return every run as 1 if it failed, and as 0 if it succeeded."""
        data = self.derived_data(np.arange(len(self.points)), self.failed.astype(float), subset)
        return replace(data, kind=OutcomeKind.VERDICT)
