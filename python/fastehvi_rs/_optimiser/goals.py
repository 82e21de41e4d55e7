"""What is wanted of the outcomes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._functions import infer_ref, is_nondominated
from .._problem import Problem


@dataclass(frozen=True)
class Goals:
    """Matrices of values have a column for each objective, and then for each bounded outcome.

    NaN is a value that is missing; in `ref`, one that is to be inferred.
    """

    maximize: list[bool]
    target: list[float | None]
    ref: Floats
    lower: Floats
    upper: Floats

    @property
    def m(self) -> int:
        return len(self.maximize)

    def problem(self, points: Floats, ref: Floats) -> Problem:
        return Problem.read(points, ref, self.maximize, self.target, points.ndim)

    def costs(self, values: Floats) -> Floats:
        """The objectives, turned so that less is better."""
        costs = values[..., : self.m] * np.where(self.maximize, -1, 1)
        for axis, target in enumerate(self.target):
            if target is not None:
                costs[..., axis] = np.abs(costs[..., axis] - target)
        return np.asarray(costs)

    def within(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows break no constraint, as far as they are known."""
        bounded = values[:, self.m :]
        return np.asarray(~((bounded < self.lower) | (bounded > self.upper)).any(axis=1))

    def feasible(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows have every outcome, and meet the constraints."""
        return np.asarray(self.within(values) & ~np.isnan(values).any(axis=1))

    def _or_inferred(self, costs: Floats) -> Floats:
        return np.where(np.isnan(self.ref), costs * np.where(self.maximize, -1, 1) + 0.0, self.ref)

    def reference(self, values: Floats) -> Floats:
        """Where none is given, the worst finite value plus a tenth of the range."""
        columns = [column[np.isfinite(column), None] for column in self.costs(values).T]
        return self._or_inferred(np.array([infer_ref(c)[0] if len(c) else np.nan for c in columns]))

    def drawn_reference(self, values: Floats, rng: np.random.Generator) -> Floats:
        """At random: just behind the front, just behind all values, or a whole range behind them.

        The first refines the front but never extends it; the last spends every trial on its ends.
        """
        costs = self.costs(values)
        margin = infer_ref(costs) - costs.max(axis=0)
        behind_front = costs[is_nondominated(costs)].max(axis=0) + margin
        behind_all = costs.max(axis=0) + margin
        return self._or_inferred(rng.choice([behind_front, behind_all, behind_all + 10 * margin]))
