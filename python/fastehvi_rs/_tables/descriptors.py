"""A table with a row for each level of a category, and any number of columns of numbers."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .._text import fold, listing, plain
from .joined import Joined, Wanted, read_tables
from .table import Table, column_letter
from .words import Meaning


def _table(path: Path, feature: str, encoding: str | None) -> Table:
    """Return the table under the header that names the feature, or else under the first row."""
    with suppress(ValueError):
        table = read_tables([(path, (), False)], [feature], encoding, ()).tables[0]
        if table.matches(feature):
            return table
    return read_tables([(path, (), False)], (), encoding, ()).tables[0]


def read_descriptors(
    path: Path,
    feature: str,
    words: Mapping[str, Meaning],
    encoding: str | None,
    decimal: str | None,
) -> Joined:
    """Parse the table. Its frame has the levels in a column called `feature`, and then the numbers.

    The levels are in the column of that name, or else in the first. Programs that compute
    descriptors write all kinds of words where they fail, so a word without a meaning is a gap.
    """
    table = _table(path, feature, encoding)
    first = table.find(feature) if table.matches(feature) else 0
    others = [j for j, name in enumerate(table.names) if j != first and name]
    meanings = {word: value for word, value in words.items() if isinstance(value, float)}

    def is_number(cell: str) -> bool:
        return bool(plain(cell, ".") or plain(cell, ",")) or fold(cell) in meanings

    numeric = [j for j in others if any(map(is_number, table.cells(j)))]
    if not numeric:
        raise ValueError(f"{path} needs a row for each {feature}, and columns of numbers")
    levels = table.column(first)
    texts = [repr(table.names[j]) for j in others if j not in numeric]
    table.names[first], gaps, warnings = feature, dict[str, Meaning](), []
    for j in numeric:
        if len(table.matches(table.names[j])) > 1:
            table.names[j] += f" ({column_letter(j)})"
        odd = {i: fold(cell) for i, cell in table.filled(j) if not is_number(cell)}
        gaps |= dict.fromkeys(odd.values(), "untried")
        if rows := [i for i, word in odd.items() if word not in ("nan", "na", "n/a") and levels[i]]:
            warnings.append(table.complaint(rows, j, "is no number, so it counts as a gap"))
    names, tables = [table.names[j] for j in numeric], Joined([table])
    tables.parse(Wanted([feature, *names], {}, {feature: []}, names), gaps | meanings, decimal)
    tables.warnings += warnings[:3]
    if len(warnings) > 3:
        tables.warnings.append(f"{path} has {len(warnings) - 3} more columns with such gaps")
    if texts:
        tables.notes.append(f"{path} has no numbers in {listing(texts)}, so that is not used")
    return tables
