"""Matching the column names that a user types to those that a table has."""

import difflib
import unicodedata
from collections.abc import Iterable


def fold(name: str) -> str:
    """Without the differences that people do not mean: case, spacing, Unicode composition."""
    visible = "".join(char for char in name if unicodedata.category(char) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def unknown(name: object, columns: Iterable[object]) -> ValueError:
    known = {fold(str(column)): column for column in columns if str(column)}
    typed = fold(str(name))
    close = difflib.get_close_matches(typed, known, n=1, cutoff=0.5)
    close += [column for column in known if typed and column.startswith(typed)]
    if close:
        return ValueError(f"there is no column {name!r}; did you mean {known[close[0]]!r}?")
    listed = ", ".join(repr(column)[:40] for column in list(known.values())[:40])
    return ValueError(f"there is no column {name!r}; the columns are {listed}")


def some(items: Iterable[object], most: int = 8) -> str:
    """A list for a message."""
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)
