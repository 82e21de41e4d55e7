"""The one parser of formulas: for constraints, forbidden designs and known outcomes.

Nothing is executed. From the loosest binding to the tightest, there are `or`, `and`, `not`,
comparisons, `+ -`, `* /`, a sign, and `**`.

Every part has a type, which is checked as it is read. A category can only be compared, by = or !=,
with a level or another category. `and`, `or` and `not` take conditions. All else takes numbers, and
there a condition counts as 1 or 0.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NoReturn

import numpy as np

from ..._optimiser import Formula
from ..._text import closest
from .vocabulary import (
    COMPARISON,
    MINUS,
    MOST_DEPTH,
    MOST_TERMS,
    NUMBER,
    SPELLINGS,
    Vocabulary,
    check_length,
    name_pattern,
)

_UNARY, _VARIADIC = ("abs", "sqrt", "exp", "log", "ln", "log10"), ("min", "max", "count")
_CALL = re.compile(rf"({'|'.join([*_UNARY, *_VARIADIC])})\s*\(", re.IGNORECASE)
_NUMBER, _WORD = re.compile(NUMBER), re.compile(r"\w+")
_SIGN = f"[{MINUS}+]"
_END_OF_COMPARISON = r"(?=\s*+(?:$|[),]|and\b|or\b))"
_SIGNED = rf"[{MINUS}]?(?:[0-9]++(?:\.[0-9]++)?|\.[0-9]++)"
_SPAN = re.compile(rf"({_SIGNED})\s*+(?:[{MINUS}]|\.\.|to)\s*+({_SIGNED}){_END_OF_COMPARISON}")

# Names that may also be meant as the unit of the number before them.
_UNITS = {"C", "K", "F", "h", "s", "min", "d", "g", "M", "L", "N", "V", "W", "eq", "bar"}

_HINTS = {
    "&": "; write and",
    "|": "; write or",
    ",": "; numbers take a decimal point, and conditions are joined by and",
    ";": "; conditions are joined by and",
    "°": "; leave units out",
}


def _number(value: float) -> Formula:
    return Formula("number", value=value)


def _offer(word: str, known: list[str]) -> str:
    return f" (did you mean {close!r}?)" if (close := closest(word, known)) else ""


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._text, self._vocabulary, self._at, self._depth = text, vocabulary, 0, 0
        self._names = sorted(vocabulary.names, key=len, reverse=True)
        either = "|".join(f"({name_pattern(name)})" for name in self._names) or "(?!)"
        self._name_patterns = [re.compile(either, flags) for flags in (0, re.IGNORECASE)]

    def _fail(self, problem: str, at: int | None = None) -> NoReturn:
        at = self._skipped() if at is None else at
        start = max(0, at - 50)
        shown = re.sub(r"\s", " ", self._text[start : at + 30])
        raise ValueError(
            f"{problem}, at character {at + 1} of the formula\n  {shown}\n  {' ' * (at - start)}^"
        )

    def _refuse(self, problem: str, at: int) -> None:
        """Fail on what can be read, but is hardly meant so."""
        if not self._vocabulary.lenient:
            self._fail(problem, at)

    def _skipped(self) -> int:
        """Skip spaces, and return the position."""
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._at

    def _take(self, pattern: str) -> str:
        """Consume the pattern if it comes next, and return its usual spelling."""
        if not (match := re.compile(pattern, re.IGNORECASE).match(self._text, self._skipped())):
            return ""
        self._at = match.end()
        return SPELLINGS.get(match[0].lower(), match[0].lower())

    def _next_name(self) -> tuple[str, int] | None:
        """Return the longest name that comes next, and its end. The same case goes first."""
        matches = [pattern.match(self._text, self._skipped()) for pattern in self._name_patterns]
        match = max(filter(None, matches), key=lambda match: match.end(), default=None)
        return (self._names[(match.lastindex or 1) - 1], match.end()) if match else None

    def _nested(self, part: Callable[[], Formula]) -> Formula:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            self._fail(f"a formula may be nested {MOST_DEPTH} deep")
        inner = part()
        self._depth -= 1
        return inner

    def _node(self, kind: str, *parts: Formula) -> Formula:
        node = Formula(kind, parts)
        if node.size > MOST_TERMS or node.depth > 4 * MOST_DEPTH:
            self._fail(
                f"a formula may have {MOST_TERMS:,} terms, and {4 * MOST_DEPTH} factors in a row"
            )
        if kind == "/" and parts[1].constant == 0:
            self._refuse("this divides by 0", self._at - 1)
        if node.constant is not None and not np.isfinite(node.constant):
            self._refuse("this has no finite value", self._at - 1)
        return node

    def _condition(self, word: str, start: int, operand: Formula) -> Formula:
        if not operand.is_condition:
            self._refuse(
                f"`{word}` takes comparisons, as in 'A=1 or A=2', but this is a number", start
            )
        return operand

    def _joined(self, word: str, part: Callable[[], Formula]) -> Formula:
        operands = [(self._skipped(), part())]
        while self._take(rf"{word}\b"):
            operands.append((self._skipped(), part()))
        if len(operands) == 1:
            return operands[0][1]
        return self._node(word, *(self._condition(word, *operand) for operand in operands))

    def whole(self) -> Formula:
        formula = self._either()
        if self._skipped() < len(self._text):
            hint = _HINTS.get(self._text[self._at], "")
            if self._text[: self._at].rstrip()[-1].isdigit() and self._text[self._at].isalpha():
                hint = "; leave units out"
            self._fail(f"expected an operator{hint}")
        return formula

    def _either(self) -> Formula:
        return self._joined("or", lambda: self._joined("and", self._negation))

    def _negation(self) -> Formula:
        if not self._next_name() and self._take(r"not\b"):
            operand = self._condition("not", self._skipped(), self._nested(self._negation))
            return self._node("not", operand)
        return self._comparison()

    def _comparison(self) -> Formula:
        start, left, links = self._skipped(), self._side(), []
        subject = self._text[start : self._at].strip()
        while kind := self._take(COMPARISON):
            if kind in ("=", "!=") and (span := _SPAN.match(self._text, self._skipped())):
                offer = f"{span[1]}<={subject[:60]}<={span[2]}"
                self._refuse(f"this looks like a range, which is written {offer}", self._at)
            right = self._side()
            sides = self._in_units(left, right), self._in_units(right, left)
            links.append(self._node(kind, *sides))
            left = right
        if len(links) > 1:
            directions = {link.kind[0] for link in links}
            if {"<", ">"} <= directions or "!" in directions:
                self._refuse("a chain must run one way, as in 1<A<2; else join by and", start)
            return self._node("and", *links)
        return links[0] if links else self._in_units(left, None)

    def _side(self) -> Formula:
        """Read a side of a comparison. One that is just a percentage stays a "percent" node."""
        start = self._skipped()
        if text := self._take(rf"{_SIGN}?{NUMBER}\s*+%(?=\s*+(?:$|[),<>=!≤≥≠]|and\b|or\b))"):
            return Formula("percent", value=float(re.sub(f"^[{MINUS}]", "-", text).strip("% \t")))
        side = self._sum()
        unit = re.fullmatch(rf"{NUMBER}\s*+(\w+)\s*+", self._text[start : self._at])
        if unit and unit[1] in _UNITS and side.kind == "*":
            self._vocabulary.notices.warn(
                f"{unit[0].strip()!r} is read as a multiple of the feature {unit[1]!r}; write the "
                "* if it is one, and leave a unit out"
            )
        return side

    def _in_units(self, side: Formula, other: Formula | None) -> Formula:
        """Read 30% as 30, unless only 0.3 lies among the values that it is compared with."""
        if side.kind != "percent":
            return side
        sample, notices, value = self._vocabulary.sample, self._vocabulary.notices, side.value
        if other is None or sample is None or not other.columns:
            return _number(value / 100)
        values = other(sample())
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        is_fraction = not low <= value <= high and low <= value / 100 <= high
        is_certain = is_fraction or other.linear(len(self._vocabulary.features)) is not None
        reading = value / 100 if is_fraction else value
        (notices.note if is_certain else notices.warn)(
            f"{value:g}% in {self._text[:80]!r} is read as {reading:g}, beside values of "
            f"{low:.3g} to {high:.3g}"
        )
        return _number(reading)

    def _sum(self) -> Formula:
        terms = [self._product()]
        while sign := self._take(_SIGN):
            terms.append(self._product() if sign == "+" else self._node("-", self._product()))
        return terms[0] if len(terms) == 1 else self._node("+", *terms)

    def _product(self) -> Formula:
        product = self._signed()
        # An x can only be the sign for "times" here, unless it is a feature.
        while kind := self._take("[*×·⋅∗/÷]" + r"|x(?![^\W\d])" * (not self._next_name())):
            product = self._node(kind, product, self._signed())
        return product

    def _signed(self) -> Formula:
        if not self._next_name() and (sign := self._take(_SIGN)):
            operand = self._nested(self._signed)
            return operand if sign == "+" else self._node("-", operand)
        base = self._atom()
        if self._take(r"\*\*|\^"):
            return self._node("**", base, self._nested(self._signed))
        if power := self._take("[²³]"):
            return self._node("**", base, _number(2.0 if power == "²" else 3.0))
        if base.kind == "number" and self._next_name():  # As in 2B.
            return self._node("*", base, self._nested(self._signed))
        return base

    def _close(self, opened: int) -> None:
        if not self._take(r"\)"):
            if self._at == len(self._text):
                self._fail("this bracket is not closed", opened)
            self._fail("expected an operator or )")

    def _call(self, call: re.Match[str]) -> Formula:
        self._at, function, arguments = call.end(), call[1].lower(), list[Formula]()
        while not arguments or self._take(","):
            arguments.append(self._nested(self._either))
        self._close(call.end() - 1)
        if len(arguments) > 1 and function in _UNARY:
            self._fail(f"{function} takes one value", call.start())
        if function == "log10":
            return self._node("/", self._node("log", *arguments), _number(np.log(10)))
        if function == "log":
            self._vocabulary.notices.note("log is the natural logarithm; log10 is the other")
        return self._node("log" if function == "ln" else function, *arguments)

    def _literal(self, number: re.Match[str]) -> Formula:
        if float(number[0]) > 1e300:
            self._fail("this number is too large")
        if exponent := re.search("[eE]", number[0]):
            self._at = number.start() + exponent.start()
            if (name := self._next_name()) and self._text.startswith(name[0], self._at):
                self._refuse(
                    f"{number[0]!r} may be the number {float(number[0]):g}, or a multiple of "
                    f"{name[0]!r}; write out the number, or the *",
                    number.start(),
                )
        self._at = number.end()
        return _number(float(number[0]) / (100 if self._take("%") else 1))

    def _atom(self) -> Formula:
        start, name = self._skipped(), self._next_name()
        call, number = _CALL.match(self._text, start), _NUMBER.match(self._text, start)
        if name and name[1] >= max((rival.end() for rival in (call, number) if rival), default=0):
            self._at = name[1]
            return self._named(name[0], start)
        if call:
            return self._call(call)
        if number:
            return self._literal(number)
        if self._take(r"\("):
            inner = self._nested(self._either)
            self._close(start)
            return inner
        if word := _WORD.match(self._text, start):
            offer = _offer(word[0], [*self._names, *_UNARY, *_VARIADIC])
            self._fail(f"{word[0][:60]!r} is no feature or function{offer}")
        self._fail("expected a number, a feature or (")

    def _named(self, name: str, start: int) -> Formula:
        if name in self._vocabulary.defined:
            return self._vocabulary.defined[name]
        if name not in self._vocabulary.levels:
            return self._feature(name)
        levels = self._levels(name)
        if not (kind := self._take("==|!=|<>|[=≠]")):
            self._fail(
                f"{name!r} is a category, so compare it with a level, as in {name}={levels[0]}",
                start,
            )
        if (level := self._level(levels)) is not None:
            return Formula(kind, (self._feature(name), _number(level)))
        if (other := self._next_name()) and other[0] in self._vocabulary.levels:
            same = self._same_level(name, other[0])
            self._at = other[1]
            return same if kind == "=" else self._node("not", same)
        word = re.split(r"['\")]|\s(?:and|or)\b", self._text[self._at :][:80].strip("'\""))[0]
        self._fail(f"{word.strip()[:40]!r} is no level of {name!r}{_offer(word, levels)}")

    def _feature(self, name: str) -> Formula:
        plain = Formula("feature", value=self._vocabulary.features.index(name))
        if (applies := self._vocabulary.conditions.get(name)) is None:
            return plain
        if name not in self._vocabulary.levels:
            return self._node("*", plain, applies)
        return Formula(
            "+", (self._node("*", Formula("+", (plain, _number(1))), applies), _number(-1))
        )

    def _levels(self, name: str) -> list[str]:
        return [str(level) for level in self._vocabulary.levels[name]]

    def _level(self, levels: list[str]) -> int | None:
        """Consume a level if one comes next, and return its number."""
        start, quote = self._skipped(), self._take("['\"]")
        end = re.escape(quote) if quote else _END_OF_COMPARISON
        for flags in (0, re.IGNORECASE):
            for level in sorted(filter(str.strip, levels), key=len, reverse=True):
                pattern = name_pattern(level.strip())
                if _NUMBER.fullmatch(level):
                    pattern = re.escape(level.removesuffix(".0")) + r"(?:\.0*)?"
                if match := re.compile(pattern + end, flags).match(self._text, self._skipped()):
                    self._at = match.end()
                    return levels.index(level)
        self._at = start
        return None

    def _same_level(self, first: str, second: str) -> Formula:
        """Return the condition that two categories agree. Each numbers its levels in its own
        way.
        """
        numbers = {level: i for i, level in enumerate(self._levels(second))}
        cases = [
            Formula(
                "and",
                (
                    Formula("=", (self._feature(first), _number(i))),
                    Formula("=", (self._feature(second), _number(numbers[level]))),
                ),
            )
            for i, level in enumerate(self._levels(first))
            if level in numbers
        ]
        if not cases:
            self._fail(f"{first!r} and {second!r} have no level in common")
        return self._node("or", *cases)


def parse(text: str, vocabulary: Vocabulary) -> Formula:
    """Parse a formula. A ValueError points at the place of anything that is not of the language."""
    check_length(text)
    return _Parser(text, vocabulary).whole()


def with_defined(vocabulary: Vocabulary, formulas: Mapping[str, str]) -> Vocabulary:
    """Return the vocabulary with these outcomes. A formula may use the others, in any order."""
    placeholders = Vocabulary(
        [*vocabulary.features, *vocabulary.defined, *formulas], vocabulary.levels, lenient=True
    )
    uses: dict[str, list[str]] = {}
    for name, text in formulas.items():
        if name in vocabulary.features:
            raise ValueError(f"{name!r} is a feature, so it cannot have a formula")
        named = (placeholders.features[j] for j in parse(text, placeholders).columns)
        uses[name] = [other for other in named if other in formulas]
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        raise ValueError(f"the formula of {error.args[1][0]!r} depends on itself") from None
    for name in order:
        if not (formula := parse(formulas[name], vocabulary)).columns:
            raise ValueError(f"the formula of {name!r} does not depend on any feature")
        vocabulary = replace(vocabulary, defined={**vocabulary.defined, name: formula})
    return vocabulary
