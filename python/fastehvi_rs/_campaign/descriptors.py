"""Numbers that describe a category's levels, as distances between those levels."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._spec.frames import Frame
from .._text import closest, listing
from .levels import matching_levels


class Descriptors:
    """The table of one feature. Columns that hold no number, such as names, are passed over."""

    def __init__(self, feature: str, table: Frame) -> None:
        labels, columns = table.index, list(table.columns)
        if feature in table.names:  # As `read_csv` gives it.
            labels = columns.pop(table.names.index(feature))
        elif columns and labels == tuple(range(len(labels))) and isinstance(columns[0][0], str):
            labels = columns.pop(0)
        numbers = [pd.to_numeric(pd.Series(c, dtype=object), errors="coerce") for c in columns]
        values = np.array(numbers, float).reshape(len(columns), len(labels)).T
        self._values = np.where(np.isfinite(values), values, np.nan)
        if np.isnan(self._values).all():
            raise ValueError(f"the descriptors of {feature!r} have no column of numbers")
        self._labels, self._about = labels, f"the descriptors of {feature!r}"
        self._distances: dict[tuple[Hashable, ...], Floats] = {}

    def lacking(self, levels: Sequence[Hashable]) -> list[Hashable]:
        """Return the levels that have no row."""
        places = matching_levels(levels, self._labels, self._about)
        return [level for level in levels if level not in places]

    def _rows(self, levels: Sequence[Hashable]) -> Floats:
        texts = np.array([str(label).strip() for label in self._labels], object)
        if lacking := self.lacking(levels):
            near = closest(str(lacking[0]), texts, 0.8)
            hint = f"; is {near!r} meant?" * bool(near)
            raise ValueError(f"{self._about} have no row for {listing(map(repr, lacking))}{hint}")
        places = matching_levels(levels, self._labels, self._about)
        for level, place in places.items():
            rows = self._values[texts == texts[place]]
            if not all(np.array_equal(row, rows[0], equal_nan=True) for row in rows):
                raise ValueError(f"{self._about} have {len(rows)} different rows for {level!r}")
        return np.asarray(self._values[[places[level] for level in levels]])

    def distances(self, levels: Sequence[Hashable]) -> Floats:
        """Return the squared distances of the standardised descriptors, scaled to a mean of 1.

        A gap counts as its column's mean. Where no descriptor varies, all levels are as far apart.
        """
        if (key := tuple(levels)) not in self._distances:
            table = pd.DataFrame(self._rows(levels))
            table /= table.abs().max()  # So that no square overflows.
            table = table.loc[:, table.max() - table.min() > 1e-12]
            standard = ((table - table.mean()) / table.std()).fillna(0).to_numpy(float)
            sizes = np.square(standard).sum(axis=1)
            squares = np.maximum(sizes[:, None] - 2 * standard @ standard.T + sizes, 0)
            apart = 1 - np.eye(len(key))
            squares = apart * (squares + squares.T)
            self._distances[key] = squares / squares[apart > 0].mean() if squares.any() else apart
        return self._distances[key]
