"""The values of some numbers that meet linear constraints, and lie on their steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Flags, Floats
from ..settings import settings
from .axes import Number, tidy

_FEW_DIMENSIONS, _FEW_WALKS = 16, 8


class NoDesign(ValueError):
    """The constraints leave no design."""


@dataclass(frozen=True)
class Linear:
    """`low` ≤ Σ weight · value ≤ `high`, with a weight for each axis. `text` is the user's."""

    weights: tuple[float, ...]
    low: float
    high: float
    text: str = ""

    def holds(self, values: Floats, error: float = 0.0) -> Flags:
        """Flag the rows that meet it, allowing for rounding and this share of its terms' size."""
        total = values @ self.weights
        slack = (1e-11 + error) * (np.abs(values) @ np.abs(self.weights))
        return np.asarray((self.low - slack <= total) & (total <= self.high + slack))


def _stepped(number: Number, refinement: int) -> Number:
    """Return a number with even steps, on which alone a sum can be kept exact."""
    if number.count < math.inf:
        return number if number.levels else replace(number, log=False)
    grain = number.grain
    if number.log:
        grain = max(min(grain, 10.0 ** math.floor(math.log10(number.low) - 1)), grain / 1e3)
    grain /= 10**refinement
    low = tidy(np.ceil(np.array(number.low / grain - 1e-6)) * grain, abs(number.low))
    return Number(max(float(low), number.low), number.high, grain)


class Region:
    """The polytope that bounds on sums leave. Its methods take and give rows of raw values.

    Attributes:
        numbers: The axes, with the steps that it keeps to.
    """

    def __init__(self, numbers: Sequence[Number], constraints: Sequence[Linear]) -> None:
        from scipy.linalg import null_space  # Most spaces have no region, and these load slowly.
        from scipy.optimize import linprog

        self.constraints = constraints
        self._weights = np.array([constraint.weights for constraint in constraints])
        self._low, self._high = np.array([[c.low, c.high] for c in constraints]).T
        self._least, self._most = np.array([[number.low, number.high] for number in numbers]).T
        self._sizes = np.where(self._most > self._least, self._most - self._least, 1)
        for refinement in range(settings().region_refinements + 1):
            self.numbers = [_stepped(number, refinement) for number in numbers]
            if len(first := self.nearest((self._least + self._most)[None] / 2)):
                break
        else:
            raise NoDesign("no design within the ranges and steps meets all the constraints")

        # In units of the ranges: the directions that equalities leave, and the faces that remain.
        rows = np.vstack([self._weights, np.eye(len(numbers))]) * self._sizes
        low, high = np.append(self._low, self._least), np.append(self._high, self._most)
        equal = low == high
        self._free = null_space(rows[equal]) if equal.any() else np.eye(len(numbers))
        faces = np.vstack([rows[~equal], -rows[~equal]])
        ends = np.append(high[~equal], -low[~equal])
        lengths = np.linalg.norm(faces @ self._free, axis=1)
        used = np.isfinite(ends) & (lengths > 1e-9 * np.linalg.norm(faces, axis=1))
        self._faces = (faces @ self._free)[used] / lengths[used, None]
        self._room = (ends - faces @ (first[0] / self._sizes))[used] / lengths[used]
        self._centre = first[0]
        if used.any():  # That of the largest ball inside.
            gain = np.append(0 * self._faces[0], -1)
            rows = np.insert(self._faces, self._faces.shape[1], 1, 1)
            if (ball := linprog(gain, rows, self._room, bounds=(None, None))).success:
                self._centre = self._values(ball.x[None, :-1])[0]
                self._room = np.maximum(self._room - self._faces @ ball.x[:-1], 0)

    def _values(self, offsets: Floats) -> Floats:
        return np.asarray(self._centre + offsets @ self._free.T * self._sizes)

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """Sample it evenly by hit and run, without regard to the steps.

        In many dimensions a walk takes long to forget its start, so a few walks give all the rows.
        """
        dimension, kept = self._free.shape[1], list[Floats]()
        walks = count if dimension <= _FEW_DIMENSIONS else min(count, _FEW_WALKS)
        offsets: Floats = np.zeros((walks, dimension))
        room = np.tile(self._room, (walks, 1))
        while len(kept) * walks < count or not kept:
            for _ in range(4 if kept else 10 + 6 * dimension):
                way = np.asarray(rng.standard_normal(offsets.shape))
                speed = way @ self._faces.T
                # The faces that are met first, ahead and behind, have the extreme rates.
                rates = speed / np.maximum(room, 1e-200)
                behind, ahead = 1 / rates.min(1, initial=-1e-9), 1 / rates.max(1, initial=1e-9)
                length = (behind + (ahead - behind) * rng.random(walks))[:, None]
                offsets += way * length
                room -= speed * length
            kept.append(offsets.copy())
        return self._values(np.vstack(kept)[:count])

    def pulled(self, values: Floats) -> Floats:
        """Move rows towards the centre until they are inside, without regard to the steps."""
        offsets = (values - self._centre) / self._sizes @ self._free
        speed = offsets @ self._faces.T
        times = np.divide(self._room, speed, out=np.ones_like(speed), where=speed > 1e-12)
        return self._values(offsets * times.min(axis=1, keepdims=True, initial=1))

    def holds(self, values: Floats) -> Flags:
        return np.asarray(np.all([bound.holds(values) for bound in self.constraints], axis=0))

    def rounded(self, values: Floats) -> Floats:
        """Round rows onto the steps. Some may then be outside.

        Each number makes up for what those before it missed, and the finest comes last.
        """
        values = np.column_stack(
            [n.nearest(v) for n, v in zip(self.numbers, values.T, strict=True)]
        )
        for axis in np.argsort([number.count for number in self.numbers], kind="stable"):
            for weights, low, high in zip(self._weights, self._low, self._high, strict=True):
                if weights[axis]:
                    total = values @ weights
                    missed = (total.clip(low, high) - total) / weights[axis]
                    if (np.abs(missed) > 1e-3 * (self.numbers[axis].step or 0)).any():
                        values[:, axis] = self.numbers[axis].nearest(values[:, axis] + missed)
        return values

    def nearest(self, values: Floats) -> Floats:
        """Find for each row a close one on the steps and inside, if there is one. It is slow."""
        from scipy.linalg import block_diag
        from scipy.optimize import Bounds, LinearConstraint, milp

        # A number is its least value plus whole steps, or plus one of its levels' offsets.
        parts = [
            np.subtract(n.levels, n.low) if n.levels else [n.step or 0.0] for n in self.numbers
        ]
        spread, base = block_diag(*parts), np.array([number.low for number in self.numbers])
        most = [[1] * len(n.levels) or [int(n.count) - 1] for n in self.numbers]
        one_of = block_diag(
            *(
                np.full(len(part), bool(n.levels))
                for part, n in zip(parts, self.numbers, strict=True)
            )
        )
        d, k = spread.shape
        sums, shift = self._weights @ spread, self._weights @ base
        scale = np.abs(sums).max(axis=1, where=sums != 0, initial=1e-300)
        rules = [
            LinearConstraint(
                np.pad(sums / scale[:, None], ((0, 0), (0, d))),
                (self._low - shift) / scale,
                (self._high - shift) / scale,
            ),
            LinearConstraint(np.pad(one_of, ((0, 0), (0, d))), 0, 1),
        ]
        whole, bounds = np.repeat([1, 0], [k, d]), Bounds(0, np.concatenate([*most, [np.inf] * d]))
        solutions = [np.empty((0, d))]
        for row in values:
            # The last d variables are at least the distances from `row`.
            gaps = [
                LinearConstraint(
                    np.hstack([sign * spread / self._sizes[:, None], np.eye(d)]),
                    sign * (row - base) / self._sizes,
                )
                for sign in (1, -1)
            ]
            options = {"mip_rel_gap": 0.2, "node_limit": 2000}
            best = milp(
                1 - whole,
                integrality=whole,
                bounds=bounds,
                constraints=rules + gaps,
                options=options,
            )
            if best.x is not None:
                close = self.rounded((base + spread @ best.x[:k].round())[None])
                solutions.append(close[self.holds(close)])
        return np.vstack(solutions)
