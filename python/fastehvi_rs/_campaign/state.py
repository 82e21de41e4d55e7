"""A campaign as it stands: its designs and observations. `Campaign` and the command both use it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._arrays import Flags, Floats, Indices
from .._optimiser import (
    Candidates,
    Evidence,
    Goals,
    Observations,
    Optimiser,
    Origin,
    Pick,
    Status,
    calibration_of,
    design_numbers,
    guide,
    one_blas_thread,
    predictions,
)
from .._spec.values import write_interval
from . import checks
from .designs import Designs
from .domains import MOST_AT_ONCE
from .features import parsed
from .given import at_given
from .notices import AssumedFailures, Estimated, Notices, OutOfScope, Slip
from .setup import Setup

MOST_MEASURED = 100_000


def check_measured(count: int) -> None:
    if count > MOST_MEASURED:
        raise ValueError(f"a campaign takes at most {MOST_MEASURED:,} measured rows, got {count:,}")


class CampaignState:
    """The mutable part of a campaign.

    Attributes:
        results: The finished observations, in order. A design that was told twice stands twice.
        running: Those that are under way.
        batch_size: How many designs `ask` gives by default.
    """

    def __init__(self, setup: Setup, notices: Notices, batch_size: int = 1) -> None:
        self.setup, self.notices, self.batch_size = setup, notices, batch_size
        self.spec, self.outcomes, self.designs = setup.spec, setup.outcomes, setup.designs
        self.results = self.running = self.observed(np.empty(0, np.intp))

    def observed(self, rows: Indices, values: Floats | None = None, **facts: Any) -> Observations:
        """Return observations of these rows of the designs. Without `values` they are running."""
        if values is None:
            values = np.full((len(rows), len(self.outcomes.names)), np.nan)
            facts["status"] = Status.RUNNING
        in_scope = self.designs.obey(rows, as_run=True)
        points = self.designs.candidates.points[rows]
        return Observations.of(points, values, designs=rows, in_scope=in_scope, **facts)

    def adopt(self, designs: Designs) -> None:
        """Take on designs that extend the present ones. New ones can rescale a pool's features."""
        self.designs, points = designs, designs.candidates.points
        self.results = replace(self.results, points=points[self.results.designs])
        self.running = replace(self.running, points=points[self.running.designs])

    def under_given(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table with the given conditions for which it has no column."""
        return at_given(table, {n: v for n, v in self.spec.given.items() if n not in table})

    def _matched(self, table: pd.DataFrame) -> tuple[Designs, Indices]:
        known = self.setup.known_in(table)
        if set(self.designs.table) - set(self.spec.given) <= set(table):
            table = self.under_given(table)
        return self.designs.matched(table, known, self.running.designs, self.results.designs)

    def record(
        self,
        table: pd.DataFrame,
        *,
        failed: ArrayLike = False,
        rounds: ArrayLike = 0,
        origins: Sequence[Origin] | None = None,
        errors: pd.DataFrame | None = None,
        checked: bool = True,
    ) -> list[Slip]:
        """Add results, and return their doubtful cells. After an error, nothing has changed.

        A row without outcomes has `failed` in any case. `rounds` count on from the last one.
        `errors` has deviations that were split from the outcomes' cells.
        """
        setup, known = self.setup, self.setup.known
        values = setup.values_in(table, setup.known_names)
        deviations = self.outcomes.errors_in(table)
        if errors is not None:
            stated = errors.reindex(columns=self.outcomes.names).to_numpy(float)
            deviations = np.where(np.isnan(stated), deviations, stated)
        designs, rows = self._matched(table)
        given, listed = values[:, known], designs.candidates.known[rows]
        values[:, known] = np.where(np.isnan(given), listed, given)
        check_measured(len(self.results) + len(rows))
        every = np.append(self.results.designs, rows), np.vstack([self.results.values, values])
        slips = checks.slips(setup, designs, *every, table.index) if checked else []
        self.adopt(designs)
        status = np.where(
            setup.is_blank(values) | np.asarray(failed), Status.FAILED, Status.MEASURED
        )
        rounds = self.results.rounds.max(initial=-1) + 1 + np.asarray(rounds)
        new = self.observed(
            rows, values, errors=deviations, status=status, rounds=rounds, origins=origins
        )
        self.results = self.results.followed_by(new)
        self.release(rows)
        self._release_under_other_conditions(rows)
        return slips

    def _release_under_other_conditions(self, rows: Indices) -> None:
        """Stop waiting for designs that were run, though a given number turned out otherwise."""
        axes = self.designs.features.axes.items()
        chosen = [name not in self.spec.given or axis.n_categories > 0 for name, axis in axes]
        if not all(chosen) and len(self.running):
            points = np.vstack([self.running.points, self.designs.candidates.points[rows]])
            waiting, told = np.split(design_numbers(points[:, chosen]), [len(self.running)])
            self.running = self.running[~np.isin(waiting, told)]

    def release(self, rows: Indices) -> None:
        """Stop counting these rows of the designs as running."""
        self.running = self.running[~np.isin(self.running.designs, rows)]

    def start(self, rows: Iterable[int]) -> None:
        """Count these rows of the designs as running."""
        every = list(dict.fromkeys([*self.running.designs.tolist(), *rows]))
        self.running = self.observed(np.array(every, np.intp))

    def mark_running(self, table: pd.DataFrame) -> None:
        designs, rows = self._matched(table)
        self.adopt(designs)
        self.start(rows.tolist())

    def evidence(self, rows: Flags | slice = slice(None)) -> Evidence:
        """Return some results as they count.

        Replicates count by their mean, penalties as failures, and gaps by their prediction.
        """
        with one_blas_thread():
            if (optimiser := self.optimiser(rows)) is not None:
                return optimiser.evidence
        space, results = self.setup.domain.space(self.designs), self.results[rows]
        evidence = Evidence(space, self.outcomes.goals, results, self.setup.known)
        return evidence.completed(lambda outcome, points: None)

    def _assumed_failures(self, evidence: Evidence) -> Iterator[AssumedFailures]:
        goals = self.outcomes.goals
        for j, name in enumerate(self.outcomes.objectives):
            values = self.results.values[evidence.failures[:, j] & ~self.results.failed, j]
            for value in np.unique(values[np.isfinite(values)]).tolist():
                low, high = self.outcomes.limits[j]
                target = goals.target[j]
                if target is not None:
                    reach = abs(value - target)
                    low, high = target - reach, target + reach
                ends = (
                    (value, high) if goals.maximize[j] else (low, value if target is None else high)
                )
                yield AssumedFailures(name, value, write_interval(ends))

    def _values_seen(self) -> Floats:
        """Return the results, and the extremes of what is known beforehand."""
        return np.vstack([self.results.values, self.setup.extremes])

    def _search_goals(self) -> Goals:
        """Return the goals, with NaN in `ref` where it is to follow the results.

        For an outcome that a pool lists, it lies behind every candidate, as none is an outlier.
        """
        goals = replace(self.outcomes.search_goals, kinds=self.outcomes.kinds(self.results.values))
        is_listed = ~np.isnan(self.setup.extremes[0, : goals.m])
        return replace(
            goals, ref=np.where(is_listed, goals.behind_all(self._values_seen()), goals.ref)
        )

    def reference_point(self) -> Floats:
        """Return the reference point by which progress is measured; NaN where it is unknown."""
        evidence = self.evidence()
        likeliest = self._search_goals().reference(evidence.means, evidence.usable)
        return np.where(np.isnan(likeliest), np.nan, self.progress_goals(evidence).ref)

    def progress_goals(self, evidence: Evidence) -> Goals:
        """Return the goals by which progress is measured: the user's, with one reference point."""
        return self._search_goals().scored(evidence.means, evidence.usable, averaged=False)

    def on_front(self, evidence: Evidence) -> Flags:
        """Flag the results on the front. A recipe that was run several times has its first run.

        A prediction may join the front, but takes no measured result off it.
        """
        ref = self.outcomes.goals.behind_all(self._values_seen())

        def among(rows: Flags) -> Flags:
            return self.outcomes.on_front(np.where(rows[:, None], evidence.means, np.nan), ref)

        flags = among(evidence.usable)
        if (is_predicted := evidence.predicted.any(axis=1)).any():
            flags |= among(evidence.usable & ~is_predicted)
        replicated = np.flatnonzero(flags & (evidence.counts > 1))
        recipes = design_numbers(
            np.c_[evidence.recipes, evidence.means][replicated].clip(-1e290, 1e290)
        )
        flags[np.delete(replicated, np.unique(recipes, return_index=True)[1])] = False
        return flags

    def front(self) -> pd.DataFrame:
        """Return the recipes on the front, with their means and what there is to say of those."""
        evidence = self.evidence()
        flags = self.on_front(evidence)
        front = self.as_counted(evidence, flags)[flags]
        for name, column in self.remarks(evidence, flags).items():
            front.insert(front.shape[1], name, column[flags], allow_duplicates=True)
        return front

    def as_counted(self, evidence: Evidence, rows: Flags) -> pd.DataFrame:
        """Return the results, of which some `rows` are shown as they count for the front."""
        table = self.measured(np.where(rows[:, None], evidence.means, self.results.values))
        moved = rows[:, None] & (evidence.recipes != evidence.points)
        for (name, axis), flags in zip(self.designs.features.axes.items(), moved.T, strict=True):
            if flags.any():
                table[name] = np.where(flags, axis.bounds[0], table[name])
        return table

    def remarks(self, evidence: Evidence, rows: Flags) -> dict[str, NDArray[Any]]:
        """Return the columns `runs` and `predicted`, where they say something of these `rows`."""
        columns: dict[str, NDArray[Any]] = {}
        if (evidence.counts[rows] > 1).any():
            columns["runs"] = np.where(rows, evidence.counts, 1)
        if (predicted := evidence.predicted & rows[:, None]).any():
            names = np.array(list(map(str, self.outcomes.names)))
            columns["predicted"] = np.array([", ".join(names[row]) for row in predicted], object)
        return columns

    def optimiser(self, rows: Flags | slice = slice(None)) -> Optimiser | None:
        """Return the optimiser of the results so far; None while there is too little to model."""
        results = self.results[rows]
        counts = np.delete((~np.isnan(results.values)).sum(axis=0), self.setup.known)
        if (counts < self.spec.initial).any():
            return None
        return Optimiser(
            self.setup.domain.space(self.designs),
            self._search_goals(),
            results,
            learners=self.setup.learners(self.designs),
            exact=self.spec.exact,
        )

    def informed_optimiser(self) -> Optimiser:
        if (optimiser := self.optimiser()) is None:
            raise ValueError(
                f"there is no model until each outcome has {self.spec.initial} results"
            )
        return optimiser

    def frame(self, rows: Indices, columns: dict[str, Floats]) -> pd.DataFrame:
        """Return the features of these rows of the designs, followed by `columns`."""
        features = self.designs.table.iloc[rows]
        return pd.concat([features, pd.DataFrame(columns, index=features.index)], axis=1)

    def measured(self, values: Floats | None = None) -> pd.DataFrame:
        """Return the features of the results, with their outcomes or with other `values`."""
        values = self.results.values if values is None else values
        columns = zip(self.outcomes.names, values.T.copy(), strict=True)
        outcomes = {name: column for name, column in columns if name not in self.designs.table}
        return self.frame(self.results.designs, outcomes)

    def predictions(
        self, optimiser: Optimiser | None, designs: Candidates, interval: float | None = None
    ) -> dict[str, Floats]:
        """Return the columns `<outcome>_mean` and `_std`; with an `interval`, `_low` and
        `_high`.
        """
        names, known, limits = self.outcomes.names, self.setup.known, self.outcomes.limits
        if optimiser is None:
            mean, std = np.full((2, len(designs), len(names)), np.nan)
            mean[:, known], std[:, known] = designs.known, 0
        else:
            mean, std = predictions(optimiser.for_answers(), designs)
        std[np.isnan(mean)] = np.nan
        kinds = {"mean": mean, "std": std}
        if interval is not None and optimiser is not None:
            kinds["low"], kinds["high"] = mean.copy(), mean.copy()
            for j in set(range(len(names))) - set(known):
                model, multiples = (
                    optimiser.models[j],
                    calibration_of(optimiser, j).multiples(interval),
                )
                band = model.warp.band(*model.predict(designs.points, noisy=True), multiples)
                kinds["low"][:, j], kinds["high"][:, j] = np.clip(band[1:], *limits[j])
        return {
            f"{name}_{kind}": values[:, j]
            for j, name in enumerate(names)
            for kind, values in kinds.items()
        }

    def ask(
        self, count: int, watch: Callable[[Iterator[Pick]], Iterable[Pick]] = iter
    ) -> pd.DataFrame:
        """Choose designs, and count them as running. `watch` sees them as they are chosen."""
        domain, seen = self.setup.domain, self.results.followed_by(self.running)
        if (size := min(count, domain.most_designs(seen))) > MOST_AT_ONCE:
            raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {size:,}")
        self.notices.post_all(self.outcomes.doubtful_units(self._values_seen()))
        if count_outside := int((~self.results.in_scope).sum()):
            self.notices.post(OutOfScope(count_outside, len(self.results)))

        def seeded(n_pending: int) -> np.random.Generator:
            return np.random.default_rng([self.spec.seed, len(self.results), n_pending])

        with one_blas_thread():
            optimiser = self.optimiser()
            if optimiser is not None:
                self.notices.post_all(self._assumed_failures(optimiser.evidence))
            search = domain.search(self.designs, optimiser, seen, seeded)
            if optimiser is None:
                related = [
                    [*models.values()] for models in self.setup.earlier.related(self.designs)
                ]
                search = search.guided(guide(related, self.outcomes.goals))
            if shared := dict.fromkeys(self.spec.shared):
                axes = list(self.designs.features.axes)
                search = search.with_shared([axes.index(n) for n in shared if n in axes], count)
            picks = list(watch(search.batch(count)))
            designs, rows = domain.adopted(self.designs, picks)
            columns = self.predictions(optimiser, designs.candidates[rows])
        if optimiser is not None and optimiser.has_estimated:
            self.notices.post(Estimated())
        self.adopt(designs)
        self.start(rows.tolist())
        return self.frame(rows, {**columns, "score": np.array([pick.score for pick in picks])})

    def designs_in(self, table: pd.DataFrame | None) -> tuple[pd.DataFrame, Candidates]:
        """Return the features of `table`, by default the pool; and the same as candidates."""
        designs = self.designs
        if table is None:
            if not (size := designs.pool_size):
                raise ValueError("a campaign on ranges has no pool; give the designs to predict")
            features, candidates = designs.table[:size], designs.candidates[:size]
        else:
            features = parsed(table := self.under_given(table), designs.features)
            features = pd.DataFrame({f.name: f.spelt(features[f.name]) for f in designs.features})
            candidates = designs.candidates_of(features, self.setup.known_in(table))
            if (gaps := np.isnan(candidates.known)).any():
                matched, rows = self._matched(table)
                known = np.where(gaps, matched.candidates.known[rows], candidates.known)
                candidates = replace(candidates, known=known)
        return features, candidates
