"""From results so far to the next design.

A pool and a space differ in what joins the front. A pool's row is measured once, and that
measurement is what counts: it is scored with its noise, against the measured front. In a space a
design could be repeated until it gets lucky, so the function behind the noise counts: it is scored
against fronts sampled from the models.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._affordable import affordable_fronts, estimated_fronts
from .._arrays import Floats
from .._functions import is_nondominated
from .._problem import MEMORY_LIMIT, Problem
from .._sampled import SampledFronts
from .acquisition import Acquisition, Bounded
from .goals import Goals
from .gp import GaussianProcess, Kernel
from .models import Custom, Model, Surrogate, moments
from .search import Ranking, in_space
from .space import Space

# Failures are modelled by a process on ±1, and scores are weighted by the probability of success to
# this power. A failure teaches nothing about the objectives, so a failing region keeps its promise
# while that of the others is used up; the plain probability cannot outweigh this.
_CAUTION = 8.0

# The most failures and successes that are modelled. Only a user's surrogate allows more results.
_MOST_OUTCOMES = 4000

# In a space, an objective far from all results is expected this share of the way from its mean to
# its worst value. The mean is that of designs chosen for being good, and would lure the search into
# every corner. On measured pools this gained nothing.
_PESSIMISM = 0.5

_SAMPLES, _ESTIMATED_SAMPLES = 16, 4

# Large fronts get fewer samples, so that all together have about this many boxes at most.
_BOXES = 200_000

# A result is not sampled if another dominates it with each moved this many deviations.
_DOUBT = 2.0

# A fit starts from the last one; every so many results it also starts afresh.
_COLD_START_EVERY = 5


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


def _finite(column: Floats, landmarks: Sequence[float]) -> Floats:
    """With each infinity replaced by a value a little beyond the finite ones and `landmarks`."""
    finite = np.append(column, landmarks)
    finite = finite[np.isfinite(finite)] if np.isfinite(finite).any() else np.zeros(1)
    margin = 0.1 * (np.ptp(finite) or np.abs(finite).max() or 1.0)
    return np.asarray(np.clip(column, finite.min() - margin, finite.max() + margin))


def _contenders(costs: Floats, stds: Floats) -> NDArray[np.bool_]:
    """Which points may be on the front. Leaving out the others keeps long studies quick."""
    hopes, fears = costs - _DOUBT * stds, costs + _DOUBT * stds
    beaten = np.zeros(len(costs), bool)
    for fear in fears[is_nondominated(fears)]:
        beaten |= (fear < hopes).all(axis=1)
    return ~beaten


class Optimiser:
    """Fits a model to each outcome that is not `known` beforehand, and then proposes designs.

    `earlier` has, for some outcomes, an earlier fit's `logs`; if `settled`, of these same results.
    Unless `exact`, a large front is estimated, and `has_estimated` is then set.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        results: Results,
        *,
        known: Sequence[int] = (),
        surrogate: Surrogate | None = None,
        earlier: Mapping[int, Floats] | None = None,
        settled: bool = False,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = False,
    ) -> None:
        self._space, self._goals, self._results = space, goals, results
        self._memory_limit, self._exact, self.has_estimated = memory_limit, exact, False
        self._kernel = kernel = Kernel(space.groups, len(space.numbers))
        self.models: list[Model | None] = []
        for outcome in range(results.values.shape[1]):
            x, y = self.data(outcome)
            if outcome in known:
                self.models.append(None)
            elif surrogate is not None:
                self.models.append(Custom.fit(surrogate, x, y))
            else:
                warm, cold = (earlier or {}).get(outcome), len(y) % _COLD_START_EVERY == 0
                self.models.append(
                    GaussianProcess.fit(x, y, kernel, warm, cold=cold, settled=settled)
                )
        self._failure: list[Bounded] | None = None

    def observed(self, outcome: int) -> Floats:
        column = self._results.values[:, outcome]
        return column[~np.isnan(column)]

    def data(self, outcome: int) -> tuple[Floats, Floats]:
        """The features and the `observed` values, made finite, that a model is fitted to."""
        goals, has = self._goals, ~np.isnan(self._results.values[:, outcome])
        if (at := outcome - goals.m) >= 0:
            marks = [goals.lower[at], goals.upper[at]]
        else:
            marks = [target for target in [goals.target[outcome]] if target is not None]
        return self._space.features(self._results.points[has]), _finite(
            self.observed(outcome), marks
        )

    def predict(self, designs: Pool) -> tuple[Floats, Floats]:
        """Of the next measurement, noise included; a column for each outcome."""
        step = max(1, (1 << 19) // (1 + len(self._space.groups)))
        pieces = [
            moments(
                self.models,
                self._space.features(designs.points[rows]),
                designs.known[rows],
                noisy=True,
            )
            for rows in (slice(at, at + step) for at in range(0, len(designs.points), step))
        ]
        mean, std = np.hstack([np.empty((2, 0, len(self.models))), *pieces])
        return mean, std

    def _pessimistic(self) -> list[GaussianProcess]:
        """The objectives' processes. A target has no side that is worse."""
        goals, processes = self._goals, list[GaussianProcess]()
        for gp, maximize, target in zip(self.models, goals.maximize, goals.target, strict=False):
            assert isinstance(gp, GaussianProcess)
            processes.append(gp.leaning(_PESSIMISM, not maximize) if target is None else gp)
        return processes

    def _constraints(self) -> list[Bounded]:
        results, goals = self._results, self._goals
        if self._failure is None:
            # An infinitely bad objective is a failure by another name.
            failed = results.failed | np.isposinf(goals.costs(results.values)).any(axis=1)
            self._failure, recent = [], slice(-_MOST_OUTCOMES, None)
            if failed.any():
                x, y = (
                    self._space.features(results.points[recent]),
                    np.where(failed[recent], 1.0, -1.0),
                )
                self._failure = [
                    Bounded(GaussianProcess.fit(x, y, self._kernel), -np.inf, 0, _CAUTION)
                ]
        bounds = zip(self.models[goals.m :], goals.lower, goals.upper, strict=True)
        return [
            Bounded(model, *ends) for model, *ends in bounds if model is not None
        ] + self._failure

    def _fronts(self, problem: Problem) -> SampledFronts:
        if self.has_estimated:  # Fronts only grow.
            return estimated_fronts(problem)
        exact = self._exact or len(problem.points) > 1
        fronts = affordable_fronts(problem, self._memory_limit, exact)
        self.has_estimated = not fronts.exact
        return fronts

    def _on_measurements(self, pending: Pool, ref: Floats) -> Acquisition:
        """Pending designs are taken to come out as predicted, which spreads a batch out."""
        goals, objectives = self._goals, self.models[: self._goals.m]
        values = self._results.values[self._results.feasible]
        if len(pending.points):
            x = self._space.features(pending.points)
            expected = moments(self.models, x, pending.known)[0]
            values = np.vstack([values, expected[goals.feasible(expected)]])
            objectives = [None if model is None else model.believing(x) for model in objectives]
        fronts = self._fronts(goals.problem(values[None, :, : goals.m], ref))
        return Acquisition(objectives, fronts, True, self._constraints())

    def on_samples(
        self,
        processes: list[GaussianProcess],
        measured: Floats,
        pending: Floats,
        goals: Goals,
        rng: np.random.Generator,
    ) -> Acquisition:
        """The improvement over the points with these features, whose outcomes are sampled."""
        means, stds = moments(processes, measured)
        features = np.vstack([measured[_contenders(self._goals.costs(means), stds)], pending])

        def given(normals: Floats) -> Acquisition:
            drawn = [gp.drawn(features, own) for gp, own in zip(processes, normals, strict=True)]
            samples = np.stack([values.T for values, _ in drawn], axis=-1)
            fronts = self._fronts(goals.problem(samples, goals.ref))
            return Acquisition([gp for _, gp in drawn], fronts, False, [])

        def affordable() -> int:
            # One sample tells a front's size. The prediction does not: it keeps near ties in order.
            probe = given(np.random.default_rng(0).standard_normal((*shape, 1))).fronts
            assert probe is not None
            return min(_SAMPLES, _BOXES // probe.n_boxes) if probe.exact else _ESTIMATED_SAMPLES

        shape = (len(processes), len(features))
        with suppress(MemoryError):
            count = _ESTIMATED_SAMPLES if self.has_estimated else affordable()
            if count >= 2:
                normals = rng.standard_normal((*shape, count // 2))
                return given(np.concatenate([normals, -normals], axis=-1))
        return given(np.zeros((*shape, 1)))  # The prediction serves if no two samples fit.

    def _on_function(self, pending: Floats, rng: np.random.Generator) -> tuple[Acquisition, Floats]:
        """Also the points to search near."""
        goals, results, constraints = self._goals, self._results, self._constraints()
        processes = self._pessimistic()
        x = self._space.features(pending)
        done = results.points[
            results.feasible & ~np.isposinf(goals.costs(results.values)).any(axis=1)
        ]
        acquisition, good = Acquisition([], None, False, []), results.points
        if len(done):
            holds = np.ones(len(pending), bool)
            for bounded in constraints:
                expected = bounded.model.predict(x)[0]
                holds &= (bounded.lower <= expected) & (expected <= bounded.upper)
            if not holds.all():  # These will not join the front, but they will inform the models.
                processes = [gp.believing(x[~holds]) for gp in processes]
            # Predictions, not values: with noise, the best values are partly luck.
            points = np.vstack([done, pending[holds]])
            means = moments(processes, self._space.features(points))[0]
            drawn = goals.drawn(means, results.values[results.feasible], rng)
            acquisition = self.on_samples(
                processes, self._space.features(done), x[holds], drawn, rng
            )
            good = points[is_nondominated(goals.costs(means))]
        if len(pending):
            constraints = [replace(each, model=each.model.believing(x)) for each in constraints]
        return replace(acquisition, constraints=constraints), good

    def next_in_space(self, pending: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        """A point, and its score."""
        results = self._results
        if any(isinstance(model, Custom) for model in self.models):  # It cannot be sampled.
            ref, good = self._goals.reference(results.values), results.points
            acquisition = self._on_measurements(Pool(pending, pending[:, :0]), np.nan_to_num(ref))
        else:
            acquisition, good = self._on_function(pending, rng)
        point = in_space(acquisition, self._space, good, np.vstack([results.points, pending]), rng)
        return point, float(acquisition(self._space.features(point[None]))[0])

    def ranking(self, pool: Pool) -> Ranking:
        """For `next_in_pool`, as long as rows are only added to the pending ones."""
        return Ranking(len(pool.points), len(self._space.groups) + len(self.models))

    def next_in_pool(
        self,
        pool: Pool,
        allowed: NDArray[np.bool_],
        pending: Sequence[int],
        ref: Floats,
        ranking: Ranking,
    ) -> tuple[int, float]:
        """One of the `allowed` rows, and its score. They meet the constraints that are known."""
        waiting = Pool(pool.points[list(pending)], pool.known[list(pending)])
        acquisition, features = (
            self._on_measurements(waiting, np.nan_to_num(ref)),
            self._space.features,
        )
        return ranking.best(
            lambda rows: acquisition(features(pool.points[rows]), pool.known[rows]), allowed
        )
