"""Columns of text as numbers, under a decimal point or a decimal comma, without guessing."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats
from ._table import Table

UNTRIED = {
    *("", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nd"),
    *("n.d.", "null", "none", "missing", "unknown", "pending", "tbd", "todo", "untried"),
    *("untested", "unmeasured", "not measured", "not tested", "not run"),
}
FAILED = {"fail", "failed", "failure"}
_GAPS = UNTRIED | FAILED

_OTHER = {".": ",", ",": "."}
_SPACES = " \u00a0\u202f\u2009'’"
_PLAIN = re.compile(r"[-+.0-9eE]*")
_GRAMMAR = {
    mark: re.compile(
        rf"[-+−–]?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+−]?[0-9]+)?"
    )
    for mark, other in _OTHER.items()
}
_TO_PLAIN = {
    mark: str.maketrans(f"{mark}−–", ".--", other + _SPACES) for mark, other in _OTHER.items()
}
# A number with a unit, a sign of comparison or currency, a range or a date.
_NUMBER_LIKE = re.compile(r"[<>≤≥~≈$€£(]?\s*[-+−]?[.,]?\d[-\d.,/:T\s]*(?:[^\d\s]{1,6}\d?)?")


def plain(cell: str, mark: str) -> str | None:
    """The cell as Python would write it, or None if it is no number under this decimal mark."""
    return cell.translate(_TO_PLAIN[mark]) if _GRAMMAR[mark].fullmatch(cell) else None


def holds_numbers(cells: Iterable[str]) -> bool:
    """Whether a column is meant as numbers: it has one, or is mostly number-like."""
    alike = count = 0
    for cell in dict.fromkeys(cells):
        if plain(cell, ".") or plain(cell, ","):
            return True
        alike, count = alike + bool(_NUMBER_LIKE.fullmatch(cell)), count + 1
    return 2 * alike > count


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


class Numbers:
    """Reads the number columns of a table. `decimal` settles the mark for all of them."""

    def __init__(self, table: Table, columns: Iterable[int], decimal: str | None) -> None:
        self._table, self._decimal = table, decimal
        self._evidence = {j: _Evidence() for j in columns}
        for j, evidence in self._evidence.items():
            cells = table.column(j)
            has_comma = "," in "".join(cells)
            for cell in dict.fromkeys(cells):
                evidence.hear(cell)
                if "." in evidence.proofs and not has_comma:
                    break  # No other cell can say anything else.
        self._proven = {mark for evidence in self._evidence.values() for mark in evidence.proofs}
        self._grouping = {mark for found in self._evidence.values() for mark in found.grouping}

    @property
    def mark(self) -> str:
        """The decimal mark of the table as a whole."""
        if self._decimal or len(self._proven) == 1:
            return self._decimal or min(self._proven)
        return "," if self._table.delimiter == ";" and not self._proven else "."

    def _mark_of(self, j: int, cells: list[str]) -> str:
        if self._decimal:
            return self._decimal
        proofs, doubts = self._evidence[j].proofs, self._evidence[j].doubts
        if len(proofs) == 2:
            first, second = sorted(proofs.values(), key=cells.index)
            problem = f"has another decimal mark than {first!r} above it"
            raise self._table.complaint(cells.index(second), j, problem)
        delimiter = self._table.delimiter
        # A workbook's own numbers always come with a point.
        mark = next(iter(proofs), self.mark if delimiter else ".")
        if (cell := doubts.get(_OTHER[mark])) is not None:
            american = delimiter == "," and self._proven == {"."}
            if not american and _OTHER[mark] not in self._grouping:
                problem = "may or may not separate thousands; settle it with --decimal . or ,"
                raise self._table.complaint(cells.index(cell), j, problem)
        return mark

    def read(self, j: int, advice: str, gaps: bool) -> Floats:
        """With `gaps`, words for an untried or failed experiment are NaN."""
        cells = self._table.column(j)
        mark = self._mark_of(j, cells)
        values = None
        if mark == "." and _PLAIN.fullmatch("".join(cells)):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in cells] if gaps else cells, float)
        if values is None:
            known = {}
            for cell in dict.fromkeys(cells):
                text = "nan" if gaps and cell.casefold() in _GAPS else plain(cell, mark)
                if text is None:
                    raise self._table.complaint(cells.index(cell), j, f"is not a number; {advice}")
                known[cell] = float(text)
            values = np.array([known[cell] for cell in cells])
        if (huge := np.abs(values) > 1e300).any():
            raise self._table.complaint(int(huge.argmax()), j, "is too large")
        return values
