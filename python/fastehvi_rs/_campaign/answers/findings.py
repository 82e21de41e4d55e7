"""All the answers about one round, which the command prints and the report shows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..notices import AnswerNote, Notice, Wording
from ..store import Store
from .batch import Batch
from .front import MeasuredFront
from .outlook import Outlook, Progress
from .quality import ModelQuality, Relation
from .spending import Spent


class Findings:
    """The answers from the snapshot of a `batch`, which may be empty. Each comes on demand."""

    def __init__(self, batch: Batch, store: Store, wording: Wording) -> None:
        self.batch, self.snapshot, self.wording = batch, batch.snapshot, wording
        self.front, self.progress = MeasuredFront(self.snapshot), Progress(self.snapshot)
        self.quality = ModelQuality(self.snapshot)
        running = store.running.designs
        others = store.designs.candidates[running[~np.isin(running, batch.rows)]]
        others = replace(others, points=self.snapshot.space.at_real_fidelity(others.points))
        self.spent = Spent(self.snapshot)
        self.outlook = Outlook(batch, others, self.progress, self.quality)

    def notices(self) -> Iterator[Notice]:
        """Yield what the user should know about the models behind the suggestions."""
        yield from self.batch.notices()
        if self.snapshot.setup.spec.run_cost and not np.isnan(self.batch.costs).any():
            now = f", and this round costs {self.batch.costs.sum():.6g}" * bool(len(self.batch))
            yield AnswerNote(f"the results so far have cost {self.spent.total:.6g}{now}")
        if not self.snapshot.has_models:
            is_guided = self.snapshot.setup.spec.earlier
            way = "follow the earlier campaigns" if is_guided else "fill the space"
            yield AnswerNote(f"too few measurements for a model, so these rows {way}")
            return
        for name in self.quality.unvaried:
            yield AnswerNote(
                f"{name!r} has not varied yet, so suggestions fill the gaps between the results"
            )
        yield from self.quality.poor_models()
        yield from self.quality.relations
        yield from (Relation(str(proxy)) for proxy in self.quality.proxies)
        if (repeat := self.outlook.repeat) is not None:
            yield AnswerNote(
                f"repeating {self.snapshot.run_name(repeat)} is worth more than any of the new "
                "designs: it may be among the best, and the noise leaves that in doubt"
            )
