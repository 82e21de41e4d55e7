"""What a cheap measurement is worth, given that a costly one may follow.

A cheap result never joins the front. It pays by sparing the real test where it comes out badly. So
a step is judged by the best plan that starts with it: go on to the real test only after its most
promising results, and divide the expected gain by the expected cost. That is the Gittins index of
a search in two stages. For the real test itself, it is EHVI over the cost.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Flags, Floats
from ..._scoring.functions import log_feasibility
from ..models.protocol import Model, moments
from ..observations import Candidates
from ..settings import settings
from .builder import AcquisitionBuilder
from .function import GaussianImprovement

_DRAWS = 128


@cache
def _normals(dimension: int) -> tuple[Floats, Floats]:
    """Return weighted draws of a standard normal. They are spread wide, as the tails decide."""
    rng, spread = np.random.default_rng(0), 1 + 0.8 / dimension
    strata = np.array([rng.permutation(_DRAWS) for _ in range(dimension)]).T
    draws = spread * scipy.special.ndtri((strata + 0.5) / _DRAWS)
    weights = np.exp((draws**2).sum(axis=1) * (spread**-2 - 1) / 2)
    return draws, weights / weights.sum()


class Belief(NamedTuple):
    """The coming real measurements of some samples, with a column for each of the `outcomes`."""

    mean: Floats
    std: Floats


class FollowUpPlan(NamedTuple):
    """A cheap step, and the real test after its most promising results.

    Attributes:
        log_return: The log of the share of the sample's gain that it earns for each unit of cost.
        later_cost: What it is expected to spend on the real test, in a later round.
    """

    log_return: float
    later_cost: float


@dataclass(frozen=True)
class Screening:
    """Scores steps towards a real result, beside some pending designs.

    Attributes:
        outcomes: The places of the objectives, and then of the constraints that have a model.
        models: One for each of those.
        bounds: The lower and the upper bounds of those constraints, in modelled units.
    """

    builder: AcquisitionBuilder
    improvement: GaussianImprovement
    outcomes: list[int]
    models: list[Model]
    bounds: Floats

    @classmethod
    def beside(cls, builder: AcquisitionBuilder, pending: Candidates) -> "Screening":
        *_, acquisition = builder.measured_ehvi(pending)
        improvement = acquisition.improvement
        assert isinstance(improvement, GaussianImprovement)
        bounded = {c.outcome: c for c in builder.constraints if c.outcome is not None}
        outcomes = [*range(len(improvement.models)), *bounded]
        models = [*improvement.models, *(c.model for c in bounded.values())]
        bounds = np.reshape([(c.lower, c.upper) for c in bounded.values()], (-1, 2)).T
        return cls(builder, improvement, outcomes, models, bounds)

    def belief(self, samples: Candidates) -> Belief:
        """Return what is expected of some samples. What they have measured is certain."""
        mean, std = moments(self.models, samples.points, samples.known, noisy=True)
        assert samples.measurements is not None
        for k, (model, column) in enumerate(
            zip(self.models, samples.measurements.T[self.outcomes], strict=True)
        ):
            if model.is_learned and (rows := ~np.isnan(column)).any():
                mean[rows, k], std[rows, k] = (
                    model.warp.modelled(column[rows].clip(-1e290, 1e290)),
                    0,
                )
        return Belief(mean, std)

    def _log_gains(self, mean: Floats, std: Floats) -> Floats:
        m = len(self.improvement.models)
        gains = self.improvement.fronts.log_ehvi(mean[:, None, :m], std[:, None, :m])
        return np.asarray(gains + log_feasibility(mean[:, m:], std[:, m:], *self.bounds))

    def log_gains(self, samples: Candidates, belief: Belief) -> Floats:
        """Return what a real result of each sample is expected to add to the hypervolume."""
        gains = self._log_gains(*belief)
        for success in (c for c in self.builder.constraints if c.outcome is None):
            gains += success(samples.points)
        return gains

    def best_plan(self, belief: Belief, resolved: Floats, cost: float, rest: float) -> FollowUpPlan:
        """Return the best way to go on with one sample after a cheap step of this `cost`.

        Args:
            resolved: For each outcome, the deviation by which the step would move its mean.
            rest: What the real result would cost after the step.
        """
        (mean, std), resolved = belief, np.minimum(resolved, belief.std[0])
        if not len(moved := np.flatnonzero(resolved > 0)):
            return FollowUpPlan(float(-np.log(cost + rest)), rest)
        normals, weights = _normals(len(moved))
        means = np.repeat(mean, _DRAWS, axis=0)
        means[:, moved] += normals * resolved[moved]
        shares = np.divide(resolved, std, out=np.zeros_like(std), where=std > 0)
        logs = self._log_gains(means, np.repeat(std * np.sqrt(1 - shares**2), _DRAWS, axis=0))
        if not np.isfinite(logs.max()):
            return FollowUpPlan(float(-np.log(cost + rest)), rest)
        order = np.argsort(-logs, kind="stable")
        gains = np.cumsum((weights * np.exp(logs - logs.max()))[order])
        chances = np.cumsum(weights[order])
        # The charge is less only as far as the step screens, so a useless one never pays.
        costs = cost * (chances + settings().screening_charge * (1 - chances)) + rest * chances
        best = np.argmax(returns := gains / gains[-1] / costs)
        return FollowUpPlan(float(np.log(returns[best])), float(rest * chances[best]))

    def resolved_by_tests(self, point: Floats, belief: Belief, tests: Flags) -> Floats:
        """Return how far some tests of one sample would move each outcome's mean."""
        resolved, proxies = np.zeros(len(self.models)), self.builder.optimiser.goals.proxies
        for k, (j, model) in enumerate(zip(self.outcomes, self.models, strict=True)):
            if tests[j]:
                resolved[k] = belief.std[0, k]
            elif j in proxies and (made := tests[proxies[j]]).any():
                resolved[k] = np.linalg.norm(model.telling(point[None]).sure[0, made])
        return resolved

    def resolved_by_fidelities(self, point: Floats, cheaper: Floats) -> Floats:
        """Return the same for a run at each of the `cheaper` points, (points, outcomes)."""
        resolved, both = np.zeros((len(cheaper), len(self.models))), np.vstack([point, cheaper])
        for k, model in enumerate(self.models):
            if model.is_learned and model.is_smooth:
                # Draws for the unit vectors are the columns of the covariance's Cholesky factor.
                draws = model.sampled(both, np.eye(len(both), len(both) + 1))[0]
                root = (draws[:, :-1] - draws[:, -1:]) / model.scale
                spreads = model.predict(cheaper, noisy=True)[1] / model.scale
                resolved[:, k] = model.scale * np.abs(root[1:] @ root[0]) / spreads
        return resolved

    def may_tell(self, point: Floats, belief: Belief, width: int) -> Floats:
        """Return for each of `width` columns the most of a variance that it may remove."""
        shares, proxies = np.zeros(width), self.builder.optimiser.goals.proxies
        for j, model, std in zip(self.outcomes, self.models, belief.std[0], strict=True):
            if j in proxies and std > 0:
                own = (model.telling(point[None]).possible[0] / std) ** 2
                shares[proxies[j]] = np.maximum(shares[proxies[j]], own)
        return shares
