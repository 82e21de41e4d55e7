"""Climbing under any rules, one start at a time, by sequential quadratic programming."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from ..._arrays import Floats
from ..space.formulas import Formula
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


def descended(
    loss: Callable[[Floats], tuple[Floats, Floats]],
    space: Space,
    starts: Floats,
    lower: Floats,
    upper: Floats,
) -> Floats:
    """Return where the `starts` get to, each within its rows of the bounds."""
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
    return points
