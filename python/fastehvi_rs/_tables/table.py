"""A table of text cells that can say where each came from."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from openpyxl.utils import get_column_letter

from .. import _core
from .._arrays import Floats
from .files import Row, Source
from .names import fold, some, unknown
from .words import restored

MOST_ROWS = 2_000_000

SUMMARY_WORDS = (
    *("total", "totals", "grand total", "subtotal", "sub-total", "sum", "average", "averages"),
    *("avg", "mean", "median", "min", "minimum", "max", "maximum", "count", "sd", "s.d", "std"),
    *("stdev", "standard deviation", "summe", "gesamt", "mittelwert", "moyenne", "σ"),
)
_SUMMARY = re.compile(rf"(?:{'|'.join(map(re.escape, SUMMARY_WORDS))})(?!\w)", re.IGNORECASE)

# Numbers as East Asian keyboards type them.
_WIDE_NUMBER = re.compile(r"[-+−.,0-9０-９．，－＋％%eEｅＥ\s]+")
_NARROW = {ord(char): ord(char) - 0xFEE0 for char in "０１２３４５６７８９．，－＋％ｅＥ"}

# A column is kept as strings of about this many cells each: a tenth of the memory of one per cell.
# With more rows alive at once, Python's garbage collector would keep visiting them.
_BLOCK = 256
_SEPARATOR = "\0"
_SUMMARY_CELL = re.compile(f"{_SEPARATOR}(?![0-9]){_SUMMARY.pattern}", re.IGNORECASE)

_TOP = 1 << 14


def _columns(rows: Sequence[list[str]]) -> list[str]:
    columns = [_SEPARATOR.join(map(str.strip, cells)) for cells in zip(*rows, strict=True)]
    if any(column.count(_SEPARATOR) >= len(rows) for column in columns):
        raise ValueError("it holds NUL characters, so it is not a text table")
    return columns


class Table:
    """The header and the data rows, without empty rows and without spaces around cells.

    Attributes:
        title: Its file, and its tab if the file has several.
        lines: Each row's number, as a spreadsheet shows it.
        labelled: The rows that start with one of the `SUMMARY_WORDS`.
        headers: The rows that repeat the header.
    """

    def __init__(self, path: Path, source: Source) -> None:
        self.path, self.style, self.notes = path, source.style, source.notes
        self.tab = source.tab
        self.title, self.fractions = (
            f"{path} [{source.tab}]" if source.tab else str(path),
            source.fractions,
        )
        self._header_line, cells = next(source.rows, (0, []))
        self.names = [restored(cell.strip().strip("\ufeff")) for cell in cells]
        if not any(self.names):
            raise ValueError("it is empty")
        self._keep(source.rows)

    def _keep(self, rows: Iterator[Row]) -> None:
        self.lines, self.labelled, self.headers = array("q"), list[int](), list[int]()
        self._blocks: list[list[str]] = []
        self._starts: list[int] = []
        while block := list(islice(rows, _BLOCK)):
            start, (lines, cells) = len(self), zip(*block, strict=True)
            if set(map(len, cells)) == {len(self.names)} and self._is_plain(
                columns := _columns(cells)
            ):
                self.lines.extend(lines)
            else:
                columns = _columns(list(self._data_rows(block)))
            if columns:
                self._blocks.append(columns)
                self._starts.append(start)
            if len(self) > MOST_ROWS:
                raise ValueError(f"a table may have {MOST_ROWS:,} rows")

    def _is_plain(self, columns: list[str]) -> bool:
        """Whether `_data_rows` would find nothing to change or note, which is quicker to tell."""
        if not all(map(str.isascii, columns)) or "\x1a" in columns[0]:
            return False
        for name, column in zip(self.names, columns, strict=True):
            cells = column.split(_SEPARATOR)
            if _SUMMARY_CELL.search(_SEPARATOR + column) or (name and name in cells):
                return False
            if all(cells):  # So each row's first word has been seen.
                return True
        return False

    def drop(self, rows: Sequence[int]) -> None:
        if not rows:
            return
        blocks, lines, dropped = self._blocks, self.lines, set(rows)
        cells = (
            row
            for block in blocks
            for row in zip(*(c.split(_SEPARATOR) for c in block), strict=True)
        )
        kept = ((lines[i], list(row)) for i, row in enumerate(cells) if i not in dropped)
        self._keep(kept)

    def _data_rows(self, rows: Iterable[Row]) -> Iterator[list[str]]:
        width = len(self.names)
        for line, cells in rows:
            cells = list(map(str.strip, cells))
            if not any(cells) or cells == ["\x1a"]:  # The end-of-file mark of old programs.
                continue
            if not "".join(cells).isascii():
                cells = [
                    cell.translate(_NARROW) if _WIDE_NUMBER.fullmatch(cell) else cell
                    for cell in cells
                ]
            if len(cells) != width:
                # In a text file the cells before a surplus one have probably shifted.
                if self.style.delimiter and any(cells[width:]):
                    raise ValueError(
                        f"line {line} has {len(cells)} cells, but the header has {width}; "
                        f"quote cells that contain {self.style.delimiter!r}"
                    )
                cells = (cells + [""] * width)[:width]
            if _SUMMARY.match(cells[0] or next(filter(None, cells), "")):
                self.labelled.append(len(self))
            if cells == self.names:
                self.headers.append(len(self))
            self.lines.append(line)
            yield cells

    def __len__(self) -> int:
        return len(self.lines)

    def matches(self, name: str) -> list[int]:
        """The columns of exactly this name, else those that differ only in case and spacing."""
        exact = [j for j, own in enumerate(self.names) if own and own == name.strip()]
        return exact or [j for j, own in enumerate(self.names) if own and fold(own) == fold(name)]

    def find(self, name: str) -> int:
        matches = self.matches(name)
        if not matches:
            raise unknown(name.strip(), self.names)
        if len(matches) > 1:
            letters = " and ".join(get_column_letter(j + 1) for j in matches)
            raise ValueError(f"columns {letters} are both called {name!r}; rename one")
        return matches[0]

    def holds(self, j: int, character: str) -> bool:
        """Whether any cell of a column does."""
        return any(character in block[j] for block in self._blocks)

    def plain_numbers(self, j: int) -> Floats | None:
        """A column's values, if each cell is empty (NaN) or a bare number with a decimal point."""
        return _core.plain_numbers([block[j] for block in self._blocks], _SEPARATOR)

    def cells(self, j: int) -> Iterator[str]:
        """Those of a column, for a reader that may stop early."""
        return chain.from_iterable(block[j].split(_SEPARATOR) for block in self._blocks)

    def filled(self, j: int) -> Iterator[tuple[int, str]]:
        """The rows and cells of a column that are not empty, as few of a pool's results are."""
        for start, block in zip(self._starts, self._blocks, strict=True):
            if block[j].strip(_SEPARATOR):
                yield from filter(itemgetter(1), enumerate(block[j].split(_SEPARATOR), start))

    def column(self, j: int) -> list[str]:
        return list(self.cells(j))

    def top(self, j: int) -> list[str]:
        """The first some thousands of a column's cells."""
        return list(islice(self.cells(j), _TOP))

    def row(self, i: int) -> list[str]:
        block = bisect_right(self._starts, i) - 1
        place = i - self._starts[block]
        return [column.split(_SEPARATOR, place + 1)[place] for column in self._blocks[block]]

    def is_filler(self, j: int) -> bool:
        """Whether a column has neither a name nor a value."""
        return not self.names[j] and not any(self.filled(j))

    def place(self, i: int) -> str:
        """Of data row `i`, or of the header for −1."""
        number = self.lines[i] if i >= 0 else self._header_line
        return f"{'line' if self.style.delimiter else 'row'} {number} of {self.title}"

    def complaint(self, rows: Sequence[int] | NDArray[np.intp], j: int, problem: str) -> str:
        """About the cells in data `rows` of column `j`, all counted from 0."""
        i, letter = int(rows[0]), get_column_letter(j + 1)
        line, cell = self.lines[i], self.row(i)[j]
        others = some((f"{letter}{self.lines[k]}" for k in rows[1:]), 40)
        return (
            f"{self.title}, row {line}, column {self.names[j]!r} (cell {letter}{line}): "
            f"{repr(cell[:60]) if cell else 'the empty cell'} {problem}"
        ) + f" (also {others})" * bool(others)
