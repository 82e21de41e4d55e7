"""A round's sheet as a form: what may be typed where, and what a filled copy of it adds."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from .._campaign import plate_map
from .._spec import PLATES, Levels, Plan
from .._tables import Editable, Place, cell_name, complaints_in
from .._text import OTHER_MARK, fold, listing, plain
from . import run_ids, sheets
from .reading import Reading, header_names

# A form with more cells than this is better filled in a spreadsheet.
MOST_CELLS = 100_000


@dataclass(frozen=True)
class RoundSheet:
    """A sheet as it was on disk at one moment.

    Attributes:
        measured: The columns in which the campaign expects results. The sheet may lack some.
    """

    plan: Plan
    file: Editable
    measured: tuple[str, ...] = ()

    @classmethod
    def of(cls, plan: Plan, path: Path, content: bytes) -> "RoundSheet":
        folder = plan.folder
        options = folder.encoding, folder.sheet, folder.decimal
        sheet = cls(plan, Editable(path, content, header_names(plan), *options))
        if len(sheet.file.table) * len(sheet.file.table.names) > MOST_CELLS:
            raise ValueError(f"{path} has over {MOST_CELLS:,} cells; fill it in a spreadsheet")
        return sheet

    def expecting(self, reading: Reading) -> "RoundSheet":
        """Return the sheet with a column for each result that the campaign reads."""
        names = [*reading.outcomes, *reading.beside_outcomes]
        return replace(self, measured=tuple(n for n in names if n not in reading.spec.known))

    @cached_property
    def names(self) -> list[str]:
        """The sheet's columns, and then those that it lacks."""
        table = self.file.table
        return [*table.names, *(name for name in self.measured if not table.matches(name))]

    def _places(self, names: Iterable[str]) -> list[int]:
        folded = set(map(fold, names))
        return [j for j, name in enumerate(self.names) if fold(name) in folded]

    @cached_property
    def features(self) -> list[int]:
        names = self.plan.campaign.feature_names
        return self._places([*names, *",".join(names).split(",")])

    @cached_property
    def results(self) -> list[int]:
        return self._places(self.measured)

    @cached_property
    def predictions(self) -> list[int]:
        outcomes = sheets.predicted_outcomes(self.file.table)
        return self._places(name + end for name in outcomes for end in sheets.PREDICTIONS)

    @cached_property
    def fixed(self) -> list[int]:
        """The columns that we wrote, and in which nothing is to be typed."""
        return self._places([*sheets.added_columns(self.file.table), *self.plan.campaign.formula])

    @cached_property
    def _numbers(self) -> set[int]:
        """The columns that the campaign reads as numbers. In the others, 1.10 is not 1.1."""
        spec = self.plan.campaign
        listed = {name: own.values for name, own in spec.vary.items() if isinstance(own, Levels)}
        labels = [*",".join(spec.categorical).split(","), *self.plan.folder.descriptors]
        labels += [n for n in listed if not all(plain(str(level), ".") for level in listed[n])]
        labels += [self.plan.folder.id or "", spec.block or ""]
        return {*self._places([*self.file.wanted, *self.measured])} - {*self._places(labels)}

    @cached_property
    def _mark(self) -> str:
        return self.file.mark(set(range(len(self.names))) - self._numbers)

    def _holds(self, place: Place, text: str) -> bool:
        """Say whether a cell has this text, or the number that typing it would give."""
        saved, mark = self.file.cell(place), self._mark
        old, new = (plain(own, mark) or plain(own, OTHER_MARK[mark]) for own in (saved, text))
        if old and new:
            return math.isclose(float(old), float(new), rel_tol=1e-12)
        return saved == text

    @cached_property
    def id_place(self) -> int | None:
        own = self.file.table.matches(self.plan.folder.id or "")
        return own[0] if own else sheets.id_place(self.file.table)

    @cached_property
    def why_locked(self) -> str:
        """Why nothing may be typed into this sheet; an empty text if it may."""
        path = self.file.path
        is_named = path.resolve() in [table.resolve() for table in self.plan.folder.tables]
        if is_named and sheets.id_place(self.file.table) is None:
            return f"{path} is a table of your own, and those are never changed"
        used = set(self._places([*self.file.wanted, *self.measured]))
        used -= set(self._places(self.plan.campaign.formula))
        if cells := sorted(place for place in self.file.formulas if place[1] in used):
            return (
                f"{path} calculates {listing(map(cell_name, cells), 3)} by formulas, which only a "
                "spreadsheet can keep up to date; fill it in there"
            )
        return ""

    def entered(self, typed: Mapping[Place, str], names: Iterable[str] = ()) -> "RoundSheet":
        """Return the sheet after typing. Columns beyond its own get these further `names`."""
        if self.why_locked:
            raise ValueError(self.why_locked)
        table, every = self.file.table, [*self.names, *names]
        for line, j in typed:
            if not (
                table.header_line < line <= table.header_line + MOST_CELLS and 0 <= j < len(every)
            ):
                raise ValueError(f"{self.file.path} has no such cell")
        is_wider = len(every) > len(self.names)
        new = range(len(table.names), len(every) if is_wider else 1 + max(j for _, j in typed))
        header = {(table.header_line, j): every[j] for j in new}
        places = set(range(len(every))) - self._numbers
        return replace(self, file=self.file.with_cells({**header, **typed}, places))

    def problems(self, texts: Iterable[str]) -> dict[str, str]:
        """Return by cell, such as C7, what these errors and notices say of it."""
        return dict(pair for text in texts for pair in complaints_in(text, self.file.table.title))

    def _run(self, line: int) -> tuple[str, ...]:
        """Return what tells a row from the others: its id; or an empty text, and its settings."""
        run = "" if self.id_place is None else self.file.cell((line, self.id_place))
        settings = sorted(self.features, key=lambda j: fold(self.names[j]))
        return (run,) if run else ("", *(self.file.cell((line, j)) for j in settings))

    def place_of(self, other: "RoundSheet", place: Place) -> Place | None:
        """Return where a cell of another version of this sheet is now, if that is certain."""
        lines = [line for line in self.file.rows if self._run(line) == other._run(place[0])]
        columns = [j for j, name in enumerate(self.names) if name == other.names[place[1]]]
        return (lines[0], columns[0]) if len(lines) == len(columns) == 1 else None

    def _lines_for(self, copy: "RoundSheet") -> Iterator[tuple[int, int]]:
        """Yield each row of a copy with ours of the same run, or else with a free one."""
        path, name = self.file.path, copy.file.path
        if self.id_place is None or copy.id_place is None:
            lacking = path if self.id_place is None else name
            raise ValueError(f"{lacking} has no column of run ids, by which rows are matched")
        ours: dict[tuple[str, ...], list[int]] = {}
        for line in self.file.rows:
            ours.setdefault(self._run(line), []).append(line)
        summaries = {copy.file.table.lines[i] for i in copy.file.table.labelled}
        keys = {line: copy._run(line) for line in copy.file.rows}
        keys = {line: own for line, own in keys.items() if own in ours or line not in summaries}
        if strangers := [own[0] for own in keys.values() if own[0] and own not in ours]:
            run = run_ids.parse(strangers[0])
            if run or len(strangers) == len(keys):
                hint = f"; it is from round {run.round}" if run else ""
                raise ValueError(f"{name} has the run {strangers[0]}, and {path} has not{hint}")
        last = max(self.file.rows, default=self.file.table.header_line)
        for line, own in keys.items():
            if ours.get(own):
                yield line, ours[own].pop(0)
            elif own[0] and own in ours:
                raise ValueError(f"{name} has the run {own[0]} twice")
            else:
                yield line, (last := last + 1)

    def differences(self, name: str, content: bytes) -> tuple[dict[Place, str], list[str]]:
        """Return the cells that a filled copy has otherwise, and the columns that only it has.

        Rows are matched by run id, and columns by name. A blank in the copy erases nothing.
        """
        copy = RoundSheet.of(self.plan, Path(name), content)
        table, added = copy.file.table, list[str]()
        places: dict[int, int] = {}
        for k, title in enumerate(table.names):
            if not title or k in copy.predictions:
                continue
            if table.names.count(title) > 1:
                raise ValueError(f"{name} has two columns called {title!r}; rename one")
            same = [j for j, own in enumerate(self.names) if own == title] or self._places([title])
            places[k] = same[0] if same else len(self.names) + len(added)
            added += [title] * (not same)
            if table.facts.uncalculated.get(k):
                raise ValueError(
                    f"the formulas in {title!r} of {name} were never calculated; open it in Excel "
                    "or LibreOffice, calculate, and save it"
                )
        labels = [k for k in range(len(table.names)) if places.get(k) not in self._numbers]
        theirs = copy.file.cells_under(self._mark, labels)
        cells = {
            (ours, j): text
            for line, ours in self._lines_for(copy)
            for k, j in places.items()
            if (text := theirs.get((line, k))) and not self._holds((ours, j), text)
        }
        return cells, added

    def replacements(self, cells: Mapping[Place, str]) -> list[str]:
        """Describe each saved value that entering these cells would change or erase."""
        return [
            f"Row {line}, {self.names[j]}: {saved} becomes {text or 'blank'}"
            for (line, j), text in cells.items()
            if (saved := self.file.cell((line, j))) and not self._holds((line, j), text)
        ]

    def plate(self) -> list[list[str]]:
        """Return the map of its plate as a grid; nothing if it has no wells."""
        named = [j for j, name in enumerate(self.names) if fold(name).rstrip("_") == sheets.WELL]
        if not named:
            return []
        rows = self.file.rows.values()
        wells = [row[named[-1]] for row in rows]
        texts = ["\n".join(row[j] or "–" for j in self.features) for row in rows]
        sizes = sorted(PLATES, key=lambda size: size != self.plan.campaign.plate)
        for size in sizes:  # The campaign may have moved on to another plate.
            grid = plate_map(wells, texts, size)
            if (
                0
                < sum(bool(cell) for line in grid[1:] for cell in line[1:])
                == len({*wells} - {""})
            ):
                return grid
        return []
