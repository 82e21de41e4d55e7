"""What is wanted of the outcomes, and what is known of them beforehand."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._functions import infer_ref
from .._problem import Problem
from . import reference
from .warps import Warp, penalties, without_residue

# A best value is taken for a limit once so many results share it, and no other is shared as often.
_TIES = 3


@dataclass(frozen=True)
class Goals:
    """Matrices of values have a column for each objective, and then for each bounded outcome.

    NaN is a value that is missing; in `ref`, one that is to be inferred.

    Attributes:
        ideal: By objective, the best value that it can take. For a target it is a distance.
    """

    maximize: list[bool]
    target: list[float | None]
    ref: Floats
    lower: Floats
    upper: Floats
    ideal: dict[int, float] = field(default_factory=dict)

    @property
    def m(self) -> int:
        return len(self.maximize)

    @property
    def signs(self) -> Floats:
        """They turn a reference or an ideal value into a cost, and back."""
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def least_costs(self) -> Floats:
        signs = self.signs
        return np.array(
            [signs[j] * self.ideal[j] if j in self.ideal else -np.inf for j in range(self.m)]
        )

    def problem(self, points: Floats, ref: Floats, warps: Sequence[Warp] = ()) -> Problem:
        ideal, lines = [self.ideal.get(j) for j in range(self.m)], [warp.line for warp in warps]
        return Problem.read(
            points, ref, self.maximize, self.target, points.ndim, ideal, lines or None
        )

    def costs(self, values: Floats) -> Floats:
        """The objectives, turned so that less is better, and none better than its ideal."""
        costs = values[..., : self.m] * self.signs
        for axis, target in enumerate(self.target):
            if target is not None:
                costs[..., axis] = np.abs(costs[..., axis] - target)
        return np.asarray(np.maximum(costs, self.least_costs) if self.ideal else costs)

    def good_values(self, outcome: int) -> tuple[float, float]:
        """As `warps.candidates` takes them."""
        if (at := outcome - self.m) >= 0:
            ends = [end for end in (self.lower[at], self.upper[at]) if np.isfinite(end)]
            return min(ends, default=-np.inf), max(ends, default=np.inf)
        if (target := self.target[outcome]) is not None:
            return target - self.ideal.get(outcome, 0), target + self.ideal.get(outcome, 0)
        return (np.inf, np.inf) if self.maximize[outcome] else (-np.inf, -np.inf)

    def within(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows break no constraint, as far as they are known."""
        bounded = values[:, self.m :]
        return np.asarray(~((bounded < self.lower) | (bounded > self.upper)).any(axis=1))

    def feasible(self, values: Floats) -> NDArray[np.bool_]:
        """Which rows have every outcome, and meet the constraints."""
        return np.asarray(self.within(values) & ~np.isnan(values).any(axis=1))

    def failures(self, values: Floats) -> NDArray[np.bool_]:
        """Which objectives of each row stand for a failure: infinitely bad, or penalties."""
        costs = self.costs(values)
        return np.isposinf(costs) | np.column_stack([penalties(column) for column in costs.T])

    def _or_inferred(self, costs: Floats) -> Floats:
        return np.where(np.isnan(self.ref), costs * self.signs + 0.0, self.ref)

    def behind_all(self, values: Floats) -> Floats:
        """The reference point that judges: where none is given, the worst finite value plus a
        tenth of the range.
        """
        columns = [column[np.isfinite(column), None] for column in self.costs(values).T]
        return self._or_inferred(np.array([infer_ref(c)[0] if len(c) else np.nan for c in columns]))

    def reference(self, values: Floats, feasible: NDArray[np.bool_]) -> Floats:
        """The reference point that chooses. Without a `feasible` row, it lies behind all."""
        costs = self.costs(values)
        usable = np.isfinite(costs).all(axis=1) & ~self.failures(values).any(axis=1)
        if not (usable & feasible).any():
            return self.behind_all(values)
        return self._or_inferred(reference.reference(costs[usable & feasible]))

    def with_limits_seen(self, values: Floats, known: Container[int] = ()) -> Self:
        """With an ideal wherever results pile up on their best value, such as no impurity at all.

        Otherwise the search keeps trying to pass it. Merely coarse values tie elsewhere too.
        """
        ideal = dict(self.ideal)
        for j, column in enumerate(self.costs(values).T):
            if (
                j in ideal
                or j in known
                or self.target[j] is not None
                or len(own := without_residue(column[np.isfinite(column)])) <= _TIES
            ):
                continue
            best, size = own.min(), 1e-9 * (np.median(own) - own.min())
            ties = own <= best + size
            others = np.unique(own[own > best + size], return_counts=True)[1]
            is_coarse = len(others) < 2 * ties.sum() and len(others) < 0.7 * others.sum()
            if (
                ties.sum() >= _TIES
                and len(others) >= 3
                and not is_coarse
                and not best >= self.ref[j] * self.signs[j]
            ):
                ideal[j] = float(best * self.signs[j])
        return replace(self, ideal=ideal)
