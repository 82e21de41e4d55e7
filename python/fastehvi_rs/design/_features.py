"""A pool's design columns as points of the unit cube."""

import math
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from ._names import unknown

Rows: TypeAlias = NDArray[np.intp]

MOST_ROWS = 2_000_000
MOST_COLUMNS = 500


class Features:
    """Numbers are scaled to [0, 1], categories get a column each, and constants are dropped."""

    def __init__(self, pool: pd.DataFrame, names: list[str], categorical: list[str]) -> None:
        if not 0 < len(pool) <= MOST_ROWS:
            raise ValueError(f"the pool must have 1 to {MOST_ROWS:,} rows, got {len(pool):,}")
        if not names:
            raise ValueError("give at least one feature")
        for name in categorical:
            if name not in names:
                raise ValueError(f"{name!r} is listed as categorical, but not as a feature")
        self.numbers: dict[str, Floats] = {}
        self.categories: dict[str, tuple[Rows, int]] = {}
        self.constant: list[str] = []
        for name in dict.fromkeys(names):
            if name not in pool.columns:
                raise unknown(name, pool.columns)
            self._add(name, pool[name], name in categorical)
        self.width = len(self.numbers) + sum(count for _, count in self.categories.values())
        if self.width > MOST_COLUMNS:
            counts = "".join(f"; {name!r} has {n:,}" for name, (_, n) in self.categories.items())
            raise ValueError(
                f"the limit is {MOST_COLUMNS} features, counting each category as one{counts}"
            )

    def _add(self, name: str, column: pd.Series, categorical: bool) -> None:
        def refuse(bad: NDArray[np.bool_], advice: str) -> None:
            if bad.any():
                label, cell = column.index[bad][0], column[bad].iloc[0]
                raise ValueError(f"feature {name!r} of row {label} is {cell!r}; {advice}")

        if column.ndim != 1:
            raise ValueError(f"the pool has more than one column {name!r}")
        refuse(column.isna().to_numpy(), "every row needs a value")
        if not categorical and not isinstance(column.dtype, pd.CategoricalDtype):
            values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
            if not np.isnan(values).all():
                refuse(~np.isfinite(values), "make it a finite number, or the feature categorical")
                halves = values / 2  # Whose range cannot overflow.
                if np.ptp(halves) > 0:
                    self.numbers[name] = (halves - halves.min()) / np.ptp(halves)
                else:
                    self.constant.append(name)
                return
        codes, levels = pd.factorize(column)
        if len(levels) > 1:
            self.categories[name] = (codes, len(levels))
        else:
            self.constant.append(name)

    def of(self, rows: Rows) -> Floats:
        """Two different categories lie as far apart as the two ends of a number's range."""
        columns = [np.empty((len(rows), 0))] + [unit[rows, None] for unit in self.numbers.values()]
        for codes, count in self.categories.values():
            columns.append((codes[rows, None] == np.arange(count)) * math.sqrt(0.5))
        return np.hstack(columns)

    def designs(self, size: int) -> Rows:
        """For each row a number that only the rows of the same design share."""
        designs = np.zeros(size, np.intp)
        for column in [*self.numbers.values(), *(codes for codes, _ in self.categories.values())]:
            designs = pd.factorize(designs * size + pd.factorize(column)[0])[0]
        return designs
