"""The probability that outcomes lie within their bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Flags, Floats
from ..._scoring.functions import log_feasibility
from ..models.panel import Panel
from ..models.protocol import Model


@dataclass(frozen=True)
class OutcomeConstraint:
    """Bounds, in modelled units, on the next measurement of an outcome.

    Calling it gives the log-probability that they hold, times `exponent`. With a `softness`, the
    bounds are themselves in doubt by that deviation. `outcome` is the place of the model's outcome,
    if it has one.
    """

    model: Model
    lower: float
    upper: float
    exponent: float = 1.0
    softness: float = 0.0
    outcome: int | None = None

    def __call__(self, points: Floats) -> Floats:
        mean, std = self.model.predict(points, noisy=True)
        std = np.hypot(std, self.softness)
        logs = log_feasibility(mean[:, None], std[:, None], self.lower, self.upper)
        return np.asarray(self.exponent * logs)

    def with_fantasies(self, points: Floats) -> Self:
        """Return the constraint as if the outcome had been as predicted at `points`."""
        return replace(self, model=self.model.with_fantasies(points))

    def is_expected(self, points: Floats) -> Flags:
        """Flag the points whose predicted mean is within the bounds."""
        mean = self.model.predict(points)[0]
        return np.asarray((self.lower <= mean) & (mean <= self.upper))


class SmoothFeasibility:
    """The sum of one or more constraints on smooth models, for a search by gradients."""

    def __init__(self, constraints: Sequence[OutcomeConstraint]) -> None:
        self._panel = Panel([constraint.model for constraint in constraints])
        rows = np.array([(c.lower, c.upper, c.exponent, c.softness) for c in constraints], float)
        self._lower, self._upper, self._exponents, self._softness = rows.T[..., None]

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values, and their derivatives by the points."""
        means, own_std, pull_back = self._panel.linearised(points, noisy=True)
        std = np.hypot(own_std, self._softness)
        with np.errstate(over="ignore"):
            gaps = self._upper - means[..., 0], means[..., 0] - self._lower
            ends = np.clip(gaps / std, -1e100, 1e100)
        # Mirrored where needed, so that the probability is Φ(near) − Φ(far) with no cancellation.
        sides, sign = (
            np.array([ends.min(axis=0), -ends.max(axis=0)]),
            np.where(ends[0] < ends[1], 1, -1),
        )
        near, far = scipy.special.log_ndtr(sides)
        ratio = np.exp(np.minimum(far - near, -1e-12))
        hazards = np.sqrt(2 / np.pi) / scipy.special.erfcx(-sides / np.sqrt(2))  # φ(z) / Φ(z)
        pulls = self._exponents * hazards * [-np.ones_like(ratio), ratio] / ((1 - ratio) * std)
        by_std = (pulls * sides).sum(axis=0) * (own_std / std)
        gradient = pull_back((sign * pulls.sum(axis=0))[..., None], by_std)
        return (self._exponents * (near + np.log1p(-ratio))).sum(axis=0), gradient
