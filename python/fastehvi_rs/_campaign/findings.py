"""What a campaign's results and models say: the numbers behind the report and the notes."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Indices
from .._optimiser import (
    Model,
    best_repeat,
    calibration_of,
    expected_gains,
    influence,
    one_blas_thread,
)
from .._scoring.problem import MEMORY_LIMIT, Way
from .mixtures import along_mixture
from .notices import Note, Notice
from .state import CampaignState
from .verdicts import PastPredictions, Validation, track_record, validation

# A feature is important from this share of a model's changes on. At most so many are drawn.
_IMPORTANT, _MOST_EFFECTS = 0.04, 4


class Effect(NamedTuple):
    """An outcome along one feature: its middle and the ends of its 80% band, at each setting."""

    feature: str
    share: float
    settings: Floats | list[str]
    is_log: bool
    band: Floats


class Findings:
    """The conclusions from a campaign as it stands. `chosen` is what its `ask` gave, if
    anything.
    """

    def __init__(self, state: CampaignState, chosen: pd.DataFrame | None = None) -> None:
        self.setup, self.designs, self.results = state.setup, state.designs, state.results
        with one_blas_thread():
            self.optimiser = optimiser = state.optimiser()
        self.evidence = evidence = optimiser.evidence if optimiser else state.evidence()
        self._evidence_of, self._running = state.evidence, state.running.designs
        self.feasible, self.failures = evidence.usable, evidence.failures
        self.on_front, self.ref = state.on_front(evidence), state.reference_point()
        self.goals = state.progress_goals(evidence)
        # A recipe on the front is shown with the mean of its runs, and every other run as it was.
        self.values = np.where(self.on_front[:, None], evidence.means, self.results.values)
        self.measured = state.as_counted(evidence, self.on_front)
        self.remarks = state.remarks(evidence, self.on_front)
        self.wording = state.notices.wording
        nothing = state.frame(np.empty(0, np.intp), {"score": np.empty(0)})
        self.chosen = nothing if chosen is None else chosen

    def notices(self) -> Iterator[Notice]:
        """Yield what the user should know about the models behind the suggestions."""
        if not self.checks:
            way = "follow the earlier campaigns" if self.setup.spec.earlier else "fill the space"
            yield Note(f"too few measurements for a model, so these rows {way}")
            return
        for name in self.unvaried:
            yield Note(
                f"{name!r} has not varied yet, so suggestions fill the gaps between the results"
            )
        yield from self.poor_models()
        yield from map(Note, self.relations)
        if self.repeat is not None:
            yield Note(
                f"repeating {self.runs[self.repeat]} is worth more than any of the new designs: it "
                "may be among the best, and the noise leaves that in doubt"
            )

    def poor_models(self) -> Iterator[Notice]:
        for name, check in self.checks.items():
            if check.is_poor:
                yield Notice(f"the model of {name!r} {check.verdict}")

    @cached_property
    def relations(self) -> list[str]:
        """How far each earlier campaign has turned out to be related, in words."""
        texts, related = [], self.setup.earlier.related(self.designs)
        for name, j in self._modelled.items():
            slopes = zip(related[j].items(), *self._model(j).slopes(), strict=False)
            for (title, model), slope, std in slopes:
                verdict = "is related" if slope > 0 else "runs the opposite way"
                if abs(slope) < 1.5 * std:
                    is_small = slope + std < model.expected_slope
                    verdict = (
                        "seems unrelated"
                        if is_small
                        else "may be related, but it is too early to tell"
                    )
                texts.append(f"{title} {verdict} in {name!r} (weight {slope:.2f} ± {std:.2f})")
        return texts

    @cached_property
    def repeat(self) -> int | None:
        """The result that is more worth repeating than any suggestion is worth running."""
        if self.optimiser is None or np.isnan(self.ref).any() or self.unvaried or self.is_estimated:
            return None
        every, rows = self.designs.candidates, self.designs.positions(self.chosen.index)
        with one_blas_thread():
            optimiser = self.optimiser.aiming_at(self.goals)
            best = best_repeat(optimiser, every[self.results.designs], every[rows])
        return None if best is None else best.row

    @cached_property
    def runs(self) -> list[str]:
        """Where each result stands: in its file, or else by its label."""
        origins = self.results.origins
        has_several_files = len({origin.file for origin in origins if origin}) > 1
        return [
            f"row {origin.row}" + f" of {origin.file}" * has_several_files
            if origin
            else f"row {label}"
            for origin, label in zip(origins, self.measured.index, strict=True)
        ]

    @cached_property
    def checks(self) -> dict[str, Validation]:
        """Each outcome's validation; empty while there is no model."""
        names = enumerate(self.setup.outcomes.names)
        limits = self.setup.outcomes.limits
        return {
            name: validation(self.optimiser, j, limits[j]) for j, name in names if self.optimiser
        }

    @property
    def has_a_poor_model(self) -> bool:
        return any(check.is_poor for check in self.checks.values())

    @property
    def unvaried(self) -> list[str]:
        names = self.setup.outcomes.names
        return [names[j] for j in self.optimiser.unvaried] if self.optimiser else []

    def _model(self, outcome: int) -> Model:
        assert self.optimiser is not None
        return self.optimiser.models[outcome]

    @cached_property
    def multiples(self) -> dict[int, Floats]:
        """By modelled outcome, the middle and the ends of an 80% interval, in deviations."""
        optimiser, outcomes = self.optimiser, self._modelled.values()
        with one_blas_thread():
            return {j: calibration_of(optimiser, j).multiples(0.8) for j in outcomes if optimiser}

    def _band(self, outcome: int, points: Floats, noisy: bool) -> Floats:
        model = self._model(outcome)
        mean, std = model.predict(points, noisy=noisy)
        raw = model.warp.band(mean, std, self.multiples[outcome])
        return np.asarray(np.clip(raw, *self.setup.outcomes.limits[outcome]))

    @cached_property
    def _modelled(self) -> dict[str, int]:
        models = self.optimiser.models if self.optimiser else []
        pairs = enumerate(zip(self.setup.outcomes.names, models, strict=False))
        return {name: j for j, (name, model) in pairs if model.is_learned}

    @cached_property
    def intervals(self) -> dict[str, Floats]:
        """By modelled outcome: each suggestion's middle, and the ends of its 80% interval."""
        points = self.designs.features.points(self.chosen.iloc[:, : self.designs.table.shape[1]])
        return {
            name: self._band(j, points, True) for name, j in self._modelled.items() if len(points)
        }

    @cached_property
    def expected(self) -> Floats:
        """The same for all outcomes, (3, suggestions, outcomes); NaN where there is no model."""
        means = self.chosen.iloc[:, self.designs.table.shape[1] : -1 : 2].to_numpy(float)
        bands = np.tile(means.reshape(len(means), len(self.setup.outcomes.names)), (3, 1, 1))
        for name, band in self.intervals.items():
            bands[..., self._modelled[name]] = band
        return bands

    @cached_property
    def _feasible_values(self) -> Floats:
        return np.where(self.feasible[:, None], self.evidence.means, np.nan)

    @cached_property
    def is_estimated(self) -> bool:
        return not self.setup.spec.exact and self.setup.outcomes.is_large(
            self._feasible_values, self.ref
        )

    @cached_property
    def hypervolume(self) -> float:
        return self._hypervolume(self._feasible_values)

    def _hypervolume(self, values: Floats) -> float:
        is_known = not np.isnan(self.ref).any()
        return (
            self.setup.outcomes.hypervolume(values, self.goals, self.is_estimated)
            if is_known
            else 0.0
        )

    @cached_property
    def round_numbers(self) -> Indices:
        """The round of each result, from 1."""
        return np.asarray(np.unique(self.results.rounds, return_inverse=True)[1] + 1)

    @property
    def has_rounds(self) -> bool:
        """Whether the results came in several, and not one or two at a time."""
        return bool(1 < self.round_numbers.max(initial=0) <= max(12, len(self.results.rounds) // 3))

    @cached_property
    def stages(self) -> list[tuple[str, float]]:
        """The latest rounds' names, each with the hypervolume after it. Else fifths stand in."""
        count, numbers = len(self.results.rounds), self.round_numbers
        if self.has_rounds:
            ends = [(f"round {k}", numbers <= k) for k in np.unique(numbers)[-12:]]
        else:
            cuts = np.unique(np.linspace(0, count, 6).round().astype(int))[1:].tolist()
            ends = [(f"the first {cut} results", np.arange(count) < cut) for cut in cuts]
        stages = ((name, self._evidence_of(rows)) for name, rows in ends)
        return [(name, self._hypervolume(then.means[then.usable])) for name, then in stages]

    @cached_property
    def gains(self) -> Floats:
        """Each suggestion's expected gain in hypervolume, beyond those before it."""
        if self.optimiser is None or np.isnan(self.ref).any():
            return np.full(len(self.chosen), np.nan)
        rows, candidates = self.designs.positions(self.chosen.index), self.designs.candidates
        earlier = self._running[~np.isin(self._running, rows)]
        with one_blas_thread():
            optimiser = self.optimiser.aiming_at(self.goals)
            return expected_gains(optimiser, candidates[earlier], candidates[rows])

    @cached_property
    def overall_desirability(self) -> Floats | None:
        """Each result's product of scores, over the best one; None without preferences."""
        if not self.goals.preferences:
            return None
        products = np.nan_to_num(self.goals.scores(self._feasible_values).prod(axis=1))
        return np.asarray(products / (products.max(initial=0) or 1))

    @property
    def promised(self) -> float:
        """The batch's expected gain, as a share of the hypervolume; NaN if that says nothing."""
        is_sound = len(self.gains) and 0 < self.hypervolume < np.inf and not self.unvaried
        return float(self.gains.sum() / self.hypervolume) if is_sound else np.nan

    @cached_property
    def refines(self) -> Flags:
        """Which suggestions would make most of their expected gain by coming out as predicted."""
        goals, middles = self.goals, self.expected[0]
        if not self.intervals or self.unvaried or np.isnan(self.ref).any():
            return np.zeros(len(middles), bool)
        problem = goals.problem(self.evidence.means[self.feasible, : goals.m], self.ref)
        front = problem.decomposed(Way("rays" if self.is_estimated else "auto"), MEMORY_LIMIT)
        gains_as_predicted = front.hvi(
            np.ascontiguousarray(middles[:, : goals.m].clip(-1e300, 1e300)), 0
        )
        return np.asarray((gains_as_predicted > 0.5 * self.gains) & goals.within(middles))

    @cached_property
    def front(self) -> Indices:
        """The results on the front: in the order of any preferences, else of the first
        objective.
        """
        rows, overall = np.flatnonzero(self.on_front), self.overall_desirability
        rows = rows[np.argsort(self.goals.costs(self.values[rows])[:, 0], kind="stable")]
        return rows if overall is None else rows[np.argsort(-overall[rows], kind="stable")]

    @cached_property
    def track_record(self) -> dict[str, list[PastPredictions]]:
        """By modelled outcome, how each of the latest rounds was predicted from those before it."""
        with one_blas_thread():
            return {
                name: record
                for name, j in self._modelled.items()
                if self.optimiser
                and (record := track_record(self.optimiser, j, self.round_numbers))
            }

    def anchor(self, outcome: int) -> int:
        """Return the result at whose settings an outcome's effects are drawn: its best on the
        front.
        """
        goals, values = self.setup.outcomes.goals, self.results.values
        usable = self.on_front if self.on_front.any() else ~np.isnan(values[:, outcome])
        costs = goals.costs(values[usable])[:, outcome if outcome < goals.m else 0]
        return int(np.flatnonzero(usable)[np.argmin(np.nan_to_num(costs, nan=np.inf))])

    def _effect(self, outcome: int, place: int, share: float) -> Effect:
        feature, axis = list(self.designs.features.axes.items())[place]
        steps = self.designs.features[feature].sweep()
        points = np.tile(self.evidence.recipes[self.anchor(outcome)], (len(steps), 1))
        points[:, place] = steps
        for parts, total in self.setup.spec.mixture.items():
            if feature in parts:
                points = along_mixture(self.designs.features.axes, points, feature, parts, total)
                steps = points[:, place]
        band = self._band(outcome, points, False)
        order, settings = self.designs.features[feature].shown(steps, band[0])
        return Effect(
            feature, share, settings, bool(axis.as_number and axis.as_number.log), band[:, order]
        )

    def effects(self, name: str) -> list[Effect]:
        """Return an outcome's curves along its important features, the most important first."""
        if name not in self._modelled or name in self.unvaried:
            return []
        outcome = self._modelled[name]
        shares = influence(self._model(outcome), self.results.points)
        places = np.argsort(-shares, kind="stable")[:_MOST_EFFECTS]
        return [self._effect(outcome, j, shares[j]) for j in places if shares[j] >= _IMPORTANT]
