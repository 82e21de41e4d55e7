"""Columns of text as categories."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations

from .._text import fold, plain, unicode_form
from .words import restored

# A number with a unit, a sign of comparison or currency, a range or a date.
_NUMBER_LIKE = re.compile(r"[<>≤≥~≈$€£(]?\s*[-+−]?[.,]?\d[-\d.,/:T\s]*(?:[^\d\s]{1,6}\d?)?")
# A compound's number such as 1a or 3b', or a ratio.
_LABEL = re.compile(r"\d+([a-zA-Z]{1,2})['′]?|\d[\d.,]*(?:\s*:\s*\d[\d.,]*)+")
_UNITS = {
    *("s", "h", "hr", "d", "g", "mg", "kg", "ug", "l", "L", "ml", "mL", "ul", "uL", "m", "cm"),
    *("mm", "um", "nm", "M", "mM", "uM", "nM", "N", "K", "C", "eq", "V", "mV", "mA", "W", "Hz"),
    *("Pa", "ms", "x", "k"),
}

_MOST_COMPARED = 500


def holds_numbers(distinct: Iterable[str]) -> bool:
    """Say whether a column is meant as numbers: it has one, or is number-like but no labels."""
    numbers, others = list[str](), list[str]()
    for cell in distinct:
        (numbers if plain(cell, ".") or plain(cell, ",") else others).append(cell)
        if len(numbers) > _MOST_COMPARED:
            return True
    labels = [match[1] for match in map(_LABEL.fullmatch, others) if match]
    if any(suffix not in _UNITS for suffix in labels):
        if not numbers:
            return False
        # Compounds 1, 2, 3a and 3b; but one odd cell among many numbers is a slip.
        if len(labels) == len(others) and 2 * len(labels) >= len(numbers):
            return not all(len(number) < 3 and number.isdecimal() for number in numbers)
    return bool(numbers) or 2 * sum(bool(_NUMBER_LIKE.fullmatch(c)) for c in others) > len(others)


def spellings(distinct: Iterable[str]) -> dict[str, str]:
    """Map each cell to the first that differs only in Unicode form or by our apostrophe."""
    first: dict[str, str] = {}
    texts = {cell: restored(cell) for cell in distinct}
    return {cell: first.setdefault(unicode_form(text), text) for cell, text in texts.items()}


def near_duplicates(counts: Counter[str]) -> Iterator[tuple[str, str]]:
    """Yield pairs of levels that differ in case, spacing or accents; or, if rare, by a letter."""
    first: dict[str, str] = {}
    for level in counts:
        bare = re.sub(
            r"[\s_\u0300-\u036f]|(?<=\w)[-‐-―.](?!\d)",
            "",
            unicodedata.normalize("NFD", fold(level)),
        )
        number = plain(level, ".")
        if (earlier := first.setdefault(repr(float(number)) if number else bare, level)) != level:
            yield earlier, level
    words = [level for level in first.values() if level.isalpha() and len(level) > 5]
    for a, b in combinations(words[:_MOST_COMPARED], 2):
        slip = a[0] == b[0] and min(counts[a], counts[b]) == 1 < max(counts[a], counts[b])
        if slip and difflib.SequenceMatcher(None, a, b).ratio() >= 0.85:
            yield a, b
