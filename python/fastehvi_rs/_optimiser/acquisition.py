"""Log-EHVI plus log-feasibility, as a function of the features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr

from .._arrays import Floats
from .._functions import log_feasibility
from .._sampled import SampledFronts
from .gp import GaussianProcess
from .models import Model, moments


@dataclass(frozen=True)
class Bounded:
    """An outcome whose next measurement is to lie within bounds."""

    model: Model
    lower: float
    upper: float
    power: float = 1.0  # Of its probability.

    def __call__(self, features: Floats) -> Floats:
        mean, std = moments([self.model], features, noisy=True)
        return np.asarray(self.power * log_feasibility(mean, std, self.lower, self.upper))

    def gradient(self, features: Floats) -> Floats:
        assert isinstance(self.model, GaussianProcess)
        mean, std, d_mean, d_std = self.model.predict_grad(features, noisy=True)
        # Mirrored where needed, so that the probability is Φ(near) − Φ(far) with no cancellation.
        with np.errstate(over="ignore"):
            ends = np.clip([(self.upper - mean) / std, (mean - self.lower) / std], -1e100, 1e100)
        near, far, sign = ends.min(axis=0), -ends.max(axis=0), np.where(ends[0] < ends[1], 1, -1)
        ratio = np.exp(np.minimum(log_ndtr(far) - log_ndtr(near), -1e-12))
        hazards = np.sqrt(2 / np.pi) / erfcx(-np.array([near, far]) / np.sqrt(2))  # φ(z) / Φ(z)
        pulls = self.power * hazards * [-np.ones_like(ratio), ratio] / ((1 - ratio) * std)
        by_mean, by_std = sign * pulls.sum(axis=0), (pulls * [near, far]).sum(axis=0)
        return np.asarray(by_mean[:, None] * d_mean + by_std[:, None] * d_std)


@dataclass(frozen=True)
class Acquisition:
    """Each objective's model has a mean for each of the `fronts`, or is None if it is known."""

    objectives: Sequence[Model | None]
    fronts: SampledFronts | None  # If None, feasibility alone counts.
    noisy: bool  # Whether it is a measurement that joins the front, or the function behind it.
    constraints: Sequence[Bounded]

    @property
    def has_gradient(self) -> bool:
        models = [*self.objectives, *(bounded.model for bounded in self.constraints)]
        return all(isinstance(model, GaussianProcess) for model in models)

    def __call__(self, features: Floats, known: Floats | None = None) -> Floats:
        total = sum((bounded(features) for bounded in self.constraints), np.zeros(len(features)))
        if self.fronts is None:
            return total
        mean, std = moments(self.objectives, features, known, noisy=self.noisy)
        mean = mean.reshape(len(features), -1, len(self.objectives))
        return np.asarray(total + self.fronts.log_ehvi(mean, std[:, None]))

    def with_gradient(self, features: Floats, numbers: int) -> tuple[Floats, Floats]:
        """By the first `numbers` features."""
        total, gradient = np.zeros(len(features)), np.zeros((len(features), numbers))
        for bounded in self.constraints:
            total, gradient = total + bounded(features), gradient + bounded.gradient(features)
        if self.fronts is not None:
            processes = [model for model in self.objectives if isinstance(model, GaussianProcess)]
            parts = zip(
                *(gp.predict_grad(features, noisy=self.noisy) for gp in processes), strict=True
            )
            mean, std, d_mean, d_std = (np.stack(part, axis=-1) for part in parts)
            value, by_mean, by_std = self.fronts.log_ehvi_grad(mean, std[:, None])
            gradient += np.einsum("pfsm,psm->pf", d_mean, by_mean)
            total, gradient = total + value, gradient + np.einsum("pfm,psm->pf", d_std, by_std)
        return total, gradient
