"""The functions that need no `Front` to be kept."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, reals, thread_count
from .batch import Batch, Mixture, Values
from .front import Method
from .outcomes import Desirability, Ideal, Warp
from .problem import (
    MEMORY_LIMIT,
    RAYS,
    Maximize,
    Problem,
    Target,
    Way,
    byte_count,
    warn_of_direction,
)


def ehvi(
    mean: ArrayLike,
    std: ArrayLike,
    points: ArrayLike,
    ref: ArrayLike,
    *,
    maximize: Maximize = False,
    target: Target = None,
    ideal: Ideal = None,
    warp: Warp = None,
    desirability: Desirability = None,
    mixture: Mixture = False,
    method: Method = "auto",
    rays: int = RAYS,
    seed: int = 0,
    memory_limit: float = MEMORY_LIMIT,
    threads: int | None = None,
) -> Values:
    """Compute EHVI in one call, which is quicker than building a `Front` for a few candidates.

    Args:
        mean: The candidates' means. It, `std`, `mixture` and `threads` are as for `Front.ehvi`.
        points: The observations. They and all other arguments are as for `Front`.

    Returns:
        `Front(points, ref, ...).ehvi(mean, std)`, to rounding. Keep a `Front` to score it again.

    Example:
        >>> ehvi([2, 2], 0, [[1, 3], [3, 1]], ref=4)
        1.0
    """
    if (
        target is ideal is warp is desirability is None
        and mixture is False
        and type(maximize) is bool
        and type(method) is str
        and method == "auto"
        and memory_limit is MEMORY_LIMIT
    ):
        values = _core.direct_ehvi(mean, std, points, ref, maximize, thread_count(threads))
        if values is not None:
            return values
    problem = Problem.read(points, ref, maximize, target, 2, ideal, warp, desirability)
    way, limit = Way.read(method, rays, seed), byte_count(memory_limit)
    batch = Batch(mean, std, problem.ref.shape, mixture)
    native = problem.decomposed(way, limit, math.prod(batch.shape))
    if len(problem.points) and native.is_empty():
        warn_of_direction(stacklevel=2)
    return batch.values(native.ehvi, threads)


def hypervolume(
    points: ArrayLike,
    ref: ArrayLike,
    *,
    maximize: Maximize = False,
    target: Target = None,
    ideal: Ideal = None,
    desirability: Desirability = None,
    method: Method = "auto",
    rays: int = RAYS,
    seed: int = 0,
) -> float:
    """Compute the volume that some points dominate.

    By the method "auto" no decomposition is stored, so this reaches fronts too large for a `Front`.

    Args:
        points: Of shape (n, m).
        ref: The reference point. It and the other arguments are as for `Front`.

    Returns:
        The volume up to `ref`.

    Example:
        >>> hypervolume([[1, 3], [3, 1]], ref=4)
        5.0
    """
    is_plain = (
        target is ideal is desirability is None and type(maximize) is bool and method == "auto"
    )
    if is_plain and (volume := _core.direct_hypervolume(points, ref, bool(maximize))):
        return volume
    problem = Problem.read(points, ref, maximize, target, 2, ideal, None, desirability)
    if method == "auto":
        volume = problem.hypervolume()
    else:
        volume = problem.decomposed(Way.read(method, rays, seed), MEMORY_LIMIT).hypervolume()
    if len(problem.points) and volume == 0:
        warn_of_direction(stacklevel=2)
    return volume


def is_nondominated(
    points: ArrayLike, *, maximize: Maximize = False, target: Target = None
) -> NDArray[np.bool_]:
    """Flag the points that no other dominates.

    Args:
        points: Of shape (n, m).
        maximize: As for `Front`, and so is `target`.

    Returns:
        A flag for each row. Of equal rows only the first has it, so the rows form a Pareto front.

    Example:
        >>> is_nondominated([[1, 3], [2, 4], [3, 1]]).tolist()
        [True, False, True]
    """
    problem = Problem.read(points, 0.0, maximize, target)
    return problem.explained(_core.is_nondominated, problem.goals)


def infer_ref(points: ArrayLike, *, maximize: Maximize = False, target: Target = None) -> Floats:
    """Choose a reference point that all the points beat.

    Args:
        points: Of shape (n, m). Every row counts, dominated ones too, unless it holds an infinity.
        maximize: As for `Front`, and so is `target`.

    Returns:
        The worst value of each objective, plus a tenth of its range. Where the range is 0, a tenth
            of the value's size is added, or 0.1 if that is 0 too.

    Example:
        >>> infer_ref([[0, 10], [10, 0]]).tolist()
        [11.0, 11.0]
    """
    problem = Problem.read(points, 0.0, maximize, target)
    return problem.explained(_core.infer_ref, problem.goals)


def _bounds(name: str, bounds: ArrayLike | Target, missing: float, c: int) -> list[float]:
    if bounds is None or isinstance(bounds, list | tuple):
        entries = [None] * c if bounds is None else bounds
        bounds = np.array([missing if entry is None else entry for entry in entries], dtype=object)
    array = reals(name, np.asanyarray(bounds))
    if array.shape not in ((), (c,)):
        raise ValueError(f"{name} must have 1 bound or {c}, one per column, got {array.shape}")
    return [float(bound) for bound in np.broadcast_to(array, c)]


def log_feasibility(
    mean: ArrayLike,
    std: ArrayLike,
    lower: ArrayLike | Target = None,
    upper: ArrayLike | Target = None,
    *,
    threads: int | None = None,
) -> Values:
    """Compute the log-probability that independent Gaussians all lie within their bounds.

    Args:
        mean: Of shape (..., c), with a column for each constraint.
        std: Broadcasts to `mean`.
        lower: Inclusive bounds, as is `upper`: one number, or one for each column, with None or an
            infinity where there is no bound.
        threads: How many to use; every core by default.

    Returns:
        Values of shape (...), which add to `log_ehvi`.

    Example:
        >>> round(log_feasibility([5], 1, upper=5), 4)
        -0.6931
    """
    mean = reals("mean", mean)
    if mean.ndim == 0:
        raise ValueError("mean must have shape (..., c), a column for each constraint, got ()")
    if mean.shape == (0,):  # A bare []: no candidates.
        return np.empty(0)
    c = mean.shape[-1]
    low, high = _bounds("lower", lower, -np.inf, c), _bounds("upper", upper, np.inf, c)
    batch = Batch(mean, std, (c,))
    if c == 0:  # No constraint, so certain.
        return np.zeros(batch.shape)
    return batch.values(
        lambda mean, std, threads: _core.log_feasibility(mean, std, low, high, threads), threads
    )
