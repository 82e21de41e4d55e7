"""Which points stand for the same design."""

from collections.abc import Callable

import numpy as np

from ..._arrays import Flags, Floats, Indices

_PIECE = 1 << 13  # Rows that stay in the cache.


def design_numbers(points: Floats) -> Indices:
    """Number the distinct rows from 0, in order of appearance, and return each row's number."""
    # One 64-bit hash for each row sorts much faster than the rows do.
    hashes = np.zeros(len(points), np.uint64)
    for start in range(0, len(points), _PIECE):
        own = hashes[start : start + _PIECE]
        for column in (points[start : start + _PIECE].round(12) + 0.0).view(np.uint64).T:
            own ^= column
            for _ in range(2):
                own ^= own >> np.uint64(32)
                own *= np.uint64(0x9E3779B97F4A7C15)
    if np.diff(np.sort(hashes)).all():
        return np.arange(len(points))
    _, firsts, numbers = np.unique(hashes, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[numbers])


def _keys(points: Floats) -> list[bytes]:
    """Return a key for each row. It is coarse, as a search's points have been through rounding."""
    rows = np.ascontiguousarray(np.round(points, 9) + 0.0)
    return list(rows.view(f"V{rows.itemsize * rows.shape[1]}")[:, 0].tolist())


def membership(others: Floats) -> Callable[[Floats], Flags]:
    """Return `is_among` for fixed `others`, which saves time over several calls."""
    seen = set(_keys(others))
    return lambda points: np.array([key in seen for key in _keys(points)], bool)


def is_among(points: Floats, others: Floats) -> Flags:
    """Flag the `points` that equal one of the `others`."""
    return membership(others)(points)


def distinct(points: Floats) -> Floats:
    """Return the first of each set of equal rows."""
    places = dict(zip(_keys(points)[::-1], range(len(points))[::-1], strict=True))
    return points[sorted(places.values())]


def places_among(points: Floats, others: Floats) -> Indices:
    """Return for each point the first of the `others` that is the same design; −1 if none is."""
    numbers = design_numbers(np.vstack([others, points]))
    firsts = np.full(len(numbers), -1)
    firsts[numbers[: len(others)][::-1]] = np.arange(len(others))[::-1]
    return firsts[numbers[len(others) :]]
