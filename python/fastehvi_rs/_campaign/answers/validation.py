"""Each model's leave-one-out predictions, with a verdict in plain words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._optimiser import Optimiser, Warp, calibration, leave_one_out, past_rounds

_FEWEST = 5

# Up to this R², a model is no better than the mean.
_POOR = 0.1

# In deviations: the middle of a Gaussian, and the ends of its central 80%.
EIGHTY_PERCENT = np.array([0, -1, 1]) * 1.2815515655446004

# The least R² that earns each verdict.
_VERDICTS = [
    (0.7, "predicts well"),
    (0.4, "predicts the trend, but not the detail"),
    (_POOR, "predicts only a little better than the mean"),
    (-np.inf, "predicts no better than the mean, so its suggestions mostly explore"),
]


@dataclass(frozen=True)
class Validation:
    """A model's leave-one-out predictions.

    Attributes:
        measured: The raw results.
        predicted: For each, the middle and both ends of its prediction's 80% interval.
        r2: The share of the mean's squared error that the model saves. It is taken in the model's
            units, where a few outliers do not decide it.
        warp: From raw values to those units, if they differ.
    """

    measured: Floats
    predicted: Floats
    r2: float
    verdict: str
    warp: Warp | None = None

    @property
    def is_poor(self) -> bool:
        return self.r2 <= _POOR


def validation(optimiser: Optimiser, outcome: int) -> Validation:
    """Judge an outcome's model by predicting each result from the others."""
    limits = optimiser.goals.limits_of(outcome)
    model, none = optimiser.models[outcome], (np.empty(0), np.empty((3, 0)), np.nan)
    if not model.is_learned:
        return Validation(*none, "is known beforehand, and needs no model")
    if outcome in optimiser.goals.parts:
        return Validation(*none, "follows from other outcomes, and is as sure as their models are")
    values = optimiser.evidence.training_data(outcome, optimiser.subset).values
    if len(values) < _FEWEST or not np.ptp(values):
        reason = (
            "has too few results" if len(values) < _FEWEST else "has had only one value, too few"
        )
        return Validation(*none, f"{reason} to judge its model")
    rows, (_, y, mean, std) = leave_one_out(optimiser, outcome)
    size = np.ptp(y) or 1.0
    plain = (y / size - np.mean(y / size)) * len(y) / (len(y) - 1)
    r2 = float(1 - np.sum(((y - mean) / size) ** 2) / (np.sum(plain**2) or 1.0))
    real = np.isfinite(measured := optimiser.evidence.values[rows, outcome])
    predicted = np.clip(model.warp.raw(mean + std * EIGHTY_PERCENT[:, None]), *limits)
    verdict = next(text for least, text in _VERDICTS if r2 > least)
    warp = None if model.warp.line is None else model.warp
    return Validation(measured[real], predicted[:, real], r2, verdict, warp)


class PastPredictions(NamedTuple):
    """Of the `results` from the round `first` to `last`, so many fell `inside` their intervals.

    Rounds count from 0. The `typical_error` is the median distance from the prediction.
    """

    first: int
    last: int
    results: int
    inside: int
    typical_error: float


def track_record(optimiser: Optimiser, outcome: int) -> list[PastPredictions]:
    """Return how the latest rounds fared against their 80% intervals."""
    if optimiser.models[outcome].warp.is_verdict:
        return []
    rounds, record = past_rounds(optimiser, outcome), []
    for k, past in enumerate(rounds):
        reach = calibration(rounds[:k], past.count, past.unevenness).multiples(0.8)[-1]
        errors = optimiser.evidence.values[past.rows, outcome] - past.model.warp.raw(past.mean)
        first, last = optimiser.evidence.results.rounds[past.rows[[0, -1]]].tolist()
        inside, error = (np.abs(past.errors) <= reach).sum(), np.median(np.abs(errors))
        record.append(PastPredictions(first, last, len(errors), int(inside), float(error)))
    return record
