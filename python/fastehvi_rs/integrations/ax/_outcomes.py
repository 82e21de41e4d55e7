"""Ax's objectives and outcome constraints, as the optimiser's goals."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from ax.core.optimization_config import OptimizationConfig
from ax.core.types import ComparisonOp

from ..._arrays import Floats
from ..._optimiser import Goals, Preference, checked_curve

# Signatures of metrics, with their weights.
_Sum: TypeAlias = tuple[tuple[str, float], ...]


class Outcomes:
    """Each outcome is a weighted sum of metrics: first the objectives, then those with bounds.

    Args:
        config: One without relative constraints.
        curves: By the name of an objective's metric, `[raw, score]`.
    """

    def __init__(self, config: OptimizationConfig, curves: Mapping[str, Any]) -> None:
        objective = config.objective
        if objective.is_scalarized_objective:
            self.names, sums = [objective.expression], [tuple(objective.metric_weights)]
            maximize = [True]
        else:  # A weight only gives a direction, so that values keep the metric's units.
            self.names = objective.metric_names
            sums = [((signature, 1.0),) for signature, _ in objective.metric_weights]
            maximize = [weight > 0 for _, weight in objective.metric_weights]
        ref = np.full(len(sums), np.nan)
        for threshold in getattr(config, "objective_thresholds", ()):
            ((_, weight),) = threshold.metric_weights
            ref[self.names.index(threshold.metric_names[0])] = threshold.bound / weight
        bounds: dict[_Sum, list[float]] = {}
        for constraint in config.outcome_constraints:
            ends = bounds.setdefault(tuple(constraint.metric_weights), [-np.inf, np.inf])
            if constraint.op is ComparisonOp.GEQ:
                ends[0] = max(ends[0], constraint.bound)
            else:
                ends[1] = min(ends[1], constraint.bound)
        preferences = {}
        for j, name in enumerate(self.names):
            if name in curves:
                points = np.array(curves[name], float).T
                points[:, 1] -= min(points[:, 1].min(), 0)
                line = checked_curve(repr(name), points, maximize[j], False)
                preferences[j] = Preference(curve=line)
        self._sums = [*sums, *bounds]
        self.signatures = sorted({signature for own in self._sums for signature, _ in own})
        lower, upper = np.reshape([*bounds.values()], (-1, 2)).T
        goals = Goals(maximize, [None] * len(sums), ref, lower, upper, preferences=preferences)
        self.goals = goals.with_zeros_of_curves([*map(repr, self.names)])

    def read(self, observations: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return the values and their errors, from Ax's columns "mean" and "sem" of each metric."""
        columns = pd.MultiIndex.from_product([["mean", "sem"], self.signatures])
        means, sems = np.hsplit(observations.reindex(columns=columns).to_numpy(float), 2)
        values, errors = np.empty((2, len(observations), len(self._sums)))
        for j, own in enumerate(self._sums):
            places = [self.signatures.index(signature) for signature, _ in own]
            weights = np.array([weight for _, weight in own])
            values[:, j] = means[:, places] @ weights
            errors[:, j] = np.hypot.reduce(np.abs(sems[:, places] * weights), axis=1)
        return values, errors
