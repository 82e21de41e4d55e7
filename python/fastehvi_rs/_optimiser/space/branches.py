"""Axes that exist only for some values of others, as a kernel's degree or an additive's kind do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..._arrays import Flags, Floats


def _in_spans(parent: int, spans: Sequence[tuple[float, float]], points: Floats) -> Flags:
    column, flags = points[:, parent], np.zeros(len(points), bool)
    for low, high in spans:
        flags |= (low < column) & (column < high)
    return flags


@dataclass(frozen=True)
class Branch:
    """The `axis` exists at the points where it `applies`, unless none of its `parents` exists.

    Elsewhere it lies at `rest`, so that it adds nothing to the distance of two points that lack it.
    """

    axis: int
    parents: tuple[int, ...]
    applies: Callable[[Floats], Flags]
    rest: float

    @classmethod
    def in_spans(
        cls, axis: int, parent: int, spans: Sequence[tuple[float, float]], rest: float
    ) -> Self:
        """Return the branch that applies where one parent lies in one of the open `spans`."""
        return cls(axis, (parent,), partial(_in_spans, parent, spans), rest)


def absent(branches: Sequence[Branch], points: Floats) -> Flags:
    """Flag the coordinates that do not exist. A parent's branch must come before its children's."""
    flags = np.zeros(points.shape, bool)
    for branch in branches:
        is_orphan = flags[:, list(branch.parents)].all(axis=1) & bool(branch.parents)
        flags[:, branch.axis] = is_orphan | ~branch.applies(points)
    return flags


def at_rest(branches: Sequence[Branch], points: Floats) -> Floats:
    """Return the points with each coordinate that does not exist at its rest."""
    if not branches:
        return points
    rests = np.zeros(points.shape[1])
    rests[[branch.axis for branch in branches]] = [branch.rest for branch in branches]
    return np.where(absent(branches, points), rests, points)
