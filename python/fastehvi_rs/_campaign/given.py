"""Conditions that affect the outcomes, and that the user does not choose."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._spec.values import as_number
from .levels import matching_levels


def as_listed(value: Hashable, column: pd.Series) -> Hashable:
    """Return a given value as a column spells it, if the column has it."""
    if column.dtype.kind == "f" and (number := as_number(value)) is not None:
        return number  # That spares a long column of measurements the search.
    levels: list[Hashable] = column.dropna().unique().tolist()
    places = matching_levels([value], levels, f"the given {column.name!r}")
    return levels[places[value]] if places else value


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
        column = table[name] if name in table else pd.Series(np.nan, table.index, name=name)
        blank = rows & column.isna().to_numpy()
        changed = blank if blank.any() or has_value(column, value)[rows].any() else rows
        if changed.any():
            filled = column.astype(object).mask(changed, as_listed(value, column))
            is_category = isinstance(column.dtype, pd.CategoricalDtype)
            table = table.copy(deep=False)
            table[name] = filled.astype("category") if is_category else filled.infer_objects()
    return table
