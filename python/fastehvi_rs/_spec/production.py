"""The kinds of option that describe how a lab and a plant work."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._text import shortest
from .kinds import Columns, Names
from .values import Percent, read_amount, whole_number

# The rows and the columns of each standard plate, by its number of wells.
PLATES = {6: (2, 3), 12: (3, 4), 24: (4, 6), 48: (6, 8), 96: (8, 12), 384: (16, 24)}

_SHARING = re.compile(r"(.*\S)\s*=\s*([^=]*?)\s*", re.DOTALL)


class Tolerance(NamedTuple):
    """A standard deviation: in a feature's units, or in percent of its value."""

    size: float
    is_relative: bool


def read_tolerance(label: str, given: Any) -> Tolerance:
    if (size := read_amount(label, given)) <= 0:
        raise ValueError(
            f"{label} must be a standard deviation above 0, such as 0.2 or 5%; got {given!r}"
        )
    return Tolerance(float(size), isinstance(size, Percent))


def write_tolerance(tolerance: Tolerance) -> str:
    return shortest(tolerance.size) + "%" * tolerance.is_relative


def read_plate(label: str, given: Any) -> int | None:
    if given is None or (wells := whole_number(0)(label, given)) == 0:
        return None
    if wells not in PLATES:
        sizes = ", ".join(map(str, PLATES))
        raise ValueError(
            f"{label} must be the wells of a standard plate, one of {sizes}; got {wells}"
        )
    return wells


def _split(item: Hashable, names: Collection[Hashable] = ()) -> tuple[Any, str]:
    """Split an item of `shared` into its name, and any `=` with the way in which it is shared."""
    match = _SHARING.fullmatch(item) if isinstance(item, str) and item not in names else None
    return (match[1], f"={match[2]}") if match else (item, "")


def sharing(items: Iterable[Hashable], features: Collection[Hashable]) -> dict[Any, int | str]:
    """Return for each shared feature how many values it may have, or "row" or "column"."""
    ways: dict[Any, int | str] = {}
    for name, way in (_split(item, features) for item in items):
        way = way[1:].lower().removesuffix("s") if way else "1"
        if not (way in ("row", "column") or (way.isdecimal() and 0 < int(way[:9]) < 10**8)):
            raise ValueError(
                f"shared[{name!r}] must be the most values that it may have, or row, or column; "
                f"got {way!r}"
            )
        ways[name] = int(way) if way.isdecimal() else way
    return ways


@dataclass(frozen=True)
class Shared(Names):
    """Names, each of which may be followed by the way in which it is shared: NAME=2, NAME=row."""

    def read(self, label: str, given: Any) -> tuple[Any, ...]:
        items: list[Any] = []
        for item in (
            [given] if isinstance(given, Mapping | str | int) else () if given is None else given
        ):
            pairs = item.items() if isinstance(item, Mapping) else [(item, 1)]
            items += [name if way == 1 else f"{name}={way}" for name, way in pairs]
        return super().read(label, items)

    def subjects(self, value: Any) -> list[Any]:
        return [_split(item)[0] for item in super().subjects(value)]

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        items: list[str] = []
        for item in map(str, value):
            for part in item.split(",") if "=" in item and not columns.has(item) else [item]:
                name, way = (part, "") if columns.has(part) else _split(part)
                items += [own + way for own in columns.names(name)]
        return tuple(items)
