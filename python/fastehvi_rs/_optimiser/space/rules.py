"""Conditions that every design must meet, and how to move a design until it does.

Rejection alone finds no exact zero and no small region. So a design that breaks a rule takes
Newton steps on that rule's margin where it has a slope, and random jumps where it has none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Flags, Floats
from ..settings import settings
from .axes import Axis, numbers_among
from .formulas import Formula
from .region import Linear

# The step of a numerical derivative, as a share of a range.
_NUDGE = 1e-7


@dataclass(frozen=True)
class Rule:
    """A condition on designs. `text` is the user's, for messages."""

    condition: Formula
    text: str

    @classmethod
    def of_sum(cls, bounded: Linear) -> list["Rule"]:
        """Return the bounds of a sum as rules."""
        terms = [
            Formula("*", (Formula("number", value=weight), Formula("feature", value=j)))
            for j, weight in enumerate(bounded.weights)
            if weight
        ]
        ends = (
            {"=": bounded.low}
            if bounded.low == bounded.high
            else {">=": bounded.low, "<=": bounded.high}
        )
        return [
            cls(
                Formula(kind, (Formula("+", tuple(terms)), Formula("number", value=end))),
                bounded.text,
            )
            for kind, end in ends.items()
            if np.isfinite(end)
        ]


class Rules:
    """Checks and repairs rows of raw values. The axes in `fixed` are left as they are.

    Attributes:
        sparse: The numbers for which a rule depends on whether they are exactly 0.
    """

    def __init__(
        self, axes: Sequence[Axis], rules: Sequence[Rule], fixed: Mapping[int, float]
    ) -> None:
        self._axes, self.conditions = axes, [rule.condition for rule in rules]
        self._numbers = {j: n for j, n in numbers_among(axes).items() if j not in fixed}
        self._free = [j for j in range(len(axes)) if j not in fixed]
        self._least, self._most = np.array([axis.bounds for axis in axes], float).T
        self._sizes, counted = self._most - self._least, set[int]()
        # The values with which a number is compared outright. A design may have to hit one.
        self._landmarks: dict[int, set[float]] = {j: set() for j in self._numbers}
        for node in (node for condition in self.conditions for node in condition.walk()):
            marks = [part.value for part in node.parts if part.kind == "number"]
            if node.kind == "count" or (node.is_condition and len(node.columns) == 1):
                for j in self._numbers.keys() & node.columns:
                    self._landmarks[j].update([0.0] if node.kind == "count" else marks)
                    counted.update([j] if node.kind == "count" or 0 in marks else [])
        self.sparse = [j for j in sorted(counted) if self._numbers[j].nearest(np.zeros(1))[0] == 0]

    def holds(self, values: Floats) -> Flags:
        return np.asarray(
            np.all([condition.holds(values) for condition in self.conditions], axis=0)
        )

    def pinned(self, values: Floats) -> Flags:
        """Flag the values that no small step may change."""
        flags = np.ones(values.shape, bool)
        flags[:, list(self._numbers)] = False
        flags[:, self.sparse] = values[:, self.sparse] == 0
        return flags

    def slopes(self, condition: Formula, values: Floats) -> tuple[Floats, Floats]:
        """Return a condition's margins, and their derivatives by each value that is not pinned."""
        columns = [j for j in condition.columns if j in self._numbers and self._sizes[j]]
        # Inwards, as a formula may be undefined outside the ranges.
        nudges = _NUDGE * self._sizes * np.where(values - self._least < self._sizes / 2, 1, -1)
        moved = np.tile(values, (1 + len(columns), 1, 1))
        for nudged, j in zip(moved[1:], columns, strict=True):
            nudged[:, j] += nudges[:, j]
        margins = condition.margin(moved.reshape(-1, values.shape[1])).reshape(moved.shape[:2])
        slopes = np.zeros(values.shape)
        slopes[:, columns] = (margins[1:] - margins[0]).T / nudges[:, columns]
        return margins[0], np.where(
            self.pinned(values) | (np.abs(margins[0, :, None]) >= 1e30), 0, slopes
        )

    def _newton(
        self, condition: Formula, values: Floats, rng: np.random.Generator | None = None
    ) -> Floats:
        """Step to where the margin is 0. With `rng`, go along one axis, to an allowed value."""
        margins, slopes = self.slopes(condition, values)
        slopes = slopes * self._sizes
        slopes[np.where(slopes > 0, values >= self._most, values <= self._least)] = 0
        if rng is not None:
            lots = rng.random(slopes.shape) * (slopes != 0)
            slopes[lots < lots.max(axis=1, keepdims=True)] = 0
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(
                -margins[:, None] * slopes / (slopes**2).sum(axis=1, keepdims=True)
            )
            steps /= np.maximum(
                np.abs(steps).max(axis=1, keepdims=True) / settings().longest_repair_step, 1
            )
        moved = np.clip(values + steps * self._sizes, self._least, self._most)
        for j in self._numbers.keys() & condition.columns if rng is not None else ():
            number = self._numbers[j]
            moved[:, j] = number.nearest(moved[:, j])
            stuck = (moved[:, j] == values[:, j]) & (slopes[:, j] != 0)
            moved[stuck, j] = number.stepped(values[stuck, j], np.sign(slopes[stuck, j]))
        return np.asarray(moved)

    def _jump(self, condition: Formula, values: Floats, rng: np.random.Generator) -> Floats:
        """Move one value of each row to a landmark or anywhere, unless that lessens the margin."""
        moved, columns = values.copy(), [j for j in condition.columns if j in self._free]
        # Of the values that are counted, those that are not 0 go first.
        lots = rng.random((len(values), len(columns))) * np.where(values[:, columns] == 0, 0.3, 1)
        for place, j in enumerate(columns):
            rows, axis = np.flatnonzero(lots.argmax(axis=1) == place), self._axes[j]
            anywhere = axis.from_shares(rng.random(len(rows)))
            if (number := self._numbers.get(j)) is None:
                moved[rows, j] = anywhere
                continue
            marks = number.nearest(
                rng.choice(sorted(self._landmarks[j]) or number.bounds, len(rows))
            )
            to_mark = (marks != values[rows, j]) & (rng.random(len(rows)) < 0.8)
            moved[rows, j] = np.where(to_mark, marks, number.decode(anywhere))
        return np.where(
            (condition.margin(moved) >= condition.margin(values))[:, None], moved, values
        )

    def thinned(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Set anything from none to all of each row's `sparse` numbers to 0."""
        values, chances = values.copy(), rng.random((len(values), 1))
        values[:, self.sparse] *= rng.random((len(values), len(self.sparse))) > chances
        return values + 0.0

    def _sweep(self, values: Floats, rng: np.random.Generator, on_steps: bool) -> bool:
        """Move rows in place, by a step for each rule that they break. Say whether any did."""
        has_moved = False
        for condition in self.conditions:
            if len(rows := np.flatnonzero(~condition.holds(values))):
                breaking, has_moved = values[rows], True
                moved = self._newton(condition, breaking, rng if on_steps else None)
                stuck = (moved == breaking).all(axis=1) & (
                    on_steps | (condition.margin(breaking) < -1e-300)
                )
                moved[stuck] = self._jump(condition, breaking[stuck], rng)
                values[rows] = moved
        return has_moved

    def repaired(self, values: Floats) -> Floats:
        """Return allowed values close to these. Some rows may still break a rule."""
        values, rng = np.clip(values, self._least, self._most), np.random.default_rng(0)
        tuned = settings()
        for on_steps, sweeps in [
            (False, tuned.repair_sweeps),
            (True, tuned.repair_sweeps_on_steps),
        ]:
            for j, number in self._numbers.items() if on_steps else ():
                values[:, j] = number.nearest(values[:, j])
            for _ in range(sweeps):
                if not self._sweep(values, rng, on_steps):
                    break
        return values
