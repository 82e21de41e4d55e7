"""Which of the tables' columns an earlier `--output` has added."""

from .._tables import Joined, Table, fold
from . import run_ids

# Each follows the name of an outcome.
PREDICTIONS = (" predicted", " 80% low", " 80% high")


def id_place(table: Table) -> int | None:
    """The column that has ids of ours."""
    for j, name in enumerate(table.names):
        if fold(name).rstrip("_") == run_ids.COLUMN and any(map(run_ids.parts, table.top(j))):
            return j
    return None


def added_columns(table: Table) -> set[str]:
    names, place = set(table.names), id_place(table)
    sets = ({name + suffix for suffix in PREDICTIONS} for name in names)
    return set().union(
        *(own for own in sets if own <= names), [] if place is None else [table.names[place]]
    )


def users_columns(tables: Joined) -> list[str]:
    """Those that a new sheet carries on."""
    own = {
        fold(name) for table in tables.tables for name in set(table.names) - added_columns(table)
    }
    return [name for name in tables.names if fold(name) in own]


def ids(tables: Joined, column: str | None) -> list[str]:
    """Of each row: that of the user's `column`, or else ours; or nothing."""
    found: list[str] = []
    for table in tables.tables:
        place = table.find(column) if column and table.matches(column) else id_place(table)
        found += [""] * len(table) if place is None else table.column(place)
    return found
