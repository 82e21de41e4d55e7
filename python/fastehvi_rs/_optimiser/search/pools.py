"""The search among the rows of a pool."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..._arrays import Flags, Floats, Indices
from ..acquisition.builder import AcquisitionBuilder
from ..costs import Price, Tariff
from ..models.related import Guide
from ..observations import Candidates
from ..optimiser import Optimiser
from ..settings import settings
from ..space.identity import design_numbers, places_among
from ..space.space import Space
from .exploring import Exploration
from .fill import fill_pool, gap_in_pool
from .protocol import Pick, Picker, Search, Seeded
from .ranking import Ranking
from .shared import best_batch, promising_groups


class _PoolChooser:
    """Chooses the rows of one batch by the models. The pending rows may only grow between calls."""

    def __init__(self, optimiser: Optimiser, pool: Candidates, ceilings: Floats | None) -> None:
        self._optimiser, self._pool = optimiser, pool
        self._builder = AcquisitionBuilder(optimiser)
        self._exploration = Exploration(optimiser, optimiser.space, is_for_people=True)
        # One for the acquisition function, and one for each of its fallbacks.
        self._rankings: dict[int, Ranking] = defaultdict(lambda: Ranking(pool))
        self._rankings[0] = Ranking(pool, ceilings)

    def choose(self, allowed: Flags, pending: Sequence[int], rng: np.random.Generator) -> Pick:
        """Return one of the `allowed` rows."""
        pool, waiting = self._pool, self._pool[list(pending)]
        for attempt, acquisition in enumerate(self._builder.measured_ehvi(waiting)):
            row, score = self._rankings[attempt].best(acquisition, allowed)
            if score > -np.inf:
                break
        # Pending designs only lower the scores, but an ensemble's fallback is another function.
        ceiling = np.inf if any(model.is_ensemble for model in self._optimiser.models) else score
        if self._exploration.is_due(pool.points[row], score, waiting.points):
            space = self._optimiser.space
            used = np.vstack([self._optimiser.evidence.points, waiting.points])
            row = gap_in_pool(space, pool.points, allowed, used, acquisition.log_feasibility, rng)
            score = float(acquisition.of_candidates(pool[[row]])[0])
        return Pick(pool.points[row], score, row, ceiling)


@dataclass(frozen=True)
class PoolSearch(Search):
    """Chooses among the `untried` rows of a pool. A design comes again only if no other is left.

    Attributes:
        designs: The `design_numbers` of the pool's rows.
        done: The rows that were measured or failed.
        pending: The rows that are running.
        ceilings: Upper bounds on the rows' scores, where some are known already.
        spared: Untried rows that are not to be chosen.
    """

    optimiser: Optimiser | None
    space: Space
    pool: Candidates
    designs: Indices
    untried: Flags
    done: Sequence[int]
    pending: Sequence[int]
    seeded: Seeded
    guide: Guide | None = None
    ceilings: Floats | None = None
    spared: Sequence[int] = ()

    def guided(self, guide: Guide | None) -> "PoolSearch":
        return replace(self, guide=guide)

    def beside(self, pending: Sequence[Pick], spared: Sequence[Pick] = ()) -> "PoolSearch":
        waiting, others = ([cast(int, pick.row) for pick in picks] for picks in (pending, spared))
        return replace(
            self, pending=[*self.pending, *waiting], spared=[*self.spared, *waiting, *others]
        )

    def priced(self, price: Price) -> "PoolSearch":
        return replace(
            self, optimiser=self.optimiser and self.optimiser.priced(price), ceilings=None
        )

    def untried_at(self, points: Floats) -> list[Pick]:
        rows = np.flatnonzero(self.untried & self._novel())
        places = places_among(points, self.pool.points[rows])
        return [
            Pick(self.pool.points[row], np.nan, row) for row in rows[places[places >= 0]].tolist()
        ]

    @cached_property
    def _recipes(self) -> Indices:
        return design_numbers(self.space.at_real_fidelity(self.pool.points))

    def cheaper(self, pick: Pick) -> list[Pick]:
        if not self.space.fidelities:
            return []
        rows = np.flatnonzero(self.untried & (self._recipes == self._recipes[pick.row]))
        rows = rows[~self.space.is_real(self.pool.points[rows])]
        return [Pick(self.pool.points[row], np.nan, row) for row in rows.tolist()]

    def cheapest(self, tariff: Tariff) -> Pick | None:
        if not len(rows := np.flatnonzero(self._open())):
            return None
        row = int(rows[np.argmin(tariff.of(self.pool[rows], tariff.needed))])
        return Pick(self.pool.points[row], np.nan, row)

    def candidates(self, picks: Sequence[Pick]) -> Candidates:
        return self.pool[[cast(int, pick.row) for pick in picks]]

    def _open(self) -> Flags:
        """Flag the rows that may be chosen now."""
        flags = self.untried & self.space.is_real(self.pool.points)
        flags[list(self.spared)] = False
        return flags

    def _novel(self) -> Flags:
        """Flag the rows whose design is neither done nor pending."""
        return ~np.isin(self.designs, self.designs[[*self.done, *self.pending]])

    def picker(self, count: int) -> Picker:
        pool, pending = self.pool, list(self.pending)
        untried, novel = self._open(), self._novel()
        chooser = _PoolChooser(self.optimiser, pool, self.ceilings) if self.optimiser else None
        total = len(self.done) + len(pending) + min(count, int(untried.sum()))

        def choose(setting: Mapping[int, float]) -> Pick | None:
            allowed = untried.copy()
            for j, coordinate in setting.items():
                allowed &= np.abs(pool.points[:, j] - coordinate) <= 1e-9
            if (untried & novel).any():
                allowed &= novel
            if not allowed.any():
                return None
            rng = self.seeded(len(pending))
            if chooser is None:
                used = pool.points[[*self.done, *pending]]
                row = fill_pool(self.space, pool.points, allowed, used, total, rng, self.guide)
                pick = Pick(pool.points[row], np.nan, row)
            else:
                row = cast(int, (pick := chooser.choose(allowed, pending, rng)).row)
            pending.append(row)
            untried[row] = novel[self.designs == self.designs[row]] = False
            return pick

        return choose

    def scores(self, points: Floats) -> Floats:
        rows, scores = np.flatnonzero(self._open()), np.full(len(points), -np.inf)
        places = places_among(points, self.pool.points[rows])
        assert self.optimiser is not None
        *_, acquisition = AcquisitionBuilder(self.optimiser).measured_ehvi(
            self.pool[list(self.pending)]
        )
        scores[places >= 0] = acquisition.of_candidates(self.pool[rows[places[places >= 0]]])
        return scores

    def with_shared(self, axes: list[int], count: int) -> "PoolSearch":
        groups, novel = design_numbers(self.pool.points[:, axes]), self._open() & self._novel()
        if not len(rows := np.flatnonzero(novel if novel.any() else self._open())):
            return self
        sizes = np.minimum(np.bincount(groups[rows]), count)
        rows = rows[sizes[groups[rows]] == sizes.max()]
        offered = np.isin(np.arange(len(groups)), rows)
        if self.optimiser is None:
            best = int(groups[next(replace(self, untried=offered).batch(1)).row])
            return replace(self, untried=self.untried & (groups == best))
        builder, ceilings = AcquisitionBuilder(self.optimiser), np.full(len(groups), np.inf)
        acquisition = next(builder.measured_ehvi(self.pool[list(self.pending)]))
        leaders, ceilings[rows] = promising_groups(
            acquisition, self.pool[rows], groups[rows], count
        )

        size = min(count, settings().shared_trial_batch)
        searches = (
            replace(self, untried=offered & (groups == g), ceilings=ceilings) for g in leaders
        )
        best = leaders[best_batch((search.batch(size) for search in searches), size)]
        return replace(self, untried=self.untried & (groups == best), ceilings=ceilings)
