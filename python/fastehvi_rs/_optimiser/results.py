"""What has been measured, and a model of each outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._functions import is_nondominated
from .goals import Goals
from .gp import GaussianProcess, Hyperparameters
from .models import Custom, Model, Surrogate
from .space import Space
from .subsets import MOST_FITTED, MOST_MODELLED, informative, last_refit, with_every_design

# From some rows to the places, among them, of those that a process is given.
Subset: TypeAlias = Callable[[NDArray[np.intp]], NDArray[np.intp]]


@dataclass(frozen=True)
class Results:
    """`values` are NaN where missing, and may be infinite. Only `feasible` rows join the front."""

    points: Floats
    values: Floats
    failed: NDArray[np.bool_]
    feasible: NDArray[np.bool_]


@dataclass(frozen=True)
class Pool:
    """Points, with a column of `known` values for each outcome that is known beforehand."""

    points: Floats
    known: Floats

    def __getitem__(self, rows: slice | Sequence[int] | NDArray[np.intp]) -> "Pool":
        return Pool(self.points[rows], self.known[rows])


def _finite(column: Floats, landmarks: Sequence[float]) -> Floats:
    """With each infinity replaced by a value a little beyond the finite ones and `landmarks`."""
    finite = np.append(column, landmarks)
    finite = finite[np.isfinite(finite)] if np.isfinite(finite).any() else np.zeros(1)
    margin = 0.1 * (np.ptp(finite) or np.abs(finite).max() or 1.0)
    return np.asarray(np.clip(column, finite.min() - margin, finite.max() + margin))


class Evidence:
    """Results as the models see them. A penalty or an infinitely bad objective is a failure.

    Attributes:
        values: Without those.
        failed: The rows that failed, by whatever name.
        usable: The rows that join the front.
    """

    def __init__(self, space: Space, goals: Goals, results: Results) -> None:
        self._space, self._goals, self.points = space, goals, results.points
        failures, self.values = goals.failures(results.values), results.values.copy()
        self.failed = results.failed | failures.any(axis=1)
        self.usable = results.feasible & ~self.failed
        for column, own in zip(self.values.T, failures.T, strict=False):
            if (~own & ~np.isnan(column)).any():
                column[own] = np.nan
        self._costs = np.where(self.usable[:, None], goals.costs(self.values), np.nan)
        self._subsets: dict[tuple[bytes, int], NDArray[np.intp]] = {}

    def rows(self, outcome: int) -> NDArray[np.intp]:
        """Those that have this outcome."""
        return np.flatnonzero(~np.isnan(self.values[:, outcome]))

    def finite(self, outcome: int) -> Floats:
        """The outcome in those rows."""
        return _finite(self.values[self.rows(outcome), outcome], self._goals.good_values(outcome))

    @cached_property
    def front(self) -> NDArray[np.intp]:
        """The rows that no other dominates, as measured."""
        rows = np.flatnonzero(np.isfinite(self._costs).all(axis=1))
        return rows[is_nondominated(self._costs[rows])]

    def modelled(self, rows: NDArray[np.intp], most: int = MOST_MODELLED) -> NDArray[np.intp]:
        """A `Subset` for a process of the whole space."""
        if (key := (rows.tobytes(), most)) not in self._subsets:  # Outcomes mostly share them.
            chosen = informative(self._costs[rows], most)
            self._subsets[key] = with_every_design(self.points[rows], chosen)
        return self._subsets[key]

    def _process(
        self,
        rows: NDArray[np.intp],
        values: Floats,
        good: tuple[float, float] | None,
        subset: Subset,
    ) -> GaussianProcess:
        some = self.modelled(rows[: last_refit(values)], MOST_FITTED)
        fitted = Hyperparameters.fit(
            self._space.levels, self.points[rows[some]], values[some], good, self._goals.m
        )
        some = subset(rows)
        return GaussianProcess.of(fitted, self.points[rows[some]], values[some])

    def model(self, outcome: int, surrogate: Surrogate | None, subset: Subset) -> Model:
        rows, values = self.rows(outcome), self.finite(outcome)
        if surrogate is not None:
            return Custom.fit(surrogate, self._space.features, self.points[rows], values)
        return self._process(rows, values, self._goals.good_values(outcome), subset)

    def model_of_failure(self, subset: Subset) -> GaussianProcess:
        """Of 1 for a failure, and −1 for a success."""
        rows = np.arange(len(self.points))
        return self._process(rows, np.where(self.failed, 1.0, -1.0), None, subset)
