"""Values that stand for a failure, such as an objective's 9999 for "could not be computed".

A measured value is a result, unless no smooth reading of the results explains it.
"""

import numpy as np

from .._arrays import Flags, Floats
from .models.warps import greatest_usual
from .settings import settings
from .space.identity import design_numbers
from .space.space import Space

_MOST_COMPARED = 500


def _grows_by_factors(value: float, usual: Floats) -> bool:
    """Say whether a value is no outlier on a log scale, as the largest of some sizes is not."""
    sizes = np.unique(np.abs(usual))
    if not (np.sign(usual) == np.sign(value)).all():
        return False
    steps = np.log(sizes[-1] if value > 0 else sizes[0]) - np.log([np.median(sizes), abs(value)])
    return bool(abs(steps[1]) <= settings().penalty_log_gap * abs(steps[0]))


def _has_its_own_setting(points: Floats, others: Floats) -> bool:
    """Say whether the points share a setting, such as the widest layers, that no other has."""
    shared = (points == points[0]).all(axis=0)
    return bool(shared.any()) and not (others[:, shared] == points[0, shared]).all(axis=1).any()


def _is_a_cliff(space: Space, jump: float, points: Floats, others: Floats) -> bool:
    """Say whether a jump, in ranges of the other results, is too steep for any smooth function."""
    offsets = space.offsets(points[-_MOST_COMPARED:, None], others[-_MOST_COMPARED:])
    distance = np.sqrt((np.minimum(np.abs(offsets), 1) ** 2).sum(axis=2).min())
    return bool(jump > settings().penalty_steepness * min(distance, 1))


def penalties(costs: Floats, space: Space, points: Floats) -> Flags:
    """Flag the costs of one objective that stand for a failure.

    Such a value is far above the rest, and the same at several designs, though the outcome varies
    elsewhere. 0 is what a real measurement gives most often, and so is never one.
    """
    values, counts = np.unique(costs[np.isfinite(costs)], return_counts=True)
    flags = np.zeros(len(costs), bool)
    if len(values) < 4 or not settings().infers_penalties:
        return flags
    is_usual = np.isfinite(costs) & (costs <= greatest_usual(values))
    usual = costs[is_usual]
    for value in values[(counts > 1) & (values > usual.max()) & (values != 0)]:
        rows = costs == value
        with np.errstate(over="ignore", divide="ignore"):
            jump = float((value / 2 - usual.max() / 2) / np.ptp(usual / 2))
        # Results that do not repeat, and are about as bad, show that the outcome does go so far.
        rivals = values[counts == 1] / 2 - usual.max() / 2
        is_explained = jump < settings().unmistakable_penalty and (
            (rivals > (value / 2 - usual.max() / 2) / settings().isolation_ratio).any()
            or _grows_by_factors(value, usual)
            or _has_its_own_setting(points[rows], points[is_usual])
            or not _is_a_cliff(space, jump, points[rows], points[is_usual])
        )
        flags |= rows & (not is_explained and design_numbers(points[rows]).any())
    return flags
