"""Scoring a Dask array of candidates, on one machine or a cluster.

Each block is scored on one thread, as Dask runs the blocks in parallel.
"""

import hashlib
import pickle
import threading
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, count, reals
from .._extras import require
from .._front import Front, Ranking, merge_rankings

require("dask", "dask")

import dask.array as da
from dask.delayed import Delayed, delayed

__all__ = ["ehvi", "log_ehvi", "top_k"]

# A process keeps this many fronts, the most recently used.
_KEPT = 4
_FAN_IN = 16

_fronts: OrderedDict[str, Front] = OrderedDict()
_lock = threading.Lock()


@dataclass(frozen=True)
class _Parcel:
    """A front on its way. Unpickling a `Front` decomposes it, which must not happen per task."""

    digest: str
    pickled: bytes

    def open(self, front: Front | None = None) -> Front:
        """This process's copy of the front; `front` offers one that is already built."""
        with _lock:
            if self.digest not in _fronts:
                _fronts[self.digest] = front or pickle.loads(self.pickled)
                if len(_fronts) > _KEPT:
                    _fronts.popitem(last=False)
            _fronts.move_to_end(self.digest)
            return _fronts[self.digest]


def _send(front: Front) -> Delayed:
    if not isinstance(front, Front):
        raise TypeError(f"front must be a fastehvi_rs.Front, got {type(front).__name__}")
    pickled = pickle.dumps(front)
    parcel = _Parcel(hashlib.sha256(pickled).hexdigest(), pickled)
    parcel.open(front)
    sent: Delayed = delayed(parcel, name=f"front-{parcel.digest}", traverse=False)
    return sent


def _aligned(front: Front, mean: Any, std: Any) -> tuple[da.Array, da.Array]:
    """Both as Dask arrays with whole rows in each block, and `std` cut like `mean`."""
    mean, std = (
        value if isinstance(value, da.Array) else da.from_array(reals(name, value))
        for name, value in [("mean", mean), ("std", std)]
    )
    m = len(front.ref)
    if mean.ndim < 2 or mean.shape[-1] != m:
        raise ValueError(f"mean must have shape (N, ..., {m}), got {mean.shape}")
    mean = mean.rechunk({-1: m})
    if std.ndim <= 1 and std.size in (1, m):
        return mean, da.broadcast_to(std, (m,)).rechunk(m).reshape((1,) * (mean.ndim - 1) + (m,))
    if np.isnan([*mean.shape, *std.shape]).any():
        raise ValueError("the blocks' sizes are unknown; call compute_chunk_sizes() first")
    try:
        return mean, da.broadcast_to(std, mean.shape).rechunk(mean.chunks)
    except ValueError:
        raise ValueError(
            f"std of shape {std.shape} does not broadcast to mean's shape {mean.shape}"
        ) from None


def _call(parcel: _Parcel, method: str, mean: Floats, std: Floats, *more: int) -> Any:
    try:
        return getattr(parcel.open(), method)(mean, std, *more, threads=1)
    except ValueError as error:
        raise ValueError(f"{error} (the position is within one block of the array)") from None


def _score(method: str, front: Front, mean: Any, std: Any) -> da.Array:
    parcel = _send(front)
    mean, std = _aligned(front, mean, std)
    axes = tuple(range(mean.ndim))
    scores: da.Array = da.blockwise(
        *(_call, axes[:-1], parcel, None, method, None, mean, axes, std, axes),
        concatenate=True,
        align_arrays=False,
        token=method,
        meta=np.empty((0,) * (mean.ndim - 1)),
    )
    return scores


def ehvi(front: Front, mean: da.Array, std: da.Array | ArrayLike) -> da.Array:
    """`front.ehvi(mean, std)`, as a lazy Dask array."""
    return _score("ehvi", front, mean, std)


def log_ehvi(front: Front, mean: da.Array, std: da.Array | ArrayLike) -> da.Array:
    """`front.log_ehvi(mean, std)`, as a lazy Dask array."""
    return _score("log_ehvi", front, mean, std)


def _rank(parcel: _Parcel, mean: Floats, std: Floats, k: int) -> tuple[int, Ranking]:
    """The number of candidates in a block, and the best of them."""
    return int(np.prod(mean.shape[:-1])), _call(parcel, "top_k", mean, std, k)


def _merge(parts: list[tuple[int, Ranking]], k: int) -> tuple[int, Ranking]:
    """The same for consecutive blocks together."""
    total, rankings = 0, []
    for size, (indices, values) in parts:
        rankings.append((indices + total, values))
        total += size
    return total, merge_rankings(rankings, k)


def top_k(front: Front, mean: da.Array, std: da.Array | ArrayLike, k: int) -> Ranking:
    """`front.top_k(mean, std, k)`, computed at once. Only the best `k` of a block leave it."""
    k, parcel = count("k", k, 0), _send(front)
    # Blocks must be consecutive in the flat order, so only the first axis stays cut.
    means, stds = (
        array.rechunk(dict.fromkeys(range(1, array.ndim), -1)).to_delayed().ravel()
        for array in _aligned(front, mean, std)
    )
    pairs = zip(means, np.broadcast_to(stds, means.shape), strict=True)
    parts = [delayed(_rank)(parcel, *pair, k) for pair in pairs]
    while len(parts) > 1:
        parts = [delayed(_merge)(parts[i : i + _FAN_IN], k) for i in range(0, len(parts), _FAN_IN)]
    ranking: Ranking = parts[0].compute()[1]
    return ranking
