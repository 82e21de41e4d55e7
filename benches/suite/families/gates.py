"""Outcomes that are not all plain numbers: gates, failed runs, penalties, skew and plateaus."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..moves import Flip, place
from ..problem import Entry, Problem, SetName
from ..scores import searched
from ..spaces import Floats, Ranges
from ..synthetic import Bowls

PASSING = 0.4  # This share of the cube passes a gate.


def gated(shape: str, breach: str, objectives: int, seed: int) -> Problem:
    """Return a problem in two to five features whose first objective improves beyond a border.

    The border is a `wall` across one axis, a `slope` across all of them, or a `ball`. The score is
    for the feasible designs alone.
    """
    rng = np.random.default_rng(seed)
    space = Ranges(dimension := int(rng.integers(2, 6)))
    flip, centre = Flip(dimension, rng), place(dimension, rng)
    normal = np.eye(dimension)[0] if shape == "wall" else rng.dirichlet(np.full(dimension, 2))
    weights = rng.uniform(0.3, 1, (objectives, dimension))
    weights[0, 0] = 0  # Along the first axis, nothing but the border stops the first objective.
    bowls = Bowls(weights, rng)

    def depth(x: Floats) -> Floats:
        return np.linalg.norm(x - centre, axis=1) if shape == "ball" else x @ normal

    border = np.quantile(depth(space.random(2000, rng)), PASSING)

    def function(x: Floats) -> Floats:
        values = bowls(x := flip(x))
        values[:, 0] -= 2 * x @ normal
        return np.column_stack([values, depth(x) - border])

    optimum, share = searched(function, dimension, objectives, rng)
    plan = space.sobol(12, seed), [4] * 6, share.over_rounds
    return Problem(space, function, *plan, objectives, 1, breach=breach, optimum=optimum)


def two_bowls(guise: str, seed: int) -> Problem:
    """Return two bowls in four features, which a study sees one trial at a time in some guise.

    With a `failure` or a `penalty`, a third of the cube gives no true result. `skew` spreads the
    values over six decades, `floor` cuts the first at its best end, and `plateau` cuts both at
    their worst.
    """
    rng, space = np.random.default_rng(seed), Ranges(4)
    bowls, flip = Bowls(np.ones((2, 4)), rng), Flip(4, rng)
    low, middle, high = np.quantile(bowls(space.random(2000, rng)), [0.03, 0.4, 0.99], axis=0)
    has_region = guise in ("failure", "penalty")

    def function(x: Floats) -> Floats:
        values = bowls(x)
        if has_region:
            return np.column_stack([values, flip(x)[:, :2].sum(axis=1) - 1.18])
        return np.maximum(values, [low[0], 0]) if guise == "floor" else values

    optimum, share = searched(function, 4, 2, rng)
    plan = space.sobol(10, seed), [1] * 25, share.at_end
    problem = Problem(space, function, *plan, 2, in_optuna=True, optimum=optimum)
    if has_region:
        return replace(problem, constraints=1, breach=guise)
    guises = {"skew": lambda y: 10 ** (6 * y / high), "plateau": lambda y: np.minimum(y, middle)}
    return replace(problem, shown=guises.get(guise, np.asarray))


def entries(set_name: SetName, data: Path) -> list[Entry]:
    return [
        Entry("gate-wall", partial(gated, "wall", "verdict", 1), 24, 4),
        Entry("gate-slope", partial(gated, "slope", "verdict", 1), 16, 3),
        Entry("gate-ball-m2", partial(gated, "ball", "verdict", 2), 16, 3),
        Entry("failure-slope", partial(gated, "slope", "failure", 1), 16, 3),
        Entry("penalty-wall", partial(gated, "wall", "penalty", 1), 16, 3),
        *(Entry(f"bowls-{g}", partial(two_bowls, g), 12, 2) for g in ("failure", "penalty")),
        *(Entry(f"bowls-{g}", partial(two_bowls, g), 8, 2) for g in ("skew", "floor", "plateau")),
    ]
