"""Several tables as one, joined by column name."""

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from . import categories
from .columns import MEASURED, Columns, read_advice
from .extra_rows import leave_out
from .files import open_tables
from .names import fold, some, unknown
from .numbers import Marks, plain, unique
from .table import MOST_ROWS, Table
from .words import AMBIGUOUS, DASHES, MEANINGS, Meaning, Status

_MOST_PROBLEMS = 100


@dataclass
class Wanted:
    """The columns to read, in the tables' own spelling."""

    features: list[str]
    # Each with the infinities that it may take.
    outcomes: dict[str, Collection[float]]
    # Features of a stated kind. A category has the levels that are to count beside the tables'.
    categories: dict[str, list[str]] = field(default_factory=dict)
    numbers: Collection[str] = ()
    # A table that has this column may lack features, which are then gaps.
    id_column: str | None = None


@contextmanager
def _about(path: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = "; if it is open in Excel, close it" * isinstance(error, PermissionError)
        raise OSError(f"cannot read {path}: {error.strerror}{hint}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_tables(
    files: Sequence[tuple[Path, Sequence[str]]], names: Sequence[str], encoding: str | None
) -> "Joined":
    """A workbook comes with the tabs to read. The headers may have these `names`."""
    tables: list[Table] = []
    for path, tabs in files:
        with _about(path):
            if any(path.samefile(table.path) for table in tables):
                raise ValueError("it is given twice, so its results would count twice")
            for source in open_tables(path, names, encoding, tabs):
                tables.append(table := Table(path, source))
                if not any(map(table.matches, names)) and any(
                    plain(c, ".") or plain(c, ",") for c in table.names
                ):
                    raise ValueError(
                        f"the header seems to be missing: no row names the columns, and "
                        f"{table.place(-1)} holds numbers ({', '.join(table.names)[:60]}); "
                        "add a row of names above it"
                    )
    found = {"*", *(fold(table.tab) for table in tables if table.tab)}
    if len(found) > 1 and (
        missing := [tab for _, tabs in files for tab in tabs if fold(tab) not in found]
    ):
        raise ValueError(f"no workbook has a sheet {missing[0]!r}")
    return Joined(tables)


class Joined:
    """Rows are counted from 1, through all tables. `parse` fills in `frame` and the rest.

    Attributes:
        names: The columns of all tables, each as the first to have it spells it.
        fractions: Columns that a workbook shows as percentages, so that 99% is 0.99.
        levels: For each category, how each spelling is read.
        marks: Each table's decimal mark.
        doubtful: The rows, from 0, with a word that may mean "not detected".
    """

    def __init__(self, tables: list[Table]) -> None:
        self.tables, self.names = tables, list[str]()
        # For each table, the place there of each of `names`.
        self._places: list[dict[int, int]] = []
        for table in tables:
            earlier, places = list(map(fold, self.names)), dict[int, int]()
            for j, name in enumerate(table.names):
                same = [k for k, own in enumerate(earlier) if own == fold(name) and k not in places]
                if not table.is_filler(j):
                    places[same[0] if same else len(self.names)] = j
                    self.names += [name] * (not same)
            self._places.append(places)
        self.notes = [f"{table.path}: {note}" for table in tables for note in table.notes]
        self.warnings: list[str] = []
        self.frame = pd.DataFrame()
        self.fractions: set[str] = set()
        self.levels: dict[str, dict[str, str]] = {}
        self.marks: list[str] = []
        self.doubtful: list[int] = []
        self._statuses = pd.DataFrame()

    @property
    def owners(self) -> NDArray[np.intp]:
        """For each row, the place of its table."""
        return np.repeat(
            np.arange(len(self.tables)), np.array(list(map(len, self.tables)), np.intp)
        )

    def has(self, name: str) -> bool:
        return any(table.matches(name) for table in self.tables)

    def spelt(self, name: str) -> str:
        """A name as typed, in the spelling of the first table that has it."""
        for table in self.tables:
            if table.matches(name):
                with _about(table.title):
                    return table.names[table.find(name)]
        if self.tables:
            where = ", ".join(table.title for table in self.tables)
            raise ValueError(f"{where}: {unknown(name.strip(), self.names)}")
        return name.strip()

    def offered(self, name: str) -> NDArray[np.bool_]:
        """Which rows are of a table that has this column."""
        flags = np.array([bool(table.matches(name)) for table in self.tables], bool)
        return flags[self.owners]

    def marked(self, status: Status) -> NDArray[np.bool_]:
        """Which rows have an outcome of this status."""
        return np.asarray((self._statuses == MEANINGS.index(status)).any(axis=1), bool)

    def locate(self, row: int) -> tuple[int, int]:
        """Its table, and its place there."""
        ends = np.cumsum(list(map(len, self.tables)))
        at = int(np.searchsorted(ends, row))
        return at, int(row - 1 - ends[at] + len(self.tables[at]))

    def cells(self, row: int) -> list[str]:
        """For each of `names`."""
        at, i = self.locate(row)
        own, places = self.tables[at].row(i), self._places[at]
        return [own[places[k]] if k in places else "" for k in range(len(self.names))]

    def _by_table(self, rows: Iterable[int]) -> Iterator[tuple[Table, list[int]]]:
        places: dict[int, list[int]] = {}
        for at, i in map(self.locate, rows):
            places.setdefault(at, []).append(i)
        return ((self.tables[at], own) for at, own in places.items())

    def named(self, rows: Iterable[int]) -> str:
        """As spreadsheets number them, each with its file."""
        return "; ".join(
            f"row{'s' * (len(own) > 1)} {some(table.lines[i] for i in own)} of {table.title}"
            for table, own in self._by_table(rows)
        )

    def place(self, row: int) -> str:
        """Like `named`, but without the file if there is only one."""
        if len(self.tables) > 1:
            return self.named([row])
        return f"row {self.tables[0].lines[self.locate(row)[1]]}"

    def complaints(self, rows: Iterable[int], name: str, problem: str) -> list[str]:
        """One for each table that has some of these cells."""
        found = []
        for table, own in self._by_table(rows):
            if table.matches(name):
                found.append(table.complaint(own, table.find(name), problem))
            else:
                found.append(
                    f"{table.title}, row {some(table.lines[i] for i in own)}: {name!r} {problem}"
                )
        return found

    def _places_in(self, table: Table, wanted: Wanted) -> dict[str, int]:
        has_ids = bool(wanted.id_column and table.matches(wanted.id_column))
        places = {
            name: table.find(name) for name in wanted.features if table.matches(name) or not has_ids
        }
        used = {fold(name) for name in [*wanted.features, *wanted.outcomes]}
        spare = {fold(name): name for name in table.names if fold(name) not in used}
        for name in wanted.outcomes:
            if table.matches(name):
                places[name] = table.find(name)
                continue
            # Its results would silently count as untried.
            close = difflib.get_close_matches(fold(name), spare, 1, 0.8)
            close += [own for own in spare if own.split(" ")[0].split("(")[0] == fold(name)]
            if close:
                raise ValueError(
                    f"there is no column {name!r}; rename {spare[close[0]]!r}, if that is it"
                )
        if missing := [repr(name) for name in wanted.outcomes if name not in places]:
            self.notes.append(f"{table.title} has no column {' or '.join(missing)}")
        return places

    def parse(self, wanted: Wanted, words: Mapping[str, Meaning], decimal: str | None) -> None:
        """`words` are folded. `decimal` settles the mark of all tables."""
        places = []
        for table in self.tables:
            with _about(table.title):
                places.append(own := self._places_in(table, wanted))
            features, outcomes = (
                [own[name] for name in names if name in own]
                for names in (wanted.features, wanted.outcomes)
            )
            self.notes += leave_out(table, features, outcomes, words)
        if (count := sum(map(len, self.tables))) > MOST_ROWS:
            raise ValueError(f"the tables together may have {MOST_ROWS:,} rows")

        def cells(name: str) -> Iterator[str]:
            return chain.from_iterable(
                table.cells(own[name]) if name in own else [""] * len(table)
                for table, own in zip(self.tables, places, strict=True)
            )

        def is_number(name: str) -> bool:
            if name in wanted.numbers or name in wanted.categories:
                return name in wanted.numbers
            return categories.holds_numbers(unique(cells(name))) or all(
                fold(cell) in words for cell in unique(cells(name))
            )

        numeric = [*filter(is_number, wanted.features), *wanted.outcomes]
        readers = []
        for table, own in zip(self.tables, places, strict=True):
            marks = Marks(table, [own[name] for name in numeric if name in own], decimal)
            readers.append(Columns(table, marks, words))
            self.marks.append(marks.overall)
        columns, statuses = {}, {}
        for name in [*wanted.features, *wanted.outcomes]:
            if name in numeric:
                columns[name], statuses[name] = self._numbers(name, wanted, places, readers)
            else:
                columns[name] = self._category(
                    name, list(cells(name)), wanted.categories.get(name, [])
                )
        problems = [text for reader in readers for text in reader.problems]
        if problems:
            more = [f"and {len(problems) - _MOST_PROBLEMS:,} more"] * (
                len(problems) > _MOST_PROBLEMS
            )
            raise ValueError("\n  ".join(problems[:_MOST_PROBLEMS] + more))
        self.frame = pd.DataFrame(columns, index=pd.RangeIndex(1, count + 1), copy=False)
        self._statuses = pd.DataFrame(
            {name: statuses[name] for name in wanted.outcomes}, self.frame.index
        )
        self._warn_of_gaps(wanted, places, words)
        unused = set(words).difference(*(reader.used_words for reader in readers))
        self.notes += [
            f"no number column has {word!r}, which --read names" for word in sorted(unused)
        ]

    def _numbers(
        self, name: str, wanted: Wanted, places: list[dict[str, int]], readers: list[Columns]
    ) -> tuple[Floats, NDArray[np.int8]]:
        if any(
            own.get(name) in table.fractions for table, own in zip(self.tables, places, strict=True)
        ):
            self.fractions.add(name)
        values, statuses = [np.empty(0)], [np.empty(0, np.int8)]
        for table, own, reader in zip(self.tables, places, readers, strict=True):
            column, status = np.full(len(table), np.nan), np.zeros(len(table), np.int8)
            if name in own:
                column, status = reader.read(own[name], wanted.outcomes.get(name))
                self._settle_percentages(name, table, own[name], column, reader)
            values.append(column)
            statuses.append(status)
        return np.concatenate(values), np.concatenate(statuses)

    def _settle_percentages(
        self, name: str, table: Table, j: int, column: Floats, reader: Columns
    ) -> None:
        if name not in self.fractions and not table.holds(j, "%"):
            return
        signed = np.array([cell.endswith("%") for cell in table.cells(j)], bool)
        if name in self.fractions:
            column[signed] /= 100
            shown = np.isin(table.lines, table.fractions.get(j, []))
            if len(
                odd := np.flatnonzero(~signed & ~shown & (np.abs(column) > 2) & np.isfinite(column))
            ):
                problem = "may be a percentage, where a workbook's 99% is 0.99; add its % sign"
                reader.problems.append(table.complaint(odd, j, problem))
        elif len(bare := np.flatnonzero(~signed & (column > 0))) and column[
            bare
        ].max() < 1 < np.nanmedian(column[signed]):
            problem = (
                "is read as under 1%, as other cells have a % sign; add that if it is a fraction"
            )
            self.warnings.append(table.complaint(bare, j, problem))

    def _category(self, name: str, cells: list[str], given: list[str]) -> pd.Categorical:
        self.levels[name] = spelt = categories.spellings(unique([*cells, *given]))
        levels = [spelt.get(cell) for cell in cells]
        counts = Counter([*filter(None, levels), *(spelt[level] for level in given)])
        for first, second in categories.near_twins(counts):
            self.notes.append(f"{first!r} and {second!r} count as two categories of {name!r}")
        return pd.Categorical(levels)

    def _warn_of_gaps(
        self, wanted: Wanted, places: list[dict[str, int]], words: Collection[str]
    ) -> None:
        start, has_results = 0, (self._statuses == MEASURED).any(axis=1).to_numpy()
        for table, own in zip(self.tables, places, strict=True):
            for j in (own[name] for name in wanted.outcomes if name in own):
                rows: dict[str, list[int]] = {}
                for i, cell in table.filled(j):
                    if cell.casefold() in AMBIGUOUS or (cell in DASHES and has_results[start + i]):
                        rows.setdefault(cell, []).append(i)
                self.doubtful += [start + i for own in rows.values() for i in own]
                for cell in (cell for cell in rows if fold(cell) not in words):
                    problem = (
                        f'counts as not measured. If it means "not detected", pass '
                        f"{read_advice(cell, '0')}; if not, {read_advice(cell, 'untried')}"
                    )
                    self.warnings.append(table.complaint(rows[cell], j, problem))
            start += len(table)
