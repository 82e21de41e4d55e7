"""Several tables as one, joined by column name."""

import datetime
import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._text import BOUND_SUFFIX, fold, listing, plain, shortest, unknown_column
from . import categories
from .columns import MEASURED, Columns, read_advice
from .extra_rows import leave_out
from .files import open_tables
from .numbers import Marks, unique
from .source import Formatted
from .table import MOST_ROWS, Table
from .words import AMBIGUOUS, DASHES, MEANINGS, Meaning, Status
from .writing import Cell

_MOST_PROBLEMS = 100
_NO_NAME = "\0"  # No column has it.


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
    # The outcomes that pass or fail, each with the word that a constraint compares it with.
    verdicts: Mapping[str, str] = field(default_factory=dict)
    # Features that any table may lack.
    optional: Collection[str] = ()
    # The outcomes whose cells may be bounds, such as `>1000`.
    censored: Collection[str] = ()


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
    files: Sequence[tuple[Path, Sequence[str], bool]],
    names: Sequence[str],
    encoding: str | None,
    declared: Collection[str],
) -> "Joined":
    """Read files, each with its tabs and whether it is a round, as `open_tables` takes them.

    The headers may have these `names`. Those of the `declared` names that differ only in case, as
    `T` and `t` do, are told apart by it.
    """
    tables: list[Table] = []
    case_sensitive = [
        name for name, count in Counter(map(fold, set(declared))).items() if count > 1
    ]
    for path, tabs, is_round in files:
        with _about(path):
            if any(path.samefile(table.path) for table in tables):
                raise ValueError("it is given twice, so its results would count twice")
            for source in open_tables(path, names, encoding, tabs, is_round):
                tables.append(table := Table(path, source, case_sensitive))
                if (
                    names
                    and not any(map(table.matches, names))
                    and any(plain(c, ".") or plain(c, ",") for c in table.names)
                ):
                    raise ValueError(
                        f"the header seems to be missing: no row names the columns, and "
                        f"{table.place(-1)} holds numbers ({', '.join(table.names)[:60]}); "
                        "add a row of names above it"
                    )
    tabs_read = {"*", *(fold(table.tab) for table in tables if table.tab)}
    if len(tabs_read) > 1 and (
        missing := [tab for _, tabs, _ in files for tab in tabs if fold(tab) not in tabs_read]
    ):
        raise ValueError(f"no workbook has a sheet {missing[0]!r}")
    return Joined(tables)


def likeliest_table(path: Path, tabs: Sequence[str], encoding: str | None) -> Table:
    """Read a file of whose columns nothing is known yet.

    The header is the first row with the most labels. Of several tabs, the largest is taken.
    """
    with _about(path):
        sources = open_tables(path, [_NO_NAME], encoding, tabs or ["*"], True)
        tables = [Table(path, sources[0])] if len(sources) == 1 else []
        for source in sources if len(sources) > 1 else ():
            with suppress(ValueError):  # It is empty.
                tables.append(Table(path, source))
        if not tables:
            raise ValueError("it is empty")
    return max(tables, key=lambda table: len(table) * len(table.users_names))


class Joined:
    """The rows of all tables, counted from 1. `parse` fills in `frame` and the rest.

    Attributes:
        names: The columns of all tables, each as the first to have it spells it.
        fractions: Columns that a workbook shows as percentages, so that 99% is 0.99.
        percentages: The other columns that have cells with a % sign, where 99% is 99.
        unused_words: Those of the user's words that no cell has.
        errors: For the outcomes that have cells such as `83 ± 4`, each row's error or NaN.
        sides: For those that have cells such as `>1000` or `<5`, each row's 1, −1 or NaN.
        levels: For each category, how each spelling is read.
        marks: Each table's decimal mark.
        doubtful: The rows, from 0, with a word that may mean "not detected".
    """

    def __init__(self, tables: list[Table]) -> None:
        self.tables, self.names = tables, list[str]()
        # For each table, the place there of each of `names`.
        self._places: list[dict[int, int]] = []
        for table in tables:
            earlier, places = list(map(table.key, self.names)), dict[int, int]()
            for j, name in enumerate(table.names):
                same = [k for k, key in enumerate(earlier) if key == table.key(name)]
                same = [k for k in same if k not in places]
                if not table.is_filler(j):
                    places[same[0] if same else len(self.names)] = j
                    self.names += [name] * (not same)
            self._places.append(places)
        self.notes = [f"{table.path}: {note}" for table in tables for note in table.notes]
        self.warnings: list[str] = []
        self.frame = pd.DataFrame()
        self.errors: dict[str, Floats] = {}
        self.sides: dict[str, Floats] = {}
        self.fractions: set[str] = set()
        self.percentages: set[str] = set()
        self.unused_words: list[str] = []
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

    @property
    def lines(self) -> NDArray[np.intp]:
        """For each row, its number as its spreadsheet shows it."""
        return np.concatenate([np.empty(0, np.intp), *(table.lines for table in self.tables)])

    @property
    def users_names(self) -> list[str]:
        """The columns that are the user's, and that a new sheet carries on."""
        keys = {fold(name) for t in self.tables for name in set(t.names) - t.added}
        return [name for name in self.names if fold(name) in keys]

    def has(self, name: str) -> bool:
        return any(table.matches(name) for table in self.tables)

    def holds_text(self, name: str, words: Collection[str]) -> bool:
        """Say whether a column has cells beside the user's `words`, and is not meant as numbers."""
        cells = (t.cells(t.find(name)) for t in self.tables if t.matches(name))
        distinct = list(unique(chain.from_iterable(cells)))
        has_text = any(fold(cell) not in words for cell in distinct)
        return has_text and not categories.holds_numbers(distinct)

    def spelt(self, name: str) -> str:
        """Return a name as typed, in the spelling of the first table that has it."""
        for table in self.tables:
            if table.matches(name):
                with _about(table.title):
                    return table.names[table.find(name)]
        if self.tables:
            where = ", ".join(table.title for table in self.tables)
            raise ValueError(f"{where}: {unknown_column(name.strip(), self.users_names)}")
        return name.strip()

    def offered(self, name: str) -> NDArray[np.bool_]:
        """Flag the rows of the tables that have this column."""
        flags = np.array([bool(table.matches(name)) for table in self.tables], bool)
        return flags[self.owners]

    def cells_marked(self, status: Status) -> pd.DataFrame:
        """Flag the cells of the outcomes that have this status."""
        return self._statuses == MEANINGS.index(status)

    def marked(self, status: Status) -> NDArray[np.bool_]:
        """Flag the rows that have an outcome of this status."""
        return np.asarray(self.cells_marked(status).any(axis=1), bool)

    def locate(self, row: int) -> tuple[int, int]:
        """Return the place of a row's table, and the row's place there."""
        ends = np.cumsum(list(map(len, self.tables)))
        at = int(np.searchsorted(ends, row))
        return at, int(row - 1 - ends[at] + len(self.tables[at]))

    def typed(self, name: str, value: str | float) -> Cell:
        """Return a value of a column with the type that a workbook would give it."""
        if isinstance(value, str):
            is_truth = value.lower() in ("true", "false")
            return Formatted(value, value.lower() == "true") if is_truth else value
        for table in self.tables:
            for j in table.facts.durations.keys() & table.matches(name):
                # A workbook keeps a duration to the millisecond.
                if 0 <= value < 1e6 and abs(value * 3.6e6 - round(value * 3.6e6)) < 1e-4:
                    shown = table.facts.durations[j] if value * 60 % 1 < 1e-9 else "[h]:mm:ss"
                    shown = shown if "[" in shown or value < 24 else "[h]:mm"
                    return Formatted(shortest(value), datetime.timedelta(hours=value), shown)
        return value

    def _typed_cell(self, row: int, name: str, j: int) -> Cell:
        at, i = self.locate(row)
        table, mark = self.tables[at], self.marks[at]
        cell, line = table.row(i)[j], table.lines[i]
        if line in table.facts.uncalculated.get(j, ()):
            return ""
        if name not in self.frame and (formatted := table.facts.formatted.get((line, j))):
            return formatted
        if re.fullmatch(r"[0-9]{16,}", cell):  # An id, which a spreadsheet would round.
            return cell
        if name in self.frame and table.find(name) == j:
            value = self.frame.at[row, name]
            if isinstance(value, str):
                is_text = (line, j) in table.facts.formatted or not plain(value, ".")
                if is_text or shortest(float(plain(value, ".") or 0)) != value:
                    return table.facts.formatted.get((line, j)) or self.typed(name, value)
                return float(value)
            return "" if np.isnan(value) else self.typed(name, float(value))
        number = float(plain(cell, mark) or "nan")
        if mark == "," and re.fullmatch(r"-?\d+,\d+", cell):
            return number
        # Only where nothing is lost: 007 and 1.10 may be names.
        return number if cell != "nan" and shortest(number) == cell else self.typed(name, cell)

    def typed_cells(self, row: int) -> list[Cell]:
        """Return a row's cell for each of `names`, with its type."""
        places = self._places[self.locate(row)[0]]
        return [
            self._typed_cell(row, name, places[k]) if k in places else ""
            for k, name in enumerate(self.names)
        ]

    def _by_table(self, rows: Iterable[int]) -> Iterator[tuple[Table, list[int]]]:
        places: dict[int, list[int]] = {}
        for at, i in map(self.locate, rows):
            places.setdefault(at, []).append(i)
        return ((self.tables[at], within) for at, within in places.items())

    def named(self, rows: Iterable[int]) -> str:
        """Name rows as spreadsheets number them, each with its file."""
        return "; ".join(
            f"row{'s' * (len(within) > 1)} {listing(table.lines[i] for i in within)} "
            f"of {table.title}"
            for table, within in self._by_table(rows)
        )

    def complaints(self, rows: Iterable[int], name: str, problem: str) -> list[str]:
        """State a `problem` of these rows' cells in a column, once for each table."""
        texts = []
        for table, within in self._by_table(rows):
            if table.matches(name):
                texts.append(table.complaint(within, table.find(name), problem))
            else:
                lines = listing(table.lines[i] for i in within)
                texts.append(f"{table.title}, row {lines}: {name!r} {problem}")
        return texts

    def _places_in(self, table: Table, wanted: Wanted) -> dict[str, int]:
        has_ids = bool(wanted.id_column and table.matches(wanted.id_column))
        places = {
            name: table.find(name)
            for name in wanted.features
            if table.matches(name) or not (has_ids or name in wanted.optional)
        }
        used = {fold(name) for name in [*wanted.features, *wanted.outcomes]}
        spare = {fold(name): name for name in table.users_names if fold(name) not in used}
        for name in wanted.outcomes:
            if table.matches(name):
                places[name] = table.find(name)
                continue
            # Its results would silently count as untried.
            close = difflib.get_close_matches(fold(name), spare, 1, 0.8)
            close += [other for other in spare if other.split(" ")[0].split("(")[0] == fold(name)]
            if close:
                raise ValueError(
                    f"there is no column {name!r}; rename {spare[close[0]]!r}, if that is it"
                )
        for name, j in places.items():
            if rows := np.flatnonzero(
                np.isin(table.lines, table.facts.uncalculated.get(j, []))
            ).tolist():
                what = "is a placeholder" if table.row(rows[0])[j] == "0" else "is not a number"
                problem = (
                    f"{what}, as the workbook's formulas were never calculated; open it in Excel "
                    "or LibreOffice, calculate, and save it"
                )
                raise ValueError(table.complaint(rows, j, problem).removeprefix(f"{table.title}, "))
            if j in table.facts.durations:
                self.notes.append(f"{name!r} of {table.title} holds times, read as hours")
        if not len(table):
            self.notes.append(f"{table.title} has no rows below its header")
        if missing := [repr(name) for name in wanted.outcomes if name not in places]:
            self.notes.append(f"{table.title} has no column {' or '.join(missing)}")
        return places

    def parse(self, wanted: Wanted, words: Mapping[str, Meaning], decimal: str | None) -> None:
        """Read the `wanted` columns. `words` are folded, and `decimal` settles every table's
        mark.
        """
        places = []
        for table in self.tables:
            with _about(table.title):
                places.append(place_of := self._places_in(table, wanted))
            features, outcomes = (
                [place_of[name] for name in names if name in place_of]
                for names in (wanted.features, wanted.outcomes)
            )
            self.notes += leave_out(table, features, outcomes, words)
        if (count := sum(map(len, self.tables))) > MOST_ROWS:
            raise ValueError(f"the tables together may have {MOST_ROWS:,} rows")

        def cells(name: str) -> Iterator[str]:
            return chain.from_iterable(
                table.cells(place_of[name]) if name in place_of else [""] * len(table)
                for table, place_of in zip(self.tables, places, strict=True)
            )

        def is_number(name: str) -> bool:
            if name in wanted.numbers or name in wanted.categories:
                return name in wanted.numbers
            pairs = zip(self.tables, places, strict=True)
            are_plain = [table.has_plain_numbers(at[name]) for table, at in pairs if name in at]
            if are_plain and all(are_plain):
                return True
            return categories.holds_numbers(unique(cells(name))) or all(
                fold(cell) in words for cell in unique(cells(name))
            )

        numeric = [*filter(is_number, wanted.features), *wanted.outcomes]
        readers = []
        for table, place_of in zip(self.tables, places, strict=True):
            marks = Marks(table, [place_of[name] for name in numeric if name in place_of], decimal)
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
        self.unused_words = sorted(set(words).difference(*(r.used_words for r in readers)))

    def _numbers(
        self, name: str, wanted: Wanted, places: list[dict[str, int]], readers: list[Columns]
    ) -> tuple[Floats, NDArray[np.int8]]:
        if any(
            place_of.get(name) in table.facts.fractions
            for table, place_of in zip(self.tables, places, strict=True)
        ):
            self.fractions.add(name)
        values, statuses = list[Floats](), list[NDArray[np.int8]]()
        for table, place_of, reader in zip(self.tables, places, readers, strict=True):
            if name not in place_of:
                column, status = np.full(len(table), np.nan), np.zeros(len(table), np.int8)
            elif name in wanted.verdicts:
                column, status = reader.read_verdicts(place_of[name], wanted.verdicts[name])
            else:
                column, status = reader.read(
                    place_of[name], wanted.outcomes.get(name), name in wanted.censored
                )
                self._settle_percentages(name, table, place_of[name], column, reader)
                for j in table.matches(name + BOUND_SUFFIX)[:1] * (name in wanted.censored):
                    reader.read_signs(j, place_of[name], column)
            for whole, own in [(self.errors, reader.errors), (self.sides, reader.sides)]:
                if place_of.get(name) in own:
                    start, count = sum(map(len, values)), sum(map(len, self.tables))
                    cells = whole.setdefault(name, np.full(count, np.nan))
                    cells[start : start + len(table)] = own[place_of[name]]
            values.append(column)
            statuses.append(status)
        if len(values) == 1:  # A large pool is spared a copy.
            return values[0], statuses[0]
        return np.concatenate([np.empty(0), *values]), np.concatenate(
            [np.empty(0, np.int8), *statuses]
        )

    def _settle_percentages(
        self, name: str, table: Table, j: int, column: Floats, reader: Columns
    ) -> None:
        if name not in self.fractions and not table.holds(j, "%"):
            return
        if name not in self.fractions:
            self.percentages.add(name)
        signed = np.array([cell.endswith("%") for cell in table.cells(j)], bool)
        if name in self.fractions:
            column[signed] /= 100
            reader.errors.get(j, np.zeros(len(table)))[signed] /= 100
            shown = np.isin(table.lines, table.facts.fractions.get(j, []))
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
        truths = [level for level in given if level.lower() in ("true", "false")]
        self.levels[name] = spelt = categories.spellings(unique([*truths, *cells, *given]))
        levels = [spelt.get(cell) for cell in cells]
        counts = Counter([*filter(None, levels), *(spelt[level] for level in given)])
        for first, second in categories.near_duplicates(counts):
            self.notes.append(f"{first!r} and {second!r} count as two categories of {name!r}")
        return pd.Categorical(levels)

    def _warn_of_gaps(
        self, wanted: Wanted, places: list[dict[str, int]], words: Collection[str]
    ) -> None:
        start, has_results = 0, (self._statuses == MEASURED).any(axis=1).to_numpy()
        for table, place_of in zip(self.tables, places, strict=True):
            for j in (place_of[name] for name in wanted.outcomes if name in place_of):
                rows: dict[str, list[int]] = {}
                for i, cell in table.filled(j):
                    if cell.casefold() in AMBIGUOUS or (cell in DASHES and has_results[start + i]):
                        rows.setdefault(cell, []).append(i)
                self.doubtful += [start + i for same in rows.values() for i in same]
                for cell in (cell for cell in rows if fold(cell) not in words):
                    problem = (
                        f'counts as not measured. If it means "not detected", pass '
                        f"{read_advice(cell, '0')}; if not, {read_advice(cell, 'untried')}"
                    )
                    self.warnings.append(table.complaint(rows[cell], j, problem))
            start += len(table)
