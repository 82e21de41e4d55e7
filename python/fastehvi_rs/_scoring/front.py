"""A front, decomposed once and scored many times."""

from typing import Any, Literal, Self, TypeAlias

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, frozen
from .batch import Batch, Gradient, Mixture, Ranking, Values, best, values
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

Method: TypeAlias = Literal["auto", "grid", "wfg", "clm", "lub", "rays"]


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
        desirability: For each objective None, or `(raw, score)`: a broken line, continued straight
            past both ends, that says what each value is worth. `raw` increases, and is a distance
            for a target; `score` never rises as the objective gets worse. Hypervolumes are then
            those of the scores, while all inputs keep their units.
        method: The decomposition. "grid", "wfg" and "clm" (m = 3 only) are the paper's.
            "rays" needs none, and gives estimates.
        rays: How many rays that method takes.
        seed: Picks them.
        precision: With "single", `ehvi`, `log_ehvi` and `top_k` are quicker, and the logarithm is
            right to 1e-3, absolute or relative. Where that could fail, double precision is used.
        memory_limit: The bytes that the decomposition may take.

    Raises:
        MemoryError: The decomposition does not fit in `memory_limit`.

    Example:
        >>> front = Front([[1, 3], [2, 2], [3, 1]], ref=[4, 4])
        >>> front.hypervolume(), front.ehvi([1.5, 1.5], std=0)
        (6.0, 1.25)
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
        desirability: Desirability = None,
        method: Method = "auto",
        rays: int = RAYS,
        seed: int = 0,
        precision: Literal["double", "single"] = "double",
        memory_limit: float = MEMORY_LIMIT,
    ) -> None:
        problem = Problem.read(points, ref, maximize, target, 2, ideal, warp, desirability)
        self._build(problem, Way.read(method, rays, seed, precision), memory_limit)
        if len(problem.points) and self._native.is_empty():
            warn_of_direction(stacklevel=2)

    @classmethod
    def _quietly(
        cls, problem: Problem, way: Way = EXACT, memory_limit: float = MEMORY_LIMIT
    ) -> Self:
        """Build a front without the warning that it is empty, for callers that speak for
        themselves.
        """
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
        """Return the volume that the front dominates, up to the reference point."""
        return self._native.hypervolume()

    def boxes(self) -> tuple[Floats, Floats]:
        """Cut the region where an outcome would add hypervolume into disjoint boxes.

        The region ends at `ref`, and on the good side at `ideal` or at infinity.

        Returns:
            `(lower, upper)`: the corners in raw units, each of shape (boxes, m). Every side of
                every box has `lower < upper`, whether its objective is minimised or maximised.

        Raises:
            ValueError: The front has a `target` or a `desirability`, or its method is "rays".
            MemoryError: The corners do not fit in `memory_limit`.

        Example:
            >>> lower, upper = Front([[1, 3]], ref=[0, 0], maximize=True).boxes()
            >>> lower.tolist(), upper.tolist()
            ([[1.0, 0.0], [0.0, 3.0]], [[inf, 3.0], [inf, inf]])
        """
        lower, upper = self._native.boxes()
        return lower.reshape(-1, *self._tail), upper.reshape(-1, *self._tail)

    def relative_error(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Values:
        """Estimate the error of `ehvi`, whose arguments it takes.

        Returns:
            The standard error of the estimate over its value; 0 for an exact method.
        """
        return values(self._native.relative_error, mean, std, self._tail, threads, mixture)

    def ehvi(
        self,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        mixture: Mixture = False,
        threads: int | None = None,
    ) -> Values:
        """Compute the expected hypervolume improvement of each candidate.

        Args:
            mean: Of shape (..., m). A candidate's objectives are independent Gaussians, in the
                units of `warp`.
            std: Broadcasts to `mean`; 0 is allowed.
            mixture: Makes each objective a mixture of K Gaussians; or of draws, where `std` is 0.
                `mean` then has shape (..., K, m). Give True for equal weights, or weights of shape
                (K,) or like `mean`. Only their ratios count.
            threads: How many to use; every core by default.

        Returns:
            An array of shape (...), or a float for a single candidate.

        Example:
            >>> Front([[1, 3], [3, 1]], ref=4).ehvi([[2, 2], [9, 9]], std=0.1).round(3).tolist()
            [1.0, 0.0]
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
        """Compute the natural logarithm of `ehvi`, whose arguments it takes.

        Returns:
            Values that are accurate long after `ehvi` has underflowed, and -inf only where it is
                exactly 0.

        Example:
            >>> -3700 < Front([[1, 3], [3, 1]], ref=4).log_ehvi([9, 9], std=0.1) < -3600
            True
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
        """Compute `ehvi`, whose arguments it takes, with its derivatives.

        Returns:
            `(value, d_mean, d_std)`. The derivatives are shaped like `mean`. Where `std` is 0 they
                are the limits as it falls to 0.

        Example:
            >>> Front([[1, 3], [3, 1]], ref=4).ehvi_grad([2, 2.5], std=0)[1].tolist()
            [-0.5, -1.0]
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
        """Compute `log_ehvi`, whose arguments it takes, with its derivatives.

        Returns:
            `(value, d_mean, d_std)`, as `ehvi_grad` does. They are 0 where the value is -inf.
        """
        return Batch(mean, std, self._tail, mixture).gradient(self._native.log_ehvi_grad, threads)

    def hvi(self, y: ArrayLike, *, threads: int | None = None) -> Values:
        """Compute the hypervolume that each known outcome would add by itself.

        Args:
            y: Outcomes in raw units, of shape (..., m).
            threads: As for `ehvi`.

        Returns:
            An array of shape (...), or a float for a single outcome.

        Example:
            >>> Front([[1, 3], [3, 1]], ref=4).hvi([2, 2])
            1.0
        """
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
        """Compute the probability of improvement. It takes the arguments of `ehvi`.

        Returns:
            For each candidate, the probability that it adds any hypervolume.

        Example:
            >>> round(Front([[1]], ref=4).poi([1], std=0.5), 9)
            0.5
        """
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
        """Find the best candidates. Most are skipped by an upper bound, with the same result.

        Args:
            k: How many; fewer come if there are fewer. The other arguments are those of `ehvi`.

        Returns:
            `(indices, log_ehvi)`, best first and ties by lower index. The indices count the
                candidates in row-major order, as in `log_ehvi(...).ravel()`.

        Example:
            >>> Front([[1, 3], [3, 1]], ref=4).top_k([[3, 3], [1, 1], [2, 2]], 0.1, k=2)[0].tolist()
            [1, 2]
        """
        return best(self._native.top_k, Batch(mean, std, self._tail, mixture), k, threads)

    def select(self, draws: ArrayLike, k: int, *, threads: int | None = None) -> Ranking:
        """Pick a batch of candidates that complement each other, from joint draws of them.

        Each pick adds the most to the mean, over the draws, of the hypervolume of the front with
        the picks. Ties go to the lower index. Once nothing gains, the rest are those whose nearest
        draw is closest to gaining.

        Args:
            draws: Outcomes in raw units, of shape (candidates, K, m); or (candidates, m) for one
                draw. Draw s of all candidates belongs together, as the predictions of one member of
                an ensemble do. Float32 and float64 are read in place, in any layout.
            k: How many; fewer come if there are fewer.
            threads: As for `ehvi`.

        Returns:
            `(indices, gains)`, in the order of choice. The gains add up to that of the batch.

        Raises:
            MemoryError: The K fronts with the picks do not fit in `memory_limit` together.

        Example:
            >>> indices, gains = Front([], ref=[4, 4]).select([[1, 2], [1, 2.5], [3, 1]], k=2)
            >>> indices.tolist(), gains.tolist()
            ([0, 2], [6.0, 1.0])
        """
        return select(self._native, self._tail, draws, k, threads)[:2]
