"""Where designs come from: a pool of candidates, or ranges."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from .._arrays import Flags, Floats, Indices
from .._optimiser import (
    Calculated,
    Formula,
    Learner,
    Observations,
    Optimiser,
    Pick,
    PoolSearch,
    RangeSearch,
    Search,
    Seeded,
    Space,
    Tabulated,
    rules_at_odds,
)
from .designs import Designs

MOST_AT_ONCE = 1000


class Domain(Protocol):
    """What differs between the two kinds of campaign.

    Attributes:
        description: For a reader of the report.
        known_extremes: The least and the greatest value that each known outcome can have, as two
            rows; NaN where that cannot be told.
    """

    description: str
    known_extremes: Floats

    def space(self, designs: Designs) -> Space:
        """Return the space in which to search."""

    def known_learners(self, designs: Designs) -> list[Learner]:
        """Return a learner for each outcome that is known beforehand."""

    def search(
        self, designs: Designs, optimiser: Optimiser | None, seen: Observations, seeded: Seeded
    ) -> Search:
        """Return the search for designs that are not among those `seen`."""

    def untried(self, seen: Observations) -> Flags:
        """Flag the rows of the pool that may be chosen, and are not among those `seen`."""
        return np.zeros(0, bool)

    def most_designs(self, seen: Observations) -> float:
        """Return a bound on the number of designs that are left."""

    def adopted(self, designs: Designs, picks: Sequence[Pick]) -> tuple[Designs, Indices]:
        """Return the designs with any new ones among the `picks`, and the picks' rows there."""


def _together(texts: list[str]) -> str:
    return " and ".join(map(repr, texts)) + " together" * (len(texts) > 1)


def _eligible(requirements: list[tuple[str, Flags]]) -> Flags:
    """Flag the rows that meet all requirements. If none does, the error names a smallest set."""
    allowed = np.all([holds for _, holds in requirements], axis=0)
    if allowed.any():
        return np.asarray(allowed)
    for candidate in list(requirements):
        others = [other for other in requirements if other is not candidate]
        if others and not np.all([holds for _, holds in others], axis=0).any():
            requirements = others
    raise ValueError(f"no row of the pool meets {_together(list(dict(requirements)))}")


class PoolDomain(Domain):
    """The rows of a table. `within_bounds` flags those whose known outcomes break no constraint."""

    def __init__(self, designs: Designs, within_bounds: Flags) -> None:
        known = designs.candidates.known
        needed = [*designs.rules_met(designs.table), *designs.by_condition()]
        needed.append(("the bounds on what is known beforehand", within_bounds))
        self._eligible = _eligible(needed) & np.isfinite(known).all(axis=1)
        self.description = f"a list of {designs.pool_size:,} rows"
        self.known_extremes = np.full((2, known.shape[1]), np.nan)
        if len(known := known[self._eligible]):
            self.known_extremes[:] = known.min(axis=0), known.max(axis=0)

    def space(self, designs: Designs) -> Space:
        return Space(list(designs.features.axes.values()), branches=designs.branches)

    def known_learners(self, designs: Designs) -> list[Learner]:
        return [Tabulated(column) for column in range(designs.candidates.known.shape[1])]

    def untried(self, seen: Observations) -> Flags:
        untried = self._eligible.copy()
        untried[seen.designs[seen.designs < len(untried)]] = False
        return untried

    def search(
        self, designs: Designs, optimiser: Optimiser | None, seen: Observations, seeded: Seeded
    ) -> Search:
        untried = np.pad(self.untried(seen), (0, len(designs.table) - designs.pool_size))
        done, pending = seen.finished.designs.tolist(), seen.running.designs.tolist()
        pool, space = designs.candidates, self.space(designs)
        return PoolSearch(optimiser, space, pool, designs.numbers, untried, done, pending, seeded)

    def most_designs(self, seen: Observations) -> float:
        return int(self.untried(seen).sum())

    def adopted(self, designs: Designs, picks: Sequence[Pick]) -> tuple[Designs, Indices]:
        return designs, np.array([pick.row for pick in picks], np.intp)


def _at_points(formula: Formula, space: Space, points: Floats) -> Floats:
    return formula(space.raw(points))


class RangeDomain(Domain):
    """All designs within the ranges that meet the rules. Every known outcome has a formula."""

    description = "ranges"

    def __init__(self, designs: Designs) -> None:
        axes, rules = list(designs.features.axes.values()), designs.layout.rules
        if texts := rules_at_odds(axes, [*rules.sums, *rules.others]):
            raise ValueError(
                f"no design within the ranges and steps was found that meets {_together(texts)}"
            )
        self.known_extremes = np.full((2, len(designs.layout.formulas)), np.nan)
        self._spaces: Mapping[tuple[object, ...], Space] = {}

    def space(self, designs: Designs) -> Space:
        # The axes change only when a result brings a new level, and a space can be slow to build.
        axes, rules = tuple(designs.features.axes.values()), designs.layout.rules
        if axes not in self._spaces:
            self._spaces = {axes: Space(axes, rules.sums, rules.others, branches=designs.branches)}
        return self._spaces[axes]

    def known_learners(self, designs: Designs) -> list[Learner]:
        formulas, space = designs.layout.formulas, self.space(designs)
        return [Calculated(partial(_at_points, formulas[j], space)) for j in sorted(formulas)]

    def search(
        self, designs: Designs, optimiser: Optimiser | None, seen: Observations, seeded: Seeded
    ) -> Search:
        space = self.space(designs)
        return RangeSearch(optimiser, space, seen.finished.points, seen.running.points, seeded)

    def most_designs(self, seen: Observations) -> float:
        return np.inf

    def adopted(self, designs: Designs, picks: Sequence[Pick]) -> tuple[Designs, Indices]:
        space, count = self.space(designs), len(picks)
        points = np.reshape([pick.point for pick in picks], (count, len(space)))
        table = designs.features.table(space.values(points))
        unknown = np.full((count, len(designs.layout.formulas)), np.nan)
        rows = len(designs.table) + np.arange(count)
        return designs.extended(table, unknown, [None] * count), rows
