"""Dataclass fields that are options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .kinds import Kind

SUGGEST, REPLAY = ("suggest",), ("replay",)


@dataclass(frozen=True)
class Option:
    """An option of a spec.

    Attributes:
        metavar: Its value's form, for `--help`. A switch has none.
        key: Its flag's name and its key in a campaign file. By default, that is its field's `name`.
        commands: The commands that have the flag; none for an option that only Python has.
        group: A flag that names a column removes that column from the group's other options.
    """

    kind: Kind
    metavar: str = ""
    help: str = ""
    default: Any = None
    key: str = ""
    commands: tuple[str, ...] = (*SUGGEST, *REPLAY)
    group: str = ""
    name: str = ""


def option(kind: Kind, metavar: str = "", help: str = "", **more: Any) -> Any:
    """Declare a field. The arguments are those of `Option`; one that repeats starts empty."""
    described = Option(kind, metavar, help, **more)
    default = kind.read("", None) if kind.repeats else described.default
    return field(default_factory=lambda: default, metadata={"option": described})


def options_of(spec: Any) -> Mapping[str, Option]:
    """Return the options of a spec's class, by the names of their fields."""
    declared = {entry.name: entry.metadata["option"] for entry in fields(spec)}
    return {
        name: replace(entry, name=name, key=entry.key or name) for name, entry in declared.items()
    }
