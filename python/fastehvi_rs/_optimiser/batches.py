"""Several distinct designs at once. Without an optimiser, they fill the space and have no score."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from .._arrays import Floats
from .choices import Chooser
from .fill import fill_pool, fill_space
from .optimiser import Optimiser
from .region import NoDesign
from .results import Pool
from .space import Space, distinct, is_among
from .subsets import evenly

# From the number of pending designs to the generator for the next one.
Seeded: TypeAlias = Callable[[int], np.random.Generator]

_Design = TypeVar("_Design")

# So many settings of the shared features are tried, each on a batch of at most so many designs.
_SETTINGS, _TRIED_DESIGNS = 12, 12


def _gain(picks: Sequence[tuple[_Design, float]]) -> tuple[int, float]:
    """The size, and the total gain: each score is the gain beyond the designs before it."""
    scores = np.nan_to_num([score for _, score in picks], nan=-1e300, neginf=-1e300)
    return len(picks), float(logsumexp(scores)) if picks else -np.inf


@dataclass(frozen=True)
class PoolBatch:
    """Rows of one design share a number in `designs`. It is repeated only when no other is left."""

    optimiser: Optimiser | None
    space: Space
    pool: Pool
    designs: NDArray[np.intp]
    done: Sequence[int]
    pending: Sequence[int]
    seeded: Seeded

    def _novel(self) -> NDArray[np.bool_]:
        return ~np.isin(self.designs, self.designs[[*self.done, *self.pending]])

    def rows(self, untried: NDArray[np.bool_], count: int) -> Iterator[tuple[int, float]]:
        """Up to `count` of the `untried` rows, with their scores."""
        pool, pending, untried, novel = self.pool, list(self.pending), untried.copy(), self._novel()
        count = min(count, int(untried.sum()))
        chooser = Chooser(self.optimiser) if self.optimiser else None
        total = len(self.done) + len(pending) + count
        for _ in range(count):
            allowed = untried & novel if (untried & novel).any() else untried
            rng = self.seeded(len(pending))
            if chooser is None:
                used = pool.points[[*self.done, *pending]]
                row, score = fill_pool(self.space, pool.points, allowed, used, total, rng), np.nan
            else:
                row, score = chooser.in_pool(pool, allowed, pending, rng)
            yield row, score
            pending.append(row)
            untried[row] = False
            novel &= self.designs != self.designs[row]

    def best_group(
        self, untried: NDArray[np.bool_], groups: NDArray[np.intp], count: int
    ) -> NDArray[np.bool_]:
        """The `untried` rows of that one of the `groups` whose batch gains most."""
        rows = np.flatnonzero(
            untried & self._novel() if (untried & self._novel()).any() else untried
        )
        if not len(rows):
            return untried
        sizes = np.minimum(np.bincount(groups[rows]), count)
        rows = rows[sizes[groups[rows]] == sizes.max()]
        offered = np.isin(np.arange(len(untried)), rows)
        if self.optimiser is None:
            return np.asarray(untried & (groups == groups[next(self.rows(offered, 1))[0]]))
        # The sum of a group's best single gains is a bound on its batch's.
        scores = self.optimiser.on_measurements(self.pool[list(self.pending)]).of_pool(
            self.pool[rows]
        )
        order = np.lexsort((-scores, groups[rows]))
        own, scores = groups[rows][order], np.maximum(scores[order], -1e300)
        is_among_best = np.arange(len(own)) - np.searchsorted(own, own) < count
        bounds = np.bincount(own, is_among_best * (np.exp(scores - scores.max()) + 1e-300))
        leaders = [
            group for group in np.argsort(-bounds, kind="stable")[:_SETTINGS] if bounds[group]
        ]
        best = max(
            leaders,
            key=lambda g: _gain(
                list(self.rows(offered & (groups == g), min(count, _TRIED_DESIGNS)))
            ),
        )
        return np.asarray(untried & (groups == best))


@dataclass(frozen=True)
class SpaceBatch:
    optimiser: Optimiser | None
    done: Floats
    pending: Floats
    seeded: Seeded

    def points(self, space: Space, count: int) -> Iterator[tuple[Floats, float]]:
        """Up to `count` new points, with their scores."""
        pending, total = self.pending, len(self.done) + len(self.pending) + count
        chooser = Chooser(self.optimiser, space) if self.optimiser else None
        for _ in range(count):
            used, rng = np.vstack([self.done, pending]), self.seeded(len(pending))
            point, score = (None, np.nan) if chooser is None else chooser.in_space(pending, rng)
            if point is None or is_among(point[None], used)[0]:
                point, score = fill_space(space, used, total, rng), np.nan
            if is_among(point[None], used)[0]:
                return
            yield point, score
            pending = np.vstack([pending, point])

    def best_setting(self, space: Space, shared: list[int], count: int) -> Space:
        """The space with the `shared` axes fixed where its batch gains most."""
        count, rng = min(count, _TRIED_DESIGNS), self.seeded(len(self.pending))
        tried: list[tuple[tuple[int, float], Floats, Space]] = []

        def attempt(settings: Floats) -> None:
            for setting in distinct(settings):
                if any((setting == earlier).all() for _, earlier, _ in tried):
                    continue
                with suppress(NoDesign):
                    own = space.with_fixed(dict(zip(shared, setting.tolist(), strict=True)))
                    if own.rules is None or len(own.examples):
                        tried.append((_gain(list(self.points(own, count))), setting, own))
                if self.optimiser is None and tried and tried[-1][0][0] == count:
                    return

        # Those that single designs would like, then a spread, and then some close to the best.
        liked = [point[shared] for point, _ in islice(self.points(space, count), _SETTINGS // 3)]
        spread = distinct(
            space.inside(space.from_shares(rng.random((256, len(space)))), rng)[:, shared]
        )
        spread = spread[evenly(np.lexsort(spread.T), _SETTINGS)]
        attempt(np.vstack([*liked, spread]))
        numbers = [place for place, j in enumerate(shared) if j in space.numbers]
        for place in numbers if self.optimiser is not None and tried else ():
            axis = space.numbers[shared[place]]
            settings = np.tile(max(tried, key=lambda each: each[0])[1], (2, 1))
            settings[:, place] = axis.encode(
                axis.decode(settings[:, place] + np.array([-0.5, 0.5]) / _SETTINGS)
            )
            attempt(settings)
        return max(tried, key=lambda each: each[0])[2]
