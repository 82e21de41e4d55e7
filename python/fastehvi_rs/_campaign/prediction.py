"""Predictions, and how people read them: with as many digits as their uncertainty warrants."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats

# The probability of the intervals that are shown without being asked for.
USUAL_LEVEL = 0.8


def decimals(uncertainty: float) -> int:
    """Return the number of decimals that shows two digits of an uncertainty."""
    return 1 - math.floor(math.log10(uncertainty))


def to_precision(value: float, uncertainty: float) -> str:
    """Write a value to the digits that its uncertainty warrants, and never to more than six."""
    if not (math.isfinite(value) and 0 < uncertainty < math.inf):
        return f"{value:.6g}"
    places = decimals(max(uncertainty, 1e-5 * abs(value)))
    rounded = round(value, places) + 0.0
    return f"{rounded:.{max(places, 0)}f}" if -6 < places < 7 else f"{rounded:.6g}"


class Estimate(NamedTuple):
    """One predicted value, with the ends of its interval, which are NaN if it has none.

    Attributes:
        word: For an outcome that passes or fails, what the `mean` is the probability of.
    """

    mean: float
    low: float
    high: float
    word: str = ""

    @property
    def uncertainty(self) -> float:
        """The narrower side of the interval; 0 for a value that is certain."""
        sides = (self.mean - self.low, self.high - self.mean)
        return 0.1 if self.word else min((side for side in sides if side > 0), default=0.0)

    def rounded(self) -> list[float | None]:
        """Return the mean and both ends to the digits that the interval supports."""
        return [
            float(to_precision(value, self.uncertainty)) if math.isfinite(value) else None
            for value in self[:3]
        ]

    def short(self) -> str:
        """Write the mean alone."""
        if not math.isfinite(self.mean):
            return ""
        if self.word:  # A model is never quite sure.
            return f"{min(max(self.mean, 0.01), 0.99):.0%} {self.word}"
        return to_precision(self.mean, self.uncertainty)

    def __str__(self) -> str:
        if not self.low < self.high:
            return self.short()
        low, high = (to_precision(end, self.uncertainty) for end in (self.low, self.high))
        return f"{self.short()} ({low} to {high})"


@dataclass(frozen=True)
class Prediction:
    """The next measurements of some designs: a row for each, and a column for each outcome.

    Attributes:
        words: For each outcome, as in `Estimate`.
        ends: The lower and the upper ends of the intervals, if those were asked for. They are NaN
            for an outcome that passes or fails.
    """

    names: Sequence[str]
    words: Sequence[str]
    mean: Floats
    std: Floats
    ends: Floats | None = None

    def estimate(self, row: int, outcome: int) -> Estimate:
        low, high = (np.nan, np.nan) if self.ends is None else self.ends[:, row, outcome].tolist()
        return Estimate(float(self.mean[row, outcome]), low, high, self.words[outcome])

    def bands(self) -> Floats:
        """Return the means and both ends, (3, designs, outcomes). A missing end is the mean."""
        ends = np.array([self.mean] * 2) if self.ends is None else self.ends
        return np.array([self.mean, *np.where(np.isnan(ends), self.mean, ends)])

    def columns(self) -> dict[str, Floats]:
        """Return the columns `<outcome>_mean` and `_std`; with intervals, `_low` and `_high`."""
        kinds = {"mean": self.mean, "std": self.std}
        if self.ends is not None:
            kinds["low"], kinds["high"] = self.ends
        return {
            f"{name}_{kind}": values[:, j]
            for j, name in enumerate(self.names)
            for kind, values in kinds.items()
        }
