"""A table's design columns as points of the optimiser's space."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._optimiser import Axis, Choice, Number
from .._spec import Levels, Range
from .._spec.values import as_number
from .._text import unknown_column
from .descriptors import Descriptors

Ranges: TypeAlias = Mapping[str, Number | list[Hashable]]

MOST_COLUMNS = 500
_PIECE = 1 << 15


def allowed_values(name: str, given: Range | Levels, categorical: bool) -> Number | list[Hashable]:
    """Return the axis of a number, or the levels of a category."""
    if isinstance(given, Range):
        if categorical:
            raise ValueError(f"{name!r} is categorical, so it needs levels, not a range")
        is_log = given.log and given.low < given.high
        return Number(given.low, given.high, given.step, is_log, rounded=True)
    numbers = [value for value in map(as_number, given.values) if value is not None]
    if categorical and given.log:
        raise ValueError(f"the levels of {name!r} must be numbers, from 0 up, to have a log scale")
    if categorical or len(numbers) < len(given.values):
        return list(given.values)
    values = sorted(set(numbers))
    axis = Number(values[0], values[-1], levels=tuple(values))
    scaled = axis.on_log_scale if given.log and len(values) > 1 else axis.on_best_scale
    return scaled(np.array(values))


def column_of(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table.columns:
        raise unknown_column(name, table.columns)
    if table[name].ndim != 1:
        raise ValueError(f"there is more than one column {name!r}")
    return table[name]


def refuse(column: pd.Series, bad: Flags, advice: str) -> None:
    """Raise a ValueError that names the first `bad` cell, if there is one."""
    if bad.any():
        label, cell = column.index[bad][0], column[bad].tolist()[0]
        raise ValueError(f"{column.name!r} of row {label} is {cell!r}; {advice}")


def floats(column: pd.Series) -> Floats:
    """Return a column as numbers, with NaN for what is no number. It may share their memory."""
    if column.dtype == np.float64:
        return np.asarray(column)
    column = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    return np.asarray(pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan))


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or bool(np.isnan(floats(column)).all())


def parsed(
    table: pd.DataFrame, names: Sequence[str], categorical: Sequence[str], copy: bool = True
) -> pd.DataFrame:
    """Return the features' columns, after checking that each is complete and of its kind."""
    columns = {}
    for name in names:
        columns[name] = column = column_of(table, name)
        refuse(column, column.isna().to_numpy(), "every row needs a value")
        if name not in categorical:
            values = floats(column)
            refuse(
                column, ~np.isfinite(values), "make it a finite number, or the feature categorical"
            )
    return pd.DataFrame(columns, copy=copy)


def levels_of(column: pd.Series, allowed: Number | list[Hashable] | None) -> list[Hashable]:
    """Return the levels in the order of their numbers: those allowed, then any others seen."""
    return list(dict.fromkeys([*(allowed if isinstance(allowed, list) else []), *column.unique()]))


class Features:
    """The axis of each feature, and the levels of those that are categories.

    Numbers are scaled by `ranges`, or else by their range in `table`. A pool's constant columns get
    no axis, unless they are among its `ranges`, as its given conditions are.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        categorical: Sequence[str],
        ranges: Ranges,
        descriptors: Mapping[str, Descriptors] | None = None,
    ) -> None:
        self.axes: dict[str, Axis] = {}
        self.levels: dict[str, pd.Index] = {}
        for name, column in table.items():
            given = ranges.get(name)
            if name in categorical:
                self.levels[name] = pd.Index(levels := levels_of(column, given), dtype=object)
                count = len(given if isinstance(given, list) else levels)
                described = (descriptors or {}).get(name) if len(levels) <= MOST_COLUMNS else None
                distances = None if described is None else described.distances(levels)
                if given is not None or count > 1:
                    self.axes[name] = Choice(count, len(levels) - count, distances)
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
            counts = "".join(
                f"; {name!r} has {len(levels):,}" for name, levels in self.levels.items()
            )
            raise ValueError(
                f"the limit is {MOST_COLUMNS} features, counting each category as one{counts}"
            )

    def values(self, table: pd.DataFrame) -> Floats:
        """Return a table as formulas take it: numbers, and each category's number."""
        values = np.empty(table.shape, order="F")
        for numbers, (name, column) in zip(values.T, table.items(), strict=True):
            if name in self.levels:
                codes, levels = pd.factorize(column)
                numbers[:] = self.levels[name].get_indexer(levels.astype(object))[codes]
                refuse(
                    column,
                    (numbers < 0) & (name in self.axes),
                    "no design so far has this category",
                )
            else:
                numbers[:] = floats(column)
        return values

    def points(self, table: pd.DataFrame) -> Floats:
        table, points = table[list(self.axes)], np.empty((len(table), len(self.axes)))
        for start in range(0, len(table), _PIECE):  # A piece stays in the cache while it is turned.
            values = self.values(table[start : start + _PIECE])
            for column, axis in zip(values.T, self.axes.values(), strict=True):
                column[:] = axis.encode(column)
            points[start : start + _PIECE] = values
        return points

    def table(self, values: Floats) -> pd.DataFrame:
        """Return the table of `values`. Every feature must have an axis."""
        columns = zip(self.axes, values.T, strict=True)
        return pd.DataFrame(
            {
                name: self.levels[name][column.astype(int)].tolist()
                if name in self.levels
                else column
                for name, column in columns
            }
        )
