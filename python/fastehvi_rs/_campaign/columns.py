"""Reading the columns of a DataFrame, with errors that name the cell."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Flags, Floats
from .._text import unknown_column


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


def _as_typed(singles: NDArray[np.float32]) -> Floats:
    """Return the decimals that single-precision numbers stand for: 0.6, and not 0.60000002."""
    values = singles.astype(float)
    with np.errstate(all="ignore"):
        factors = 10 ** (5 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * factors) / factors
    return np.where(rounded.astype(np.float32) == singles, rounded, values)


def floats(column: pd.Series) -> Floats:
    """Return a column as numbers, with NaN for what is no number. It may share their memory."""
    if column.dtype == np.float64:
        return np.asarray(column)
    if column.dtype == np.float32:
        return _as_typed(np.asarray(column))
    column = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    return np.asarray(pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan))


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or bool(np.isnan(floats(column)).all())


def cell_text(cell: object) -> str:
    """Write a cell with all its digits. A blank one is an empty text."""
    if pd.isna(cell):
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
