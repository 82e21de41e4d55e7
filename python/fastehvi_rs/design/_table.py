"""A table of text cells that can say where each came from."""

from array import array
from collections.abc import Iterator
from itertools import islice

from openpyxl.utils import get_column_letter

from ._features import MOST_ROWS
from ._files import Source
from ._names import fold, unknown

# A column is kept as strings of this many cells each: a tenth of the memory of one per cell.
_BLOCK = 1 << 14
_SEPARATOR = "\0"


class Table:
    """The header and the data rows, without empty rows and without spaces around cells."""

    def __init__(self, source: Source) -> None:
        self.delimiter = source.delimiter
        header = [cell.strip().strip("\ufeff") for cell in next(source.rows, (0, []))[1]]
        if not any(header):
            raise ValueError("it is empty")
        self.names = header
        self._lines = array("q")
        self._blocks: list[list[str]] = []
        rows = self._data_rows(source)
        while block := list(islice(rows, _BLOCK)):
            columns = [_SEPARATOR.join(cells) for cells in zip(*block, strict=True)]
            if any(column.count(_SEPARATOR) >= len(block) for column in columns):
                raise ValueError("it holds NUL characters, so it is not a text table")
            self._blocks.append(columns)
            if len(self) > MOST_ROWS:
                raise ValueError(f"a table may have {MOST_ROWS:,} rows")

    def _data_rows(self, source: Source) -> Iterator[list[str]]:
        width = len(self.names)
        for line, cells in source.rows:
            cells = list(map(str.strip, cells))
            if not any(cells) or cells == ["\x1a"]:  # The end-of-file mark of old programs.
                continue
            if len(cells) != width:
                # In a text file the cells before a surplus one have probably shifted.
                if self.delimiter and any(cells[width:]):
                    raise ValueError(
                        f"line {line} has {len(cells)} cells, but the header has {width}; "
                        f"quote cells that contain {self.delimiter!r}"
                    )
                cells = (cells + [""] * width)[:width]
            self._lines.append(line)
            yield cells

    def __len__(self) -> int:
        return len(self._lines)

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

    def column(self, j: int) -> list[str]:
        return [cell for block in self._blocks for cell in block[j].split(_SEPARATOR)]

    def row(self, i: int) -> list[str]:
        block, place = divmod(i, _BLOCK)
        return [column.split(_SEPARATOR, place + 1)[place] for column in self._blocks[block]]

    def is_filler(self, j: int) -> bool:
        """Whether a column has neither a name nor a value."""
        return not self.names[j] and not any(b[j].strip(_SEPARATOR) for b in self._blocks)

    def complaint(self, i: int, j: int, problem: str) -> ValueError:
        """About the cell in data row `i` and column `j`, both counted from 0."""
        line, cell = self._lines[i], self.row(i)[j]
        place = f"line {line}, " * bool(self.delimiter) + f"cell {get_column_letter(j + 1)}{line}"
        return ValueError(
            f"row {i + 1}, column {self.names[j]!r} ({place}): "
            f"{repr(cell[:60]) if cell else 'the empty cell'} {problem}"
        )
