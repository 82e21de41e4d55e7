"""What a campaign answers at its end: predictions with their checks, and recipes to go on with."""

import numpy as np
import pandas as pd

from .._arrays import Floats, Indices
from .._optimiser import (
    Candidates,
    Optimiser,
    Pick,
    design_numbers,
    feasibility,
    one_blas_thread,
    promising_points,
    recommend,
)
from .._spec.values import read_amount
from .designs import Designs
from .state import CampaignState

# A design is far from all results if a model's deviation there is this share of its outcome's.
_FAR = 0.8


def _remarks(
    optimiser: Optimiser, designs: Designs, table: pd.DataFrame, points: Floats
) -> list[str]:
    """Return for each design what speaks against trusting its prediction, or against running it."""
    values = designs.features.values(table)
    flags = dict(designs.breaches(table, points))
    is_far = np.zeros(len(points), bool)
    for j in optimiser.space.numbers:
        seen = optimiser.evidence.points[:, j]
        is_far |= (points[:, j] < seen.min() - 0.5) | (points[:, j] > seen.max() + 0.5)
    for place, name in enumerate(table):
        if name not in designs.features.axes:
            usual = designs.features.values(designs.table[:1])[0, place]
            flags[f"{name} has never varied"] = values[:, place] != usual
    for model in (model for model in optimiser.models if model.is_learned):
        if model.is_smooth and not model.warp.is_verdict:
            is_far |= model.predict(points)[1] > _FAR * model.scale
    flags["far from all results"] = is_far
    return ["; ".join(text for text, flag in flags.items() if flag[i]) for i in range(len(points))]


def predicted(
    state: CampaignState, table: pd.DataFrame | None, interval: float | None, checks: bool
) -> pd.DataFrame:
    """Return the features of `table`, by default the pool, with their predictions."""
    if interval is not None and not 0 < (interval := read_amount("interval", interval)) < 1:
        raise ValueError(f"interval must lie between 0 and 1, such as 0.8; got {interval:g}")
    features, candidates = state.designs_in(table)
    with one_blas_thread():
        optimiser = state.informed_optimiser()
        columns = pd.DataFrame(state.predictions(optimiser, candidates, interval), features.index)
        if checks:
            columns["p_feasible"] = feasibility(optimiser, candidates)
            columns["remarks"] = _remarks(optimiser, state.designs, features, candidates.points)
    return pd.concat([features, columns], axis=1)


def _contenders(state: CampaignState, optimiser: Optimiser) -> tuple[Designs, Indices, Indices]:
    """Return designs, the rows of those that may be recommended, and how often each was run."""
    evidence, designs = optimiser.evidence, state.designs
    is_given = (evidence.recipes == evidence.points).all(axis=1)
    made = state.results.designs[state.results.in_scope & is_given & ~evidence.failed]
    if designs.pool_size:
        others = np.flatnonzero(state.setup.domain.untried(state.results))
    else:
        points = promising_points(optimiser, np.random.default_rng(state.spec.seed))
        designs, others = state.setup.domain.adopted(designs, [Pick(p, np.nan) for p in points])
    failed = designs.numbers[state.results.designs[evidence.failed]]
    rows = np.append(made, others[~np.isin(designs.numbers[others], failed)])
    is_known = ~np.isnan(designs.candidates.known[rows]).any(axis=1)
    rows, was_run = rows[is_known], (np.arange(len(rows)) < len(made))[is_known]
    numbers = design_numbers(designs.candidates.points[rows])
    firsts = np.unique(numbers, return_index=True)[1]
    runs = np.bincount(numbers, was_run)
    return designs, rows[firsts], runs[numbers[firsts]].astype(int)


def _best_at(state: CampaignState, means: Floats) -> list[str]:
    """Return for each recipe the objectives in which it leads the list."""
    names, costs = state.outcomes.objectives, state.outcomes.goals.costs(means)
    leaders = costs.argmin(axis=0)
    other = "a balance" if len(names) > 1 else ""
    return [
        ", ".join(str(name) for name, at in zip(names, leaders, strict=True) if at == i) or other
        for i in range(len(means))
    ]


def recommended(state: CampaignState, count: int) -> pd.DataFrame:
    """Return a short list of recipes, the best first."""
    with one_blas_thread():
        optimiser = state.informed_optimiser()
        designs, rows, runs = _contenders(state, optimiser)
        if not len(rows):
            raise ValueError("no design is left that meets the rules, and has not failed")
        goals = state.progress_goals(optimiser.evidence)
        picks = recommend(optimiser, goals, designs.candidates[rows], runs > 0, count)
        places = [pick.row for pick in picks]
        chosen: Candidates = designs.candidates[rows[places]]
        features = designs.table.iloc[rows[places]]
        columns = pd.DataFrame(state.predictions(optimiser, chosen, 0.8), features.index)
        columns["p_feasible"] = feasibility(optimiser, chosen)
    means = columns[[f"{name}_mean" for name in state.outcomes.objectives]].to_numpy()
    if columns["p_feasible"].max() < 0.5:
        state.notices.warn("no recipe is likely to meet the constraints; these come nearest")
    columns["source"] = np.where(runs[places] > 0, "measured", "predicted")
    columns["runs"], columns["best_at"] = runs[places], _best_at(state, means)
    columns["confirmation_runs"] = [pick.confirmation_runs for pick in picks]
    return pd.concat([features, columns], axis=1)
