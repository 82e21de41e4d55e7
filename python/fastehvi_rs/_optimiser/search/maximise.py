"""Finding where an acquisition function is largest in a space."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from ... import _core
from ..._arrays import Floats
from ..acquisition.function import Acquisition
from ..settings import settings
from ..space.branches import absent
from ..space.formulas import Formula
from ..space.identity import distinct, membership
from ..space.rules import Rules
from ..space.space import Space


def _constraints(space: Space) -> list[NonlinearConstraint]:
    """Return the bounds on sums, as SciPy's constraints on the coordinates of one point."""
    assert space.region is not None
    places, numbers = space.bound, [space.numbers[j] for j in space.bound]
    sizes = np.array([number.high - number.low for number in numbers])

    def rule(weights: Floats, low: float, high: float) -> NonlinearConstraint:
        scale = np.abs(weights) @ sizes or 1.0

        def total(x: Floats) -> Floats:
            return (
                np.array([weights @ [n.unwarp(x[i]) for n, i in zip(numbers, places, strict=True)]])
                / scale
            )

        def slopes(x: Floats) -> Floats:
            row = np.zeros((1, len(x)))
            row[0, places] = weights * [n.slope(x[i]) for n, i in zip(numbers, places, strict=True)]
            return row / scale

        return NonlinearConstraint(total, low / scale, high / scale, slopes)

    return [
        rule(np.array(bound.weights), bound.low, bound.high) for bound in space.region.constraints
    ]


def _margins(space: Space, rules: Rules, start: Floats) -> list[NonlinearConstraint]:
    """Return the rules that have a slope at `start`. The others cannot break while its pins
    hold.
    """

    def constraint(condition: Formula) -> list[NonlinearConstraint]:
        is_equality = condition.kind == "="
        condition = replace(condition, kind=">=") if is_equality else condition

        def slopes(x: Floats) -> Floats:
            stretch = [
                space.numbers[j].slope(at) if j in space.numbers else 0 for j, at in enumerate(x)
            ]
            return np.asarray(rules.slopes(condition, space.raw(x[None]))[1] * np.array(stretch))

        def margin(x: Floats) -> Floats:
            return np.asarray(condition.margin(space.raw(x[None])) / scale)

        scale, most = np.linalg.norm(slopes(start)), 0 if is_equality else np.inf
        return [NonlinearConstraint(margin, 0, most, lambda x: slopes(x) / scale)] if scale else []

    return [margin for condition in rules.conditions for margin in constraint(condition)]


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
        pinned[:, [branch.parent for branch in space.branches]] = True
        lower[pinned] = upper[pinned] = starts[pinned]

    def loss(points: Floats) -> tuple[Floats, Floats]:
        values, gradient = acquisition.with_gradient(points.reshape(-1, len(space)))
        return -values, -gradient.ravel()

    if space.region is None and space.rules is None:
        limits = settings().climb_stride, settings().climb_tolerance, evaluations
        points = _core.descend(loss, starts, (lower, upper), len(space), limits)
        return points.reshape(starts.shape)
    points, rules = starts.copy(), space.rules
    if rules is not None:
        pinned = rules.pinned(space.values(starts))
        lower[pinned] = upper[pinned] = starts[pinned]
    with warnings.catch_warnings():  # Older SciPy warns of its own rounding.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        for point, bounds in zip(points, np.stack([lower, upper], axis=-1), strict=True):
            constraints = _constraints(space) if rules is None else _margins(space, rules, point)
            options = {"maxiter": 25, "ftol": 1e-3}
            best = minimize(
                loss,
                point,
                method="SLSQP",
                jac=True,
                bounds=bounds,
                constraints=constraints,
                options=options,
            )
            point[:] = best.x if np.isfinite(best.x).all() else point
    return space.snap(points)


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

    def best_of(points: Floats, count: int) -> tuple[Floats, Floats]:
        points = distinct(points)
        scores = acquisition(points)
        order = np.lexsort((-scores, is_tried(points)))[:count]
        return points[order], scores[order]

    def near(points: Floats) -> Floats:
        points = points[rng.integers(len(points), size=screened)]
        choices = list(space.choices)
        moved = rng.random(points.shape) < max(0.3, 1 / len(space))
        steps = rng.standard_normal(points.shape)
        others = points + steps * rng.choice(tuned.nearby_spreads, (len(points), 1))
        if choices:
            others[:, choices] = space.from_shares(rng.random(points.shape))[:, choices]
        return space.snap(np.where(moved, others, points))

    # Drawn from a larger cube, so that many lie on faces, edges and corners.
    shares = rng.random((screened, len(space)))
    shares[:, list(space.numbers)] = 1.5 * shares[:, list(space.numbers)] - 0.25
    anywhere = space.from_shares(shares)
    inside = [] if space.region is None and space.rules is None else [space.inside(anywhere, rng)]
    pools = [np.vstack([space.snap(anywhere), *inside]), near(starts)]
    points = np.vstack([best_of(pool, tuned.climbs // 2)[0] for pool in pools])
    if not climbing:
        points, scores = best_of(points, 1)
        return points[0], float(scores[0])
    # After a step to another level or category, the numbers have to follow.
    is_smooth = (
        acquisition.has_gradient
        and space.rules is None
        and all(axis.count == np.inf for axis in space.axes)
    )
    for count in [1] if is_smooth else [tuned.climbs // 2, 1]:
        climbed = _climb(acquisition, space, points, evaluations)
        more = [] if acquisition.has_gradient else [near(points)]
        points, scores = best_of(np.vstack([points, *more, space.neighbours(climbed)]), count)
    return points[0], float(scores[0])
