"""A Gaussian process for an outcome that passes or fails.

A run passes where a hidden function, plus noise, lies above a half (the probit model). Regression
on the ones and zeros would overshoot beside the boundary, and be sure just where it is wrong.
Expectation propagation puts a value with an error in the place of each result, which makes the
model an ordinary process again (Rasmussen and Williams, 2006, section 3.6).
"""

from dataclasses import dataclass, field
from itertools import product
from typing import Self

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ... import _core
from ..._arrays import Floats
from ..settings import settings
from .hyperparameters import Hyperparameters
from .kernel import Kernel
from .process import GaussianProcess
from .protocol import LeftOut, TrainingData
from .warps import PassOrFail

_SWEEPS, _DAMPING, _LEAST_PRECISION = 12, 0.6, 1e-6

# Of the passes and of the failures of one design, so many count among the omitted results.
_MOST_OMITTED = 16


def _tilted(mean: Floats, variance: Floats, signs: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the probit of a pass (sign 1) or a failure (−1), given the hidden value's moments.

    Then come the slope and the negative curvature of its log-probability, by the mean.
    """
    spread = np.sqrt(variance)
    odds = np.maximum(signs * mean / spread, -30)
    hazard = np.exp(-(odds**2) / 2 - scipy.special.log_ndtr(odds)) / np.sqrt(2 * np.pi)
    return odds, signs * hazard / spread, hazard * (odds + hazard) / spread**2


@dataclass(frozen=True)
class Classifier(GaussianProcess):
    """A probit Gaussian process. `values` holds 1 for a pass and 0 for a failure.

    Attributes:
        odds: For each result, the probit of what it was, as predicted from the others.
    """

    odds: Floats = field(kw_only=True)

    @classmethod
    def propagated(cls, kernel: Kernel, logs: Floats, points: Floats, passed: Floats) -> Self:
        """Return the model for some hyperparameters, of which the last is the noise's."""
        inputs, signs, noise = kernel.inputs(points), 2 * passed - 1, np.exp(logs[-1])
        expected = kernel.expected(inputs)
        precisions = np.ones(len(signs))
        pulls = signs.copy()  # Each stand-in value times its precision.
        for _ in range(_SWEEPS):
            noises, values = 1 / precisions, pulls / precisions - expected
            posterior = _core.Posterior(inputs, kernel.axes, logs.tolist(), values, noises)
            weights, diagonal = posterior.precisions()
            mean = expected + values - weights / diagonal
            variance = np.maximum(1 / diagonal - noises, 1e-9)
            odds, push, shrink = _tilted(mean, variance + noise, signs)
            wanted = np.maximum(shrink / (1 - variance * shrink), _LEAST_PRECISION)
            pull = wanted * mean + push * (1 + variance * wanted)
            precisions += _DAMPING * (wanted - precisions)
            pulls += _DAMPING * (pull - pulls)
        hyperparameters = Hyperparameters(PassOrFail(), 1.0, logs)
        return cls(kernel, hyperparameters, points, passed, noises, 0.5, posterior, odds=odds)

    @classmethod
    def best_logs(cls, kernel: Kernel, fitted: Floats, points: Floats, passed: Floats) -> Floats:
        """Return the hyperparameters that predict best, from those `fitted` by regression.

        Those tell which features matter, but a step makes their length scales too short.
        """
        is_length = np.arange(len(fitted)) < len(kernel.levels)
        tuned, trials = settings(), []
        for start, stretch, noise in product(
            (fitted, kernel.prior[0]), tuned.classifier_stretches, tuned.classifier_noises
        ):
            logs = start + is_length * np.log(stretch)
            logs[-2:] = 0, 2 * np.log(noise)
            odds = cls.propagated(kernel, logs, points, passed).odds
            trials.append((float(scipy.special.log_ndtr(odds).sum()), logs))
        return np.asarray(max(trials, key=lambda trial: trial[0])[1])

    def _terms(self, raw: Floats, errors: Floats) -> Floats:
        return np.column_stack([raw, 1 - raw])

    def _updated(self, mean: Floats, variance: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """Take in the passes and the failures in turn (assumed density filtering)."""
        counts = totals / np.maximum(totals.max(axis=1, keepdims=True) / _MOST_OMITTED, 1)
        for done in range(int(counts.max(initial=0))):
            for sign, is_left in zip((1.0, -1.0), done < counts.T, strict=True):
                _, push, shrink = _tilted(mean, variance + self.noise**2, np.array(sign))
                mean = mean + is_left * variance * push
                variance = variance * (1 - is_left * variance * shrink)
        return mean, variance

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        chance = scipy.special.ndtr((2 * self.values - 1) * self.odds)
        return LeftOut(data.subset(), self.values, chance, np.sqrt(chance * (1 - chance)) + 1e-9)
