"""The public face of a replay."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from .._arrays import count
from .._campaign import Notices, Replay, race
from .._optimiser import Surrogate
from .._spec import CampaignSpec
from ._campaign import Bounds, Campaign, Constraints, Definitions, Mixture, Names, RunCost, Targets

# The arguments of `replay` that are no options of a campaign.
_OWN = ("table", "runs", "initial", "steps", "batch", "progress")


def replay(
    table: pd.DataFrame,
    features: Names,
    *,
    runs: int = 10,
    initial: int = 20,
    steps: int = 100,
    batch: int = 1,
    progress: bool = False,
    vary: None = None,
    mixture: Mixture | None = None,
    only_if: Mapping[str, str] | None = None,
    assume: Mapping[str, Hashable] | None = None,
    given: Mapping[str, Hashable] | None = None,
    descriptors: Mapping[str, pd.DataFrame] | None = None,
    earlier: pd.DataFrame | Campaign | Sequence[pd.DataFrame | Campaign] = (),
    minimize: Names = (),
    maximize: Names = (),
    target: Targets | None = None,
    importance: Mapping[str, float] | None = None,
    desirability: Mapping[str, Any] | None = None,
    limits: Bounds | None = None,
    noise: Mapping[str, float | str] | None = None,
    constraints: Constraints | None = None,
    forbid: Names = (),
    formula: Definitions = (),
    shared: Names | Mapping[str, int | str] = (),
    plate: int | None = None,
    known: Names = (),
    ref: Mapping[str, float] | None = None,
    proxy: Mapping[str, Names] | None = None,
    fidelity: Mapping[str, Hashable] | None = None,
    run_cost: RunCost | None = None,
    block: str | None = None,
    tolerance: Mapping[str, float | str] | None = None,
    categorical: Names = (),
    surrogate: Surrogate | None = None,
    exact: bool = False,
    seed: int = 0,
) -> Replay:
    """Race campaigns against random sampling on a fully measured table.

    A row is revealed only when it is asked for. The reference point, by default the table's worst
    values plus a tenth of their range, is all that a campaign learns from the hidden rows, beside
    the outcomes that are `known`. Rows that break a rule on designs are left out. Those under
    other conditions than the `given` ones are known from the start. A row that lacks some outcome
    is judged by the prediction from the whole table. With `run_cost` the race is by cost: the
    first rows are measured in every way, and each contestant may then spend what `steps` real
    results cost on average.

    Args:
        table: The candidates, with all their outcomes.
        features: Its design columns.
        runs: How many campaigns to run.
        initial: How many random rows each starts with.
        steps: How many rows it then chooses.
        batch: How many of those it chooses at a time.
        progress: Show a progress bar.

    The other keywords are those of `Campaign`. A replay chooses among rows, so `vary` is None.

    Returns:
        The curves of every run.

    Example:
        >>> table = pd.DataFrame({"x": range(30)}).eval("y = (x - 12) ** 2")
        >>> result = replay(table, "x", minimize="y", runs=2, initial=3, steps=8)
        >>> result.ehvi[:, -1].tolist()
        [1.0, 1.0]
    """
    spec = CampaignSpec.from_keywords(**{k: v for k, v in locals().items() if k not in _OWN})
    sizes = count("runs", runs, 1), count("initial", initial, 1), count("steps", steps, 0)
    return race(spec, table, Notices(), *sizes, count("batch", batch, 1), progress)
