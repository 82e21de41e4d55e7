"""One table's number columns, with the words in them."""

import re
import shlex
import sys
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._text import fold, plain, side_of, with_error, with_side
from .._verdicts import TRUTHS, verdict_value
from .numbers import Marks
from .table import Table
from .words import GAPS, INFINITIES, MEANINGS, WORDS, Meaning, restored

# A cell's status is its place in MEANINGS, or this.
MEASURED = -1


def read_advice(word: str, value: str = "VALUE") -> str:
    quoted = shlex.quote(text := f"{word[:60]}={value}")
    if sys.platform == "win32" and quoted != text:  # Its cmd.exe knows no single quotes.
        quoted = f'"{text}"'
    return f"--read{'=' if word.startswith('-') else ' '}{quoted}"


def _way_to_write(cell: str, takes_bounds: bool) -> str:
    """Return advice on a cell that looks like a bound, or like a percentage with its error."""
    value, error = with_error(cell)
    if error.endswith("%") and "%" not in value:
        return f"; if both are percentages, write {value}% ± {error}"
    end = re.fullmatch(r"(?:=>|over |above |(?=.*\+))([\d.,]+)\+?", cell)
    return f"; if it is off the scale, write >{end[1]}" if end and takes_bounds else ""


class Columns:
    """Reads the number columns of a table. It collects all `problems`, so one run lists them."""

    def __init__(self, table: Table, marks: Marks, words: Mapping[str, Meaning]) -> None:
        self._table, self._marks, self._words = table, marks, words
        self.problems: list[str] = []
        self.used_words: set[str] = set()
        # By column, the deviations of cells such as `83 ± 4`; NaN for the other cells.
        self.errors: dict[int, Floats] = {}
        # By column, 1 for cells such as `>1000`, −1 for `<5`, and NaN for the others.
        self.sides: dict[int, Floats] = {}

    def _meaning(
        self, cell: str, mark: str, infinities: Collection[float] | None
    ) -> Meaning | None:
        number = plain(cell, mark)
        if number is not None and (infinities is None or not self._words):
            return float(number)
        if (word := fold(restored(cell))) in self._words:
            self.used_words.add(word)
            return self._words[word]
        if number is not None:
            return float(number)
        if infinities is None:
            return "untried" if word in GAPS else None
        infinity = INFINITIES.get(word.replace("−", "-"))
        return infinity if infinity in infinities else WORDS.get(word)

    def _with_error(self, cell: str, mark: str) -> tuple[float, float] | None:
        """Read a cell such as `83 ± 4`. In `83 ± 4%` the error may be relative, so it is not
        one.
        """
        value, error = with_error(cell)
        numbers = [float(text) for part in (value, error) if (text := plain(part, mark))]
        is_sound = len(numbers) == 2 and numbers[1] >= 0 and ("%" in value) == ("%" in error)
        return (numbers[0], numbers[1]) if is_sound and max(map(abs, numbers)) <= 1e300 else None

    def read_verdicts(self, j: int, word: str) -> tuple[Floats, NDArray[np.int8]]:
        """Return the values and statuses of an outcome that a constraint compares with `word`."""
        codes, distinct = pd.factorize(np.array(self._table.column(j), object))
        values, statuses = np.full(len(distinct), np.nan), np.full(len(distinct), MEASURED, np.int8)
        for k, cell in enumerate(distinct):
            meaning = self._words.get(fold(cell), verdict_value(cell, word))
            self.used_words.add(fold(cell))
            is_word = fold(cell) in WORDS and fold(cell) not in [*self._words, fold(word)]
            if is_word and (meaning is None or fold(word) not in TRUTHS):
                meaning = WORDS[fold(cell)]
            if isinstance(meaning, str):
                statuses[k] = MEANINGS.index(meaning)
            elif meaning in (0, 1):
                values[k] = meaning
            else:
                problem = f"is neither yes nor no; say which with {read_advice(cell, '1')}, or 0"
                self.problems.append(self._table.complaint(np.flatnonzero(codes == k), j, problem))
        return values[codes], statuses[codes]

    def read_signs(self, j: int, outcome: int, values: Floats) -> None:
        """Take the signs in a column of their own for the `sides` of an outcome's `values`."""
        for i, cell in self._table.filled(j):
            if (side := side_of(cell)) and not np.isnan(values[i]):
                self.sides.setdefault(outcome, np.full(len(values), np.nan))[i] = side

    def read(
        self, j: int, infinities: Collection[float] | None, takes_bounds: bool = False
    ) -> tuple[Floats, NDArray[np.int8]]:
        """Return a column's values and statuses. `infinities` are those allowed; None for a
        feature.
        """
        table, name = self._table, self._table.names[j]
        try:
            mark = self._marks.of(j)
        except ValueError as error:
            self.problems.append(str(error))
            return np.zeros(len(table)), np.full(len(table), MEASURED, np.int8)
        renames_numbers = any(plain(word, ".") for word in self._words)
        values = table.plain_numbers(j) if mark == "." and not renames_numbers else None
        if values is not None and not ((values > 1e300) | (values < -1e300)).any():
            return values, ~np.isnan(values) * np.int8(MEASURED)

        codes, distinct = pd.factorize(np.array(table.column(j), object))
        values, statuses = np.full(len(distinct), np.nan), np.full(len(distinct), MEASURED, np.int8)
        errors, sides = np.full((2, len(distinct)), np.nan)
        for k, cell in enumerate(distinct):
            meaning, problem = self._meaning(cell, mark, infinities), ""
            if (
                meaning is None
                and infinities is not None
                and (pair := self._with_error(cell, mark))
            ):
                meaning, errors[k] = pair
            if meaning is None and takes_bounds and (bound := plain(with_side(cell)[0], mark)):
                meaning, sides[k] = float(bound), with_side(cell)[1]
            if isinstance(meaning, float):
                values[k] = meaning
                problem = "is too large" * bool(
                    abs(meaning) > 1e300 and plain(with_side(cell)[0], mark)
                )
            elif meaning == "untried" or (meaning is not None and infinities is not None):
                statuses[k] = MEANINGS.index(meaning)
            elif infinities is not None:
                problem = (
                    f"is not a number; say what it stands for with {read_advice(cell)}, "
                    "where VALUE is a number, untried, running or failed"
                ) + _way_to_write(cell, takes_bounds)
            else:
                problem = (
                    f"is not a number; correct it, or pass --categorical {name!r} if the column "
                    f"holds categories, or {read_advice(cell, 'NUMBER')}"
                )
            if problem:
                many = len(self.problems) > 1000  # Finding each one's cells would take long.
                self.problems.append(
                    "" if many else self._table.complaint(np.flatnonzero(codes == k), j, problem)
                )
        if not np.isnan(errors).all():
            self.errors[j] = errors[codes]
        if not np.isnan(sides).all():
            self.sides[j] = sides[codes]
        return values[codes], statuses[codes]
