"""A run's id on a sheet: its round, its place there, and a mark of the design that was planned.

By that mark, a run whose settings were adjusted at the bench is still matched to its candidate.
"""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

COLUMN = "run id"

_ID = re.compile(r"R([0-9]+)-[0-9]+-([0-9a-f]{8})")


def marks(designs: pd.DataFrame) -> NDArray[np.uint64]:
    """One for each row, whatever the order of the columns."""
    columns = {
        name: own.astype(object).map(str)
        if own.dtype.kind not in "fiu"
        else own.astype(np.float32) + np.float32(0)
        for name, own in designs.items()
    }
    hashes = pd.util.hash_pandas_object(pd.DataFrame(columns).sort_index(axis=1), index=False)
    return np.asarray(hashes.to_numpy() >> np.uint64(32))


def new_ids(number: int, designs: pd.DataFrame) -> list[str]:
    width = len(str(len(designs)))
    return [
        f"R{number}-{place:0{width}}-{mark:08x}"
        for place, mark in enumerate(marks(designs).tolist(), 1)
    ]


def parts(text: str) -> tuple[int, int] | None:
    """The round and the mark; None if it is no id of ours."""
    return (int(match[1]), int(match[2], 16)) if (match := _ID.fullmatch(text)) else None
