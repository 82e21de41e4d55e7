"""Suggestions in the columns of the user's tables, and as a sheet to fill in."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._campaign import Batch
from .._tables import PLATE_MAP, Cell, Style, sheet_of
from .._text import fold
from . import run_ids, sheets
from .folder import Folder
from .reading import Reading


def _of_features(reading: Reading) -> list[str]:
    return [name for name in reading.spec.formula if name not in reading.derived]


def column_names(reading: Reading) -> list[str]:
    """Return the user's columns, and then any that only the options name."""
    named = dict.fromkeys(
        [*reading.features, *reading.outcomes, *_of_features(reading), *reading.beside_outcomes]
    )
    return reading.tables.users_names + [name for name in named if not reading.tables.has(name)]


def cells_of(reading: Reading, batch: Batch, row: int, names: list[str]) -> list[Cell]:
    """Return one suggestion in these columns, each cell with its type."""
    tables, label = reading.tables, batch.features.index[row]
    settings = batch.features.iloc[[row]].to_numpy(object)[0].tolist()
    design = dict(zip(batch.features, settings, strict=True))
    means = dict(zip(batch.prediction.names, batch.prediction.mean[row], strict=True))
    calculated = {name: float(f"{means[name]:.15g}") for name in _of_features(reading)}
    conditions = {
        name: tables.typed(name, design[name])
        for name in [*reading.spec.given, *reading.spec.assume]
    }
    conditions |= {name: "" for name in reading.spec.only_if if pd.isna(design[name])}
    if not reading.is_pool:
        own = {name: tables.typed(name, value) for name, value in (design | calculated).items()}
        return [conditions.get(name, own.get(name, "")) for name in names]
    cells: list[Cell] = []
    listed = list(zip(tables.names, tables.typed_cells(label), strict=True))
    for name in names:  # Two columns may have the same name.
        place = next((k for k, (other, _) in enumerate(listed) if other == name), None)
        cell = "" if place is None else listed.pop(place)[1]
        cells.append(calculated.get(name, conditions.get(name, cell)))
    return cells


def made_distinct(names: Iterable[str]) -> list[str]:
    """Return the names, with a `_` after each that is taken."""
    header: list[str] = []
    for name in names:
        while name in header:
            name += "_"
        header.append(name)
    return header


def _with_wells(
    reading: Reading, batch: Batch, names: list[str], rows: list[list[Cell]]
) -> tuple[list[str], list[list[Cell]]]:
    """Put each run's well after its id. A column of that name serves, unless it is in use."""
    spare = (
        j for j, name in enumerate(names) if name not in [*reading.tables.frame, reading.id_column]
    )
    place = next((j for j in spare if fold(names[j]).rstrip("_") == sheets.WELL), None)
    if place is None:
        names = [names[0], made_distinct([*names, sheets.WELL])[-1], *names[1:]]
        rows, place = [[row[0], None, *row[1:]] for row in rows], 1
    for row, well in zip(rows, batch.wells, strict=True):
        row[place] = well or None
    return names, rows


def sheet_to_fill(folder: Folder, batch: Batch, suffix: str) -> bytes:
    """Return the content of the next round's sheet, in the style of the user's tables."""
    reading, known = folder.reading, folder.rows.known
    tables, id_column = reading.tables, reading.id_column
    names = (
        column_names(reading)
        if tables.tables
        else [*reading.features, *reading.as_named, *reading.beside_outcomes]
    )
    blanks = [*reading.outcomes, reading.spec.block, *reading.spec.error_columns]
    is_blank = [name in blanks and name not in known for name in names]
    rows: list[list[Cell]] = [
        [
            None if blank else cell
            for cell, blank in zip(cells_of(reading, batch, i, names), is_blank, strict=True)
        ]
        for i in range(len(batch))
    ]
    ids = run_ids.new_ids(folder.next_round, batch.features)
    for i in np.flatnonzero(batch.is_earlier).tolist():  # It stays the run that it was.
        ids[i] = batch.snapshot.results.origins[batch.result_of(i)].run_id or ids[i]
    instructions, at = batch.instructions(), len(names)
    at = next((j for j, name in enumerate(names) if name in reading.outcomes and is_blank[j]), at)
    for title in (title for title in reversed(sheets.INSTRUCTIONS) if title in instructions):
        names = [*names[:at], made_distinct([*names, title])[-1], *names[at:]]
        for row, cell in zip(rows, instructions[title], strict=True):
            row.insert(at, cell if isinstance(cell, str) else sheets.CONTROL if cell else None)
    if id_column not in names:
        names = [id_column or made_distinct([*names, run_ids.COLUMN])[-1], *names]
        rows = [[None, *row] for row in rows]
    place = names.index(id_column) if id_column else 0
    for row, run_id in zip(rows, ids, strict=True):
        row[place] = run_id if row[place] in (None, "") else row[place]
    if reading.spec.plate:
        names, rows = _with_wells(reading, batch, names, rows)
    fractions = set(tables.fractions)
    for name in [
        n for n in dict.fromkeys([*names, *reading.derived]) if n in batch.snapshot.modelled
    ]:
        names += (added := [name + suffix for suffix in sheets.PREDICTIONS])
        fractions.update(added * (name in fractions))
        for i, row in enumerate(rows):
            row += batch.with_intervals.estimate(i, batch.snapshot.modelled[name]).rounded()
    styles = [(table.style, mark) for table, mark in zip(tables.tables, tables.marks, strict=True)]
    style, mark = max(styles, key=lambda pair: bool(pair[0].delimiter), default=(Style(), "."))
    others = {}
    if reading.spec.plate:
        order = sorted(
            range(len(rows)), key=lambda i: (batch.wells[i][:1] or "~", batch.wells[i][1:].zfill(2))
        )
        key = ["Each well has: " + "; ".join(map(str, batch.features))]
        rows, others = [rows[i] for i in order], {PLATE_MAP: [*batch.plate_map(), [], key]}
    mark = reading.folder.decimal or mark
    return sheet_of([names, *rows], suffix, style, mark, fractions, others)
