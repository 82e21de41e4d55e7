"""A table's design columns as points of the optimiser's space."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from .._arrays import Floats
from .columns import column_of, refuse
from .feature_kinds import MOST_COLUMNS, Feature

_PIECE = 1 << 15


def parsed(table: pd.DataFrame, features: Iterable[Feature], copy: bool = True) -> pd.DataFrame:
    """Return the features' columns, after checking that each is complete and of its kind."""
    columns = {}
    for feature in features:
        column = column_of(table, feature.name)
        if not feature.is_conditional:
            refuse(column, column.isna().to_numpy(), "every row needs a value")
        columns[feature.name] = feature.checked(column)
    return pd.DataFrame(columns, copy=copy)


class Features:
    """The features of a table of designs, in the order of its columns.

    Attributes:
        axes: By name, the axis of each feature that the models see: all but a pool's constants.
        levels: By name, those of each category.
    """

    def __init__(self, table: pd.DataFrame, declared: Iterable[Feature]) -> None:
        self._by_name = {feature.name: feature.over(table[feature.name]) for feature in declared}
        # A model needs an axis, even if every design is the same.
        modelled = [feature for feature in self if not feature.is_constant] or [*self][:1]
        self.axes = {feature.name: feature.axis for feature in modelled}
        self.levels = {f.name: f.levels for f in self if f.levels is not None}
        if sum(axis.n_categories or 1 for axis in self.axes.values()) > MOST_COLUMNS:
            counts = "".join(
                f"; {name!r} has {len(levels):,}" for name, levels in self.levels.items()
            )
            raise ValueError(
                f"the limit is {MOST_COLUMNS} features, counting each category as one{counts}"
            )

    def __iter__(self) -> Iterator[Feature]:
        return iter(self._by_name.values())

    def __getitem__(self, name: str) -> Feature:
        return self._by_name[name]

    def values(self, table: pd.DataFrame) -> Floats:
        """Return a table as formulas take it: numbers, and each category's number."""
        values = np.empty(table.shape, order="F")
        for numbers, (name, column) in zip(values.T, table.items(), strict=True):
            numbers[:] = self[name].values(column)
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
        columns = zip(self, values.T, strict=True)
        return pd.DataFrame({feature.name: feature.cells(column) for feature, column in columns})
