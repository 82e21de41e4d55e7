"""Picking a batch from candidates that lie in many blocks, of which only the best are gathered.

A pick never raises another candidate's gain. So while a pick from the shortlist gains more than
the best outsider did when the list was drawn up, it is the best of all. Then a new list is made.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Reals, Shape
from .batch import Ranking
from .scores import Scores
from .selection import draws_shape, select

# A list has about so many numbers, within these limits on its candidates.
_NUMBERS = 1 << 20
_SIZES = (64, 8192)

# For each objective, how far the logarithm of a gain may rise from errors alone, as with rays.
_SLACK = 1e-5


@dataclass(frozen=True)
class Shortlist:
    """The best of `total` consecutive candidates for the next pick, in the order of their `rows`.

    Attributes:
        logs: The logarithms of their gains.
    """

    total: int
    rows: NDArray[np.int64]
    draws: Reals
    logs: Floats

    @classmethod
    def of(cls, block: Reals, front: Scores, picked: Reals, size: int) -> Self:
        """List the best `size` of a block, after the picks whose draws are `picked`."""
        best = select(front._native, front._tail, block, size, 1, picked=picked, alone=True)
        order = np.argsort(best.indices)
        draws = np.asarray(block).reshape(draws_shape(block.shape, front._tail))
        return cls(len(block), best.indices[order], draws[best.indices[order]], best.logs[order])

    @classmethod
    def joined(cls, parts: Sequence[Self], front: Scores, picked: Reals, size: int) -> Self:
        """List the best `size` of the lists of consecutive blocks."""
        starts = np.cumsum([0, *(part.total for part in parts)])
        rows = np.concatenate([part.rows + at for part, at in zip(parts, starts, strict=False)])
        best = cls.of(np.concatenate([part.draws for part in parts]), front, picked, size)
        return cls(int(starts[-1]), rows[best.rows], best.draws, best.logs)


def select_in_passes(
    front: Scores, each: Shape, k: int, shortlist: Callable[[Reals, int], Shortlist]
) -> Ranking:
    """Return what `front.select` would, for candidates whose draws have the shape `each`.

    `shortlist(picked, size)` makes one pass over them all.
    """
    rows, gains, picked = np.empty(0, np.int64), np.empty(0), np.empty((0, *each))
    size = k + int(np.clip(_NUMBERS // prod(each), *_SIZES))
    while len(rows) < k:
        listed = shortlist(picked, size)
        is_open = ~np.isin(listed.rows, rows)
        draws = listed.draws[is_open]
        picks = select(front._native, front._tail, draws, k - len(rows), None, picked=picked)
        # Where nothing gains, no pick changes a front, and so the list's order stands.
        is_last = len(listed.rows) == listed.total or picks.logs[0] == -np.inf
        sure = len(picks.indices)
        if not is_last:
            beats_outsiders = picks.logs > listed.logs.min() + _SLACK * each[-1]
            sure = 1 + np.logical_and.accumulate(beats_outsiders[1:]).sum()
        rows = np.append(rows, listed.rows[is_open][picks.indices[:sure]])
        gains = np.append(gains, picks.gains[:sure])
        picked = np.concatenate([picked, draws[picks.indices[:sure]]])
        if is_last:
            break
    return rows, gains
