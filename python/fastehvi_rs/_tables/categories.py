"""Columns of text as categories."""

import csv
import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations

from .names import fold
from .numbers import plain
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
    """Whether a column is meant as numbers: it has one, or is number-like, but for labels."""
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
    """For each cell, the first that differs only in Unicode form or by our own apostrophe."""
    first: dict[str, str] = {}

    def form(cell: str) -> str:
        visible = "".join(char for char in cell if unicodedata.category(char) != "Cf")
        return cell if cell.isascii() else unicodedata.normalize("NFKC", visible)

    return {cell: first.setdefault(form(restored(cell)), restored(cell)) for cell in distinct}


def near_twins(counts: Counter[str]) -> Iterator[tuple[str, str]]:
    """Categories that differ in case, spacing, accents or the like; or a rare one by a letter."""
    first: dict[str, str] = {}
    for level in counts:
        bare = re.sub(
            r"[\s_\u0300-\u036f]|(?<=\w)[-‐-―.](?!\d)",
            "",
            unicodedata.normalize("NFD", fold(level)),
        )
        number = plain(level, ".")
        if (twin := first.setdefault(repr(float(number)) if number else bare, level)) != level:
            yield twin, level
    words = [level for level in first.values() if level.isalpha() and len(level) > 5]
    for a, b in combinations(words[:_MOST_COMPARED], 2):
        slip = a[0] == b[0] and min(counts[a], counts[b]) == 1 < max(counts[a], counts[b])
        if slip and difflib.SequenceMatcher(None, a, b).ratio() >= 0.85:
            yield a, b


def levels_in(text: str) -> list[str]:
    """Comma-separated. One with a comma goes in double quotes, unless it is like 1,4-dioxane.

    Numbers with decimal commas are separated by semicolons, and come back with points.
    """
    parts = [part.strip() for part in text.strip("; ").split(";")]
    for mark in ".," if len(parts) > 1 else "":
        if all(numbers := [plain(part, mark) or "" for part in parts]) and (
            mark == "," or "," not in text
        ):
            return numbers
    levels: list[str] = []
    for level in reversed(next(csv.reader([text], skipinitialspace=True), [])):
        if (
            levels
            and re.fullmatch(r"\d'?|N", level.strip())
            and re.match(r"[\dN',]+-[^\W\d]", levels[0])
        ):
            levels[0] = f"{level.strip()},{levels[0]}"
        elif level.strip():
            levels.insert(0, level.strip())
    return levels


def log_levels(text: str) -> list[str] | None:
    """The levels of a list that ends in `:log`; None if it does not."""
    listed, _, scale = text.rpartition(":")
    return levels_in(listed) if listed and scale.strip().lower() == "log" else None
