"""Racing EHVI against random sampling on a table whose answers are known."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from .._affordable import NOTICE
from .._arrays import Floats, count
from .._formats import FORMAT, fields_in
from .._optimiser import Surrogate, one_blas_thread
from ._campaign import Campaign, check_measured
from ._checks import past_limits
from ._outcomes import Bounds, Names, Targets, listed
from ._rules import Constraints, Definitions, Mixture, definitions, entries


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


def replay(
    table: pd.DataFrame,
    features: Names,
    *,
    minimize: Names = (),
    maximize: Names = (),
    target: Targets | None = None,
    constraints: Constraints | None = None,
    ref: Mapping[str, float] | None = None,
    categorical: Names = (),
    surrogate: Surrogate | None = None,
    runs: int = 10,
    initial: int = 20,
    steps: int = 100,
    seed: int = 0,
    progress: bool = False,
    batch: int = 1,
    known: Names = (),
    mixture: Mixture | None = None,
    exact: bool = False,
    limits: Bounds | None = None,
    forbid: Names = (),
    formula: Definitions = (),
    shared: Names = (),
) -> Replay:
    """Runs campaigns on a fully measured `table`, which reveals a row only when it is asked for.

    Each run measures `initial` random rows and then `steps` chosen ones, `batch` at a time. The
    reference point, by default the table's worst values plus a tenth of their range, is all that a
    campaign learns from the hidden rows, beside the outcomes that are `known`. Rows that break a
    rule on designs are left out. The other arguments are those of `Campaign`.
    """
    runs, steps, seed = count("runs", runs, 1), count("steps", steps, 0), count("seed", seed, 0)
    budget, batch = count("initial", initial, 1) + steps, count("batch", batch, 1)
    features = listed(features)
    table = table if table.index.is_unique else table.reset_index(drop=True)
    lists = {"minimize": minimize, "maximize": maximize, "known": known, "categorical": categorical}
    options: dict[str, Any] = {name: listed(names) for name, names in lists.items()}
    options.update(target=target, mixture=mixture, surrogate=surrogate, exact=exact, limits=limits)
    options.update(
        constraints=entries(constraints),
        forbid=listed(forbid),
        formula=definitions(formula),
        shared=listed(shared),
    )
    judge = Campaign(table, features, **options, ref=ref)
    setup = judge._setup
    outcomes, inside = setup.outcomes, np.flatnonzero(setup.designs.within_rules())
    if budget > len(inside):
        raise ValueError(
            f"initial + steps is {budget}, but the table has only {len(inside)} rows; lower them"
        )
    check_measured(budget)
    values = judge._given(table, ())
    values[:, setup.known] = setup.designs.all.known
    for slip in past_limits(table, values, values[:0], outcomes):
        warnings.warn(slip, stacklevel=2)
    if not outcomes.goals.feasible(values[inside]).any():
        raise ValueError("no row of the table has every outcome and meets the constraints")
    for doubt in outcomes.doubts(values):
        warnings.warn(doubt, stacklevel=2)
    bounds = outcomes.goals.behind_all(values[inside])
    if estimate := not exact and outcomes.is_large(values[inside], bounds):
        warnings.warn(f"{NOTICE}. The hypervolumes are estimates too", stacklevel=2)
    whole = outcomes.hypervolume(values[inside], bounds, estimate)
    if not 0 < whole < np.inf:
        cause = (
            "no feasible row beats the reference point" if whole == 0 else "rescale the outcomes"
        )
        raise ValueError(f"the table's hypervolume is {whole}; {cause}")
    ref = dict(zip(outcomes.objectives, bounds.tolist(), strict=True))
    table = table.reset_index(drop=True)
    answers = pd.DataFrame(values, columns=outcomes.names).drop(columns=list(setup.formulas))

    orders = np.empty((2, runs, budget), np.intp)  # The campaign's, and the random one.
    bar = tqdm(total=runs * steps, disable=not progress, unit="step", mininterval=0.5)
    with bar, one_blas_thread(), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", ".*(far from every value|known beforehand|an outcome to measure)"
        )
        warnings.filterwarnings("ignore" if estimate else "once", NOTICE)
        for run in range(runs):
            rng = np.random.default_rng([seed, run])
            order = inside[rng.permutation(len(inside))]
            campaign = Campaign(table, features, **options, ref=ref, seed=int(rng.integers(2**31)))
            rows = order[:initial].tolist()
            campaign._record(answers.iloc[rows], checked=False)
            while len(rows) < budget:
                chosen = campaign.ask(min(batch, budget - len(rows))).index.tolist()
                # What is left then breaks a known constraint, and adds nothing.
                chosen = chosen or order[~np.isin(order, rows)][: budget - len(rows)].tolist()
                campaign._record(answers.iloc[chosen], checked=False)
                rows += chosen
                bar.update(len(chosen))
            orders[:, run] = rows, order[:budget]
    ehvi, random = (
        np.minimum(
            [outcomes.progress(values[order], bounds, estimate) / whole for order in side], 1
        )
        for side in orders
    )
    return Replay(ehvi, random, orders[0], initial, ref)
