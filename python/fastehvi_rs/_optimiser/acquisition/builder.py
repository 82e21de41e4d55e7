"""From fitted models and pending designs to an acquisition function.

Pools and ranges differ in what joins the front. A pool's row is measured once, and that measurement
is what counts: it is scored with its noise, against the measured front. Within ranges a design
could be repeated until it gets lucky, so the function behind the noise counts: it is scored against
fronts that are sampled from the models (noisy EHVI).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._arrays import Flags, Floats
from ..._scoring.affordable import front_like
from ..._scoring.functions import is_nondominated
from ..models.gp import GaussianProcessLearner
from ..models.protocol import Model, in_raw_units, moments
from ..models.subsets import evenly
from ..observations import Candidates
from ..optimiser import Optimiser
from ..settings import settings
from .feasibility import OutcomeConstraint
from .function import Acquisition, EnsembleImprovement, GaussianImprovement
from .neighbourhood import Neighbourhood


def _may_be_on_front(costs: Floats, spreads: Floats) -> Flags:
    """Flag the points that no other surely dominates. Ignoring the rest keeps a study quick."""
    lower_bounds, upper_bounds = costs - spreads, costs + spreads
    beaten = np.zeros(len(costs), bool)
    rivals = evenly(np.flatnonzero(is_nondominated(upper_bounds)), settings().most_sampled // 4)
    for upper_bound in upper_bounds[rivals]:
        beaten |= (upper_bound < lower_bounds).all(axis=1)
    return ~beaten


class AcquisitionBuilder:
    """Builds acquisition functions, and keeps what they share whichever designs are pending.

    With a `neighbourhood`, the optimiser's models are those of the results within it.
    """

    def __init__(self, optimiser: Optimiser, neighbourhood: Neighbourhood | None = None) -> None:
        self.optimiser, self._neighbourhood = optimiser, neighbourhood

    @cached_property
    def constraints(self) -> list[OutcomeConstraint]:
        """Those on modelled outcomes, and that of not failing."""
        optimiser, goals = self.optimiser, self.optimiser.goals
        constraints = []
        for outcome, ends in enumerate(np.c_[goals.lower, goals.upper], goals.m):
            if (model := optimiser.models[outcome]).is_learned:
                # A run that leaves the objectives unknown is as costly as a failed one.
                is_gate = optimiser.evidence.hides_objectives(outcome)
                exponent = settings().success_exponent if is_gate else 1.0
                lower, upper = model.warp.modelled(ends)
                constraints.append(OutcomeConstraint(model, lower, upper, exponent))
        if optimiser.evidence.failed.any():
            model = GaussianProcessLearner().fit(optimiser.evidence.failure_data(optimiser.subset))
            constraints.append(OutcomeConstraint(model, -np.inf, 0, settings().success_exponent))
        return constraints

    def measured_ehvi(self, pending: Candidates) -> Iterator[Acquisition]:
        """Yield the EHVI of a measurement over the measured front; then any fallback for it.

        Pending designs are taken to come out as predicted, which spreads a batch out. Ensembles are
        first scored by their draws, and then as Gaussians, in case no draw improves on the front.
        """
        optimiser, goals, models = self.optimiser, self.optimiser.goals, self.optimiser.models
        values, objectives = optimiser.evidence.means[optimiser.evidence.usable], models[: goals.m]
        if len(pending):
            expected = in_raw_units(models, moments(models, pending.points, pending.known)[0])
            values = np.vstack([values, expected[goals.feasible(expected)]])
            objectives = [model.with_fantasies(pending.points) for model in objectives]
        points = values[:, : goals.m]
        fronts = optimiser.fronts(points[None])
        if any(model.is_ensemble for model in objectives):
            front = front_like(fronts, optimiser.problem(points), optimiser.memory_limit)
            yield Acquisition(EnsembleImprovement(objectives, front), self.constraints)
        yield Acquisition(GaussianImprovement(objectives, fronts, noisy=True), self.constraints)

    @cached_property
    def _pessimistic_models(self) -> list[Model]:
        """The objectives' models. A target has no side that is worse, so it keeps its model."""
        goals = self.optimiser.goals
        directions = zip(self.optimiser.models, goals.maximize, goals.target, strict=False)
        return [
            model.pessimistic(upwards=not maximize) if target is None else model
            for model, maximize, target in directions
        ]

    def _distant_front(self, models: list[Model]) -> Floats:
        """Return the measured front outside the neighbourhood, less what may have been luck."""
        if (near := self._neighbourhood) is None:
            return np.empty((0, len(models)))
        evidence, goals = self.optimiser.evidence, self.optimiser.goals
        rows = evidence.front[near.distances[evidence.front] >= near.radius]
        columns = zip(models, evidence.means[evenly(rows, settings().most_distant)].T, strict=False)
        values = np.column_stack([model.warp.modelled(column) for model, column in columns])
        luck = settings().dominance_deviations * np.array([model.noise for model in models])
        low, high = (in_raw_units(models, values + side * luck) for side in (-1, 1))
        return np.where(goals.costs(low) > goals.costs(high), low, high)

    def sampled_improvement(
        self, models: list[Model], points: Floats, rng: np.random.Generator
    ) -> GaussianImprovement:
        """Return the improvement over `points`, whose outcomes are sampled if they are in doubt."""
        tuned, distant = settings(), self._distant_front(models)
        shape = (len(models), len(points))

        def given(normals: Floats) -> GaussianImprovement:
            drawn = [model.sampled(points, z) for model, z in zip(models, normals, strict=True)]
            samples = np.stack([model.warp.raw(values.T) for values, model in drawn], axis=-1)
            samples = np.hstack([samples, np.tile(distant, (len(samples), 1, 1))])
            fronts = self.optimiser.fronts(samples)
            return GaussianImprovement([model for _, model in drawn], fronts, noisy=False)

        def affordable_samples() -> int:
            if self.optimiser.has_estimated:
                return tuned.estimated_front_samples
            if len(models) <= 3:
                boxes = 2 * (len(points) + len(distant)) + 1
                return min(tuned.front_samples, tuned.most_boxes // boxes)
            # One sample tells a front's size. The prediction does not: it keeps near ties in order.
            probe = given(np.random.default_rng(0).standard_normal((*shape, 1))).fronts
            if not probe.exact:
                return tuned.estimated_front_samples
            return min(tuned.front_samples, tuned.most_boxes // probe.n_boxes)

        scales = np.array([model.scale for model in models])
        if (moments(models, points)[1] > tuned.negligible_noise * scales).any():
            with suppress(MemoryError):
                if (count := affordable_samples()) >= 2:
                    normals = rng.standard_normal((*shape, count // 2))
                    return given(np.concatenate([normals, -normals], axis=-1))
        return given(np.zeros((*shape, 1)))  # The prediction also serves if no two samples fit.

    @cached_property
    def _contenders_and_front(self) -> tuple[Floats, Floats]:
        """The measured points that may be on the front, and those that are predicted to be."""
        optimiser, models, tuned = self.optimiser, self._pessimistic_models, settings()
        rows = np.flatnonzero(optimiser.evidence.usable)
        rows = rows[optimiser.subset(rows)] if len(rows) else rows
        if (near := self._neighbourhood) is not None and len(rows):
            rows = rows[near.distances[rows] <= max(near.radius, near.distances[rows].min())]
        if not len(points := optimiser.evidence.recipes[rows]):
            return points, points
        # Predictions, not values: with noise, the best values are partly luck.
        means, stds = moments(models, points)
        low, middle, high = (
            in_raw_units(models, means + side * tuned.dominance_deviations * stds)
            for side in (-1, 0, 1)
        )
        costs = optimiser.goals.costs(middle)
        contenders = np.flatnonzero(_may_be_on_front(costs, high / 2 - low / 2))
        return points[evenly(contenders, tuned.most_sampled)], points[is_nondominated(costs)]

    def noisy_ehvi(self, pending: Floats, rng: np.random.Generator) -> tuple[Acquisition, Floats]:
        """Return the acquisition function, and points from which to start its search."""
        evidence = self.optimiser.evidence
        improvement, starts = None, evidence.points
        constraints, near = self.constraints, self._neighbourhood
        if near is not None:
            pending = pending[near.holds(pending)]
        # Results out of scope make no front, but show that the constraints can be met.
        if evidence.usable.any() or self.optimiser.goals.feasible(evidence.means).any():
            models, feasible = self._pessimistic_models, np.ones(len(pending), bool)
            for constraint in constraints if len(pending) else ():
                feasible &= constraint.is_expected(pending)
            if not feasible.all():  # These will not join the front, but will inform the models.
                models = [model.with_fantasies(pending[~feasible]) for model in models]
            contenders, front = self._contenders_and_front
            baseline = np.vstack([contenders, pending[feasible]])
            improvement = self.sampled_improvement(models, baseline, rng)
            starts = np.vstack([front if len(front) else starts, pending[feasible]])
        if len(pending):
            constraints = [replace(c, model=c.model.with_fantasies(pending)) for c in constraints]
        if near is not None:
            starts = np.vstack([starts[near.holds(starts)], near.centre])
        return Acquisition(improvement, constraints, near), starts

    def within_ranges(
        self, pending: Floats, rng: np.random.Generator
    ) -> Iterator[tuple[Acquisition, Floats]]:
        """Yield the best function that the models allow, then any fallback; each with its
        starts.
        """
        if all(model.is_smooth for model in self.optimiser.models):
            yield self.noisy_ehvi(pending, rng)
        else:
            for acquisition in self.measured_ehvi(Candidates(pending, pending[:, :0])):
                yield acquisition, self.optimiser.evidence.points
