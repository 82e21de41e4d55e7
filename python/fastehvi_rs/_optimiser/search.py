"""Finding where an acquisition function is largest: in a space, or in a pool."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint, minimize

from .._arrays import Floats
from .acquisition import Acquisition
from .space import Space, is_among

_RANDOM_POINTS = 1024
_NEARBY_POINTS = 1024
_CLIMBS = 10

# A pool's rows are scored in pieces of about this many features.
_PIECE = 1 << 19

_FIRST_RESCORING = 1024


def _constraints(space: Space, axes: list[int]) -> list[NonlinearConstraint]:
    """On the coordinates of one point's `axes`."""
    if space.region is None:
        return []
    places, numbers = [axes.index(j) for j in space.bound], [space.numbers[j] for j in space.bound]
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

    return [rule(np.array(each.weights), each.low, each.high) for each in space.region.constraints]


def _climb(acquisition: Acquisition, space: Space, starts: Floats) -> Floats:
    """Moves the numbers uphill, as if all were continuous. One optimiser takes all starts."""
    axes, points = list(space.numbers), starts.copy()
    if not axes or not acquisition.has_gradient:
        return points

    def loss(numbers: Floats) -> tuple[float, Floats]:
        points[:, axes] = numbers.reshape(len(points), -1)
        values, gradient = acquisition.with_gradient(space.features(points), len(axes))
        return -values.sum(), -gradient.ravel()

    ranges = [
        number.encode(np.array([number.low, number.high])) for number in space.numbers.values()
    ]
    bounds = [
        (space.fixed[j],) * 2 if j in space.fixed else tuple(own)
        for j, own in zip(axes, ranges, strict=True)
    ]
    climb = partial(minimize, loss, starts[:, axes].ravel(), jac=True, bounds=bounds * len(points))
    if space.region is None:
        best = climb(method="L-BFGS-B", options={"maxiter": 100, "ftol": 1e-6})
    else:
        with warnings.catch_warnings():  # Older SciPy warns of its own rounding.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            rules = _constraints(space, axes)
            best = climb(method="SLSQP", constraints=rules, options={"maxiter": 40, "ftol": 1e-4})
    points[:, axes] = best.x.reshape(len(points), -1)
    return space.snap(points) if np.isfinite(points).all() else starts


def in_space(
    acquisition: Acquisition, space: Space, good: Floats, tried: Floats, rng: np.random.Generator
) -> Floats:
    """The best point found, from random points and points near the `good` ones.

    It is none of the `tried` ones, unless nothing else turns up.
    """

    def best_of(points: Floats, count: int) -> Floats:
        points = np.unique(points, axis=0)
        order = np.lexsort((-acquisition(space.features(points)), is_among(points, tried)))
        return points[order[:count]]

    def near(points: Floats, spread: float) -> Floats:
        points, choices = (
            points[rng.integers(len(points), size=_NEARBY_POINTS)],
            list(space.choices),
        )
        moved = rng.random(points.shape) < max(0.3, 1 / len(space))
        others = points + rng.normal(0, spread, points.shape)
        others[:, choices] = space.from_shares(rng.random(points.shape))[:, choices]
        return space.snap(np.where(moved, others, points))

    # Drawn from a larger cube, so that many lie on faces, edges and corners.
    shares = rng.random((_RANDOM_POINTS, len(space)))
    shares[:, list(space.numbers)] = 1.5 * shares[:, list(space.numbers)] - 0.25
    anywhere = space.from_shares(shares)
    inside = [] if space.region is None else [space.inside(anywhere, rng)]
    pools = [np.vstack([space.snap(anywhere), *inside]), near(good, 0.2)]
    points = np.vstack([best_of(pool, _CLIMBS // 2) for pool in pools])
    for count, spread in [(_CLIMBS // 2, 0.05), (1, 0.01)]:
        # Constraints couple the numbers of a start, and would couple the starts too.
        groups = [points] if space.region is None else np.split(points, len(points))
        climbed = np.vstack([_climb(acquisition, space, group) for group in groups])
        more = [] if acquisition.has_gradient else [near(points, spread)]
        points = best_of(np.vstack([points, *more, *map(space.neighbours, climbed)]), count)
    return np.asarray(points[0])


class Ranking:
    """The scores of a pool's rows, under acquisitions that each expect more results than the last.

    Such a belief enlarges the front and shrinks the variance nearby. It can only lower a score, so
    an old score is a bound, and few rows need scoring again.
    """

    def __init__(self, size: int, width: int) -> None:
        self._scores, self._step = np.full(size, np.inf), max(1, _PIECE // width)

    def best(
        self, score: Callable[[NDArray[np.intp]], Floats], allowed: NDArray[np.bool_]
    ) -> tuple[int, float]:
        """The first of the best `allowed` rows, and its score."""
        scores, stale = self._scores, np.ones(len(allowed), bool)

        def renew(rows: NDArray[np.intp]) -> None:
            for start in range(0, len(rows), self._step):
                piece = rows[start : start + self._step]
                scores[piece], stale[piece] = score(piece), False

        rows, count = np.flatnonzero(allowed), _FIRST_RESCORING
        renew(rows[scores[rows] == np.inf])
        while stale[best := rows[np.argmax(scores[rows])]]:
            old = rows[stale[rows]]
            renew(old[np.argsort(-scores[old], kind="stable")[:count]])
            count *= 4
        return int(best), float(scores[best])
