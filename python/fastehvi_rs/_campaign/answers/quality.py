"""How far the models can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..._optimiser import one_blas_thread
from ..notices import AnswerNote, Notice
from ..snapshot import Snapshot
from .proxies import ProxyCheck, proxy_checks
from .validation import PastPredictions, Validation, track_record, validation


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
