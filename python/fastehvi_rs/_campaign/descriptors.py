"""Numbers that describe a category's levels, as distances between those levels."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._spec.frames import Frame
from .._spec.values import as_number
from .._text import closest, fold, listing


def level_key(level: Hashable) -> Hashable:
    """Return what two spellings of a level share: 1, 1.0 and "1" are one."""
    if (number := as_number(level)) is not None:
        return number
    return fold(text) if fold(text := str(level).strip()) in ("true", "false") else text


class Descriptors:
    """The table of one feature. Columns that hold no number, such as names, are passed over."""

    def __init__(self, feature: str, table: Frame) -> None:
        self._feature, labels, columns = feature, table.index, list(table.columns)
        if feature in table.names:  # As `read_csv` gives it.
            labels = columns.pop(table.names.index(feature))
        elif columns and labels == tuple(range(len(labels))) and isinstance(columns[0][0], str):
            labels = columns.pop(0)
        numbers = [pd.to_numeric(pd.Series(c, dtype=object), errors="coerce") for c in columns]
        values = np.array(numbers, float).reshape(len(columns), len(labels)).T
        self._values = np.where(np.isfinite(values), values, np.nan)
        if np.isnan(self._values).all():
            raise ValueError(f"the descriptors of {feature!r} have no column of numbers")
        self._keys = [level_key(label) for label in labels]
        self._distances: dict[tuple[Hashable, ...], Floats] = {}

    def lacking(self, levels: Sequence[Hashable]) -> list[Hashable]:
        """Return the levels that have no row."""
        keys = set(self._keys)
        return [level for level in levels if level_key(level) not in keys]

    def _rows(self, levels: Sequence[Hashable]) -> Floats:
        about = f"the descriptors of {self._feature!r}"
        if lacking := self.lacking(levels):
            near = closest(str(lacking[0]), [str(key) for key in self._keys], 0.8)
            hint = f"; is {near!r} meant?" * bool(near)
            raise ValueError(f"{about} have no row for {listing(map(repr, lacking))}{hint}")
        counts = Counter(self._keys)
        for key, level in ((level_key(level), level) for level in levels):
            if counts[key] > 1:
                rows = self._values[[other == key for other in self._keys]]
                if not all(np.array_equal(row, rows[0], equal_nan=True) for row in rows):
                    raise ValueError(f"{about} have {counts[key]} different rows for {level!r}")
        places = {key: i for i, key in enumerate(self._keys)}
        return np.asarray(self._values[[places[level_key(level)] for level in levels]])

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
