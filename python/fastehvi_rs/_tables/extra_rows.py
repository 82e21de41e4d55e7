"""Rows that are no experiments: units or types under the header, totals and averages."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from .names import fold
from .numbers import plain
from .table import SUMMARY_WORDS, Table
from .words import DASHES, INFINITIES, WORDS

# These name a summary wherever they stand at the foot; `max` or `mean` may be a category.
_CERTAIN = re.compile(r"((grand |sub-?)?totals?|averages?|avg|summe|gesamt|mittelwert|moyenne)\W*")
_RULED = re.compile(r"[-–—−_=:\[\]()]*")
_UNIT = re.compile(r".*[°%/\[(].*|(float|int|double|num|number|numeric|integer|real)\d*")


def _number(cell: str) -> float:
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
        is_data = cell in WORDS or cell in INFINITIES or cell in read or not np.isnan(_number(cell))
        if is_data or re.match(r"[<>≤≥~]|traces?$", cell) or row[j] in table.top(j)[i + 1 :]:
            return False
        words.append((j, cell))
    return any(j in outcomes or _UNIT.fullmatch(cell) for j, cell in words)


def _agreements(
    table: Table, i: int, start: int, skipped: Collection[int], used: Sequence[int]
) -> tuple[int, int]:
    """In how many columns row `i` is the sum of those above, and in how many their middle.

    It may be of all of them, or of those from `start` on.
    """
    sums = middles = 0
    for j in used:
        cells = table.column(j)[: i + 1]
        values = np.array([np.nan if k in skipped else _number(c) for k, c in enumerate(cells)])
        decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", cells[i]))
        found = np.zeros(2, bool)
        for above in (values[:i], values[start:i]):
            if len(above := above[~np.isnan(above)]) > 1 and np.ptp(above):
                wanted = np.array([above.sum(), above.mean(), np.median(above)])
                close = np.abs(wanted - _number(cells[i])) <= 0.51 * 0.1 ** min(decimals, 9)
                found |= close[0], close[1:].any()
        sums, middles = sums + found[0], middles + found[1]
    return sums, middles


def _summaries(table: Table, features: Sequence[int], outcomes: Sequence[int]) -> Iterator[int]:
    found, used, last = list[int](), [*features, *outcomes], len(table) - 1
    labelled = table.labelled if len(table.labelled) <= 200 else table.labelled[-8:]
    for i in labelled:
        row = table.row(i)
        j, label = next((j, cell) for j, cell in enumerate(row) if cell)
        others = [cell for k, cell in enumerate(table.column(j)) if k not in labelled]
        if j in outcomes or not others:
            continue
        misplaced = j in features and all(not np.isnan(_number(cell)) for cell in others[:50])
        certain, at_foot = _CERTAIN.fullmatch(fold(label)), set(range(i, last + 1)) <= set(labelled)
        alone = table.column(j).count(label) == 1
        if (
            misplaced
            or not all(row[k] for k in features)
            or (alone and at_foot and (certain or i - 1 in found))
        ):
            found.append(i)
        elif alone or certain:
            exact = fold(label).rstrip(":.") in SUMMARY_WORDS
            if max(_agreements(table, i, found[-1] + 1 if found else 0, found, used)) >= 2 - exact:
                found.append(i)
    # A last row with no label.
    if 2 < last < 20_000 and last not in labelled:
        sums, middles = _agreements(table, last, 0, found, used)
        blank = not all(table.row(last)[k] for k in features)
        if (blank and sums + middles >= max(1, len(outcomes))) or (
            sums == len(used) > 1 and last > 4
        ):
            found.append(last)
    yield from found


def leave_out(
    table: Table, features: Sequence[int], outcomes: Sequence[int], read: Collection[str]
) -> list[str]:
    """Drops such rows from `table`, and returns a note on each. `read` has the user's own words."""
    notes, used = [], [*features, *outcomes]

    def drop(rows: list[int], kind: str) -> None:
        for i in rows:
            shown = ", ".join(filter(None, table.row(i)))[:60]
            notes.append(f"left out {table.place(i)} ({shown}), as it seems to hold {kind}")
        table.drop(rows)

    drop(table.headers, "the header again")
    for _ in range(2):
        if len(table) and _is_units(table, 0, used, outcomes, read):
            drop([0], "units or types")
    drop(list(_summaries(table, features, outcomes)), "a total or an average")
    return notes
