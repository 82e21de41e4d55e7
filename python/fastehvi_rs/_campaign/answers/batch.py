"""The next experiments."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._arrays import Flags, Floats, Indices
from ..._optimiser import Candidates, Optimiser, Pick, Search, guide, one_blas_thread
from ..._text import listing
from ..columns import cell_text
from ..domains import MOST_AT_ONCE
from ..notices import AnswerNote, Estimated, Notice, Notices
from ..plates import check_wells, plate_map, plating, well_name
from ..prediction import USUAL_LEVEL, Prediction
from ..snapshot import Snapshot
from ..store import Store
from .control import needs_control, with_control
from .spending import check_budget, refuse_budget, spending, unspent


@dataclass(frozen=True)
class Batch:
    """Suggested designs, with what the `snapshot` predicts of them.

    Attributes:
        rows: Their places among the campaign's designs.
        scores: Each one's log gain beyond those before it; NaN where that is not known.
        tests: For each design and column of the measurements, whether it is to be measured.
        is_earlier: Whether each is an earlier sample, that is to get further tests.
        is_control: Whether each repeats an earlier recipe, as a control.
        wells: Their names on a plate; empty for a design that has none.
    """

    snapshot: Snapshot
    rows: Indices
    features: pd.DataFrame
    candidates: Candidates
    scores: Floats
    tests: Flags
    is_earlier: Flags
    is_control: Flags
    wells: list[str]

    @classmethod
    def of(cls, snapshot: Snapshot, store: Store, rows: Indices, scores: Floats) -> Self:
        designs, tests = store.designs, store.setup.tests
        every = tests.named(tests.needed | tests.optional)
        flags = [tests.flags(store.ordered.get(row, every)) for row in rows.tolist()]
        is_control = np.isin(rows, store.controls)
        is_earlier = np.isin(rows, store.results.designs) & tests.are_separate & ~is_control
        ordered = np.reshape(flags, (len(rows), len(tests.columns))).astype(bool)
        own = designs.table.iloc[rows], designs.candidates[rows]
        wells = [store.wells.get(row, "") for row in rows.tolist()]
        return cls(snapshot, rows, *own, scores, ordered, is_earlier, is_control, wells)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def prediction(self) -> Prediction:
        return self.snapshot.predict(self.candidates)

    @cached_property
    def with_intervals(self) -> Prediction:
        """The prediction with its usual intervals, which take longer."""
        return self.snapshot.predict(self.candidates, USUAL_LEVEL)

    @cached_property
    def costs(self) -> Floats:
        """What each design costs; NaN while no result has recorded a cost that is a column."""
        if self.snapshot.setup.tests.unrecorded(self.snapshot.results):
            return np.full(len(self), np.nan)
        with one_blas_thread():
            return self.snapshot.tariff.of(self.candidates, self.tests, ~self.is_earlier)

    @cached_property
    def at_real_fidelity(self) -> Candidates:
        points = self.snapshot.space.at_real_fidelity(self.candidates.points)
        return replace(self.candidates, points=points)

    @cached_property
    def is_cheap(self) -> Flags:
        """Which designs will be no real result yet."""
        snapshot, tests = self.snapshot, self.snapshot.setup.tests
        lacking = tests.needed & ~self.tests
        for i in np.flatnonzero(self.is_earlier):
            own = snapshot.results[snapshot.results.designs == self.rows[i]]
            lacking[i] &= np.isnan(own.measurements).all(axis=0)
        return np.asarray(lacking.any(axis=1) | ~snapshot.space.is_real(self.candidates.points))

    def result_of(self, place: int) -> int:
        """Return which of the results an earlier sample is."""
        is_own = self.snapshot.results.designs == self.rows[place]
        return int(np.argmax(is_own * (1 + self.snapshot.standing.is_cheap)))

    def instructions(self) -> dict[str, list[Any]]:
        """Return the columns that say how to run each design, where there is something to say."""
        tests, columns = self.snapshot.setup.tests, dict[str, list[Any]]()
        if self.snapshot.setup.spec.plate:
            columns["well"] = self.wells
        if self.is_control.any():
            columns["control"] = self.is_control.tolist()
        if tests.are_separate:
            columns["measure"] = [", ".join(map(str, tests.named(own))) for own in self.tests]
        if self.snapshot.setup.spec.run_cost:
            columns["run_cost"] = self.costs.tolist()
        return columns

    def plate_map(self) -> list[list[str]]:
        """Return the plate as a grid, with the settings of each well on a line each."""
        texts = [
            "\n".join("–" if pd.isna(cell) else cell_text(cell) for cell in cells)
            + "\n(control)" * bool(is_control)
            for cells, is_control in zip(
                self.features.to_numpy(object), self.is_control, strict=True
            )
        ]
        return plate_map(self.wells, texts, self.snapshot.setup.spec.plate or 0)

    def notices(self) -> Iterator[Notice]:
        """Yield the notes on a control, and on the earlier samples among the designs."""
        if self.is_control.any():
            yield AnswerNote(
                "the run that is marked as a control repeats an earlier recipe, which shows how "
                "far this round differs from the others"
            )
        if samples := [self.result_of(i) for i in np.flatnonzero(self.is_earlier).tolist()]:
            what = "is an earlier sample" if len(samples) == 1 else "are earlier samples"
            names = listing(self.snapshot.run_name(sample, by_id=True) for sample in samples)
            yield AnswerNote(
                f"{names} {what}, to get the further tests "
                "that `measure` names; the results will fill in the blanks"
            )

    def frame(self) -> pd.DataFrame:
        """Return the table that `Campaign.ask` does."""
        named = {name + "_" * (name in self.features): c for name, c in self.instructions().items()}
        columns = pd.DataFrame({**named, **self.prediction.columns(), "score": self.scores})
        return pd.concat([self.features, columns.set_axis(self.features.index)], axis=1)


def _search(snapshot: Snapshot, store: Store, optimiser: Optimiser | None) -> Search:
    """Return the search for new designs. Where costs count, `Spending` tells it what is running."""
    setup, designs, seen = store.setup, store.designs, store.results[snapshot.order]
    seen = seen if setup.has_cheap_steps else seen.followed_by(store.running)
    told = len(store.results)

    def seeded(n_pending: int) -> np.random.Generator:
        return np.random.default_rng([setup.spec.seed, told, n_pending])

    search = setup.domain.search(designs, optimiser, seen, seeded)
    if optimiser is None:
        related = [[*models.values()] for models in setup.earlier.related(designs)]
        search = search.guided(guide(related, setup.outcomes.goals))
    return search


def _adopted(store: Store, picks: list[Pick]) -> tuple[Store, Indices]:
    """Return the store with the `picks` running, and their rows among its designs."""
    setup, is_new = store.setup, np.array([pick.sample is None for pick in picks], bool)
    rows = np.array([pick.sample or 0 for pick in picks], np.intp)
    designs, rows[is_new] = setup.domain.adopted(
        store.designs, [p for p in picks if p.sample is None]
    )
    tests = [setup.tests.named(p.tests) for p in picks if p.tests is not None]
    ordered = tests if setup.tests.are_separate else ()
    store = store.with_designs(designs).with_running(rows.tolist(), ordered)
    controls = rows[[pick.is_control for pick in picks]].tolist() if picks else []
    wells = {row: well_name(p.well) for row, p in zip(rows.tolist(), picks, strict=True) if p.well}
    return replace(
        store, controls=(*store.controls, *controls), wells={**store.wells, **wells}
    ), rows


def next_batch(
    snapshot: Snapshot,
    store: Store,
    count: int | None,
    budget: float | None,
    notices: Notices,
    watch: Callable[[Iterator[Pick]], Iterable[Pick]],
    has_controls: bool,
) -> tuple[Store, Batch]:
    """Choose up to `count` designs beside those that are running. `watch` sees each as it comes.

    Returns:
        The store in which they are running too, and the batch.
    """
    setup, axes = store.setup, list(store.designs.features.axes)
    left = setup.domain.most_designs(store.results.followed_by(store.running))
    if (size := min(count or 0, left)) > MOST_AT_ONCE:
        raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {size:,}")
    if budget is not None:
        check_budget(snapshot)
    notices.post_all(
        setup.outcomes.doubtful_units(np.vstack([store.results.values, setup.extremes]))
    )
    count = (setup.spec.plate or MOST_AT_ONCE) if count is None else count
    check_wells(setup.spec, count)
    layout = plating(setup.spec, axes)
    rng = np.random.default_rng([setup.spec.seed, len(store.results), len(store.running)])
    arrange = None if layout is None else partial(layout.batch, rng=rng)
    picks, optimiser = list[Pick](), snapshot.searcher() if count else None
    with one_blas_thread():
        if count and setup.has_cheap_steps:
            running = Batch.of(snapshot, store, store.running.designs, np.empty(0))
            search, real = _search(snapshot, store, optimiser), int((~running.is_cheap).sum())
            plan = spending(snapshot, store, search, optimiser, real)
            picks = list(watch(plan.batch(count, budget or np.inf, arrange)))
            if budget is not None and not picks:
                refuse_budget(plan, budget)
            if budget is not None and len(picks) < count:
                notices.post_all(unspent(plan, budget - sum(pick.cost for pick in picks)))
        elif count:
            search = _search(snapshot, store, optimiser)
            picks = list(watch(arrange(search, count) if arrange else search.batch(count)))
        if has_controls and needs_control(snapshot, sum(pick.sample is None for pick in picks)):
            picks = with_control(
                snapshot, store, picks, layout.axes if layout else [], budget or np.inf
            )
            if not picks[-1].is_control:
                notices.post(AnswerNote("no earlier recipe fits into this round as a control"))
    if layout and (layout.by_row or layout.by_column) and budget is None and len(picks) < count:
        notices.post(
            AnswerNote(
                f"{count - len(picks)} wells stay empty, as no new design is left with the value "
                "of their row or column"
            )
        )
    if optimiser is not None and optimiser.has_estimated:
        notices.post(Estimated())
    store, rows = _adopted(store, picks)
    return store, Batch.of(snapshot, store, rows, np.array([pick.score for pick in picks]))
