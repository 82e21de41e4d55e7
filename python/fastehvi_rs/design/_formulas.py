"""The one parser of formulas: for constraints, forbidden designs and known outcomes.

Nothing is executed. From the loosest binding to the tightest, there are `or`, `and`, `not`,
comparisons, `+ -`, `* /`, a sign, and `**`.
"""

import difflib
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NoReturn

from .._optimiser import Formula
from .._tables import fold

MOST_CHARACTERS, MOST_TERMS, MOST_DEPTH = 20_000, 5000, 40

# Each with the most arguments that it takes.
_FUNCTIONS = {
    "abs": 1,
    "sqrt": 1,
    "exp": 1,
    "log": 1,
    "min": MOST_TERMS,
    "max": MOST_TERMS,
    "count": MOST_TERMS,
}
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
COMPARISON = r"<=|>=|==|!=|[<>=≤≥≠]"
SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "==": "=", "−": "-", "×": "*", "·": "*"}


@dataclass(frozen=True)
class Vocabulary:
    """The features, in the order of their columns; the levels of those that are categories; and
    the outcomes that formulas have defined.
    """

    features: Sequence[str]
    levels: Mapping[str, Sequence[Hashable]] = field(default_factory=dict)
    defined: Mapping[str, Formula] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [
            name
            for name in [*self.features, *self.defined]
            if isinstance(name, str) and name.strip()
        ]


def _pattern(name: str) -> str:
    """Whatever its spacing, and not as the start of a longer word."""
    return r"\s*".join(map(re.escape, name.split())) + r"(?!\w)" * name[-1].isalnum()


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._text, self._vocabulary, self._at, self._depth = text, vocabulary, 0, 0
        self._names = sorted(vocabulary.names, key=len, reverse=True)
        either = "|".join(f"({_pattern(name)})" for name in self._names) or "(?!)"
        self._name_patterns = [re.compile(either, flags) for flags in (0, re.IGNORECASE)]

    def _fail(self, problem: str, at: int | None = None) -> NoReturn:
        at = self._skipped() if at is None else at
        start = max(0, at - 50)
        shown = re.sub(r"\s", " ", self._text[start : at + 30])
        raise ValueError(
            f"{problem}, at character {at + 1} of the formula\n  {shown}\n  {' ' * (at - start)}^"
        )

    def _skipped(self) -> int:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._at

    def _take(self, pattern: str) -> str:
        if not (match := re.compile(pattern, re.IGNORECASE).match(self._text, self._skipped())):
            return ""
        self._at = match.end()
        return SPELLINGS.get(match[0], match[0].lower())

    def _name(self) -> re.Match[str] | None:
        """The longest that comes next; of equally long ones, that of the same case."""
        matches = [
            match
            for own in self._name_patterns
            if (match := own.match(self._text, self._skipped()))
        ]
        return max(matches, key=lambda match: match.end(), default=None)

    def _nested(self, part: Callable[[], Formula]) -> Formula:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            self._fail(f"a formula may be nested {MOST_DEPTH} deep")
        found = part()
        self._depth -= 1
        return found

    def _node(self, kind: str, *parts: Formula) -> Formula:
        node = Formula(kind, parts)
        if node.size > MOST_TERMS or node.depth > 4 * MOST_DEPTH:
            self._fail(
                f"a formula may have {MOST_TERMS:,} terms, and {4 * MOST_DEPTH} factors in a row"
            )
        return node

    def _joined(self, word: str, part: Callable[[], Formula]) -> Formula:
        parts = [part()]
        while self._take(rf"{word}\b"):
            parts.append(part())
        return parts[0] if len(parts) == 1 else self._node(word, *parts)

    def whole(self) -> Formula:
        found = self._either()
        if self._skipped() < len(self._text):
            hint = {
                "^": "; a power is **",
                "&": "; write and",
                "|": "; write or",
                "%": "; leave the % out",
                ",": "; numbers take a decimal point",
            }
            self._fail(f"expected an operator{hint.get(self._text[self._at], '')}")
        return found

    def _either(self) -> Formula:
        return self._joined("or", lambda: self._joined("and", self._negation))

    def _negation(self) -> Formula:
        if not self._name() and self._take(r"not\b"):
            return self._node("not", self._nested(self._negation))
        left, links = self._sum(), []
        while kind := self._take(COMPARISON):
            links.append(self._node(kind, left, left := self._sum()))
        return self._node("and", *links) if len(links) > 1 else links[0] if links else left

    def _sum(self) -> Formula:
        terms = [self._product()]
        while sign := self._take("[-−+]"):
            terms.append(self._product() if sign == "+" else self._node("-", self._product()))
        return terms[0] if len(terms) == 1 else self._node("+", *terms)

    def _product(self) -> Formula:
        found = self._signed()
        while kind := self._take("[*×·/]"):
            found = self._node(kind, found, self._signed())
        return found

    def _signed(self) -> Formula:
        if not self._name() and (sign := self._take("[-−+]")):
            operand = self._nested(self._signed)
            return operand if sign == "+" else self._node("-", operand)
        base = self._atom()
        if self._take(r"\*\*"):
            return self._node("**", base, self._nested(self._signed))
        if base.kind == "number" and self._name():  # As in 2B.
            return self._node("*", base, self._nested(self._signed))
        return base

    def _closed(self, opened: int) -> None:
        if not self._take(r"\)"):
            self._fail("this bracket is not closed", opened) if self._at == len(
                self._text
            ) else self._fail("expected an operator or )")

    def _atom(self) -> Formula:
        start, name = self._skipped(), self._name()
        call = re.compile(rf"({'|'.join(_FUNCTIONS)})\s*\(", re.IGNORECASE).match(self._text, start)
        number = re.compile(NUMBER).match(self._text, start)
        if name and name.end() >= max((own.end() for own in (call, number) if own), default=0):
            self._at = name.end()
            return self._named(self._names[(name.lastindex or 1) - 1], start)
        if call:
            self._at, function, arguments = call.end(), call[1].lower(), list[Formula]()
            while not arguments or self._take(","):
                arguments.append(self._nested(self._either))
            self._closed(call.end() - 1)
            if len(arguments) > _FUNCTIONS[function]:
                self._fail(f"{function} takes one value", start)
            return self._node(function, *arguments)
        if number:
            if float(number[0]) > 1e300:
                self._fail("this number is too large")
            self._at = number.end()
            return Formula("number", value=float(number[0]))
        if self._take(r"\("):
            found = self._nested(self._either)
            self._closed(start)
            return found
        if word := re.compile(r"\w+").match(self._text, start):
            self._fail(
                f"{word[0]!r} is no feature or function"
                f"{_offer(word[0], [*self._names, *_FUNCTIONS])}"
            )
        self._fail("expected a number, a feature or (")

    def _named(self, name: str, start: int) -> Formula:
        if name in self._vocabulary.defined:
            return self._vocabulary.defined[name]
        feature = Formula("feature", value=self._vocabulary.features.index(name))
        if name not in self._vocabulary.levels:
            return feature
        levels = [str(level) for level in self._vocabulary.levels[name]]
        if not (kind := self._take("==|!=|[=≠]")):
            self._fail(
                f"{name!r} is a category, so compare it with a level, as in {name}={levels[0]}",
                start,
            )
        quote = self._take("['\"]")
        rest = self._text[self._skipped() :]
        for flags in (0, re.IGNORECASE):
            for level in sorted(filter(str.strip, levels), key=len, reverse=True):
                end = re.escape(quote) if quote else r"(?=\s*(?:$|[),]|and\b|or\b))"
                own = (
                    re.escape(level.removesuffix(".0")) + r"(?:\.0*)?"
                    if re.fullmatch(NUMBER, level)
                    else _pattern(level.strip())
                )
                if match := re.match(own + end, rest, flags):
                    self._at += match.end()
                    return Formula(kind, (feature, Formula("number", value=levels.index(level))))
        word = re.split(r"['\")]|\s+(?:and|or)\b", rest)[0].strip()
        self._fail(f"{word[:40]!r} is no level of {name!r}{_offer(word, levels)}")


def _offer(word: str, known: Sequence[str]) -> str:
    folded = {fold(name): name for name in known}
    close = difflib.get_close_matches(fold(word[:80]), folded, 1)
    return f" (did you mean {folded[close[0]]!r}?)" if close else ""


def parse(text: str, vocabulary: Vocabulary) -> Formula:
    """Raises ValueError, which points at the place, for anything that is not of the language."""
    if not isinstance(text, str):
        raise TypeError(f"a formula must be text, such as 'A + 2*B', got {text!r}")
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"a formula may have {MOST_CHARACTERS:,} characters, got {len(text):,}")
    return _Parser(text, vocabulary).whole()


def mentioned(text: str, names: Sequence[str]) -> list[str]:
    """Those of the `names` that stand in `text` as words of their own."""
    return [
        name for name in names if re.search(rf"(?<![^\W\d]){_pattern(name)}", text, re.IGNORECASE)
    ]


def reads_as_formula(text: str, names: Sequence[str]) -> bool:
    """Whether it is a formula of these names, or is clearly meant as one.

    Otherwise it may name an outcome, such as "time to failure" beside a feature "time".
    """
    if text in names or len(text) > MOST_CHARACTERS:
        return True
    if not (found := mentioned(text, names)) or fold(text) in map(fold, names):
        return False
    with suppress(ValueError):
        return bool(parse(text, Vocabulary(names)).columns)
    either = "|".join(map(_pattern, found))
    sign = "[*×·^+=<>]"
    functions = "|".join([*_FUNCTIONS, "sin", "cos", "tan", "ln", "log10", "sum", "pow"])
    meant = rf"{sign}\s*(?:{either})|(?<!\w)(?:{either})\s*{sign}|\b(?:{functions})\("
    return re.search(meant, text, re.IGNORECASE) is not None
