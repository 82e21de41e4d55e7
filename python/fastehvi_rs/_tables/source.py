"""A table as a file yields it, whatever the kind of file."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._text import fold

# A row's number, as a spreadsheet shows it, and its cells.
Row: TypeAlias = tuple[int, list[str]]

ROWS_ABOVE_HEADER = 50

MOST_CHARACTERS = 32_767  # In a workbook's cell.

# The tab of a round's workbook that shows its plate. It holds no table.
PLATE_MAP = "plate map"

# Separates the cells of a column that is kept as one string.
SEPARATOR = "\0"


class Block(NamedTuple):
    """Rows that come as columns, without spaces around their cells. `lines` are their numbers."""

    lines: NDArray[np.int64]
    columns: list[str]

    def rows(self) -> list[Row]:
        cells = zip(*(column.split(SEPARATOR) for column in self.columns), strict=True)
        return list(zip(self.lines.tolist(), map(list, cells), strict=True))


class Style(NamedTuple):
    """How a text file is written. A workbook has no delimiter."""

    delimiter: str = ""
    encoding: str = ""
    newline: str = "\r\n"


class Formatted(NamedTuple):
    """A workbook's cell whose type its `text` does not show: a date, a duration, a truth value, or
    text that looks like a number.
    """

    text: str
    value: object
    number_format: str = "General"


@dataclass
class CellFacts:
    """What a workbook says of its cells beside their text. Columns count from 0.

    Attributes:
        fractions: By column, the row numbers of the cells that are shown as percentages.
        formatted: By row number and column.
        durations: By column, the number format of its durations, whose text is a number of hours.
        uncalculated: By column, the row numbers of formulas that have no value yet.
    """

    fractions: dict[int, list[int]] = field(default_factory=dict)
    formatted: dict[tuple[int, int], Formatted] = field(default_factory=dict)
    durations: dict[int, str] = field(default_factory=dict)
    uncalculated: dict[int, list[int]] = field(default_factory=dict)


@dataclass
class Source:
    """One table of a file.

    Attributes:
        rows: They start with the header. Later ones may come a block at a time.
        facts: They are complete once all `rows` have been read.
        tab: Its name, if the workbook has several, or if it was asked for.
    """

    rows: Iterator[Row | Block]
    style: Style = field(default_factory=Style)
    notes: list[str] = field(default_factory=list)
    facts: CellFacts = field(default_factory=CellFacts)
    tab: str = ""


def find_header(rows: Iterable[Row], wanted: set[str]) -> tuple[tuple[int, int], int]:
    """Return the merit and place of the first row with the most wanted names, else most labels.

    If no name is wanted, the header is the first row that has several cells.
    """
    best = ((0 if wanted else -ROWS_ABOVE_HEADER, 0), 0)
    for place, (_, cells) in enumerate(islice(rows, ROWS_ABOVE_HEADER + 1)):
        if not wanted and len(cells) > 1:
            return (-place, len(cells)), place
        names = {fold(cell) for cell in cells} - {""}
        labels = [name for name in names if not re.fullmatch(r"[-+\d.,e]+", name)]
        if wanted and (merit := (len(names & wanted), len(labels))) > best[0]:
            best = (merit, place)
    return best
