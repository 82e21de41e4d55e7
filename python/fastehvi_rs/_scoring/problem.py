"""Points, reference point and directions, checked against each other."""

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, count, dense, explain, reals
from .outcomes import GAUSSIAN, Desirability, Ideal, Outcomes, Warp

Maximize: TypeAlias = bool | Sequence[bool] | NDArray[np.bool_]
Target: TypeAlias = Sequence[float | None] | NDArray[Any] | None
Goals: TypeAlias = list[tuple[bool, float | None]]

_Result = TypeVar("_Result")

MEMORY_LIMIT = 2 << 30
RAYS = 1024


class Way(NamedTuple):
    """A method of decomposition; for rays, how many there are and their seed; and the precision."""

    method: str = "auto"
    rays: int = RAYS
    seed: int = 0
    is_single: bool = False

    @classmethod
    def read(cls, method: str, rays: int, seed: int, precision: str = "double") -> "Way":
        if not isinstance(method, str):
            raise TypeError(f'method must be a name such as "auto", got {method!r}')
        if not isinstance(precision, str) or precision not in ("double", "single"):
            raise ValueError(f'precision must be "double" or "single", got {precision!r}')
        if method != "rays":
            return cls(method, RAYS, 0, precision == "single")
        return cls(method, count("rays", rays, 1), count("seed", seed, 0))


EXACT = Way()


def byte_count(memory_limit: float) -> int:
    """Return the limit as an integer; `4e9` is a natural way to write one."""
    if isinstance(memory_limit, float):
        if not memory_limit >= 1:
            raise ValueError(f"memory_limit must be at least 1 byte, got {memory_limit}")
        memory_limit = int(min(memory_limit, 2.0**62))
    return count("memory_limit", memory_limit, 1)


def _flags(maximize: Maximize) -> NDArray[np.bool_]:
    try:
        flags = reals("maximize", maximize)
    except TypeError:
        flags = np.array(np.nan)
    # -1 and 1 are refused too: elsewhere they stand for the two directions.
    if flags.ndim > 1 or not ((flags == 0) | (flags == 1)).all():
        raise TypeError(f"maximize must be True, False or one of them each, got {maximize!r}")
    return flags.astype(np.bool_)


def _goals(maximize: Maximize, target: Target, m: int) -> Goals:
    if type(maximize) is bool and target is None:
        return [(maximize, None)] * m
    flags = _flags(maximize)
    if flags.shape not in ((), (m,)):
        raise ValueError(f"maximize must have 1 flag or {m}, one per objective, got {flags.size}")
    entries = np.full(m, None) if target is None else np.asarray(target, dtype=object)
    if entries.shape != (m,):
        raise ValueError(
            f"target must have a number or None for each of the {m} objectives, got {target!r}"
        )
    values = reals("target", [0.0 if entry is None else entry for entry in entries])
    goals: Goals = []
    for axis, flag in enumerate(np.broadcast_to(flags, m)):
        if entries[axis] is None:
            goals.append((bool(flag), None))
        elif flag and flags.ndim:
            raise ValueError(f"maximize[{axis}] is True, but target[{axis}] is given too")
        else:
            goals.append((False, float(values[axis])))
    return goals


class Problem(NamedTuple):
    """A front's checked inputs. `points` is (n, m), or (S, n, m) if sampled; `ref` is (m,)."""

    points: Floats
    ref: Floats
    goals: Goals
    outcomes: Outcomes = GAUSSIAN

    @classmethod
    def read(
        cls,
        points: ArrayLike,
        ref: ArrayLike,
        maximize: Maximize,
        target: Target,
        ndim: int = 2,
        ideal: Ideal = None,
        warp: Warp = None,
        desirability: Desirability = None,
    ) -> "Problem":
        array, reference = reals("points", points), reals("ref", ref)
        if array.ndim == ndim - 1 and array.shape[-1] == 0:  # A bare [], which has no width.
            m = max(reference.size, np.size(maximize), 0 if target is None else len(target))
            array = np.empty((*array.shape, m))
        if array.ndim != ndim or array.shape[-1] == 0:
            expected = "(n, m)" if ndim == 2 else "(S, n, m)"
            raise ValueError(
                f"points must have shape {expected}, a row of m >= 1 objectives for each point, "
                f"got {array.shape}"
            )
        m = array.shape[-1]
        if reference.shape not in ((), (m,)):
            raise ValueError(
                f"ref must have shape ({m},) to match points of shape {array.shape}, "
                f"got {reference.shape}"
            )
        bounds = reference.astype(np.float64) if reference.ndim else np.full(m, reference, float)
        goals = _goals(maximize, target, m)
        return cls(dense(array), bounds, goals, Outcomes.read(ideal, warp, desirability, m))

    def hypervolume(self) -> float:
        return self.explained(_core.hypervolume, self.ref, self.goals, self.outcomes)

    def decomposed(self, way: Way, memory_limit: int, candidates: int = sys.maxsize) -> _core.Front:
        """Return the core's front. For few `candidates`, a plan that is quicker to build may
        serve.
        """
        problem = self.ref, self.goals, self.outcomes
        return self.explained(_core.Front, *problem, way, memory_limit, candidates)

    def explained(self, call: Callable[..., _Result], *arguments: object) -> _Result:
        """Return `call(points, *arguments)`. Its errors get the positions in the user's arrays."""
        try:
            return call(self.points, *arguments)
        except _core.InvalidValue as error:
            about_points = error.args[0] == "points"
            raise explain(error, (self.points if about_points else self.ref).shape) from None


def warn_of_direction(stacklevel: int) -> None:
    """Warn that no point beats the reference. `stacklevel` counts from the caller."""
    warnings.warn(
        "no point is better than the reference point in every objective, so the front is empty; "
        "the direction may be wrong (check maximize= and ref)",
        UserWarning,
        stacklevel=stacklevel + 1,
    )
