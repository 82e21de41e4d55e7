"""Objectives, constraints and reference values, by name."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Flags, Floats
from .._optimiser import Goals, Line, OutcomeKind, Preference, checked_curve
from .._scoring.functions import is_nondominated
from .._scoring.problem import MEMORY_LIMIT, Way
from .._spec import CampaignSpec
from .._text import BOUND_SUFFIX, side_of, with_error, with_side
from .._verdicts import is_bounded_like_a_verdict, verdict_value
from .columns import column_of, floats, refuse
from .notices import DoubtfulUnit

# What stands before a value, by its side.
SIGNS = ("", ">", "<")

_LARGEST_PLAN = 64 << 20
_RAYS = Way("rays", 8192)
_UNBOUNDED = (-np.inf, np.inf)


def _window(name: str, low: float, high: float) -> tuple[float, float]:
    """Return a target's centre, and how far it reaches to either side."""
    if low > high:
        raise ValueError(f"the target of {name!r} is empty: it runs from {low:g} down to {high:g}")
    return low / 2 + high / 2, high / 2 - low / 2


def _part(column: pd.Series, side: int) -> pd.Series:
    """Return the values (0) or the errors (1) of a column that may have cells such as `83 ± 4`."""
    if column.dtype.kind in "fiub":
        return column
    cells = (
        with_error(with_side(c)[0]) if isinstance(c, str) else (c, "")
        for c in column.astype(object)
    )
    parts = [cell[side] if side == 0 else cell[side] or None for cell in cells]
    return pd.Series(parts, column.index, dtype=object)


def _deviations(column: pd.Series, texts: pd.Series) -> Floats:
    """Read the errors that were taken from a column as `texts`."""
    numbers = floats(texts)
    is_bad = texts.notna().to_numpy() & ~((numbers >= 0) & (numbers <= 1e300))
    refuse(column, is_bad, "an error must be a number of 0 or more")
    return numbers


def _verdict(cell: object, word: str) -> float:
    if pd.isna(cell) or (not isinstance(cell, str) and cell in (0, 1)):
        return np.nan if pd.isna(cell) else float(cell == 1)
    return np.nan if (value := verdict_value(str(cell), word)) is None else value


def _curve(name: str, spec: CampaignSpec) -> Line | None:
    """Return an objective's desirability as a function of its cost, once it is checked."""
    if name not in spec.desirability:
        return None
    points = np.array(spec.desirability[name])
    return checked_curve(repr(name), points, name in spec.maximize, name in spec.target)


class Outcomes:
    """All outcomes of a campaign. Matrices have a column for each of `names`, objectives first.

    Attributes:
        bounds: On the outcomes that are no objectives. A formula that is only shown has open ones.
        limits: For each outcome, the least and the greatest value that it can take.
        verdicts: For each outcome that passes or fails, the word with which it is compared.
        goals: As given. They decide what is on the front.
        search_goals: The same, with a reference value wherever a desirability falls to 0.
    """

    def __init__(
        self,
        spec: CampaignSpec,
        bounds: Mapping[str, tuple[float, float]],
        verdicts: Mapping[str, str],
        shown: Iterable[str] = (),
    ) -> None:
        """Gather them. The `shown` ones are outcomes too, though nothing is wanted of them."""
        self.verdicts, self._noise = verdicts, spec.noise
        windows = {name: _window(name, *ends) for name, ends in spec.target.items()}
        target = {name: centre for name, (centre, _) in windows.items()}
        self.objectives, self._maximize = spec.objectives, spec.maximize
        for name in self.objectives:
            if self.objectives.count(name) > 1:
                raise ValueError(f"{name!r} is given as an objective more than once")

        self.ref = spec.ref
        for name, value in self.ref.items():
            if name not in self.objectives:
                raise ValueError(f"ref names {name!r}, which is not one of {self.objectives}")
            if name in target and value <= 0:
                raise ValueError(f"ref of {name!r} is a distance from its target; make it positive")

        shown = [
            name for name in [*spec.formula, *shown] if name not in [*self.objectives, *bounds]
        ]
        self.bounds = {**bounds, **dict.fromkeys(shown, _UNBOUNDED)}
        for name, (low, high) in self.bounds.items():
            if name in self.objectives:
                # Its probability is not independent of the improvement, and ref does it exactly.
                raise ValueError(f"{name!r} is an objective; set its threshold with ref instead")
            if not low < high:
                raise ValueError(f"the bounds on {name!r} leave no room: {low:g} to {high:g}")
        self.names = [*self.objectives, *self.bounds]
        lower, upper = np.reshape([*self.bounds.values()], (-1, 2)).T
        self.goals = Goals(
            [name in spec.maximize for name in self.objectives],
            [target.get(name) for name in self.objectives],
            np.array([self.ref.get(name, np.nan) for name in self.objectives]),
            lower,
            upper,
            self._ideals(spec.limits, windows),
            preferences=self._preferences(spec),
            worst_costs=self._worst_costs(target),
            limits=self.limits,
        )
        self.search_goals = self.goals.with_zeros_of_curves([*map(repr, self.objectives)])

    def _worst_costs(self, target: Mapping[str, float]) -> dict[int, float]:
        """Return the greatest cost of each objective that has a limit on its bad side."""
        costs = {}
        for j, (name, ends) in enumerate(zip(self.objectives, self.limits, strict=False)):
            ends = np.abs(ends - target[name]) if name in target else ends
            costs[j] = float(-ends[0] if name in self._maximize else ends.max())
        return {j: cost for j, cost in costs.items() if np.isfinite(cost)}

    def _preferences(self, spec: CampaignSpec) -> dict[int, Preference]:
        for key, given in [("importance", spec.importance), ("desirability", spec.desirability)]:
            if strangers := [name for name in given if name not in self.objectives]:
                raise ValueError(
                    f"{key} names {strangers[0]!r}, which is not one of {self.objectives}"
                )
        return {
            j: Preference(spec.importance.get(name, 1.0), _curve(name, spec))
            for j, name in enumerate(self.objectives)
            if name in spec.importance or name in spec.desirability
        }

    def _ideals(
        self, limits: Mapping[str, tuple[float, float]], windows: Mapping[str, tuple[float, float]]
    ) -> dict[int, float]:
        if strangers := [name for name in limits if name not in self.names]:
            raise ValueError(f"limits names {strangers[0]!r}, which is not one of {self.names}")
        self.limits = np.array([limits.get(name, _UNBOUNDED) for name in self.names], float)
        ideals = {}
        for j, (name, (low, high)) in enumerate(zip(self.names, self.limits.tolist(), strict=True)):
            centre, reach = windows.get(name, (low, np.inf))
            wanted = self.bounds.get(
                name, (centre - reach, centre + reach) if name in windows else (low, high)
            )
            if not low < high:
                raise ValueError(f"the limits of {name!r} leave no room: {low:g} to {high:g}")
            if wanted[0] > high or wanted[1] < low:
                raise ValueError(
                    f"what is asked of {name!r} lies outside its limits, {low:g} to {high:g}"
                )
            sign = -1 if name in self._maximize else 1
            best = reach or np.inf if name in windows else high if sign < 0 else low
            if name in self.objectives and np.isfinite(best):
                ideals[j] = best
                if sign * (self.ref.get(name, sign * np.inf) - best) <= 0:
                    what = "half the width of its window" if name in windows else "its limit"
                    raise ValueError(f"ref of {name!r} must be worse than {what}, {best:g}")
        return ideals

    def kinds(self, values: Floats) -> dict[int, OutcomeKind]:
        """Return the kind of each outcome that is no plain number. `values` are the results."""
        return {
            j: OutcomeKind.VERDICT
            for j, name in enumerate(self.names)
            if name in self.verdicts
            or (name in self.bounds and is_bounded_like_a_verdict(*self.bounds[name], values[:, j]))
        }

    def word_for_one(self, outcome: int) -> str:
        """Return what the value 1 of an outcome that passes or fails stands for."""
        word = self.verdicts.get(self.names[outcome], "yes")
        return "yes" if verdict_value(word, word) == 0 else word

    def limits_up_to(self, objective: int, value: float) -> tuple[float, float]:
        """Return limits for an objective that allow for this bad value."""
        if (target := self.goals.target[objective]) is not None:
            return target - abs(value - target), target + abs(value - target)
        low, high = self.limits[objective]
        return (value, high) if self.goals.maximize[objective] else (low, value)

    def infinities(self, name: str) -> list[float]:
        """Return those that an outcome may have: any but an infinitely good objective."""
        if name in self.bounds or self.goals.target[self.names.index(name)] is not None:
            return [np.inf, -np.inf]
        return [-np.inf if self.goals.maximize[self.names.index(name)] else np.inf]

    def values_in(self, table: pd.DataFrame, optional: Iterable[str] = ()) -> Floats:
        """Return the outcomes of a table, with NaN for those that are missing."""
        values, absent = np.full((len(table), len(self.names)), np.nan), set(optional) - {*table}
        for numbers, name in zip(values.T, self.names, strict=True):
            if name not in absent:
                column = column_of(table, name)
                if name in self.verdicts:
                    numbers[:] = [_verdict(cell, self.verdicts[name]) for cell in column]
                    fine, advice = ~np.isnan(numbers), "give yes or no, or NaN for neither"
                else:
                    numbers[:] = floats(_part(column, 0))
                    fine = (np.abs(numbers) <= 1e300) | np.isin(numbers, self.infinities(name))
                    advice = "give a number that is finite or infinitely bad, or NaN for none"
                refuse(column, column.notna().to_numpy() & ~fine, advice)
        return values

    def beside(self, features: pd.DataFrame, values: Floats) -> pd.DataFrame:
        """Return a table of features, followed by those outcomes that are no features."""
        columns = zip(self.names, values.T.copy(), strict=True)
        outcomes = {name: column for name, column in columns if name not in features}
        return pd.concat([features, pd.DataFrame(outcomes, index=features.index)], axis=1)

    def bound_columns(self, sides: NDArray[np.int8]) -> dict[str, NDArray[np.str_]]:
        """Return a column `<outcome>_bound` of the signs, for each outcome that has a bound."""
        columns = zip(self.names, sides.T, strict=True)
        return {f"{name}{BOUND_SUFFIX}": np.array(SIGNS)[own] for name, own in columns if own.any()}

    def errors_in(self, table: pd.DataFrame) -> Floats:
        """Return the deviations of a table's outcomes: from cells such as `83 ± 4`, else by
        `noise`.

        They are NaN where neither says anything.
        """
        errors = np.full((len(table), len(self.names)), np.nan)
        for deviations, name in zip(errors.T, self.names, strict=True):
            if name not in table or name in self.verdicts or table[name].isna().all():
                continue
            noise = self._noise.get(name, np.nan)
            if not isinstance(noise, str):
                deviations[:] = noise
            for column in [column_of(table, noise)] if isinstance(noise, str) else []:
                deviations[:] = _deviations(column, column)
            if table[name].dtype.kind not in "fiub":
                stated = _deviations(table[name], _part(table[name], 1))
                deviations[:] = np.where(np.isnan(stated), deviations, stated)
        return errors

    def sides_in(self, table: pd.DataFrame) -> Floats:
        """Return 1 for each of a table's outcomes such as `>1000`, −1 for `<5`, and else 0.

        The sign may also stand in a column of its own, as `bound_columns` has it.
        """
        sides = np.zeros((len(table), len(self.names)))
        for column, name in zip(sides.T, self.names, strict=True):
            if name in table and name not in self.verdicts and table[name].dtype.kind not in "fiub":
                column[:] = [with_side(c)[1] if isinstance(c, str) else 0 for c in table[name]]
            if name in table and (own := f"{name}{BOUND_SUFFIX}") in table:
                signs = np.array([side_of(cell) for cell in table[own]])
                column[:] = np.where((column == 0) & table[name].notna(), signs, column)
        return sides

    def is_large(self, values: Floats, ref: Floats) -> bool:
        """Say whether the exact hypervolume, after each row, would take long."""
        points = values[self.goals.feasible(values), : self.goals.m]
        try:
            if self.goals.m > 5:
                self.goals.problem(points, ref).decomposed(Way(), _LARGEST_PLAN)
        except MemoryError:
            return True
        return False

    def hypervolume(self, values: Floats, goals: Goals, estimate: bool) -> float:
        """Return the hypervolume of the feasible rows, under goals that have been `scored`."""
        problem = goals.problem(values[goals.feasible(values), : goals.m], goals.ref)
        return (
            problem.decomposed(_RAYS, MEMORY_LIMIT).hypervolume()
            if estimate
            else problem.hypervolume()
        )

    def on_front(self, values: Floats, ref: Floats) -> Flags:
        """Flag the rows that are feasible, beat `ref`, and are not dominated."""
        costs = self.goals.costs(values)
        marks = self.goals.feasible(values) & (costs < ref * self.goals.signs).all(axis=1)
        distinct, places = np.unique(costs[marks], axis=0, return_inverse=True)
        marks[marks] = is_nondominated(distinct)[places.ravel()]
        return np.asarray(marks)

    def progress(self, values: Floats, goals: Goals, estimate: bool) -> Floats:
        """Return the hypervolume after each row."""
        volumes, kept = np.zeros(len(values)), values[:0]
        for i in np.flatnonzero(self.goals.feasible(values)):
            rows = np.vstack([kept, values[i]])
            if (marks := is_nondominated(self.goals.costs(rows)))[-1]:
                kept = rows[marks]
                volumes[i] = self.hypervolume(kept, goals, estimate)
        return np.maximum.accumulate(volumes)

    def doubtful_units(self, values: Floats) -> Iterator[DoubtfulUnit]:
        """Yield the bounds, targets and references that are so far off that a unit may be wrong."""
        for axis, (name, column) in enumerate(zip(self.names, values.T, strict=True)):
            target = self.goals.target[axis] if axis < self.goals.m else None
            marks = [("bound", end) for end in self.bounds.get(name, ())] + [("target", target)]
            if target is None:
                marks.append(("reference value", self.ref.get(name)))
                if (preference := self.goals.preferences.get(axis)) and preference.curve:
                    middle = float(np.median(preference.curve.costs) * self.goals.signs[axis])
                    marks.append(("desirability at", middle))
            for kind, mark in marks:
                yield from DoubtfulUnit.if_far(kind, mark, name, column)
