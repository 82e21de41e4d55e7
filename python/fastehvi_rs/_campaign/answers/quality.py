"""How far the models can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..._optimiser import one_blas_thread
from ..notices import AnswerNote, Notice
from ..snapshot import Snapshot
from .proxies import ProxyCheck, proxy_checks
from .validation import PastPredictions, Validation, track_record, validation

# A feature is confounded with the blocks if less than this share of its variance is within them.
_WITHIN_BLOCKS = 0.25


class Relation(AnswerNote):
    """How far an earlier campaign, a proxy or a lower fidelity has turned out to be related."""


@dataclass(frozen=True)
class ModelQuality:
    """The checks of a snapshot's models. All are empty while it has none."""

    snapshot: Snapshot

    @cached_property
    def checks(self) -> dict[str, Validation]:
        """Each outcome's validation, by name."""
        snapshot = self.snapshot
        names = snapshot.setup.outcomes.names if snapshot.has_models else []
        with one_blas_thread():
            return {name: validation(snapshot.optimiser, j) for j, name in enumerate(names)}

    @property
    def has_a_poor_model(self) -> bool:
        return any(check.is_poor for check in self.checks.values())

    def is_poor(self, name: str) -> bool:
        """Say whether an outcome's model is poor, or that of a part from which it follows."""
        derived, width = self.snapshot.setup.derived, self.snapshot.designs.table.shape[1]
        names = derived.parts_of(name, width) if name in derived.formulas else [name]
        return any(self.checks[own].is_poor for own in names)

    @cached_property
    def confounded(self) -> dict[str, str]:
        """For each feature that has changed mostly from block to block, a remark that says so."""
        snapshot, blocks = self.snapshot, self.snapshot.blocks[0]
        points, blocks = snapshot.results.points[blocks > 0], blocks[blocks > 0]
        kind, remarks = snapshot.setup.spec.block or "round", {}
        for (name, axis), column in zip(
            snapshot.designs.features.axes.items(), points.T, strict=True
        ):
            choice = axis.as_choice
            table = pd.DataFrame(choice.indicators(column) if choice else column)
            within = ((table - table.groupby(blocks).transform("mean")) ** 2).to_numpy().sum()
            if within < _WITHIN_BLOCKS * ((table - table.mean()) ** 2).to_numpy().sum() - 1e-12:
                remarks[name] = (
                    f"{name} has changed mostly from one {kind} to the next, so its effect may be "
                    f"that of the {kind}."
                )
        return remarks

    @property
    def unvaried(self) -> list[str]:
        """The outcomes that have had one value only, and not one that is good enough."""
        snapshot = self.snapshot
        places = snapshot.optimiser.unvaried if snapshot.has_models else []
        return [snapshot.setup.outcomes.names[j] for j in places]

    @cached_property
    def track_record(self) -> dict[str, list[PastPredictions]]:
        """By modelled outcome, how each of the latest rounds was predicted from those before it."""
        with one_blas_thread():
            return {
                name: record
                for name, j in self.snapshot.modelled.items()
                if (record := track_record(self.snapshot.optimiser, j))
            }

    @cached_property
    def relations(self) -> list[Relation]:
        snapshot, notes = self.snapshot, []
        related = snapshot.setup.earlier.related(snapshot.designs)
        for name, j in snapshot.modelled.items():
            slopes = zip(related[j].items(), *snapshot.optimiser.models[j].slopes(), strict=False)
            for (title, model), slope, std in slopes:
                if abs(slope) >= 1.5 * std:
                    verdict = "is related" if slope > 0 else "runs the opposite way"
                elif slope + std < model.expected_slope:
                    verdict = "seems unrelated"
                else:
                    verdict = "may be related, but it is too early to tell"
                weight = f"weight {slope:.2f} ± {std:.2f}"
                notes.append(Relation(f"{title} {verdict} in {name!r} ({weight})"))
        return notes

    @cached_property
    def proxies(self) -> list[ProxyCheck]:
        return list(proxy_checks(self.snapshot))

    def poor_models(self) -> Iterator[Notice]:
        for name, check in self.checks.items():
            if check.is_poor:
                yield Notice(f"the model of {name!r} {check.verdict}")
