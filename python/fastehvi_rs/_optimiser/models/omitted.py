"""Results that a Gaussian process of limited size was not trained on.

They still count in the prediction of their own design. That update is exact, given the process's
results and the design's own, and needs no larger matrix.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._arrays import Floats, Indices
from ..space.identity import design_numbers, places_among


@dataclass(frozen=True)
class OmittedResults:
    """The distinct `points` of some results, with the `totals` of what they say at each."""

    points: Floats
    totals: Floats

    @classmethod
    def of(cls, points: Floats, terms: Floats) -> Self:
        """Add up the rows of `terms` that have the same one of the `points`."""
        numbers = design_numbers(points)
        firsts = np.unique(numbers, return_index=True)[1]
        return cls(points[firsts], np.column_stack([np.bincount(numbers, t) for t in terms.T]))

    def at(self, points: Floats) -> tuple[Indices, Floats]:
        """Return which of the `points` have such results, and the totals of each of those."""
        places = places_among(points, self.points)
        rows = np.flatnonzero(places >= 0)
        return rows, self.totals[places[rows]]
