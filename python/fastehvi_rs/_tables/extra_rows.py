"""Rows that are no experiments: units or types under the header, totals and averages."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from itertools import islice

import numpy as np

from .._arrays import Floats
from .._text import fold, listing, plain, with_error
from .._verdicts import TRUTHS
from .table import SUMMARY_WORDS, Table
from .words import DASHES, INFINITIES, WORDS

# These name a summary wherever they stand at the foot; `max` or `mean` may be a category.
_CERTAIN = re.compile(r"((grand |sub-?)?totals?|averages?|avg|summe|gesamt|mittelwert|moyenne)\W*")
_RULED = re.compile(r"[-–—−_=:\[\]()]*")
_UNIT = re.compile(r".*[°%/\[(].*|(float|int|double|num|number|numeric|integer|real)\d*")

# A summary is compared with at most so many rows above it, unless it is at the foot.
_MOST_GROUPS = 5000


def _number(cell: str) -> float:
    cell = with_error(cell)[0]
    return float(plain(cell, ".") or plain(cell, ",") or "nan")


def _is_units(
    table: Table, i: int, used: Sequence[int], outcomes: Collection[int], read: Collection[str]
) -> bool:
    row, words = table.row(i), []
    if all(_RULED.fullmatch(cell) for cell in row):
        # Unless it is an untried row whose only settings are the category "-".
        below = [cell for j in used if j not in outcomes for cell in table.top(j)[i + 1 :][:20]]
        return max(map(len, row)) > 1 or any(not np.isnan(_number(cell)) for cell in below)
    for j in used:
        cell = fold(row[j])
        if not cell or cell in DASHES or cell == fold(table.names[j]):
            continue
        is_data = any(cell in known for known in (WORDS, INFINITIES, TRUTHS, read)) or not np.isnan(
            _number(cell)
        )
        if is_data or re.match(r"[<>≤≥~]|traces?$", cell) or row[j] in table.top(j)[i + 1 :]:
            return False
        words.append((j, cell))
    return any(j in outcomes or _UNIT.fullmatch(cell) for j, cell in words)


class _Summaries:
    """Finds a table's totals and averages, in time that is linear in its size."""

    def __init__(self, table: Table, features: Sequence[int], outcomes: Sequence[int]) -> None:
        self._table, self._features, self._outcomes = table, features, outcomes
        self._used, self._labelled = [*features, *outcomes], set(table.labelled)
        self._column, self._numbers = cache(table.column), cache(self._read_numbers)
        self._counts = cache(lambda j: Counter(self._column(j)))
        self._holds_numbers = cache(self._has_only_numbers)
        self._is_summary = np.zeros(len(table), bool)

    def _read_numbers(self, j: int) -> Floats:
        return np.array(list(map(cache(_number), self._column(j))))

    def _has_only_numbers(self, j: int) -> bool:
        """Say whether a column has numbers in its first rows that are not labelled."""
        others = (cell for i, cell in enumerate(self._column(j)) if i not in self._labelled)
        return not np.isnan([_number(cell) for cell in islice(others, 50)]).any()

    def _agreements(self, i: int, starts: Collection[int]) -> tuple[int, int]:
        """Count the columns in which row `i` is the sum, and the middle, of the rows from a
        start.
        """
        sums = middles = 0
        for j in self._used:
            values, matches = self._numbers(j), np.zeros(2, bool)
            decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", self._column(j)[i]))
            for start in starts:
                above = values[start:i][~self._is_summary[start:i]]
                if len(above := above[~np.isnan(above)]) > 1 and np.ptp(above):
                    wanted = np.array([above.sum(), above.mean(), np.median(above)])
                    close = np.abs(wanted - values[i]) <= 0.51 * 0.1 ** min(decimals, 9)
                    matches |= close[0], close[1:].any()
            sums, middles = sums + matches[0], middles + matches[1]
        return sums, middles

    def _is_labelled_summary(self, i: int, starts: Collection[int], at_foot: bool) -> bool:
        row = self._table.row(i)
        j, label = next((j, cell) for j, cell in enumerate(row) if cell)
        if j in self._outcomes:
            return False
        certain, count = _CERTAIN.fullmatch(fold(label)), self._counts(j)[label]
        if (j in self._features and self._holds_numbers(j)) or not all(
            row[k] for k in self._features
        ):
            return True
        if count == 1 and at_foot and (certain or self._is_summary[i - 1]):
            return True
        # A word that stands in many rows may be a level, and so needs more evidence.
        is_word = fold(label).rstrip(":.") in SUMMARY_WORDS
        if not (count == 1 or certain or (is_word and count <= _MOST_GROUPS)):
            return False
        needed = 2 - is_word if count == 1 or certain else max(2, len(self._outcomes))
        return max(self._agreements(i, starts)) >= needed

    def rows(self) -> list[int]:
        table, labelled, last = self._table, self._table.labelled, len(self._table) - 1
        latest = after_label = (
            0  # Where the rows after the last summary, and the last label, start.
        )
        for place, i in enumerate(labelled if len(labelled) < len(table) else ()):
            remaining = len(labelled) - place
            # Only a few rows at the foot are compared with the whole table.
            starts = {0, latest} if remaining <= 8 else {max(latest, i - _MOST_GROUPS)}
            if self._is_labelled_summary(i, starts | {after_label}, i + remaining > last):
                self._is_summary[i], latest = True, i + 1
            after_label = i + 1
        if 2 < last < 20_000 and last not in self._labelled:  # A last row with no label.
            sums, middles = self._agreements(last, [0])
            blank = not all(table.row(last)[k] for k in self._features)
            self._is_summary[last] = (blank and sums + middles >= max(1, len(self._outcomes))) or (
                sums == len(self._used) > 1 and last > 4 and bool(self._outcomes)
            )
        return [int(i) for i in np.flatnonzero(self._is_summary)]


def leave_out(
    table: Table, features: Sequence[int], outcomes: Sequence[int], read: Collection[str]
) -> list[str]:
    """Drop such rows from `table`, and return notes on them. `read` has the user's words."""
    notes, used = [], [*features, *outcomes]

    def drop(rows: list[int], kind: str) -> None:
        if len(rows) > 8:
            lines = listing(table.lines[i] for i in rows)
            notes.append(f"left out {len(rows):,} rows of {table.title} ({lines}): each is {kind}")
        for i in rows if len(rows) <= 8 else ():
            shown = ", ".join(filter(None, table.row(i)))[:60]
            notes.append(f"left out {table.place(i)} ({shown}), as it seems to hold {kind}")
        table.drop(rows)

    drop(table.headers, "the header again")
    for _ in range(2):
        if len(table) and _is_units(table, 0, used, outcomes, read):
            drop([0], "units or types")
    drop(_Summaries(table, features, outcomes).rows(), "a total or an average")
    return notes
