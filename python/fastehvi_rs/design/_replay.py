"""Racing EHVI against random sampling on a table whose answers are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from .._arrays import Floats, count
from .._formats import FORMAT, fields_in
from .._gp import one_blas_thread
from ._campaign import Campaign, check_measured
from ._goals import Bounds, Goals, Names, listed
from ._models import Surrogate


@dataclass(frozen=True)
class Replay:
    """What `replay` found. Each array has a row for each run, and a column for each evaluation.

    Attributes:
        ehvi: The fraction of the whole table's hypervolume that the campaign had reached.
        random: The same for random sampling from the same first rows.
        rows: The positions in the table of the rows that the campaign measured.
        initial: How many evaluations the two share.
        ref: The reference point.
    """

    __module__ = "fastehvi_rs.design"  # Pickles name the class by its public path.

    ehvi: Floats
    random: Floats
    rows: NDArray[np.intp]
    initial: int
    ref: dict[str, float]

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(fields_in(state, self))

    def plot(self, path: str | Path, *, title: str = "") -> None:
        """Saves the mean and the standard deviation of both curves, in the format of the suffix."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        figure = Figure(figsize=(6, 3.8), dpi=130, layout="constrained")
        axes = figure.subplots()
        evaluations = np.arange(1, self.ehvi.shape[1] + 1)
        for label, curves, style in [("EHVI", self.ehvi, "-"), ("random", self.random, "--")]:
            mean, spread = curves.mean(axis=0), curves.std(axis=0)
            (line,) = axes.plot(evaluations, mean, style, label=label)
            band = np.clip([mean - spread, mean + spread], 0, 1)
            axes.fill_between(
                evaluations, band[0], band[1], color=line.get_color(), alpha=0.2, lw=0
            )
        axes.axvline(self.initial, color="grey", linestyle=":", label="end of the shared start")
        axes.set(xlabel="evaluations", ylabel="fraction of the table's hypervolume", ylim=(0, 1.03))
        axes.set_title(title, parse_math=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(title=f"mean ± s.d. of {len(self.ehvi)} runs", loc="lower right")
        axes.grid(alpha=0.3)
        figure.savefig(path)


def _hypervolumes(goals: Goals, values: Floats, ref: Floats) -> Floats:
    """After each row of `values`."""
    volumes, front = np.zeros(len(values)), goals.front(values[:0], ref)
    for i, feasible in enumerate(goals.feasible(values)):
        if feasible and front.hvi(values[i, : len(ref)]) > 0:
            front = goals.front(values[: i + 1], ref)
        volumes[i] = front.hypervolume()
    return np.maximum.accumulate(volumes)  # A tiny gain may be lost in rounding.


def replay(
    table: pd.DataFrame,
    features: Names,
    *,
    minimize: Names = (),
    maximize: Names = (),
    target: Mapping[str, float] | None = None,
    constraints: Bounds | None = None,
    ref: Mapping[str, float] | None = None,
    categorical: Names = (),
    surrogate: Surrogate | None = None,
    runs: int = 10,
    initial: int = 20,
    steps: int = 100,
    seed: int = 0,
    progress: bool = False,
) -> Replay:
    """Runs campaigns on a fully measured `table`, which reveals a row only when it is asked for.

    Each run measures `initial` random rows and then `steps` chosen ones. The reference point, by
    default the table's worst values plus a tenth of their range, is all that a campaign learns
    from the hidden rows. The other arguments are those of `Campaign`.
    """
    features, categorical = listed(features), listed(categorical)
    minimize, maximize = listed(minimize), listed(maximize)
    runs, steps, seed = count("runs", runs, 1), count("steps", steps, 0), count("seed", seed, 0)
    budget = count("initial", initial, 1) + steps
    if budget > len(table):
        raise ValueError(
            f"initial + steps is {budget}, but the table has only {len(table)} rows; lower them"
        )
    if surrogate is None:
        check_measured(budget)
    goals = Goals(minimize, maximize, target, constraints, ref)
    values = goals.values_in(table)
    if not goals.feasible(values).any():
        raise ValueError("no row of the table has every outcome and meets the constraints")
    bounds = goals.reference(values)
    whole = goals.hypervolume(values, bounds)
    if not 0 < whole < np.inf:
        cause = (
            "no feasible row beats the reference point" if whole == 0 else "rescale the outcomes"
        )
        raise ValueError(f"the table's hypervolume is {whole}; {cause}")
    ref = dict(zip(goals.objectives, bounds.tolist(), strict=True))
    answers = pd.DataFrame(values, columns=goals.outcomes)
    pool = table.drop(columns=[name for name in goals.outcomes if name not in features])
    pool = pool.reset_index(drop=True)

    def start(seed: int) -> Campaign:
        return Campaign(
            pool,
            features,
            minimize=minimize,
            maximize=maximize,
            target=target,
            constraints=constraints,
            ref=ref,
            categorical=categorical,
            surrogate=surrogate,
            seed=seed,
        )

    orders = np.empty((2, runs, budget), np.intp)  # The campaign's, and the random one.
    start(seed)  # So that bad arguments are refused before the bar appears.
    bar = tqdm(total=runs * steps, disable=not progress, unit="step", mininterval=0.5)
    with bar, one_blas_thread():
        for run in range(runs):
            rng = np.random.default_rng([seed, run])
            orders[:, run] = rng.permutation(len(table))[:budget]
            campaign = start(int(rng.integers(2**31)))
            campaign.tell(answers.iloc[orders[0, run, :initial]])
            for step in range(initial, budget):
                orders[0, run, step] = row = campaign.ask().index[0]
                campaign.tell(answers.iloc[[row]])
                bar.update()
    ehvi, random = (
        np.minimum([_hypervolumes(goals, values[order], bounds) / whole for order in side], 1)
        for side in orders
    )
    return Replay(ehvi, random, orders[0], initial, ref)
