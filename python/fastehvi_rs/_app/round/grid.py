"""A sheet's cells in the browser."""

from collections.abc import Mapping
from typing import Any

from nicegui import ui

from ..._tables import cell_name
from ..layout import without_flags
from .entries import Entries

_WIDEST = 28  # In characters.


class Grid(ui.element, component="grid.js"):
    """Shows a sheet, with a message under each row that has a problem.

    Attributes:
        lines, columns: The sheet's rows and columns that are shown.
    """

    def __init__(self) -> None:
        super().__init__()
        self.props.update(columns=[], rows=[], locked=True, version=0, settled=0)
        self.lines: list[int] = []
        self.columns: list[int] = []

    def show(
        self, entries: Entries, problems: Mapping[str, str], last_line: int, predictions: bool
    ) -> None:
        """Show the sheet, and after it empty rows up to the `last_line`."""
        sheet, names = entries.sheet, entries.sheet.names
        after = 1 + max(sheet.file.rows, default=sheet.file.table.header_line)
        self.lines = [*sheet.file.rows, *range(after, last_line + 1)]
        self.columns = [
            j
            for j, name in enumerate(names)
            if name and (predictions or j not in sheet.predictions)
        ]

        def row(line: int) -> dict[str, Any]:
            cells, said = [sheet.file.cell((line, j)) for j in range(len(names))], {}
            for j in self.columns:
                if (text := entries.unsaved.get((line, j))) is not None:
                    now = f"has “{cells[j]}”" if cells[j] else "is empty"
                    cells[j], said[str(j)] = text, f"{names[j]}: not saved; the file {now} here"
                elif problem := problems.get(cell_name((line, j))):
                    said[str(j)] = f"{names[j]}: “{cells[j]}” {without_flags(problem)}"
            return {"line": line, "cells": cells, "problems": said}

        def column(j: int) -> dict[str, Any]:
            kinds = {
                "predicted": sheet.predictions,
                "written": sheet.fixed,
                "result": sheet.results,
            }
            kind = next((kind for kind, places in kinds.items() if j in places), "setting")
            longest = max((len(own["cells"][j]) for own in rows), default=0)
            width = min(max(longest + 2, 8 if kind == "result" else 5), _WIDEST)
            return {
                "j": j,
                "name": names[j],
                "kind": kind,
                "open": j not in sheet.fixed,
                "width": width,
            }

        rows = list(map(row, self.lines))
        self.props.update(
            columns=list(map(column, self.columns)),
            rows=rows,
            locked=bool(sheet.why_locked),
            version=entries.version,
            refused=entries.has_unsaved,
        )
