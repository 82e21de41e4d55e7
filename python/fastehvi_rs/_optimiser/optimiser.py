"""From results so far to the next design.

A pool and a space differ in what joins the front. A pool's row is measured once, and that
measurement is what counts: it is scored with its noise, against the measured front. In a space a
design could be repeated until it gets lucky, so the function behind the noise counts: it is scored
against fronts sampled from the models.
"""

from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._affordable import affordable_fronts, estimated_fronts
from .._arrays import Floats
from .._front import Front
from .._functions import is_nondominated
from .._problem import MEMORY_LIMIT, Problem
from .._sampled import SampledFronts
from .acquisition import Acquisition, Bounded
from .goals import Goals
from .gp import GaussianProcess
from .models import Calculated, Custom, Model, Process, Surrogate, in_raw_units, moments
from .neighbourhood import Neighbourhood
from .results import Evidence, Pool, Results, Subset
from .space import Space
from .subsets import evenly
from .warps import Warp

# Failures are modelled by a process on ±1, and scores are weighted by the probability of success to
# this power. A failure teaches nothing about the objectives, so a failing region keeps its promise
# while that of the others is used up; the plain probability cannot outweigh this.
_CAUTION = 8.0

# In a space, an objective far from all results is expected this share of the way from its mean to
# its worst value. The mean is that of designs chosen for being good, and would lure the search into
# every corner. On measured pools this gained nothing.
_PESSIMISM = 0.9

_SAMPLES, _ESTIMATED_SAMPLES = 16, 4

# Large fronts get fewer samples, so that all together have about this many boxes at most.
_BOXES = 50_000

# Results are not sampled while their deviations stay below this share of the outcome's own.
_NIL_NOISE = 0.02

# A result is not sampled if another dominates it with each moved this many deviations.
_DOUBT = 2.0
_MOST_SAMPLED = 400

# A neighbourhood's designs compete with so many points of the front outside it.
_MOST_DISTANT = 100


def _contenders(costs: Floats, spreads: Floats) -> NDArray[np.bool_]:
    """Which points may be on the front. Leaving out the others keeps long studies quick."""
    hopes, fears = costs - spreads, costs + spreads
    beaten = np.zeros(len(costs), bool)
    for fear in fears[evenly(np.flatnonzero(is_nondominated(fears)), _MOST_SAMPLED // 4)]:
        beaten |= (fear < hopes).all(axis=1)
    return ~beaten


class Optimiser:
    """Fits a model to each outcome that is not `known` beforehand, and scores designs by them.

    A known outcome has a formula, or else None: a pool gives its values.
    Unless `exact`, a large front is estimated, and `has_estimated` is then set.

    Attributes:
        goals: With a whole reference point, and the limits that the results show.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        results: Results,
        *,
        known: Mapping[int, Calculated | None] | None = None,
        surrogate: Surrogate | None = None,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = False,
    ) -> None:
        self.space, self.evidence = space, Evidence(space, goals, results)
        self._memory_limit, self._exact, self.has_estimated = memory_limit, exact, False
        self.known, self.surrogate = known or {}, surrogate
        self._subset: Subset = self.evidence.modelled
        self._near: Neighbourhood | None = None
        self.given_goals = goals
        goals = goals.with_limits_seen(self.evidence.values, self.known)
        self.goals = replace(
            goals, ref=np.nan_to_num(self.given_goals.reference(results.values, results.feasible))
        )

    def seeing(self, subset: Subset, near: Neighbourhood | None = None) -> "Optimiser":
        """The same with processes of other results, which may hold only `near` a centre."""
        other = copy(self)
        for name, member in vars(Optimiser).items():
            if isinstance(member, cached_property):  # Each follows from the subset.
                vars(other).pop(name, None)
        other._subset, other._near = subset, near
        return other

    @cached_property
    def models(self) -> list[Model | None]:
        return [
            self.known[outcome]
            if outcome in self.known
            else self.evidence.model(outcome, self.surrogate, self._subset)
            for outcome in range(self.evidence.values.shape[1])
        ]

    @property
    def warps(self) -> list[Warp]:
        return [Warp() if model is None else model.warp for model in self.models]

    @cached_property
    def constraints(self) -> list[Bounded]:
        """Those on modelled outcomes, and that of not failing."""
        goals, evidence = self.goals, self.evidence
        bounds = zip(self.models[goals.m :], np.c_[goals.lower, goals.upper], strict=True)
        found = [
            Bounded(model, *model.warp.modelled(ends))
            for model, ends in bounds
            if isinstance(model, GaussianProcess | Custom)
        ]
        if evidence.failed.any():
            found.append(Bounded(evidence.model_of_failure(self._subset), -np.inf, 0, _CAUTION))
        return found

    @cached_property
    def _pessimistic(self) -> list[Process]:
        """The objectives' processes. A target has no side that is worse."""
        goals, processes = self.goals, list[Process]()
        for gp, maximize, target in zip(self.models, goals.maximize, goals.target, strict=False):
            assert isinstance(gp, Process)
            if isinstance(gp, GaussianProcess) and target is None:
                gp = gp.with_prior_mean(_PESSIMISM, not maximize)
            processes.append(gp)
        return processes

    def _problem(self, samples: Floats) -> Problem:
        return self.goals.problem(samples, self.goals.ref, self.warps[: self.goals.m])

    def _fronts(self, samples: Floats) -> SampledFronts:
        if self.has_estimated:  # Fronts only grow.
            return estimated_fronts(self._problem(samples))
        exact = self._exact or len(samples) > 1
        fronts = affordable_fronts(self._problem(samples), self._memory_limit, exact)
        self.has_estimated = not fronts.exact
        return fronts

    def on_measurements(self, pending: Pool, *, by_draws: bool = True) -> Acquisition:
        """Pending designs are taken to come out as predicted, which spreads a batch out.

        Unless `by_draws`, an ensemble counts as a Gaussian.
        """
        goals, objectives = self.goals, self.models[: self.goals.m]
        values = self.evidence.values[self.evidence.usable]
        if len(x := pending.points):
            expected = in_raw_units(self.models, moments(self.models, x, pending.known)[0])
            values = np.vstack([values, expected[goals.feasible(expected)]])
            objectives = [None if model is None else model.believing(x) for model in objectives]
        points = values[:, : goals.m]
        fronts: SampledFronts | Front = self._fronts(points[None])
        if by_draws and any(isinstance(own, Custom) and own.is_ensemble for own in objectives):
            fronts = Front._quietly(self._problem(points), fronts._way, self._memory_limit)
        return Acquisition(objectives, fronts, True, self.constraints)

    def _distant(self, processes: list[Process]) -> Floats:
        """The measured front outside the neighbourhood, less what may have been luck."""
        if self._near is None:
            return np.empty((0, len(processes)))
        rows = self.evidence.front
        rows = evenly(rows[self._near.distances[rows] >= self._near.radius], _MOST_DISTANT)
        columns = zip(processes, self.evidence.values[rows].T, strict=False)
        values = np.column_stack([gp.warp.modelled(column) for gp, column in columns])
        luck = _DOUBT * np.array(
            [gp.noise if isinstance(gp, GaussianProcess) else 0 for gp in processes]
        )
        low, high = (in_raw_units(processes, values + side * luck) for side in (-1, 1))
        return np.where(self.goals.costs(low) > self.goals.costs(high), low, high)

    def on_samples(
        self, processes: list[Process], measured: Floats, pending: Floats, rng: np.random.Generator
    ) -> Acquisition:
        """The improvement over these points, whose outcomes are sampled where they are in doubt."""
        points, distant = np.vstack([measured, pending]), self._distant(processes)

        def given(normals: Floats) -> Acquisition:
            drawn = [gp.drawn(points, own) for gp, own in zip(processes, normals, strict=True)]
            samples = np.stack([gp.warp.raw(values.T) for values, gp in drawn], axis=-1)
            samples = np.hstack([samples, np.tile(distant, (len(samples), 1, 1))])
            return Acquisition([gp for _, gp in drawn], self._fronts(samples), False, [])

        def affordable() -> int:
            if len(processes) <= 3:
                return min(_SAMPLES, _BOXES // (2 * (len(points) + len(distant)) + 1))
            # One sample tells a front's size. The prediction does not: it keeps near ties in order.
            probe = given(np.random.default_rng(0).standard_normal((*shape, 1))).fronts
            assert probe is not None
            return min(_SAMPLES, _BOXES // probe.n_boxes) if probe.exact else _ESTIMATED_SAMPLES

        shape, scales = (len(processes), len(points)), [gp.scale for gp in processes]
        if (moments(processes, points)[1] > _NIL_NOISE * np.array(scales)).any():
            with suppress(MemoryError):
                count = _ESTIMATED_SAMPLES if self.has_estimated else affordable()
                if count >= 2:
                    normals = rng.standard_normal((*shape, count // 2))
                    return given(np.concatenate([normals, -normals], axis=-1))
        return given(np.zeros((*shape, 1)))  # The prediction also serves if no two samples fit.

    @cached_property
    def _leaders(self) -> tuple[Floats, Floats]:
        """The measured points that may be on the front, and those that are predicted to be."""
        evidence, processes = self.evidence, self._pessimistic
        rows = np.flatnonzero(evidence.usable)
        rows = rows[self._subset(rows)]
        if (near := self._near) is not None:
            rows = rows[near.distances[rows] <= max(near.radius, near.distances[rows].min())]
        points = evidence.points[rows]
        # Predictions, not values: with noise, the best values are partly luck.
        means, stds = moments(processes, points)
        low, middle, high = (
            in_raw_units(processes, means + side * _DOUBT * stds) for side in (-1, 0, 1)
        )
        costs = self.goals.costs(middle)
        contenders = evenly(np.flatnonzero(_contenders(costs, high / 2 - low / 2)), _MOST_SAMPLED)
        return points[contenders], points[is_nondominated(costs)]

    def on_function(self, pending: Floats, rng: np.random.Generator) -> tuple[Acquisition, Floats]:
        """Also the points to search near."""
        acquisition, good = Acquisition([], None, False, []), self.evidence.points
        constraints, near = self.constraints, self._near
        if near is not None:
            pending = pending[near.holds(pending)]
        if self.evidence.usable.any():
            processes, holds = self._pessimistic, np.ones(len(pending), bool)
            for bounded in constraints if len(pending) else ():
                holds &= bounded.is_expected(pending)
            if not holds.all():  # These will not join the front, but they will inform the models.
                processes = [gp.believing(pending[~holds]) for gp in processes]
            contenders, front = self._leaders
            acquisition = self.on_samples(processes, contenders, pending[holds], rng)
            good = np.vstack([front, pending[holds]])
        if len(pending):
            constraints = [
                replace(each, model=each.model.believing(pending)) for each in constraints
            ]
        if near is not None:
            good = np.vstack([good[near.holds(good)], near.centre])
        return replace(acquisition, constraints=constraints, near=near), good
