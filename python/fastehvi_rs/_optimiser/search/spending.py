"""The search that decides what to measure: of which sample, by which tests, at which fidelity.

Another search proposes the new design with the greatest real gain for its cost. That competes with
the best of the earlier samples that are known only cheaply, each by its best step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from ..._arrays import Floats
from ..acquisition.builder import AcquisitionBuilder
from ..acquisition.screening import Screening
from ..costs import Price, Tariff
from ..evidence import Evidence
from ..observations import Observations
from ..optimiser import Optimiser
from ..settings import settings
from ..space.identity import design_numbers, distinct, places_among
from ..space.space import Space
from .protocol import Pick, Search
from .steps import Offer, Scored, Steps, tests_of

# From a search and a size, to a batch.
Arrange: TypeAlias = Callable[[Search, int], Iterator[Pick]]

# A batch ends once so many space-filling designs in a row cost too much.
_MOST_REFUSED = 30

# A cost may pass what is left of a budget by rounding.
_ROUNDING = 1 + 1e-12


def _as_picks(observations: Observations) -> list[Pick]:
    rows = zip(observations.points, observations.designs.tolist(), strict=True)
    return [Pick(point, np.nan, row) for point, row in rows]


@dataclass(frozen=True)
class Spending:
    """What a batch is chosen from.

    Attributes:
        search: For new designs. It must not know of the `running` ones yet.
        anchors: So many real results must be in, or chosen, before any cheap step is taken.
    """

    search: Search
    space: Space
    optimiser: Optimiser | None
    evidence: Evidence
    running: Observations
    tariff: Tariff
    anchors: int

    def _pending(self) -> list[Pick]:
        """Return the running designs. A cheap run stands for its recipe's real one."""
        is_real = self.space.is_real(self.running.points)
        recipes = self.space.at_real_fidelity(self.running.points[~is_real])
        return _as_picks(self.running[is_real]) + self.search.untried_at(distinct(recipes))

    def _earlier(self) -> list[Offer]:
        """Return the samples and the recipes that are known only cheaply, and are not running."""
        evidence, space, results = self.evidence, self.space, self.evidence.results
        recipes, is_real = space.at_real_fidelity(results.points), space.is_real(results.points)
        is_open = evidence.is_cheap & results.in_scope & ~(evidence.refuted & is_real)
        is_open &= places_among(recipes, space.at_real_fidelity(self.running.points)) < 0
        rows = np.flatnonzero(is_open & is_real)
        rows = rows[np.unique(design_numbers(recipes[rows]), return_index=True)[1]]
        picks, measurements = _as_picks(results[rows]), results.measurements
        offers = [
            Offer(pick._replace(sample=pick.row), own)
            for pick, own in zip(picks, measurements[rows], strict=True)
        ]
        wanted = distinct(space.under_given_conditions(recipes[is_open & ~is_real]))
        nothing = np.full(measurements.shape[1], np.nan)
        return offers + [Offer(pick, nothing) for pick in self.search.untried_at(wanted)]

    def cheapest(self) -> float:
        """Return the least cost of a step that could be taken; infinity if there is none."""
        earlier, steps = self._earlier(), Steps(self.search, self.tariff)
        search = self.search.beside(self._pending(), [offer.pick for offer in earlier])
        nothing = np.full(len(self.tariff.needed), np.nan)
        if (cheapest := search.cheapest(self.tariff)) is not None:
            earlier.append(Offer(cheapest, nothing))
        costs = (step.cost for o in earlier for step in [steps.real(o), *steps.cheap(o)])
        return min(costs, default=np.inf)

    def batch(
        self, count: int, budget: float = np.inf, arrange: Arrange | None = None
    ) -> Iterator[Pick]:
        """Yield up to `count` steps that together cost at most the `budget`.

        If new runs have to fit together, they are those that `arrange` gives, in its order.
        """
        earlier, pending = self._earlier(), self._pending()
        earlier = [offer for offer in earlier if arrange is None or offer.pick.sample is not None]
        search = self.search.beside(pending, [offer.pick for offer in earlier])
        if budget < np.inf:  # A search spreads its designs by their number.
            count = int(min(count, budget * _ROUNDING / self.cheapest() + 1))
        due = self.anchors - int((~self.evidence.is_cheap & ~self.evidence.failed).sum())
        batch = _Batch(self, search, arrange, earlier, pending, count, budget, budget, due)
        return islice(iter(batch.next, None), count)


@dataclass
class _Batch:
    """The state of one batch as it grows.

    Attributes:
        search: For new designs, beside all that is `pending`.
        left: Of the budget.
        left_later: What a next round with the same budget would have left, after the real tests
            that are expected to follow the cheap steps so far. At 0, real tests go first.
        anchors_due: So many of the next steps are to give a real result.
    """

    spending: Spending
    search: Search
    arrange: Arrange | None
    earlier: list[Offer]
    pending: list[Pick]
    count: int
    left: float
    left_later: float
    anchors_due: int
    is_empty: bool = True
    _held: list[Offer] = field(default_factory=list)
    _top: float = -np.inf
    _stream: Iterator[Pick] | None = None
    _steps: Steps = field(init=False)
    _builder: AcquisitionBuilder | None = field(init=False)

    def __post_init__(self) -> None:
        optimiser = self.spending.optimiser
        self._steps = Steps(self.spending.search, self.spending.tariff)
        self._builder = None if optimiser is None else AcquisitionBuilder(optimiser)

    def _fits(self, step: Pick) -> bool:
        return step.cost <= self.left * _ROUNDING

    def _proposals(self, ceiling: float = np.inf) -> Iterator[Pick]:
        spending, tariff, search = self.spending, self.spending.tariff, self.search
        if self._builder is not None and tariff.is_given:
            some = spending.search.candidates(_as_picks(spending.evidence.results[:1]))
            unit = float(tariff.of(some, tariff.needed)[0])
            search = search.priced(Price(tariff, unit if unit > 0 else 1.0, ceiling))
        if self.arrange is not None:
            return self.arrange(search, self.count)
        return search.batch(self.count + _MOST_REFUSED * (self.left < np.inf))

    def _new(self) -> list[Offer]:
        """Return the next new design that has a step within the budget, if there is one."""
        tariff, self._stream = self.spending.tariff, self._stream or self._proposals()
        nothing, may_aim = np.full(len(tariff.needed), np.nan), self._builder and not self.arrange
        for _ in range(2 if may_aim else _MOST_REFUSED):
            if (pick := next(self._stream, None)) is None:
                break
            if self._fits(cheapest := self._cheapest_step(offer := Offer(pick, nothing))):
                self._held = [offer]
                return self._held
            if may_aim:
                share = cheapest.cost / self._steps.real(offer).cost
                self._stream = self._proposals(self.left / share)
        self._stream = iter(())  # What is left of the budget only shrinks.
        is_last_hope = self.is_empty and self.left < np.inf and not self.arrange
        if is_last_hope and (pick := self.search.cheapest(tariff)):
            offer = Offer(pick, nothing)
            return [offer] if self._fits(self._cheapest_step(offer)) else []
        return []

    def _cheapest_step(self, offer: Offer) -> Pick:
        real = self._steps.real(offer)
        return real if self._fits(real) else min([real, *self._steps.cheap(offer)], key=_cost)

    def _most_unlike(self) -> list[Offer]:
        """Return the earlier sample whose readings differ most from those with a real result."""
        evidence = self.spending.evidence
        samples = [offer for offer in self.earlier if self._fits(self._steps.real(offer))]
        if not samples:
            return []
        every = evidence.results.measurements
        waiting = places_among(evidence.points, self.search.candidates(self.pending).points) >= 0
        scales = np.sort(every, axis=0).T

        def ranks(rows: Floats) -> Floats:
            columns = zip(scales, rows.T, strict=True)
            return np.array([np.searchsorted(s, c) * ~np.isnan(c) for s, c in columns], float).T

        own = np.array([offer.measurements for offer in samples])
        gaps = np.abs(ranks(own)[:, None] - ranks(every[~evidence.is_cheap | waiting]))
        gaps = (gaps * ~np.isnan(own)[:, None]).sum(axis=2).min(axis=1, initial=np.inf)
        return [samples[int(np.argmax(gaps))]]

    def _to_learn(self) -> tuple[Offer, Scored] | None:
        """Choose without a model: the anchors in full, and then new designs cheaply."""
        steps = self._steps
        if not (offers := (self.anchors_due > 0 and self._most_unlike()) or self._new()):
            offers = self._most_unlike()
        for offer in offers:
            full = [steps.real(offer, True), steps.real(offer)]
            fewer = sorted(steps.with_fewer_tests(offer), key=lambda s: -int(tests_of(s).sum()))
            cheap = [*sorted(steps.at_lower_fidelities(offer), key=_cost), *fewer]
            is_full = self.anchors_due > 0 or offer.pick.sample is not None
            preferred = full + cheap if is_full else cheap + full
            return offer, Scored(next(filter(self._fits, preferred)))
        return None

    def _leading(self, screening: Screening) -> list[Offer]:
        """Return the earlier samples whose real results gain most for their cost."""
        if not self.earlier:
            return []
        samples, tariff = self._steps.samples(self.earlier), self.spending.tariff
        assert samples.measurements is not None
        is_new = np.array([offer.pick.sample is None for offer in self.earlier])
        costs = tariff.of(samples, tariff.needed & np.isnan(samples.measurements), is_new)
        scores = screening.log_gains(samples, screening.belief(samples)) - np.log(costs)
        order = np.lexsort((-scores, costs > self.left * _ROUNDING))
        return [self.earlier[i] for i in order[: settings().follow_ups]]

    def _best(self, builder: AcquisitionBuilder) -> tuple[Offer, Scored] | None:
        """Choose by the models. A step that is of no use comes only if the batch would be empty."""
        screening = Screening.beside(builder, self.spending.search.candidates(self.pending))
        least = self._top + np.log(settings().slight_gain) if self._may_save else -np.inf
        choices = []
        for offer in [*self._new(), *self._leading(screening)]:
            for scored in self._steps.scored(offer, screening):
                step, is_useful, later_cost = scored
                is_real = self._is_real(offer, step)
                is_anchor = is_real and self.anchors_due > 0
                is_slight = is_real and step.score < least and not is_anchor
                if self._fits(step) and (is_useful or self.is_empty) and not is_slight:
                    can_follow = not later_cost or self.left_later > 0
                    choices.append(((is_anchor, is_useful, can_follow, step.score), offer, scored))
        return max(choices, key=lambda choice: choice[0])[1:] if choices else None

    @property
    def _may_save(self) -> bool:
        """Whether to keep what is left of a budget for a later round, once real tests gain little.

        The cheap results of this round will show where it is better spent.
        """
        return self.left < np.inf and bool(
            self.spending.tariff.tests or self.spending.space.fidelities
        )

    def _is_real(self, offer: Offer, step: Pick) -> bool:
        lacking = self.spending.tariff.needed & np.isnan(offer.measurements) & ~tests_of(step)
        return bool(self.spending.space.is_real(step.point[None])[0] and not lacking.any())

    def next(self) -> Pick | None:
        """Return the next step; None if nothing is left that the budget allows."""
        if self.left <= 0:
            return None
        chosen = self._to_learn() if self._builder is None else self._best(self._builder)
        if chosen is None:
            return None
        offer, (step, _, later_cost) = chosen
        self.left, self.is_empty = self.left - step.cost, False
        self.left_later -= later_cost
        self._top = float(np.fmax(self._top, step.score))
        self.anchors_due -= self._is_real(offer, step)
        self.search = self.search.beside([offer.pick])
        self.pending.append(offer.pick)
        others = [other for other in self.earlier if other is not offer]
        # The stream has counted its own proposal as pending. So that waits, or it starts anew.
        if len(others) < len(self.earlier):
            waiting = chain([own.pick for own in self._held], self._stream or ())
            self.earlier, self._stream = others, waiting if self.arrange and self._stream else None
        self._held = []
        return step


def _cost(step: Pick) -> float:
    return step.cost
