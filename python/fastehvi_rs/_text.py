"""Names, numbers and lists as people type them. This needs only the standard library."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Iterable

OTHER_MARK = {".": ",", ",": "."}
_SPACES = " \u00a0\u202f\u2009'’"
NUMBER_GRAMMAR = {
    mark: re.compile(
        rf"[-+−–]?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+−]?[0-9]+)?(?:\s*%)?"
    )
    for mark, other in OTHER_MARK.items()
}
_TO_PLAIN = {
    mark: str.maketrans(f"{mark}−–", ".--", f"{other}{_SPACES}%")
    for mark, other in OTHER_MARK.items()
}


def plain(cell: str, mark: str) -> str | None:
    """Return a number as Python would write it; None if it is none under this decimal mark.

    31% is 31.
    """
    return cell.translate(_TO_PLAIN[mark]) if NUMBER_GRAMMAR[mark].fullmatch(cell) else None


def with_error(cell: str) -> tuple[str, str]:
    """Split a cell such as `83 ± 4` into its value and its error, which may be empty."""
    value, *error = re.split(r"±|\+/[-−]|\+[-−]", cell, maxsplit=1)
    return (value.strip(), error[0].strip() or "?") if error and value.strip() else (cell, "")


# After an outcome's name, that of a column with the signs of its bounds.
BOUND_SUFFIX = "_bound"


def with_side(cell: str) -> tuple[str, int]:
    """Split a cell such as `>1000` into its bound and 1, or `<5` into its bound and −1."""
    if match := re.fullmatch(r"\s*+(?:([>≥⩾＞])|[<≤⩽＜])=?\s*+(\S.*)", cell):
        return match[2].strip(), 1 if match[1] else -1
    return cell, 0


def side_of(sign: object) -> int:
    """Return 1 for a cell that holds a sign such as `>`, −1 for one such as `<`, and else 0."""
    return with_side(f"{sign}0")[1]


def shortest(value: float) -> str:
    """Return the shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def roughly(value: float) -> str:
    """Write a number to two digits: 160 for 163, and not 1.6e+02."""
    return f"{float(f'{value:.2g}'):g}"


def fold(name: str) -> str:
    """Remove the differences that people rarely mean: case, spacing and Unicode composition."""
    visible = "".join(char for char in name if unicodedata.category(char) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def unicode_form(cell: str) -> str:
    """Return what the spellings of a category share if they differ only in their Unicode form.

    Spreadsheets change the case of true and false, so that makes no difference either.
    """
    if cell.lower() in ("true", "false"):
        return cell.lower()
    if cell.isascii():
        return cell
    return unicodedata.normalize(
        "NFKC", "".join(c for c in cell if unicodedata.category(c) != "Cf")
    )


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the one of the `known` names that `word` may be a slip for, or the start of."""
    names, typed = {fold(name): name for name in known if name}, fold(word[:80])
    close = [name for name in names if sorted(name) == sorted(typed)]  # Swapped letters.
    close += difflib.get_close_matches(typed, names, 1, cutoff)
    close += [name for name in names if typed and name.startswith(typed)]
    return names[close[0]] if close else None


def unknown_column(name: object, columns: Iterable[object]) -> ValueError:
    """Return the error for a column that is not there. It offers the closest one."""
    known = [str(column) for column in columns if str(column)]
    if close := closest(str(name), known, 0.5):
        return ValueError(f"there is no column {name!r}; did you mean {close!r}?")
    listed = ", ".join(repr(column)[:40] for column in known[:40])
    return ValueError(f"there is no column {name!r}; the columns are {listed}")


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first `most` items for a message, and count the rest."""
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)


def levels_in(text: str) -> list[str]:
    """Split comma-separated levels. One with a comma is in double quotes, or is like 1,4-dioxane.

    Numbers with decimal commas are separated by semicolons, and come back with points.
    """
    parts = [part.strip() for part in text.strip("; ").split(";")]
    for mark in ".," if len(parts) > 1 else "":
        if all(numbers := [plain(part, mark) or "" for part in parts]) and (
            mark == "," or "," not in text
        ):
            return numbers
    try:
        cells = next(csv.reader([text], skipinitialspace=True), [])
    except csv.Error:
        raise ValueError(f"the levels {text[:60]!r} must be short, and on one line") from None
    levels: list[str] = []
    for level in map(str.strip, reversed(cells)):
        is_locant = re.fullmatch(r"\d'?|N", level)
        if levels and is_locant and re.match(r"[\dN',]{1,60}-[^\W\d]", levels[-1]):
            levels[-1] = f"{level},{levels[-1]}"
        elif level:
            levels.append(level)
    return levels[::-1]
