"""The recipes to go on with at a campaign's end, and why the best measured one may be missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._arrays import Flags, Indices
from ..._optimiser import (
    Candidates,
    Pick,
    Recommended,
    current_settings,
    design_numbers,
    one_blas_thread,
    places_among,
    promising_points,
    recommend,
)
from ..designs import Designs
from ..notices import AnswerNote, Notice
from ..prediction import USUAL_LEVEL
from ..snapshot import Snapshot
from .own_results import OwnResults, measured_text
from .predictions import Assessment


def _untried(snapshot: Snapshot, designs: Designs) -> tuple[pd.DataFrame, Candidates]:
    """Return the pool's untried rows; or within ranges, the designs that the models like best."""
    domain = snapshot.setup.domain
    if designs.pool_size:
        rows = np.flatnonzero(domain.untried(snapshot.results))
    else:
        rng = np.random.default_rng(snapshot.setup.spec.seed)
        points = promising_points(snapshot.production, rng)
        designs, rows = domain.adopted(designs, [Pick(point, np.nan) for point in points])
    return designs.table.iloc[rows], designs.candidates[rows]


def _contenders(snapshot: Snapshot, designs: Designs) -> tuple[pd.DataFrame, Candidates, Flags]:
    """Return the distinct recipes that may be recommended, and which of them were run.

    None breaks a rule. One that broke a constraint when it was run comes only if no other is left.
    """
    standing, order = snapshot.standing, snapshot.order
    sound = order[~standing.failed[order]]
    sound = sound[np.argsort(standing.is_cheap[sound], kind="stable")]
    parts = [snapshot.recipes(sound), _untried(snapshot, designs)]
    was_run = np.append(~standing.is_cheap[sound], np.zeros(len(parts[1][0]), bool))
    tables = [table for table, _ in parts if len(table)] or [parts[0][0]]
    table, points = pd.concat(tables), np.vstack([own.points for _, own in parts])
    known = np.vstack([own.known for _, own in parts])

    def is_among(results: Flags) -> Flags:
        return places_among(points, standing.recipes[results]) >= 0

    is_open = ~np.isnan(known).any(axis=1) & (was_run | ~is_among(standing.failed))
    is_open &= snapshot.space.is_real(points)
    for _, is_barred in designs.breaches(table, points):
        is_open &= ~is_barred
    is_sound = is_open & (is_among(standing.vouches) | ~is_among(standing.refuted))
    if not len(rows := np.flatnonzero(is_sound if is_sound.any() else is_open)):
        raise ValueError("no design is left that meets the rules, and has not failed")
    rows = rows[np.unique(design_numbers(points[rows]), return_index=True)[1]]
    return table.iloc[rows], Candidates(points[rows], known[rows]), was_run[rows]


@dataclass(frozen=True)
class Recommendation:
    """A short list of recipes, the best first. `picks` say how each compares with the first."""

    recipes: Assessment
    picks: list[Recommended]
    wanted: int

    @classmethod
    def of(cls, snapshot: Snapshot, designs: Designs, count: int) -> "Recommendation":
        """Choose up to `count` recipes. New ones get labels that the `designs` do not have."""
        snapshot.check_models()
        with one_blas_thread():
            table, candidates, was_run = _contenders(snapshot, designs)
            picks = recommend(snapshot.production, snapshot.goals, candidates, was_run, count)
        rows = [pick.row for pick in picks]
        return cls(
            Assessment(snapshot, table.iloc[rows], candidates[rows], USUAL_LEVEL), picks, count
        )

    @cached_property
    def best_at(self) -> list[str]:
        """For each recipe, the objectives in which it leads the list."""
        outcomes = self.recipes.snapshot.setup.outcomes
        names, leaders = (
            outcomes.objectives,
            np.maximum(self.recipes.costs, outcomes.goals.least_costs).argmin(0),
        )
        other = "a balance" if len(names) > 1 else ""
        return [
            ", ".join(str(name) for name, at in zip(names, leaders, strict=True) if at == i)
            or other
            for i in range(len(self.picks))
        ]

    @cached_property
    def remarks(self) -> list[str]:
        ties = ("ties with the first recipe" * pick.is_tie for pick in self.picks)
        tests = (f"to confirm it, {test}" * bool(test) for test in self.recipes.confirmations)
        parts = zip(self.recipes.remarks, tests, ties, strict=True)
        return ["; ".join(filter(None, own)) for own in parts]

    def frame(self) -> pd.DataFrame:
        """Return the table that `Campaign.recommend` does."""
        recipes, runs, is_cheap = self.recipes, self.recipes.own.runs, self.recipes.own.is_cheap
        columns: dict[str, ArrayLike] = {
            **recipes.prediction.columns(),
            "p_feasible": recipes.feasibility,
            **recipes.production_columns(),
            "source": np.select([is_cheap, runs > 0], ["cheap", "measured"], "predicted"),
            "runs": runs,
            "best_at": self.best_at,
            "confirmation_runs": [pick.confirmation_runs for pick in self.picks],
            **recipes.own.columns(recipes.snapshot),
            "remarks": self.remarks,
        }
        if (setup := recipes.snapshot.setup).tests.are_separate or setup.spec.fidelity:
            columns["to_confirm"] = recipes.confirmations
        return recipes.with_columns(columns)

    def _why_not(self, result: int, objective: int) -> str:
        """Say why the recipe of a result is not on the list."""
        snapshot, goals = self.recipes.snapshot, self.recipes.snapshot.goals
        recipe = Assessment(snapshot, *snapshot.recipes(np.array([result])), USUAL_LEVEL)
        for text, is_barred in snapshot.designs.breaches(recipe.features, recipe.candidates.points):
            if is_barred[0]:
                return f"it {text}" if text.startswith("breaks") else text
        if recipe.own.is_set_aside[0]:
            return "that value is taken for a slip"
        if not snapshot.standing.vouches[result]:
            return "it did not succeed under conditions nearer to the given ones"
        least = current_settings().recommended_feasibility
        if recipe.feasibility[0] < min(self.recipes.feasibility.min(), least):
            chance = f"{recipe.feasibility[0]:.0%}"
            return f"another run has a chance of only {chance} to succeed and meet the constraints"
        estimate = recipe.prediction.estimate(0, objective)
        loss = recipe.costs[0, objective] - goals.costs(recipe.prediction.mean)[0, objective]
        if snapshot.setup.spec.tolerance and loss > estimate.uncertainty / 2:
            return f"production would deliver {recipe.production_text(0, objective)}"
        if snapshot.setup.spec.tolerance and recipe.share_in_spec[0] < least:
            return f"only {recipe.share_in_spec[0]:.0%} of production would meet the constraints"
        expected = f"the models, which weigh all results, expect {estimate} of another run"
        listed = goals.costs(self.recipes.prediction.mean)[:, objective].min()
        if goals.costs(recipe.prediction.mean)[0, objective] >= listed:
            return expected
        other = "surer" if goals.m == 1 else "a better balance of the objectives"
        return f"{expected}, and those listed are {other}"

    def _passed_over(self) -> Iterator[Notice]:
        """Yield a note for each objective whose best measured recipe is not on the list."""
        snapshot = self.recipes.snapshot
        outcomes, results = snapshot.setup.outcomes, snapshot.results
        is_ours = ~snapshot.standing.refuted & snapshot.designs.at_given_levels(results.designs)
        is_ours &= ~snapshot.standing.is_cheap
        rows: Indices = snapshot.order[is_ours[snapshot.order]]
        own = OwnResults.of(snapshot, results.points[rows])
        is_listed = (
            places_among(snapshot.standing.recipes[rows], self.recipes.candidates.points) >= 0
        )
        for j, costs in enumerate(np.nan_to_num(outcomes.goals.costs(own.means), nan=np.inf).T):
            is_best = (costs == costs.min(initial=np.inf)) & np.isfinite(costs)
            if j not in snapshot.setup.known and is_best.any() and not is_listed[is_best].any():
                best = int(np.argmax(is_best))
                value = measured_text(own.means[best, j], side=own.sides[best, j])
                run = snapshot.run_name(rows[best])
                yield AnswerNote(
                    f"the best measured {outcomes.names[j]!r}, {value} in {run}, is passed over: "
                    f"{self._why_not(rows[best], j)}"
                )

    def notices(self) -> Iterator[Notice]:
        if self.recipes.feasibility.max() < 0.5:
            yield Notice("no recipe is likely to meet the constraints; these come nearest")
        yield from self._passed_over()
        yield from self.recipes.notices()
        if len(self.picks) < self.wanted:
            yield AnswerNote(
                f"the list has only {len(self.picks)}, as no other recipe is likely to be feasible "
                "and to add to it; those worse than the reference point are left out"
            )
        rivals = list(enumerate(self.picks[1:], 2))
        for place in [place for place, pick in rivals if pick.is_tie][:1]:
            yield AnswerNote(
                f"the first recipe and number {place} are a tie: no sensible number of runs would "
                "tell them apart, so take the more convenient"
            )
        calls = [
            (place, pick.confirmation_runs) for place, pick in rivals if pick.confirmation_runs
        ]
        for place, runs in calls[:1]:
            yield AnswerNote(
                f"the first recipe and number {place} are a close call; "
                f"{runs} more run{'s' * (runs > 1)} of each should settle it"
            )
