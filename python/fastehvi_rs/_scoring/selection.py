"""Picking a batch from joint draws."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, Reals, Shape, count, explain, reals, thread_count


class Picks(NamedTuple):
    """Candidates in the order of their choice, with their gains. `logs` never underflow."""

    indices: NDArray[np.int64]
    gains: Floats
    logs: Floats


def draws_shape(given: Shape, tail: Shape) -> Shape:
    """Return the (candidates, K, m) that a shape stands for, given a `tail` of (m,) or (S, m)."""
    m, shape = tail[-1], given
    if given == (0,):  # A bare [].
        shape = (0, *tail)
    if len(shape) == 2 and len(tail) == 1:
        shape = (shape[0], 1, shape[1])
    if len(shape) != 3 or shape[-len(tail) :] != tail or shape[1] == 0:
        expected = f"(candidates, K, {m}) with K >= 1, or (candidates, {m}) for one draw"
        if len(tail) == 2:
            expected = f"(candidates, {tail[0]}, {m}), with a draw for each sample"
        hint = ". An empty front has as many objectives as ref has numbers" * (m == 1)
        raise ValueError(f"draws must have shape {expected}; got {given}{hint}")
    return shape


def _readable(array: Reals) -> Reals:
    """Return an array that the core can read. Aligned float32 and float64 are not copied."""
    if array.dtype in (np.float32, np.float64) and array.flags.aligned:
        return array
    return array.astype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64)


def select(
    native: "_core._Scores",
    tail: Shape,
    draws: ArrayLike,
    k: int,
    threads: int | None,
    *,
    picked: Reals | None = None,
    alone: bool = False,
) -> Picks:
    """Pick `k` candidates greedily, after those whose draws are `picked`.

    If each is to be `alone`, they are ranked as for the next pick instead.
    """
    k, limit, given = count("k", k, 0), thread_count(threads), reals("draws", draws)
    array = _readable(given.reshape(draws_shape(given.shape, tail)))
    before = array[:0] if picked is None else _readable(picked)
    try:
        return Picks(*native.select(array, before, k, alone, limit))
    except _core.InvalidValue as error:
        raise explain(error, given.shape) from None
