"""Whether a constraint bounds an outcome, or is a rule on designs.

An outcome needs no declaration, so any text could be its name. Text is taken for a name only if
nothing in it suggests arithmetic on the features; all else goes to the parser, which reads it or
points at the fault.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..._spec import Bound, CampaignSpec
from ..._spec.values import read_amount
from ..._text import closest, fold
from ..._verdicts import verdict_value
from ..notices import Note, Notice
from .parser import parse
from .vocabulary import (
    COMPARISON,
    MINUS,
    MOST_CHARACTERS,
    NUMBER,
    SPELLINGS,
    Vocabulary,
    check_length,
    mentioned,
    name_pattern,
)

_AMOUNT = rf"\s*+([{MINUS}+]?{NUMBER}\s*+%?)\s*+"
_VERDICT = re.compile(r"""([^<>=!≤≥≠]++)(==|!=|=|≠)\s*+(['"]?(?:[01]|[^\W\d][\w -]*+)['"]?)""")
_MIRRORED = str.maketrans("<>", "><")
_FUNCTION = r"\b(?:abs|sqrt|exp|log|min|max|count|sin|cos|tan|ln|log10|sum|pow)\("
_SURE_OPERATOR = "[*×·^+=<>]"
_ANY_OPERATOR = rf"[*×·⋅∗÷/^+²³]|\s[{MINUS}x]\s"


class OutcomeBound(NamedTuple):
    """A comparison of an outcome with a number.

    Attributes:
        word: For an outcome that passes or fails, what the user compared it with.
    """

    name: str
    comparison: str
    value: float
    word: str = ""

    @classmethod
    def of_verdict(cls, name: str, comparison: str, word: str) -> "OutcomeBound":
        """Read `name=word` or `name!=word` as a bound between the values 0 and 1."""
        wants_one = (verdict_value(word, word) == 1) == (comparison in ("=", "=="))
        return cls(name, ">=" if wants_one else "<=", 0.5, word)

    def as_verdict(self) -> str:
        """Return the text that `of_verdict` reads as this."""
        is_equal = (verdict_value(self.word, self.word) == 1) == (self.comparison == ">=")
        return f"{self.name}{'=' if is_equal else '!='}{self.word}"

    def bound(self) -> Bound:
        """Return it with inclusive ends."""
        if self.comparison in ("=", "!="):
            raise ValueError(
                f"{self.name!r} is no feature, and a measurement is never exactly {self.value:g}; "
                "give it a target, or two bounds"
            )
        side = -math.inf if self.comparison[0] == "<" else math.inf
        end = float(self.value) if "=" in self.comparison else math.nextafter(self.value, side)
        return Bound(self.name, *sorted([end, side]))


def simple_bounds(text: str) -> tuple[str, list[tuple[str, float]]] | None:
    """Read `x<=5`, `5>=x` or `1<x<5` as a subject, and each comparison of it with a number."""
    before = re.match(rf"{_AMOUNT}({COMPARISON})", text)
    rest = text[before.end() if before else 0 :]
    after = re.search(rf"({COMPARISON}){_AMOUNT}$", rest[-80:])
    subject = rest[: len(rest) - len(after[0] if after else "")].strip()
    sides = []
    if before:
        sides.append((SPELLINGS.get(before[2], before[2]).translate(_MIRRORED), before[1]))
    if after:
        sides.append((SPELLINGS.get(after[1], after[1]), after[2]))
    if not (subject and sides):
        return None
    return subject, [(s, read_amount(text[:80], re.sub(f"[{MINUS}]", "-", n))) for s, n in sides]


def _parses(text: str, names: Sequence[str]) -> bool:
    with suppress(ValueError):
        return bool(parse(text, Vocabulary(names, lenient=True)).columns)
    return False


def _has_sure_operator(text: str, names: Sequence[str]) -> bool:
    """Say whether an operator that no name holds stands beside one of the `names` in `text`."""
    either = "|".join(map(name_pattern, names))
    beside = rf"{_SURE_OPERATOR}\s*+(?:{either})|(?<!\w)(?:{either})\s*+{_SURE_OPERATOR}"
    return re.search(f"{beside}|{_FUNCTION}", text, re.IGNORECASE) is not None


def is_formula(subject: str, names: Sequence[str]) -> bool:
    """Say whether text is a formula of the `names`, or is meant as one.

    Otherwise it may name an outcome, such as "time to failure" beside a feature "time".
    """
    if subject in names or re.search(COMPARISON, re.sub(r"\([^()]*\)", "", subject)):
        return True
    if fold(subject) in map(fold, names):
        return len(subject) > 2  # The case of a symbol counts: t is not T.
    if not (present := mentioned(subject, names)):
        return False
    if _parses(subject, names) or _has_sure_operator(subject, present):
        return True
    either = "|".join(map(name_pattern, sorted(present, key=len, reverse=True)))
    rest = re.sub(rf"(?<![^\W\d])(?:{either})", " ", subject, flags=re.IGNORECASE)
    # Features with nothing but signs, numbers and joining words between them are no new name.
    joining = r"\b(?:and|or|not|x|times|plus|minus|over|by|per|if|then|is|sum|of|total)\b"
    has_words = re.search(r"[^\W\d²³]", re.sub(joining, "", rest, flags=re.IGNORECASE))
    is_one_with_a_word = len(present) == 1 and re.search(r"\w", rest)
    return bool(re.search("[÷²³∗⋅]", rest) or not (has_words or is_one_with_a_word))


def split_constraint(
    entry: str | Bound, names: Sequence[str], is_column: Callable[[str], bool]
) -> list[OutcomeBound | Bound | str]:
    """Split a constraint into bounds on outcomes, and rules on designs, which stay text or `Bound`.

    Args:
        names: The features, and the outcomes that formulas define.
        is_column: Says whether a table has this column, which makes it an outcome.
    """

    def is_outcome(subject: str) -> bool:
        if not isinstance(subject, str) or (subject not in names and is_column(subject)):
            return True
        return not is_formula(subject, names)

    def bounds_in(text: str) -> list[OutcomeBound | Bound | str] | None:
        if verdict := _VERDICT.fullmatch(text.strip()):
            name, word = verdict[1].strip(), verdict[3].strip(" \t'\"")
            if is_outcome(name) and not mentioned(word, names) and not is_column(word):
                return [OutcomeBound.of_verdict(name, verdict[2], word)]
        if (simple := simple_bounds(text)) and is_outcome(simple[0]):
            return [OutcomeBound(simple[0], *side) for side in simple[1]]
        return None

    check_length(str(entry.subject if isinstance(entry, Bound) else entry))
    if isinstance(entry, Bound):
        if not is_outcome(entry.subject):
            return [entry]
        sides = (">=", entry.low), ("<=", entry.high)
        return [OutcomeBound(entry.subject, *side) for side in sides]
    if bounds := bounds_in(entry):
        return bounds
    # `y>5 and temp<60` is two constraints. Under `or` or in brackets, an outcome cannot stand.
    clauses = re.split(r"(?<=\s)and(?=\s)", entry, flags=re.IGNORECASE)
    is_plain_list = not re.search(r"\bor\b", entry, re.IGNORECASE) and all(
        re.search(COMPARISON, clause) and clause.count("(") == clause.count(")")
        for clause in clauses
    )
    if is_plain_list and len(clauses) > 1 and any(parts := list(map(bounds_in, clauses))):
        pairs = zip(parts, clauses, strict=True)
        return [piece for part, clause in pairs for piece in part or [clause.strip()]]
    return [entry]


def doubts_on_outcome(
    name: str, names: Sequence[str], objectives: Sequence[str], is_column: bool
) -> Iterator[Notice]:
    """Yield notices on an outcome that only a constraint names. `names` are as above."""
    taken = f"{name!r} is taken for an outcome to measure"
    if is_column:
        if _parses(name, names):
            yield Notice(f"{taken}, as a column has that name, and not for a formula")
    elif close := _near_miss(name, [*names, *objectives]):
        yield Notice(f"{taken}, as no feature has that name; did you mean {close!r}?")
    elif re.search(_ANY_OPERATOR, re.sub(r"\s\([^()]*\)$|\s\[[^][]*]$", "", name)):
        yield Notice(f"{taken}, as not all its parts are features")
    yield Note(f"{taken}, which only a constraint names")


def _near_miss(name: str, known: Sequence[str]) -> str | None:
    """Return a name that differs from this one by a slip of the pen, a unit or an abbreviation."""

    def stem(text: str) -> str:
        return re.sub(r"[\s_]", "", re.split(r"[(\[,/]", fold(text))[0])

    typed = stem(name)
    for other in known:
        bare = stem(other)
        is_start = min(len(typed), len(bare)) >= 3 and (
            bare.startswith(typed) or (typed.startswith(bare) and name.isalpha())
        )
        if typed == bare or is_start:
            return other
    close = closest(name, known, 0.75)
    return close if len(typed) > 2 else None


def outcomes_as_once_read(spec: CampaignSpec) -> list[str]:
    """Return the subjects that were outcomes in a pickle which does not list its outcomes.

    Such a release took more text for a name, and its results have a column for each such name.
    """
    names = [name for name in [*spec.feature_names, *spec.formula] if isinstance(name, str)]

    def was_formula(text: str) -> bool:
        if text in names or len(text) > MOST_CHARACTERS:
            return True
        if not (present := mentioned(text, names)) or fold(text) in map(fold, names):
            return False
        is_newer = re.search(r"[÷²³⋅∗–—‐‑%]", text) or (
            mentioned(re.sub(r"\d", " ", text), ["x"]) and not mentioned("x", names)
        )
        return (_parses(text, names) and not is_newer) or _has_sure_operator(text, present)

    subjects = [
        entry.subject if isinstance(entry, Bound) else (simple_bounds(entry) or [""])[0]
        for entry in spec.constraints
    ]
    return [text for text in subjects if isinstance(text, str) and text and not was_formula(text)]
