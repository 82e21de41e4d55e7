"""Many fronts at once, for a front that is itself uncertain."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, reals, thread_count
from .batch import Batch, Gradient, Ranking, Values, best, values
from .outcomes import Desirability, Ideal, Warp
from .problem import (
    EXACT,
    MEMORY_LIMIT,
    RAYS,
    Maximize,
    Problem,
    Target,
    Way,
    byte_count,
    warn_of_direction,
)
from .scores import LOADING_SLACK, Scores
from .selection import select


def _mask(feasible: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    flags = reals("feasible", feasible)
    if flags.shape not in (shape, shape[1:]):
        raise ValueError(f"feasible must have shape {shape} or {shape[1:]}, got {flags.shape}")
    if not ((flags == 0) | (flags == 1)).all():
        raise ValueError("feasible must hold only True and False")
    return np.broadcast_to(flags != 0, shape)


class SampledFronts(Scores):
    """S sampled fronts with one reference point. Its scores are averages over them.

    With noisy or pending observations, draw S joint samples of the objectives at those points.
    Given a sample, a candidate is still Gaussian, so the scoring methods take a mean for each
    sample, of shape (..., S, m). A std that the samples share has shape (..., 1, m).

    Args:
        points: The samples, of shape (S, n, m).
        feasible: Flags of shape (S, n) or (n,). Points flagged False are left out.
        method: "auto", or "rays" for estimates. Each sample then has `rays` rays of its own.
        memory_limit: The bytes that all decompositions together may take.
        threads: How many threads build the fronts; every core by default.

    `ref`, `maximize`, `target`, `ideal`, `warp`, `desirability`, `seed` and `precision` are as for
    `Front`.

    Example:
        >>> fronts = SampledFronts([[[1, 3], [3, 1]], [[1, 2], [3, 1]]], ref=4)
        >>> fronts.ehvi([[2, 2], [2, 2]], std=0)
        0.5
    """

    __module__ = "fastehvi_rs"  # Pickles name the class by its public path.
    __slots__ = ("__weakref__",)
    _native: _core.SampledFronts

    def __init__(
        self,
        points: ArrayLike,
        ref: ArrayLike,
        *,
        feasible: ArrayLike | None = None,
        maximize: Maximize = False,
        target: Target = None,
        ideal: Ideal = None,
        warp: Warp = None,
        desirability: Desirability = None,
        method: Literal["auto", "rays"] = "auto",
        rays: int = RAYS,
        seed: int = 0,
        precision: Literal["double", "single"] = "double",
        memory_limit: float = MEMORY_LIMIT,
        threads: int | None = None,
    ) -> None:
        problem = Problem.read(points, ref, maximize, target, 3, ideal, warp, desirability)
        mask = None if feasible is None else _mask(feasible, problem.points.shape[:2])
        if method not in ("auto", "rays"):
            raise ValueError(f'method must be "auto" or "rays" for sampled fronts, got {method!r}')
        self._build(problem, mask, Way.read(method, rays, seed, precision), memory_limit, threads)
        offered = problem.points.size if mask is None else mask.any()
        if offered and not any(front.size for front in self._native.points()):
            warn_of_direction(stacklevel=2)

    @classmethod
    def _quietly(
        cls, problem: Problem, way: Way = EXACT, memory_limit: float = MEMORY_LIMIT
    ) -> Self:
        """Build fronts without the warning that they are empty, for callers that speak for
        themselves.
        """
        fronts = cls.__new__(cls)
        fronts._build(problem, None, way, memory_limit, None)
        return fronts

    def _build(
        self,
        problem: Problem,
        mask: NDArray[np.bool_] | None,
        way: Way,
        memory_limit: float,
        threads: int | None,
    ) -> None:
        points, ref, goals, outcomes = problem
        flags = None if mask is None else mask.astype(np.uint8).reshape(-1)
        limit, threads = byte_count(memory_limit), thread_count(threads)
        arguments = (len(points), flags, ref, goals, outcomes, way, limit, threads)
        native = problem.explained(_core.SampledFronts, *arguments)
        tail = (len(points), len(ref))
        self._set(
            native=native,
            ref=ref,
            goals=goals,
            outcomes=outcomes,
            memory_limit=limit,
            tail=tail,
            way=way,
        )

    def _log_ehvi_apart(self, mean: Floats, std: Floats, gradient: bool) -> tuple[Floats, ...]:
        """Return the log EHVI under each sample, (..., S), and then its derivatives if asked
        for.
        """
        parts = Batch(mean, std, self._tail).pieces(self._native.log_ehvi_apart, gradient)
        value, *slopes = map(np.concatenate, zip(*(part for _, part in parts), strict=True))
        return value.reshape(mean.shape[:-1]), *(s.reshape(mean.shape) for s in slopes if gradient)

    def __getstate__(self) -> dict[str, Any]:
        fronts = [flat.reshape(-1, len(self._ref)) for flat in self._native.points()]
        sizes = [len(front) for front in fronts]
        padded = np.zeros((len(fronts), max(sizes), len(self._ref)))
        for sample, front in zip(padded, fronts, strict=True):
            sample[: len(front)] = front
        return {**self._state(padded), "sizes": sizes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        problem = self._problem_in(state)
        mask = np.arange(problem.points.shape[1]) < np.array(state["sizes"])[:, None]
        self._build(problem, mask, self._way_in(state), LOADING_SLACK * state["memory_limit"], None)
        self._set(memory_limit=state["memory_limit"])

    def __repr__(self) -> str:
        samples, m = self._tail
        return f"<SampledFronts: {samples} samples, {m} objectives, {self._size()}>"

    def ehvi(self, mean: ArrayLike, std: ArrayLike, *, threads: int | None = None) -> Values:
        """Compute the mean of `Front.ehvi` over the samples.

        Args:
            mean: Of shape (..., S, m): a candidate's mean given each sample.
            std: Broadcasts to `mean`.
            threads: How many to use; every core by default.

        Returns:
            An array of shape (...), or a float for a single candidate.
        """
        return values(self._native.ehvi, mean, std, self._tail, threads)

    def log_ehvi(self, mean: ArrayLike, std: ArrayLike, *, threads: int | None = None) -> Values:
        """Compute the natural logarithm of `ehvi`, accurate long after that has underflowed."""
        return values(self._native.log_ehvi, mean, std, self._tail, threads)

    def ehvi_grad(self, mean: ArrayLike, std: ArrayLike, *, threads: int | None = None) -> Gradient:
        """Return `(value, d_mean, d_std)`: `ehvi` and its derivatives, both shaped like `mean`."""
        return Batch(mean, std, self._tail).gradient(self._native.ehvi_grad, threads)

    def log_ehvi_grad(
        self, mean: ArrayLike, std: ArrayLike, *, threads: int | None = None
    ) -> Gradient:
        """Return `(value, d_mean, d_std)` for `log_ehvi`. The derivatives are 0 where it is
        -inf.
        """
        return Batch(mean, std, self._tail).gradient(self._native.log_ehvi_grad, threads)

    def relative_error(
        self, mean: ArrayLike, std: ArrayLike, *, threads: int | None = None
    ) -> Values:
        """Return the standard error of `ehvi` that is due to rays, over its value; 0 if exact."""
        return values(self._native.relative_error, mean, std, self._tail, threads)

    def top_k(
        self, mean: ArrayLike, std: ArrayLike, k: int, *, threads: int | None = None
    ) -> Ranking:
        """Find the `k` candidates with the largest `log_ehvi`, as `Front.top_k` does.

        Returns:
            `(indices, log_ehvi)`, best first and ties by lower index.
        """
        return best(self._native.top_k, Batch(mean, std, self._tail), k, threads)

    def select(self, draws: ArrayLike, k: int, *, threads: int | None = None) -> Ranking:
        """Pick a batch as `Front.select` does, with each draw on its own sample's front.

        Args:
            draws: Outcomes in raw units, of shape (candidates, S, m), drawn with the fronts.
            k: How many; fewer come if there are fewer.
            threads: How many to use; every core by default.

        Returns:
            `(indices, gains)`, in the order of choice.
        """
        return select(self._native, self._tail, draws, k, threads)[:2]
