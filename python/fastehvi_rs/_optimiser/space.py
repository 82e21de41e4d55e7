"""The designs that may be chosen, as points with a coordinate on each axis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .axes import Axis, Choice, Number
from .region import Linear, Region

# If rounding leaves fewer points than this within the constraints, as many are found exactly.
_FEWEST_SNAPPED = 8


def is_among(points: Floats, others: Floats) -> NDArray[np.bool_]:
    seen = {row.tobytes() for row in np.round(others, 9) + 0.0}
    return np.array([row.tobytes() in seen for row in np.round(points, 9) + 0.0], bool)


class Space:
    """Models see `features` of a point: the numbers, then one column for each category.

    `fixed` pins some axes to a coordinate. It does not go with `constraints`.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        constraints: Sequence[Linear] = (),
        fixed: Mapping[int, float] | None = None,
    ) -> None:
        self.axes, self.fixed = list(axes), dict(fixed or {})
        self.numbers = {j: axis for j, axis in enumerate(axes) if isinstance(axis, Number)}
        self.choices = {j: axis for j, axis in enumerate(axes) if isinstance(axis, Choice)}
        self.bound = [j for j in self.numbers if any(each.weights[j] for each in constraints)]
        self.region = None
        if self.bound:
            own = [
                Linear(tuple(c.weights[j] for j in self.bound), c.low, c.high) for c in constraints
            ]
            self.region = Region([self.numbers[j] for j in self.bound], own)
        # For each column of the features, which of the numbers and then choices it belongs to.
        widths = [1] * len(self.numbers) + [c.count + c.others for c in self.choices.values()]
        self.groups = np.repeat(np.arange(len(widths)), widths)

    def __len__(self) -> int:
        return len(self.axes)

    def features(self, points: Floats) -> Floats:
        """Two different categories lie as far apart as the two ends of a number's range."""
        flags = [
            (points[:, [j]] == np.arange(choice.count + choice.others)) * math.sqrt(0.5)
            for j, choice in self.choices.items()
        ]
        return np.hstack([points[:, list(self.numbers)], *flags])

    def values(self, points: Floats) -> Floats:
        """Of allowed points: the raw numbers, and each category's number."""
        values = points.copy()
        for j, number in self.numbers.items():
            values[:, j] = number.decode(points[:, j])
        if self.region is not None:
            values[:, self.bound] = self.region.rounded(self.bound_values(points))
        return values

    def bound_values(self, points: Floats) -> Floats:
        """The raw values of the constrained numbers, on their steps or not."""
        return np.column_stack([self.numbers[j].unwarp(points[:, j]) for j in self.bound])

    def _with(self, points: Floats, values: Floats) -> Floats:
        points = points.copy()
        for j, column in zip(self.bound, values.T, strict=True):
            number = self.numbers[j]
            points[:, j] = number.encode(np.clip(column, number.low, number.high))
        return points

    def snap(self, points: Floats) -> Floats:
        """Allowed points near these. Under constraints, some may be dropped."""
        points = points.copy()
        for j, number in self.numbers.items():
            unit = np.clip(points[:, j], 0, 1)
            points[:, j] = unit if j in self.bound else number.encode(number.decode(unit))
        for j, choice in self.choices.items():
            points[:, j] = np.minimum(points[:, j], choice.count - 1)
        points[:, list(self.fixed)] = list(self.fixed.values())
        if self.region is None:
            return points
        wanted = self.region.pulled(self.bound_values(points))
        values = self.region.rounded(wanted)
        holds = self.region.holds(values)
        for i in np.flatnonzero(~holds)[: max(0, _FEWEST_SNAPPED - holds.sum())]:
            for exact in self.region.nearest(wanted[[i]]):
                values[i], holds[i] = exact, True
        return self._with(points[holds], values[holds])

    def from_shares(self, shares: Floats) -> Floats:
        """Points from rows of the unit cube, before any constraint."""
        columns = [axis.from_shares(own) for axis, own in zip(self.axes, shares.T, strict=True)]
        return np.column_stack(columns)

    def inside(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Allowed points: these, with the constrained numbers drawn evenly from their region."""
        if self.region is not None:
            points = self._with(points, self.region.uniform(len(points), rng))
        return self.snap(points)

    def neighbours(self, point: Floats) -> Floats:
        """`point`, and those that differ by one step or category, or by a step traded for one."""
        moves = [{0: point[0]}]
        for j, choice in self.choices.items():
            moves += [{j: level} for level in range(choice.count)]
        steps = [
            {j: unit} for j, number in self.numbers.items() for unit in number.beside(point[j])
        ]
        bound = [step for step in steps if step.keys() <= set(self.bound)]
        moves += steps + [a | b for a in bound for b in bound if min(a) < min(b)]
        points = np.tile(point, (len(moves), 1))
        for row, move in zip(points, moves, strict=True):
            row[list(move)] = list(move.values())
        return self.snap(points)
