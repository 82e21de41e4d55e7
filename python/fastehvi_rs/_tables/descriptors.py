"""A table with a row for each level of a category, and any number of columns of numbers."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._text import fold, listing, plain
from .joined import read_tables
from .numbers import Marks
from .table import Table
from .words import restored


class DescriptorTable(NamedTuple):
    """`values` has a row for each of the `names`, and a column for each of the `levels`."""

    levels: list[str]
    names: list[str]
    values: Floats
    warnings: list[str]
    notes: list[str]


def _table(path: Path, feature: str, encoding: str | None) -> Table:
    """Return the table under the header that names the feature, or else under the first row."""
    with suppress(ValueError):
        if (table := read_tables([(path, (), False)], [feature], encoding, ()).tables[0]).matches(
            feature
        ):
            return table
    return read_tables([(path, (), False)], (), encoding, ()).tables[0]


def read_descriptors(
    path: Path, feature: str, encoding: str | None, decimal: str | None
) -> DescriptorTable:
    """Read the levels from the column called `feature`, or else from the first.

    Programs that compute descriptors write all kinds of words where they fail, so a cell that is
    no number is a gap.
    """
    table = _table(path, feature, encoding)
    first = table.find(feature) if table.matches(feature) else 0
    others = [j for j in range(len(table.names)) if j != first and table.names[j]]
    numeric = [j for j in others if any(plain(c, ".") or plain(c, ",") for c in table.cells(j))]
    if not numeric:
        raise ValueError(f"{path} needs a row for each {feature}, and columns of numbers")
    mark, odd, values = Marks(table, numeric, decimal).overall, [], []
    for j in numeric:
        numbers = [plain(cell, mark) for cell in table.cells(j)]
        values.append([float(number or "nan") for number in numbers])
        if rows := [
            i
            for i, cell in table.filled(j)
            if numbers[i] is None and fold(cell) not in ("nan", "na", "n/a")
        ]:
            odd.append(table.complaint(rows, j, "is no number, so it counts as a gap"))
    more = [f"{path} has {len(odd) - 3} more columns with such gaps"] * (len(odd) > 3)
    notes = []
    if texts := [repr(table.names[j]) for j in others if j not in numeric]:
        notes.append(f"{path} has no numbers in {listing(texts)}, so that is not used")
    levels = [restored(cell) for cell in table.cells(first)]
    return DescriptorTable(
        levels, [f"column {j}" for j in numeric], np.array(values), odd[:3] + more, notes
    )
