"""Where one design is sought in a long study or a large batch: a ball of which models know all.

Models of a subset from all over the space would take each place that they have forgotten for new
ground, and send the search there again and again.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._arrays import Flags, Floats, Indices
from ..settings import settings
from ..space.space import Space


def isolated_front_point(
    space: Space, front: Floats, costs: Floats, rng: np.random.Generator
) -> Floats:
    """Return an allowed point at or near an isolated one of the `front`, which has these
    `costs`.
    """
    rivals = rng.integers(len(front), size=settings().centre_rivals)
    extent = np.ptp(costs / 2, axis=0)
    shares = costs / 2 / np.where(extent > 0, extent, np.inf)
    gaps = np.abs(shares[rivals, None] - shares).max(axis=-1)
    gaps[range(len(rivals)), rivals] = np.inf
    return np.asarray(space.snap(front[rivals[np.argsort(-gaps.min(axis=1))]])[0])


@dataclass(frozen=True)
class Neighbourhood:
    """A ball in the unit cube. `distances` are those of all results from its centre."""

    space: Space
    centre: Floats
    distances: Floats
    radius: float

    @classmethod
    def around(cls, space: Space, centre: Floats, results: Floats, pending: Floats) -> Self:
        """Return the ball around `centre` that holds the nearest of the `results` and `pending`."""
        distances, waiting = (
            np.linalg.norm(space.offsets(p, centre), axis=1) for p in (results, pending)
        )
        sizes = (distances, settings().neighbourhood_size), (waiting, settings().most_pending)
        radius = min(np.partition(own, size)[size] for own, size in sizes if len(own) > size)
        return cls(space, centre, distances, max(float(radius), 1e-3))

    @staticmethod
    def is_needed(results: Floats, pending: Floats) -> bool:
        """Say whether there are more `results`, or more `pending` designs, than a ball holds."""
        return (
            len(results) > settings().neighbourhood_size or len(pending) > settings().most_pending
        )

    def nearest(self, rows: Indices) -> Indices:
        """Return the places in `rows` of the nearest results, in order."""
        return np.sort(
            np.argsort(self.distances[rows], kind="stable")[: settings().neighbourhood_size]
        )

    def holds(self, points: Floats) -> Flags:
        offsets = self.space.offsets(points, self.centre)
        return np.asarray(np.linalg.norm(offsets, axis=1) <= self.radius)

    def log_weight(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the penalty that keeps a search inside, and its gradient."""
        offsets = self.space.offsets(points, self.centre) / self.radius
        trusted, stiffness = settings().trusted_radius, settings().neighbourhood_stiffness
        lengths = np.maximum(np.linalg.norm(offsets, axis=1), trusted)
        excess = lengths - trusted
        slopes = -2 * stiffness / self.radius * (excess / lengths)[:, None] * offsets
        return -stiffness * excess**2, slopes
