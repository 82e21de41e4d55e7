"""What is wanted of the outcomes, and what is known of them beforehand."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._arrays import Flags, Floats
from .._scoring.functions import infer_ref
from .._scoring.problem import Problem
from .models.warps import Warp, without_residue
from .observations import Observations, OutcomeKind
from .penalties import penalties
from .preferences import Line, Preference, desirability
from .reference import infer_reference_point, plausible_reference_points
from .settings import settings
from .space.space import Space


@dataclass(frozen=True)
class Goals:
    """The objectives and the bounds on other outcomes.

    Matrices of values have a column for each objective, and then for each bounded outcome. NaN is a
    value that is missing; in `ref`, one that is to be inferred.

    Attributes:
        ideal: By objective, the best value that it can take. For a target it is a distance.
        unreported_bounds_hold: Whether a result that lacks a bounded outcome may join the front.
        preferences: By objective, as the user gave them.
        worst_costs: By objective, the greatest cost that the user's limits allow for.
        lines: By objective, the desirability that `scored` has worked out.
        kinds: By outcome, what its values are, if they are no plain numbers.
        limits: A row for each outcome, with the least and the greatest value that it can take.
        proxies: By outcome, the columns of `Observations.measurements` that tell of it.
        must_be_measured: The outcomes without which a result cannot join the front.
        parts: For each outcome that follows from others, the places of those that have a model.
    """

    maximize: list[bool]
    target: list[float | None]
    ref: Floats
    lower: Floats
    upper: Floats
    ideal: dict[int, float] = field(default_factory=dict)
    unreported_bounds_hold: bool = False
    preferences: dict[int, Preference] = field(default_factory=dict)
    worst_costs: dict[int, float] = field(default_factory=dict)
    lines: dict[int, Line] = field(default_factory=dict)
    kinds: dict[int, OutcomeKind] = field(default_factory=dict)
    limits: Floats | None = None
    proxies: dict[int, list[int]] = field(default_factory=dict)
    must_be_measured: tuple[int, ...] = ()
    parts: dict[int, list[int]] = field(default_factory=dict)

    @property
    def m(self) -> int:
        """The number of objectives."""
        return len(self.maximize)

    @property
    def signs(self) -> Floats:
        """The factors that turn a reference or an ideal value into a cost, and back."""
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def least_costs(self) -> Floats:
        """The ideal values as costs; −∞ where there is none."""
        signs = self.signs
        return np.array(
            [signs[j] * self.ideal[j] if j in self.ideal else -np.inf for j in range(self.m)]
        )

    def problem(self, points: Floats, ref: Floats, warps: Sequence[Warp] = ()) -> Problem:
        """Describe the front of raw `points` to the core."""
        ideal, lines = [self.ideal.get(j) for j in range(self.m)], [warp.line for warp in warps]
        scores = [self._raw_line(j) for j in range(self.m)] if self.lines else None
        return Problem.read(
            points, ref, self.maximize, self.target, points.ndim, ideal, lines or None, scores
        )

    def _raw_line(self, objective: int) -> tuple[Floats, Floats] | None:
        if (line := self.lines.get(objective)) is None or not self.maximize[objective]:
            return line
        return -line.costs[::-1], line.scores[::-1]

    def score(self, objective: int, costs: Floats) -> Floats:
        """Return how far some costs of an objective beat the reference, in the units that count."""
        lead = (self.ref[objective] * self.signs[objective] - costs).clip(0)
        if (line := self.lines.get(objective)) is None:
            return np.asarray(lead)
        with np.errstate(invalid="ignore"):
            return np.where(lead > 0, line(costs).clip(0), lead)

    def scores(self, values: Floats) -> Floats:
        """Return the `score` of each objective of each row: the sides of the row's box."""
        return np.column_stack([self.score(*column) for column in enumerate(self.costs(values).T)])

    def costs(self, values: Floats) -> Floats:
        """Return the objectives, turned so that less is better, and none better than its ideal."""
        costs = values[..., : self.m] * self.signs
        for axis, target in enumerate(self.target):
            if target is not None:
                costs[..., axis] = np.abs(costs[..., axis] - target)
        return np.asarray(np.maximum(costs, self.least_costs) if self.ideal else costs)

    def good_values(self, outcome: int) -> tuple[float, float]:
        """Return the range of an outcome's wanted values; both ends are infinite for a
        direction.
        """
        if (at := outcome - self.m) >= 0:
            ends = [end for end in (self.lower[at], self.upper[at]) if np.isfinite(end)]
            return min(ends, default=-np.inf), max(ends, default=np.inf)
        if (target := self.target[outcome]) is not None:
            return target - self.ideal.get(outcome, 0), target + self.ideal.get(outcome, 0)
        return (np.inf, np.inf) if self.maximize[outcome] else (-np.inf, -np.inf)

    def within(self, values: Floats) -> Flags:
        """Flag the rows that break no constraint, as far as their outcomes are known."""
        bounded = values[:, self.m :]
        return np.asarray(~((bounded < self.lower) | (bounded > self.upper)).any(axis=1))

    def feasible(self, values: Floats) -> Flags:
        """Flag the rows that have every outcome, and meet the constraints."""
        return np.asarray(self.within(values) & ~np.isnan(values).any(axis=1))

    def undecided(self, results: Observations) -> Flags:
        """Flag the bounds that guarantee nothing about a result.

        Those are `<5` of an objective to maximise, `>5` of one to minimise, any bound of one with a
        target, and a bound that leaves open whether a constraint holds.
        """
        flags = results.sides != 0
        for j in np.flatnonzero(flags.any(axis=0)).tolist():
            values, sides = results.values[:, j], results.sides[:, j]
            if j < self.m:
                flags[:, j] &= (sides == self.signs[j]) | (self.target[j] is not None)
                continue
            ends = np.sort([values, self.limits_of(j)[(sides > 0).astype(int)]], axis=0)
            lower, upper = self.lower[j - self.m], self.upper[j - self.m]
            flags[:, j] &= ~((lower <= ends[0]) & (ends[1] <= upper))
            flags[:, j] &= (ends[0] <= upper) & (lower <= ends[1])
        return np.asarray(flags)

    def admitted(self, results: Observations) -> Flags:
        """Flag the results that may join the front."""
        is_feasible = self.within if self.unreported_bounds_hold else self.feasible
        return is_feasible(results.values) & results.in_scope & ~results.failed

    def is_satisfied(self, outcome: int, values: Floats) -> bool:
        """Say whether an outcome in this row of `values` leaves nothing to be wished for."""
        if (bound := outcome - self.m) >= 0:
            return bool(self.lower[bound] <= values[outcome] <= self.upper[bound])
        best = max(self.least_costs[outcome], -np.inf if self.target[outcome] is None else 0)
        return bool(self.costs(values)[outcome] <= best)

    def failures(self, values: Floats, space: Space, points: Floats) -> Flags:
        """Flag the objectives that stand for a failure: infinitely bad values, and penalties.

        A value that the user has allowed for, by a limit or a reference value, is no penalty.
        """
        costs, flags = self.costs(values), np.zeros((len(values), self.m), bool)
        for j, column in enumerate(costs.T):
            allowed = np.fmax(self.worst_costs.get(j, -np.inf), self.ref[j] * self.signs[j])
            flags[:, j] = penalties(column, space, points) & (column > allowed)
        return np.isposinf(costs) | flags

    def with_zeros_of_curves(self, labels: Sequence[str]) -> Self:
        """Return the goals, with a reference value wherever a desirability falls to 0."""
        ref, signs = self.ref.copy(), self.signs
        for j, preference in self.preferences.items():
            if preference.curve is not None:
                ref[j] = signs[j] * np.fmin(signs[j] * ref[j], preference.curve.zero)
                best = max(self.least_costs[j], -np.inf if self.target[j] is None else 0)
                if signs[j] * ref[j] <= best:
                    raise ValueError(f"the desirability of {labels[j]} is 0 at its best value")
        return replace(self, ref=ref)

    def limits_of(self, outcome: int) -> Floats:
        return np.array([-np.inf, np.inf]) if self.limits is None else self.limits[outcome]

    def kind(self, outcome: int) -> OutcomeKind:
        return self.kinds.get(outcome, OutcomeKind.NUMBER)

    def _or_inferred(self, costs: Floats) -> Floats:
        return np.where(np.isnan(self.ref), costs * self.signs + 0.0, self.ref)

    def behind_all(self, values: Floats) -> Floats:
        """Return the reference point that judges a front.

        Where none is given, it is the worst finite value plus a tenth of the range.
        """
        columns = [column[np.isfinite(column), None] for column in self.costs(values).T]
        return self._or_inferred(np.array([infer_ref(c)[0] if len(c) else np.nan for c in columns]))

    def _usable_costs(self, values: Floats, feasible: Flags) -> Floats:
        costs = self.costs(values)
        return costs[feasible & np.isfinite(costs).all(axis=1)]

    def reference(self, values: Floats, feasible: Flags) -> Floats:
        """Return the likeliest reference point; `behind_all` if no row is `feasible`."""
        if not len(costs := self._usable_costs(values, feasible)):
            return self.behind_all(values)
        return self._or_inferred(infer_reference_point(costs))

    def scored(self, values: Floats, feasible: Flags, *, averaged: bool) -> Self:
        """Return the goals with a whole reference point, and the desirabilities up to it.

        If `averaged`, the coordinates of `ref` that are not given are taken to be uncertain.
        """
        costs, weights = self._usable_costs(values, feasible), np.ones(1)
        if averaged and len(costs) and self.m > 1 and np.isnan(self.ref).any():
            weights = np.array(settings().reference_weights)
            points = self._or_inferred(plausible_reference_points(costs))[weights > 0]
        else:
            points = np.nan_to_num(self.reference(values, feasible))[None]
        points, lines = points * self.signs, {}
        for j, best in enumerate(costs.min(axis=0, initial=np.inf).tolist()):
            preference = self.preferences.get(j, Preference())
            if preference.curve is not None and np.isnan(self.ref[j]):
                # The curve never reaches 0, so all results keep their score.
                points[:, j] = np.nan_to_num(self.behind_all(values)[j] * self.signs[j])
            if line := desirability(preference, best, points[:, j], weights[weights > 0]):
                lines[j] = line
        return replace(self, ref=points.max(axis=0) * self.signs + 0.0, lines=lines)

    def with_limits_seen(self, values: Floats, known: Container[int] = ()) -> Self:
        """Return the goals with an ideal wherever results pile up on their best value.

        That may be no impurity at all, which the search would otherwise keep trying to pass. Values
        that are merely coarse tie elsewhere too, and give no ideal.
        """
        ideal, needed = dict(self.ideal), settings().ties_at_limit
        for j, column in enumerate(self.costs(values).T):
            if j in ideal or j in known or self.target[j] is not None:
                continue
            costs, counts = np.unique(
                without_residue(column[np.isfinite(column)]), return_counts=True
            )
            if len(costs) < 4 or counts[0] < needed or costs[0] >= self.ref[j] * self.signs[j]:
                continue
            ties, others = counts[0], counts[1:]
            is_coarse = (
                len(others) < 2 * ties and len(others) < settings().coarse_share * others.sum()
            )
            if not is_coarse:
                ideal[j] = float(costs[0] * self.signs[j])
        return replace(self, ideal=ideal)
