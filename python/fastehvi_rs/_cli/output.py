"""Suggestions as tables: with their predictions, and as a sheet to fill in."""

import csv
import re
import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._tables import Style, inert, plain, sheet_of
from .request import Request


def _names(request: Request) -> list[str]:
    return request.tables.names or [*request.features, *request.outcomes]


def _cells(request: Request, chosen: pd.DataFrame, label: int) -> list[str | float]:
    """One suggestion in the user's columns, with what is a number as one."""
    tables, names = request.tables, _names(request)
    if request.vary is not None:
        design = chosen.loc[[label], request.features].to_dict("records")[0]
        return [design.get(name, "") for name in names]
    cells: list[str | float] = []
    mark = tables.marks[tables.locate(label)[0]]
    for name, cell in zip(names, tables.cells(label), strict=True):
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
    writer.writerow(map(inert, _distinct(["row", *_names(request), *added])))
    for label, numbers in zip(chosen.index, added.to_numpy(), strict=True):
        own = [
            inert(c) if isinstance(c, str) else repr(c).removesuffix(".0")
            for c in _cells(request, chosen, label)
        ]
        # A known outcome keeps all its digits.
        exact = np.append(np.repeat(numbers[1:-1:2] == 0, 2), False)
        shown = (
            "" if np.isnan(x) else f"{x:.{15 if e else 6}g}"
            for x, e in zip(numbers, exact, strict=True)
        )
        writer.writerow([label if request.vary is None else "", *own, *shown])


def sheet_to_fill(request: Request, chosen: pd.DataFrame, known: list[str], suffix: str) -> bytes:
    tables, names = request.tables, _names(request)
    blank = [name in request.outcomes and name not in known for name in names]
    rows = [
        [
            None if empty else cell
            for cell, empty in zip(_cells(request, chosen, label), blank, strict=True)
        ]
        for label in chosen.index
    ]
    styles = [(table.style, mark) for table, mark in zip(tables.tables, tables.marks, strict=True)]
    style, mark = max(styles, key=lambda own: bool(own[0].delimiter), default=(Style(), "."))
    return sheet_of([names, *rows], suffix, style, request.decimal or mark, tables.fractions)
