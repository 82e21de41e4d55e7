"""Axes that exist only for some values of another axis, as a kernel's degree does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Flags, Floats


@dataclass(frozen=True)
class Branch:
    """The `axis` exists where the `parent` does, with a coordinate in one of the open `spans`.

    Elsewhere it lies at `rest`, so that it adds nothing to the distance of two points that lack it.
    """

    axis: int
    parent: int
    spans: tuple[tuple[float, float], ...]
    rest: float


def absent(branches: Sequence[Branch], points: Floats) -> Flags:
    """Flag the coordinates that do not exist. A parent's branch must come before its children's."""
    flags = np.zeros(points.shape, bool)
    for branch in branches:
        column, exists = points[:, branch.parent], np.zeros(len(points), bool)
        for low, high in branch.spans:
            exists |= (low < column) & (column < high)
        flags[:, branch.axis] = flags[:, branch.parent] | ~exists
    return flags


def at_rest(branches: Sequence[Branch], points: Floats) -> Floats:
    """Return the points with each coordinate that does not exist at its rest."""
    if not branches:
        return points
    rests = np.zeros(points.shape[1])
    rests[[branch.axis for branch in branches]] = [branch.rest for branch in branches]
    return np.where(absent(branches, points), rests, points)
