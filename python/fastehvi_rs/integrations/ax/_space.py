"""Ax's parameters as points of the optimiser's space."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from ax.core.observation import ObservationFeatures
from ax.core.parameter import (
    ChoiceParameter,
    DerivedParameter,
    FixedParameter,
    Parameter,
    ParameterType,
    RangeParameter,
)
from ax.core.search_space import SearchSpace

from ..._arrays import Flags, Floats
from ..._optimiser import Axis, Branch, Choice, Linear, NoDesign, Number, Space, absent, at_rest

Values: TypeAlias = Mapping[str, Any]


class Unsupported(Exception):
    """Ax asks for something that our optimiser lacks. The message says what."""


def _counts_by_value(parameter: Parameter) -> bool:
    """Say whether a parameter's values lie on its axis. Otherwise their places in its list do."""
    if isinstance(parameter, RangeParameter):
        return True
    return bool(parameter.is_ordered and parameter.is_numeric)


def _axis(parameter: RangeParameter | ChoiceParameter, is_conditional: bool) -> Axis:
    for kind in ("is_fidelity", "is_task", "logit_scale"):
        if getattr(parameter, kind, False):
            raise Unsupported(f"{parameter.name!r} has {kind}=True")
    if isinstance(parameter, RangeParameter):
        step = None if parameter.digits is None else 10.0**-parameter.digits
        step = 1.0 if parameter.parameter_type is ParameterType.INT else step
        return Number(float(parameter.lower), float(parameter.upper), step, parameter.log_scale)
    if _counts_by_value(parameter):
        levels = tuple(sorted(map(float, parameter.values)))
        return Number(levels[0], levels[-1], log=parameter.log_scale, levels=levels)
    if parameter.is_ordered and len(parameter.values) > 2:
        return Number(0, len(parameter.values) - 1, 1)
    return Choice(len(parameter.values), int(is_conditional))  # One more, for "absent".


def _parents(search_space: SearchSpace) -> dict[str, tuple[ChoiceParameter, list[Any]]]:
    """Return, for each conditional parameter, the choice and its values that bring it in."""
    direct: dict[str, tuple[Parameter, list[Any]]] = {}
    for parent in search_space.parameters.values():
        for value, names in parent.dependents.items() if parent.is_hierarchical else ():
            for name in names:
                direct.setdefault(name, (parent, []))[1].append(value)
    found, waiting = {}, list(search_space.top_level_parameters)
    for parent_name in waiting:  # It grows, so parents come before their children.
        for name, (parent, values) in direct.items():
            if parent.name == parent_name:
                waiting.append(name)
                if not isinstance(parent, FixedParameter):
                    found[name] = parent, values
                elif parent_name in found:
                    found[name] = found[parent_name]
    return found


class Parameters:
    """A point has a coordinate for each parameter that can be tuned.

    Raises:
        Unsupported: The space has no such form.
    """

    def __init__(self, search_space: SearchSpace, fixed: Values) -> None:
        self._search_space, self._tuned = search_space, search_space.tunable_parameters
        self._fixed = {name: value for name, value in fixed.items() if name in self._tuned}
        parents = {n: own for n, own in _parents(search_space).items() if n in self._tuned}
        self._axes = {name: _axis(own, name in parents) for name, own in self._tuned.items()}
        places = {name: j for j, name in enumerate(self._axes)}
        branches = []
        for name, (parent, values) in parents.items():
            centres = [self._coordinate(parent.name, value) for value in values]
            spans = tuple((at - 1e-9, at + 1e-9) for at in centres)
            branches.append(
                Branch.in_spans(places[name], places[parent.name], spans, self._axes[name].rest)
            )
        pinned = {places[name]: self._coordinate(name, x) for name, x in self._fixed.items()}
        if np.isnan(list(pinned.values())).any() or len(pinned) == len(places):
            raise Unsupported("the fixed parameters leave no design in the search space to choose")
        axes, self._constraints = list(self._axes.values()), list(self._sums(set(parents)))
        try:
            self.space = Space(axes, self._constraints, fixed=pinned, branches=branches)
        except NoDesign as error:
            raise Unsupported(f"no design was found within the constraints ({error})") from None

    def _sums(self, conditional: set[str]) -> Iterator[Linear]:
        for constraint in self._search_space.parameter_constraints:
            for name in constraint.constraint_dict:
                if name in conditional or not _counts_by_value(self._tuned[name]):
                    raise Unsupported(f"{name!r} is constrained, and conditional or a category")
            weights = tuple(float(constraint.constraint_dict.get(name, 0)) for name in self._axes)
            bound = float(constraint.bound)
            yield Linear(
                weights, bound if constraint.is_equality else -np.inf, bound, str(constraint)
            )

    def _coordinate(self, name: str, value: Any) -> float:
        """Return NaN for a value that has no place on today's axis."""
        parameter, axis = self._tuned[name], self._axes[name]
        if not _counts_by_value(parameter):
            value = parameter.values.index(value) if value in parameter.values else None
        if value is None or (getattr(parameter, "log_scale", False) and value <= 0):
            return math.nan
        return float(axis.encode(np.array(float(value))))

    def encode(self, arms: Sequence[Values]) -> Floats:
        """Return the points of some arms. One that lacks a value that it should have holds NaN."""
        backfill, branches = self._search_space.backfill_values(), self.space.branches
        rows = ({**backfill, **{n: x for n, x in arm.items() if x is not None}} for arm in arms)
        points = [[self._coordinate(name, row.get(name)) for name in self._axes] for row in rows]
        return at_rest(branches, np.reshape(points, (-1, len(self._axes))))

    def in_scope(self, points: Floats) -> Flags:
        """Flag the points that lie in today's space, with the fixed parameters at their values."""
        missing, flags = absent(self.space.branches, points), np.ones(len(points), bool)
        for j, axis in enumerate(self.space.axes):
            is_fixed = np.abs(points[:, j] - self.space.fixed.get(j, np.nan)) < 1e-9
            flags &= missing[:, j] | (
                is_fixed if j in self.space.fixed else axis.admits(points[:, j], 1e-9)
            )
        if self._constraints:
            raw = self.space.raw(points)
            flags &= np.all([own.holds(raw, 1e-6) for own in self._constraints], axis=0)
        return flags

    def decode(self, point: Floats) -> dict[str, Any]:
        """Return the arm at a point, with its fixed and derived parameters."""
        arm, every = {}, self._search_space.parameters
        for (name, own), value in zip(
            self._tuned.items(), self.space.values(point[None])[0], strict=True
        ):
            if isinstance(own, RangeParameter):
                arm[name] = own.cast(float(value))
            elif _counts_by_value(own):
                arm[name] = own.cast(value)
            else:  # One that is absent lies past its last value, and is dropped below.
                arm[name] = own.values[min(round(value), len(own.values) - 1)]
        arm |= {name: every[name].cast(value) for name, value in self._fixed.items()}
        arm |= {n: own.value for n, own in every.items() if isinstance(own, FixedParameter)}
        arm |= {
            n: own.compute(arm) for n, own in every.items() if isinstance(own, DerivedParameter)
        }
        features = ObservationFeatures({name: arm[name] for name in every})
        return dict(self._search_space.cast_observation_features(features).parameters)
