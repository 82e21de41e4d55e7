"""Finding where an acquisition function is largest in a space."""

import numpy as np

from ... import _core
from ..._arrays import Floats
from ..acquisition.function import Acquisition
from ..settings import settings
from ..space.branches import absent
from ..space.identity import distinct, membership
from ..space.space import Space
from .projected import climbed, separate_sums


def _climb(acquisition: Acquisition, space: Space, starts: Floats, evaluations: int) -> Floats:
    """Move the numbers uphill, as if all were continuous. Each start stops by itself."""
    if not space.numbers or not acquisition.has_gradient:
        return starts
    lower, upper = starts.copy(), starts.copy()
    for j in space.numbers.keys() - space.fixed.keys():
        number = space.numbers[j]
        lower[:, j], upper[:, j] = number.encode(np.array([number.low, number.high]))
    if space.branches:  # What does not exist stays at rest, and so does what decides that.
        pinned = absent(space.branches, starts)
        for branch in space.branches:
            pinned[:, list(branch.parents)] |= pinned[:, [branch.axis]]
        lower[pinned] = upper[pinned] = starts[pinned]

    def loss(points: Floats) -> tuple[Floats, Floats]:
        values, gradient = acquisition.with_gradient(points.reshape(-1, len(space)))
        return -values, -gradient.ravel()

    if space.region is None and space.rules is None:
        limits = settings().climb_stride, settings().climb_tolerance, evaluations
        points = _core.descend(loss, starts, (lower, upper), len(space), limits)
        return points.reshape(starts.shape)
    if (sums := separate_sums(space)) is not None:
        points = climbed(acquisition.with_gradient, starts, sums, (lower, upper), evaluations)
        return space.snap(points)
    from .under_rules import descended  # SciPy's optimisers are slow to load.

    return space.snap(descended(loss, space, starts, lower, upper))


def maximise(
    acquisition: Acquisition,
    space: Space,
    starts: Floats,
    tried: Floats,
    rng: np.random.Generator,
    *,
    climbing: bool = True,
) -> tuple[Floats, float]:
    """Return the best point found from random points and from near the `starts`, and its score.

    It is none of the `tried` ones, unless nothing else turns up. Without `climbing` it is rough.
    """
    tuned = settings()
    screened, evaluations = tuned.most_screened, tuned.climb_evaluations
    if acquisition.has_gradient and len(tried) > tuned.many_results:
        screened = max(screened * tuned.many_results // len(tried), tuned.fewest_screened)
        evaluations = tuned.late_climb_evaluations
    is_tried = membership(tried)
    # While nothing is feasible, it matters which points come closest.
    floor = -np.inf if acquisition.improvement is None else tuned.hopeless_feasibility

    def best_of(points: Floats, count: int) -> tuple[Floats, Floats]:
        points = distinct(points)
        scores = acquisition(points, floor=floor)
        order = np.lexsort((-scores, is_tried(points)))[:count]
        return points[order], scores[order]

    def near(points: Floats) -> Floats:
        points = points[rng.integers(len(points), size=screened)]
        choices = list(space.choices)
        moved = rng.random(points.shape) < max(tuned.moved_share, 1 / len(space))
        steps = rng.standard_normal(points.shape)
        others = points + steps * rng.choice(tuned.nearby_spreads, (len(points), 1))
        if choices:
            others[:, choices] = space.from_shares(rng.random(points.shape))[:, choices]
        return space.snap(np.where(moved, others, points))

    shares = rng.random((screened, len(space)))
    shares[:, list(space.numbers)] += tuned.overhang * (2 * shares[:, list(space.numbers)] - 1)
    anywhere = space.from_shares(shares)
    inside = [] if space.region is None and space.rules is None else [space.inside(anywhere, rng)]
    pools = [np.vstack([space.snap(anywhere), *inside]), near(starts)]
    points = np.vstack([best_of(pool, tuned.climbs // 2)[0] for pool in pools])
    if not climbing:
        points, scores = best_of(points, 1)
        return points[0], float(scores[0] if scores[0] >= floor else acquisition(points[:1])[0])
    # After a step to another level or category, the numbers have to follow.
    is_smooth = (
        acquisition.has_gradient
        and space.rules is None
        and all(axis.count == np.inf for axis in space.axes)
    )
    for count in [1] if is_smooth else [tuned.climbs // 2, 1]:
        tops = _climb(acquisition, space, points, evaluations)
        more = [] if acquisition.has_gradient else [near(points)]
        points, scores = best_of(np.vstack([points, *more, space.neighbours(tops)]), count)
    return points[0], float(scores[0])
