"""Objectives, constraints and reference values, by name."""

from collections.abc import Iterable, Mapping, Sized
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats, reals
from .._functions import is_nondominated
from .._optimiser import Goals
from .._problem import MEMORY_LIMIT, Way
from ._features import column_of, floats, refuse

Names: TypeAlias = str | Iterable[str]
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]
# A value, or a window within which all values are as good.
Targets: TypeAlias = Mapping[str, float | tuple[float, float]]

_LARGEST_PLAN = 64 << 20
_RAYS = Way("rays", 8192)


def listed(names: Names) -> list[str]:
    return list([names] if isinstance(names, str) else names)


def number(label: str, value: ArrayLike) -> float:
    array = reals(label, value)
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{label} must be a finite number, got {value!r}")
    return float(array)


def interval(
    name: str, ends: tuple[float | None, float | None], argument: str = "constraints"
) -> tuple[float, float]:
    label = f"{argument}[{name!r}]"
    if isinstance(ends, str) or not isinstance(ends, Sized) or len(ends) != 2:
        raise ValueError(f"{label} must be (lower, upper), with None for no bound; got {ends!r}")
    lower, upper = ends
    low = -np.inf if lower is None or lower == -np.inf else number(label, lower)
    return low, np.inf if upper is None or upper == np.inf else number(label, upper)


def _window(name: str, given: float | tuple[float, float]) -> tuple[float, float]:
    """Its centre, and how far it reaches to either side."""
    label = f"target[{name!r}]"
    if not isinstance(given, tuple | list) or len(given) != 2:
        return number(label, given), 0.0
    low, high = (number(label, end) for end in given)
    if low > high:
        raise ValueError(f"the target of {name!r} is empty: it runs from {low:g} down to {high:g}")
    return low / 2 + high / 2, high / 2 - low / 2


class Outcomes:
    """Matrices of values have a column for each of `names`; the objectives come first.

    Attributes:
        limits: For each outcome, the least and the greatest value that it can take.
    """

    def __init__(
        self,
        minimize: list[str],
        maximize: list[str],
        targets: Targets,
        constraints: Bounds,
        ref: Mapping[str, float] | None,
        limits: Bounds,
    ) -> None:
        windows = {name: _window(name, given) for name, given in targets.items()}
        target = {name: centre for name, (centre, _) in windows.items()}
        self.objectives, self._maximize = [*minimize, *maximize, *target], maximize
        if not self.objectives:
            raise ValueError("give at least one objective: minimize, maximize or target")
        for name in self.objectives:
            if self.objectives.count(name) > 1:
                raise ValueError(f"{name!r} is given as an objective more than once")

        self.ref = {name: number(f"ref[{name!r}]", at) for name, at in (ref or {}).items()}
        for name, value in self.ref.items():
            if name not in self.objectives:
                raise ValueError(f"ref names {name!r}, which is not one of {self.objectives}")
            if name in target and value <= 0:
                raise ValueError(f"ref of {name!r} is a distance from its target; make it positive")

        self.bounds = {name: interval(name, ends) for name, ends in constraints.items()}
        for name, (low, high) in self.bounds.items():
            if name in self.objectives:
                # Its probability is not independent of the improvement, and ref does it exactly.
                raise ValueError(f"{name!r} is an objective; set its threshold with ref instead")
            if not low < high:
                raise ValueError(f"the bounds on {name!r} leave no room: {low:g} to {high:g}")
        self.names = [*self.objectives, *self.bounds]
        lower, upper = np.reshape([*self.bounds.values()], (-1, 2)).T
        self.goals = Goals(
            [name in maximize for name in self.objectives],
            [target.get(name) for name in self.objectives],
            np.array([self.ref.get(name, np.nan) for name in self.objectives]),
            lower,
            upper,
            self._ideals(limits, windows),
        )

    def _ideals(
        self, limits: Bounds, windows: Mapping[str, tuple[float, float]]
    ) -> dict[int, float]:
        if strangers := [name for name in limits if name not in self.names]:
            raise ValueError(f"limits names {strangers[0]!r}, which is not one of {self.names}")
        self.limits = np.array(
            [interval(name, limits.get(name, (None, None)), "limits") for name in self.names]
        )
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

    def infinities(self, name: str) -> list[float]:
        """Those that an outcome may have: any but an infinitely good objective."""
        if name in self.bounds or self.goals.target[self.names.index(name)] is not None:
            return [np.inf, -np.inf]
        return [-np.inf if self.goals.maximize[self.names.index(name)] else np.inf]

    def values_in(self, table: pd.DataFrame, optional: Iterable[str] = ()) -> Floats:
        """The outcomes of a table, with NaN for those that are missing."""
        values, absent = np.full((len(table), len(self.names)), np.nan), set(optional) - {*table}
        for own, name in zip(values.T, self.names, strict=True):
            if name not in absent:
                own[:] = floats(column := column_of(table, name))
                fine = (np.abs(own) <= 1e300) | np.isin(own, self.infinities(name))
                advice = "give a number that is finite or infinitely bad, or NaN for none"
                refuse(column, column.notna().to_numpy() & ~fine, advice)
        return values

    def is_large(self, values: Floats, ref: Floats) -> bool:
        """Whether the exact hypervolume, after each row, would take long."""
        points = values[self.goals.feasible(values), : self.goals.m]
        try:
            if self.goals.m > 5:
                self.goals.problem(points, ref).decomposed(Way(), _LARGEST_PLAN)
        except MemoryError:
            return True
        return False

    def hypervolume(self, values: Floats, ref: Floats, estimate: bool) -> float:
        """Of the feasible rows."""
        problem = self.goals.problem(values[self.goals.feasible(values), : self.goals.m], ref)
        return (
            problem.decomposed(_RAYS, MEMORY_LIMIT).hypervolume()
            if estimate
            else problem.hypervolume()
        )

    def on_front(self, values: Floats, ref: Floats) -> NDArray[np.bool_]:
        """Which rows are feasible, beat `ref`, and are not dominated."""
        costs = self.goals.costs(values)
        marks = self.goals.feasible(values) & (costs < ref * self.goals.signs).all(axis=1)
        distinct, places = np.unique(costs[marks], axis=0, return_inverse=True)
        marks[marks] = is_nondominated(distinct)[places.ravel()]
        return np.asarray(marks)

    def progress(self, values: Floats, ref: Floats, estimate: bool) -> Floats:
        """The hypervolume after each row."""
        volumes, kept = np.zeros(len(values)), values[:0]
        for i in np.flatnonzero(self.goals.feasible(values)):
            rows = np.vstack([kept, values[i]])
            if (marks := is_nondominated(self.goals.costs(rows)))[-1]:
                kept = rows[marks]
                volumes[i] = self.hypervolume(kept, ref, estimate)
        return np.maximum.accumulate(volumes)

    def doubts(self, values: Floats) -> list[str]:
        """Bounds, targets and references so far from all the values that a unit may be wrong."""
        doubts = []
        for axis, (name, column) in enumerate(zip(self.names, values.T, strict=True)):
            target = self.goals.target[axis] if axis < self.goals.m else None
            marks = [("bound", end) for end in self.bounds.get(name, ())] + [("target", target)]
            if target is None:
                marks.append(("reference value", self.ref.get(name)))
            if len(column := column[np.isfinite(column)]) < 2 or not column.any():
                continue
            low, high = column.min(), column.max()
            reach = 5 * max(high - low, 0.2 * max(abs(low), abs(high)))
            doubts += [
                f"the {kind} {mark:g} for {name!r} is far from every value, which run from "
                f"{low:g} to {high:g}; check the units"
                for kind, mark in marks
                if mark and np.isfinite(mark) and not low - reach <= mark <= high + reach
            ]
        return doubts
