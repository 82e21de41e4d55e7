"""One run of a replay: the rows that a campaign and random sampling measure, and their costs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Indices
from .._optimiser import Candidates, places_among
from .notices import Notices
from .setup import Setup
from .state import CampaignState


class Path(NamedTuple):
    """The steps of one contestant.

    Attributes:
        found: The `rows`, with −1 where a step gave no real result.
        spent: The cost up to and with each step.
    """

    rows: Indices
    found: Indices
    spent: Floats


@dataclass(frozen=True)
class Course:
    """The rules of a race. Without costs, each step costs 1.

    Attributes:
        answers: The outcomes and readings of every row of the `judge`'s pool.
        inside: The rows that may be chosen as real results.
        elsewhere: The rows under other conditions, which are known from the start.
        initial: So many real results are shared, with all their cheap ones.
        steps: After that, a contestant may spend what so many real results cost on average.
    """

    judge: Setup
    answers: pd.DataFrame
    inside: Indices
    elsewhere: Indices
    initial: int
    steps: int
    batch: int

    @cached_property
    def _price(self) -> Callable[[Indices, Flags, bool], Floats]:
        """From rows, their tests and whether they are new samples, to what that really costs."""
        judge, every = self.judge, CampaignState(self.judge, Notices.silent())
        if not judge.spec.run_cost:
            return lambda rows, tests, is_new: np.ones(len(rows))
        every.record(self.answers.set_axis(judge.designs.table.index), checked=False)
        tariff, results = every.snapshot().tariff, every.store.results
        designs = Candidates(results.points, results.values[:, judge.known], results.measurements)
        return lambda rows, tests, is_new: tariff.of(designs[rows], tests, is_new)

    @cached_property
    def _recipes(self) -> Indices:
        """For each row, the place among those `inside` of its recipe at the real fidelity."""
        points = self.judge.designs.candidates.points
        space = self.judge.domain.space(self.judge.designs)
        places = places_among(space.at_real_fidelity(points), points[self.inside])
        return np.where(space.is_real(points), -1, places)

    @cached_property
    def marks(self) -> Floats:
        """The costs at which the contestants are compared."""
        tests, cheap = self.judge.tests, np.flatnonzero(self._recipes >= 0)
        every = self._price(np.append(self.inside, cheap), tests.needed | tests.optional, True)
        start = np.arange(1, self.initial + 1) * every.sum() / len(self.inside)
        real = self._price(self.inside, tests.needed, True).mean()
        return np.append(start, start[-1] + real * np.arange(1, self.steps + 1))

    def at_marks(self, path: Path, progress: Floats) -> Floats:
        """Return the `progress` of a path at each of the `marks`."""
        steps = np.searchsorted(path.spent, self.marks * (1 + 1e-9), side="right")
        return np.asarray(np.append(0, progress)[steps])

    def _step(self, campaign: CampaignState, order: Indices, left: float) -> Path:
        """Have the campaign ask for a batch, and tell it the results. `spent` is by step."""
        tests, is_costed = self.judge.tests, bool(self.judge.spec.run_cost)
        # A table has one result for each row, so a control would only repeat it.
        size = self.batch if is_costed else min(self.batch, round(left))
        batch = campaign.ask(size, has_controls=False)
        if not len(batch):  # What is left then breaks a known constraint, and adds nothing.
            rows = order[~np.isin(order, campaign.store.results.designs)]
            return Path(rows, rows, self._price(rows, tests.needed, True))
        table = self.answers.iloc[batch.rows].copy()
        for name, is_made in zip(
            tests.named(tests.needed | tests.optional),
            batch.tests.T[tests.needed | tests.optional],
            strict=True,
        ):
            table[name] = table[name].where(is_made)
        costs = [
            self._price(batch.rows[[i]], batch.tests[i], not batch.is_earlier[i])[0]
            for i in range(len(batch))
        ]
        found = np.where(batch.is_cheap, -1, batch.rows)
        campaign.record(table, checked=False)
        campaign.store = campaign.store.without_running(batch.rows)  # The table may have gaps.
        return Path(batch.rows, found, np.array(costs))

    def run(
        self, campaign: CampaignState, order: Indices, advance: Callable[[float], object]
    ) -> tuple[Path, Path]:
        """Return the paths of the campaign and of random sampling, which takes rows in `order`."""
        first, start, end = order[: self.initial], self.marks[self.initial - 1], self.marks[-1]
        step = (end - start) / max(self.steps, 1)
        cheap = np.flatnonzero(np.isin(self._recipes, np.flatnonzero(np.isin(self.inside, first))))
        campaign.record(self.answers.iloc[[*self.elsewhere, *first, *cheap]], checked=False)
        parts, left = (
            [Path(first, first, np.diff(self.marks[: self.initial], prepend=0))],
            end - start,
        )
        while left > 1e-9 * end and len((part := self._step(campaign, order, left)).rows):
            parts.append(part)
            before, left = left, max(left - part.spent.sum(), 0)
            advance(round(before / step) - round(left / step))
        rows, found, costs = map(np.concatenate, zip(*parts, strict=True))
        later = self._price(order[self.initial :], self.judge.tests.needed, True)
        paths = (
            Path(rows, found, costs.cumsum()),
            Path(order, order, np.append(parts[0].spent, later).cumsum()),
        )
        ours, random = (Path(*(own[p.spent <= end * (1 + 1e-9)] for own in p)) for p in paths)
        return ours, random
