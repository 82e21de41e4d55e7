"""When a design should fill a gap between the results, in place of the one that scores best."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._arrays import Floats
from ..acquisition.feasibility import OutcomeConstraint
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
    parents = {branch.parent for branch in space.branches} - children - space.fixed.keys()
    owed, counts = settings().branch_share * np.sqrt(len(used)), []
    for j in sorted(parents & space.choices.keys()) if len(used) % 2 else ():
        counts += [
            ((used[:, j] == level).sum(), j, level) for level in range(space.choices[j].count)
        ]
    yield from (space.with_fixed({j: level}) for count, j, level in sorted(counts) if count < owed)


class Exploration:
    """Decides that for the designs of one batch, in `space`."""

    def __init__(self, optimiser: Optimiser, space: Space) -> None:
        goals, evidence = optimiser.goals, optimiser.evidence
        self._n_results, self._has_unvaried = len(evidence.points), bool(optimiser.unvaried)
        self._space, self._optimiser = space, optimiser
        self._n_free_axes = max(len(space) - len(space.fixed), 1)
        # The largest box that one result dominates stands in for the hypervolume.
        sides = goals.scores(evidence.means[evidence.usable])
        self._log_volume = np.log(sides[(sides > 0).all(axis=1)]).sum(axis=1).max(initial=-np.inf)

    @cached_property
    def _duplicate_radii(self) -> tuple[float, float]:
        """How close two designs may be: in any case, and if the second gains only slightly.

        Values that are not rounded are for a machine. There, less noise makes finer
        differences count.
        """
        models, tuned = self._optimiser.models[: self._optimiser.goals.m], settings()
        if not any(number.is_plain for number in self._space.numbers.values()):
            return tuned.twin_radius, tuned.duplicate_radius
        noise = max(model.noise / model.scale if model.is_smooth else 1.0 for model in models)
        return 0.0, tuned.duplicate_radius * min(1, noise / tuned.duplicate_noise) ** 2

    def is_due(
        self,
        point: Floats,
        score: float,
        pending: Floats,
        constraints: Sequence[OutcomeConstraint] = (),
    ) -> bool:
        """Say whether the best `point` is of no use.

        Beside `pending` designs, that is so if it gains nothing or is a near duplicate; or if it
        gains little, and is likely to break the `constraints`.
        """
        tuned, count = settings(), self._n_results + len(pending)
        if score == -np.inf:
            return True
        if self._has_unvaried and (count < tuned.unvaried_patience or count % 2):
            return True
        if not len(pending):
            return False
        gain, nearest = score - self._log_volume, self._space.separation(pending, point).min()
        is_slight = bool(gain < np.log(tuned.slight_gain))
        logs = (bound(point[None])[0] / bound.exponent for bound in constraints)
        if is_slight and sum(logs) < np.log(tuned.slight_feasibility):
            return True
        spacing = (len(pending) + 1.0) ** (-1 / self._n_free_axes)
        radius = min(self._duplicate_radii[is_slight], tuned.dense_radius * spacing)
        return bool(gain < np.log(tuned.negligible_gain) or nearest < radius)
