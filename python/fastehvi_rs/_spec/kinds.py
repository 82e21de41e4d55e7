"""The kinds of option: one value, a list, or a value for each name."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Protocol

from .._text import fold
from .values import Bound, ColumnName, Percent, read_interval, read_text, write_interval


class Columns(Protocol):
    """The tables against which typed names and percentages are read."""

    def has(self, typed: str) -> bool:
        """Say whether a table has a column of about this name."""

    def name(self, typed: str) -> str:
        """Return a name in the spelling that the campaign uses."""

    def names(self, typed: str) -> list[str]:
        """Split comma-separated names, each of which may itself hold commas."""

    def amount(self, name: str, value: float) -> float:
        """Return a number for the column `name`, with any % sign worked in."""


class Kind(Protocol):
    """How an option is read, merged and written. The bodies here suit a single value."""

    repeats: bool = False

    def read(self, label: str, given: Any) -> Any:
        """Return the checked, immutable value of a flag's text, a keyword or a TOML key."""

    def write(self, value: Any) -> Any:
        """Return built-in types that `read` turns into the same value."""
        return value

    def combined(self, label: str, earlier: Any, later: Any) -> Any:
        """Return the value of a flag that was given twice."""
        return later

    def overridden(self, earlier: Any, later: Any) -> Any:
        """Return the value that a flag leaves of a campaign file's."""
        return later

    def subjects(self, value: Any) -> list[Any]:
        """Return the names that the value is about, as typed."""
        return []

    def without(self, value: Any, names: Iterable[str]) -> Any:
        """Return the value less what it says of these names."""
        return value

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        """Return the value with its names and percentages as the tables have them."""
        return value


def _items(given: Any) -> list[Any]:
    """Return the entries of a repeating option, which may also be given as just one."""
    if given is None:
        return []
    return [given] if isinstance(given, str | Mapping | int | float) else list(given)


def _replaced(name: str, earlier: Iterable[str]) -> str | None:
    """Return the earlier name that `name` stands for, in the same spelling if there is one."""
    alike = [other for other in earlier if fold(other) == fold(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class Single(Kind):
    """One value, which a later one replaces."""

    reader: Callable[[str, Any], Any]

    def read(self, label: str, given: Any) -> Any:
        return self.reader(label, given)


class Column(Kind):
    """The name of one column, or None."""

    def read(self, label: str, given: Any) -> str | None:
        return None if given is None else read_text(label, given).strip() or None

    def subjects(self, value: Any) -> list[Any]:
        return [value] if value else []

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        return value and columns.name(value)

    def write(self, value: Any) -> Any:
        return value or ""


@dataclass(frozen=True)
class Many(Kind):
    """A list, to which later values add."""

    reader: Callable[[str, Any], Any] = read_text
    repeats = True

    def read(self, label: str, given: Any) -> tuple[Any, ...]:
        return tuple(self.reader(label, item) for item in _items(given))

    def write(self, value: Any) -> list[Any]:
        return list(value)

    def combined(self, label: str, earlier: Any, later: Any) -> Any:
        return (*earlier, *later)

    def overridden(self, earlier: Any, later: Any) -> Any:
        return (*(item for item in earlier if item not in later), *later)


def _read_name(label: str, given: Any) -> Hashable:
    if not isinstance(given, Hashable):
        raise TypeError(f"{label} must be a name or a list of names, got {given!r}")
    return given


@dataclass(frozen=True)
class Names(Many):
    """Names of columns. As typed, an item may hold several, and an empty one says "none"."""

    reader: Callable[[str, Any], Any] = _read_name

    def overridden(self, earlier: Any, later: Any) -> Any:
        return later if "" in later else super().overridden(earlier, later)

    def subjects(self, value: Any) -> list[Any]:
        return [part.strip() for item in value for part in str(item).split(",")]

    def without(self, value: Any, names: Iterable[str]) -> Any:
        dropped = {_replaced(name, self.subjects(value)) for name in names}
        kept = ([p for p in str(item).split(",") if p.strip() not in dropped] for item in value)
        return tuple(",".join(parts) for parts in kept if parts)

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        return tuple(name for item in value for name in columns.names(str(item)))


def read_condition(label: str, given: Any) -> str:
    if not isinstance(given, str):
        raise TypeError(f"{label} must be text, such as 'A+2*B<=9', got {given!r}")
    return given


@dataclass(frozen=True)
class Constraints(Many):
    """Comparisons as text, and `Bound`s, which are given as `{subject: (lower, upper)}`."""

    def read(self, label: str, given: Any) -> tuple[str | Bound, ...]:
        entries: list[str | Bound] = []
        for item in _items(given):
            if isinstance(item, str):
                entries.append(item)
            elif not isinstance(item, Mapping):
                raise TypeError(
                    f"a constraint must be text, or {{name: (lower, upper)}}; got {item!r}"
                )
            for name, ends in item.items() if isinstance(item, Mapping) else ():
                if isinstance(ends, str | int | float) and ".." not in str(ends):
                    entries.append(f"{name}={ends}")
                else:
                    entries.append(Bound(name, *read_interval(f"{label}[{name!r}]", ends)))
        return tuple(entries)

    def write(self, value: Any) -> list[Any]:
        return [
            entry if isinstance(entry, str) else {entry.subject: write_interval(entry[1:])}
            for entry in value
        ]

    def subjects(self, value: Any) -> list[Any]:
        texts = (entry if isinstance(entry, str) else entry.subject for entry in value)
        return [part.strip() for text in texts for part in re.split(r"[<>=!≤≥≠]+| and ", text)]


@dataclass(frozen=True)
class ByName(Kind):
    """A value for each name: a mapping, texts of the form NAME=VALUE, or a list of either.

    Attributes:
        declares: Whether its names are new ones. Then a value may hold an = sign, as a formula or a
            SMILES string does, and symbols such as `T` and `t` are told apart by their case.
        of_columns: Whether the names are those of columns.
    """

    reader: Callable[[str, Any], Any]
    writer: Callable[[Any], Any] = str
    declares: bool = False
    of_columns: bool = True
    repeats = True
    sign = "="

    def _split(self, text: str) -> tuple[str, str]:
        name, _, value = text.partition("=") if self.declares else text.rpartition("=")
        return name.strip(), value.strip()

    def _key(self, name: Any) -> Any:
        return name

    def _text(self, key: Any) -> Any:
        """Return what `_key` turns into `key`."""
        return key

    def _resolved_key(self, key: Any, columns: Columns) -> Any:
        return columns.name(key)

    def _mapping(self, label: str, pairs: Iterable[tuple[Any, Any]]) -> Mapping[Any, Any]:
        values: dict[Any, Any] = {}
        for name, value in pairs:
            if values.setdefault(name, value) != value:
                raise ValueError(f"{label} gives {name!r} two values")
        return MappingProxyType(values)

    def read(self, label: str, given: Any) -> Mapping[Any, Any]:
        pairs: list[tuple[Any, Any]] = []
        for item in _items(given):
            if isinstance(item, Mapping):
                pairs += item.items()
            elif isinstance(item, str) and all(pair := self._split(item)):
                pairs.append(pair)
            else:
                raise ValueError(f"{label}: expected NAME{self.sign}VALUE, got {item!r}")
        return self._mapping(
            label,
            ((self._key(name), self.reader(f"{label}[{name!r}]", data)) for name, data in pairs),
        )

    def write(self, value: Any) -> list[Any]:
        """Return an item for each name: text where that reads back the same, else a mapping."""
        return [
            text
            if name and self._split(text := f"{name}{self.sign}{data}") == (name, data)
            else {name: data}
            for name, data in self.pairs(value)
        ]

    def pairs(self, value: Any) -> list[tuple[Any, Any]]:
        """Return each name with its value, both in built-in types."""
        return [(self._text(key), self.writer(item)) for key, item in value.items()]

    def combined(self, label: str, earlier: Any, later: Any) -> Any:
        return self._mapping(label, [*earlier.items(), *later.items()])

    def overridden(self, earlier: Any, later: Any) -> Any:
        values = dict(earlier)
        texts = {str(self._text(key)): key for key in earlier if key not in later}
        for key, value in later.items():
            is_exact = key in earlier or (self.declares and len(key) <= 2)
            alike = None if is_exact else _replaced(str(self._text(key)), texts)
            values[key if alike is None else texts[alike]] = value
        return MappingProxyType(values)

    def subjects(self, value: Any) -> list[Any]:
        return list(map(self._text, value)) if self.of_columns else []

    def without(self, value: Any, names: Iterable[str]) -> Any:
        dropped = {_replaced(name, value) for name in names}
        return MappingProxyType({name: item for name, item in value.items() if name not in dropped})

    def resolved(self, label: str, value: Any, columns: Columns) -> Any:
        def in_units(key: Any, item: Any) -> Any:
            if type(item) is tuple:
                return tuple(in_units(key, part) for part in item)
            if isinstance(item, ColumnName):
                return ColumnName(columns.name(item))
            name = key[0] if isinstance(key, tuple) else key
            return columns.amount(name, item) if isinstance(item, Percent) else item

        if not self.of_columns:
            return value
        keys = [self._resolved_key(key, columns) for key in value]
        pairs = zip(keys, value.values(), strict=True)
        return self._mapping(label, ((key, in_units(key, item)) for key, item in pairs))


class ByParts(ByName):
    """A value for each tuple of names, which may be given as "A,B,C"."""

    def _key(self, name: Any) -> tuple[str, ...]:
        return tuple(map(str.strip, name.split(",")) if isinstance(name, str) else name)

    def _text(self, key: Any) -> Any:
        text = ",".join(map(str, key))
        return text if self._key(text) == key else key

    def _resolved_key(self, key: Any, columns: Columns) -> Any:
        return tuple(columns.names(",".join(key)))


class ByCondition(ByName):
    """A condition for each name, which as text is NAME:CONDITION."""

    sign = ":"

    def _split(self, text: str) -> tuple[str, str]:
        name, _, condition = text.partition(self.sign)
        return name.strip(), condition.strip()
