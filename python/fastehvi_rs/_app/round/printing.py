"""A round's sheet for the bench, with its plate's map."""

from pathlib import Path

from nicegui import ui

from ... import _lab
from .. import layout
from ..workspace import ERRORS, Workspace


def sheet_path(workspace: Workspace, number: int) -> Path:
    for path, own in _lab.Rounds(workspace.plan()).numbers.items():
        if own == number:
            return path
    raise FileNotFoundError(f"there is no round {number}")


def print_page(workspace: Workspace, number: int) -> None:
    layout.styled(title := f"{workspace.name}, round {number}")
    with layout.stack().classes("paper"):
        with layout.line():
            layout.heading(title, 1)
            layout.button("Print", lambda: ui.run_javascript("print()"), True).classes("screen")
        try:
            path = sheet_path(workspace, number)
            sheet = _lab.RoundSheet.of(workspace.plan(), path, path.read_bytes())
        except ERRORS as error:
            return layout.message(str(error), "error")
        shown = [j for j, name in enumerate(sheet.names) if name and j not in sheet.predictions]
        rows = [sheet.names, *sheet.file.rows.values()]
        layout.table([[row[j] for j in shown] for row in rows], "sheet")
        if plate := sheet.plate():
            with layout.stack().classes("own-page"):
                layout.heading("The plate")
                layout.hint(f"Each well has: {'; '.join(sheet.names[j] for j in sheet.features)}.")
                layout.table(plate, "plate")
