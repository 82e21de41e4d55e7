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
from optuna.trial import FrozenTrial

from ..._arrays import Floats
from ..._optimiser import Axis, Branch, Choice, Number, Space, absent, at_rest
from ._conditions import Condition, conditions, internal
from ._trials import is_informative

Distributions: TypeAlias = dict[str, BaseDistribution]
# A trial's number and its parameters.
Row: TypeAlias = tuple[int, Mapping[str, Any]]


def worth_modelling(trials: Sequence[FrozenTrial], enough: int) -> Distributions:
    """Return the latest range of each parameter that can be modelled.

    That is one which `enough` informative trials have, or three in four; or one for which it is
    known what decides whether it exists.
    """
    informative = [trial for trial in trials if is_informative(trial)]
    counts = Counter(chain.from_iterable(trial.params for trial in informative))
    latest: Distributions = {}
    for trial in trials:
        latest |= trial.distributions
    latest = {name: latest[name] for name in sorted(counts) if not latest[name].single()}
    names = {name for name in latest if counts[name] >= min(enough, 0.75 * len(informative))}
    for name, condition in conditions(informative, latest).items():
        if condition.parent in names:
            names.add(name)
    return {name: distribution for name, distribution in latest.items() if name in names}


def _axis(distribution: BaseDistribution, is_conditional: bool) -> Axis:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(len(distribution.choices), int(is_conditional))  # One more, for "absent".
    if isinstance(distribution, FloatDistribution | IntDistribution):
        low, high = float(distribution.low), float(distribution.high)
        return Number(low, high, distribution.step, distribution.log)
    raise TypeError(f"EHVISampler does not know {type(distribution).__name__}")


def _external(distribution: BaseDistribution, value: float) -> Any:
    """Return a parameter's value. Optuna stores a float, which for a huge integer may round up."""
    if isinstance(distribution, IntDistribution):
        if int(value) > distribution.high:
            value = math.nextafter(value, -math.inf)
        elif int(value) < distribution.low:
            value = math.nextafter(value, math.inf)
        steps = (max(int(value), distribution.low) - distribution.low) // distribution.step
        return min(distribution.low + steps * distribution.step, distribution.high)
    return distribution.to_external_repr(value)


class Parameters:
    """A point has a coordinate for each parameter, in the order of their names."""

    def __init__(
        self, distributions: Distributions, fixed: Mapping[str, Any], trials: Sequence[FrozenTrial]
    ) -> None:
        """The `trials` show which parameters decide on others. `fixed` ones are not chosen."""
        self._distributions = dict(sorted(distributions.items()))
        found = conditions(trials, self._distributions)
        self._axes = {name: _axis(d, name in found) for name, d in self._distributions.items()}
        pinned = {j: self._coordinates(name, [fixed])[0] for j, name in enumerate(self._axes)}
        self.space = Space(
            list(self._axes.values()),
            fixed={j: at for j, at in pinned.items() if not math.isnan(at)},
            branches=[self._branch(name, condition) for name, condition in found.items()],
        )

    def _branch(self, name: str, condition: Condition) -> Branch:
        names, axis, parent = list(self._axes), self._axes[name], self._axes[condition.parent]
        spans = [(level - 0.5, level + 0.5) for level in sorted(condition.levels)]
        if not condition.levels:
            ends = np.array(condition.span)
            spans = [tuple(np.where(np.isinf(ends), ends, parent.encode(ends)).tolist())]
        return Branch.in_spans(names.index(name), names.index(condition.parent), spans, axis.rest)

    def _value(self, name: str, params: Mapping[str, Any]) -> float:
        return internal(self._distributions[name], params[name]) if name in params else math.nan

    def lacking(self, params: Mapping[str, Any]) -> list[str]:
        """Return the parameters that exist for a trial, but for which it has no valid value."""
        point = np.array([[self._coordinates(name, [params])[0] for name in self._axes]])
        flags = (np.isnan(point) & ~absent(self.space.branches, point))[0]
        return [name for name, is_lacking in zip(self._axes, flags, strict=True) if is_lacking]

    def _coordinates(self, name: str, rows: Sequence[Mapping[str, Any]]) -> Floats:
        """Return coordinates; NaN where the parameter is missing, or has no place on today's
        axis.
        """
        number = self._axes[name].as_number
        given = [params.get(name) for params in rows]
        if number is None or not {*map(type, given)} <= {float, int}:
            given = [self._value(name, params) for params in rows]
        values = np.array(given, float)
        if number is None:
            return values
        return np.where(
            np.isfinite(values) & ((values > 0) | (not number.log)), number.encode(values), np.nan
        )

    def encode(self, rows: Sequence[Row]) -> Floats:
        """Turn trials' numbers and parameters into points.

        A parameter that does not exist for a trial lies at rest. One that is missing for no known
        reason had no effect either, so any value would be true, and scattered ones teach that.
        """
        points, params = np.empty((len(rows), len(self._axes))), [given for _, given in rows]
        for column, name in zip(points.T, self._axes, strict=True):
            column[:] = self._coordinates(name, params)
        points = at_rest(self.space.branches, points)
        axes = list(self._axes.items())
        for i, j in np.argwhere(np.isnan(points)).tolist():
            rng = np.random.default_rng([rows[i][0], zlib.crc32(axes[j][0].encode())])
            points[i, j] = axes[j][1].from_shares(rng.random(1))[0]
        return at_rest(self.space.branches, points)

    def decode(self, point: Floats) -> dict[str, Any]:
        """Return the parameters that exist at a point."""
        values, missing = self.space.values(point[None]), absent(self.space.branches, point[None])
        rows = zip(self._distributions.items(), values[0].tolist(), missing[0], strict=True)
        return {name: _external(d, value) for (name, d), value, is_absent in rows if not is_absent}
