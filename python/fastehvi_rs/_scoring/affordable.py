"""For the optimisers: exact fronts where those are quick enough, and estimates beyond."""

from contextlib import suppress

from .front import Front
from .problem import EXACT, MEMORY_LIMIT, RAYS, Problem, Way
from .sampled import SampledFronts

# While it is built, a plan may take this many bytes for each coordinate of its points. That is
# about 250 edges, at which point it is several times slower to score than rays, and slow to build.
_BYTES_PER_COORDINATE = 12_000
_SMALL_PLAN = 1 << 20

_FEWEST_RAYS = 32

ESTIMATED = (
    "the front is too large for exact EHVI to be quick, so it is estimated along rays, typically "
    "to a few percent"
)
NOTICE = f"{ESTIMATED}; exact=True forbids that"


def _if_quick(problem: Problem, memory_limit: float) -> SampledFronts | None:
    """Return the exact front of the first sample, if it is small. The clock never decides."""
    first = problem._replace(points=problem.points[:1])
    size = first.decomposed(Way("rays", 16), MEMORY_LIMIT).points().size
    with suppress(MemoryError):
        limit = min(memory_limit, _SMALL_PLAN + _BYTES_PER_COORDINATE * size)
        front = SampledFronts._quietly(first, EXACT, limit)
        front._set(memory_limit=memory_limit)
        return front
    return None


def estimated_fronts(problem: Problem, seed: int = 0) -> SampledFronts:
    """Return fronts that are estimated along rays, which the samples share out."""
    return SampledFronts._quietly(
        problem, Way("rays", max(_FEWEST_RAYS, RAYS // len(problem.points)), seed)
    )


def affordable_fronts(
    problem: Problem, memory_limit: float, exact: bool, seed: int = 0
) -> SampledFronts:
    """Return the fronts of points shaped (S, n, m): estimated if large, unless `exact`."""
    if exact or len(problem.ref) <= 3:
        return SampledFronts._quietly(problem, EXACT, memory_limit)
    if (first := _if_quick(problem, memory_limit)) is not None:
        with suppress(MemoryError):
            return (
                first
                if len(problem.points) == 1
                else SampledFronts._quietly(problem, EXACT, memory_limit)
            )
    return estimated_fronts(problem, seed)


def front_like(fronts: SampledFronts, problem: Problem, memory_limit: float) -> Front:
    """Return the front of points shaped (n, m): exact or estimated, as `fronts` are."""
    return Front._quietly(problem, fronts._way, memory_limit)
