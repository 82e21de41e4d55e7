"""Optuna's parameters as points of the optimiser's space."""

import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Floats
from ..._optimiser import Axis, Choice, Number, Space

Distributions: TypeAlias = dict[str, BaseDistribution]
# A trial's number and its parameters.
Row: TypeAlias = tuple[int, Mapping[str, Any]]


def worth_modelling(trials: Sequence[FrozenTrial], enough: int) -> Distributions:
    """Return the latest range of each parameter that `enough` complete trials have, or 3 in 4."""
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    counts = Counter(chain.from_iterable(trial.params for trial in complete))
    latest: Distributions = {}
    for trial in trials:
        latest |= trial.distributions
    least = min(enough, 0.75 * len(complete))
    return {
        name: latest[name]
        for name in sorted(counts)
        if counts[name] >= least and not latest[name].single()
    }


def _axis(distribution: BaseDistribution) -> Axis:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(len(distribution.choices))
    if isinstance(distribution, FloatDistribution | IntDistribution):
        return Number(distribution.low, distribution.high, distribution.step, distribution.log)
    raise TypeError(f"EHVISampler does not know {type(distribution).__name__}")


class Parameters:
    """A point has a coordinate for each parameter, in the order of their names."""

    def __init__(self, distributions: Distributions, fixed: Mapping[str, Any]) -> None:
        self._distributions = dict(sorted(distributions.items()))
        self._axes = {
            name: _axis(distribution) for name, distribution in self._distributions.items()
        }
        pinned = {j: self._coordinates(name, [fixed])[0] for j, name in enumerate(self._axes)}
        self.space = Space(
            list(self._axes.values()),
            fixed={j: at for j, at in pinned.items() if not math.isnan(at)},
        )

    def _value(self, name: str, params: Mapping[str, Any]) -> float:
        """Return a number, or a category's; NaN if it is missing, or no longer one."""
        try:
            if isinstance(self._axes[name], Choice):
                return self._distributions[name].to_internal_repr(params[name])
            return float(params[name])
        except (KeyError, ValueError, TypeError):
            return math.nan

    def _coordinates(self, name: str, rows: Sequence[Mapping[str, Any]]) -> Floats:
        """Return coordinates; NaN where the parameter is missing, or has no place on today's
        axis.
        """
        axis = self._axes[name]
        given = [params.get(name) for params in rows]
        if isinstance(axis, Choice) or not {*map(type, given)} <= {float, int}:
            given = [self._value(name, params) for params in rows]
        values = np.array(given, float)
        if isinstance(axis, Choice):
            return values
        return np.where(
            np.isfinite(values) & ((values > 0) | (not axis.log)), axis.encode(values), np.nan
        )

    def encode(self, rows: Sequence[Row]) -> Floats:
        """Turn trials' numbers and parameters into points.

        A parameter that a trial never asked for had no effect on it, so any value would be true.
        Scattered ones teach the model that; a constant would leave the rest to be explored.
        """
        points, params = np.empty((len(rows), len(self._axes))), [given for _, given in rows]
        for column, (name, axis) in zip(points.T, self._axes.items(), strict=True):
            column[:] = self._coordinates(name, params)
            for i in np.flatnonzero(np.isnan(column)).tolist():
                rng = np.random.default_rng([rows[i][0], zlib.crc32(name.encode())])
                column[i] = axis.from_shares(rng.random(1))[0]
        return points

    def decode(self, point: Floats) -> dict[str, Any]:
        pairs = zip(self._distributions.items(), self.space.values(point[None])[0], strict=True)
        return {
            name: distribution.to_external_repr(float(value))
            for (name, distribution), value in pairs
        }
