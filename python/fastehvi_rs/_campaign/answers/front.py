"""The best results so far."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._arrays import Flags, Floats, Indices
from ..._optimiser import design_numbers
from ..prediction import USUAL_LEVEL
from ..snapshot import Snapshot
from .own_results import OwnResults, measured_text, result_texts


@dataclass(frozen=True)
class MeasuredFront:
    """The recipes that were run, are feasible, beat any reference value, and are not dominated."""

    snapshot: Snapshot

    @cached_property
    def rows(self) -> Indices:
        """The results that stand for those recipes, in order: the first sound run of each.

        A prediction for a gap may join the front, but takes no measured result off it.
        """
        snapshot, standing = self.snapshot, self.snapshot.standing

        def among(rows: Flags) -> Flags:
            means = np.where(rows[:, None], standing.means, np.nan)
            return snapshot.setup.outcomes.on_front(means, snapshot.front_bound)

        flags = among(standing.usable)
        if (is_predicted := standing.predicted.any(axis=1)).any():
            flags |= among(standing.usable & ~is_predicted)
        rows = np.flatnonzero(flags)
        known = standing.means[rows][:, snapshot.setup.known].clip(-1e290, 1e290)
        recipes = design_numbers(np.c_[standing.recipes[rows], known])
        return np.asarray(rows[np.unique(recipes, return_index=True)[1]])

    @cached_property
    def flags(self) -> Flags:
        """For each result, whether it is one of the `rows`."""
        return np.isin(np.arange(len(self.snapshot.results)), self.rows)

    @cached_property
    def features(self) -> pd.DataFrame:
        """The recipes: at the given conditions if they count by their predictions, else as run."""
        snapshot = self.snapshot
        if snapshot.evidence.is_carried_over:
            return snapshot.recipes(self.rows)[0]
        return snapshot.designs.table.iloc[snapshot.results.designs[self.rows]]

    @property
    def values(self) -> Floats:
        """The outcomes as they count: means of replicates, and predictions where `is_predicted`."""
        return self.snapshot.standing.means[self.rows]

    @property
    def is_predicted(self) -> Flags:
        return self.snapshot.standing.predicted[self.rows]

    @property
    def runs(self) -> Indices:
        return self.snapshot.standing.counts[self.rows]

    @cached_property
    def own(self) -> OwnResults:
        return OwnResults.of(self.snapshot, self.snapshot.results.points[self.rows])

    def remarks(self) -> dict[str, NDArray[Any]]:
        """Return the columns `runs`, `failed_runs` and `predicted`, where they say something."""
        columns: dict[str, NDArray[Any]] = {"runs": self.runs} if (self.runs > 1).any() else {}
        if self.snapshot.standing.failed.any() and self.own.failures.any():
            columns["failed_runs"] = self.own.failures
        if self.is_predicted.any():
            names = np.array(list(map(str, self.snapshot.setup.outcomes.names)))
            columns["predicted"] = np.array(
                [", ".join(names[p]) for p in self.is_predicted], object
            )
        return columns

    def frame(self) -> pd.DataFrame:
        """Return the table that `Campaign.front` does."""
        outcomes, columns = self.snapshot.setup.outcomes, self.remarks()
        for j in np.flatnonzero(self.is_predicted.any(axis=0)):
            if not np.isnan(self.own.means[self.is_predicted[:, j], j]).all():
                columns[f"{outcomes.names[j]}_measured"] = self.own.means[:, j]
        columns |= outcomes.bound_columns(self.own.sides)
        table = outcomes.beside(self.features, self.values)
        for name, column in columns.items():
            table.insert(table.shape[1], name, column, allow_duplicates=True)
        return table

    def texts(self) -> list[list[str]]:
        """Return each recipe's outcomes for people to read. A prediction starts with a tilde."""
        snapshot, values, is_predicted = self.snapshot, self.values, self.is_predicted
        sides = snapshot.standing.sides[self.rows]
        texts = result_texts(values, sides, snapshot.words)
        if not snapshot.has_models or not (is_predicted.any() or (self.runs > 1).any()):
            return texts
        prediction = snapshot.predict(snapshot.recipes(self.rows)[1], USUAL_LEVEL)
        for i, j in np.argwhere(is_predicted | (self.runs > 1)[:, None]).tolist():
            estimate = prediction.estimate(i, j)
            uncertainty = estimate.uncertainty * (self.runs[i] > 1)
            if not is_predicted[i, j]:
                texts[i][j] = measured_text(values[i, j], estimate.word, uncertainty, sides[i, j])
                continue
            measured = measured_text(self.own.means[i, j], estimate.word, uncertainty, sides[i, j])
            texts[i][j] = f"~{estimate.short()}" + f" (measured {measured})" * bool(measured)
        return texts
