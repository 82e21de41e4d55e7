"""The next experiments."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..._arrays import Floats, Indices
from ..._optimiser import Candidates, Pick, guide, one_blas_thread
from ..designs import Designs
from ..domains import MOST_AT_ONCE
from ..notices import Estimated, Notices
from ..prediction import USUAL_LEVEL, Prediction
from ..snapshot import Snapshot
from ..store import Store


@dataclass(frozen=True)
class Batch:
    """Suggested designs, with what the `snapshot` predicts of them.

    Attributes:
        rows: Their places among the campaign's designs.
        scores: Each one's log gain beyond those before it; NaN where that is not known.
    """

    snapshot: Snapshot
    rows: Indices
    features: pd.DataFrame
    candidates: Candidates
    scores: Floats

    @classmethod
    def of(cls, snapshot: Snapshot, designs: Designs, rows: Indices, scores: Floats) -> Self:
        return cls(snapshot, rows, designs.table.iloc[rows], designs.candidates[rows], scores)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def prediction(self) -> Prediction:
        return self.snapshot.predict(self.candidates)

    @cached_property
    def with_intervals(self) -> Prediction:
        """The prediction with its usual intervals, which take longer."""
        return self.snapshot.predict(self.candidates, USUAL_LEVEL)

    def frame(self) -> pd.DataFrame:
        """Return the table that `Campaign.ask` does."""
        columns = pd.DataFrame({**self.prediction.columns(), "score": self.scores})
        return pd.concat([self.features, columns.set_axis(self.features.index)], axis=1)


def next_batch(
    snapshot: Snapshot,
    store: Store,
    count: int,
    notices: Notices,
    watch: Callable[[Iterator[Pick]], Iterable[Pick]],
) -> tuple[Designs, Batch]:
    """Choose up to `count` designs beside those that are running. `watch` sees each as it comes.

    Returns:
        The store's designs with any new ones added, and the batch.
    """
    setup, designs = store.setup, store.designs
    seen = store.results[snapshot.order].followed_by(store.running)
    if (size := min(count, setup.domain.most_designs(seen))) > MOST_AT_ONCE:
        raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {size:,}")
    notices.post_all(
        setup.outcomes.doubtful_units(np.vstack([store.results.values, setup.extremes]))
    )

    def seeded(n_pending: int) -> np.random.Generator:
        return np.random.default_rng([setup.spec.seed, len(store.results), n_pending])

    with one_blas_thread():
        optimiser = snapshot.searcher() if count else None
        search = setup.domain.search(designs, optimiser, seen, seeded)
        if optimiser is None and count:
            related = [[*models.values()] for models in setup.earlier.related(designs)]
            search = search.guided(guide(related, setup.outcomes.goals))
        if count and (shared := dict.fromkeys(setup.spec.shared)):
            axes = list(designs.features.axes)
            search = search.with_shared([axes.index(n) for n in shared if n in axes], count)
        picks = list(watch(search.batch(count)))
    if optimiser is not None and optimiser.has_estimated:
        notices.post(Estimated())
    designs, rows = setup.domain.adopted(designs, picks)
    return designs, Batch.of(snapshot, designs, rows, np.array([pick.score for pick in picks]))
