"""What a campaign asks of a search, and what the searches share."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._arrays import Floats
from ..models.related import Guide

# From the number of pending designs to the random generator for the next one.
Seeded: TypeAlias = Callable[[int], np.random.Generator]


class Pick(NamedTuple):
    """A chosen design.

    Attributes:
        score: Its log gain beyond the designs before it; NaN while there is no model.
        row: Its place among the candidates; None for a new design.
        ceiling: No later design of its batch has a higher score.
    """

    point: Floats
    score: float
    row: int | None = None
    ceiling: float = np.inf


class Search(Protocol):
    """A way to choose the next designs. Without an optimiser, they fill the space."""

    def batch(self, count: int) -> Iterator[Pick]:
        """Yield up to `count` distinct designs, each chosen given those before it."""

    def guided(self, guide: Guide | None) -> "Search":
        """Return the search whose first designs, while there is no model, follow the `guide`."""

    def with_shared(self, axes: list[int], count: int) -> "Search":
        """Return the search with these axes fixed where a batch of `count` gains most."""


def batch_gain(picks: Sequence[Pick]) -> tuple[int, float]:
    """Return what batches are compared by: their size, and then their total log gain."""
    scores = np.nan_to_num([pick.score for pick in picks], nan=-1e300, neginf=-1e300)
    return len(picks), float(np.logaddexp.reduce(scores)) if picks else -np.inf
