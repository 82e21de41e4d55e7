"""A campaign as it stands. `Campaign` and the command both use it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._optimiser import Pick, Settings, current_settings
from . import checks
from .answers.batch import Batch, next_batch
from .assumed import with_assumed
from .notices import Inapplicable, Notices, Slip
from .round_labels import RoundLabels
from .setup import Setup
from .snapshot import Snapshot
from .store import Store


class CampaignState:
    """The one mutable part of a campaign: its present `store`, and the snapshot fitted to it.

    Attributes:
        batch_size: How many designs `ask` gives by default; None for as many as the budget allows.
        budget: What they may cost by default.
    """

    def __init__(
        self,
        setup: Setup,
        notices: Notices,
        batch_size: int | None = 1,
        budget: float | None = None,
    ) -> None:
        self.setup, self.notices, self.batch_size, self.budget = setup, notices, batch_size, budget
        self.store = Store.empty(setup)
        self._fitted: tuple[Snapshot, Settings] | None = None

    def completed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table with the assumed values. A row that its label identifies keeps its own."""
        designs, spec = self.store.designs, self.setup.spec
        for name in spec.assume if len(designs.table) else ():
            if name not in table and designs.has_rows(table):
                table = table.assign(**{name: designs.table[name].loc[table.index]})
        return with_assumed(table, spec, self.notices)

    def record(self, table: pd.DataFrame, *, checked: bool = True, **facts: Any) -> list[Slip]:
        """Add results, and return their doubtful cells. After an error, nothing has changed.

        The `facts` are as for `Store.with_results`.
        """
        table = self.completed(table)
        store = self.store.with_results(table, **facts)
        results, labels = store.results, table.index
        if len(results) < len(self.store.results) + len(table):  # Some have completed a sample.
            is_new = results.rounds > self.store.results.rounds.max(initial=-1)
            labels = store.designs.table.index[results.designs[is_new]]
        slips = checks.slips(self.setup, store.designs, results, labels) if checked else []
        self.store, features = store, store.designs.features
        for name in (name for name in self.setup.spec.only_if if name in table):
            kept = store.designs.table[name].iloc[results.designs[len(results) - len(table) :]]
            if count := int(kept.isna().sum() - table[name].isna().sum()):
                self.notices.post(Inapplicable(name, count))
        for name in (f.name for f in features if f.levels is None and f.name in table):
            if isinstance(table[name].dtype, pd.CategoricalDtype):
                self.notices.warn(
                    f"{name!r} has the category dtype, but this campaign reads it as a number; if "
                    "it is a category, list it in categorical="
                )
        return slips

    def label_rounds(self, labels: Sequence[int | str]) -> None:
        """Call the first rounds by these numbers of sheets, or titles of tables."""
        self.store = replace(self.store, round_labels=RoundLabels(tuple(labels)))

    def mark_running(self, table: pd.DataFrame, tests: Sequence[tuple[str, ...]] = ()) -> None:
        store, rows = self.store.matched(self.completed(table))
        self.store = store.with_running(rows.tolist(), tests)

    def snapshot(self) -> Snapshot:
        """Return the snapshot of the results so far. A new one posts how it has read them."""
        if self._fitted is not None:
            snapshot, tuned = self._fitted
            if snapshot.results is self.store.results and tuned is current_settings():
                return snapshot
        snapshot = Snapshot(
            self.setup,
            self.store.designs,
            self.store.results,
            self.store.block_names,
            self.store.round_labels,
        )
        self._fitted = snapshot, current_settings()
        self.notices.post_all(snapshot.notices())
        return snapshot

    def ask(
        self,
        count: int | None,
        budget: float | None = None,
        watch: Callable[[Iterator[Pick]], Iterable[Pick]] = iter,
        has_controls: bool = True,
    ) -> Batch:
        """Choose designs, and count them as running. `watch` sees them as they are chosen.

        Without a `count`, there are as many as the `budget` allows.
        """
        self.store, batch = next_batch(
            self.snapshot(), self.store, count, budget, self.notices, watch, has_controls
        )
        return batch
