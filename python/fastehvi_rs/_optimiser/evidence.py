"""The results as the models see them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._arrays import Floats, Indices
from .._scoring.functions import is_nondominated
from .goals import Goals
from .models.protocol import TrainingData
from .models.subsets import informative, with_every_design
from .observations import Observations
from .settings import settings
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
        failed: The rows that failed, by whatever name.
        usable: The rows that may join the front.
    """

    def __init__(self, space: Space, goals: Goals, results: Observations) -> None:
        self._space, self._goals, self.points = space, goals, results.points
        failures, self.values = goals.failures(results.values), results.values.copy()
        self.failed = results.failed | failures.any(axis=1)
        self.usable = goals.admitted(results) & ~self.failed
        for column, is_failure in zip(self.values.T, failures.T, strict=False):
            if (~is_failure & ~np.isnan(column)).any():
                column[is_failure] = np.nan
        self._costs = np.where(self.usable[:, None], goals.costs(self.values), np.nan)
        self._subsets: dict[tuple[bytes, int], Indices] = {}

    def rows(self, outcome: int) -> Indices:
        """Return the rows that have this outcome."""
        return np.flatnonzero(~np.isnan(self.values[:, outcome]))

    @cached_property
    def front(self) -> Indices:
        """The rows that no other dominates, as measured."""
        rows = np.flatnonzero(np.isfinite(self._costs).all(axis=1))
        return rows[is_nondominated(self._costs[rows])]

    def informative(self, rows: Indices, most: int | None = None) -> Indices:
        """Choose at most `most` of the `rows` for a model of the whole space. It is a `Subset`."""
        most = most or settings().most_modelled
        if (key := (rows.tobytes(), most)) not in self._subsets:  # Outcomes mostly share them.
            chosen = informative(self._costs[rows], most)
            self._subsets[key] = with_every_design(self.points[rows], chosen)
        return self._subsets[key]

    def _data(
        self, rows: Indices, values: Floats, good: tuple[float, float] | None, subset: Subset
    ) -> TrainingData:
        return TrainingData(
            self._space,
            self.points[rows],
            values,
            good,
            self._goals.m,
            lambda count, most: self.informative(rows[:count], most),
            lambda: subset(rows),
        )

    def training_data(self, outcome: int, subset: Subset) -> TrainingData:
        """Return the results of one outcome, in the order of `rows(outcome)`."""
        rows, good = self.rows(outcome), self._goals.good_values(outcome)
        return self._data(rows, _made_finite(self.values[rows, outcome], good), good, subset)

    def failure_data(self, subset: Subset) -> TrainingData:
        """Return every run as 1 if it failed, and as −1 if it succeeded."""
        rows = np.arange(len(self.points))
        return self._data(rows, np.where(self.failed, 1.0, -1.0), None, subset)
