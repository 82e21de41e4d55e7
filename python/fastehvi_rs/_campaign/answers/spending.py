"""What a round may spend, and what the results so far have cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices
from ..._optimiser import Candidates, Optimiser, Search, Spending, current_settings, one_blas_thread
from ..notices import AnswerNote, Notice
from ..snapshot import Snapshot
from ..store import Store


def spending(
    snapshot: Snapshot, store: Store, search: Search, optimiser: Optimiser | None, on_their_way: int
) -> Spending:
    """Return what the next batch is chosen from. So many real results are `on_their_way`."""
    anchors = max(snapshot.setup.spec.initial, current_settings().anchors)
    anchors -= on_their_way
    evidence = snapshot.evidence if optimiser is None else optimiser.evidence
    space, tariff = snapshot.space, snapshot.tariff
    return Spending(search, space, optimiser, evidence, store.running, tariff, anchors)


def check_budget(snapshot: Snapshot) -> None:
    """Raise a ValueError unless the costs of the next runs can be told."""
    if not snapshot.setup.spec.run_cost:
        raise ValueError("a budget needs to know what a run costs; give run_cost (--run-cost)")
    for name in snapshot.setup.tests.unrecorded(snapshot.results):
        raise ValueError(
            f"a budget needs to know what a run costs, and no result has its {name!r} yet; ask "
            "for a number of runs first, or give the cost as a number or a formula"
        )


def refuse_budget(plan: Spending, budget: float) -> None:
    """Raise a ValueError if an empty batch is the fault of its `budget`."""
    if np.isfinite(cheapest := plan.cheapest()):
        raise ValueError(
            f"the budget, {budget:g}, is below the cheapest run, which costs {cheapest:.6g}"
        )


def unspent(plan: Spending, left: float) -> Iterator[Notice]:
    """Yield a note if what is `left` of a budget would pay for more than a cheap run or two."""
    if left > 2 * plan.cheapest():
        yield AnswerNote(
            f"{left:.6g} of the budget is left for a later round: the runs that it would pay for "
            "gain next to nothing until these results are in"
        )


class Charges(NamedTuple):
    """For each result, what one part of it cost, and the round in which that was spent."""

    costs: Floats
    rounds: Indices


@dataclass(frozen=True)
class Spent:
    """What the results of a snapshot have cost."""

    snapshot: Snapshot

    @cached_property
    def by_part(self) -> dict[str, Charges]:
        """The charges for the run itself, and for each test that has a cost.

        A test that failed is charged; and the cheapest, if it is not known which that was.
        """
        snapshot, results, tariff = self.snapshot, self.snapshot.results, self.snapshot.tariff
        known = results.values[:, snapshot.setup.known]
        is_made = ~np.isnan(results.measurements) | results.lost
        samples = Candidates(results.points, known, results.measurements)
        begun = results.measured_in.min(axis=1)
        with one_blas_thread():
            parts = {"cost of the runs": Charges(tariff.run(samples), begun)} if tariff.run else {}
            costs = np.nan_to_num([cost(samples) for cost in tariff.tests.values()])
        if tariff.tests and len(results):
            made = is_made[:, list(tariff.tests)].T
            if tariff.run is None:
                made[costs.argmin(axis=0), np.arange(len(results))] |= ~made.any(axis=0)
            for j, own in zip(tariff.tests, costs * made, strict=True):
                name = f"measuring {snapshot.setup.tests.columns[j]}"
                parts[name] = Charges(own, results.measured_in[:, j])
        return parts

    def in_rounds(self, rounds: Indices) -> list[float]:
        """Return what each part cost in these rounds."""
        return [float(costs[np.isin(own, rounds)].sum()) for costs, own in self.by_part.values()]

    def until_each(self, order: Indices) -> Floats:
        """Return the cumulative cost at each result, in an `order` that sorts them by round.

        A test of a sample that a later round completed counts at the start of its own round.
        """
        rounds, steps = self.snapshot.results.rounds, np.zeros(len(order))
        for costs, own in self.by_part.values():
            places = np.where(own < rounds, np.searchsorted(rounds[order], own), np.argsort(order))
            steps += np.bincount(places, costs, len(order))
        return np.cumsum(steps)

    @property
    def total(self) -> float:
        return float(sum(part.costs.sum() for part in self.by_part.values()))
