"""What a round may spend, and what the results so far have cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Floats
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


@dataclass(frozen=True)
class Spent:
    """What the results of a snapshot have cost."""

    snapshot: Snapshot

    @cached_property
    def by_part(self) -> dict[str, Floats]:
        """For the run itself and each test that has a cost, what it cost of each result.

        A test that failed is charged; and the cheapest, if it is not known which that was.
        """
        snapshot, results, tariff = self.snapshot, self.snapshot.results, self.snapshot.tariff
        known = results.values[:, snapshot.setup.known]
        is_made = ~np.isnan(results.measurements) | results.lost
        samples = Candidates(results.points, known, results.measurements)
        with one_blas_thread():
            parts = {"runs": tariff.run(samples)} if tariff.run else {}
            costs = np.nan_to_num([cost(samples) for cost in tariff.tests.values()])
        if tariff.tests and len(results):
            made = is_made[:, list(tariff.tests)].T
            if tariff.run is None:
                made[costs.argmin(axis=0), np.arange(len(results))] |= ~made.any(axis=0)
            names = (f"measuring {snapshot.setup.tests.columns[j]}" for j in tariff.tests)
            parts |= dict(zip(names, costs * made, strict=True))
        return parts

    @property
    def by_result(self) -> Floats:
        return sum(self.by_part.values(), np.zeros(len(self.snapshot.results)))

    @property
    def total(self) -> float:
        return float(self.by_result.sum())
