"""What is wanted of the outcomes: objectives, constraints and reference values."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats, reals
from .._front import Front
from .._functions import infer_ref, log_feasibility
from .._problem import Problem
from ._names import unknown

Names: TypeAlias = str | Iterable[str]
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _number(label: str, value: float) -> float:
    array = reals(label, value)
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{label} must be a finite number, got {value!r}")
    return float(array)


class Goals:
    """Matrices of values have a column for each of `outcomes`; the objectives come first."""

    def __init__(
        self,
        minimize: Names,
        maximize: Names,
        target: Mapping[str, float] | None,
        constraints: Bounds | None,
        ref: Mapping[str, float] | None,
    ) -> None:
        minimize, maximize = listed(minimize), listed(maximize)
        target = {name: _number(f"target[{name!r}]", at) for name, at in (target or {}).items()}
        self.objectives = [*minimize, *maximize, *target]
        if not self.objectives:
            raise ValueError("give at least one objective: minimize, maximize or target")
        for name in self.objectives:
            if self.objectives.count(name) > 1:
                raise ValueError(f"{name!r} is given as an objective more than once")
        self.maximize = [name in maximize for name in self.objectives]
        self.target = [target.get(name) for name in self.objectives]

        self.ref = {name: _number(f"ref[{name!r}]", at) for name, at in (ref or {}).items()}
        for name, value in self.ref.items():
            if name not in self.objectives:
                raise ValueError(f"ref names {name!r}, which is not one of {self.objectives}")
            if name in target and value <= 0:
                raise ValueError(f"ref of {name!r} is a distance from its target; make it positive")

        self.bounds: dict[str, tuple[float, float]] = {}
        for name, (lower, upper) in (constraints or {}).items():
            label = f"constraints[{name!r}]"
            low = -np.inf if lower in (None, -np.inf) else _number(label, lower)
            high = np.inf if upper in (None, np.inf) else _number(label, upper)
            if name in self.objectives:
                # Its probability is not independent of the improvement, and ref does it exactly.
                raise ValueError(f"{name!r} is an objective; set its threshold with ref instead")
            if not low < high:
                raise ValueError(f"the bounds on {name!r} leave no room: {low:g} to {high:g}")
            self.bounds[name] = (low, high)
        self.outcomes = [*self.objectives, *self.bounds]
        self._lower, self._upper = np.reshape([*self.bounds.values()], (-1, 2)).T

    def values_in(self, table: pd.DataFrame) -> Floats:
        """The outcomes of a table, with NaN for those that are missing."""
        values = np.empty((len(table), len(self.outcomes)))
        for column, name in zip(values.T, self.outcomes, strict=True):
            if name not in table.columns:
                raise unknown(name, table.columns)
            numbers = pd.to_numeric(table[name], errors="coerce")
            column[:] = numbers.to_numpy(na_value=np.nan, dtype=float)
            bad = table[name].notna().to_numpy() & ~(np.abs(column) <= 1e300)
            if bad.any():
                label, cell = table.index[bad][0], table[name][bad].iloc[0]
                raise ValueError(
                    f"{name!r} of row {label} is {cell!r}; give a finite number, or NaN for none"
                )
        return values

    def feasible(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows have every outcome, and meet the constraints."""
        bounded = values[:, len(self.objectives) :]
        within = ((self._lower <= bounded) & (bounded <= self._upper)).all(axis=1)
        return np.asarray(within & ~np.isnan(values).any(axis=1))

    def reference(self, values: Floats) -> Floats:
        """The user's values, else the worst known value plus a tenth of the range."""
        ref = np.full(len(self.objectives), np.nan)
        for axis, name in enumerate(self.objectives):
            known = values[~np.isnan(values[:, axis]), axis, None]
            if name in self.ref:
                ref[axis] = self.ref[name]
            elif len(known):
                maximize, target = self.maximize[axis], [self.target[axis]]
                ref[axis] = infer_ref(known, maximize=maximize, target=target)[0]
        return ref

    def _problem(self, values: Floats, ref: Floats) -> Problem:
        points = values[self.feasible(values), : len(self.objectives)]
        return Problem.read(points, ref, self.maximize, self.target)

    def front(self, values: Floats, ref: Floats) -> Front:
        """Of the feasible rows."""
        return Front._quietly(self._problem(values, ref))

    def hypervolume(self, values: Floats, ref: Floats) -> float:
        """Of the feasible rows, which may be too many for a `Front`."""
        return self._problem(values, ref).hypervolume()

    def score(self, front: Front, mean: Floats, std: Floats) -> Floats:
        """Log EHVI plus the log-probability of meeting the constraints."""
        m = len(self.objectives)
        gain: Floats = front.log_ehvi(mean[:, :m], std[:, :m])
        return gain + log_feasibility(mean[:, m:], std[:, m:], self._lower, self._upper)

    def on_front(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows are on the front, under the reference point that `values` give."""
        marks = self.feasible(values)
        if marks.any():
            kept = {tuple(row) for row in self.front(values, self.reference(values)).points}
            marks &= [tuple(row[: len(self.objectives)]) in kept for row in values]
        return marks
