"""The best row of a pool. Upper bounds on the scores spare most rows their exact one."""

from dataclasses import replace

import numpy as np

from ..._arrays import Flags, Floats
from ..acquisition.function import Acquisition
from ..observations import Candidates
from ..settings import settings


def upper_bounds(acquisition: Acquisition, candidates: Candidates) -> Floats | None:
    """Return quick upper bounds on the scores; None if they would not save time."""
    if len(candidates) < settings().bounds_from_rows or acquisition.improvement is None:
        return None
    if (bound := acquisition.improvement.upper_bound()) is None:
        return None
    return replace(acquisition, improvement=bound).of_candidates(candidates)


class Ranking:
    """The scores of a pool's rows, under acquisition functions with more and more pending designs.

    A pending design enlarges the front and shrinks the variance nearby. It can only lower a score,
    so an old score is an upper bound, and few rows need scoring again (lazy greedy selection).
    """

    def __init__(self, pool: Candidates) -> None:
        self._pool, self._scores = pool, np.full(len(pool), np.inf)

    def best(self, acquisition: Acquisition, allowed: Flags) -> tuple[int, float]:
        """Return the first of the best `allowed` rows, and its score."""
        pool, scores, stale = self._pool, self._scores, np.ones(len(allowed), bool)
        rows, count = np.flatnonzero(allowed), settings().first_rescoring
        new = rows[scores[rows] == np.inf]
        unscored = pool[new]
        if (bounds := upper_bounds(acquisition, unscored)) is None:
            scores[new], stale[new] = acquisition.of_candidates(unscored), False
        else:
            scores[new] = bounds
        while stale[best := rows[np.argmax(scores[rows])]]:
            old = rows[stale[rows]]
            if len(old) > count:  # It saves most of the sort.
                old = old[scores[old] >= np.partition(scores[old], -count)[-count]]
            old = old[np.argsort(-scores[old], kind="stable")[:count]]
            scores[old], stale[old] = acquisition.of_candidates(pool[old]), False
            count *= 2
        return int(best), float(scores[best])
