"""Constraints, forbidden designs and formulas, from the user's words to the optimiser's."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .._optimiser import Formula, Linear, Rule
from ._formulas import COMPARISON, NUMBER, SPELLINGS, Vocabulary, mentioned, parse, reads_as_formula
from ._outcomes import Bounds, Names, interval, listed, number

Mixture: TypeAlias = Mapping[tuple[str, ...], float]
Constraints: TypeAlias = Bounds | str | Iterable[str | Bounds]
Definitions: TypeAlias = Mapping[str, str] | Names

_AMOUNT = rf"\s*([-+−]?{NUMBER}\s*%?)\s*"
_MIRRORED = str.maketrans("<>", "><")


def simple_bounds(text: str) -> tuple[str, list[tuple[str, str]]] | None:
    """Of `x<=5`, `5>=x` or `1<x<5`: the subject, and each comparison of it with its number."""
    before = re.match(rf"{_AMOUNT}({COMPARISON})", text)
    after = re.search(rf"({COMPARISON}){_AMOUNT}$", text[before.end() if before else 0 :][-80:])
    subject = text[
        before.end() if before else 0 : len(text) - len(after[0] if after else "")
    ].strip()
    sides = (
        [(SPELLINGS.get(before[2], before[2]).translate(_MIRRORED), before[1])] if before else []
    )
    sides += [(SPELLINGS.get(after[1], after[1]), after[2])] if after else []
    return (subject, sides) if subject and sides else None


def narrowed(
    name: str, ends: tuple[float, float], comparison: str, value: float
) -> tuple[float, float]:
    """The inclusive bounds on an outcome, after one more `comparison`."""
    if comparison in ("=", "!="):
        raise ValueError(
            f"{name!r} is no feature, and a measurement is never exactly {value:g}; "
            "give it a target, or two bounds"
        )
    if comparison[0] == "<":
        return ends[0], min(
            ends[1], value if comparison == "<=" else float(np.nextafter(value, -np.inf))
        )
    return max(ends[0], value if comparison == ">=" else float(np.nextafter(value, np.inf))), ends[
        1
    ]


def definitions(formula: Definitions) -> dict[str, str]:
    """From `{name: text}`, or from texts of the form `name=text`."""
    if isinstance(formula, Mapping):
        return dict(formula)
    found: dict[str, str] = {}
    for text in listed(formula):
        name, _, own = (part.strip() for part in str(text).partition("="))
        if not (name and own):
            raise ValueError(f"a formula must be NAME=FORMULA, such as 'cost=3*A', got {text!r}")
        if found.setdefault(name, own) != own:
            raise ValueError(f"{name!r} has two formulas")
    return found


def with_defined(vocabulary: Vocabulary, formulas: Mapping[str, str]) -> Vocabulary:
    """Each formula may use those before it."""
    for name, text in formulas.items():
        if name in vocabulary.features:
            raise ValueError(f"{name!r} is a feature, so it cannot have a formula")
        if not (formula := parse(text, vocabulary)).columns:
            raise ValueError(f"the formula of {name!r} does not depend on any feature")
        vocabulary = replace(vocabulary, defined={**vocabulary.defined, name: formula})
    return vocabulary


def entries(constraints: Constraints | None) -> list[str | dict[str, tuple[float, float]]]:
    """As a list in built-in types."""
    items = [constraints] if isinstance(constraints, str | Mapping) else list(constraints or ())
    if odd := [item for item in items if not isinstance(item, str | Mapping)]:
        raise TypeError(f"a constraint must be text, or {{name: (lower, upper)}}; got {odd[0]!r}")
    return [
        own if isinstance(own, str) else {key: interval(key, ends) for key, ends in own.items()}
        for own in items
    ]


def _comparisons(subject: Formula, ends: tuple[float, float]) -> Iterator[Formula]:
    sides = {"=": ends[0]} if ends[0] == ends[1] else {">=": ends[0], "<=": ends[1]}
    for kind, end in sides.items():
        if np.isfinite(end):
            yield Formula(kind, (subject, Formula("number", value=end)))


def _conjuncts(condition: Formula) -> Iterator[Formula]:
    if condition.kind == "and":
        for part in condition.parts:
            yield from _conjuncts(part)
    else:
        yield condition


@dataclass(frozen=True)
class DesignRules:
    """`sums` are those that bound a linear expression of the numbers, and `others` the rest."""

    sums: list[Linear]
    others: list[Rule]


class RuleBook:
    """Sorts what it is told into `bounds` on outcomes, and rules on designs.

    A name among the `columns` is an outcome, whatever it looks like.
    """

    def __init__(self, vocabulary: Vocabulary, columns: Collection[str]) -> None:
        self._vocabulary, self._columns = vocabulary, columns
        self.bounds: dict[str, tuple[float, float]] = {}
        self._sums: dict[tuple[float, ...], Linear] = {}
        self._others: list[Rule] = []

    @property
    def rules(self) -> DesignRules:
        return DesignRules(list(self._sums.values()), list(self._others))

    def _is_outcome(self, subject: str) -> bool:
        names = self._vocabulary.names
        if not isinstance(subject, str) or (subject in self._columns and subject not in names):
            return True
        if reads_as_formula(subject, names):
            return False
        if re.search(r"/|\s[-−]\s", subject) and mentioned(subject, names):
            warnings.warn(
                f"{subject!r} is taken for an outcome to measure, "
                "as not all its parts are features",
                stacklevel=5,
            )
        return True

    def _add_sum(self, weights: Sequence[float], low: float, high: float, text: str) -> None:
        """Bounds on the same sum are merged, so that two of them can make an equality."""
        if next(weight for weight in weights if weight) < 0:
            weights, low, high = [0.0 - weight for weight in weights], 0.0 - high, 0.0 - low
        if (earlier := self._sums.get(key := tuple(weights))) is not None:
            low, high = max(low, earlier.low), min(high, earlier.high)
            text = earlier.text if text == earlier.text else f"{earlier.text} and {text}"
        if low > high:
            raise ValueError(f"the bounds of {text!r} leave no room")
        self._sums[key] = Linear(key, low, high, text)

    def require(self, condition: Formula, text: str) -> None:
        features, levels = self._vocabulary.features, self._vocabulary.levels
        for part in _conjuncts(condition):
            weights = None
            if part.kind in ("<=", "=", ">=") and not any(
                features[j] in levels for j in part.columns
            ):
                weights = Formula("+", (part.parts[0], Formula("-", part.parts[1:]))).linear(
                    len(features)
                )
            if not part.columns or (weights is not None and not weights[:-1].any()):
                raise ValueError(f"{text!r} does not depend on any feature")
            if weights is None or not np.isfinite(weights).all():
                self._others.append(Rule(part, text))
                continue
            end = 0.0 - weights[-1]
            self._add_sum(
                weights[:-1].tolist(),
                -np.inf if part.kind == "<=" else end,
                np.inf if part.kind == ">=" else end,
                text,
            )

    def _condition(self, text: str, example: str) -> Formula:
        if not (condition := parse(text, self._vocabulary)).is_condition:
            raise ValueError(f"{text!r} must be a comparison, such as {example!r}")
        return condition

    def forbid(self, text: str) -> None:
        condition = self._condition(text, "solvent=water and temp>100")
        self.require(Formula("not", (condition,)), f"not ({text})")

    def mix(self, parts: tuple[str, ...], total: float) -> None:
        for part in parts:
            if part not in self._vocabulary.features:
                raise ValueError(f"the mixture's part {part!r} is not a feature")
            if part in self._vocabulary.levels:
                raise ValueError(
                    f"{'+'.join(parts)!r} cannot be bounded, as {part!r} is a category"
                )
        total = number(f"mixture[{parts}]", total)
        weights = [float(name in parts) for name in self._vocabulary.features]
        self._add_sum(weights, total, total, f"{'+'.join(parts)}={total:g}")

    def _bound(self, subject: str, ends: tuple[float, float]) -> None:
        if self._is_outcome(subject):
            low, high = self.bounds.get(subject, (-np.inf, np.inf))
            self.bounds[subject] = max(low, ends[0]), min(high, ends[1])
            return
        for comparison in _comparisons(parse(subject, self._vocabulary), ends):
            self.require(comparison, f"{subject}{comparison.kind}{comparison.parts[1].value:g}")

    def constrain(self, entry: str | Mapping[str, tuple[float, float]]) -> None:
        if not isinstance(entry, str):
            for subject, ends in entry.items():
                self._bound(subject, ends)
        elif (simple := simple_bounds(entry)) and self._is_outcome(name := simple[0]):
            for comparison, amount in simple[1]:
                value = float(amount.replace("−", "-").strip(" %"))
                self.bounds[name] = narrowed(
                    name, self.bounds.get(name, (-np.inf, np.inf)), comparison, value
                )
        else:
            self.require(self._condition(entry, "temp*time<=600"), entry)
