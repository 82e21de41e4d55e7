"""One tab's work on a sheet: what it has seen of the file, and what it could not save."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ... import _lab
from ..._spec import Plan
from ..._tables import Conflict, Place
from ..._text import fold
from ..workspace import Change, Workspace


class Entries:
    """Saves each entry at once, unless the file is no longer as this tab saw it.

    Attributes:
        version: How often the file was read again after a change elsewhere. An entry that was typed
            into an earlier version is not saved, as the rows may have moved since.
        unsaved: The entries that were refused, by their cells in the current version.
        strays: Descriptions of the refused entries whose run or column no longer exists.
    """

    def __init__(self, workspace: Workspace, plan: Plan, path: Path) -> None:
        self._workspace, self.path = workspace, path
        self._seen = [_lab.RoundSheet.of(plan, path, path.read_bytes())]
        self.unsaved: dict[Place, str] = {}
        self.strays: list[str] = []

    @property
    def sheet(self) -> _lab.RoundSheet:
        return self._seen[-1]

    @property
    def version(self) -> int:
        return len(self._seen) - 1

    @property
    def has_unsaved(self) -> bool:
        return bool(self.unsaved or self.strays)

    @property
    def last_change(self) -> Change | None:
        return self._workspace.undoable(self.path, self.sheet.file.content)

    @property
    def last_undone(self) -> Change | None:
        return self._workspace.redoable(self.path, self.sheet.file.content)

    def expect(self, reading: _lab.Reading) -> None:
        self._seen[-1] = self.sheet.expecting(reading)

    def _keep(self, cells: Mapping[Place, str], old: _lab.RoundSheet) -> None:
        """Keep entries that were made in an `old` sheet as unsaved, each with its own run."""
        for place, text in cells.items():
            if (now := self.sheet.place_of(old, place)) is not None:
                self.unsaved[now] = text
            elif text:
                self.strays.append(f"{old.names[place[1]]} = {text} in row {place[0]}")

    def _on_disk(self) -> _lab.RoundSheet:
        fresh = _lab.RoundSheet.of(self.sheet.plan, self.path, self.path.read_bytes())
        return replace(fresh, measured=self.sheet.measured)

    def _read_anew(self) -> None:
        if self.path.exists() and self.path.read_bytes() != self.sheet.file.content:
            old, unsaved = self.sheet, self.unsaved
            self._seen.append(self._on_disk())
            self.unsaved = {}
            self._keep(unsaved, old)

    def enter(
        self, version: int, cells: Mapping[Place, str], what: str, names: Sequence[str] = ()
    ) -> None:
        """Save cells that were typed into the sheet of this `version`. `names` are new columns."""
        if version != self.version:
            self._keep(cells, self._seen[version])
            raise Conflict(f"{self.path} was changed in another tab or program meanwhile")
        try:
            changed = {p: text for p, text in cells.items() if text != self.sheet.file.cell(p)}
            if changed or names:
                after = self.sheet.entered(changed, names)
                change = Change(self.sheet.file.content, after.file.content, what)
                self._workspace.change(self.path, change)
                self._seen[-1] = after
        except (Conflict, OSError):
            self.unsaved |= {p: text for p, text in cells.items() if p[1] < len(self.sheet.names)}
            self._read_anew()
            raise
        self.unsaved = {place: text for place, text in self.unsaved.items() if place not in cells}

    def block(
        self, version: int, start: Place, text: str, lines: list[int], columns: list[int]
    ) -> dict[Place, str]:
        """Return the cells of a block from a spreadsheet, among the `lines` and `columns` shown."""
        try:
            rows = list(csv.reader(io.StringIO(text + "\n"), delimiter="\t"))
        except csv.Error as error:
            raise ValueError(f"the pasted text is no block of cells: {error}") from None
        if version != self.version:
            raise Conflict(f"{self.path} was changed meanwhile; paste the block again")
        lines, columns = lines[lines.index(start[0]) :], columns[columns.index(start[1]) :]
        titles = [fold(self.sheet.names[j]) for j in columns[: len(rows[0])]]
        if len(rows) > 1 and titles and list(map(fold, rows[0])) == titles:
            del rows[0]  # The header was copied along.
        if len(rows) > len(lines) or max(map(len, rows)) > len(columns):
            raise ValueError(
                f"the pasted block has {len(rows)} rows and {max(map(len, rows))} columns, but "
                f"from that cell there is room for {len(lines)} and {len(columns)}"
            )
        cells = {
            (line, j): cell.strip()
            for line, row in zip(lines, rows, strict=False)
            for j, cell in zip(columns, row or [""], strict=False)
        }
        for place in (place for place in cells if place[1] in self.sheet.fixed):
            if cells[place] != self.sheet.file.cell(place):
                name = self.sheet.names[place[1]]
                raise ValueError(f"the pasted block would change {name!r}, which is not typed in")
        return cells

    def undo(self) -> None:
        """Take back the last change. If that wrote the sheet, the file is then gone."""
        self._move(self._workspace.undo)

    def redo(self) -> None:
        self._move(self._workspace.redo)

    def _move(self, step: Callable[[Path, bytes], object]) -> None:
        """Undo or redo by this `step`, and read the sheet again."""
        try:
            step(self.path, self.sheet.file.content)
        except ValueError:
            self._read_anew()
            raise
        if self.path.exists():
            self._seen[-1] = self._on_disk()
