"""A round's sheet: its grid, and the ways to fill, to download and to print it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from nicegui import ui

from ... import _lab
from ..._campaign import Notice, Notices
from ..._spec import Plan
from ..._tables import Place, cell_name
from ..._text import fold
from .. import layout
from ..fields import text_input
from ..workspace import ERRORS, Attempt, Workspace
from .entries import Entries
from .grid import Grid

_HOW = (
    "Type each result, or paste a block from Excel. Write FAILED for a run that gave none, >1000 "
    "for one off the scale, and correct a setting that you changed at the bench."
)
_MOST_LISTED = 10


class SheetCard:
    """Round `number`, whose file is at `path`. `withdrawn` is called if writing it is undone."""

    def __init__(
        self,
        workspace: Workspace,
        plan: Plan,
        number: int,
        path: Path,
        withdrawn: Callable[[], None],
    ) -> None:
        self._workspace, self._plan, self._withdrawn = workspace, plan, withdrawn
        self._entries = Entries(workspace, plan, path)
        self._problems: dict[str, str] = {}
        self._last_line, self._is_checked = 0, False
        with layout.card(f"Round {number}"):
            if locked := self._entries.sheet.why_locked:
                layout.message(locked, "warning")
            else:
                layout.hint(_HOW)
            with layout.line():
                layout.button("Download", lambda: ui.download.from_url(f"/sheet/{number}"))
                layout.button("Print", lambda: ui.navigate.to(f"/print/{number}", new_tab=True))
                if not locked:
                    layout.upload("Upload the filled sheet", self._upload)
                self._predictions = ui.switch("Show predictions", on_change=self._show)
            self._upload_refusal = layout.stack()
            self._grid = Grid()
            with layout.line():
                self._undo_button = layout.button("Undo", self._undo)
                self._redo_button = layout.button("Redo", self._redo)
                layout.button("+ Run of your own", self._add_row).set_enabled(not locked)
                layout.button("+ Column", self._add_column).set_enabled(not locked)
                self._state = layout.hint("").props("role=status id=state")
            self._refusal, self._said = layout.stack(), layout.stack()
            self._plate, self._dialog = layout.stack(), ui.dialog()
            ui.timer(0.2, self._check)
        self._grid.on("entered", lambda event: self._typed(*event.args))
        self._grid.on("pasted", lambda event: self._pasted(*event.args))
        self._grid.on("removed", lambda event: self._remove(*event.args))
        self._grid.on("undone", self._undo_entry)
        self._grid.on("redone", self._redo)
        self._show()

    @property
    def has_unsaved(self) -> bool:
        return self._entries.has_unsaved

    @property
    def notices(self) -> Sequence[Notice]:
        """What was said as the round was chosen, until something is entered."""
        return change.notices if (change := self._entries.last_change) else ()

    async def is_in_use(self) -> bool:
        """Say whether the user may be typing, or has entries that are not saved."""
        try:
            return bool(await self._grid.run_method("isInUse", timeout=5)) or self.has_unsaved
        except TimeoutError:
            return True

    def _show(self) -> None:
        entries = self._entries
        self._grid.show(entries, self._problems, self._last_line, bool(self._predictions.value))
        self._predictions.visible = bool(entries.sheet.predictions)
        for button, verb, change in [
            (self._undo_button, "Undo", entries.last_change),
            (self._redo_button, "Redo", entries.last_undone),
        ]:
            button.text = f"{verb} {change.what}" if change else verb
            button.enabled = change is not None
        with self._plate.clear():
            if plate := entries.sheet.plate():
                names = "; ".join(entries.sheet.names[j] for j in entries.sheet.features)
                layout.hint(f"The plate. Each well has: {names}.")
                layout.table(plate, "plate")

    async def _check(self) -> None:
        """Read the campaign as the command would, and show what it says at the cells."""
        if self._is_checked:
            return
        self._is_checked, plan, readings = True, self._plan, list[_lab.Reading]()

        def read(notices: Notices) -> _lab.Folder:
            rounds = _lab.Rounds(plan)
            try:
                folder = _lab.Folder(plan, notices, rounds)
            except ERRORS:  # The tables may still be readable, and say which columns are results.
                readings.append(_lab.read(plan, rounds.tables, rounds.sheets))
                raise
            readings.append(folder.reading)
            return folder

        attempt = await self._workspace.attempt(read)
        if self._is_checked and not self._grid.is_deleted:
            for reading in readings:
                self._entries.expect(reading)
            self._show_findings(attempt)

    def _show_findings(self, attempt: Attempt[_lab.Folder]) -> None:
        sheet = self._entries.sheet
        self._problems = sheet.problems([*map(str, attempt.notices), attempt.error])
        errors = [line.strip() for line in attempt.error.splitlines() if not sheet.problems([line])]
        with self._said.clear():
            layout.messages(
                "\n".join(errors), [n for n in attempt.notices if not sheet.problems([str(n)])]
            )
        self._show()

    def _try(self, action: Callable[[], object], done: str) -> bool:
        """Change the file, and say how that went."""
        try:
            action()
        except ERRORS as error:
            self._show_outcome(error=error)
            return False
        self._show_outcome(f"{done} in {self._entries.path} at {datetime.now():%H:%M:%S}")
        return True

    def _show_outcome(self, state: str = "", error: Exception | None = None) -> None:
        entries, self._state.text = self._entries, state
        with self._refusal.clear():
            if error:
                layout.message(f"Not saved: {error}", "error")
            if entries.strays:
                layout.message(
                    f"These runs are no longer in the sheet: {'; '.join(entries.strays)}", "error"
                )
            if self.has_unsaved:
                with layout.line():
                    layout.button("Save the marked entries", self._save_again, main=True)
                    layout.button("Discard them", self._discard)
        self._is_checked = False
        if entries.path.exists():
            self._show()

    def _enter(
        self,
        version: int,
        cells: Mapping[Place, str],
        what: str,
        names: Sequence[str] = (),
        done: str = "Saved",
    ) -> None:
        self._problems = {c: p for c, p in self._problems.items() if c not in map(cell_name, cells)}
        self._try(lambda: self._entries.enter(version, cells, what, names), done)

    def _typed(self, version: int, line: int, j: int, text: str, count: int) -> None:
        self._grid.props["settled"] = count
        self._enter(version, {(line, j): text.strip()}, "the entry")

    async def _pasted(self, version: int, line: int, j: int, text: str) -> None:
        shown = self._grid.lines, self._grid.columns
        try:
            cells = self._entries.block(version, (line, j), text, *shown)
        except ERRORS as error:
            return self._show_outcome(error=error)
        if await self._agrees("The pasted block", self._entries.sheet.replacements(cells)):
            self._enter(version, cells, "the paste")

    async def _agrees(self, source: str, changes: Sequence[str]) -> bool:
        """Ask whether to make the `changes`, if there are any."""
        if not changes:
            return True
        with self._dialog.clear(), layout.card(f"{source} differs from what is saved"):
            for text in changes[:_MOST_LISTED]:
                ui.label(text)
            if more := changes[_MOST_LISTED:]:
                ui.label(f"and {len(more):,} more")
            with layout.line():
                layout.button("Take its values", lambda: self._dialog.submit(True), main=True)
                layout.button("Cancel", self._dialog.close)
        return bool(await self._dialog)

    def _remove(self, version: int, line: int) -> None:
        self._last_line, columns = 0, range(len(self._entries.sheet.file.table.names))
        cells = {(line, j): "" for j in columns}
        self._enter(version, cells, "the removal", done=f"Row {line} removed")

    def _add_row(self) -> None:
        self._last_line = 1 + max(
            self._grid.lines, default=self._entries.sheet.file.table.header_line
        )
        self._show()

    async def _add_column(self) -> None:
        explanation = "For notes, or for a new result that the set-up can then name."
        with self._dialog.clear(), layout.card("A new column", explanation), layout.line():
            field = text_input("Its name", "", str, "wide").props("autofocus")
            field.on("keydown.enter", lambda: self._dialog.submit(field.value))
            layout.button("Add it", lambda: self._dialog.submit(field.value), main=True)
        name = (await self._dialog or "").strip()
        if name and fold(name) not in map(fold, self._entries.sheet.names):
            self._enter(self._entries.version, {}, "the column", [name])

    def _save_again(self) -> None:
        self._entries.strays.clear()
        self._enter(self._entries.version, dict(self._entries.unsaved), "the entries")

    def _discard(self) -> None:
        self._entries.unsaved.clear()
        self._entries.strays.clear()
        self._refusal.clear()
        self._show()

    def _undo(self) -> None:
        if self._try(self._entries.undo, "Undone") and not self._entries.path.exists():
            self._withdrawn()

    def _redo(self) -> None:
        if self._entries.last_undone:
            self._try(self._entries.redo, "Redone")

    def _undo_entry(self) -> None:
        """Undo by a key, which held down would otherwise take the whole round away."""
        if (change := self._entries.last_change) and change.before is not None:
            self._undo()

    async def _upload(self, name: str, content: bytes) -> None:
        """Take a filled copy's cells. It asks first, if they would replace any or add some."""
        self._upload_refusal.clear()
        sheet, version = self._entries.sheet, self._entries.version
        attempt = await self._workspace.attempt(lambda _: sheet.differences(name, content))
        cells, names = attempt.value or ({}, [])
        if not cells:
            with self._upload_refusal:
                return layout.message(attempt.error or f"{name} has nothing new", "error")
        changes = sheet.replacements(cells)
        for line in sorted({line for line, _ in cells} - set(sheet.file.rows)):
            texts = (text for place, text in cells.items() if place[0] == line)
            changes.append(f"A run is added: {', '.join(texts)}")
        changes += [f"A column is added: {title}" for title in names]
        if await self._agrees(name, changes):
            self._enter(version, cells, "the upload", names)
