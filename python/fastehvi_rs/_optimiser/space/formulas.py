"""Formulas of a design's values, as trees. `design` parses them; here they are worked out.

`values` has a row for each design, and a column for each feature: its number, or its category's.
"""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..._arrays import Flags, Floats

# Two sides of a comparison are equal within this share of their terms' size: 0.1 + 0.2 = 0.3.
_ROUNDING = 1e-11

ARITHMETIC: dict[str, Callable[..., Floats]] = {
    "+": lambda *terms: reduce(operator.add, terms),
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "-": operator.neg,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "count": lambda *values: np.sum(np.not_equal(values, 0), axis=0, dtype=float),
}
OPPOSITES = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">": "<=", ">=": "<"}


@dataclass(frozen=True)
class Formula:
    """A node of a formula's tree.

    `kind` is one of `ARITHMETIC`, a comparison, "and", "or", "not", "number" or "feature". `value`
    is a number's value, or a feature's column.
    """

    kind: str
    parts: tuple["Formula", ...] = ()
    value: float = 0.0

    @cached_property
    def size(self) -> int:
        return 1 + sum(part.size for part in self.parts)

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)

    @property
    def is_condition(self) -> bool:
        return self.kind in (*OPPOSITES, "and", "or", "not")

    @property
    def may_be_undefined(self) -> bool:
        def is_doubtful(node: Formula) -> bool:
            if node.kind == "**":
                return node.parts[1].kind != "number" or not node.parts[1].value.is_integer()
            return (
                bool(node.parts[1].columns)
                if node.kind == "/"
                else node.kind in ("log", "sqrt", "exp")
            )

        return any(map(is_doubtful, self.walk()))

    def walk(self) -> Iterator["Formula"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @cached_property
    def columns(self) -> list[int]:
        """The features on which it depends."""
        if self.kind == "feature":
            return [int(self.value)]
        return sorted(set().union(*(part.columns for part in self.parts)))

    @cached_property
    def constant(self) -> float | None:
        """Its value, if it depends on no feature."""
        if self.kind == "number":
            return self.value
        values = [part.constant for part in self.parts]
        if not values or None in values:
            return None
        folded = Formula(
            self.kind, tuple(Formula("number", value=value or 0.0) for value in values)
        )
        return float(folded(np.empty((1, 0)))[0])

    def _number(self, values: Floats) -> Floats:
        if self.kind == "number":
            return np.full(len(values), self.value)
        if self.kind == "feature":
            return values[:, int(self.value)]
        if self.is_condition:
            return self._holds(values).astype(float)
        return ARITHMETIC[self.kind](*(part._number(values) for part in self.parts))

    def _with_magnitude(self, values: Floats) -> tuple[Floats, Floats]:
        """Return its value, and the size of its terms. Each part is evaluated once."""
        if self.kind in ("+", "-"):
            terms, sizes = zip(*(part._with_magnitude(values) for part in self.parts), strict=True)
            return ARITHMETIC[self.kind](*terms), np.asarray(sum(sizes))
        number = self._number(values)
        return number, np.nan_to_num(np.abs(number), posinf=0)

    def _holds(self, values: Floats) -> Flags:
        if self.kind in ("and", "or", "not"):
            truths = np.array([part._holds(values) for part in self.parts])
            return np.asarray(
                truths.all(axis=0)
                if self.kind == "and"
                else truths.any(axis=0) ^ (self.kind == "not")
            )
        if self.kind not in OPPOSITES:
            return np.abs(self._number(values)) > 0
        (left, left_size), (right, right_size) = (p._with_magnitude(values) for p in self.parts)
        lead, slack = left - right, _ROUNDING * (left_size + right_size)
        below, level, above = lead < -slack, np.abs(lead) <= slack, lead > slack
        return np.asarray(
            (below & (self.kind in ("<", "<=", "!=")))
            | (level & (self.kind in ("<=", "=", ">=")))
            | (above & (self.kind in (">", ">=", "!=")))
        )

    def _margin(self, values: Floats, wanted: bool) -> Floats:
        if self.kind == "not":
            return self.parts[0]._margin(values, not wanted)
        if self.kind in ("and", "or"):
            margins = [part._margin(values, wanted) for part in self.parts]
            return np.asarray(
                np.min(margins, axis=0)
                if (self.kind == "and") == wanted
                else np.max(margins, axis=0)
            )
        if self.kind not in OPPOSITES:
            return Formula("!=", (self, Formula("number")))._margin(values, wanted)
        left, right = self.parts
        kind = self.kind if wanted else OPPOSITES[self.kind]
        lead = left._number(values) - right._number(values)
        margin = {"<": -lead, ">": lead, "=": -np.abs(lead), "!": np.abs(lead)}[kind[0]]
        # What holds only by a hair, or jumps as a category does, shows no way to go.
        if kind in ("<", ">", "!="):
            margin = np.where(margin == 0, -1e30 if kind == "!=" else -1e-300, margin)
        return np.asarray(np.nan_to_num(margin, nan=-1e30, posinf=1e30, neginf=-1e30))

    def __call__(self, values: Floats) -> Floats:
        """Evaluate it. A condition counts as 1 or 0, and what is undefined is NaN."""
        with np.errstate(all="ignore"):
            return self._number(values)

    def holds(self, values: Floats) -> Flags:
        """Flag the rows that meet it. A comparison with NaN is not met."""
        with np.errstate(all="ignore"):
            return self._holds(values)

    def margin(self, values: Floats) -> Floats:
        """Return by how much it holds, in its comparisons' units; negative where it does not."""
        with np.errstate(all="ignore"):
            return self._margin(values, True)

    def linear(self, width: int) -> Floats | None:
        """Return a weight for each of `width` columns, then the constant; None if not linear."""
        weights = np.zeros(width + 1)
        if self.kind == "feature" or not self.columns:
            weights[int(self.value) if self.columns else -1] = (
                1 if self.columns else self(weights[None])[0]
            )
            return weights
        parts = [terms for part in self.parts if (terms := part.linear(width)) is not None]
        if len(parts) < len(self.parts):
            return None
        with np.errstate(all="ignore"):
            if self.kind in ("+", "-"):
                return ARITHMETIC[self.kind](*parts)
            if self.kind in ("*", "/") and not self.parts[1].columns:
                return ARITHMETIC[self.kind](parts[0], parts[1][-1])
            return (
                parts[1] * parts[0][-1] if self.kind == "*" and not self.parts[0].columns else None
            )
