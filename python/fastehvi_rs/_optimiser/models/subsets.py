"""Which results a model sees, so that time grows only linearly with their number."""

import math
from functools import reduce

import numpy as np

from ..._arrays import Floats, Indices
from ..._scoring.functions import is_nondominated
from ..settings import settings
from ..space.identity import design_numbers


def evenly(rows: Indices, count: int) -> Indices:
    """Return at most `count` of the `rows`, evenly spaced."""
    return rows if len(rows) <= count else rows[np.linspace(0, len(rows) - 1, count).astype(int)]


def with_every_design(points: Floats, chosen: Indices) -> Indices:
    """Return as many rows as are `chosen`, where replicates give way to the other designs if all
    those fit.
    """
    if len(chosen) == len(points):
        return chosen
    firsts = np.unique(design_numbers(points), return_index=True)[1]
    if (room := len(chosen) - len(firsts)) < 0:
        return chosen
    return np.union1d(firsts, evenly(np.setdiff1d(chosen, firsts), room))


def last_refit(values: Floats) -> int:
    """Return how many `values` had come in when their hyperparameters were last due for a fit.

    A value that doubles their range makes a fit due by itself.
    """
    tuned, due, following = settings(), 1, 1
    while following <= len(values):
        due = following
        growth = tuned.refit_growth if due < tuned.many_results else tuned.late_refit_growth
        following = due + max(1, math.floor(due * growth))
    ranges = np.maximum.accumulate(values / 2) - np.minimum.accumulate(values / 2)
    return max(due, int(np.flatnonzero(ranges[1:] / 2 > ranges[:-1]).max(initial=-1)) + 2)


def informative(costs: Floats, count: int) -> Indices:
    """Choose at most `count` rows: the latest, those on and near the front, and a spread of the
    rest.

    Rows that cannot be on the front have an infinity or a NaN among their `costs`.
    """
    rows, tuned = np.arange(len(costs)), settings()
    if len(rows) <= count:
        return rows
    chosen = rows >= len(rows) - int(tuned.latest_share * count)
    if len(usable := np.flatnonzero(np.isfinite(costs).all(axis=1))):
        # In ranks, so that no objective's units or outliers count.
        ranks = np.array(
            [np.searchsorted(np.sort(column), column) for column in costs[usable].T], np.int32
        )
        front = np.flatnonzero(is_nondominated(ranks.T))
        landmarks = ranks[:, evenly(front[np.argsort(ranks[0, front])], tuned.front_landmarks)]
        behind = np.zeros(len(usable), np.int32)
        for group in np.array_split(landmarks, 1 + len(usable) // 1000, axis=1)[
            : tuned.front_landmarks
        ]:
            gaps = reduce(np.minimum, ranks[:, None] - group[..., None])
            behind = np.maximum(behind, gaps.max(axis=0, initial=0))
        behind[front], wanted = -1, int(tuned.near_front_share * count)
        order = np.argsort(behind, kind="stable")[: max(wanted, len(front))]
        chosen[usable[evenly(order, wanted)]] = True
    chosen[evenly(rows[~chosen], count - int(chosen.sum()))] = True
    return rows[chosen]
