"""A table's design columns as points of the optimiser's space."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._optimiser import Axis, Choice, Number
from .._tables import some, unknown

Rows: TypeAlias = NDArray[np.intp]
Ranges: TypeAlias = Mapping[str, Number | list[Hashable]]

MOST_COLUMNS = 500


class AboutRows(UserWarning):
    """Its arguments are the text before some rows, their labels, and the text after them."""

    @property
    def labels(self) -> list[Any]:
        return list(self.args[1])

    def with_rows(self, rows: str) -> str:
        return f"{self.args[0]}{rows}{self.args[2]}"

    def __str__(self) -> str:
        return self.with_rows(f"row {some(self.labels)}")


def column_of(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table.columns:
        raise unknown(name, table.columns)
    if table[name].ndim != 1:
        raise ValueError(f"there is more than one column {name!r}")
    return table[name]


def refuse(column: pd.Series, bad: NDArray[np.bool_], advice: str) -> None:
    if bad.any():
        label, cell = column.index[bad][0], column[bad].tolist()[0]
        raise ValueError(f"{column.name!r} of row {label} is {cell!r}; {advice}")


def floats(column: pd.Series) -> Floats:
    """NaN for what is no number."""
    column = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    return np.asarray(pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan))


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or bool(np.isnan(floats(column)).all())


def parsed(table: pd.DataFrame, names: Sequence[str], categorical: Sequence[str]) -> pd.DataFrame:
    """The features, each complete and of its kind. Columns that are so already are left as such."""
    columns = {}
    for name in names:
        columns[name] = column = column_of(table, name)
        refuse(column, column.isna().to_numpy(), "every row needs a value")
        if name not in categorical:
            values = floats(column)
            refuse(
                column, ~np.isfinite(values), "make it a finite number, or the feature categorical"
            )
    return pd.DataFrame(columns)


def levels_of(column: pd.Series, allowed: Number | list[Hashable] | None) -> list[Hashable]:
    """In the order of their numbers: those that may be chosen, then any others that were seen."""
    return list(dict.fromkeys([*(allowed if isinstance(allowed, list) else []), *column.unique()]))


class Features:
    """Numbers are scaled by `ranges`, or else by their range in `table`, without the constants."""

    def __init__(self, table: pd.DataFrame, categorical: Sequence[str], ranges: Ranges) -> None:
        self.axes: dict[str, Axis] = {}
        self.levels: dict[str, pd.Index] = {}
        for name, column in table.items():
            given = ranges.get(name)
            if name in categorical:
                self.levels[name] = pd.Index(levels := levels_of(column, given), dtype=object)
                count = len(given if isinstance(given, list) else levels)
                if ranges or count > 1:
                    self.axes[name] = Choice(count, len(levels) - count)
            elif isinstance(given, Number):
                extent = np.ptp(np.append(floats(column), given.low))
                self.axes[name] = replace(given, unit=extent or 1.0)
            elif len(values := np.unique(floats(column))) > 1:
                self.axes[name] = Number(values[0], values[-1]).on_best_scale(values)
        # A model needs an axis, even if every design is the same.
        self.axes = self.axes or {
            name: Choice(1) if name in self.levels else Number(0, 1) for name in table.columns[:1]
        }
        widths = (len(self.levels[name]) if name in self.levels else 1 for name in self.axes)
        if sum(widths) > MOST_COLUMNS:
            counts = "".join(f"; {name!r} has {len(own):,}" for name, own in self.levels.items())
            raise ValueError(
                f"the limit is {MOST_COLUMNS} features, counting each category as one{counts}"
            )

    def values(self, table: pd.DataFrame) -> Floats:
        """As formulas take them: a column for each of `table`'s, with each category's number."""
        values = np.empty(table.shape, order="F")
        for own, (name, column) in zip(values.T, table.items(), strict=True):
            if name in self.levels:
                codes, levels = pd.factorize(column)
                own[:] = self.levels[name].get_indexer(levels.astype(object))[codes]
                refuse(
                    column, (own < 0) & (name in self.axes), "no design so far has this category"
                )
            else:
                own[:] = floats(column)
        return values

    def points(self, table: pd.DataFrame) -> Floats:
        points = self.values(table[list(self.axes)])
        for own, axis in zip(points.T, self.axes.values(), strict=True):
            if isinstance(axis, Number):
                own[:] = axis.encode(own)
        return np.ascontiguousarray(points)

    def table(self, values: Floats) -> pd.DataFrame:
        """The inverse of `values`, where every feature has an axis."""
        columns = zip(self.axes, values.T, strict=True)
        return pd.DataFrame(
            {
                name: self.levels[name][own.astype(int)].tolist() if name in self.levels else own
                for name, own in columns
            }
        )


def design_numbers(points: Floats) -> Rows:
    """For each row a number that only the rows of the same design share."""
    designs = np.zeros(len(points), np.intp)
    for column in points.T:
        designs = pd.factorize(designs * len(points) + pd.factorize(column.round(12) + 0.0)[0])[0]
        if designs.max(initial=0) == len(points) - 1:  # All differ already.
            break
    return designs
