"""Rows of a sheet that ask for further tests of an earlier sample."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._arrays import Flags
from . import run_ids, sheets
from .reading import Reading


@dataclass(frozen=True)
class Orders:
    """What the sheets have asked to be measured. Each field has an entry for each row.

    Attributes:
        tests: The names in its column `measure`.
        is_follow_up: Whether an earlier table has a result of its design.
        is_awaited: Whether its design still lacks one of those tests, and has not failed.
    """

    tests: pd.Series
    is_follow_up: Flags
    is_awaited: Flags

    @classmethod
    def of(cls, frame: pd.DataFrame, reading: Reading, tried: Flags, failed: Flags) -> Self:
        names = reading.outcomes if reading.separate_tests else []
        is_follow_up, is_awaited = np.zeros((2, len(frame)), bool)
        if not names:
            return cls(pd.Series([()] * len(frame), frame.index), is_follow_up, is_awaited)
        tests, owners = sheets.ordered_tests(reading.tables, names), reading.tables.owners
        is_ordered = tests.map(bool).to_numpy(bool) & frame[reading.features].notna().any(axis=1)
        rows = np.flatnonzero(is_ordered | tried)
        designs = run_ids.design_hashes(frame.iloc[rows][reading.features])
        for row, design in zip(rows, designs, strict=True):
            if own := tests.iloc[row]:
                same = rows[(designs == design) & tried[rows]]
                is_follow_up[row] = (owners[same] < owners[row]).any()
                is_in = frame.iloc[same][list(own)].notna().any().all()
                is_awaited[row] = not (is_in or failed[same].any())
        return cls(tests, is_follow_up, is_awaited)
