"""Suggestions as tables: with their predictions, and as a sheet to fill in."""

import csv
import math
import re
import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._tables import Style, inert, plain, sheet_of
from ..design._findings import Findings
from . import run_ids, sheets
from .request import Request


def _names(request: Request) -> list[str]:
    """The user's columns, and then any that only the options name."""
    named = [*request.features, *request.outcomes, *request.options["formula"]]
    return sheets.users_columns(request.tables) + [
        name for name in dict.fromkeys(named) if not request.tables.has(name)
    ]


def _cells(
    request: Request, chosen: pd.DataFrame, label: int, names: list[str]
) -> list[str | float]:
    """One suggestion in these columns, with what is a number as one."""
    tables, row = request.tables, chosen.loc[[label]].to_numpy(object)[0].tolist()
    means = dict(
        zip(chosen.columns[len(request.features) :], row[len(request.features) :], strict=True)
    )
    given = {name: float(f"{means[f'{name}_mean']:.15g}") for name in request.options["formula"]}
    if request.vary is not None:
        design = {**dict(zip(request.features, row, strict=False)), **given}
        return [design.get(name, "") for name in names]
    cells: list[str | float] = []
    mark = tables.marks[tables.locate(label)[0]]
    texts = list(zip(tables.names, tables.cells(label), strict=True))
    for name in names:
        place = next((k for k, (own, _) in enumerate(texts) if own == name), None)
        cell = "" if place is None else texts.pop(place)[1]
        if name in given:
            cells.append(given[name])
            continue
        if name in tables.frame:
            value = tables.frame.at[label, name]
            cells.append(
                value if isinstance(value, str) else "" if np.isnan(value) else float(value)
            )
        elif mark == "," and re.fullmatch(r"-?\d+,\d+", cell):
            cells.append(float(plain(cell, ",") or "nan"))
        else:  # Only where nothing is lost: 007 and 1.10 may be names.
            number = float(plain(cell, mark) or "nan")
            cells.append(
                number if cell != "nan" and repr(number).removesuffix(".0") == cell else cell
            )
    return cells


def _distinct(names: Iterable[str]) -> list[str]:
    header: list[str] = []
    for name in names:
        while name in header:
            name += "_"
        header.append(name)
    return header


def print_suggestions(request: Request, chosen: pd.DataFrame) -> None:
    """As a clean table, whatever the notation of the user's."""
    added = chosen.iloc[:, len(request.features) :]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    names = _names(request)
    writer.writerow(map(inert, _distinct(["row", *names, *added])))
    for label, numbers in zip(chosen.index, added.to_numpy(), strict=True):
        own = [
            inert(c) if isinstance(c, str) else repr(c).removesuffix(".0")
            for c in _cells(request, chosen, label, names)
        ]
        # A known outcome keeps all its digits.
        exact = np.append(np.repeat(numbers[1:-1:2] == 0, 2), False)
        shown = (
            "" if np.isnan(x) else f"{x:.{15 if e else 6}g}"
            for x, e in zip(numbers, exact, strict=True)
        )
        writer.writerow([label if request.vary is None else "", *own, *shown])


def _rounded(interval: Floats) -> list[float | None]:
    """A prediction and its two ends, to the digits that the interval supports."""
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


def sheet_to_fill(
    request: Request, findings: Findings, known: list[str], suffix: str, number: int | None
) -> bytes:
    """`number` is that of the round, if the user counts them."""
    tables, chosen, id_column = request.tables, findings.chosen, request.id_column
    names = _names(request) if tables.tables else [*request.features, *request.as_named]
    is_blank = [name in request.outcomes and name not in known for name in names]
    rows: list[list[str | float | None]] = [
        [
            None if blank else cell
            for cell, blank in zip(_cells(request, chosen, label, names), is_blank, strict=True)
        ]
        for label in chosen.index
    ]
    earlier = [own[0] for own in map(run_ids.parts, sheets.ids(tables, id_column)) if own]
    ids = run_ids.new_ids(
        number or 1 + max(earlier, default=0), chosen.iloc[:, : len(request.features)]
    )
    if id_column not in names:
        names = [id_column or _distinct([*names, run_ids.COLUMN])[-1], *names]
        rows = [[None, *row] for row in rows]
    place = names.index(id_column) if id_column else 0
    for row, own in zip(rows, ids, strict=True):
        row[place] = own if row[place] in (None, "") else row[place]
    fractions = set(tables.fractions)
    for name in [name for name in names if name in findings.intervals]:
        names += (added := [name + suffix for suffix in sheets.PREDICTIONS])
        fractions.update(added * (name in fractions))
        for row, interval in zip(rows, findings.intervals[name].T, strict=True):
            row += _rounded(interval)
    styles = [(table.style, mark) for table, mark in zip(tables.tables, tables.marks, strict=True)]
    style, mark = max(styles, key=lambda own: bool(own[0].delimiter), default=(Style(), "."))
    return sheet_of([names, *rows], suffix, style, request.decimal or mark, fractions)
