"""A run's id on a sheet: its round, its place there, and a hash of the design that was planned.

By that hash, a run whose settings were adjusted at the bench is still matched to its candidate.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

COLUMN = "run id"
PATTERN = re.compile(r"R([0-9]{1,9})-[0-9]{1,9}-([0-9a-f]{8})")


class RunId(NamedTuple):
    round: int
    design_hash: int


def design_hashes(designs: pd.DataFrame) -> NDArray[np.uint64]:
    """Return a hash for each row, whatever the order of the columns."""
    columns = {
        name: column.astype(object).where(column.notna(), "nan").map(str)
        if column.dtype.kind not in "fiu"
        else column.astype(np.float32) + np.float32(0)
        for name, column in designs.items()
    }
    hashes = pd.util.hash_pandas_object(pd.DataFrame(columns).sort_index(axis=1), index=False)
    return np.asarray(hashes.to_numpy() >> np.uint64(32))


def new_ids(round_number: int, designs: pd.DataFrame) -> list[str]:
    width = len(str(len(designs)))
    return [
        f"R{round_number}-{place:0{width}}-{value:08x}"
        for place, value in enumerate(design_hashes(designs).tolist(), 1)
    ]


def parse(text: str) -> RunId | None:
    """Return the parts of an id; None if it is no id of ours."""
    return RunId(int(match[1]), int(match[2], 16)) if (match := PATTERN.fullmatch(text)) else None
