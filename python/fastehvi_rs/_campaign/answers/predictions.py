"""Predictions of any designs, with all that speaks against trusting them or running them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._arrays import Flags, Floats
from ..._optimiser import Candidates, Optimiser, feasibility, one_blas_thread, predictions
from ..._spec.values import read_amount
from ..._text import listing, roughly
from ..columns import cell_text
from ..notices import AnswerNote, Notice
from ..prediction import Prediction, to_precision
from ..snapshot import Snapshot
from .own_results import OwnResults, measured_text

# A design is far from all results if a model's deviation there is this share of its outcome's.
_FAR = 0.8

# A prediction is far from a recipe's own results beyond so many of its deviations. That distance is
# held between these shares of the outcome's range, as a deviation may be tiny, or all of the range.
_FAR_DEVIATIONS, _FAR_SHARES = 3.0, (0.02, 0.25)


@dataclass(frozen=True)
class Assessment:
    """What a snapshot says of some designs. `level` is the probability of the intervals, if any."""

    snapshot: Snapshot
    features: pd.DataFrame
    candidates: Candidates
    level: float | None

    @cached_property
    def prediction(self) -> Prediction:
        return self.snapshot.predict(self.candidates, self.level)

    @cached_property
    def own(self) -> OwnResults:
        return OwnResults.of(self.snapshot, self.candidates.points)

    @cached_property
    def feasibility(self) -> Floats:
        """The probability that a run succeeds, and meets the constraints on outcomes."""
        with one_blas_thread():
            return feasibility(self.snapshot.optimiser, self.candidates)

    def _predicted_by(self, optimiser: Optimiser) -> Floats:
        with one_blas_thread():
            recipes = Candidates(self.candidates.points, self.candidates.known)
            return predictions(optimiser, recipes)[0]

    @cached_property
    def in_production(self) -> Floats:
        """The predicted means, where each objective's is averaged over any tolerances."""
        if not self.snapshot.setup.spec.tolerance:
            return self.prediction.mean
        return self._predicted_by(self.snapshot.production.with_plain_means())

    @cached_property
    def costs(self) -> Floats:
        """The objectives as recipes are judged by them. With tolerances, the distance from a
        target is its root mean square in production.
        """
        snapshot, has_errors = self.snapshot, bool(self.snapshot.setup.spec.tolerance)
        values = self._predicted_by(snapshot.production) if has_errors else self.prediction.mean
        return replace(snapshot.setup.outcomes.goals, ideal={}).costs(values)

    def production_text(self, row: int, objective: int) -> str:
        uncertainty = self.prediction.estimate(row, objective).uncertainty
        text = f"{to_precision(self.in_production[row, objective], uncertainty)} on average"
        if self.snapshot.goals.target[objective] is None:
            return text
        return f"{text} and typically {roughly(self.costs[row, objective])} off the target"

    @cached_property
    def share_in_spec(self) -> Floats:
        """The share of production that would succeed, and meet the constraints."""
        with one_blas_thread():
            return feasibility(self.snapshot.production, self.candidates)

    def production_columns(self) -> dict[str, Floats]:
        """Return the columns that tolerances add, if there are any."""
        setup = self.snapshot.setup
        if not setup.spec.tolerance:
            return {}
        means = zip(setup.outcomes.objectives, self.in_production.T, strict=False)
        learned = {f"{name}_production": m for name, m in means if name in self.snapshot.modelled}
        for j, name in enumerate(setup.outcomes.objectives):
            if name in setup.spec.target and name in self.snapshot.modelled:
                learned[f"{name}_off_target"] = self.costs[:, j]
        return {**learned, "p_production": self.share_in_spec}

    @cached_property
    def _differs_from_own(self) -> dict[str, Flags]:
        """By outcome, the designs whose prediction is far from their own results."""
        flags, prediction = {}, self.prediction
        for name, j in self.snapshot.modelled.items():
            seen = self.snapshot.evidence.values[:, j]
            extent = np.ptp(seen[np.isfinite(seen)]) if np.isfinite(seen).any() else 0
            reach = np.clip(
                _FAR_DEVIATIONS * prediction.std[:, j], *np.multiply(_FAR_SHARES, extent)
            )
            least = 0.5 if prediction.words[j] else 1e-9 * abs(prediction.mean[:, j])
            with np.errstate(invalid="ignore"):
                gaps, sides = self.own.means[:, j] - prediction.mean[:, j], self.own.sides[:, j]
                flags[name] = np.where(sides, sides * gaps, np.abs(gaps)) > np.maximum(reach, least)
        return flags

    def _unvaried(self) -> Iterator[tuple[str, Flags]]:
        """Yield the constants and given numbers that never varied, and the designs that differ."""
        snapshot, designs = self.snapshot, self.snapshot.designs
        names = [list(designs.features.axes)[j] for j in snapshot.space.conditions]
        for feature in (f for f in designs.features if f.is_constant or f.name in names):
            seen = feature.values(designs.table[feature.name].iloc[snapshot.results.designs])
            if not np.ptp(seen):
                yield feature.name, feature.values(self.features[feature.name]) != seen[0]

    def _is_far_from_all(self) -> Flags:
        snapshot, points = self.snapshot, self.candidates.points
        seen, is_far = snapshot.results.points, np.zeros(len(points), bool)
        for j in snapshot.space.numbers:
            if j not in snapshot.space.conditions or np.ptp(seen[:, j]) > 1e-9:
                is_far |= (points[:, j] < seen[:, j].min() - 0.5) | (
                    points[:, j] > seen[:, j].max() + 0.5
                )
        for j in snapshot.modelled.values():
            if (model := snapshot.optimiser.models[j]).is_smooth and j not in snapshot.kinds:
                with one_blas_thread():
                    is_far |= model.predict(points)[1] > _FAR * model.scale
        return is_far & ~self.own.is_cheap

    @cached_property
    def remarks(self) -> list[str]:
        """For each design, what speaks against trusting its prediction or against running it."""
        flags = [
            *self.snapshot.designs.breaches(self.features, self.candidates.points),
            *((f"{name} has never varied", differs) for name, differs in self._unvaried()),
            ("not at the real fidelity", ~self.snapshot.space.is_real(self.candidates.points)),
            ("known only cheaply", self.own.is_cheap),
            ("far from all results", self._is_far_from_all() & (self.own.runs == 0)),
            ("a run of it has failed", self.own.failures > 0),
            ("a result of it is left out as a slip", self.own.is_set_aside),
            ("measured under other conditions", self.own.is_elsewhere),
            *(
                (f"{name} is predicted far from its measured value", differs)
                for name, differs in self._differs_from_own.items()
            ),
        ]
        flags = [(text, rows) for text, rows in flags if rows.any()]
        return [
            "; ".join(dict.fromkeys(text for text, rows in flags if rows[i]))
            for i in range(len(self.features))
        ]

    @cached_property
    def confirmations(self) -> list[str]:
        """For each design that is known only cheaply, the test that would confirm it."""
        snapshot, tests = self.snapshot, self.snapshot.setup.tests
        levels = snapshot.setup.spec.fidelity.items()
        real = ",".join(f"{n}={v:g}" if isinstance(v, float) else f"{n}={v}" for n, v in levels)
        texts = [""] * len(self.features)
        for i in np.flatnonzero(self.own.is_cheap):
            is_lacking = np.isnan(self.own.means[i]) & tests.needed[: self.own.means.shape[1]]
            lacking = ", ".join(str(tests.columns[j]) for j in np.flatnonzero(is_lacking))
            texts[i] = f"measure {lacking}" if self.own.runs[i] else f"run at {real}"
        return texts

    @cached_property
    def readings(self) -> dict[str, Floats]:
        """By name, the readings of proxies that came with the designs."""
        if (given := self.candidates.measurements) is None:
            return {}
        columns = zip(self.snapshot.setup.tests.columns, given.T, strict=True)
        return {name: column for name, column in columns if not np.isnan(column).all()}

    def settings(self, row: int) -> str:
        """Write a design as `--at` takes it."""
        cells = self.features.iloc[[row]].to_numpy(object)[0].tolist()
        pairs = [*zip(self.features, cells, strict=True)]
        pairs += [(name, column[row]) for name, column in self.readings.items()]
        return ",".join(f"{name}={cell_text(cell)}" for name, cell in pairs if not pd.isna(cell))

    def outcome_text(self, row: int, outcome: int) -> str:
        """Write a design's prediction of an outcome, and beside it what was measured."""
        estimate, runs = self.prediction.estimate(row, outcome), self.own.runs[row]
        if outcome in self.snapshot.setup.known:
            return f"{estimate}, known beforehand" if np.isfinite(estimate.mean) else "not known"
        value, side = self.own.means[row, outcome], self.own.sides[row, outcome]
        measured = measured_text(value, estimate.word, estimate.uncertainty * (runs > 1), side)
        beside = f"measured {measured}" + f" over {runs} runs" * bool(runs > 1)
        text = f"predicted {estimate}, {beside if measured else 'not measured'}"
        if self.snapshot.setup.spec.tolerance and outcome < self.snapshot.goals.m:
            is_read = any(not np.isnan(column[row]) for column in self.readings.values())
            whose = " of new samples" * is_read  # A reading tells of its own sample alone.
            return f"{text}; in production{whose} {self.production_text(row, outcome)}"
        return text

    def notices(self) -> Iterator[Notice]:
        """Yield a note for each outcome whose predictions are far from some own results."""
        for name, differs in self._differs_from_own.items():
            if len(rows := np.flatnonzero(differs).tolist()):
                j, first = self.snapshot.modelled[name], rows[0]
                predicted = self.prediction.estimate(first, j)
                if not predicted.low < predicted.high:
                    std = self.prediction.std[first, j]
                    predicted = predicted._replace(
                        low=predicted.mean - std, high=predicted.mean + std
                    )
                measured = measured_text(
                    self.own.means[first, j], predicted.word, side=self.own.sides[first, j]
                )
                why = "the models also weigh the other results"
                if self.snapshot.optimiser.models[j].block_spread:
                    why = "the prediction is for a typical block"
                if self.own.is_elsewhere[first]:
                    why = "that run was under other conditions"
                others = listing(self.features.index[rows[1:]])
                yield AnswerNote(
                    f"at {self.settings(first)}, {name!r} measured {measured} but is predicted at "
                    f"{predicted.short()}, as {why}" + f"; likewise row {others}" * bool(others)
                )

    def frame(self, checks: bool) -> pd.DataFrame:
        """Return the table that `Campaign.predict` does."""
        columns: dict[str, ArrayLike] = {**self.readings, **self.prediction.columns()}
        columns |= self.production_columns()
        if checks:
            columns |= {"p_feasible": self.feasibility, "remarks": self.remarks}
            columns |= {**self.own.columns(self.snapshot), "runs": self.own.runs}
        return self.with_columns(columns)

    def with_columns(self, columns: Mapping[str, ArrayLike]) -> pd.DataFrame:
        """Return the features and then these columns. A name that is taken gets a `_`."""
        names = [name + "_" * (name in self.features) for name in columns]
        added = pd.DataFrame(dict(zip(names, columns.values(), strict=True)), self.features.index)
        return pd.concat([self.features, added], axis=1)


def assessed(
    snapshot: Snapshot, designs: tuple[pd.DataFrame, Candidates], interval: float | None
) -> Assessment:
    """Return the assessment of designs that a user asks about, with the `interval` as given."""
    if interval is not None and not 0 < (interval := read_amount("interval", interval)) < 1:
        raise ValueError(f"interval must lie between 0 and 1, such as 0.8; got {interval:g}")
    snapshot.check_models()
    return Assessment(snapshot, *designs, interval)
