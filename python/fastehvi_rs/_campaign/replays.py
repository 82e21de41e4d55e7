"""Racing EHVI against random sampling on a table whose answers are known."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Indices
from .._formats import FORMAT, fields_in
from .._optimiser import one_blas_thread
from .._spec import CampaignSpec
from .checks import past_limits
from .course import Course
from .notices import Estimated, Notices
from .setup import Setup
from .state import CampaignState
from .store import check_measured


@dataclass(frozen=True)
class Replay:
    """What `replay` found. Each array has a row for each run, and a column for each evaluation.

    Attributes:
        ehvi: The fraction of the whole table's hypervolume that the campaign had reached.
        random: The same for random sampling from the same first rows.
        rows: The positions in the table of the rows that the campaign measured.
        initial: How many evaluations the two share.
        ref: The reference point.
        cost: With costs, what had been spent at each column; else None. The race is then by cost:
            a column is worth one real result, and `rows` has every step, with −1 after the last.
    """

    __module__ = "fastehvi_rs.design"  # Pickles name the class by its public path.

    ehvi: Floats
    random: Floats
    rows: Indices
    initial: int
    ref: dict[str, float]
    cost: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(fields_in(state, self))

    def plot(self, path: str | Path, *, title: str = "") -> None:
        """Save a figure of both curves, as means and standard deviations.

        Args:
            path: The file to write. Its suffix decides the format.
            title: Of the figure.
        """
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        figure = Figure(figsize=(6, 3.8), dpi=130, layout="constrained")
        axes = figure.subplots()
        evaluations = np.arange(1, self.ehvi.shape[1] + 1) if self.cost is None else self.cost
        for label, curves, style in [("EHVI", self.ehvi, "-"), ("random", self.random, "--")]:
            mean, spread = curves.mean(axis=0), curves.std(axis=0)
            (line,) = axes.plot(evaluations, mean, style, label=label)
            band = np.clip([mean - spread, mean + spread], 0, 1)
            axes.fill_between(
                evaluations, band[0], band[1], color=line.get_color(), alpha=0.2, lw=0
            )
        start = evaluations[self.initial - 1]
        axes.axvline(start, color="grey", linestyle=":", label="end of the shared start")
        axes.set_xlabel("evaluations" if self.cost is None else "cost")
        axes.set(ylabel="fraction of the table's hypervolume", ylim=(0, 1.03))
        axes.set_title(title, parse_math=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=self.cost is None))
        axes.legend(title=f"mean ± s.d. of {len(self.ehvi)} runs", loc="lower right")
        axes.grid(alpha=0.3)
        figure.savefig(path)


def _completed(campaign: CampaignState, answers: pd.DataFrame) -> Floats:
    """Return the `answers`, with what a row lacks as predicted from the whole table."""
    campaign.record(answers, checked=False)
    standing, values = campaign.snapshot().standing, campaign.store.results.values
    return np.where(standing.predicted & np.isnan(values), standing.means, values)


def race(
    spec: CampaignSpec,
    table: pd.DataFrame,
    notices: Notices,
    runs: int,
    initial: int,
    steps: int,
    batch: int,
    progress: bool,
) -> Replay:
    """Do the work of `replay`, for a spec that has been read."""
    from tqdm import tqdm  # Every command loads this module, and only a replay has a bar.

    table = table if table.index.is_unique else table.reset_index(drop=True)
    judge, budget = Setup(spec, table, notices), initial + steps
    is_real = judge.domain.space(judge.designs).is_real(judge.designs.candidates.points)
    outcomes, inside = judge.outcomes, np.flatnonzero(judge.designs.allowed() & is_real)
    conditions = [under for _, under in judge.designs.by_condition()]
    elsewhere = np.flatnonzero(~np.all(conditions, axis=0))
    if budget > len(inside):
        raise ValueError(
            f"initial + steps is {budget}, but the table has only {len(inside)} rows; lower them"
        )
    check_measured(budget)
    values = judge.values_in(table)
    values[:, judge.known] = judge.designs.candidates.known
    values = judge.with_derived(values, judge.designs, np.arange(len(table)))
    notices.post_all(past_limits(table, values, values[:0], outcomes))
    if not outcomes.goals.feasible(values[inside]).any():
        raise ValueError("no row of the table has every outcome and meets the constraints")
    notices.post_all(outcomes.doubtful_units(values))
    table = table.reset_index(drop=True)
    answers = pd.DataFrame(values, columns=outcomes.names).drop(columns=list(judge.formulas))
    answers[judge.tests.readings] = judge.readings_in(table)
    if spec.block:
        answers[spec.block] = judge.blocks_in(table)
    if (np.isnan(values).any(axis=1) & ~judge.is_blank(values)).any():
        quiet = Notices.silent()
        values = _completed(CampaignState(Setup(spec, table, quiet), quiet), answers)
    bounds = outcomes.search_goals.behind_all(values[inside])
    feasible = outcomes.goals.feasible(values[inside])
    judging = replace(outcomes.goals, ref=bounds).scored(values[inside], feasible, averaged=False)
    if estimate := not spec.exact and outcomes.is_large(values[inside], bounds):
        notices.post(Estimated(hypervolumes_too=True))
    whole = outcomes.hypervolume(values[inside], judging, estimate)
    if not 0 < whole < np.inf:
        cause = (
            "no feasible row beats the reference point" if whole == 0 else "rescale the outcomes"
        )
        raise ValueError(f"the table's hypervolume is {whole}; {cause}")
    ref = dict(zip(outcomes.objectives, bounds.tolist(), strict=True))

    def progress_of(rows: Indices) -> Floats:
        """Return the share of the hypervolume after each of these rows; −1 is no real result."""
        found = np.where(rows[:, None] >= 0, values[rows], np.nan)
        return np.asarray(np.minimum(outcomes.progress(found, judging, estimate) / whole, 1))

    course = Course(judge, answers, inside, elsewhere, initial, steps, batch)
    curves, paths = np.empty((2, runs, budget)), []  # The campaign's, and the random one.
    bar = tqdm(total=runs * steps, disable=not progress, unit="step", mininterval=0.5)
    heard = Notices.silent()  # The runs would only repeat what has been said.
    with bar, one_blas_thread():
        for run in range(runs):
            rng = np.random.default_rng([spec.seed, run])
            order = inside[rng.permutation(len(inside))]
            seeded = replace(spec, ref=ref, seed=int(rng.integers(2**31)))
            campaign = CampaignState(Setup(seeded, table, heard), heard)
            ours, random = course.run(campaign, order, bar.update)
            curves[:, run] = [
                course.at_marks(own, progress_of(own.found)) for own in (ours, random)
            ]
            paths.append(ours.rows)
    if not estimate:
        notices.post_all(notice for notice in heard if isinstance(notice, Estimated))
    longest = max(map(len, paths))
    rows = np.array([np.pad(own, (0, longest - len(own)), constant_values=-1) for own in paths])
    return Replay(curves[0], curves[1], rows, initial, ref, course.marks if spec.run_cost else None)
