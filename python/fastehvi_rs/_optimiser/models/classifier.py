"""A Gaussian process for an outcome that passes or fails.

A run passes where a hidden function, plus noise, lies above a half (the probit model). Regression
on the ones and zeros would overshoot beside the boundary, and be sure just where it is wrong.
So each result is a bound on the hidden function, which `propagation` takes in.
"""

from dataclasses import dataclass, field
from itertools import product
from typing import Self

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Floats
from ..settings import settings
from .hyperparameters import Hyperparameters
from .kernel import Kernel
from .process import GaussianProcess
from .propagation import propagated, tilted
from .protocol import LeftOut, TrainingData
from .warps import PassOrFail

# Of the passes and of the failures of one design, so many count among the omitted results.
_MOST_OMITTED = 16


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
        inputs, signs, unknown = kernel.inputs(points), 2 * passed - 1, np.full(len(passed), np.nan)
        bounds = -kernel.expected(inputs)
        sites = propagated(kernel, logs, inputs, bounds, unknown, signs, start=1.0)
        noises, posterior, odds = sites.noises, sites.posterior, sites.odds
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
                _, push, shrink = tilted(mean, variance + self.noise**2, np.array(sign))
                mean = mean + is_left * variance * push
                variance = variance * (1 - is_left * variance * shrink)
        return mean, variance

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        chance = scipy.special.ndtr((2 * self.values - 1) * self.odds)
        return LeftOut(data.subset(), self.values, chance, np.sqrt(chance * (1 - chance)) + 1e-9)
