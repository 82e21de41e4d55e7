"""A front, decomposed once and scored many times."""

from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, count, frozen, thread_count
from .batch import Batch, Gradient, Mixture, Values, values
from .outcomes import Ideal, Warp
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

Method: TypeAlias = Literal["auto", "grid", "wfg", "clm", "lub", "rays"]
Ranking: TypeAlias = tuple[NDArray[np.int64], Floats]


def merge_rankings(rankings: list[Ranking], k: int) -> Ranking:
    """The best `k` of several `(indices, values)`, best first, ties by lower index."""
    indices, logs = (np.concatenate(parts) for parts in zip(*rankings, strict=True))
    best = np.lexsort((indices, -logs))[:k]
    return indices[best], logs[best]


class Front(Scores):
    """A Pareto front with a reference point, ready to score candidates.

    It is immutable, safe to share between threads, and can be pickled.

    Args:
        points: Observations, of shape (n, m). Those that are dominated, repeated, or not strictly
            better than `ref` in every objective are dropped.
        ref: The reference point, of shape (m,), or one number for all objectives.
        maximize: One flag, or one for each objective.
        target: For each objective None, or a value t to minimise |y - t|. Points and means stay
            raw values there, while `ref` is a distance from t.
        ideal: For each objective None, or the best value that it can take. An outcome beyond it
            counts as it. For a target it is a distance: within it is as good as on the target.
        warp: For each objective None, "log", or `(raw, modelled)`: two increasing arrays that
            define a broken line, continued straight past both ends. Means and deviations are then
            of the modelled value. All else stays in raw units.
        method: The decomposition. "grid", "wfg" and "clm" (m = 3 only) are the paper's.
            "rays" needs none, and gives estimates.
        rays: How many rays that method takes.
        seed: Picks them.
        memory_limit: The bytes that the decomposition may take.

    Raises:
        MemoryError: The decomposition does not fit in `memory_limit`.
    """

    __module__ = "fastehvi_rs"  # Pickles name the class by its public path.
    __slots__ = ("__weakref__",)
    _native: _core.Front

    def __init__(
        self,
        points: ArrayLike,
        ref: ArrayLike,
        *,
        maximize: Maximize = False,
        target: Target = None,
        ideal: Ideal = None,
        warp: Warp = None,
        method: Method = "auto",
        rays: int = RAYS,
        seed: int = 0,
        memory_limit: float = MEMORY_LIMIT,
    ) -> None:
        problem = Problem.read(points, ref, maximize, target, 2, ideal, warp)
        self._build(problem, Way.read(method, rays, seed), memory_limit)
        if len(problem.points) and self._native.is_empty():
            warn_of_direction(stacklevel=2)

    @classmethod
    def _quietly(
        cls, problem: Problem, way: Way = EXACT, memory_limit: float = MEMORY_LIMIT
    ) -> Self:
        """Without the warning about an empty front, for callers that speak for themselves."""
        front = cls.__new__(cls)
        front._build(problem, way, memory_limit)
        return front

    def _build(self, problem: Problem, way: Way, memory_limit: float) -> None:
        (_, ref, goals, outcomes), limit = problem, byte_count(memory_limit)
        native = problem.decomposed(way, limit)
        self._set(
            native=native,
            ref=ref,
            goals=goals,
            outcomes=outcomes,
            memory_limit=limit,
            tail=ref.shape,
            way=way,
        )

    def __getstate__(self) -> dict[str, Any]:
        return self._state(self.points)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._build(
            self._problem_in(state), self._way_in(state), LOADING_SLACK * state["memory_limit"]
        )
        self._set(memory_limit=state["memory_limit"])

    def __repr__(self) -> str:
        n, m = self.points.shape
        by = f" by {self._way.method!r}" * self.exact
        return f"<Front: {n} points, {m} objectives, {self._size()}{by}>"

    @property
    def points(self) -> Floats:
        """The points that were kept, of shape (n, m), in an order of their own."""
        return frozen(self._native.points().reshape(-1, *self._tail))

    def hypervolume(self) -> float:
        """The volume that the front dominates, up to the reference point."""
        return self._native.hypervolume()

    def relative_error(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Values:
        """The standard error of the estimate of `ehvi`, over its value; 0 for an exact method."""
        return values(self._native.relative_error, mean, std, self._tail, threads, mixture)

    def ehvi(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Values:
        """The expected hypervolume improvement of each candidate.

        A candidate's objectives are independent Gaussians, in the units of `warp`. `mean` has shape
        (..., m), and `std` broadcasts to it; 0 is allowed. The result has shape (...), and is a
        float for a single candidate. `threads=None` uses every core.

        With `mixture`, `mean` has shape (..., K, m), and each objective is its own mixture of K
        Gaussians; or of draws, where `std` is 0. Give True for equal weights, or weights of shape
        (K,) or like `mean`. Only their ratios count.
        """
        return values(self._native.ehvi, mean, std, self._tail, threads, mixture)

    def log_ehvi(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Values:
        """The natural logarithm of `ehvi`, accurate long after that has underflowed.

        It is -inf only where EHVI is exactly 0.
        """
        return values(self._native.log_ehvi, mean, std, self._tail, threads, mixture)

    def ehvi_grad(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Gradient:
        """`(value, d_mean, d_std)`: `ehvi` and its derivatives, both shaped like `mean`.

        Where std is 0 they are the limits as it falls to 0.
        """
        return Batch(mean, std, self._tail, mixture).gradient(self._native.ehvi_grad, threads)

    def log_ehvi_grad(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Gradient:
        """`(value, d_mean, d_std)` for `log_ehvi`. The derivatives are 0 where it is -inf."""
        return Batch(mean, std, self._tail, mixture).gradient(self._native.log_ehvi_grad, threads)

    def hvi(self, y: ArrayLike, *, threads: int | None = None) -> Values:
        """The hypervolume that each row of raw outcomes `y`, (..., m), would add on its own."""
        batch = Batch(y, 0.0, self._tail, name="y")
        return batch.values(lambda y, _, threads: self._native.hvi(y, threads), threads)

    def poi(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Values:
        """The probability of landing inside the reference point, where no point dominates."""
        return Batch(mean, std, self._tail, mixture).values(self._native.poi, threads)

    def top_k(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        k: int,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Ranking:
        """`(indices, log_ehvi)` of the best `k` candidates, or of all if there are fewer.

        The result is exactly that of sorting all `log_ehvi` values, best first and ties by lower
        index, but most candidates are skipped by an upper bound. The indices count the candidates
        in row-major order, as in `log_ehvi(...).ravel()`.
        """
        k, limit = count("k", k, 0), thread_count(threads)
        pieces = Batch(mean, std, self._tail, mixture).pieces(self._native.top_k, k, limit)
        rankings = [(indices + first, logs) for first, (indices, logs) in pieces]
        return rankings[0] if len(rankings) == 1 else merge_rankings(rankings, k)
