"""A table's design columns as points of the optimiser's space."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._optimiser import Axis, Choice, Linear, Number, Space
from .._tables import unknown

Rows: TypeAlias = NDArray[np.intp]
Ranges: TypeAlias = Mapping[str, Number | list[Hashable]]

MOST_COLUMNS = 500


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


class Features:
    """Numbers are scaled by `ranges`, or else by their range in `table`, without the constants."""

    def __init__(
        self,
        table: pd.DataFrame,
        categorical: Sequence[str],
        ranges: Ranges,
        constraints: Sequence[Linear],
    ) -> None:
        self.axes: dict[str, Axis] = {}
        self.levels: dict[str, pd.Index] = {}
        for name, column in table.items():
            given = ranges.get(name)
            if name in categorical:
                allowed = given if isinstance(given, list) else []
                levels = list(dict.fromkeys([*allowed, *column.unique()]))
                self.levels[name], count = pd.Index(levels, dtype=object), len(allowed or levels)
                if ranges or count > 1:
                    self.axes[name] = Choice(count, len(levels) - count)
            elif isinstance(given, Number):
                extent = np.ptp(np.append(floats(column), given.low))
                self.axes[name] = replace(given, unit=extent or 1.0)
            elif (values := floats(column)).min() < values.max():
                self.axes[name] = Number(values.min(), values.max())
        self.space = Space(list(self.axes.values()), constraints if ranges else ())
        if len(self.space.groups) > MOST_COLUMNS:
            counts = "".join(f"; {name!r} has {len(own):,}" for name, own in self.levels.items())
            raise ValueError(
                f"the limit is {MOST_COLUMNS} features, counting each category as one{counts}"
            )

    def points(self, table: pd.DataFrame) -> Floats:
        points = np.empty((len(table), len(self.axes)))
        for coordinates, (name, axis) in zip(points.T, self.axes.items(), strict=True):
            column = table[name]
            if isinstance(axis, Choice):
                codes, levels = pd.factorize(column)
                coordinates[:] = self.levels[name].get_indexer(levels.astype(object))[codes]
                refuse(column, coordinates < 0, "no design so far has this category")
            else:
                values = floats(column)
                if axis.log:  # None of an additive, say: a decade below the range.
                    values = np.where(values > 0, values, axis.low / 10)
                coordinates[:] = axis.encode(values)
        return points

    def table(self, points: Floats) -> pd.DataFrame:
        """Of points that the ranges allow."""
        columns = zip(self.axes, self.space.values(points).T, strict=True)
        return pd.DataFrame(
            {
                name: self.levels[name][values.astype(int)].tolist()
                if name in self.levels
                else values
                for name, values in columns
            }
        )


def design_numbers(points: Floats) -> Rows:
    """For each row a number that only the rows of the same design share."""
    designs = np.zeros(len(points), np.intp)
    for column in points.T:
        designs = pd.factorize(designs * len(points) + pd.factorize(column.round(12) + 0.0)[0])[0]
    return designs
