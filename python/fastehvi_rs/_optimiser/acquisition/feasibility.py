"""The probability that an outcome lies within its bounds."""

from dataclasses import dataclass

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Flags, Floats
from ..._scoring.functions import log_feasibility
from ..models.protocol import Model


@dataclass(frozen=True)
class OutcomeConstraint:
    """Bounds, in modelled units, on the next measurement of an outcome.

    Calling it gives the log-probability that they hold, times `exponent`.
    """

    model: Model
    lower: float
    upper: float
    exponent: float = 1.0

    def _log_probability(self, mean: Floats, std: Floats) -> Floats:
        logs = log_feasibility(mean[:, None], std[:, None], self.lower, self.upper)
        return np.asarray(self.exponent * logs)

    def __call__(self, points: Floats) -> Floats:
        return self._log_probability(*self.model.predict(points, noisy=True))

    def is_expected(self, points: Floats) -> Flags:
        """Flag the points whose predicted mean is within the bounds."""
        mean = self.model.predict(points)[0]
        return np.asarray((self.lower <= mean) & (mean <= self.upper))

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values, and their derivatives by the points."""
        mean, std, d_mean, d_std = self.model.predict_with_gradient(points, noisy=True)
        # Mirrored where needed, so that the probability is Φ(near) − Φ(far) with no cancellation.
        with np.errstate(over="ignore"):
            ends = np.clip([(self.upper - mean) / std, (mean - self.lower) / std], -1e100, 1e100)
        near, far, sign = ends.min(axis=0), -ends.max(axis=0), np.where(ends[0] < ends[1], 1, -1)
        log_ndtr, erfcx = scipy.special.log_ndtr, scipy.special.erfcx
        ratio = np.exp(np.minimum(log_ndtr(far) - log_ndtr(near), -1e-12))
        hazards = np.sqrt(2 / np.pi) / erfcx(-np.array([near, far]) / np.sqrt(2))  # φ(z) / Φ(z)
        pulls = self.exponent * hazards * [-np.ones_like(ratio), ratio] / ((1 - ratio) * std)
        by_mean, by_std = sign * pulls.sum(axis=0), (pulls * [near, far]).sum(axis=0)
        return self._log_probability(mean, std), by_mean[:, None] * d_mean + by_std[:, None] * d_std
