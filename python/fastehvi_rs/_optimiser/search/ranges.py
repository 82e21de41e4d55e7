"""The search within ranges."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..acquisition.builder import AcquisitionBuilder
from ..acquisition.function import Acquisition
from ..acquisition.neighbourhood import Neighbourhood, isolated_front_point
from ..costs import Price, Tariff
from ..models.related import Guide
from ..models.subsets import evenly
from ..observations import Candidates
from ..optimiser import Optimiser
from ..settings import settings
from ..space.branches import at_rest
from ..space.identity import distinct, is_among
from ..space.region import NoDesign
from ..space.space import Space
from .exploring import Exploration, neglected_branches
from .fill import fill_space, gap_in_space
from .maximise import maximise
from .protocol import Pick, Picker, Search, Seeded, batch_gain


class RangeChooser:
    """Chooses points in turn by the models. `space` may narrow the optimiser's."""

    def __init__(self, optimiser: Optimiser, space: Space | None = None) -> None:
        self._optimiser, self._space = optimiser, space or optimiser.space
        is_rounded = not any(number.is_plain for number in self._space.numbers.values())
        self._exploration = Exploration(optimiser, self._space, is_for_people=is_rounded)
        self._global = AcquisitionBuilder(optimiser)
        few_results = partial(optimiser.evidence.informative, most=settings().most_fitted)
        is_long = len(optimiser.evidence.points) > settings().neighbourhood_size
        self._rough = (
            AcquisitionBuilder(optimiser.conditioned_on(few_results)) if is_long else self._global
        )

    def _builder(
        self, space: Space, pending: Floats, used: Floats, rng: np.random.Generator
    ) -> AcquisitionBuilder:
        """Return the builder for one design. With much to know, it sees one neighbourhood."""
        optimiser, evidence = self._optimiser, self._optimiser.evidence
        is_smooth = all(learner.is_smooth for learner in optimiser.learners)
        if not (is_smooth and Neighbourhood.is_needed(evidence.points, pending)):
            return self._global
        centre = self._centre(space, pending, used, rng)
        return self._rough.within(Neighbourhood.around(space, centre, evidence.points, pending))

    def _centre(
        self, space: Space, pending: Floats, used: Floats, rng: np.random.Generator
    ) -> Floats:
        evidence, tuned = self._optimiser.evidence, settings()
        if rng.random() < tuned.on_front_share and len(rows := evidence.front):
            return isolated_front_point(space, evidence.points[rows], evidence.costs[rows], rng)
        some = pending[np.sort(rng.permutation(len(pending))[: tuned.most_pending])]
        acquisition, starts = self._rough.noisy_ehvi(some, rng)
        return maximise(acquisition, space, starts, used, rng, climbing=False)[0]

    def choose(
        self,
        pending: Floats,
        rng: np.random.Generator,
        done: Floats | None = None,
        within: Space | None = None,
    ) -> Pick:
        """Return the next design, given the `pending` ones. It is new, if a new one turns up.

        Args:
            done: The designs that were run; by default those of the optimiser's results.
            within: A part of the space to keep to.
        """
        used = np.vstack([self._optimiser.evidence.points if done is None else done, pending])
        within = within or self._space
        for space in (*neglected_branches(within, used), within):
            pick = self._best(space, pending, used, rng)
            if not is_among(pick.point[None], used)[0]:
                return pick
        return Pick(fill_space(within, used, len(used) + 1, rng), np.nan)

    def _best(self, space: Space, pending: Floats, used: Floats, rng: np.random.Generator) -> Pick:
        builder = self._builder(space, pending, used, rng)
        for acquisition, starts in builder.within_ranges(pending, rng):
            point, score = maximise(acquisition, space, starts, used, rng)
            if score > -np.inf:
                break
        self._optimiser.has_estimated |= builder.optimiser.has_estimated
        if is_local := acquisition.neighbourhood is not None:
            score = float(replace(acquisition, neighbourhood=None)(point[None])[0])
        if not self._exploration.is_due(point, score, pending):
            return Pick(point, score)
        evidence, feasibility = (
            self._optimiser.evidence,
            Acquisition(None, self._global.constraints),
        )
        feasible = evidence.points[evidence.usable & evidence.refuted.any()]
        weigh = partial(feasibility.log_feasibility, floor=settings().hopeless_feasibility)
        point = gap_in_space(space, used, feasible, weigh, rng)
        if is_local:
            nearest = np.argsort(space.separation(pending, point))[: settings().most_pending]
            acquisition = self._global.noisy_ehvi(pending[np.sort(nearest)], rng)[0]
        return Pick(point, float(acquisition(point[None])[0]))


class _Trial(NamedTuple):
    """A setting of the shared axes, and what a batch gains with it."""

    gain: tuple[int, float]
    setting: Floats
    search: "RangeSearch"


@dataclass(frozen=True)
class RangeSearch(Search):
    """Chooses new points of `space`, which differ from the `done` and the `pending` ones."""

    optimiser: Optimiser | None
    space: Space
    done: Floats
    pending: Floats
    seeded: Seeded
    guide: Guide | None = None

    def guided(self, guide: Guide | None) -> "RangeSearch":
        return replace(self, guide=guide)

    def beside(self, pending: Sequence[Pick], spared: Sequence[Pick] = ()) -> "RangeSearch":
        return replace(
            self,
            done=np.vstack([self.done, self.candidates(spared).points]),
            pending=np.vstack([self.pending, self.candidates(pending).points]),
        )

    def priced(self, price: Price) -> "RangeSearch":
        return replace(self, optimiser=self.optimiser and self.optimiser.priced(price))

    def untried_at(self, points: Floats) -> list[Pick]:
        is_open = self.space.obeys(points) & ~is_among(points, np.vstack([self.done, self.pending]))
        return [Pick(point, np.nan) for point in points[is_open]]

    def cheaper(self, pick: Pick) -> list[Pick]:
        if not (fidelities := self.space.fidelities):
            return []
        most, in_all = settings().fidelity_levels
        count, levels = max(min(most, int(in_all ** (1 / len(fidelities)))), 2), []
        for j, real in fidelities.items():
            axis = self.space.axes[j]
            shares = np.linspace(0, 1, 4 * axis.n_categories or count)
            levels.append(np.unique(np.append(axis.from_shares(shares), real)))
        points = np.tile(pick.point, (int(np.prod([len(own) for own in levels])), 1))
        points[:, list(fidelities)] = list(product(*levels))
        return self.untried_at(points[~self.space.is_real(points)])

    def cheapest(self, tariff: Tariff) -> Pick | None:
        rng, space = np.random.default_rng(0), self.space
        shares = (2 * rng.random((settings().fill_draws, len(space))) - 0.5).clip(0, 1)
        picks = self.untried_at(space.inside(space.from_shares(shares), rng))
        costs = tariff.of(self.candidates(picks), tariff.needed)
        return picks[int(np.argmin(costs))] if picks else None

    def candidates(self, picks: Sequence[Pick]) -> Candidates:
        points = np.reshape([pick.point for pick in picks], (len(picks), len(self.space)))
        return Candidates(points, points[:, :0])

    def _narrowed(self, setting: Mapping[int, float]) -> Space | None:
        """Return the space with these coordinates fixed; None if that leaves no design."""
        with suppress(NoDesign):
            space = self.space.with_fixed(setting) if setting else self.space
            return space if space.rules is None or not setting or len(space.examples) else None
        return None

    def picker(self, count: int) -> Picker:
        pending, total = self.pending, len(self.done) + len(self.pending) + count
        chooser = RangeChooser(self.optimiser, self.space) if self.optimiser else None
        narrowed = cache(lambda setting: self._narrowed(dict(setting)))

        def choose(setting: Mapping[int, float]) -> Pick | None:
            nonlocal pending
            if (space := narrowed(tuple(setting.items()))) is None:
                return None
            used, rng = np.vstack([self.done, pending]), self.seeded(len(pending))
            if chooser is not None:
                pick = chooser.choose(pending, rng, self.done, space)
            else:
                pick = Pick(fill_space(space, used, total, rng, self.guide), np.nan)
            if is_among(pick.point[None], used)[0]:
                return None
            pending = np.vstack([pending, pick.point])
            return pick

        return choose

    def scores(self, points: Floats) -> Floats:
        assert self.optimiser is not None
        builder, points = AcquisitionBuilder(self.optimiser), at_rest(self.space.branches, points)
        *_, (acquisition, _) = builder.within_ranges(self.pending, self.seeded(len(self.pending)))
        return np.where(self.space.obeys(points), acquisition(points), -np.inf)

    def with_shared(self, axes: list[int], count: int) -> "RangeSearch":
        space, n_settings = self.space, settings().shared_settings
        count, rng = min(count, settings().shared_trial_batch), self.seeded(len(self.pending))
        trials: list[_Trial] = []

        def attempt(candidates: Floats) -> None:
            for setting in distinct(candidates):
                if any((setting == trial.setting).all() for trial in trials):
                    continue
                if narrowed := self._narrowed(dict(zip(axes, setting.tolist(), strict=True))):
                    search = replace(self, space=narrowed)
                    trials.append(_Trial(batch_gain(list(search.batch(count))), setting, search))
                if self.optimiser is None and trials and trials[-1].gain[0] == count:
                    return

        def best() -> _Trial:
            return max(trials, key=lambda trial: trial.gain)

        # The settings that single designs prefer, then a spread, and then some close to the best.
        preferred = [pick.point[axes] for pick in islice(self.batch(count), n_settings // 3)]
        anywhere = space.inside(space.from_shares(rng.random((256, len(space)))), rng)
        spread = distinct(anywhere[:, axes])
        attempt(np.vstack([*preferred, spread[evenly(np.lexsort(spread.T), n_settings)]]))
        for place, j in enumerate(axes) if self.optimiser is not None and trials else ():
            if (number := space.numbers.get(j)) is not None:
                nearby = np.tile(best().setting, (2, 1))
                shifted = nearby[:, place] + np.array([-0.5, 0.5]) / n_settings
                nearby[:, place] = number.encode(number.decode(shifted))
                attempt(nearby)
        return best().search
