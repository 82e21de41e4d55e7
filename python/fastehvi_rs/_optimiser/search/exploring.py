"""When a design should fill a gap between the results, in place of the one that scores best."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats
from ..optimiser import Optimiser
from ..settings import settings
from ..space.space import Space


def neglected_branches(space: Space, used: Floats) -> Iterator[Space]:
    """Yield the parts of a space that are owed a design, the most neglected first.

    A level with axes of its own is a problem of its own, whose first results say little about its
    best. So each level of such a category gets a number of designs that grows as √n. At most every
    other design is spent so.
    """
    children = {branch.axis for branch in space.branches}
    parents = (
        {j for branch in space.branches for j in branch.parents} - children - space.fixed.keys()
    )
    owed, counts = settings().branch_share * np.sqrt(len(used)), []
    for j in sorted(parents & space.choices.keys()) if len(used) % 2 else ():
        counts += [
            ((used[:, j] == level).sum(), j, level) for level in range(space.choices[j].count)
        ]
    yield from (space.with_fixed({j: level}) for count, j, level in sorted(counts) if count < owed)


class Exploration:
    """Decides which designs of one batch, in `space`, fill a gap between the results.

    `is_for_people` says that close designs count as duplicates. To a machine, the finest
    differences count.
    """

    def __init__(self, optimiser: Optimiser, space: Space, *, is_for_people: bool) -> None:
        goals, evidence = optimiser.goals, optimiser.evidence
        self._n_results, self._has_unvaried = len(evidence.points), bool(optimiser.unvaried)
        self._space, self._is_for_people = space, is_for_people
        self._n_free_axes = max(len(space) - len(space.fixed), 1)
        # The largest box that one result dominates stands in for the hypervolume.
        sides = goals.scores(evidence.means[evidence.usable])
        self._log_volume = np.log(sides[(sides > 0).all(axis=1)]).sum(axis=1).max(initial=-np.inf)

    def is_due(self, point: Floats, score: float, pending: Floats) -> bool:
        """Say whether the best `point` is of no use.

        Beside `pending` designs, that is so if it gains nothing or is a near duplicate.
        """
        tuned, count = settings(), self._n_results + len(pending)
        if score == -np.inf:
            return True
        if self._has_unvaried and (count < tuned.unvaried_patience or count % 2):
            return True
        if not len(pending):
            return False
        gain, nearest = score - self._log_volume, self._space.separation(pending, point).min()
        spacing = (len(pending) + 1.0) ** (-1 / self._n_free_axes)
        radius = tuned.duplicate_radius if gain < np.log(tuned.slight_gain) else tuned.twin_radius
        is_duplicate = self._is_for_people and nearest < min(radius, tuned.dense_radius * spacing)
        return bool(gain < np.log(tuned.negligible_gain) or is_duplicate)
