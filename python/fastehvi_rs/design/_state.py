"""A campaign as it stands: its designs and observations. `Campaign` and the command both use it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Flags, Floats, Indices
from .._optimiser import (
    Candidates,
    Goals,
    Observations,
    Optimiser,
    Origin,
    Pick,
    Status,
    one_blas_thread,
    predictions,
)
from . import _checks
from ._designs import Designs
from ._domains import MOST_AT_ONCE
from ._features import parsed
from ._notices import Estimated, Notices, Slip
from ._setup import Setup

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
        # A design that the rules forbid cannot be had again, so it does not join the front.
        in_scope = self.designs.within_rules(rows, sums=False)
        points = self.designs.candidates.points[rows]
        return Observations.of(points, values, designs=rows, in_scope=in_scope, **facts)

    def adopt(self, designs: Designs) -> None:
        """Take on designs that extend the present ones. New ones can rescale a pool's features."""
        self.designs, points = designs, designs.candidates.points
        self.results = replace(self.results, points=points[self.results.designs])
        self.running = replace(self.running, points=points[self.running.designs])

    def _matched(self, table: pd.DataFrame) -> tuple[Designs, Indices]:
        known = self.setup.known_in(table)
        return self.designs.matched(table, known, self.running.designs, self.results.designs)

    def record(
        self,
        table: pd.DataFrame,
        *,
        failed: ArrayLike = False,
        rounds: ArrayLike = 0,
        origins: Sequence[Origin] | None = None,
        checked: bool = True,
    ) -> list[Slip]:
        """Add results, and return their doubtful cells. After an error, nothing has changed.

        A row without outcomes has `failed` in any case. `rounds` count on from the last one.
        """
        setup, known = self.setup, self.setup.known
        values = setup.values_in(table, setup.known_names)
        designs, rows = self._matched(table)
        given, listed = values[:, known], designs.candidates.known[rows]
        values[:, known] = np.where(np.isnan(given), listed, given)
        check_measured(len(self.results) + len(rows))
        every = np.append(self.results.designs, rows), np.vstack([self.results.values, values])
        slips = _checks.slips(setup, designs, *every, table.index) if checked else []
        self.adopt(designs)
        status = np.where(
            setup.is_blank(values) | np.asarray(failed), Status.FAILED, Status.MEASURED
        )
        rounds = self.results.rounds.max(initial=-1) + 1 + np.asarray(rounds)
        new = self.observed(rows, values, status=status, rounds=rounds, origins=origins)
        self.results = self.results.followed_by(new)
        self.release(rows)
        return slips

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

    @property
    def feasible(self) -> Flags:
        """Which results may join the front."""
        return self.outcomes.goals.admitted(self.results)

    def _values_seen(self) -> Floats:
        """Return the results, and the extremes of what is known beforehand."""
        return np.vstack([self.results.values, self.setup.extremes])

    def _search_goals(self) -> Goals:
        """Return the goals, with NaN in `ref` where it is to follow the results.

        For an outcome that a pool lists, it lies behind every candidate, as none is an outlier.
        """
        goals = self.outcomes.search_goals
        is_listed = ~np.isnan(self.setup.extremes[0, : goals.m])
        return replace(
            goals, ref=np.where(is_listed, goals.behind_all(self._values_seen()), goals.ref)
        )

    def reference_point(self) -> Floats:
        """Return the reference point by which progress is measured; NaN where it is unknown."""
        likeliest = self._search_goals().reference(self.results.values, self.feasible)
        return np.where(np.isnan(likeliest), np.nan, self.progress_goals().ref)

    def progress_goals(self) -> Goals:
        """Return the goals by which progress is measured: the user's, with one reference point."""
        return self._search_goals().scored(self.results.values, self.feasible, averaged=False)

    def on_front(self) -> Flags:
        values = np.where(self.feasible[:, None], self.results.values, np.nan)
        return self.outcomes.on_front(values, self.outcomes.goals.behind_all(self._values_seen()))

    def optimiser(self) -> Optimiser | None:
        """Return the optimiser of the results so far; None while there is too little to model."""
        counts = np.delete((~np.isnan(self.results.values)).sum(axis=0), self.setup.known)
        if (counts < self.spec.initial).any():
            return None
        return Optimiser(
            self.setup.domain.space(self.designs),
            self._search_goals(),
            self.results,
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

    def measured(self) -> pd.DataFrame:
        columns = zip(self.outcomes.names, self.results.values.T.copy(), strict=True)
        outcomes = {name: column for name, column in columns if name not in self.designs.table}
        return self.frame(self.results.designs, outcomes)

    def _predicted(self, optimiser: Optimiser | None, designs: Candidates) -> dict[str, Floats]:
        """Return the columns `<outcome>_mean` and `<outcome>_std`."""
        names, known = self.outcomes.names, self.setup.known
        if optimiser is None:
            mean, std = np.full((2, len(designs), len(names)), np.nan)
            mean[:, known], std[:, known] = designs.known, 0
        else:
            mean, std = predictions(optimiser, designs, self.outcomes.limits)
        std[np.isnan(mean)] = np.nan
        return {
            f"{name}_{kind}": values[:, j]
            for j, name in enumerate(names)
            for kind, values in [("mean", mean), ("std", std)]
        }

    def ask(
        self, count: int, watch: Callable[[Iterator[Pick]], Iterable[Pick]] = iter
    ) -> pd.DataFrame:
        """Choose designs, and count them as running. `watch` sees them as they are chosen."""
        domain, seen = self.setup.domain, self.results.followed_by(self.running)
        if (size := min(count, domain.most_designs(seen))) > MOST_AT_ONCE:
            raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {size:,}")
        self.notices.post_all(self.outcomes.doubtful_units(self._values_seen()))

        def seeded(n_pending: int) -> np.random.Generator:
            return np.random.default_rng([self.spec.seed, len(self.results), n_pending])

        with one_blas_thread():
            optimiser = self.optimiser()
            search = domain.search(self.designs, optimiser, seen, seeded)
            if shared := dict.fromkeys(self.spec.shared):
                axes = list(self.designs.features.axes)
                search = search.with_shared([axes.index(n) for n in shared if n in axes], count)
            picks = list(watch(search.batch(count)))
            designs, rows = domain.adopted(self.designs, picks)
            columns = self._predicted(optimiser, designs.candidates[rows])
        if optimiser is not None and optimiser.has_estimated:
            self.notices.post(Estimated())
        self.adopt(designs)
        self.start(rows.tolist())
        return self.frame(rows, {**columns, "score": np.array([pick.score for pick in picks])})

    def predict(self, table: pd.DataFrame | None) -> pd.DataFrame:
        """Return the features of `table`, by default the pool, with their predictions."""
        designs = self.designs
        if table is None:
            if not (size := designs.pool_size):
                raise ValueError("a campaign on ranges has no pool; give the designs to predict")
            features, candidates = designs.table[:size], designs.candidates[:size]
        else:
            features = parsed(table, list(designs.table), designs.categorical)
            candidates = designs.candidates_of(features, self.setup.known_in(table))
            if (gaps := np.isnan(candidates.known)).any():
                matched, rows = self._matched(table)
                known = np.where(gaps, matched.candidates.known[rows], candidates.known)
                candidates = replace(candidates, known=known)
        with one_blas_thread():
            columns = self._predicted(self.informed_optimiser(), candidates)
        return pd.concat([features, pd.DataFrame(columns, index=features.index)], axis=1)

    def labels(self, observations: Observations) -> list[Hashable]:
        return list(self.designs.table.index[observations.designs])
