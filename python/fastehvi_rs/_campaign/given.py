"""Conditions that affect the outcomes, and that the user does not choose."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from .._arrays import Flags
from .descriptors import level_key


def as_listed(value: Hashable, column: pd.Series) -> Hashable:
    """Return a given value as a column spells it, if the column has it."""
    return next((x for x in column.dropna().unique() if level_key(x) == level_key(value)), value)


def has_value(column: pd.Series, value: Hashable) -> Flags:
    return np.asarray((column.astype(object) == as_listed(value, column)).to_numpy(bool))


def at_given(
    table: pd.DataFrame, given: Mapping[str, Hashable], candidates: Flags | None = None
) -> pd.DataFrame:
    """Return a table whose `candidates`, by default all rows, have the given values where blank.

    If that leaves none with a given value, they were listed for another day, and all get it.
    """
    rows = np.ones(len(table), bool) if candidates is None else candidates
    for name, value in given.items():
        column = table[name] if name in table else pd.Series(np.nan, table.index)
        blank = rows & column.isna().to_numpy()
        changed = blank if blank.any() or has_value(column, value)[rows].any() else rows
        if changed.any():
            filled = column.astype(object).mask(changed, as_listed(value, column))
            is_category = isinstance(column.dtype, pd.CategoricalDtype)
            table = table.copy(deep=False)
            table[name] = filled.astype("category") if is_category else filled.infer_objects()
    return table
