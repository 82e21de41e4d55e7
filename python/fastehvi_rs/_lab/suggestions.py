"""Suggestions in the columns of the user's tables, and as a sheet to fill in."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._campaign import Findings
from .._tables import Cell, Style, sheet_of
from . import run_ids, sheets
from .folder import Folder
from .reading import Reading


def column_names(reading: Reading) -> list[str]:
    """Return the user's columns, and then any that only the options name."""
    named = dict.fromkeys(
        [*reading.features, *reading.outcomes, *reading.spec.formula, *reading.spec.error_columns]
    )
    return reading.tables.users_names + [name for name in named if not reading.tables.has(name)]


def cells_of(reading: Reading, chosen: pd.DataFrame, label: int, names: list[str]) -> list[Cell]:
    """Return one suggestion in these columns, each cell with its type."""
    tables, row = reading.tables, chosen.loc[[label]].to_numpy(object)[0].tolist()
    count = len(reading.features)
    means = dict(zip(chosen.columns[count:], row[count:], strict=True))
    given = {name: float(f"{means[f'{name}_mean']:.15g}") for name in reading.spec.formula}
    conditions = {name: tables.typed(name, chosen.at[label, name]) for name in reading.spec.given}
    if not reading.is_pool:
        design = {**dict(zip(reading.features, row, strict=False)), **given}
        return [tables.typed(name, design[name]) if name in design else "" for name in names]
    cells: list[Cell] = []
    listed = list(zip(tables.names, tables.typed_cells(label), strict=True))
    for name in names:  # Two columns may have the same name.
        place = next((k for k, (other, _) in enumerate(listed) if other == name), None)
        cell = "" if place is None else listed.pop(place)[1]
        cells.append(given.get(name, conditions.get(name, cell)))
    return cells


def made_distinct(names: Iterable[str]) -> list[str]:
    """Return the names, with a `_` after each that is taken."""
    header: list[str] = []
    for name in names:
        while name in header:
            name += "_"
        header.append(name)
    return header


def _rounded(interval: Floats) -> list[float | None]:
    """Round a prediction and its two ends to the digits that the interval supports."""
    if not np.isfinite(interval).all():
        return [None] * len(interval)
    width = min(
        gap
        for gap in (
            *np.abs(interval[1:] - interval[0]),
            np.ptp(interval),
            np.abs(interval).max(),
            1e300,
        )
        if gap
    )
    return [round(value, 1 - math.floor(math.log10(width))) + 0.0 for value in interval.tolist()]


def sheet_to_fill(folder: Folder, findings: Findings, suffix: str) -> bytes:
    """Return the content of the next round's sheet, in the style of the user's tables."""
    reading, known = folder.reading, folder.rows.known
    tables, chosen, id_column = reading.tables, findings.chosen, reading.id_column
    names = (
        column_names(reading)
        if tables.tables
        else [*reading.features, *reading.as_named, *reading.spec.error_columns]
    )
    is_blank = [name in reading.outcomes and name not in known for name in names]
    rows: list[list[Cell]] = [
        [
            None if blank else cell
            for cell, blank in zip(cells_of(reading, chosen, label, names), is_blank, strict=True)
        ]
        for label in chosen.index
    ]
    ids = run_ids.new_ids(folder.next_round, chosen.iloc[:, : len(reading.features)])
    if id_column not in names:
        names = [id_column or made_distinct([*names, run_ids.COLUMN])[-1], *names]
        rows = [[None, *row] for row in rows]
    place = names.index(id_column) if id_column else 0
    for row, run_id in zip(rows, ids, strict=True):
        row[place] = run_id if row[place] in (None, "") else row[place]
    fractions = set(tables.fractions)
    for name in [name for name in names if name in findings.intervals]:
        names += (added := [name + suffix for suffix in sheets.PREDICTIONS])
        fractions.update(added * (name in fractions))
        for row, interval in zip(rows, findings.intervals[name].T, strict=True):
            row += _rounded(interval)
    styles = [(table.style, mark) for table, mark in zip(tables.tables, tables.marks, strict=True)]
    style, mark = max(styles, key=lambda pair: bool(pair[0].delimiter), default=(Style(), "."))
    return sheet_of([names, *rows], suffix, style, reading.folder.decimal or mark, fractions)
