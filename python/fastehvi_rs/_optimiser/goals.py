"""What is wanted of the outcomes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._functions import infer_ref, is_nondominated
from .._problem import Problem

# From so many objectives on, a best value that so many results share is taken for a bound, such as
# no impurity at all, in this share of the choices. The others may still find that it is none.
_MANY, _TIES, _TRUST = 7, 3, 0.75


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

    def drawn(self, expected: Floats, measured: Floats, rng: np.random.Generator) -> Self:
        """The goals of one choice, with a whole reference point.

        It lies just behind the front, just behind all values, or a whole range behind them. The
        first refines the front but never extends it; the last spends every trial on its ends.
        """
        costs = self.costs(expected)
        margin = infer_ref(costs) - costs.max(axis=0)
        behind_front = costs[is_nondominated(costs)].max(axis=0) + margin
        behind_all = costs.max(axis=0) + margin
        ref = self._or_inferred(rng.choice([behind_front, behind_all, behind_all + 10 * margin]))
        if self.m < _MANY or rng.random() > _TRUST:
            return replace(self, ref=ref)
        return self._at_bounds(measured, ref, margin, rng.choice([6, 8, 11]))

    def _at_bounds(self, measured: Floats, ref: Floats, margin: Floats, reach: int) -> Self:
        """With each bound as a target, and the reference point `reach` margins from it.

        The chances of passing each bound would multiply, until they outweigh all that lies between
        the results. And nearly every result is on the front, the bad ones too, so the reference
        point comes nearer. A margin is a tenth of the range.
        """
        maximize, target, ref = list(self.maximize), list(self.target), ref.copy()
        for j, column in enumerate(self.costs(measured).T):
            best = column.min()
            if not np.isnan(self.ref[j]) or target[j] is not None or not np.isfinite(best):
                continue
            if np.count_nonzero(column <= best + 1e-8 * margin[j]) >= _TIES:
                target[j] = float(-best if maximize[j] else best)
                maximize[j], ref[j] = False, reach * margin[j]
        return replace(self, maximize=maximize, target=target, ref=ref)
