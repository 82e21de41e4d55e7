"""Climbing under bounds on sums, from all starts at once (spectral projected gradient).

It serves where no number is in two sums, as the nearest allowed point is then quick to find.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..settings import settings
from ..space.space import Space


class Sum(NamedTuple):
    """`low` ≤ Σ weight · coordinate ≤ `high`, over the axes at some `places`."""

    places: list[int]
    weights: Floats
    low: float
    high: float


def separate_sums(space: Space) -> list[Sum] | None:
    """Return a space's sums in its coordinates; None if they overlap, or are not straight there."""
    if space.region is None or space.rules is not None:
        return None
    numbers, sums = [space.numbers[j] for j in space.bound], []
    table = np.array([bound.weights for bound in space.region.constraints])
    if any(number.log for number in numbers) or (np.count_nonzero(table, axis=0) > 1).any():
        return None
    starts, slopes = np.array([[n.unwarp(np.zeros(1)), n.slope(np.zeros(1))] for n in numbers]).T[0]
    for bound, weights in zip(space.region.constraints, table, strict=True):
        used, offset = np.flatnonzero(weights), weights @ starts
        places = [space.bound[k] for k in used]
        sums.append(Sum(places, (weights * slopes)[used], bound.low - offset, bound.high - offset))
    return sums


def projected(points: Floats, sums: list[Sum], lower: Floats, upper: Floats) -> Floats:
    """Return the nearest points that lie within their rows of the bounds, and meet the sums."""
    result, rows = points.clip(lower, upper), np.arange(len(points))
    for places, weights, low, high in sums:
        start, least, most = points[:, places], lower[:, places], upper[:, places]
        wanted = (result[:, places] @ weights).clip(low, high)
        # The point moves along the weights. Its sum then rises on a broken line, which bends
        # wherever a coordinate meets or leaves a bound.
        ends = np.sort([(least - start) / weights, (most - start) / weights], axis=0)
        order = np.argsort(bends := np.hstack([*ends]), axis=1)
        bends = np.take_along_axis(bends, order, axis=1)
        slopes = np.append(weights**2, -(weights**2))[order].cumsum(axis=1)
        rises = np.diff(bends, axis=1, prepend=bends[:, :1]) * np.roll(slopes, 1, axis=1)
        totals = (np.where(weights > 0, least, most) @ weights)[:, None] + rises.cumsum(axis=1)
        steps = np.array([np.interp(wanted[i], totals[i], bends[i]) for i in rows])
        result[:, places] = (start + steps[:, None] * weights).clip(least, most)
    return result


def climbed(
    score: Callable[[Floats], tuple[Floats, Floats]],
    starts: Floats,
    sums: list[Sum],
    bounds: tuple[Floats, Floats],
    evaluations: int,
) -> Floats:
    """Return where the `starts` get to. `score` gives values and their gradients."""
    points, tuned = projected(starts, sums, *bounds), settings()
    values, slopes = score(points)
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    lengths = tuned.climb_stride / np.maximum(np.abs(slopes).max(axis=1), 1e-12)
    for _ in range(evaluations):
        trials = projected(points + lengths[:, None] * slopes, sums, *bounds)
        steps = trials - points
        if not ((steps * slopes).sum(axis=1) > tuned.climb_tolerance / 10).any():
            break
        new_values, new_slopes = score(trials)
        is_better = (new_values > values) & np.isfinite(new_slopes).all(axis=1)
        new_slopes = np.where(is_better[:, None], new_slopes, slopes)
        # The next length is one over the curvature along this step (Barzilai and Borwein).
        bend = np.maximum((steps * (slopes - new_slopes)).sum(axis=1), 1e-300)
        suited = np.minimum(np.square(steps).sum(axis=1), 8 * lengths * bend) / bend
        lengths = np.where(is_better, suited, lengths / 4)
        points[is_better], values[is_better] = trials[is_better], new_values[is_better]
        slopes = new_slopes
    return points
