"""One feature: the values that it may take, and their coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

import numpy as np

from ..._arrays import Flags, Floats
from ..settings import settings


def tidy(values: Floats, size: float) -> Floats:
    """Remove the rounding error of sums of about this `size`, so that 0.1 + 0.2 is 0.3."""
    digits = 13 - math.ceil(math.log10(size)) if size > 0 else 0
    return np.round(values, digits) + 0.0 if 0 <= digits <= 22 else values


class Role(Enum):
    """Who sets a feature."""

    CHOSEN = auto()  # The search does.
    GIVEN = auto()  # It has one value in every design to come, though results may have others.
    FIDELITY = auto()  # Only its `real` value is the real thing; the others are cheaper stand-ins.


class Axis(Protocol):
    """A feature as a coordinate. Callers use these members, and never test for a class."""

    @property
    def role(self) -> Role: ...

    @property
    def real(self) -> float:
        """The raw value that is the real thing, if it is a fidelity."""

    @property
    def count(self) -> float:
        """How many values may be chosen; infinite for a plain range."""

    @property
    def n_categories(self) -> int:
        """How many unordered levels it has, chosen or only seen; 0 for a number."""

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest raw value that may be chosen."""

    @property
    def rest(self) -> float:
        """Its coordinate in a design to which it does not apply."""

    @property
    def as_number(self) -> "Number | None":
        """The axis itself if a search can move along it in small steps, and else None."""

    @property
    def as_choice(self) -> "Choice | None":
        """The axis itself if a search has to try its levels one by one, and else None."""

    @staticmethod
    def offsets(differences: Floats) -> Floats:
        """Turn differences of coordinates into signed distances, where a whole range is 1."""

    def encode(self, values: Floats) -> Floats:
        """Return the coordinates of raw values."""

    def from_shares(self, shares: Floats) -> Floats:
        """Turn numbers in [0, 1] into coordinates, with an equal part for each allowed value."""

    def admits(self, coordinates: Floats, slack: float) -> Flags:
        """Flag the coordinates that may be chosen, but for an error of this share of the range."""


@dataclass(frozen=True)
class Choice:
    """A category. Its coordinate is the number of its level.

    Attributes:
        count: Of the levels that may be chosen.
        others: So many more were seen. If it does not always apply, the last stands for that.
        distances: The squared distances between all levels by their descriptors, with a mean of 1.
    """

    count: int
    others: int = 0
    distances: Floats | None = field(default=None, compare=False)
    role: Role = Role.CHOSEN
    real: float = 0.0
    as_number = None

    @property
    def as_choice(self) -> "Choice":
        return self

    @property
    def rest(self) -> float:
        return self.n_categories - 1

    @property
    def n_categories(self) -> int:
        return self.count + self.others

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest raw value that may be chosen."""
        return 0, self.count - 1

    @cached_property
    def positions(self) -> Floats:
        """A row for each level, so that the rows have the `distances`; no column without those."""
        if self.distances is None:
            return np.empty((self.n_categories, 0))
        centred = self.distances - self.distances.mean(axis=0)
        sizes, directions = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
        return np.asarray((directions * np.sqrt(sizes.clip(0)))[:, sizes > 1e-3 * sizes.max()])

    @staticmethod
    def offsets(differences: Floats) -> Floats:
        """Any two levels lie as far apart as the two ends of a number's range."""
        return np.asarray(differences != 0, float)

    def indicators(self, coordinates: Floats) -> Floats:
        """Return a one-hot column for each level, so that rows lie their `offsets` apart."""
        return np.asarray((coordinates[:, None] == np.arange(self.n_categories)) * math.sqrt(0.5))

    def encode(self, values: Floats) -> Floats:
        return values

    def admits(self, coordinates: Floats, slack: float) -> Flags:
        return coordinates < self.count

    def from_shares(self, shares: Floats) -> Floats:
        """Turn numbers in [0, 1] into coordinates, with an equal part for each category."""
        return np.asarray(np.clip(np.floor(shares * self.count), 0, self.count - 1))


@dataclass(frozen=True)
class Number:
    """A number. Its coordinate runs from 0 to 1 over the range, and on beyond it.

    Attributes:
        step: Allows only `low` and whole steps from there.
        levels: Allows only these, in rising order.
        rounded: Otherwise, allows only numbers with sensible digits.
        unit: The length that counts as 1 if the range has none.
        floor: On a log scale, where 0 lies; by default a decade below the range.
    """

    low: float
    high: float
    step: float | None = None
    log: bool = False
    levels: tuple[float, ...] = ()
    rounded: bool = False
    unit: float = 1.0
    floor: float = 0.0
    role: Role = Role.CHOSEN
    real: float = 0.0
    n_categories = 0
    rest = 0.5
    as_choice = None

    @property
    def as_number(self) -> "Number":
        return self

    @staticmethod
    def offsets(differences: Floats) -> Floats:
        return differences

    def admits(self, coordinates: Floats, slack: float) -> Flags:
        low, high = self.encode(np.array(self.bounds))
        return np.asarray((low - slack <= coordinates) & (coordinates <= high + slack))

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest raw value that may be chosen."""
        return self.low, self.high

    @property
    def count(self) -> float:
        """How many values it has; infinite for a plain range."""
        if self.levels or self.low == self.high:
            return len(self.levels) or 1
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1 if self.step else math.inf

    @property
    def is_plain(self) -> bool:
        """Whether every value in a range is allowed."""
        return self.count == math.inf and not self.rounded

    @property
    def grain(self) -> float:
        """The power of ten that a rounded linear range is rounded to."""
        return 10.0 ** math.floor(
            math.log10((self.high / 2 - self.low / 2) / settings().rounded_values * 2)
        )

    def _warp(self, values: Floats) -> Floats:
        if self.log:
            return np.asarray(np.log(np.where(values > 0, values, self.floor or self.low / 10)))
        return values / 2  # The difference of two halves cannot overflow.

    @cached_property
    def span(self) -> tuple[float, float]:
        """Where the coordinates start, and how long their unit is: in logs, or in halves."""
        # Half a step at each end gives the outer values the same share as the others.
        margin = (self.step or 0) / 2
        start, end = self._warp(np.array([self.low - margin, self.high + margin]))
        return start, (end - start) or self.unit / 2

    @cached_property
    def _zero(self) -> float:
        return float(self.encode(np.zeros(1))[0])

    def encode(self, values: Floats) -> Floats:
        """Return the coordinates of raw values."""
        return np.asarray((self._warp(values) - self.span[0]) / self.span[1])

    def unwarp(self, units: Floats) -> Floats:
        """Return the raw values at coordinates, allowed or not. It is the inverse of `encode`."""
        warped = self.span[0] + units * self.span[1]
        values = np.exp(warped) if self.log else 2 * warped
        if self.low <= 0 <= self.high:  # A rule may count whether it is exactly 0.
            return np.where(np.abs(units - self._zero) < 1e-12, 0.0, values)
        return np.asarray(values)

    def slope(self, units: Floats) -> Floats:
        """Return the derivative of `unwarp`."""
        return np.asarray(self.span[1] * (self.unwarp(units) if self.log else 2 + 0 * units))

    def nearest(self, values: Floats) -> Floats:
        """Return the allowed values that are nearest to these raw ones."""
        values, size = np.clip(values, self.low, self.high), max(abs(self.low), abs(self.high))
        if self.levels:
            levels = np.array(self.levels)
            places = self._warp(levels)
            return np.asarray(
                levels[np.searchsorted((places[1:] + places[:-1]) / 2, self._warp(values))]
            )
        if self.step:
            # A float, as NumPy 1.24 turns an integer beyond 64 bits into an array of objects.
            steps = np.minimum(np.round((values - self.low) / self.step), self.count - 1.0)
            values = tidy(self.low + steps * self.step, size)
        elif self.rounded and self.log:
            digits = max(2, math.ceil(math.log10(settings().rounded_values / self.span[1])) - 1)
            values = np.reshape([float(f"{x:.{digits}e}") for x in values.flat], values.shape)
        elif self.rounded and self.low < self.high:
            values = tidy(np.round(values / self.grain) * self.grain, size)
        return np.asarray(np.clip(values, self.low, self.high))

    def decode(self, units: Floats) -> Floats:
        """Return the allowed values that are nearest to these coordinates."""
        return self.nearest(self.unwarp(np.clip(units, 0, 1)))

    def from_shares(self, shares: Floats) -> Floats:
        """Turn numbers in [0, 1] into coordinates, with an equal part for each allowed value."""
        if self.levels:
            places = Choice(len(self.levels)).from_shares(shares).astype(int)
            return self.encode(np.array(self.levels)[places])
        return np.clip(shares, 0, 1) if self.is_plain else self.encode(self.decode(shares))

    def stepped(self, values: Floats, signs: Floats) -> Floats:
        """Return the next allowed values, up or down."""
        if self.levels:
            places = np.searchsorted(self.levels, values) + signs.astype(int)
            return np.asarray(np.array(self.levels)[np.clip(places, 0, len(self.levels) - 1)])
        if self.low == self.high:
            return values
        step = self.step or (0.006 * min(self.span[1], 2) * values if self.log else self.grain)
        return self.nearest(values + signs * step)

    def beside(self, unit: float) -> Floats:
        """Return the coordinates one step or level to either side; none for a plain range."""
        if not (self.levels or self.step):
            return np.empty(0)
        return self.encode(self.stepped(self.decode(np.full(2, unit)), np.array([-1.0, 1.0])))

    def on_log_scale(self, values: Floats) -> "Number":
        """Return it on a log scale, for distinct, rising `values`. 0 lies a step below the rest."""
        positive = values[values > 0]
        ratio = (positive[-1] / positive[0]) ** (1 / max(len(positive) - 1, 1))
        return replace(self, log=True, floor=positive[0] / min(max(ratio, 2), 10))

    def on_best_scale(self, values: Floats) -> "Number":
        """Return it on a log scale if the `values` span decades, and then lie more evenly."""
        positive = values[values > 0]
        if (
            values[0] < 0
            or len(positive) < 3
            or positive[-1] < settings().log_scale_ratio * positive[0]
        ):
            return self
        even, log = np.linspace(0, 1, len(values)), self.on_log_scale(values)
        plain, logarithmic = (np.abs(axis.encode(values) - even).mean() for axis in (self, log))
        return log if logarithmic < settings().log_scale_unevenness * plain else self


def numbers_among(axes: Sequence[Axis]) -> dict[int, Number]:
    """Return the axes that are numbers, by their places."""
    return {j: number for j, axis in enumerate(axes) if (number := axis.as_number)}
