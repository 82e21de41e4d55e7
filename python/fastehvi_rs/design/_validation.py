"""Each model's leave-one-out predictions, with a verdict in plain words."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._optimiser import Optimiser, left_out

_FEWEST = 5

# The least R² that earns each verdict.
_VERDICTS = [
    (0.7, "predicts well"),
    (0.4, "predicts the trend, but not the detail"),
    (0.1, "predicts only a little better than the mean"),
    (-np.inf, "predicts no better than the mean, so its suggestions mostly explore"),
]


@dataclass(frozen=True)
class Validation:
    """`r2` is the share that the model saves of the squared error of the others' mean."""

    measured: Floats
    mean: Floats
    std: Floats
    r2: float
    verdict: str


def validation(optimiser: Optimiser, outcome: int) -> Validation:
    model, (x, y), none = optimiser.models[outcome], optimiser.data(outcome), np.empty(0)
    if model is None:
        return Validation(none, none, none, np.nan, "is known beforehand, and needs no model")
    if len(y) < _FEWEST or not np.ptp(y):
        reason = "has too few results" if len(y) < _FEWEST else "has had only one value, too few"
        return Validation(none, none, none, np.nan, f"{reason} to judge its model")
    (mean, std), size = left_out(model, x, y), np.ptp(y)
    plain = (y / size - np.mean(y / size)) * len(y) / (len(y) - 1)
    r2 = float(1 - np.sum(((y - mean) / size) ** 2) / np.sum(plain**2))
    real = np.isfinite(optimiser.observed(outcome))
    verdict = next(text for least, text in _VERDICTS if r2 > least)
    return Validation(y[real], mean[real], std[real], r2, verdict)
