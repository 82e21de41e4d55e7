"""From fitted models and pending designs to an acquisition function.

Pools and ranges differ in what joins the front. A pool's row is measured once, and that measurement
is what counts: it is scored with its noise, against the measured front. Within ranges a design
could be repeated until it gets lucky, so the function behind the noise counts: it is scored against
fronts that are sampled from the models (noisy EHVI).
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property, partial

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
from .common_factor import common_factor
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
    """Builds acquisition functions, and keeps what they share whichever designs are pending."""

    def __init__(self, optimiser: Optimiser) -> None:
        self.optimiser = optimiser
        self._neighbourhood: Neighbourhood | None = None

    def within(self, neighbourhood: Neighbourhood) -> "AcquisitionBuilder":
        """Return a builder for a `neighbourhood`, whose models see the results nearest to it."""
        other = copy(self)
        if len(self.optimiser.evidence.points) > settings().neighbourhood_size:
            other = AcquisitionBuilder(self.optimiser.conditioned_on(neighbourhood.nearest))
        else:
            other.constraints = self.constraints
        other._neighbourhood, other._common = neighbourhood, self._common
        vars(other).pop("_contenders_and_front", None)
        return other

    @property
    def _objectives(self) -> list[Model]:
        return self.optimiser.models[: self.optimiser.goals.m]

    @cached_property
    def constraints(self) -> list[OutcomeConstraint]:
        """Those on modelled outcomes, and that of not failing."""
        optimiser, goals = self.optimiser, self.optimiser.goals
        constraints, exponent = [], settings().feasibility_exponent
        for outcome, ends in enumerate(np.c_[goals.lower, goals.upper], goals.m):
            if (model := optimiser.models[outcome]).is_learned and np.isfinite(ends).any():
                lower, upper = model.warp.modelled(ends)
                constraints.append(
                    OutcomeConstraint(model, lower, upper, exponent, outcome=outcome)
                )
        if optimiser.evidence.failed.any():
            model = GaussianProcessLearner().fit(optimiser.evidence.failure_data(optimiser.subset))
            constraints.append(OutcomeConstraint(model, -np.inf, 0.5, exponent))
        return constraints

    @cached_property
    def _common(self) -> OutcomeConstraint | None:
        return common_factor(self.optimiser)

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
        scored = partial(Acquisition, constraints=self.constraints, price=optimiser.price)
        if any(model.is_ensemble for model in objectives):
            front = front_like(fronts, optimiser.problem(points), optimiser.memory_limit)
            yield scored(EnsembleImprovement(objectives, front))
        yield scored(GaussianImprovement(objectives, fronts, noisy=True))

    def _distant_front(self, pending: Floats) -> Floats:
        """Return the front outside the neighbourhood, as raw values.

        That is the results, less what may have been luck, and the predictions at `pending`.
        """
        models = self._objectives
        if (near := self._neighbourhood) is None:
            return np.empty((0, len(models)))
        evidence, goals, most = (
            self.optimiser.evidence,
            self.optimiser.goals,
            settings().most_distant,
        )
        rows = evidence.front[near.distances[evidence.front] >= near.radius]
        columns = zip(models, evidence.means[evenly(rows, most)].T, strict=False)
        values = np.column_stack([model.warp.modelled(column) for model, column in columns])
        luck = settings().dominance_deviations * np.array([model.noise for model in models])
        low, high = (in_raw_units(models, values + side * luck) for side in (-1, 1))
        values = np.where(goals.costs(low) > goals.costs(high), low, high)
        if len(pending):
            values = np.vstack([values, in_raw_units(models, moments(models, pending)[0])])
            values = values[evenly(np.flatnonzero(is_nondominated(goals.costs(values))), most)]
        return values

    def _expected_feasible(self, points: Floats) -> Flags:
        flags = [constraint.is_expected(points) for constraint in self.constraints if len(points)]
        return np.asarray(np.all([np.ones(len(points), bool), *flags], axis=0))

    def sampled_improvement(
        self,
        models: list[Model],
        points: Floats,
        rng: np.random.Generator,
        distant: Floats | None = None,
    ) -> GaussianImprovement:
        """Return the improvement over `points`, whose outcomes are sampled if they are in doubt.

        `distant` holds the raw values of further points, which are taken as they are.
        """
        tuned, shape = settings(), (len(models), len(points))
        fixed = np.empty((0, len(models))) if distant is None else distant

        def given(normals: Floats) -> GaussianImprovement:
            drawn = [model.sampled(points, z) for model, z in zip(models, normals, strict=True)]
            samples = np.stack([model.warp.raw(values.T) for values, model in drawn], axis=-1)
            samples = np.hstack([samples, np.tile(fixed, (len(samples), 1, 1))])
            fronts = self.optimiser.fronts(samples)
            return GaussianImprovement([model for _, model in drawn], fronts, noisy=False)

        def affordable_samples() -> int:
            if self.optimiser.has_estimated:
                return tuned.estimated_front_samples
            if len(models) <= 3:
                boxes = 2 * (len(points) + len(fixed)) + 1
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
        optimiser, models, tuned = self.optimiser, self._objectives, settings()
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
        outside = pending[:0]
        if near is not None:
            is_inside = near.holds(pending)
            outside = pending[evenly(np.flatnonzero(~is_inside), settings().most_distant)]
            pending = pending[is_inside]
        # Results out of scope make no front, but show that the constraints can be met.
        if evidence.usable.any() or self.optimiser.goals.feasible(evidence.means).any():
            models, feasible = self._objectives, self._expected_feasible(pending)
            if not feasible.all():  # These will not join the front, but will inform the models.
                models = [model.with_fantasies(pending[~feasible]) for model in models]
                constraints = [bound.with_fantasies(pending[~feasible]) for bound in constraints]
            contenders, front = self._contenders_and_front
            baseline = np.vstack([contenders, pending[feasible]])
            distant = self._distant_front(outside[self._expected_feasible(outside)])
            improvement = self.sampled_improvement(models, baseline, rng, distant)
            starts = np.vstack([front if len(front) else starts, pending[feasible]])
        elif len(pending):  # With nothing to improve on, only this spreads a batch out.
            constraints = [bound.with_fantasies(pending) for bound in constraints]
        if near is not None:
            starts = np.vstack([starts[near.holds(starts)], near.centre])
        if improvement is not None and self._common is not None:
            constraints = [*constraints, self._common]
        return Acquisition(improvement, constraints, near, self.optimiser.price), starts

    def within_ranges(
        self, pending: Floats, rng: np.random.Generator
    ) -> Iterator[tuple[Acquisition, Floats]]:
        """Yield the best function that the models allow, then any fallback; each with its
        starts.
        """
        if all(model.is_smooth for model in self._objectives):
            yield self.noisy_ehvi(pending, rng)
        else:
            for acquisition in self.measured_ehvi(Candidates(pending, pending[:, :0])):
                yield acquisition, self.optimiser.evidence.points
