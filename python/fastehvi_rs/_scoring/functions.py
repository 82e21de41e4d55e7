"""The functions that need no `Front` to be kept."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, reals, thread_count
from .batch import Batch, Mixture, Values
from .front import Method
from .outcomes import Ideal, Warp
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
    mixture: Mixture = False,
    method: Method = "auto",
    rays: int = RAYS,
    seed: int = 0,
    memory_limit: float = MEMORY_LIMIT,
    threads: int | None = None,
) -> Values:
    """`Front(points, ref, ...).ehvi(mean, std)`, to rounding, and quicker for a few candidates.

    Keep a `Front` if you score it again.
    """
    if (
        target is ideal is warp is None
        and mixture is False
        and type(maximize) is bool
        and type(method) is str
        and method == "auto"
        and memory_limit is MEMORY_LIMIT
    ):
        found = _core.direct_ehvi(mean, std, points, ref, maximize, thread_count(threads))
        if found is not None:
            return found
    problem = Problem.read(points, ref, maximize, target, 2, ideal, warp)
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
    method: Method = "auto",
    rays: int = RAYS,
    seed: int = 0,
) -> float:
    """The volume that `points` dominate, up to `ref`. The arguments are as for `Front`.

    By "auto" no decomposition is stored, so this reaches fronts too large for a `Front`.
    """
    is_plain = target is ideal is None and type(maximize) is bool and method == "auto"
    if is_plain and (found := _core.direct_hypervolume(points, ref, bool(maximize))):
        return found
    problem = Problem.read(points, ref, maximize, target, 2, ideal)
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
    """For each row of `points`, of shape (n, m), whether no other row dominates it.

    Of several equal rows only the first is marked, so the marked rows form a Pareto front.
    """
    problem = Problem.read(points, 0.0, maximize, target)
    return problem.explained(_core.is_nondominated, problem.goals)


def infer_ref(points: ArrayLike, *, maximize: Maximize = False, target: Target = None) -> Floats:
    """A reference point: the worst value of each objective, plus a tenth of its range.

    Every row counts, dominated ones too, unless it holds an infinity. Where the range is 0,
    a tenth of the value's size is added, or 0.1 if that is 0 too.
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
    """The log-probability that independent Gaussians all lie within their bounds.

    `mean` has shape (..., c), a column for each constraint, and `std` broadcasts to it. The result
    has shape (...) and adds to `log_ehvi`. `lower` and `upper` are inclusive: one number, or one
    for each column, with None or an infinity where there is no bound.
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
