"""A spec's constraints, forbidden designs and mixtures, as bounds on outcomes and rules on
designs.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._optimiser import Formula, Linear, Number, Rule
from ..._spec import Bound, CampaignSpec
from .constraints import OutcomeBound, doubts_on_outcome, split_constraint
from .parser import parse
from .vocabulary import Vocabulary


def _conjuncts(condition: Formula) -> Iterator[Formula]:
    if condition.kind == "and":
        for part in condition.parts:
            yield from _conjuncts(part)
    else:
        yield condition


def _exact(value: float) -> Fraction:
    """Return the decimal number that a float was typed as."""
    return Fraction(f"{value:.13g}")


def _lattice(
    weights: Sequence[float], axes: Sequence[Number | None]
) -> tuple[Fraction, Fraction] | None:
    """Return `(start, gap)` if a weighted sum can only be `start` plus whole multiples of `gap`."""
    start, gaps = Fraction(), list[Fraction]()
    for weight, axis in zip(map(_exact, weights), axes, strict=True):
        if not weight:
            continue
        if axis is None or axis.count == math.inf:
            return None
        start += weight * _exact(axis.low)
        steps = [_exact(level) - _exact(axis.low) for level in axis.levels]
        gaps += [weight * step for step in steps or [_exact(axis.step or 0)]]
    denominator = math.lcm(*(gap.denominator for gap in gaps))
    gap = Fraction(math.gcd(*(int(gap * denominator) for gap in gaps)), denominator)
    # A gap near the rounding error would be none.
    return (start, gap) if gap > 1e-7 * max(map(abs, [start, *gaps])) else None


@dataclass(frozen=True)
class DesignRules:
    """`sums` are those that bound a linear expression of the numbers, and `others` the rest."""

    sums: list[Linear]
    others: list[Rule]


@dataclass(frozen=True)
class TypedRule:
    """A rule as the user gave it.

    Attributes:
        is_typed: False if it came as `(lower, upper)`, as a program's often do.
    """

    text: str
    condition: Formula
    forbids: bool = False
    is_typed: bool = True


class RuleBook:
    """Sorts a spec's constraints. A name among the `columns` is an outcome, however it looks.

    `ranges` has each feature's axis, or None for a category. For a pool it is empty.

    Attributes:
        bounds: On outcomes, by name.
        verdicts: For each outcome that passes or fails, the word with which it is compared.
        rules: On designs.
        as_given: The constraints on designs and the forbidden conditions, whole.
    """

    def __init__(
        self,
        spec: CampaignSpec,
        vocabulary: Vocabulary,
        columns: Collection[Hashable],
        ranges: Mapping[str, Number | None],
    ) -> None:
        self._vocabulary, self._ranges = vocabulary, ranges
        self.bounds: dict[str, tuple[float, float]] = {}
        self.verdicts: dict[str, str] = {}
        self.as_given: list[TypedRule] = []
        self._sums: dict[tuple[float, ...], Linear] = {}
        self._others: list[Rule] = []
        for entry in spec.constraints:
            for piece in split_constraint(entry, vocabulary.names, columns.__contains__):
                self._constrain(piece)
        for text in spec.forbid:
            condition = self._condition(text, "solvent=water and temp>100")
            self.as_given.append(TypedRule(text, condition, forbids=True))
            self._require(Formula("not", (condition,)), f"not ({text})")
        for parts, total in spec.mixture.items():
            self._mix(parts, total)
        for name, formula in vocabulary.defined.items():
            if ranges and formula.may_be_undefined:
                size = Formula("<=", (Formula("abs", (formula,)), Formula("number", value=1e300)))
                self._require(size, f"{name} is a number")
        self.rules = DesignRules(list(self._sums.values()), self._others)
        objectives = [name for name in spec.objectives if isinstance(name, str)]
        for name in self.bounds:
            if isinstance(name, str) and name not in [*objectives, *spec.known, *spec.formula]:
                doubts = doubts_on_outcome(name, vocabulary.names, objectives, name in columns)
                vocabulary.notices.post_all(doubts)

    def _constrain(self, piece: OutcomeBound | Bound | str) -> None:
        if isinstance(piece, OutcomeBound):
            if piece.word and self.verdicts.setdefault(piece.name, piece.word) != piece.word:
                raise ValueError(f"{piece.name!r} passes or fails, so it takes one constraint")
            _, low, high = piece.bound()
            earlier = self.bounds.get(piece.name, (low, high))
            self.bounds[piece.name] = max(low, earlier[0]), min(high, earlier[1])
        elif isinstance(piece, str):
            self.as_given.append(TypedRule(piece, self._condition(piece, "temp*time<=600")))
            self._require(self.as_given[-1].condition, piece)
        else:
            subject, low, high = parse(piece.subject, self._vocabulary), piece.low, piece.high
            for kind, end in ({"=": low} if low == high else {">=": low, "<=": high}).items():
                if np.isfinite(end):
                    text = f"{piece.subject}{kind}{end:g}"
                    condition = Formula(kind, (subject, Formula("number", value=end)))
                    self.as_given.append(TypedRule(text, condition, is_typed=False))
                    self._require(condition, text)

    def _condition(self, text: str, example: str) -> Formula:
        if not (condition := parse(text, self._vocabulary)).is_condition:
            raise ValueError(f"{text[:200]!r} must be a comparison, such as {example!r}")
        return condition

    def _add_sum(self, weights: Sequence[float], low: float, high: float, text: str) -> None:
        """Add bounds. Those on the same sum are merged, so that two can make an equality."""
        if next(weight for weight in weights if weight) < 0:
            weights, low, high = [0.0 - weight for weight in weights], 0.0 - high, 0.0 - low
        if (earlier := self._sums.get(key := tuple(weights))) is not None:
            low, high = max(low, earlier.low), min(high, earlier.high)
            text = earlier.text if text == earlier.text else f"{earlier.text} and {text}"
        if low > high:
            raise ValueError(f"the bounds of {text!r} leave no room")
        self._sums[key] = Linear(key, low, high, text)

    def _inclusive_end(self, kind: str, weights: Sequence[float], end: float) -> float | None:
        """Return the last value of a sum that meets a comparison; None if there is no last one."""
        if "=" in kind:
            return end
        axes = [self._ranges.get(name) for name in self._vocabulary.features]
        if (lattice := _lattice(weights, axes)) is None:
            return None
        start, gap = lattice
        place = (_exact(end) - start) / gap
        return float(start + gap * (math.ceil(place) - 1 if kind == "<" else math.floor(place) + 1))

    def _require(self, condition: Formula, text: str) -> None:
        features, levels = self._vocabulary.features, self._vocabulary.levels
        for part in _conjuncts(condition):
            terms, end = None, None
            is_numeric = not any(features[j] in levels for j in part.columns)
            if is_numeric and part.kind in ("<", "<=", "=", ">=", ">"):
                difference = Formula("+", (part.parts[0], Formula("-", part.parts[1:])))
                terms = difference.linear(len(features))
            if not part.columns or (terms is not None and not terms[:-1].any()):
                raise ValueError(f"{text!r} does not depend on any feature")
            if terms is not None and np.isfinite(terms).all():
                end = self._inclusive_end(part.kind, terms[:-1].tolist(), 0.0 - terms[-1])
            if terms is None or end is None:
                self._others.append(Rule(part, text))
                continue
            low, high = (
                (-np.inf if "<" in part.kind else end),
                (np.inf if ">" in part.kind else end),
            )
            self._add_sum(terms[:-1].tolist(), low, high, text)

    def _mix(self, parts: tuple[str, ...], total: float) -> None:
        if not parts:
            raise ValueError("a mixture needs parts, as in A,B,C=100")
        for part in parts:
            if part not in self._vocabulary.features:
                raise ValueError(f"the mixture's part {part!r} is not a feature")
            if part in self._vocabulary.levels:
                raise ValueError(
                    f"{'+'.join(parts)!r} cannot be bounded, as {part!r} is a category"
                )
        weights = [float(name in parts) for name in self._vocabulary.features]
        self._add_sum(weights, total, total, f"{'+'.join(parts)}={total:g}")
