"""Fully measured tables. Both sets have all of them, and a seed keeps 80% of a table's rows."""

import json
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import pandas as pd

from ..problem import Entry, Problem, SetName
from ..scores import Share
from ..spaces import Floats, Pool

KEPT = 0.8
# Each table has its runs, its quick runs and the seconds of one.
TABLES = {
    "suzuki_b1": (20, 4, 0.3),
    "arylation_yield_cost": (20, 4, 0.4),
    "dye_lasers": (24, 4, 0.6),
    "polymer_dispersants": (12, 2, 0.8),
    "niti_sma_stress_free": (16, 2, 0.8),
    "niti_sma_actuation": (12, 2, 1.0),
}


@cache
def read(path: Path) -> pd.DataFrame:
    """Return a table in which "None" is a level, and not a gap."""
    return pd.read_csv(path, keep_default_na=False)


def replayed(
    features: pd.DataFrame, values: Floats, maximize: Sequence[int], sizes: Sequence[int], seed: int
) -> Problem:
    """Return a campaign on a table, whose first batch of `sizes` is random rows."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(values))[: round(KEPT * len(values))]
    space, values = Pool(features.iloc[rows].reset_index(drop=True)), values[rows]
    costs = np.where(np.isin(np.arange(values.shape[1]), maximize), -values, values)
    best = costs[:, 0] == costs.min() if costs.shape[1] == 1 else fe.is_nondominated(costs)

    def function(designs: Floats) -> Floats:
        return values[designs[:, 0].astype(int)]

    plan = space.random(sizes[0], rng), sizes[1:], Share(costs[best], costs).over_rounds
    options = {"maximize": maximize, "intervals": True, "optimum": np.argwhere(best).astype(float)}
    return Problem(space, function, *plan, values.shape[1], **options)


def pool(name: str, data: Path, seed: int) -> Problem:
    """Return 12 random rows and five rounds of six, with the objectives of `pools.json`."""
    about = json.loads((data / "pools/pools.json").read_text())[f"{name}.csv"]
    table, ways = read(data / "pools" / f"{name}.csv"), about["objectives"]
    maximize = [j for j, way in enumerate(ways.values()) if way == "max"]
    values = table[list(ways)].to_numpy(float)
    return replayed(table[about["design"]], values, maximize, [12] + [6] * 5, seed)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    return [Entry(name, partial(pool, name, data), *plan) for name, plan in TABLES.items()]
