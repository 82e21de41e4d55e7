"""Scoring a Dask array of candidates, on one machine or a cluster.

Each block is scored on one thread, as Dask runs the blocks in parallel.
"""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Reals, count, reals
from .._extras import require
from .._scoring.batch import Mixture, Ranking, check_components, is_mixture, merge_rankings
from .._scoring.front import Front
from .._scoring.sampled import SampledFronts
from .._scoring.scores import Scores
from .._scoring.selection import draws_shape
from .._scoring.shortlist import Shortlist, select_in_passes

require("dask", "dask")

import dask.array as da
from dask.delayed import Delayed, delayed

__all__ = ["ehvi", "log_ehvi", "select", "top_k"]

# A process keeps this many fronts, the most recently used.
_KEPT = 4
_FAN_IN = 16

_Result = TypeVar("_Result")

_fronts: OrderedDict[str, Scores] = OrderedDict()
_lock = threading.Lock()


@dataclass(frozen=True)
class _Parcel:
    """A front on its way. Unpickling a `Front` decomposes it, which must not happen per task."""

    digest: str
    pickled: bytes

    def open(self, front: Scores | None = None) -> Scores:
        """This process's copy of the front; `front` offers one that is already built."""
        with _lock:
            if self.digest not in _fronts:
                _fronts[self.digest] = front or pickle.loads(self.pickled)
                if len(_fronts) > _KEPT:
                    _fronts.popitem(last=False)
            _fronts.move_to_end(self.digest)
            return _fronts[self.digest]


def _send(front: Scores, kinds: tuple[type[Scores], ...] = (Front,)) -> Delayed:
    if not isinstance(front, kinds):
        names = " or ".join(f"fastehvi_rs.{kind.__name__}" for kind in kinds)
        raise TypeError(f"front must be a {names}, got {type(front).__name__}")
    pickled = pickle.dumps(front)
    parcel = _Parcel(hashlib.sha256(pickled).hexdigest(), pickled)
    parcel.open(front)
    sent: Delayed = delayed(parcel, name=f"front-{parcel.digest}", traverse=False)
    return sent


def _lazy(name: str, value: Any) -> da.Array:
    return value if isinstance(value, da.Array) else da.from_array(reals(name, value))


def _whole(row: da.Array, like: da.Array, axis: int) -> da.Array:
    """One `row` for all blocks, along an `axis` of `like`."""
    shape = [1] * like.ndim
    shape[axis] = like.shape[axis]
    return da.broadcast_to(row, (shape[axis],)).rechunk(-1).reshape(shape)


def _aligned(front: Front, mean: Any, std: Any, mixture: Mixture) -> tuple[int, list[da.Array]]:
    """How many axes one candidate has; and its means, deviations and any weights as Dask arrays.

    Each block holds whole candidates, and the others are cut like `mean` or not at all.
    """
    mean = _lazy("mean", mean)
    std = _lazy("std", std)
    m = len(front.ref)
    candidate_axes = 1 + is_mixture(mixture)
    if mean.ndim <= candidate_axes or mean.shape[-1] != m:
        raise ValueError(
            f"mean must have shape (N, ..., {'K, ' * (candidate_axes - 1)}{m}), got {mean.shape}"
        )
    mean, weights = mean.rechunk(dict.fromkeys(range(-candidate_axes, 0), -1)), []
    if is_mixture(mixture) and not isinstance(mixture, bool | np.bool_):
        given = _lazy("mixture", mixture)
        check_components(mean.shape, m, given.shape)
        weights = [_whole(given, mean, -2) if given.ndim == 1 else given.rechunk(mean.chunks)]
    if std.ndim <= 1 and std.size in (1, m):
        return candidate_axes, [mean, _whole(std, mean, -1), *weights]
    if np.isnan([*mean.shape, *std.shape]).any():
        raise ValueError("the blocks' sizes are unknown; call compute_chunk_sizes() first")
    try:
        return candidate_axes, [
            mean,
            da.broadcast_to(std, mean.shape).rechunk(mean.chunks),
            *weights,
        ]
    except ValueError:
        raise ValueError(
            f"std of shape {std.shape} does not broadcast to mean's shape {mean.shape}"
        ) from None


@contextmanager
def _within_block() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{error} (the position is within one block of the array)") from None


def _reduced(parts: list[Delayed], merge: Callable[..., _Result], *more: Any) -> _Result:
    """Compute `merge(parts, *more)` in a tree of tasks, which keeps the order of the parts."""
    while len(parts) > 1:
        groups = (parts[i : i + _FAN_IN] for i in range(0, len(parts), _FAN_IN))
        parts = [delayed(merge)(group, *more) for group in groups]
    result: _Result = parts[0].compute()
    return result


def _call(
    parcel: _Parcel,
    method: str,
    candidate_axes: int,
    mean: Floats,
    std: Floats,
    weights: Floats | None = None,
    **more: int,
) -> Any:
    mixture: Mixture = candidate_axes == 2
    if weights is not None:
        mixture = weights if weights.shape == mean.shape else weights.ravel()
    with _within_block():
        return getattr(parcel.open(), method)(mean, std, **more, mixture=mixture, threads=1)


def _score(method: str, front: Front, mean: Any, std: Any, mixture: Mixture) -> da.Array:
    parcel = _send(front)
    candidate_axes, arrays = _aligned(front, mean, std, mixture)
    axes = tuple(range(arrays[0].ndim))
    scores: da.Array = da.blockwise(
        *(_call, axes[:-candidate_axes], parcel, None, method, None, candidate_axes, None),
        *(part for array in arrays for part in (array, axes)),
        concatenate=True,
        align_arrays=False,
        token=method,
        meta=np.empty((0,) * (len(axes) - candidate_axes)),
    )
    return scores


def ehvi(
    front: Front, mean: da.Array, std: da.Array | ArrayLike, *, mixture: Mixture = False
) -> da.Array:
    """Score a Dask array of candidates, block by block.

    Args:
        front: Each worker process builds it once.
        mean: As for `Front.ehvi`, and so are `std` and `mixture`.

    Returns:
        `front.ehvi(mean, std)`, as a lazy Dask array.

    Example:
        >>> front = Front([[1, 3], [3, 1]], ref=4)
        >>> ehvi(front, da.full((2, 2), 2.0), 0).compute().tolist()
        [1.0, 1.0]
    """
    return _score("ehvi", front, mean, std, mixture)


def log_ehvi(
    front: Front, mean: da.Array, std: da.Array | ArrayLike, *, mixture: Mixture = False
) -> da.Array:
    """Return `front.log_ehvi(mean, std)` as a lazy Dask array. The arguments are as for `ehvi`."""
    return _score("log_ehvi", front, mean, std, mixture)


def _rank(parcel: _Parcel, k: int, candidate_axes: int, *blocks: Floats) -> tuple[int, Ranking]:
    """Return the number of candidates in a block, and the best of them."""
    return int(np.prod(blocks[0].shape[:-candidate_axes])), _call(
        parcel, "top_k", candidate_axes, *blocks, k=k
    )


def _merge(parts: list[tuple[int, Ranking]], k: int) -> tuple[int, Ranking]:
    """Merge what `_rank` gave for consecutive blocks."""
    total, rankings = 0, []
    for size, (indices, values) in parts:
        rankings.append((indices + total, values))
        total += size
    return total, merge_rankings(rankings, k)


def top_k(
    front: Front, mean: da.Array, std: da.Array | ArrayLike, k: int, *, mixture: Mixture = False
) -> Ranking:
    """Compute `front.top_k(mean, std, k)` at once. Only the best `k` of a block leave it."""
    k, parcel = count("k", k, 0), _send(front)
    # Blocks must be consecutive in the flat order, so only the first axis stays cut.
    candidate_axes, arrays = _aligned(front, mean, std, mixture)
    blocks = np.broadcast_arrays(
        *(
            array.rechunk(dict.fromkeys(range(1, array.ndim), -1)).to_delayed().ravel()
            for array in arrays
        )
    )
    parts = [
        delayed(_rank)(parcel, k, candidate_axes, *block) for block in zip(*blocks, strict=True)
    ]
    return _reduced(parts, _merge, k)[1]


def _shortlist(block: Reals, parcel: _Parcel, picked: Reals, size: int) -> Shortlist:
    with _within_block():
        return Shortlist.of(block, parcel.open(), picked, size)


def _join(parts: list[Shortlist], parcel: _Parcel, picked: Reals, size: int) -> Shortlist:
    return Shortlist.joined(parts, parcel.open(), picked, size)


def select(front: Front | SampledFronts, draws: da.Array, k: int) -> Ranking:
    """Compute `front.select(draws, k)` at once, with the same result.

    Only the most promising candidates of a block leave it. A large batch takes several passes over
    `draws`, so persist an array that is costly to compute. It must be the same in every pass.

    Example:
        >>> draws = da.from_array([[1, 2], [1, 2.5], [3, 1]], chunks=2)
        >>> select(Front([], ref=[4, 4]), draws, k=2)[0].tolist()
        [0, 2]
    """
    k, parcel, draws = count("k", k, 0), _send(front, (Front, SampledFronts)), _lazy("draws", draws)
    shape = draws_shape(draws.shape, front._tail)
    if np.isnan(shape[1]):
        raise ValueError("the blocks' sizes are unknown; call compute_chunk_sizes() first")
    blocks = draws.rechunk(dict.fromkeys(range(1, draws.ndim), -1)).to_delayed().ravel()

    def shortlist(picked: Reals, size: int) -> Shortlist:
        shared = parcel, delayed(picked), size
        return _reduced([delayed(_shortlist)(block, *shared) for block in blocks], _join, *shared)

    return select_in_passes(front, shape[1:], k, shortlist)
