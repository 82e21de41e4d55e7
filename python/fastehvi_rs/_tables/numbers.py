"""Columns of text as numbers, under a decimal point or a decimal comma, without guessing."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import filterfalse

from .._text import NUMBER_GRAMMAR, OTHER_MARK, with_error
from .table import Table


def unique(cells: Iterable[str]) -> Iterator[str]:
    """Yield each cell once, but no empty one, for a reader that may stop early."""
    seen = {""}
    for cell in filterfalse(seen.__contains__, cells):
        seen.add(cell)
        yield cell


def possible_marks(number: str) -> list[str]:
    """Return the decimal marks under which a text with a point or a comma is a number.

    1,5 has one, and 1,234 has both. A text with neither sign has none, as it shows nothing.
    """
    if "." not in number and "," not in number:
        return []
    return [mark for mark, grammar in NUMBER_GRAMMAR.items() if grammar.fullmatch(number)]


@dataclass
class _Evidence:
    """What the cells of a column say about its decimal mark."""

    # For each mark, a cell that is a number under it alone.
    proofs: dict[str, str] = field(default_factory=dict)
    # For each mark, a cell such as 1,234 in which it may also separate thousands.
    doubts: dict[str, str] = field(default_factory=dict)
    # The marks seen beyond doubt between thousands.
    grouping: set[str] = field(default_factory=set)

    def hear(self, cell: str) -> None:
        if len(marks := possible_marks(cell)) == 2:
            self.doubts.setdefault("." if "." in cell else ",", cell)
        elif marks:
            self.proofs.setdefault(marks[0], cell)
            self.grouping.update(set(OTHER_MARK[marks[0]]) & set(cell))


class Marks:
    """The decimal marks of a table's number columns. `decimal` settles all of them."""

    def __init__(self, table: Table, columns: Iterable[int], decimal: str | None) -> None:
        self._table, self._decimal = table, decimal
        self._evidence = {j: _Evidence() for j in columns}
        for j, evidence in self._evidence.items():
            has_comma = table.holds(j, ",")
            for cell in unique(table.cells(j)) if has_comma or table.holds(j, ".") else ():
                for part in with_error(cell):
                    evidence.hear(part)
                if "." in evidence.proofs and not has_comma:
                    break  # No other cell can say anything else.
        self._proven = {mark for evidence in self._evidence.values() for mark in evidence.proofs}
        self._grouping = {
            mark for evidence in self._evidence.values() for mark in evidence.grouping
        }

    @property
    def proven(self) -> str | None:
        """The decimal mark that the cells show beyond doubt, if they show just one."""
        return min(self._proven) if len(self._proven) == 1 else None

    @property
    def overall(self) -> str:
        """The decimal mark of the table as a whole."""
        if mark := self._decimal or self.proven:
            return mark
        return "," if self._table.style.delimiter == ";" and not self._proven else "."

    def _row_of(self, j: int, number: str) -> int:
        return next(i for i, cell in self._table.filled(j) if number in with_error(cell))

    def _has_stored_fractions(self, j: int) -> bool:
        """Say whether a workbook's column has a fraction that is stored as a number, not as text.

        Such a cell is read with a decimal point, whatever mark the spreadsheet shows.
        """
        table, formatted = self._table, self._table.facts.formatted
        for i, cell in () if table.style.delimiter else table.filled(j):
            is_text = (own := formatted.get((table.lines[i], j))) and isinstance(own.value, str)
            if re.search(r"\d\.\d", cell) and "," not in cell and not is_text:
                return True
        return False

    def of(self, j: int) -> str:
        """Return a column's decimal mark, or raise ValueError if the table leaves it open."""
        if self._decimal == "," and self._has_stored_fractions(j):
            if rows := [i for i, cell in self._table.filled(j) if re.search(r"\d,\d", cell)]:
                problem = "is text among the workbook's numbers; retype it as a number"
                raise ValueError(self._table.complaint(rows, j, problem))
            return "."
        if self._decimal:
            return self._decimal
        proofs, doubts = self._evidence[j].proofs, self._evidence[j].doubts
        if len(proofs) == 2:
            first, second = sorted(proofs.values(), key=lambda part: self._row_of(j, part))
            problem = f"has another decimal mark than {first!r} above it"
            raise ValueError(self._table.complaint([self._row_of(j, second)], j, problem))
        delimiter = self._table.style.delimiter
        # A workbook's own numbers always come with a point.
        mark = next(iter(proofs), self.overall if delimiter else ".")
        if (cell := doubts.get(OTHER_MARK[mark])) is not None:
            american = delimiter == "," and self._proven == {"."}
            if not american and OTHER_MARK[mark] not in self._grouping:
                remedy = "settle it with --decimal . or ,"
                if self._has_stored_fractions(j):
                    remedy = "retype it with a decimal point, or without the comma"
                problem = f"may or may not separate thousands; {remedy}"
                row = self._row_of(j, cell)
                raise ValueError(self._table.complaint([row], j, problem))
        return mark
