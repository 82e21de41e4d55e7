"""The next design: the one that scores best, or where that is no use, one that explores."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .acquisition import Acquisition
from .fill import gap_in_pool, gap_in_space
from .gp import GaussianProcess
from .models import Custom
from .optimiser import Optimiser
from .results import Pool
from .search import Ranking, in_space
from .space import Space

# While an outcome has not varied, designs fill the gaps. From this many results on, every other one
# serves the outcomes that have.
_PATIENCE = 30

# A design is the twin of a pending one within this share of every range; or within the second, if
# its gain is below the third share of the hypervolume. Below the last, no design is worth its run.
_TWIN, _NEIGHBOUR, _SLIGHT, _NOTHING = 0.01, 0.1, 1e-4, 1e-9


def unvaried(optimiser: Optimiser) -> list[int]:
    """The modelled outcomes that have had one value only, and not one that is good enough."""
    goals, evidence, found = optimiser.given_goals, optimiser.evidence, []
    for outcome, model in enumerate(optimiser.models):
        rows = evidence.rows(outcome)
        if (
            not isinstance(model, GaussianProcess | Custom)
            or (evidence.values[rows, outcome] != evidence.values[rows[0], outcome]).any()
        ):
            continue
        values, at = evidence.values[rows[0]], outcome - goals.m
        if at >= 0:
            is_good = goals.lower[at] <= values[outcome] <= goals.upper[at]
        else:
            best = max(goals.least_costs[outcome], -np.inf if goals.target[outcome] is None else 0)
            is_good = goals.costs(values)[outcome] <= best
        found += [outcome] * (not is_good)
    return found


class Chooser:
    """Chooses designs in turn, each given those that are pending by then.

    `space` narrows the optimiser's own.
    """

    def __init__(self, optimiser: Optimiser, space: Space | None = None) -> None:
        self._optimiser, self._space = optimiser, space or optimiser.space
        self._done, self._is_stuck = optimiser.evidence.points, bool(unvaried(optimiser))
        self._rankings: dict[bool, Ranking] = {}
        goals, evidence = optimiser.goals, optimiser.evidence
        # The largest box that one result dominates stands in for the hypervolume.
        sides = goals.ref * goals.signs - goals.costs(evidence.values[evidence.usable])
        self._log_volume = np.log(sides[(sides > 0).all(axis=1)]).sum(axis=1).max(initial=-np.inf)

    def _explores(self, point: Floats, score: float, pending: Floats) -> bool:
        count = len(self._done) + len(pending)
        if score == -np.inf or (self._is_stuck and (count < _PATIENCE or count % 2)):
            return True
        if not len(pending):
            return False
        gain, nearest = score - self._log_volume, np.abs(pending - point).max(axis=1).min()
        # A large batch in few dimensions is close by right.
        spacing = (len(pending) + 1.0) ** (-1 / max(len(self._space) - len(self._space.fixed), 1))
        reach = _NEIGHBOUR if gain < np.log(_SLIGHT) else _TWIN
        return bool(gain < np.log(_NOTHING) or nearest < min(reach, 0.3 * spacing))

    def in_space(self, pending: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        """A point, and its score."""
        optimiser, space, used = self._optimiser, self._space, np.vstack([self._done, pending])
        acquisition: Acquisition
        if is_custom := any(
            isinstance(model, Custom) for model in optimiser.models
        ):  # It cannot be sampled.
            waiting, good = Pool(pending, pending[:, :0]), self._done
            acquisition = optimiser.on_measurements(waiting)
        else:
            acquisition, good = optimiser.on_function(pending, rng)
        point, score = in_space(acquisition, space, good, used, rng)
        if is_custom and score == -np.inf:  # No draw improves on the front.
            point, score = in_space(
                optimiser.on_measurements(waiting, by_draws=False), space, good, used, rng
            )
        if self._explores(point, score, pending):
            point = gap_in_space(space, used, acquisition.log_feasibility, rng)
            score = float(acquisition(point[None])[0])
        return point, score

    def in_pool(
        self,
        pool: Pool,
        allowed: NDArray[np.bool_],
        pending: Sequence[int],
        rng: np.random.Generator,
    ) -> tuple[int, float]:
        """One of the `allowed` rows, and its score. `pending` may only grow between calls."""
        optimiser, waiting = self._optimiser, pool[list(pending)]
        for by_draws in (True, False):  # The second, if no draw improves on the front.
            acquisition = optimiser.on_measurements(waiting, by_draws=by_draws)
            if by_draws not in self._rankings:
                self._rankings[by_draws] = Ranking(len(pool.points))
            row, score = self._rankings[by_draws].best(acquisition, pool, allowed)
            if score > -np.inf:
                break
        if self._explores(pool.points[row], score, waiting.points):
            used = np.vstack([self._done, waiting.points])
            row = gap_in_pool(
                self._space, pool.points, allowed, used, acquisition.log_feasibility, rng
            )
            score = float(acquisition(pool.points[[row]], pool.known[[row]])[0])
        return row, score
