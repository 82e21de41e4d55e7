"""A table as a person sees it, and the content of its file after they have typed into it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from .._text import OTHER_MARK, plain, shortest, with_error, with_side
from .cell_edits import Place, formulas_in, text_with, workbook_with
from .files import open_tables
from .numbers import Marks, possible_marks
from .source import MOST_CHARACTERS
from .table import Table, column_letter
from .words import inert, restored


def cell_name(place: Place) -> str:
    return f"{column_letter(place[1])}{place[0]}"


def _number(text: str) -> float | None:
    """Return the number that a text is beyond doubt. 007 and a long id are names."""
    readings = {float(number) for mark in ".," if (number := plain(text, mark))}
    if "," not in text and (number := plain(text, ".")):
        readings = {float(number)}
    is_name = re.match(r"0[0-9]|[0-9]{16}", text)
    return (
        min(readings) if len(readings) == 1 and not is_name and abs(min(readings)) < 1e300 else None
    )


def _parts(text: str) -> list[str]:
    """Return a cell's value, without the sign of a bound, and its error if it has one."""
    return [part for part in with_error(with_side(text)[0]) if part]


def _is_doubtful(number: str) -> bool:
    """Say whether this is a different number under each decimal mark."""
    return len(possible_marks(number)) == 2


def _with_mark(text: str, mark: str) -> str:
    """Return a number, a bound or a value with its error under this decimal mark, if it is one."""
    parts, other = _parts(text), OTHER_MARK[mark]
    is_ours, is_other = (all(plain(part, own) for part in parts) for own in (mark, other))
    return (
        text.translate({ord(other): mark, ord(mark): other}) if is_other and not is_ours else text
    )


def _reads_as(cell: str, text: str) -> bool:
    """Say whether a cell holds this text, under either decimal mark."""
    if cell == text:  # As nearly all do.
        return True
    return cell == _with_mark(text, ",") or _with_mark(cell, ".") == _with_mark(text, ".")


@dataclass(frozen=True)
class Editable:
    """The table in a file's `content`. `wanted`, `encoding` and `tabs` are for `open_tables`."""

    path: Path
    content: bytes
    wanted: Sequence[str]
    encoding: str | None = None
    tabs: Sequence[str] = ()
    decimal: str | None = None

    @cached_property
    def table(self) -> Table:
        try:
            sources = open_tables(self.content, self.wanted, self.encoding, self.tabs, True)
            return Table(self.path, sources[0])
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from None

    @cached_property
    def rows(self) -> dict[int, list[str]]:
        """The cells by their row's number, with percentages as a spreadsheet shows them."""
        table = self.table
        rows = {line: [*map(restored, table.row(i))] for i, line in enumerate(table.lines)}
        for j, lines in table.facts.fractions.items():
            for line in (line for line in lines if line in rows and j < len(table.names)):
                rows[line][j] = f"{100 * float(rows[line][j]):.14g}%"
        return rows

    @cached_property
    def formulas(self) -> set[Place]:
        return set() if self.table.style.delimiter else formulas_in(self.content, self.table.tab)

    def cell(self, place: Place) -> str:
        row = (
            self.table.names if place[0] == self.table.header_line else self.rows.get(place[0], [])
        )
        return row[place[1]] if place[1] < len(row) else ""

    def _marks(self, labels: Collection[int]) -> Marks:
        columns = (j for j in range(len(self.table.names)) if j not in labels)
        return Marks(self.table, columns, self.decimal)

    def mark(self, labels: Collection[int]) -> str:
        """Return the decimal mark for typed numbers. `labels` are columns of text."""
        return self._marks(labels).overall if self.table.style.delimiter else "."

    def cells_under(self, mark: str, labels: Collection[int]) -> dict[Place, str]:
        """Return the filled cells, so that they mean the same in a table with this decimal mark.

        Only a number such as 1,234 changes, as either mark can read it. `decimal` may be meant for
        other tables, so it yields to what the cells of this one prove.

        Raises:
            ValueError: This table does not show which mark such a number has.
        """
        if (marks := self._marks(labels)).proven not in (None, self.decimal):
            marks = replace(self, decimal=None)._marks(labels)
        mark_of, cells = cache(marks.of), dict[Place, str]()
        for line, row in self.rows.items():
            for j, text in enumerate(row):
                if j not in labels and any(map(_is_doubtful, _parts(text))):
                    own = mark_of(j)
                    text = text.translate({ord(OTHER_MARK[own]): None, ord(own): mark})
                if text:
                    cells[line, j] = text
        return cells

    def _in_text(self, typed: Mapping[Place, str], labels: Collection[int]) -> "Editable":
        mark = self.mark(labels)

        def written(j: int, text: str) -> str:
            text = text if j in labels else _with_mark(text, mark)
            is_number = all(plain(part, mark) for part in filter(None, with_error(text)))
            return text if is_number else inert(text)

        cells = {place: written(place[1], text) for place, text in typed.items()}
        return replace(self, content=text_with(self.content, self.table.style, cells))

    def _in_workbook(self, typed: Mapping[Place, str], labels: Collection[int]) -> "Editable":
        """Write numbers as Excel would: 45 or 45% in a cell that shows percentages is 0.45."""
        numbers = {
            place: number
            for place, text in typed.items()
            if (number := _number(text)) is not None
            and (place[1] not in labels or shortest(number) == text)
        }
        texts = {p: text if p[1] in labels else _with_mark(text, ".") for p, text in typed.items()}
        cells: dict[Place, str | float] = {**texts, **numbers}
        trial = replace(self, content=workbook_with(self.content, self.table.tab, cells))
        facts, settled = trial.table.facts, dict[Place, str | float]()
        for place, number in numbers.items():
            if place[0] in facts.fractions.get(place[1], ()):
                if 0 < abs(number) <= 1 and "%" not in typed[place]:
                    raise ValueError(
                        f"cell {cell_name(place)} shows percentages, so {typed[place]} may be "
                        f"{number:g}% or {100 * number:g}%; write it with its % sign"
                    )
                settled[place] = float(f"{number / 100:.15g}")
            elif "%" in typed[place] or place in facts.formatted:  # It would count days.
                settled[place] = typed[place]
        if not settled:
            return trial
        return replace(self, content=workbook_with(self.content, self.table.tab, cells | settled))

    def _with_commas_settled(
        self, typed: Mapping[Place, str], labels: Collection[int]
    ) -> dict[Place, str]:
        """Return the typed cells with an ambiguous number such as 10,400 as 10.400 or 10400.

        `decimal` says which, or else the other typed cells may show it. If neither does, it stays.
        """
        numbers = {place: _parts(text) for place, text in typed.items() if place[1] not in labels}
        possible = (possible_marks(part) for parts in numbers.values() for part in parts)
        shown = {marks[0] for marks in possible if len(marks) == 1}
        if not (mark := self.decimal or (len(shown) == 1 and min(shown))):
            return dict(typed)
        return {**typed} | {
            place: typed[place].replace(",", "." if mark == "," else "")
            for place, parts in numbers.items()
            if any("," in part and _is_doubtful(part) for part in parts)
        }

    def with_cells(self, typed: Mapping[Place, str], labels: Collection[int]) -> "Editable":
        """Return the table after typing. In the columns of `labels`, 1.10 is not the number 1.1.

        Raises:
            ValueError: A cell cannot take its text, or the file would then read differently
                elsewhere.
        """
        typed = {place: " ".join(text.split()) for place, text in typed.items()}
        if not self.table.style.delimiter:
            typed = self._with_commas_settled(typed, labels)
        for place, text in typed.items():
            if place in self.formulas:
                raise ValueError(f"cell {cell_name(place)} holds a formula; change it in Excel")
            if len(text) > MOST_CHARACTERS or re.search("[\0-\x1f\ud800-\udfff\ufffe\uffff]", text):
                raise ValueError(f"cell {cell_name(place)} cannot hold that text")
        try:
            write = self._in_text if self.table.style.delimiter else self._in_workbook
            after = write(typed, labels)
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from None
        for line in {*self.rows, *after.rows, *(line for line, _ in typed)}:
            for place in ((line, j) for j in range(len(after.table.names))):
                now, text = after.cell(place), typed.get(place, self.cell(place))
                is_number = place in typed and bool(now) and _number(text) is not None
                if not (is_number or _reads_as(now, text)):
                    raise ValueError(
                        f"cell {cell_name(place)} of {self.path} would then read {now!r}, as if "
                        "cells were merged; make this change in Excel"
                    )
        return after
