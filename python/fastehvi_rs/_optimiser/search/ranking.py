"""The best row of a pool. Upper bounds on the scores spare most rows their exact one."""

from dataclasses import replace

import numpy as np

from ..._arrays import Flags, Floats, Indices
from ..acquisition.function import Acquisition
from ..observations import Candidates
from ..settings import settings

# The best row is looked for in a shortlist, this many times as long as a round of rescoring.
_SHORTLIST = 16


def upper_bounds(acquisition: Acquisition, candidates: Candidates) -> Floats | None:
    """Return quick upper bounds on the scores; None if they would not save time."""
    if len(candidates) < settings().bounds_from_rows or acquisition.improvement is None:
        return None
    if (bound := acquisition.improvement.upper_bound()) is None:
        return None
    return replace(acquisition, improvement=bound).of_candidates(candidates)


def _leading(scores: Floats, allowed: Flags, count: int) -> tuple[Indices, float]:
    """Return roughly the best `count` of the `allowed` rows, by index, and a floor.

    The floor is estimated from a sample. All allowed rows that are left out score below it.
    """
    step = max(count // 16, 1)
    sample = scores[::step][allowed[::step]]
    if len(sample) <= (place := count // step) or np.isnan(sample).any():
        return np.flatnonzero(allowed), -np.inf
    floor = np.partition(sample, -place)[-place]
    return np.flatnonzero(allowed & ~(scores < floor)), floor


class Ranking:
    """The scores of a pool's rows, under acquisition functions with more and more pending designs.

    A pending design enlarges the front and shrinks the variance nearby. That lowers a score, or
    raises it by a known amount at most. So an old score gives an upper bound, and few rows need
    scoring again (lazy greedy selection).
    """

    def __init__(self, pool: Candidates, ceilings: Floats | None = None) -> None:
        """Start from upper bounds on the scores, if there are any. Infinity stands for none."""
        self._pool, self._is_first = pool, True
        self._scores = np.full(len(pool), np.inf) if ceilings is None else ceilings.copy()

    def best(self, acquisition: Acquisition, allowed: Flags) -> tuple[int, float]:
        """Return the first of the best `allowed` rows, and its score."""
        before = self._scores.copy()
        found = self._best(acquisition, allowed)
        if acquisition.improvement is not None and (
            rise := acquisition.improvement.rise_by_pending
        ):
            is_renewed = (self._scores != before) | self._is_first
            self._scores[is_renewed & (self._scores > -np.inf)] += rise
        self._is_first = False
        return found

    def _best(self, acquisition: Acquisition, allowed: Flags) -> tuple[int, float]:
        pool, scores, stale = self._pool, self._scores, allowed.copy()
        if (is_new := allowed & (scores == np.inf)).any():
            # Where nearly all rows are new, bounding the others too is quicker than a copy.
            is_whole = is_new.mean() > 0.99 and np.isfinite(pool.known).all()
            new = slice(None) if is_whole else np.flatnonzero(is_new)
            if (bounds := upper_bounds(acquisition, pool[new])) is None:
                scores[is_new], stale[is_new] = acquisition.of_candidates(pool[is_new]), False
            else:
                scores[new] = bounds
        count = settings().first_rescoring
        rows, floor = _leading(scores, allowed, _SHORTLIST * count)
        while True:
            if scores[rows].max() < floor:
                rows, floor = _leading(scores, allowed, _SHORTLIST * count)
            if not stale[best := rows[np.argmax(scores[rows])]]:
                return int(best), float(scores[best])
            old = rows[stale[rows]]
            old = old[np.argsort(-scores[old], kind="stable")[:count]]
            scores[old], stale[old] = acquisition.of_candidates(pool[old]), False
            count *= 2
