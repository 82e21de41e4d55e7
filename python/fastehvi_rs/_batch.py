"""Means and deviations of any shape and layout in; scores of the matching shape out."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Reals, Shape, dense, explain, is_dense, reals, thread_count

# An array, or a float for a single candidate. Which of them depends on a shape, not on a type.
Values: TypeAlias = Floats | Any
Gradient: TypeAlias = tuple[Values, Floats, Floats]

_Result = TypeVar("_Result")

# Inputs that need converting are converted this many numbers at a time.
_PIECE = 1 << 19


def _broadcasts(shape: Shape, to: Shape) -> bool:
    pairs = zip(reversed(shape), reversed(to), strict=False)
    return len(shape) <= len(to) and all(size in (1, wanted) for size, wanted in pairs)


class Batch:
    """Candidates whose own shape is `tail`: (m,), or (S, m) for sampled fronts."""

    __slots__ = ("_given", "_shared", "_std", "mean", "shape")

    def __init__(self, mean: ArrayLike, std: ArrayLike, tail: Shape, name: str = "mean") -> None:
        self.mean = reals(name, mean)
        shape = self.mean.shape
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

    def _call(
        self, call: Callable[[Floats, Floats], _Result], mean: Reals, std: Reals, skipped: int
    ) -> _Result:
        try:
            return call(dense(mean), dense(std))
        except _core.InvalidValue as error:
            name = error.args[0]
            if name == "std":
                skipped = 0 if self._shared else skipped
                raise explain(error, std.shape, self._given, skipped) from None
            if name in ("mean", "y"):
                raise explain(error, mean.shape, self.mean.shape, skipped) from None
            raise explain(error, mean.shape[-1:]) from None

    def _in_one_piece(self) -> bool:
        if self.mean.size <= _PIECE or not self.shape:
            return True
        return is_dense(self.mean) and is_dense(self._std)

    def pieces(self, call: Callable[[Floats, Floats], _Result]) -> Iterator[tuple[int, _Result]]:
        """The results for consecutive pieces, each with the flat index of its first candidate."""
        if self._in_one_piece():
            yield 0, self._call(call, self.mean, self._std, 0)
            return
        step = max(1, _PIECE // self.mean[0].size)
        inner = int(np.prod(self.shape[1:]))
        for start in range(0, len(self.mean), step):
            rows = slice(start, start + step)
            std = self._std if self._shared else self._std[rows]
            yield start * inner, self._call(call, self.mean[rows], std, start)

    def _shaped(self, flat: Floats) -> Values:
        return flat.reshape(self.shape) if self.shape else flat.item()

    def values(self, call: Callable[[Floats, Floats, int], Floats], threads: int | None) -> Values:
        limit = thread_count(threads)

        def score(mean: Floats, std: Floats) -> Floats:
            return call(mean, std, limit)

        if self._in_one_piece():
            return self._shaped(self._call(score, self.mean, self._std, 0))
        return self._shaped(np.concatenate([piece for _, piece in self.pieces(score)]))

    def gradient(
        self,
        call: Callable[[Floats, Floats, int], tuple[Floats, Floats, Floats]],
        threads: int | None,
    ) -> Gradient:
        limit = thread_count(threads)
        pieces = [piece for _, piece in self.pieces(lambda mean, std: call(mean, std, limit))]
        value, d_mean, d_std = (
            parts[0] if len(parts) == 1 else np.concatenate(parts)
            for parts in zip(*pieces, strict=True)
        )
        return self._shaped(value), d_mean.reshape(self.mean.shape), d_std.reshape(self.mean.shape)


def values(
    call: Callable[[Floats, Floats, int], Floats],
    mean: ArrayLike,
    std: ArrayLike,
    tail: Shape,
    threads: int | None,
) -> Values:
    """`Batch(...).values(...)`, with a short cut for one clean candidate, as optimisers pass."""
    if type(mean) is np.ndarray and type(std) is np.ndarray and mean.shape == std.shape == tail:
        try:
            return call(mean, std, thread_count(threads)).item()
        except (TypeError, ValueError):
            pass  # It needs converting, or a better error message.
    return Batch(mean, std, tail).values(call, threads)
