"""Optuna's parameters as points of the unit cube."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from ..._arrays import Floats


class _Number:
    """A float or an integer, on a linear or logarithmic scale."""

    def __init__(self, distribution: FloatDistribution | IntDistribution) -> None:
        self.distribution, self.step = distribution, distribution.step
        # Half a step at each end gives the outer values the same share as the others.
        margin = (self.step or 0) / 2
        ends = self._warp(np.array([distribution.low - margin, distribution.high + margin]))
        self.start, self.length = ends[0], ends[1] - ends[0]

    def _warp(self, values: Floats) -> Floats:
        return np.log(values) if self.distribution.log else values

    def encode(self, values: Floats) -> Floats:
        return np.asarray((self._warp(values) - self.start) / self.length)

    def decode(self, units: Floats) -> Floats:
        values = self.start + units * self.length
        values = np.exp(values) if self.distribution.log else values
        low, high = self.distribution.low, self.distribution.high
        if self.step:
            values = low + np.round((values - low) / self.step) * self.step
        return np.asarray(np.clip(values, low, high))


class Space:
    """A point has one unit coordinate for each parameter, in the order of their names.

    The surrogates see `features` of it: the numbers, then one column for each category.
    """

    def __init__(self, distributions: Mapping[str, BaseDistribution]) -> None:
        self.distributions = dict(sorted(distributions.items()))
        self.numbers: dict[int, _Number] = {}
        self.choices: dict[int, int] = {}
        for axis, distribution in enumerate(self.distributions.values()):
            if isinstance(distribution, CategoricalDistribution):
                self.choices[axis] = len(distribution.choices)
            elif isinstance(distribution, FloatDistribution | IntDistribution):
                self.numbers[axis] = _Number(distribution)
            else:
                raise TypeError(f"EHVISampler does not know {type(distribution).__name__}")

    def __len__(self) -> int:
        return len(self.distributions)

    def encode(self, rows: list[Mapping[str, Any]]) -> Floats:
        points = np.empty((len(rows), len(self)))
        for axis, (name, distribution) in enumerate(self.distributions.items()):
            values = np.array([distribution.to_internal_repr(row[name]) for row in rows], float)
            if axis in self.choices:
                points[:, axis] = (values + 0.5) / self.choices[axis]
            else:
                points[:, axis] = self.numbers[axis].encode(values)
        return points

    def _category(self, points: Floats, axis: int) -> Floats:
        return np.asarray(
            np.minimum(points[..., axis] * self.choices[axis] // 1, self.choices[axis] - 1)
        )

    def decode(self, point: Floats) -> dict[str, Any]:
        return {
            name: distribution.to_external_repr(
                float(
                    self._category(point, axis)
                    if axis in self.choices
                    else self.numbers[axis].decode(point[axis])
                )
            )
            for axis, (name, distribution) in enumerate(self.distributions.items())
        }

    def snap(self, points: Floats) -> Floats:
        """The nearest points that the distributions allow."""
        points = np.clip(points, 0, 1)
        for axis, number in self.numbers.items():
            if number.step:
                points[:, axis] = number.encode(number.decode(points[:, axis]))
        for axis, count in self.choices.items():
            points[:, axis] = (self._category(points, axis) + 0.5) / count
        return points

    def neighbours(self, point: Floats) -> Floats:
        """`point`, and each point that differs from it by one step or one category."""
        moves = [(0, point[0])]
        for axis, count in self.choices.items():
            moves += [(axis, (choice + 0.5) / count) for choice in range(count)]
        for axis, number in self.numbers.items():
            if number.step:
                values = number.decode(point[axis]) + np.array([-number.step, number.step])
                values = np.clip(values, number.distribution.low, number.distribution.high)
                moves += [(axis, unit) for unit in number.encode(values)]
        points = np.tile(point, (len(moves), 1))
        for row, (axis, unit) in zip(points, moves, strict=True):
            row[axis] = unit
        return self.snap(points)

    def features(self, points: Floats) -> Floats:
        """Two different categories lie as far apart as the two ends of a number's range."""
        flags = [
            (self._category(points, axis)[:, None] == np.arange(count)) * math.sqrt(0.5)
            for axis, count in self.choices.items()
        ]
        return np.hstack([points[:, list(self.numbers)], *flags])
