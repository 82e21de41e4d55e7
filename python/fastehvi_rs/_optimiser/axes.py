"""One feature: the values that it may take, and their coordinates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._arrays import Floats

# A range that is rounded for people keeps at least this many values.
_FINENESS = 500


def tidy(values: Floats, size: float) -> Floats:
    """Without the rounding error of sums of about this `size`: 0.1 + 0.2 is 0.3."""
    digits = 13 - math.ceil(math.log10(size)) if size > 0 else 0
    return np.round(values, digits) + 0.0 if 0 <= digits <= 22 else values


@dataclass(frozen=True)
class Choice:
    """A category. Its coordinate is its number; the `others` were seen, but may not be chosen."""

    count: int
    others: int = 0

    def from_shares(self, shares: Floats) -> Floats:
        return np.asarray(np.clip(np.floor(shares * self.count), 0, self.count - 1))


@dataclass(frozen=True)
class Number:
    """A number. Its coordinate runs from 0 to 1 over the range, and on beyond it.

    Attributes:
        step: Allows only `low` and whole steps from there.
        levels: Allows only these, in rising order.
        rounded: Otherwise, allows only numbers with sensible digits.
        unit: The length that counts as 1 if the range has none.
    """

    low: float
    high: float
    step: float | None = None
    log: bool = False
    levels: tuple[float, ...] = ()
    rounded: bool = False
    unit: float = 1.0

    @property
    def count(self) -> float:
        """How many values it has; infinite for a plain range."""
        if self.levels or self.low == self.high:
            return len(self.levels) or 1
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1 if self.step else math.inf

    @property
    def grain(self) -> float:
        """The power of ten that a rounded linear range is rounded to."""
        return 10.0 ** math.floor(math.log10((self.high / 2 - self.low / 2) / _FINENESS * 2))

    def _warp(self, values: Floats) -> Floats:
        return np.log(values) if self.log else values / 2  # Whose range cannot overflow.

    @cached_property
    def _span(self) -> tuple[float, float]:
        # Half a step at each end gives the outer values the same share as the others.
        margin = (self.step or 0) / 2
        start, end = self._warp(np.array([self.low - margin, self.high + margin]))
        return start, (end - start) or self.unit / 2

    def encode(self, values: Floats) -> Floats:
        return np.asarray((self._warp(values) - self._span[0]) / self._span[1])

    def unwarp(self, units: Floats) -> Floats:
        """The inverse of `encode`."""
        warped = self._span[0] + units * self._span[1]
        return np.asarray(np.exp(warped) if self.log else 2 * warped)

    def slope(self, units: Floats) -> Floats:
        """The derivative of `unwarp`."""
        return np.asarray(self._span[1] * (self.unwarp(units) if self.log else 2 + 0 * units))

    def nearest(self, values: Floats) -> Floats:
        """The allowed values."""
        values, size = np.clip(values, self.low, self.high), max(abs(self.low), abs(self.high))
        if self.levels:
            levels = np.array(self.levels)
            return np.asarray(levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)])
        if self.step:
            steps = np.minimum(np.round((values - self.low) / self.step), self.count - 1)
            values = tidy(self.low + steps * self.step, size)
        elif self.rounded and self.log:
            digits = max(2, math.ceil(math.log10(_FINENESS / self._span[1])) - 1)
            values = np.reshape([float(f"{x:.{digits}e}") for x in values.flat], values.shape)
        elif self.rounded and self.low < self.high:
            values = tidy(np.round(values / self.grain) * self.grain, size)
        return np.asarray(np.clip(values, self.low, self.high))

    def decode(self, units: Floats) -> Floats:
        return self.nearest(self.unwarp(np.clip(units, 0, 1)))

    def from_shares(self, shares: Floats) -> Floats:
        """Coordinates from numbers in [0, 1], of which each allowed value has an equal part."""
        if self.levels:
            places = Choice(len(self.levels)).from_shares(shares).astype(int)
            return self.encode(np.array(self.levels)[places])
        return self.encode(self.decode(shares))

    def beside(self, unit: float) -> Floats:
        """The coordinates one step or level to either side; none for a plain range."""
        value = self.decode(np.array([unit]))
        if self.levels:
            place = int(np.searchsorted(self.levels, value[0]))
            return self.encode(np.array(self.levels[max(place - 1, 0) : place + 2]))
        steps = np.array([-self.step, self.step] if self.step else [])
        return self.encode(self.nearest(value + steps)) if self.step else steps


Axis: TypeAlias = Number | Choice
