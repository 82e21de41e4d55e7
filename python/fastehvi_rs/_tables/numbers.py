"""Columns of text as numbers, under a decimal point or a decimal comma, without guessing."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import filterfalse

from .table import Table

_OTHER = {".": ",", ",": "."}
_SPACES = " \u00a0\u202f\u2009'’"
_GRAMMAR = {
    mark: re.compile(
        rf"[-+−–]?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+−]?[0-9]+)?(?:\s*%)?"
    )
    for mark, other in _OTHER.items()
}
_TO_PLAIN = {
    mark: str.maketrans(f"{mark}−–", ".--", f"{other}{_SPACES}%") for mark, other in _OTHER.items()
}


def plain(cell: str, mark: str) -> str | None:
    """The cell as Python would write it, or None if it is no number under this decimal mark.

    31% is 31.
    """
    return cell.translate(_TO_PLAIN[mark]) if _GRAMMAR[mark].fullmatch(cell) else None


def unique(cells: Iterable[str]) -> Iterator[str]:
    """Each cell once, but no empty one, for a reader that may stop early."""
    seen = {""}
    for cell in filterfalse(seen.__contains__, cells):
        seen.add(cell)
        yield cell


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
        if "." in cell or "," in cell:
            marks = [mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(cell)]
            if len(marks) == 2:
                self.doubts.setdefault("." if "." in cell else ",", cell)
            elif marks:
                self.proofs.setdefault(marks[0], cell)
                self.grouping.update(set(_OTHER[marks[0]]) & set(cell))


class Marks:
    """The decimal marks of a table's number columns. `decimal` settles all of them."""

    def __init__(self, table: Table, columns: Iterable[int], decimal: str | None) -> None:
        self._table, self._decimal = table, decimal
        self._evidence = {j: _Evidence() for j in columns}
        for j, evidence in self._evidence.items():
            has_comma = table.holds(j, ",")
            for cell in unique(table.cells(j)) if has_comma or table.holds(j, ".") else ():
                evidence.hear(cell)
                if "." in evidence.proofs and not has_comma:
                    break  # No other cell can say anything else.
        self._proven = {mark for evidence in self._evidence.values() for mark in evidence.proofs}
        self._grouping = {mark for found in self._evidence.values() for mark in found.grouping}

    @property
    def overall(self) -> str:
        """The decimal mark of the table as a whole."""
        if self._decimal or len(self._proven) == 1:
            return self._decimal or min(self._proven)
        return "," if self._table.style.delimiter == ";" and not self._proven else "."

    def of(self, j: int) -> str:
        if self._decimal:
            return self._decimal
        proofs, doubts = self._evidence[j].proofs, self._evidence[j].doubts
        if len(proofs) == 2:
            cells = self._table.column(j)
            first, second = sorted(proofs.values(), key=cells.index)
            problem = f"has another decimal mark than {first!r} above it"
            raise ValueError(self._table.complaint([cells.index(second)], j, problem))
        delimiter = self._table.style.delimiter
        # A workbook's own numbers always come with a point.
        mark = next(iter(proofs), self.overall if delimiter else ".")
        if (cell := doubts.get(_OTHER[mark])) is not None:
            american = delimiter == "," and self._proven == {"."}
            if not american and _OTHER[mark] not in self._grouping:
                problem = "may or may not separate thousands; settle it with --decimal . or ,"
                row = self._table.column(j).index(cell)
                raise ValueError(self._table.complaint([row], j, problem))
        return mark
