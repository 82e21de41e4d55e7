"""What a campaign asks of a search, and what the searches share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._arrays import Flags, Floats
from ..costs import Price, Tariff
from ..models.related import Guide
from ..observations import Candidates

# From the number of pending designs to the random generator for the next one.
Seeded: TypeAlias = Callable[[int], np.random.Generator]


class Pick(NamedTuple):
    """A chosen design.

    Attributes:
        score: Its log gain beyond the designs before it; NaN while there is no model.
        row: Its place among the candidates; None for a new design.
        ceiling: No later design of its batch has a higher score.
        tests: Which columns of the measurements it is to get; None for all.
        cost: Of those, if there are costs.
        sample: If it is an earlier sample, its number among the `designs` of the observations.
        is_control: Whether it repeats an earlier recipe, to tie its round to the others.
        well: Its row and its column on a plate.
    """

    point: Floats
    score: float
    row: int | None = None
    ceiling: float = np.inf
    tests: Flags | None = None
    cost: float = np.nan
    sample: int | None = None
    is_control: bool = False
    well: tuple[int, int] | None = None


# From the coordinates that some axes must have, to the next design given all before it; or to None,
# if there is no such design.
Picker: TypeAlias = Callable[[Mapping[int, float]], Pick | None]


class Search(Protocol):
    """A way to choose the next designs. Without an optimiser, they fill the space."""

    def picker(self, count: int) -> Picker:
        """Return the way to choose a batch of `count`, one design at a time."""

    def batch(self, count: int) -> Iterator[Pick]:
        """Yield up to `count` distinct designs, each chosen given those before it."""
        choose = self.picker(count)
        return islice(iter(lambda: choose({}), None), count)

    def scores(self, points: Floats) -> Floats:
        """Return the log gain of each point on its own; −∞ for one that cannot be chosen."""

    def guided(self, guide: Guide | None) -> "Search":
        """Return the search whose first designs, while there is no model, follow the `guide`."""

    def with_shared(self, axes: list[int], count: int) -> "Search":
        """Return the search with these axes fixed where a batch of `count` gains most."""

    def beside(self, pending: Sequence[Pick], spared: Sequence[Pick] = ()) -> "Search":
        """Return the search with further `pending` designs, and others that it is not to choose."""

    def priced(self, price: Price) -> "Search":
        """Return the search for the greatest gain for each unit of cost."""

    def untried_at(self, points: Floats) -> list[Pick]:
        """Return the designs at these points that may be chosen, and were not tried."""

    def cheaper(self, pick: Pick) -> list[Pick]:
        """Return the same recipe at the other fidelities at which it was not tried."""

    def cheapest(self, tariff: Tariff) -> Pick | None:
        """Return the untried design whose real result costs least, as far as can be told."""

    def candidates(self, picks: Sequence[Pick]) -> Candidates:
        """Return designs with what a pool lists of them."""


def batch_gain(picks: Sequence[Pick]) -> tuple[int, float]:
    """Return what batches are compared by: their size, and then their total log gain."""
    scores = np.nan_to_num([pick.score for pick in picks], nan=-1e300, neginf=-1e300)
    return len(picks), float(np.logaddexp.reduce(scores)) if picks else -np.inf
