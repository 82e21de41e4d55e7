"""Features that were added after some rows had been written."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._spec import CampaignSpec, Levels
from .._spec.values import as_number
from .levels import matching_levels
from .notices import Assumed, Notices


def _typed(spec: CampaignSpec, name: str, column: pd.Series) -> Hashable:
    """Return an assumed value as its column, or its list of levels, spells it."""
    value, listed = spec.assume[name], spec.vary.get(name)
    levels = [*(listed.values if isinstance(listed, Levels) else ()), *column.dropna().unique()]
    if places := matching_levels([value], list(dict.fromkeys(levels)), f"the assumed {name!r}"):
        value = list(dict.fromkeys(levels))[places[value]]
    is_category = name in spec.categorical or isinstance(column.dtype, pd.CategoricalDtype)
    return value if is_category or (number := as_number(value)) is None else number


def with_assumed(table: pd.DataFrame, spec: CampaignSpec, notices: Notices) -> pd.DataFrame:
    """Return a table whose gaps in those features have their assumed values, and say so.

    A table that lacks other features too is matched by its labels, and comes back as it is.
    """
    needed = set(spec.feature_names) - {*spec.assume, *spec.given, *spec.only_if}
    for name in spec.assume if needed <= set(table) else ():
        column = table[name] if name in table else pd.Series(np.nan, table.index)
        if count := int(column.isna().sum()):
            value, table = _typed(spec, name, column), table.copy(deep=False)
            filled = column.astype(object).mask(column.isna(), value)
            is_category = isinstance(column.dtype, pd.CategoricalDtype)
            table[name] = filled.astype("category") if is_category else filled.infer_objects()
            notices.post(Assumed(name, value, count))
    return table
