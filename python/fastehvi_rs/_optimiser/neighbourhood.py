"""Where one design is sought in a long study: a ball in which the models know every result.

Models of a subset from all over the space would take each place that they have forgotten for new
ground, and send the search there again and again.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .space import Space

# A neighbourhood holds so many results.
NEIGHBOURS = 300

# Beyond this share of the radius, a score loses the second number times the excess squared.
_TRUSTED, _STIFFNESS = 0.7, 100.0

# A point of the front becomes a centre if it is the loneliest of so many.
_RIVALS = 3


def _offsets(space: Space, points: Floats, centre: Floats) -> Floats:
    """Two categories lie as far apart as the ends of a range."""
    offsets, choices = points - centre, list(space.choices)
    offsets[:, choices] = offsets[:, choices] != 0
    return offsets


def on_the_front(space: Space, front: Floats, costs: Floats, rng: np.random.Generator) -> Floats:
    """An allowed point at or near one of the `front`'s, which have these `costs`."""
    rivals = rng.integers(len(front), size=_RIVALS)
    shares = costs / 2 / np.maximum(np.ptp(costs / 2, axis=0), np.finfo(float).tiny)
    gaps = np.abs(shares[rivals, None] - shares).max(axis=-1)
    gaps[range(_RIVALS), rivals] = np.inf
    return np.asarray(space.snap(front[rivals[np.argsort(-gaps.min(axis=1))]])[0])


@dataclass(frozen=True)
class Neighbourhood:
    """`distances` are those of all results from the centre, in the unit cube."""

    space: Space
    centre: Floats
    distances: Floats
    radius: float

    @classmethod
    def around(cls, space: Space, centre: Floats, results: Floats) -> Self:
        """Among more `results` than it holds."""
        distances = np.linalg.norm(_offsets(space, results, centre), axis=1)
        radius = np.partition(distances, NEIGHBOURS)[NEIGHBOURS]
        return cls(space, centre, distances, max(float(radius), 1e-3))

    def nearest(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """The places in `rows` of the nearest results, in order."""
        return np.sort(np.argsort(self.distances[rows], kind="stable")[:NEIGHBOURS])

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        offsets = _offsets(self.space, points, self.centre)
        return np.asarray(np.linalg.norm(offsets, axis=1) <= self.radius)

    def log_weight(self, points: Floats) -> tuple[Floats, Floats]:
        """What keeps a search inside, and its gradient."""
        offsets = _offsets(self.space, points, self.centre) / self.radius
        lengths = np.maximum(np.linalg.norm(offsets, axis=1), _TRUSTED)
        excess = lengths - _TRUSTED
        slopes = -2 * _STIFFNESS / self.radius * (excess / lengths)[:, None] * offsets
        return -_STIFFNESS * excess**2, slopes
