"""Tables beside a campaign's own, such as `--at` and `--earlier`, read just as its own are."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .._campaign import Notices
from .._spec import Levels
from .._spec.values import as_number
from .._tables import Joined, Wanted, read_tables
from .reading import Reading, meanings


def _span(reading: Reading, name: str) -> tuple[float, float] | None:
    """Return the least and the greatest value that a column has, or may have, in the campaign."""
    frame, allowed = reading.tables.frame, reading.spec.vary.get(name)
    values = [
        *(frame[name].agg(["min", "max"]) if name in frame else ()),
        reading.spec.given.get(name),
    ]
    if allowed is not None:
        values += allowed.values if isinstance(allowed, Levels) else (allowed.low, allowed.high)
    values += reading.spec.limits.get(name, ())
    numbers = [number for number in map(as_number, values) if number is not None]
    return (min(numbers), max(numbers)) if numbers else None


def _counts_in_percent(reading: Reading, name: str, fractions: pd.Series) -> bool:
    """Say whether the campaign writes as 40 what another table has as the fraction 0.4."""
    if name in reading.tables.fractions or name in reading.tables.percentages:
        return name in reading.tables.percentages
    if (span := _span(reading, name)) is None:
        return False
    size = max(map(abs, span))
    return size > 2 or bool(100 * fractions.abs().max() <= size)


def on_our_scale(
    table: pd.DataFrame,
    fractions: Collection[str],
    percentages: Collection[str],
    title: str,
    reading: Reading,
    notices: Notices,
) -> pd.DataFrame:
    """Return a table with its percentages written as the campaign writes them.

    In its columns of `fractions`, 40% is 0.4. In those of `percentages` it is 40.
    """
    table = table.copy(deep=False)
    for name in table:
        if name in fractions and _counts_in_percent(reading, name, table[name]):
            table[name] = [float(f"{100 * value:.14g}") for value in table[name]]
            notices.note(f"{name!r} of {title} is shown in percent, so its 40% is read as 40")
        elif name in percentages and name in reading.tables.fractions:
            table[name] = table[name] / 100
    return table


@dataclass(frozen=True)
class SideTable:
    """A file with some of a campaign's columns. `spelt` has our name for each of its own."""

    path: Path
    reading: Reading
    tables: Joined
    spelt: dict[str, str]

    @classmethod
    def open(
        cls, path: Path, reading: Reading, names: Sequence[str], needed: Collection[str] = ()
    ) -> "SideTable":
        """Find those of the named columns that a file has. It must have the `needed` ones."""
        folder = reading.folder
        tables = read_tables([(path, folder.sheet, True)], names, folder.encoding, reading.features)
        present = [name for name in names if tables.has(name) or name in needed]
        return cls(path, reading, tables, {tables.spelt(name): name for name in present})

    def parsed(self, notices: Notices) -> pd.DataFrame:
        """Return its rows, from 1, in the campaign's names, words, marks and percentages."""
        reading, tables, spelt = self.reading, self.tables, self.spelt
        outcomes = [own for own, name in spelt.items() if name in reading.outcomes]
        features = [own for own in spelt if own not in outcomes]
        categories = [own for own in features if spelt[own] in reading.tables.levels]
        wanted = Wanted(
            features,
            dict.fromkeys(outcomes, (math.inf, -math.inf)),
            {own: [] for own in categories},
            [own for own in features if own not in categories],
            verdicts={
                o: reading.verdicts[spelt[o]] for o in outcomes if spelt[o] in reading.verdicts
            },
        )
        tables.fractions.update(own for own in spelt if spelt[own] in reading.tables.fractions)
        tables.parse(wanted, meanings(reading.folder), reading.folder.decimal)
        notices.post_texts(tables.notes, tables.warnings)
        fractions = [spelt[own] for own in tables.fractions]
        return on_our_scale(
            tables.frame.rename(columns=spelt), fractions, (), str(self.path), reading, notices
        )

    def refuse(self, name: str, is_bad: pd.Series, problem: str) -> None:
        """Raise a ValueError that names the cells of our column `name` in these rows, if any."""
        if rows := (1 + np.flatnonzero(is_bad)).tolist():
            own = next(own for own, ours in self.spelt.items() if ours == name)
            raise ValueError("\n  ".join(self.tables.complaints(rows, own, problem)))
