"""Means and deviations of any shape and layout in; scores of the matching shape out."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, Shape, count, dense, explain, is_dense, reals, thread_count

# An array, or a float for a single candidate. Which of them depends on a shape, not on a type.
Values: TypeAlias = Floats | Any
Gradient: TypeAlias = tuple[Values, Floats, Floats]
Ranking: TypeAlias = tuple[NDArray[np.int64], Floats]

# True for equal weights, or the weights.
Mixture: TypeAlias = bool | ArrayLike | None

_Result = TypeVar("_Result")

# Inputs that need converting are converted this many numbers at a time.
_PIECE = 1 << 19


def _broadcasts(shape: Shape, to: Shape) -> bool:
    pairs = zip(reversed(shape), reversed(to), strict=False)
    return len(shape) <= len(to) and all(size in (1, wanted) for size, wanted in pairs)


def is_mixture(mixture: Mixture) -> bool:
    return mixture is not None and mixture is not False and mixture is not np.False_


def check_components(shape: Shape, m: int, weights: Shape | None) -> None:
    """Raise ValueError unless a mixture's means, of `shape`, fit its `weights` (None if equal)."""
    if len(shape) < 2 or shape[-1] != m or shape[-2] == 0:
        raise ValueError(
            f"with mixture, mean must have shape (..., K, {m}), for K >= 1 components; got {shape}"
        )
    if weights not in (None, shape[-2:-1], shape):
        raise ValueError(
            f"mixture must be True, or weights of shape ({shape[-2]},) or {shape}; got {weights}"
        )


class Batch:
    """Checked candidates, each of the shape `tail`: (m,), or (S, m) for sampled fronts.

    A `mixture` adds an axis of components to it. Calls then get them as their last argument.
    """

    __slots__ = ("_components", "_given", "_shared", "_std", "_weights", "mean", "shape")

    def __init__(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        tail: Shape,
        mixture: Mixture = False,
        name: str = "mean",
    ) -> None:
        self.mean = reals(name, mean)
        shape = self.mean.shape
        self._components, self._weights = 0, None
        if mixture is not None and is_mixture(mixture):
            if mixture is not True and mixture is not np.True_:
                self._weights = reals("mixture", mixture)
            check_components(shape, tail[-1], getattr(self._weights, "shape", None))
            self._components, tail = shape[-2], shape[-2:]
        if shape[-len(tail) :] != tail:
            if shape != (0,):
                expected = ", ".join(map(str, ("...", *tail)))
                raise ValueError(f"{name} must have shape ({expected}), got {shape}")
            shape = (0, *tail)
            self.mean = np.empty(shape)
        self.shape = shape[: -len(tail)]

        self._std = reals("std", std)
        self._given = given = self._std.shape
        self._shared = False
        if given == shape:
            return
        m = tail[-1]
        if given == (0,) and self.mean.size == 0:
            self._std = self.mean
        elif not _broadcasts(given, shape):
            raise ValueError(f"std of shape {given} does not broadcast to mean's shape {shape}")
        elif all(size == 1 for size in given[:-1]):
            self._std, self._shared = np.full(m, self._std.reshape(-1), np.float64), True
        elif len(tail) == 2 and given[-2] == 1:
            self._std = np.broadcast_to(self._std, (*self.shape, 1, m))
        else:
            self._std = np.broadcast_to(self._std, shape)

    def _call(self, call: Callable[..., _Result], rows: slice | None, *more: int) -> _Result:
        """Call the core on some `rows` of the first axis, or on all."""
        mean, std, weights, skipped = self.mean, self._std, self._weights, 0
        if rows is not None:
            mean, std, skipped = mean[rows], std if self._shared else std[rows], rows.start
            weights = weights if weights is None or weights.ndim == 1 else weights[rows]
        try:
            if not self._components:
                return call(dense(mean), dense(std), *more)
            mixture = self._components, None if weights is None else dense(weights)
            return call(dense(mean), dense(std), *more, mixture)
        except _core.InvalidValue as error:
            name = error.args[0]
            if name == "std":
                skipped = 0 if self._shared else skipped
                raise explain(error, std.shape, self._given, skipped) from None
            if name == "mixture" and weights is not None and self._weights is not None:
                skipped = 0 if weights.ndim == 1 else skipped
                raise explain(error, weights.shape, np.shape(self._weights), skipped) from None
            if name in ("mean", "y"):
                raise explain(error, mean.shape, self.mean.shape, skipped) from None
            raise explain(error, mean.shape[-1:]) from None

    def _in_one_piece(self) -> bool:
        if self.mean.size <= _PIECE or not self.shape:
            return True
        return is_dense(self.mean) and is_dense(self._std)

    def pieces(self, call: Callable[..., _Result], *more: int) -> Iterator[tuple[int, _Result]]:
        """Yield the first flat index of each piece, and `call(mean, std, *more)` of that piece."""
        if self._in_one_piece():
            yield 0, self._call(call, None, *more)
            return
        step = max(1, _PIECE // self.mean[0].size)
        inner = int(np.prod(self.shape[1:]))
        for start in range(0, len(self.mean), step):
            yield start * inner, self._call(call, slice(start, start + step), *more)

    def _shaped(self, flat: Floats) -> Values:
        return flat.reshape(self.shape) if self.shape else flat.item()

    def values(self, call: Callable[..., Floats], threads: int | None) -> Values:
        limit = thread_count(threads)
        if self._in_one_piece():
            return self._shaped(self._call(call, None, limit))
        return self._shaped(np.concatenate([piece for _, piece in self.pieces(call, limit)]))

    def gradient(
        self, call: Callable[..., tuple[Floats, Floats, Floats]], threads: int | None
    ) -> Gradient:
        pieces = [piece for _, piece in self.pieces(call, thread_count(threads))]
        value, d_mean, d_std = (
            parts[0] if len(parts) == 1 else np.concatenate(parts)
            for parts in zip(*pieces, strict=True)
        )
        return self._shaped(value), d_mean.reshape(self.mean.shape), d_std.reshape(self.mean.shape)


def values(
    call: Callable[..., Floats],
    mean: ArrayLike,
    std: ArrayLike,
    tail: Shape,
    threads: int | None,
    mixture: Mixture = False,
) -> Values:
    """Return `Batch(...).values(...)`, by a short cut for one clean candidate."""
    if (
        type(mean) is np.ndarray
        and type(std) is np.ndarray
        and mixture is False
        and mean.shape == std.shape == tail
    ):
        try:
            return call(mean, std, thread_count(threads)).item()
        except (TypeError, ValueError):
            pass  # It needs converting, or a better error message.
    return Batch(mean, std, tail, mixture).values(call, threads)


def merge_rankings(rankings: list[Ranking], k: int) -> Ranking:
    """Return the best `k` of several `(indices, values)`, best first, ties by lower index."""
    indices, logs = (np.concatenate(parts) for parts in zip(*rankings, strict=True))
    order = np.lexsort((indices, -logs))[:k]
    return indices[order], logs[order]


def best(top_k: Callable[..., Ranking], batch: Batch, k: int, threads: int | None) -> Ranking:
    """Return the best `k` of a batch, given the core's `top_k`."""
    k, limit = count("k", k, 0), thread_count(threads)
    pieces = batch.pieces(top_k, k, limit)
    rankings = [(indices + first, logs) for first, (indices, logs) in pieces]
    return rankings[0] if len(rankings) == 1 else merge_rankings(rankings, k)
