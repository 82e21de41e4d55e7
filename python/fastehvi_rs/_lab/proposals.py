"""A first guess at a campaign from a table's columns, for a person to confirm."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Flags, Floats
from .._spec import FolderSpec, Levels, Plan, Range
from .._tables import WORDS, Table, holds_numbers, likeliest_table
from .._text import fold, plain, shortest, unicode_form, with_error, with_side
from .._verdicts import TRUTHS
from . import sheets


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{words.replace(' ', '|')})s?(?![a-z])")


_BOOKKEEPING = _any_of("id run sample no nr note comment remark date day operator well row index")
_TO_MINIMIZE = _any_of(
    "cost price impurity impurities error loss waste defect toxicity wear roughness shrinkage "
    "emission byproduct corrosion hysteresis"
)
_TO_MAXIMIZE = _any_of(
    "yield purity strength conversion selectivity efficiency score gloss hardness life lifetime "
    "activity accuracy capacity conductivity ee toughness adhesion stability"
)

# A column of text with more levels than this is a name or a note, unless the table is a pool.
_MOST_LEVELS = 30
# So many rows are looked at.
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Column:
    """What a column holds. `numbers` is None for text; `levels` are its distinct cells."""

    name: str
    is_filled: Flags
    numbers: Floats | None
    levels: list[str]

    @classmethod
    def of(cls, table: Table, j: int, rows: Sequence[int]) -> "Column":
        every = table.column(j)
        cells = [unicode_form(every[i]) for i in rows]
        is_filled = np.array([WORDS.get(fold(cell)) != "untried" for cell in cells], bool)
        levels = [*dict.fromkeys(cell for cell in cells if cell)]
        parts = {
            cell: with_side(with_error(cell)[0])[0] for cell in levels if fold(cell) not in WORDS
        }
        if parts and not holds_numbers(parts.values()):
            return cls(table.names[j], is_filled, None, levels)
        marks = ",." if table.style.delimiter == ";" else ".,"
        read = {
            c: float(plain(p, marks[0]) or plain(p, marks[1]) or "nan") for c, p in parts.items()
        }
        numbers = np.array([read.get(cell, np.nan) for cell in cells])
        is_text = bool(parts) and bool(np.isnan(numbers).all())
        return cls(table.names[j], is_filled, None if is_text else numbers, levels)

    @property
    def values(self) -> Floats:
        return np.empty(0) if self.numbers is None else self.numbers[np.isfinite(self.numbers)]

    @property
    def is_verdict(self) -> bool:
        cells = [fold(cell) for cell in self.levels if WORDS.get(fold(cell)) != "untried"]
        return self.numbers is None and all(cell in TRUTHS for cell in cells)

    @property
    def is_bookkeeping(self) -> bool:
        """Whether it names or counts the rows, or holds notes or errors."""
        is_distinct = len(self.levels) == len(self.is_filled) > 5
        if self.numbers is not None and is_distinct and (np.diff(self.numbers) == 1).all():
            return True
        words = re.findall(r"[^\W_]+", fold(self.name))
        if len(words) > 1 and words[-1] in ("sd", "std", "stdev", "sem", "bound"):
            return True
        if is_distinct and words[-1:] in (["no"], ["nr"], ["id"], ["code"]):
            return True
        return not words or all(_BOOKKEEPING.fullmatch(w) or w == "number" for w in words)

    def varied(self) -> Range | Levels:
        """Return the range or the levels that it covers."""
        if not len(values := self.values):
            return Levels(tuple(self.levels))
        low, high, is_whole = values.min(), values.max(), not (values % 1).any()
        if low == high or set(values) == {0, 1}:
            return Levels(tuple(map(shortest, np.unique(values))))
        digits = 2 - math.floor(math.log10(min(high - low, abs(low) or math.inf)))
        low = round(math.floor(round(low * 10.0**digits, 6)) / 10.0**digits, digits)
        high = round(math.ceil(round(high * 10.0**digits, 6)) / 10.0**digits, digits)
        if low > 0 and high >= 100 * low and np.median(values) < high / 10:
            return Range(float(low), float(high), log=True)
        return Range(float(low), float(high), 1.0 if is_whole and high - low >= 10 else None)


def columns_of(path: Path, folder: FolderSpec) -> list[Column]:
    """Return the user's columns of a table, without any row of totals."""
    table = likeliest_table(path, folder.sheet, folder.encoding)
    table.added = sheets.added_columns(table)
    skipped = {*table.headers, *(i for i in table.labelled if i >= len(table) - 5)}
    rows = [i for i in range(0, len(table), 1 + len(table) // _MOST_ROWS) if i not in skipped]
    names = dict.fromkeys(table.users_names)
    return [Column.of(table, table.names.index(name), rows) for name in names]


def _outcomes(columns: list[Column]) -> list[Column]:
    """Return the columns that look like results, among those of numbers or of passes and failures.

    Those are the ones with many blanks, the ones with a name such as "yield", and all to the right
    of such a name. If no column has such a name, the last one stands in.
    """
    measurable = [c for c in columns if c.numbers is not None or c.is_verdict]
    fullest = max((c.is_filled.sum() for c in columns), default=0)
    gappy = [c for c in measurable if c.is_filled.sum() <= 0.8 * fullest]
    hints = (_TO_MINIMIZE, _TO_MAXIMIZE)
    named = [c for c in measurable if any(words.search(fold(c.name)) for words in hints)]
    first = min((k for k, c in enumerate(columns) for o in named if o is c), default=len(columns))
    later = {c.name for c in columns[first:]} if first else set()
    found = {c.name for c in [*gappy, *(named or measurable[-1:])]} | later
    return [c for c in measurable if c.name in found]


def _mixtures(features: list[Column]) -> Iterator[tuple[tuple[str, ...], float]]:
    """Yield the neighbouring columns that sum to 1 or to 100 in every row, with that sum."""
    start = 0
    while start < len(features) <= 200:
        total = np.zeros(len(features[0].is_filled))
        for end in range(start, len(features)):
            if (numbers := features[end].numbers) is None or (numbers < 0).any():
                break
            total = total + numbers
            sums = total[np.isfinite(total)]
            whole = [s for s in (1.0, 100.0) if len(sums) > 2 and np.allclose(sums, s, 0.005)]
            if whole and end > start:
                yield tuple(c.name for c in features[start : end + 1]), whole[0]
                start = end
                break
        start += 1


def _untried(outcomes: Collection[Column]) -> int:
    """Count the rows that await their results.

    If a column has the name of a result to raise, such as "yield", only the columns with known
    names count. Blanks in the others are taken for optional readings.
    """
    named = [c for c in outcomes if _TO_MAXIMIZE.search(fold(c.name))]
    named += [c for c in outcomes if named and _TO_MINIMIZE.search(fold(c.name))]
    return max((int((~c.is_filled).sum()) for c in named or outcomes), default=0)


def proposed_plan(columns: Sequence[Column]) -> Plan:
    """Guess what the columns are for. A table with untried rows is a list of candidates."""
    used = [column for column in columns if not column.is_bookkeeping]
    outcomes = {column.name: column for column in _outcomes(used)}
    is_pool = bool(used) and _untried(outcomes.values()) >= max(5, len(used[0].is_filled) / 4)
    features = [
        c
        for c in used
        if c.name not in outcomes
        and len(c.levels) > 1
        and (
            c.numbers is not None or (c.is_filled.mean() > 0.5 and len(c.levels) < len(c.is_filled))
        )
        and (is_pool or c.numbers is not None or len(c.levels) <= _MOST_LEVELS)
    ]
    entries: list[tuple[str, Any]] = []
    if is_pool:
        entries.append(("features", tuple(column.name for column in features)))
    else:
        entries.append(("vary", {column.name: column.varied() for column in features}))
        entries.append(("mixture", dict(_mixtures(features))))
    for name, column in outcomes.items():
        if column.is_verdict:
            passes = [cell for cell in column.levels if TRUTHS.get(fold(cell))]
            entries.append(("constraint", (f"{name}={[*passes, 'yes'][0]}",)))
        else:
            entries.append(("minimize" if _TO_MINIMIZE.search(fold(name)) else "maximize", (name,)))
    return Plan.of(entries)
