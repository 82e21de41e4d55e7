"""Recognising the columns and rows that an earlier `--output` wrote."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._tables import Joined, Table
from .._text import fold
from . import run_ids

# Each follows the name of an outcome.
PREDICTIONS = (" predicted", " 80% low", " 80% high")

WELL, MEASURE, CONTROL = "well", "measure", "control"
# The columns that say how to run a design.
INSTRUCTIONS = (CONTROL, MEASURE)


def id_place(table: Table) -> int | None:
    """Return the column that has ids of ours."""
    for j, name in enumerate(table.names):
        if fold(name).rstrip("_") == run_ids.COLUMN and any(map(run_ids.parse, table.top(j))):
            return j
    return None


def predicted_outcomes(table: Table) -> list[str]:
    """Return the outcomes for which it has our predictions."""
    stems = (name.removesuffix(PREDICTIONS[0]) for name in table.names)
    return [stem for stem in stems if all(stem + end in table.names for end in PREDICTIONS)]


def _listed_in(cell: str, names: Iterable[str]) -> tuple[str, ...]:
    parts = f",{','.join(part.strip() for part in fold(cell).split(','))},"
    return tuple(n for n in names if f",{','.join(map(str.strip, fold(n).split(',')))}," in parts)


def measure_place(table: Table) -> int | None:
    """Return our column that says what to measure. Each of its cells names other columns."""
    for j, name in enumerate(table.names):
        if fold(name).rstrip("_") == MEASURE:
            cells = {cell for _, cell in table.filled(j)}
            if cells and all(_listed_in(cell, table.names) for cell in cells):
                return j
    return None


def control_place(table: Table) -> int | None:
    """Return our column that marks a control, with its own name."""
    named = (j for j, name in enumerate(table.names) if fold(name).rstrip("_") == CONTROL)
    return next((j for j in named if {cell for _, cell in table.filled(j)} == {CONTROL}), None)


def ordered_tests(tables: Joined, names: Sequence[str]) -> pd.Series:
    """Return for each row those of the `names` that a sheet of ours asked to be measured."""
    tests: list[tuple[str, ...]] = []
    for table in tables.tables:
        place = measure_place(table)
        cells = [""] * len(table) if place is None else table.column(place)
        listed = {cell: _listed_in(cell, names) for cell in set(cells)}
        tests += [listed[cell] for cell in cells]
    return pd.Series(tests, tables.frame.index, dtype=object)


def added_columns(table: Table) -> set[str]:
    added = {name + suffix for name in predicted_outcomes(table) for suffix in PREDICTIONS}
    places = id_place(table), measure_place(table), control_place(table)
    return added | {table.names[place] for place in places if place is not None}


def ids(tables: Joined, column: str | None) -> pd.Series:
    """Return each row's id: that of the user's `column`, or else ours; or an empty text."""
    texts: list[str] = []
    for table in tables.tables:
        place = table.find(column) if column and table.matches(column) else id_place(table)
        texts += [""] * len(table) if place is None else table.column(place)
    return pd.Series(texts, tables.frame.index, dtype=object)


def suggested_rows(table: Table, is_round: bool) -> Flags:
    """Flag the rows that we suggested. A sheet may have been pasted into a list of candidates."""
    flags = np.zeros(len(table), bool)
    if (place := id_place(table)) is not None:
        flags[[i for i, cell in table.filled(place) if run_ids.parse(cell)]] = True
    elif is_round:
        flags[:] = True
    for name in predicted_outcomes(table):
        flags[[i for i, _ in table.filled(table.names.index(name + PREDICTIONS[0]))]] = True
    return flags
