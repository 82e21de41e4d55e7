"""Tables beside a campaign's own, such as `--at` and `--earlier`, read just as its own are."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .._campaign import Notices
from .._tables import Joined, Wanted, read_tables
from .percentages import holds_fractions
from .reading import Reading, meanings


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
    for name in (name for name in table if name in fractions or name in percentages):
        factor = 100 if name in fractions else 1
        largest = factor * table[name].abs().max()
        is_fraction = holds_fractions(
            reading.spec, reading.tables, name, largest, name in fractions
        )
        if is_fraction != (name in fractions):
            change = 0.01 if is_fraction else 100
            table[name] = [float(f"{change * value:.14g}") for value in table[name]]
            notices.note(f"in {name!r} of {title}, 40% is read as {0.4 if is_fraction else 40}")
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
        fractions, percentages = (
            [spelt[own] for own in names] for names in (tables.fractions, tables.percentages)
        )
        return on_our_scale(
            tables.frame.rename(columns=spelt),
            fractions,
            percentages,
            str(self.path),
            reading,
            notices,
        )

    def refuse(self, name: str, is_bad: pd.Series, problem: str) -> None:
        """Raise a ValueError that names the cells of our column `name` in these rows, if any."""
        if rows := (1 + np.flatnonzero(is_bad)).tolist():
            own = next(own for own, ours in self.spelt.items() if ours == name)
            raise ValueError("\n  ".join(self.tables.complaints(rows, own, problem)))
