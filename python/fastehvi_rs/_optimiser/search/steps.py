"""The ways to go on with one sample, and which of them gains most for its cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats
from ..acquisition.screening import Screening
from ..costs import Tariff
from ..observations import Candidates
from ..settings import settings
from .protocol import Pick, Search


class Offer(NamedTuple):
    """A design at the real fidelity, with the `measurements` that its sample has so far."""

    pick: Pick
    measurements: Floats


class Scored(NamedTuple):
    """A step whose score is its log gain for each unit of cost.

    Attributes:
        is_useful: False for a cheap step that earns less than the real test would.
        later_cost: What later rounds are expected to spend before the step gains anything.
    """

    step: Pick
    is_useful: bool = True
    later_cost: float = 0.0


def tests_of(step: Pick) -> Flags:
    assert step.tests is not None
    return step.tests


@dataclass(frozen=True)
class Steps:
    """Lists the steps of offers from a `search`. Each is a pick with its tests and its cost."""

    search: Search
    tariff: Tariff

    def samples(self, offers: list[Offer]) -> Candidates:
        designs = self.search.candidates([offer.pick for offer in offers])
        measurements = np.array([offer.measurements for offer in offers])
        return Candidates(designs.points, designs.known, measurements)

    def _with_tests(self, pick: Pick, tests: Flags) -> Pick:
        cost = self.tariff.of(self.search.candidates([pick]), tests, pick.sample is None)
        return pick._replace(tests=tests, cost=float(cost[0]))

    def real(self, offer: Offer, readings: Flags | bool = False) -> Pick:
        """Return the step that gives the real result, and on the way these optional `readings`."""
        tariff, is_new = self.tariff, offer.pick.sample is None
        tests = tariff.needed | (tariff.included & is_new) | (tariff.optional & readings)
        return self._with_tests(offer.pick, tests & np.isnan(offer.measurements))

    def test_costs(self, offer: Offer) -> dict[int, float]:
        """Return the cost of each separate test that is still open, by column."""
        design, is_open = self.search.candidates([offer.pick]), np.isnan(offer.measurements)
        return {j: float(cost(design)[0]) for j, cost in self.tariff.tests.items() if is_open[j]}

    def with_fewer_tests(self, offer: Offer) -> Iterator[Pick]:
        """Yield the steps that leave a needed test for later: each test, and all the cheapest."""
        costs, columns = self.test_costs(offer), np.arange(len(offer.measurements))
        rising = sorted(costs, key=costs.__getitem__)
        always = self.tariff.included & (offer.pick.sample is None)
        subsets = [(j,) for j in rising] + [tuple(rising[:size]) for size in range(len(rising))]
        for subset in dict.fromkeys(subsets):
            spared = sum(c for j, c in costs.items() if self.tariff.needed[j] and j not in subset)
            tests = always | np.isin(columns, subset)
            is_cheap = sum(costs[j] for j in subset) <= settings().first_test_share * spared
            if tests.any() and spared > 0 and is_cheap:
                yield self._with_tests(offer.pick, tests)

    def at_lower_fidelities(self, offer: Offer) -> list[Pick]:
        """Return the runs of the same recipe that cost less than the real one."""
        if offer.pick.sample is not None or not (picks := self.search.cheaper(offer.pick)):
            return []
        tests, full = self.tariff.needed | self.tariff.included, self.real(offer).cost
        costs = self.tariff.of(self.search.candidates(picks), tests).tolist()
        steps = (pick._replace(tests=tests, cost=c) for pick, c in zip(picks, costs, strict=True))
        return [step for step in steps if step.cost < full]

    def cheap(self, offer: Offer) -> list[Pick]:
        return [*self.with_fewer_tests(offer), *self.at_lower_fidelities(offer)]

    def scored(self, offer: Offer, screening: Screening) -> Iterator[Scored]:
        """Yield the real and the cheap steps of an offer, each with its score."""
        point, sample, real = offer.pick.point, self.samples([offer]), self.real(offer)
        belief = screening.belief(sample)
        gain = float(screening.log_gains(sample, belief)[0])
        # A reading goes along with the real test for as long as it may prove to be worth its cost.
        shares, along = screening.may_tell(point, belief, len(offer.measurements)), real
        if costs := self.test_costs(offer):
            is_worth = [shares[j] * real.cost > costs.get(j, np.inf) for j in range(len(shares))]
            along = self.real(offer, np.array(is_worth))
        for step in (along, real):
            yield Scored(step._replace(score=gain - np.log(real.cost)))

        cheaper, plans = self.at_lower_fidelities(offer), []
        for step in self.with_fewer_tests(offer):
            rest = self.tariff.of(sample, tests_of(real) & ~tests_of(step), False)[0]
            plans.append((step, screening.resolved_by_tests(point, belief, tests_of(step)), rest))
        if cheaper:
            moves = screening.resolved_by_fidelities(point, self.search.candidates(cheaper).points)
            plans += [(step, own, real.cost) for step, own in zip(cheaper, moves, strict=True)]
        for step, resolved, rest in plans:
            share, later_cost = screening.best_plan(belief, resolved, step.cost, rest)
            is_useful = bool(share > -np.log(real.cost))
            yield Scored(step._replace(score=gain + share), is_useful, later_cost)
