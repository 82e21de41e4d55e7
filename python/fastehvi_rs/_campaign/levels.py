"""Which level of a category a cell stands for. This is the one place that decides it."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal

from .._spec.values import as_number
from .._text import listing, unicode_form


def _text(cell: Hashable) -> str:
    return str(cell).strip()


def _form(cell: Hashable) -> str:
    return unicode_form(_text(cell))


def _number(cell: Hashable) -> Hashable:
    """Return the exact number that a cell spells, so that 1, 1.0 and "01" agree; else its text."""
    if as_number(cell) is None:
        return _form(cell)
    is_text_or_whole = isinstance(cell, str | numbers.Integral)
    return Decimal(_form(cell).replace("−", "-") if is_text_or_whole else repr(as_number(cell)))


# From the strictest comparison of two spellings to the loosest.
_KEYS: tuple[Callable[[Hashable], Hashable], ...] = (_text, _form, _number)


def matching_levels(
    cells: Iterable[Hashable], levels: Sequence[Hashable], about: str
) -> dict[Hashable, int]:
    """Return for each of the `cells` that stands for a level the place of that level.

    The exact spelling wins. Another spelling of the same text or number counts only if no cell
    spells that level more exactly: a table with both 1.1 and 1.10 means two lots.

    Raises:
        ValueError: A cell fits several levels. The message starts with `about`.
    """
    unmatched, places = list(dict.fromkeys(cells)), dict[Hashable, int]()
    for key in _KEYS:
        taken, free = set(places.values()), dict[Hashable, list[int]]()
        for place, level in enumerate(levels if unmatched else ()):
            if place not in taken:
                free.setdefault(key(level), []).append(place)
        for cell in unmatched:
            fitting = free.get(key(cell), [])
            if len(spellings := dict.fromkeys(_text(levels[place]) for place in fitting)) > 1:
                raise ValueError(
                    f"{about}: {cell!r} may be any of {listing(map(repr, spellings))}; "
                    "spell it as that level is spelt"
                )
            if fitting:
                places[cell] = fitting[0]
        unmatched = [cell for cell in unmatched if cell not in places]
    return places
