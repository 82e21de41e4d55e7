"""The next design: the one that scores best, or where that is no use, one that explores."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .acquisition import Acquisition
from .fill import gap_in_pool, gap_in_space
from .models import Custom
from .neighbourhood import NEIGHBOURS, Neighbourhood, on_the_front
from .optimiser import Optimiser
from .ranking import Ranking
from .results import Pool
from .search import in_space
from .space import Space
from .subsets import MOST_FITTED

# While an outcome has not varied, designs fill the gaps. From this many results on, every other one
# serves the outcomes that have.
_PATIENCE = 30

# A design is the twin of a pending one within this share of every range; or within the second, if
# its gain is below the third share of the hypervolume. Below the last, no design is worth its run.
_TWIN, _NEIGHBOUR, _SLIGHT, _NOTHING = 0.01, 0.1, 1e-4, 1e-9


def unvaried(optimiser: Optimiser) -> list[int]:
    """The modelled outcomes that have had one value only, and not one that is good enough."""
    goals, evidence, found = optimiser.given_goals, optimiser.evidence, []
    for outcome in range(evidence.values.shape[1]):
        rows = evidence.rows(outcome)
        if (
            outcome in optimiser.known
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
        self._rough = optimiser.seeing(partial(evidence.modelled, most=MOST_FITTED))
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

    def _for_one_design(self, pending: Floats, used: Floats, rng: np.random.Generator) -> Optimiser:
        """In a long study it sees one neighbourhood: half of the time where rough models of the
        whole space expect most, and otherwise on the front, as those may be misled for good.
        """
        optimiser, space, evidence = self._optimiser, self._space, self._optimiser.evidence
        if len(self._done) <= NEIGHBOURS or optimiser.surrogate is not None:
            return optimiser
        if rng.random() < 0.5 and len(rows := evidence.front):
            costs = optimiser.goals.costs(evidence.values[rows])
            centre = on_the_front(space, self._done[rows], costs, rng)
        else:
            acquisition, good = self._rough.on_function(pending, rng)
            centre = in_space(acquisition, space, good, used, rng, climbing=False)[0]
        near = Neighbourhood.around(space, centre, self._done)
        return optimiser.seeing(near.nearest, near)

    def in_space(self, pending: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        """A point, and its score."""
        space, used = self._space, np.vstack([self._done, pending])
        optimiser = self._for_one_design(pending, used, rng)
        acquisition: Acquisition
        is_custom = any(isinstance(model, Custom) for model in optimiser.models)
        if is_custom:  # It cannot be sampled.
            waiting, good = Pool(pending, pending[:, :0]), self._done
            acquisition = optimiser.on_measurements(waiting)
        else:
            acquisition, good = optimiser.on_function(pending, rng)
        point, score = in_space(acquisition, space, good, used, rng)
        if is_custom and score == -np.inf:  # No draw improves on the front.
            point, score = in_space(
                optimiser.on_measurements(waiting, by_draws=False), space, good, used, rng
            )
        self._optimiser.has_estimated |= optimiser.has_estimated
        if acquisition.near is not None:
            score = float(replace(acquisition, near=None)(point[None])[0])
        if self._explores(point, score, pending):
            if acquisition.near is not None:
                acquisition = self._optimiser.on_function(pending, rng)[0]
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
                self._rankings[by_draws] = Ranking(pool, optimiser.goals)
            row, score = self._rankings[by_draws].best(acquisition, allowed)
            if score > -np.inf:
                break
        if self._explores(pool.points[row], score, waiting.points):
            used = np.vstack([self._done, waiting.points])
            row = gap_in_pool(
                self._space, pool.points, allowed, used, acquisition.log_feasibility, rng
            )
            score = float(acquisition(pool.points[[row]], pool.known[[row]])[0])
        return row, score
