"""The acquisition function: log EHVI plus log-feasibility, as a function of the points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arrays import Floats
from ..._scoring.bounds import UpperBounds
from ..._scoring.front import Front
from ..._scoring.sampled import SampledFronts
from ..costs import Price
from ..models.panel import Panel
from ..models.protocol import Model, moments
from ..observations import Candidates
from ..settings import settings
from .feasibility import OutcomeConstraint, SmoothFeasibility
from .neighbourhood import Neighbourhood


@dataclass(frozen=True)
class Improvement(ABC):
    """The logarithm of the expected hypervolume improvement, under the objectives' `models`."""

    models: Sequence[Model]

    @abstractmethod
    def __call__(self, points: Floats, known: Floats | None) -> Floats: ...

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values, and their derivatives by the points. Models must be smooth."""
        raise NotImplementedError

    @property
    def rise_by_pending(self) -> float:
        """How far a value can rise as pending designs make the deviations smaller."""
        return 0.0

    def upper_bound(self) -> "Improvement | None":
        """Return a quicker function that is never below this one, if there is one that pays."""
        return None


@dataclass(frozen=True)
class GaussianImprovement(Improvement):
    """For Gaussian predictions. Each model has a mean for each of the `fronts`.

    Attributes:
        noisy: Whether a measurement joins the front, or the function behind it.
        slack: None for exact values. A number asks for quick upper bounds, raised by that much.
    """

    fronts: SampledFronts
    noisy: bool
    slack: float | None = None

    def __call__(self, points: Floats, known: Floats | None) -> Floats:
        mean, std = moments(self.models, points, known, noisy=self.noisy)
        mean = mean.reshape(len(points), -1, len(self.models))
        if self.slack is None:
            return np.asarray(self.fronts.log_ehvi(mean, std[:, None]))
        return UpperBounds(self.fronts)(mean, std[:, None]) + self.slack

    @cached_property
    def _panel(self) -> Panel:
        return Panel(self.models)

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        mean, std, pull_back = self._panel.linearised(points, noisy=self.noisy)
        value, by_mean, by_std = self.fronts.log_ehvi_grad(mean.transpose(1, 2, 0), std.T[:, None])
        return np.asarray(value), pull_back(by_mean.transpose(2, 0, 1), by_std.sum(axis=1).T)

    @property
    def rise_by_pending(self) -> float:
        losses = map(UpperBounds(self.fronts).loss_by_wider_deviation, range(len(self.models)))
        return sum(
            loss for loss, model in zip(losses, self.models, strict=True) if model.is_learned
        )

    def upper_bound(self) -> Improvement | None:
        """Bound the values by single precision, and by deviations that are too large but quick."""
        bounds = UpperBounds(self.fronts)
        models, pairs, slack = list(self.models), 0, 1e-6  # Means are summed in another order.
        for j, model in enumerate(self.models):
            quicker, results = model.with_bounded_deviations()
            if results and (loss := bounds.loss_by_wider_deviation(j)) < np.inf:
                models[j], pairs, slack = quicker, pairs + results**2, slack + loss
        if pairs and 0 < self.fronts.n_boxes <= settings().bounds_up_to_boxes * pairs:
            return GaussianImprovement(models, self.fronts, self.noisy, slack)
        # A known outcome has no deviation, so single precision would fall back to double.
        is_uncertain = all(model.is_learned for model in self.models)
        if is_uncertain and bounds.are_quick:
            return replace(self, slack=0.0)
        return None


@dataclass(frozen=True)
class EnsembleImprovement(Improvement):
    """For the draws of ensembles, which may differ in size. Any other model is one Gaussian."""

    front: Front

    def __call__(self, points: Floats, known: Floats | None) -> Floats:
        columns, stds = [], np.zeros((len(points), 1, len(self.models)))
        for j, model in enumerate(self.models):
            if model.is_ensemble:
                columns.append(model.draws(points, known))
            else:
                mean, stds[:, 0, j] = model.predict(points, noisy=True, known=known)
                columns.append(mean[:, None])
        sizes = [column.shape[1] for column in columns]
        draws = np.zeros((len(points), max(sizes), len(columns)))
        for j, column in enumerate(columns):
            draws[:, : sizes[j], j] = column
        weights = np.broadcast_to(np.arange(max(sizes))[:, None] < sizes, draws.shape)
        return np.asarray(self.front.log_ehvi(draws, stds if stds.any() else 0, mixture=weights))


@dataclass(frozen=True)
class Acquisition:
    """The score of designs. Without an `improvement`, feasibility alone counts.

    `neighbourhood`, if given, is where alone the models can be trusted. With a `price`, the
    score is for each unit of cost.
    """

    improvement: Improvement | None
    constraints: Sequence[OutcomeConstraint] = ()
    neighbourhood: Neighbourhood | None = None
    price: Price | None = None

    @property
    def has_gradient(self) -> bool:
        models = [constraint.model for constraint in self.constraints]
        models += self.improvement.models if self.improvement else ()
        return all(model.is_smooth for model in models)

    def log_feasibility(self, points: Floats, floor: float = -np.inf) -> Floats:
        """Sum the constraints. A point is spared the rest of them once it is below the `floor`."""
        total = np.zeros(len(points))
        for constraint in self.constraints:
            if (is_open := total >= floor).any():
                total[is_open] += constraint(points[is_open])
        return total

    def __call__(
        self, points: Floats, known: Floats | None = None, floor: float = -np.inf
    ) -> Floats:
        total = self.log_feasibility(points, floor)
        if self.neighbourhood is not None:
            total += self.neighbourhood.log_weight(points)[0]
        if self.price is not None:
            total += self.price(points, known)
        return total if self.improvement is None else total + self.improvement(points, known)

    def of_candidates(self, candidates: Candidates) -> Floats:
        """Score any number of candidates, a piece at a time."""
        step = settings().pool_piece
        pieces = (candidates[at : at + step] for at in range(0, len(candidates), step))
        return np.concatenate([np.empty(0), *(self(piece.points, piece.known) for piece in pieces)])

    @cached_property
    def _smooth_terms(self) -> list[Callable[[Floats], tuple[Floats, Floats]]]:
        terms = [self.neighbourhood.log_weight] if self.neighbourhood else []
        terms += [self.price.with_gradient] if self.price else []
        terms += [SmoothFeasibility(self.constraints).with_gradient] if self.constraints else []
        return terms + ([self.improvement.with_gradient] if self.improvement else [])

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the scores, and their derivatives by the points."""
        total, gradient = np.zeros(len(points)), np.zeros(points.shape)
        for term in self._smooth_terms:
            values, slopes = term(points)
            total, gradient = total + values, gradient + slopes
        return total, gradient
