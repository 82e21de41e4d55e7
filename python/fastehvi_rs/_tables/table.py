"""A table of text cells that can say where each came from."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import Floats
from .._text import fold, listing, unknown_column
from .source import SEPARATOR, Block, Row, Source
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

_SUMMARY_CELL = re.compile(f"{SEPARATOR}(?![0-9]){_SUMMARY.pattern}", re.IGNORECASE)
_NUMBER_STARTS = "-0123456789"
_UNLIKE_A_NUMBER = re.compile(f"{SEPARATOR}(?![{_NUMBER_STARTS}])")

_TOP = 1 << 14


def _columns(rows: Sequence[list[str]]) -> list[str]:
    columns = [SEPARATOR.join(map(str.strip, cells)) for cells in zip(*rows, strict=True)]
    if any(column.count(SEPARATOR) >= len(rows) for column in columns):
        raise ValueError("it holds NUL characters, so it is not a text table")
    return columns


def column_letter(j: int) -> str:
    """Return a spreadsheet's name for a column, which is counted from 0."""
    return (column_letter(j // 26 - 1) if j >= 26 else "") + chr(ord("A") + j % 26)


def complaints_in(text: str, title: str) -> Iterator[tuple[str, str]]:
    """Yield each cell, such as C7, of which `Table.complaint` speaks in a text, and its problem."""
    start = rf"{re.escape(title)}, row \d+, column .*? \(cell ([A-Z]+\d+)\): "
    cell = r"""(?:the empty cell|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*") """
    for match in re.finditer(rf"{start}{cell}(.*?)(?: \(also ([^()]*)\))?$", text, re.MULTILINE):
        for name in [match[1], *re.findall(r"[A-Z]+\d+", match[3] or "")]:
            yield name, match[2]


def _narrowed(column: str) -> str:
    cells = column.split(SEPARATOR)
    return SEPARATOR.join(c.translate(_NARROW) if _WIDE_NUMBER.fullmatch(c) else c for c in cells)


def _first_words(columns: list[str]) -> list[str]:
    """Return each row's first cell that is not empty."""
    words = columns[0].split(SEPARATOR)
    for column in columns[1:]:
        if all(words):
            break
        words = [word or cell for word, cell in zip(words, column.split(SEPARATOR), strict=True)]
    return words


class Table:
    """The header and the data rows, without empty rows and without spaces around cells.

    Attributes:
        title: Its file, and its tab if the file has several.
        lines: Each row's number, as a spreadsheet shows it.
        labelled: The rows that start with one of the `SUMMARY_WORDS`.
        headers: The rows that repeat the header.
        added: The columns that a program added, which are never offered for a missing one.
    """

    def __init__(self, path: Path, source: Source, case_sensitive: Collection[str] = ()) -> None:
        """Read a source. The folded names in `case_sensitive` match only as they are spelt."""
        self.path, self.style, self.notes = path, source.style, source.notes
        self.tab, self.facts, self._case_sensitive = source.tab, source.facts, case_sensitive
        self.title = f"{path} [{source.tab}]" if source.tab else str(path)
        self.added: set[str] = set()
        header = next(source.rows, (0, []))
        assert not isinstance(header, Block)
        self.header_line, cells = header
        self.names = [restored(cell.strip().strip("\ufeff")) for cell in cells]
        if not any(self.names):
            raise ValueError("it is empty")
        self._keep(source.rows)

    def _keep(self, rows: Iterator[Row | Block]) -> None:
        self.lines, self.labelled, self.headers = array("q"), list[int](), list[int]()
        self._blocks: list[list[str]] = []
        self._starts: list[int] = []
        self._numbers: dict[int, Floats | None] = {}
        for kind, run in groupby(rows, type):
            while some := list(islice(run, 1 if kind is Block else _BLOCK)):
                block = some[0]
                self._add(
                    block if isinstance(block, Block) else self._block_of(cast(list[Row], some))
                )
                if len(self) > MOST_ROWS:
                    raise ValueError(f"a table may have {MOST_ROWS:,} rows")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """Return a row with as many cells as the header has."""
        width = len(self.names)
        # In a text file the cells before a surplus one have probably shifted.
        if self.style.delimiter and any(map(str.strip, cells[width:])):
            raise ValueError(
                f"line {line} has {len(cells)} cells, but the header has {width}; "
                f"quote cells that contain {self.style.delimiter!r}"
            )
        return (cells + [""] * width)[:width]

    def _block_of(self, given: list[Row]) -> Block:
        lines, rows = zip(*given, strict=True)
        if set(map(len, rows)) != {len(self.names)}:
            rows = tuple(self._fitted(*row) for row in given)
        return Block(np.array(lines, np.int64), _columns(rows))

    def _add(self, block: Block) -> None:
        """Add rows. The work is done by column, which is many times quicker than by row."""
        if len(block.columns) != len(self.names):
            block = self._block_of(block.rows())
        columns = [c if c.isascii() else _narrowed(c) for c in block.columns]
        if _UNLIKE_A_NUMBER.search(SEPARATOR + columns[0]) or self.names[0][:1] in _NUMBER_STARTS:
            words = _first_words(columns)
        else:  # No row is empty, a total or a header.
            words = []
        if not all(words) or "\x1a" in words:  # The end-of-file mark of old programs.
            pairs = zip(block.rows(), words, strict=True)
            if kept := [row for row, word in pairs if word not in ("", "\x1a")]:
                self._add(self._block_of(kept))
            return
        start, first_name = len(self), next(filter(None, self.names))
        if _SUMMARY_CELL.search(SEPARATOR + SEPARATOR.join(words)):
            self.labelled += [i for i, word in enumerate(words, start) if _SUMMARY.match(word)]
        if first_name in words:
            rows = enumerate(block.rows(), start)
            self.headers += [i for i, (_, cells) in rows if cells == self.names]
        self.lines.frombytes(block.lines.tobytes())
        self._blocks.append(columns)
        self._starts.append(start)

    def drop(self, rows: Sequence[int]) -> None:
        if not rows:
            return
        blocks, lines, dropped = self._blocks, self.lines, set(rows)
        cells = (
            row
            for block in blocks
            for row in zip(*(c.split(SEPARATOR) for c in block), strict=True)
        )
        kept = ((lines[i], list(row)) for i, row in enumerate(cells) if i not in dropped)
        self._keep(kept)

    def __len__(self) -> int:
        return len(self.lines)

    def key(self, name: str) -> str:
        """Return what two spellings of a column's name have in common."""
        return name.strip() if fold(name) in self._case_sensitive else fold(name)

    @property
    def users_names(self) -> list[str]:
        return [name for name in self.names if name and name not in self.added]

    def matches(self, name: str) -> list[int]:
        """Return the columns of exactly this name, else those that differ in case and spacing."""
        named = [(j, header) for j, header in enumerate(self.names) if header]
        exact = [j for j, header in named if header == name.strip()]
        return exact or [j for j, header in named if self.key(header) == self.key(name)]

    def find(self, name: str) -> int:
        matches = self.matches(name)
        if not matches:
            raise unknown_column(name.strip(), self.users_names)
        if len(matches) > 1:
            letters = " and ".join(column_letter(j) for j in matches)
            raise ValueError(f"columns {letters} are both called {name!r}; rename one")
        return matches[0]

    def holds(self, j: int, character: str) -> bool:
        """Say whether any cell of a column holds this character."""
        return any(character in block[j] for block in self._blocks)

    def plain_numbers(self, j: int) -> Floats | None:
        """Return a column's values, if each cell is empty (NaN) or a bare number with a point."""
        if j in self._numbers:
            return self._numbers.pop(j)
        return _core.plain_numbers([block[j] for block in self._blocks], len(self))

    def has_plain_numbers(self, j: int) -> bool:
        """Say whether a column has `plain_numbers`, and not only gaps. They are kept for that."""
        self._numbers[j] = values = self.plain_numbers(j)
        return values is not None and not np.isnan(values).all()

    def cells(self, j: int) -> Iterator[str]:
        """Yield the cells of a column, for a reader that may stop early."""
        return chain.from_iterable(block[j].split(SEPARATOR) for block in self._blocks)

    def filled(self, j: int) -> Iterator[tuple[int, str]]:
        """Yield the rows and cells of a column that are not empty, as few of a pool's results
        are.
        """
        for start, block in zip(self._starts, self._blocks, strict=True):
            if block[j].strip(SEPARATOR):
                yield from filter(itemgetter(1), enumerate(block[j].split(SEPARATOR), start))

    def column(self, j: int) -> list[str]:
        return list(self.cells(j))

    def top(self, j: int) -> list[str]:
        """Return the first thousands of a column's cells."""
        return list(islice(self.cells(j), _TOP))

    def row(self, i: int) -> list[str]:
        block = bisect_right(self._starts, i) - 1
        place = i - self._starts[block]
        return [column.split(SEPARATOR, place + 1)[place] for column in self._blocks[block]]

    def is_filler(self, j: int) -> bool:
        """Say whether a column has neither a name nor a value."""
        return not self.names[j] and not any(self.filled(j))

    def place(self, i: int) -> str:
        """Name data row `i`, or the header for −1."""
        number = self.lines[i] if i >= 0 else self.header_line
        return f"{'line' if self.style.delimiter else 'row'} {number} of {self.title}"

    def complaint(self, rows: Sequence[int] | NDArray[np.intp], j: int, problem: str) -> str:
        """State a `problem` of the cells in data `rows` of column `j`, all counted from 0."""
        i, letter = int(rows[0]), column_letter(j)
        line, cell = self.lines[i], self.row(i)[j]
        others = listing((f"{letter}{self.lines[k]}" for k in rows[1:]), 40)
        return (
            f"{self.title}, row {line}, column {self.names[j]!r} (cell {letter}{line}): "
            f"{repr(cell[:60]) if cell else 'the empty cell'} {problem}"
        ) + f" (also {others})" * bool(others)
