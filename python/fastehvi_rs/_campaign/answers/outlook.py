"""What the rounds so far have gained, and what a batch is expected to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Flags, Floats, Indices
from ..._optimiser import Candidates, Optimiser, best_repeat, expected_gains, one_blas_thread
from ..._scoring.problem import MEMORY_LIMIT, Way
from ..._text import roughly
from ..snapshot import Snapshot
from .batch import Batch
from .quality import ModelQuality

# Promised gains, as shares of the hypervolume, from which a round is called promising, and below
# which its prospects are called slight. docs/benchmarks/tables.md has what such rounds then gained.
PROMISING, SLIGHT = 0.03, 0.003


def percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{roughly(100 * share)}%"


def growth(before: float, after: float) -> str:
    return percent(after / before - 1) if after > before else "nothing"


@dataclass(frozen=True)
class Progress:
    """The hypervolume of the results: today, and after each round."""

    snapshot: Snapshot

    @cached_property
    def values(self) -> Floats:
        """The results as they count, with NaN in those that do not."""
        standing = self.snapshot.standing
        return np.where(standing.usable[:, None], standing.means, np.nan)

    @cached_property
    def is_estimated(self) -> bool:
        setup = self.snapshot.setup
        return not setup.spec.exact and setup.outcomes.is_large(self.values, self.snapshot.ref)

    def _hypervolume(self, values: Floats) -> float:
        snapshot = self.snapshot
        if np.isnan(snapshot.ref).any():
            return 0.0
        return snapshot.setup.outcomes.hypervolume(values, snapshot.goals, self.is_estimated)

    @cached_property
    def hypervolume(self) -> float:
        return self._hypervolume(self.values)

    @cached_property
    def rounds(self) -> Indices:
        """The distinct rounds of the results, in order."""
        return np.unique(self.snapshot.results.rounds)

    @property
    def has_rounds(self) -> bool:
        """Whether the results came in several, and not one or two at a time."""
        return 1 < len(self.rounds) <= max(12, len(self.snapshot.results) // 3)

    @cached_property
    def stages(self) -> list[tuple[str, float]]:
        """The latest rounds' names, each with the hypervolume after it. Else fifths stand in.

        Every result counts as it does today, so progress never falls.
        """
        count, title = len(self.values), self.snapshot.round_labels.title
        if self.has_rounds:
            ends = {title(k): self.snapshot.results.rounds <= k for k in self.rounds[-12:]}
        else:
            cuts = np.unique(np.linspace(0, count, 6).round().astype(int))[1:].tolist()
            ends = {f"the first {cut} results": np.arange(count) < cut for cut in cuts}
        volumes = [self._hypervolume(self.values[rows]) for rows in ends.values()]
        rising = np.minimum.accumulate(volumes[::-1])[::-1]  # Estimates could fall by their error.
        return list(zip(ends, rising.tolist(), strict=True))

    @cached_property
    def overall_desirability(self) -> Floats | None:
        """Each result's product of scores, over the best one; None without preferences."""
        if not (goals := self.snapshot.goals).preferences:
            return None
        products = np.nan_to_num(goals.scores(self.values).prod(axis=1))
        return np.asarray(products / (products.max(initial=0) or 1))


@dataclass(frozen=True)
class Outlook:
    """The prospects of a `batch`, beyond the other designs that are `running`."""

    batch: Batch
    running: Candidates
    progress: Progress
    quality: ModelQuality

    @cached_property
    def _optimiser(self) -> Optimiser | None:
        """The models under the goals by which progress is measured, if there are any."""
        snapshot = self.batch.snapshot
        if not snapshot.has_models or np.isnan(snapshot.ref).any():
            return None
        return snapshot.production.aiming_at(snapshot.goals)

    @cached_property
    def gains(self) -> Floats:
        """Each suggestion's expected gain in hypervolume, beyond those before it."""
        if self._optimiser is None:
            return np.full(len(self.batch), np.nan)
        with one_blas_thread():
            return expected_gains(self._optimiser, self.running, self.batch.at_real_fidelity)

    @property
    def promised(self) -> float:
        """The batch's expected gain, as a share of the hypervolume; NaN if that says nothing."""
        volume = self.progress.hypervolume
        is_sound = len(self.batch) and 0 < volume < np.inf and not self.quality.unvaried
        return float(self.gains.sum() / volume) if is_sound else np.nan

    @cached_property
    def refines(self) -> Flags:
        """Which suggestions would make most of their expected gain by coming out as predicted."""
        snapshot, means = self.batch.snapshot, self.batch.prediction.mean
        if snapshot.space.fidelities:
            means = snapshot.predict(self.batch.at_real_fidelity).mean
        if self._optimiser is None or self.quality.unvaried or not len(means):
            return np.zeros(len(means), bool)
        goals, standing = snapshot.goals, snapshot.standing
        problem = goals.problem(standing.means[standing.usable, : goals.m], snapshot.ref)
        front = problem.decomposed(
            Way("rays" if self.progress.is_estimated else "auto"), MEMORY_LIMIT
        )
        as_predicted = front.hvi(np.ascontiguousarray(means[:, : goals.m].clip(-1e300, 1e300)), 0)
        return np.asarray((as_predicted > 0.5 * self.gains) & goals.within(means))

    @cached_property
    def repeat(self) -> int | None:
        """The result that is more worth repeating than any suggestion is worth running."""
        if self._optimiser is None or self.quality.unvaried or self.progress.is_estimated:
            return None
        setup = (snapshot := self.batch.snapshot).setup
        if setup.has_cheap_steps or setup.spec.tolerance:  # Then one run is not like another.
            return None
        with one_blas_thread():
            measured = snapshot.recipes(snapshot.order)[1]
            best = best_repeat(self._optimiser, measured, self.batch.candidates)
        return None if best is None else int(snapshot.order[best.row])

    def advice(self) -> str:
        """Return one sentence, no firmer than replays support; nothing if it cannot be told."""
        if np.isnan(share := self.promised):
            return ""
        snapshot, progress = self.batch.snapshot, self.progress
        objectives, now = snapshot.setup.outcomes.objectives, progress.hypervolume
        before = progress.stages[-2][1] if progress.has_rounds else 0.0
        if len(objectives) == 1 and not snapshot.goals.lines:
            gain = f"improve the best {objectives[0]} by {roughly(self.gains.sum())}"
            last = roughly(now - before)
        else:
            gain = f"add {percent(share)} to the hypervolume"
            last = growth(before, now) if before else ""
        if self.batch.is_cheap.any():
            gain += ", once its best cheap results are confirmed"
        text = f"this batch is expected to {gain}" + f" (the last round: {last})" * bool(before)
        if any(np.isnan(proxy.r2) for proxy in self.quality.proxies) and self.batch.is_cheap.any():
            return f"{text}; few have been measured both ways yet, so that says little"
        if self.quality.has_a_poor_model:
            return (
                f"{text}; a model is still poor, so that says little, and more results should help"
            )
        if share >= PROMISING:
            return f"{text}; another round looks worthwhile"
        if share >= SLIGHT:
            return f"{text}; a small gain is possible"
        return f"{text}; a clear gain is unlikely, though the models can miss one"
