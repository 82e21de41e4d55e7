"""The fitted state from which designs are scored: goals, evidence and a model of each outcome."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._arrays import Floats
from .._scoring.affordable import affordable_fronts, estimated_fronts
from .._scoring.problem import MEMORY_LIMIT, Problem
from .._scoring.sampled import SampledFronts
from .costs import Price
from .evidence import Evidence, Subset
from .goals import Goals
from .models.averaged import Averaged
from .models.gp import GaussianProcessLearner
from .models.informed import InformedLearner
from .models.protocol import Learner, Model, raw_moments
from .observations import Candidates, Observations
from .parallel import on_every_core
from .settings import settings
from .space.scatter import Scatter
from .space.space import Space


class Optimiser:
    """Fits a model to each outcome of the finished `observations`, when it is first needed.

    Args:
        learners: By outcome, how to get its model. The default is the Gaussian process.
        exact: Never estimate EHVI along rays.
        scatter: If given, each learned objective is its mean under these errors, in results too.

    Attributes:
        goals: As given, but with a whole reference point, desirabilities, and the limits that the
            results show.
        has_estimated: Whether a front was too large for exact EHVI.
        price: If given, designs are scored by their gain for each unit of cost.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        observations: Observations,
        *,
        learners: Mapping[int, Learner] | None = None,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = False,
        scatter: Scatter | None = None,
    ) -> None:
        results = observations.finished
        self.memory_limit, self._exact, self.has_estimated = memory_limit, exact, False
        self.learners = [
            (learners or {}).get(outcome, GaussianProcessLearner())
            for outcome in range(results.values.shape[1])
        ]
        for outcome in goals.proxies:
            self.learners[outcome] = InformedLearner(self.learners[outcome])
        known = [j for j, learner in enumerate(self.learners) if not learner.is_learned]
        self.space, self.evidence = space, Evidence(space, goals, results, known)
        self.subset: Subset = self.evidence.informative
        self._given_goals = goals
        self.price: Price | None = None
        self.scatter, averaged = scatter, [j for j in range(goals.m) if scatter and j not in known]
        shifted = [j for j, parts in goals.parts.items() if {*parts} & {*self.with_offsets}]
        replaced = [*self.with_offsets, *shifted, *averaged]
        self.evidence = self.evidence.completed(self._expected, replaced)
        scored = goals.scored(self.evidence.means, self.evidence.placing, averaged=True)
        exact_values = np.where(results.sides == 0, self.evidence.values, np.nan)
        limits = goals.with_limits_seen(exact_values[~self.evidence.is_cheap], known).ideal
        self.goals = replace(scored, ideal=limits)

    @property
    def with_offsets(self) -> list[int]:
        """The outcomes in which the blocks differ."""
        models = self.models if self.evidence.has_blocks else []
        return [j for j, model in enumerate(models) if model.block_spread]

    def _expected(self, outcome: int, points: Floats) -> Floats | None:
        """Return an outcome's predicted raw means; None if only a pool could list them."""
        if not ((model := self._informed_models[outcome]).is_learned or model.is_smooth):
            return None
        return raw_moments(model, points, self._given_goals.limits_of(outcome))[0]

    @cached_property
    def _informed_models(self) -> list[Model]:
        data = (self.evidence.training_data(j, self.subset) for j in range(len(self.models)))
        return [model.with_every_result(own) for model, own in zip(self.models, data, strict=True)]

    def as_read(self, outcome: int, designs: Candidates) -> Floats:
        """Return the points for an outcome's model, with any readings that the designs carry."""
        if designs.measurements is None or outcome not in self.goals.proxies:
            return designs.points
        readings = designs.measurements[:, self.goals.proxies[outcome]]
        return self.models[outcome].with_readings(designs.points, readings)

    def for_search(self) -> "Optimiser":
        """Return a copy with the same models, whose `has_estimated` is its own."""
        other = copy(self)
        other.models = self.models
        return other

    def priced(self, price: Price) -> "Optimiser":
        """Return a copy with the same models, that scores the gain for each unit of cost."""
        other = self.for_search()
        other.price = price
        return other

    def for_answers(self) -> "Optimiser":
        """Return a copy whose predictions count each design's own results, as a user expects.

        A search does without that, as it scores new designs.
        """
        other = copy(self)
        other.models = self._informed_models
        return other

    def with_plain_means(self) -> "Optimiser":
        """Return a copy whose objectives are their means under the scatter, with a target too."""
        other = copy(self)
        other.models = [
            replace(m, target=None) if isinstance(m, Averaged) else m for m in self.models
        ]
        return other

    def shown_goals(self) -> Goals:
        """Return the goals by which progress is measured: as given, with one reference point."""
        return self._given_goals.scored(self.evidence.means, self.evidence.placing, averaged=False)

    def conditioned_on(self, subset: Subset) -> "Optimiser":
        """Return a copy whose models are trained on `subset`."""
        other = copy(self)
        other.subset = subset
        for name in ("models", "_informed_models"):
            vars(other).pop(name, None)
        return other

    def aiming_at(self, goals: Goals) -> "Optimiser":
        """Return a copy with the same models, and the reference point and scores of `goals`."""
        other = copy(self)
        other.goals, other.models = replace(goals, ideal=self.goals.ideal), self.models
        return other

    @cached_property
    def models(self) -> list[Model]:
        models, goals = self._fitted(), self._given_goals
        for j, parts in goals.parts.items():
            limits = np.array([goals.limits_of(part) for part in parts])
            # An amount is drawn down to half of its least value, or a ratio would blow up.
            least = np.fmin.reduce(self.evidence.values[:, parts], initial=np.inf)
            is_amount = np.isfinite(least) & (least >= 0) & (limits[:, 0] <= 0)
            limits[is_amount, 0] = least[is_amount] / 2
            models[j] = models[j].with_parts([models[part] for part in parts], limits)
        for j, model in enumerate(models[: self._given_goals.m] if self.scatter else ()):
            if model.is_learned and self.scatter:
                models[j] = Averaged(model, model, self.scatter, goals.target[j])
        return models

    def _fitted(self) -> list[Model]:
        fits = [
            partial(learner.fit, self.evidence.training_data(outcome, self.subset))
            for outcome, learner in enumerate(self.learners)
        ]
        # A user's own model or formula may not expect to be called from another thread.
        is_ours = all(isinstance(learner, GaussianProcessLearner) for learner in self.learners)
        if is_ours and self.evidence.values.size >= settings().parallel_values:
            return on_every_core(fits)
        return [fit() for fit in fits]

    @cached_property
    def unvaried(self) -> list[int]:
        """The modelled outcomes that have had one value only, and not one that is good enough."""
        goals, evidence, outcomes = self._given_goals, self.evidence, []
        for outcome, learner in enumerate(self.learners):
            values = evidence.values[evidence.rows(outcome)]
            if (
                not (learner.is_learned and len(values))
                or (values[:, outcome] != values[0, outcome]).any()
            ):
                continue
            if not goals.is_satisfied(outcome, values[0]):
                outcomes.append(outcome)
        return outcomes

    def problem(self, points: Floats) -> Problem:
        """Describe the front of raw `points`, (n, m) or (samples, n, m), to the core."""
        warps = [model.warp for model in self.models[: self.goals.m]]
        return self.goals.problem(points, self.goals.ref, warps)

    def fronts(self, samples: Floats) -> SampledFronts:
        """Decompose sampled fronts, (samples, n, m), or estimate them if they are too large."""
        if self.has_estimated:  # Fronts only grow.
            return estimated_fronts(self.problem(samples))
        exact = self._exact or len(samples) > 1
        fronts = affordable_fronts(self.problem(samples), self.memory_limit, exact)
        self.has_estimated = not fronts.exact
        return fronts
