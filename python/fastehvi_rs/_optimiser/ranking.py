"""The best row of a pool. Bounds on the scores spare most rows their exact one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._sampled import SampledFronts
from .acquisition import Acquisition
from .goals import Goals
from .gp import GaussianProcess
from .results import Pool

_FIRST_RESCORING = 1024

# Rough deviations come from this share of the results.
_LEADING = 0.3

# They pay from so many rows and results on, and up to so many boxes for each pair of results.
_MANY_ROWS, _MANY_RESULTS, _FEW_BOXES = 20_000, 150, 0.05

# Rough means are summed in another order.
_ROUNDING = 1e-6


def ceilings(acquisition: Acquisition, goals: Goals, pool: Pool) -> Floats | None:
    """Bounds on the scores, from deviations that are too large. None if those would not pay.

    The improvement is convex in each objective, so EHVI grows with a Gaussian's deviation. Under
    a warp or an ideal it may fall, but at most to half: so does the chance of passing any value.
    Near a target it may fall to nothing, so there the deviation stays exact, as in a constraint.
    """
    fronts, objectives, slack = acquisition.fronts, list(acquisition.objectives), _ROUNDING
    if len(pool.points) < _MANY_ROWS or not (isinstance(fronts, SampledFronts) and fronts.exact):
        return None
    pairs = 0
    for j, model in enumerate(objectives):
        if not isinstance(model, GaussianProcess) or goals.target[j] is not None:
            continue
        if (count := len(model.values)) >= _MANY_RESULTS:
            objectives[j], pairs = replace(model, leading=int(_LEADING * count)), pairs + count**2
            slack += np.log(2) * (model.warp.line is not None or j in goals.ideal)
    if not pairs or fronts.n_boxes > _FEW_BOXES * pairs:
        return None
    return replace(acquisition, objectives=objectives).of_pool(pool) + slack


class Ranking:
    """The scores of a pool's rows, under acquisitions that each expect more results than the last.

    Such a belief enlarges the front and shrinks the variance nearby. It can only lower a score, so
    an old score is a bound, and few rows need scoring again.
    """

    def __init__(self, pool: Pool, goals: Goals) -> None:
        self._pool, self._goals, self._scores = pool, goals, np.full(len(pool.points), np.inf)

    def best(self, acquisition: Acquisition, allowed: NDArray[np.bool_]) -> tuple[int, float]:
        """The first of the best `allowed` rows, and its score."""
        pool, scores, stale = self._pool, self._scores, np.ones(len(allowed), bool)
        rows, count = np.flatnonzero(allowed), _FIRST_RESCORING
        new = rows[scores[rows] == np.inf]
        unscored = pool[new]
        if (bounds := ceilings(acquisition, self._goals, unscored)) is None:
            scores[new], stale[new] = acquisition.of_pool(unscored), False
        else:
            scores[new] = bounds
        while stale[best := rows[np.argmax(scores[rows])]]:
            old = rows[stale[rows]]
            if len(old) > count:  # It saves most of the sort.
                old = old[scores[old] >= np.partition(scores[old], -count)[-count]]
            old = old[np.argsort(-scores[old], kind="stable")[:count]]
            scores[old], stale[old] = acquisition.of_pool(pool[old]), False
            count *= 2
        return int(best), float(scores[best])
