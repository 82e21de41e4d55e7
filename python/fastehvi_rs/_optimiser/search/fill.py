"""Filling the space: at the start, and wherever the models have nothing to offer.

At the start, each pick first repeats the levels used so far as little as it can, as in a Latin
hypercube, and then keeps away from the other points.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..._arrays import Flags, Floats, Indices
from ..models.related import Guide
from ..settings import settings
from ..space.identity import is_among
from ..space.space import Space


def _strata(space: Space, points: Floats, count: int) -> Iterator[tuple[Indices, int]]:
    """Yield for each axis the level or slice that each point is in, and the cost of repeating
    one.
    """
    for axis, column in zip(space.axes, points.T, strict=True):
        levels, places = np.unique(column.round(9), return_inverse=True)
        if axis.n_categories or len(levels) <= count:
            yield places, 4 * len(levels)
        else:
            yield np.clip(column * count, 0, count - 1).astype(np.intp), count


def _best(space: Space, candidates: Floats, used: Floats, count: int) -> int:
    """Return the first of the candidates that fill the space best, where `count` are to be
    placed.
    """
    repeats = np.zeros(len(candidates))
    for places, cost in _strata(space, np.vstack([used, candidates]), count):
        tally = np.bincount(places[: len(used)], minlength=places.max() + 1)
        repeats += cost * tally[places[len(used) :]]
    rows = np.flatnonzero(repeats == repeats.min())[: settings().fill_draws]
    squares = space.squared_distances(candidates[rows], used)
    return int(rows[squares.min(axis=1, initial=np.inf).round(9).argmax()])


def _promising(
    space: Space, guide: Guide, candidates: Floats, used: Floats, rng: np.random.Generator
) -> Indices:
    """Return the candidates that related campaigns favour, the best first; near duplicates last.

    Their share grows with each design, so that a first round also shows whether the guide is right.
    """
    merits, (share, growth) = guide(candidates), settings().guided_share
    n_used, is_twin = len(used), np.zeros(len(candidates), bool)
    for point in used[-20:]:
        is_twin |= space.separation(candidates, point) < settings().duplicate_radius
    weights = rng.dirichlet(np.ones(merits.shape[1])) if n_used else np.ones(merits.shape[1])
    count = np.ceil(len(candidates) * share * growth ** min(n_used, 30))
    return np.lexsort((-merits @ weights, is_twin))[: int(min(count, len(candidates)))]


def fill_pool(
    space: Space,
    pool: Floats,
    allowed: Flags,
    used: Floats,
    count: int,
    rng: np.random.Generator,
    guide: Guide | None = None,
) -> int:
    """Return the next of the `allowed` rows, where `count` will be used in all."""
    rows = rng.permutation(np.flatnonzero(allowed))
    if len(rows) > settings().most_fill_rows:
        firsts = [rows[np.unique(pool[rows, j], return_index=True)[1]] for j in space.choices]
        rows = np.concatenate([rows[: settings().most_fill_rows], *firsts])
    if guide is not None:
        rows = rows[_promising(space, guide, pool[rows], used, rng)]
    return int(rows[_best(space, pool[rows], used, count)])


def fill_space(
    space: Space, used: Floats, count: int, rng: np.random.Generator, guide: Guide | None = None
) -> Floats:
    """Return the next point. It is one of the `used` only if no other turns up."""
    draws = settings().fill_draws * (1 if guide is None else 8)
    points = space.from_shares(rng.random((draws, len(space))))
    # Chance alone would rarely give a point whose values are all among the least used.
    for j, (places, _) in enumerate(_strata(space, np.vstack([used, points]), count)):
        tally = np.bincount(places[: len(used)], minlength=places.max() + 1)[places[len(used) :]]
        points[::2, j] = rng.choice(points[tally == tally.min(), j], draws // 2)
    points = space.inside(points, rng)
    if not (new := ~is_among(points, used)).any():
        points = space.inside(space.from_shares(rng.random((32 * draws, len(space)))), rng)
        new = ~is_among(points, used)
    points = points[new] if new.any() else points
    if guide is not None:
        points = points[_promising(space, guide, points, used, rng)]
    return np.asarray(points[_best(space, points, used, count)])


def _gap(
    space: Space, candidates: Floats, used: Floats, log_feasibility: Callable[[Floats], Floats]
) -> int:
    """Return the candidate that most cuts the others' distances to the used points, if feasible.

    The one furthest from the used points would lie on the bounds, and stand for little.
    """
    apart = space.squared_distances(candidates, used[-settings().most_fill_rows // 4 :]).min(axis=1)
    gains = np.maximum(apart - space.squared_distances(candidates, candidates), 0) @ apart
    floor = settings().hopeless_feasibility
    scores = np.log(gains + 1e-30) + np.maximum(log_feasibility(candidates), floor)
    return int(np.lexsort((-scores.round(9), is_among(candidates, used)))[0])


def gap_in_pool(
    space: Space,
    pool: Floats,
    allowed: Flags,
    used: Floats,
    log_feasibility: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> int:
    """Return one of the `allowed` rows, in the largest gap between the `used` points."""
    rows = rng.permutation(np.flatnonzero(allowed))[: settings().fill_draws]
    return int(rows[_gap(space, pool[rows], used, log_feasibility)])


def gap_in_space(
    space: Space,
    used: Floats,
    feasible: Floats,
    log_feasibility: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """Return a point in the largest gap between the `used` ones.

    Random points all miss a narrow region. So if there are results that were `feasible`, half of
    the candidates lie on lines from one of those, to another or to a random point.
    """
    count = settings().fill_draws // (2 if len(feasible) else 1)
    points = space.inside(space.from_shares(rng.random((count, len(space)))), rng)
    if len(feasible):
        starts, ends = feasible[rng.integers(len(feasible), size=(2, len(points)))]
        ends[::2], numbers = points[::2], list(space.numbers)
        starts[:, numbers] += rng.random((len(points), 1)) ** 2 * (ends - starts)[:, numbers]
        points = np.vstack([points, space.snap(starts)])
    return np.asarray(points[_gap(space, points, used, log_feasibility)])
