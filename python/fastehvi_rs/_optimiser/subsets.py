"""Which results a model sees, so that time grows only linearly with their number."""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._functions import is_nondominated

# Predictions use at most so many results, and hyperparameters so many.
MOST_MODELLED, MOST_FITTED = 600, 200

# Hyperparameters are fitted again when the results have grown by the first share; or by the second
# from `MANY` results on, where they change little, and cost much.
_GROWTH, _LATE_GROWTH, MANY = 0.08, 0.25, 100

# Of a subset, these shares are the latest results, and those nearest to the front.
_LATEST, _NEAREST = 0.1, 0.6

_MOST_LANDMARKS = 64


def evenly(rows: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    """At most `count` of them."""
    return rows if len(rows) <= count else rows[np.linspace(0, len(rows) - 1, count).astype(int)]


def with_every_design(points: Floats, chosen: NDArray[np.intp]) -> NDArray[np.intp]:
    """As many rows as are `chosen`. Replicates give way to other designs, if all those fit."""
    if len(chosen) == len(points):
        return chosen
    # One number for each design sorts much faster than its row.
    labels = (points * np.cos(np.arange(points.shape[1]))).sum(axis=1)
    firsts = np.unique(labels, return_index=True)[1]
    if (room := len(chosen) - len(firsts)) < 0:
        return chosen
    return np.union1d(firsts, evenly(np.setdiff1d(chosen, firsts), room))


def last_refit(values: Floats) -> int:
    """How many of the `values` had come in when their hyperparameters were last due to be fitted.

    A value that doubles their range is news enough by itself.
    """
    due = 1
    while (
        later := due + max(1, math.floor(due * (_GROWTH if due < MANY else _LATE_GROWTH)))
    ) <= len(values):
        due = later
    ranges = np.maximum.accumulate(values / 2) - np.minimum.accumulate(values / 2)
    return max(due, int(np.flatnonzero(ranges[1:] / 2 > ranges[:-1]).max(initial=-1)) + 2)


def informative(costs: Floats, count: int) -> NDArray[np.intp]:
    """At most `count` rows, in order: the latest, those on and near the front, and a spread of the
    rest. Rows that cannot be on the front have an infinity or a NaN.
    """
    rows = np.arange(len(costs))
    if len(rows) <= count:
        return rows
    chosen = rows >= len(rows) - int(_LATEST * count)
    if len(usable := np.flatnonzero(np.isfinite(costs).all(axis=1))):
        # In ranks, so that no objective's units or outliers count.
        ranks = np.array([np.searchsorted(np.sort(own), own) for own in costs[usable].T], np.int32)
        front = np.flatnonzero(is_nondominated(ranks.T))
        landmarks = ranks[:, evenly(front[np.argsort(ranks[0, front])], _MOST_LANDMARKS)]
        behind = np.zeros(len(usable), np.int32)
        for some in np.array_split(landmarks, 1 + len(usable) // 1000, axis=1)[:_MOST_LANDMARKS]:
            gaps = reduce(np.minimum, ranks[:, None] - some[..., None])
            behind = np.maximum(behind, gaps.max(axis=0, initial=0))
        behind[front], wanted = -1, int(_NEAREST * count)
        order = np.argsort(behind, kind="stable")[: max(wanted, len(front))]
        chosen[usable[evenly(order, wanted)]] = True
    chosen[evenly(rows[~chosen], count - int(chosen.sum()))] = True
    return rows[chosen]
