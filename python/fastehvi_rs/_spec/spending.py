"""The kinds of option that name proxies and costs."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .._text import shortest
from .kinds import ByName, Columns
from .values import ColumnName, Percent, as_number, read_amount

# The key of the cost of a whole run.
WHOLE_RUN = ""


def _read_names(label: str, given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        raise TypeError(f"{label} must be the name of a column, or a list of names; got {given!r}")
    return tuple(names)


def _write_names(names: tuple[str, ...]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


@dataclass(frozen=True)
class Proxies(ByName):
    """One or more columns for each name. A name that comes again gets those too."""

    reader: Any = _read_names
    writer: Any = _write_names

    def _mapping(self, label: str, pairs: Iterable[tuple[Any, Any]]) -> Mapping[Any, Any]:
        merged: dict[str, tuple[str, ...]] = {}
        for name, columns in pairs:
            merged[name] = tuple(dict.fromkeys([*merged.get(name, ()), *columns]))
        return MappingProxyType(merged)

    def subjects(self, value: Any) -> list[Any]:
        return [*value, *(column for columns in value.values() for column in columns)]

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        pairs = ((name, item) for name, items in value.items() for item in items)
        return self._mapping(label, ((columns.name(n), columns.names(i)) for n, i in pairs))


def read_positive(label: str, given: Any) -> float:
    if (value := read_amount(label, given)) <= 0 or isinstance(value, Percent):
        raise ValueError(f"{label} must be a number above 0, got {given!r}")
    return value


def _read_cost(label: str, given: Any) -> float | str:
    """Read a number, or the text of a formula or of a column's name."""
    label = label.removesuffix(f"[{WHOLE_RUN!r}]")
    if given is None or (isinstance(given, str) and not given.strip()):
        raise ValueError(f"{label} is missing; give a number, a formula or a column")
    is_text = isinstance(given, str) and re.search(r"[^\W\d]", given) and as_number(given) is None
    return given.strip() if is_text else read_positive(label, given)


def _write_cost(cost: float | str) -> str:
    return str(cost) if isinstance(cost, str) else shortest(cost)


@dataclass(frozen=True)
class RunCosts(ByName):
    """A cost for each named test, and one without a name for the `WHOLE_RUN`."""

    reader: Any = _read_cost
    writer: Any = _write_cost

    def _split(self, text: str) -> tuple[str, str]:
        """Split at the first = sign outside brackets. One inside belongs to a comparison."""
        depth = 0
        for at, char in enumerate(text):
            depth += (char == "(") - (char == ")")
            if char == "=" and not depth:
                return text[:at].strip(), text[at + 1 :].strip()
        return WHOLE_RUN, text.strip()

    def read(self, label: str, given: Any) -> Mapping[Any, Any]:
        items = [] if given is None else given if isinstance(given, list | tuple) else [given]
        pairs = (self._split(i) if isinstance(i, str) else (WHOLE_RUN, i) for i in items)
        named = [
            i if isinstance(i, Mapping) else dict([p]) for i, p in zip(items, pairs, strict=True)
        ]
        return super().read(label, named)

    def write(self, value: Any) -> list[Any]:
        whole = map(_write_cost, value.values())
        return [
            text if name == WHOLE_RUN and self._split(text) == (name, text) else item
            for name, text, item in zip(value, whole, super().write(value), strict=True)
        ]

    def subjects(self, value: Any) -> list[Any]:
        return [text for pair in value.items() for text in pair if isinstance(text, str) and text]

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        def spelt(cost: float | str) -> float | str:
            return (
                ColumnName(columns.name(cost))
                if isinstance(cost, str) and columns.has(cost)
                else cost
            )

        pairs = ((name and columns.name(name), spelt(cost)) for name, cost in value.items())
        return self._mapping(label, pairs)
