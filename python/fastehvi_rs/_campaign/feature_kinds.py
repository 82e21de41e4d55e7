"""The kinds of feature. Each owns its role, its axis, and what counts as the same value."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Indices
from .._optimiser import Axis, Choice, Number, Role
from .._spec import Levels, Range
from .._spec.values import as_number
from .._text import listing
from .columns import floats, refuse
from .descriptors import Descriptors
from .levels import matching_levels

MOST_COLUMNS = 500

# A number is far outside its range beyond this many times that range.
FAR_OUTSIDE = 2.0

_CURVE_POINTS, _MOST_BARS = 41, 12


class Feature(Protocol):
    """A column of the designs. Its `values` are floats: numbers, or the places of levels."""

    @property
    def name(self) -> str: ...

    @property
    def role(self) -> Role: ...

    @property
    def axis(self) -> Axis:
        """Its coordinate, once `over` has seen the designs."""

    @property
    def is_constant(self) -> bool:
        """Whether it is a column of a pool that has one value. The models then leave it out."""

    @property
    def is_conditional(self) -> bool:
        """Whether it applies to some designs only. A blank cell then has the value 0."""

    @property
    def levels(self) -> pd.Index | None:
        """Those of a category: first those that may be chosen, then any others that were seen."""

    def over(self, column: pd.Series) -> Self:
        """Return the feature with an axis for a column that holds every design."""

    def as_fidelity(self, real: Hashable) -> Self:
        """Return the feature as one of which only this value is the real thing."""

    def as_conditional(self) -> Self:
        """Return the feature as one that does not always apply."""

    def checked(self, column: pd.Series) -> pd.Series:
        """Return the column to store, or raise a ValueError that names a cell of another kind."""

    def spelt(self, column: pd.Series) -> pd.Series:
        """Return cells that were asked about as the campaign spells them."""

    def values(self, column: pd.Series) -> Floats:
        """Return a column as formulas and axes take it."""

    def cells(self, values: Floats) -> Any:
        """Return the column that has these `values`."""

    def agree(self, column: pd.Series, stored: pd.Series) -> Flags:
        """Flag the cells that are the same as the `stored` ones, but for rounding."""

    def sort_key(self, column: pd.Series) -> Floats:
        """Return numbers by which to sort cells, whatever the order in which they first came."""

    def doubtful(self, column: pd.Series) -> tuple[Flags, str]:
        """Flag the results that lie far from what is to be varied, and say what is wrong."""

    def exclusion(self) -> str:
        """Say what is wrong with a value that its axis does not admit."""

    def description(self) -> str:
        """Return the values that may be chosen, in words."""

    def in_earlier(self, column: pd.Series) -> tuple[Axis, Floats]:
        """Return an axis that extends ours to an earlier campaign, and that one's coordinates."""

    def is_apart(self, column: pd.Series) -> bool:
        """Say whether an earlier campaign's values have nothing to do with ours."""

    def sweep(self) -> Floats:
        """Return the coordinates at which to draw its effect."""

    def shown(self, coordinates: Floats, heights: Floats) -> tuple[Indices, Floats | list[str]]:
        """Return which points of a `sweep` with these `heights` to draw, and their settings."""

    def as_data(self, seen: Floats) -> dict[str, Any]:
        """Return what the report's script needs, given the `values` of the results."""


def _no_such_fidelity(name: str, real: object, values: Iterable[object]) -> ValueError:
    return ValueError(
        f"the real fidelity, {name}={real}, is none of that feature's values: {listing(values)}"
    )


@dataclass(frozen=True)
class NumericFeature:
    """A number. In a pool it is not `declared`, and its range is that of the pool."""

    name: str
    declared: Number | None = None
    axis: Number = field(default=Number(0, 1))
    is_constant: bool = False
    real: float | None = None
    is_conditional: bool = False
    levels = None

    @property
    def role(self) -> Role:
        if self.real is not None:
            return Role.FIDELITY
        return self.declared.role if self.declared else Role.CHOSEN

    def over(self, column: pd.Series) -> Self:
        column = column.dropna() if self.is_conditional else column
        if self.declared is not None:
            extent = np.ptp(np.append(floats(column), self.declared.low))
            axis = replace(self.declared, unit=extent or 1.0)
        elif self.real is not None and self.real not in floats(column):
            raise _no_such_fidelity(self.name, f"{self.real:g}", np.unique(floats(column)))
        elif len(values := np.unique(floats(column))) < 2:
            return replace(self, is_constant=True)
        else:
            axis = Number(values[0], values[-1]).on_best_scale(values)
        return replace(self, axis=replace(axis, role=self.role, real=self.real or 0.0))

    def as_fidelity(self, real: Hashable) -> Self:
        number, axis = as_number(real), self.declared
        if number is None or (
            axis and not np.isclose(axis.nearest(np.array(number)), number, atol=0)
        ):
            values = [replace(self, axis=axis).description()] if axis else ["numbers"]
            raise _no_such_fidelity(self.name, real, values)
        return replace(self, real=number)

    def as_conditional(self) -> Self:
        return replace(self, is_conditional=True)

    def checked(self, column: pd.Series) -> pd.Series:
        advice = "make it a finite number, or the feature categorical"
        refuse(column, ~np.isfinite(values := floats(column)) & column.notna().to_numpy(), advice)
        return (
            pd.Series(values, column.index, name=column.name)
            if column.dtype == np.float32
            else column
        )

    def spelt(self, column: pd.Series) -> pd.Series:
        return column

    def values(self, column: pd.Series) -> Floats:
        return np.nan_to_num(floats(column)) if self.is_conditional else floats(column)

    def cells(self, values: Floats) -> Floats:
        return values

    def agree(self, column: pd.Series, stored: pd.Series) -> Flags:
        rounding = 1e-7 if column.dtype == np.float32 else 1e-12
        return np.asarray(np.isclose(floats(column), floats(stored), rtol=rounding, atol=0))

    def sort_key(self, column: pd.Series) -> Floats:
        return self.values(column)

    def doubtful(self, column: pd.Series) -> tuple[Flags, str]:
        axis, values = self.axis, floats(column)
        if self.declared is None or self.role is Role.GIVEN:
            return np.zeros(len(values), bool), ""
        # None at all of something is a natural control.
        is_far = (np.abs(axis.encode(values) - 0.5) > 0.5 + FAR_OUTSIDE) & (values != 0)
        return is_far, f"is far outside its range, {axis.low:g}..{axis.high:g}"

    def exclusion(self) -> str:
        return f"{self.name} is outside its range"

    def description(self) -> str:
        axis = self.axis
        span = ", ".join(f"{level:g}" for level in axis.levels) or f"{axis.low:g} to {axis.high:g}"
        steps = f" in steps of {axis.step:g}" if axis.step else ""
        return f"{span}{steps}{', on a log scale' if axis.log else ''}"

    def in_earlier(self, column: pd.Series) -> tuple[Axis, Floats]:
        return self.axis, self.axis.encode(floats(column))

    def is_apart(self, column: pd.Series) -> bool:
        return bool((np.abs(self.axis.encode(floats(column)) - 0.5) > 1).all())

    def sweep(self) -> Floats:
        return np.linspace(0, 1, _CURVE_POINTS)

    def shown(self, coordinates: Floats, heights: Floats) -> tuple[Indices, Floats]:
        settings = np.maximum(self.axis.unwarp(coordinates), self.axis.floor or -np.inf)
        return np.arange(len(settings)), settings

    def as_data(self, seen: Floats) -> dict[str, Any]:
        axis, (low, high) = self.axis, self.axis.bounds
        if self.role is Role.GIVEN:  # Its slider runs over the values that it has had.
            low, high = min(low, *seen), max(high, *seen)
        if self.is_constant:
            low = high = seen[0]
        floor = (axis.floor or axis.low / 10) if axis.log else None
        return {"low": low, "high": high, "step": axis.step, "floor": floor, "span": axis.span}


@dataclass(frozen=True, eq=False)
class CategoricalFeature:
    """A category. In a pool no levels are `declared`, and any of the pool's may be chosen."""

    name: str
    declared: tuple[Hashable, ...] = ()
    role: Role = Role.CHOSEN
    descriptors: Descriptors | None = None
    levels: pd.Index = field(default_factory=lambda: pd.Index([], dtype=object))
    axis: Choice = field(default=Choice(1))
    real: Hashable = None
    is_conditional: bool = False

    @property
    def is_constant(self) -> bool:
        return not self.declared and len(self.levels) < 2

    def over(self, column: pd.Series) -> Self:
        levels = list(dict.fromkeys([*self.declared, *column.dropna().unique()]))
        count, distances = len(self.declared or levels), None
        if self.descriptors is not None and len(levels) <= MOST_COLUMNS:
            distances = self.descriptors.distances(levels)
            if self.is_conditional:  # Its absence is unlike every level.
                distances = np.pad(distances, (0, 1), constant_values=1)
                distances[-1, -1] = 0
        axis = Choice(count, len(levels) - count + self.is_conditional, distances, self.role)
        if self.role is Role.FIDELITY:
            if not (places := matching_levels([self.real], levels[:count], repr(self.name))):
                raise _no_such_fidelity(self.name, self.real, levels[:count])
            axis = replace(axis, real=places[self.real])
        return replace(self, levels=pd.Index(levels, dtype=object), axis=axis)

    def as_fidelity(self, real: Hashable) -> Self:
        return replace(self, role=Role.FIDELITY, real=real)

    def as_conditional(self) -> Self:
        return replace(self, is_conditional=True)

    def checked(self, column: pd.Series) -> pd.Series:
        return column

    def _places(self, column: pd.Series) -> dict[Hashable, int]:
        return matching_levels(column.dropna().unique(), self.levels.tolist(), repr(self.name))

    def spelt(self, column: pd.Series) -> pd.Series:
        levels = {cell: self.levels[place] for cell, place in self._places(column).items()}
        if all(cell == level for cell, level in levels.items()):
            return column
        cells = [levels.get(cell, cell) for cell in column]
        return pd.Series(cells, column.index, object, column.name)

    def values(self, column: pd.Series) -> Floats:
        codes, distinct = pd.factorize(column)
        places = np.append(self.levels.get_indexer(distinct.astype(object)), 0)[codes]
        refuse(column, (places < 0) & (not self.is_constant), "no design so far has this category")
        return np.asarray(places, float)

    def cells(self, values: Floats) -> list[Hashable]:
        return list(self.levels[values.astype(int).clip(0, len(self.levels) - 1)].tolist())

    def agree(self, column: pd.Series, stored: pd.Series) -> Flags:
        is_spelt_alike = column.map(str).to_numpy() == stored.map(str).to_numpy()
        return np.asarray(is_spelt_alike | (column.to_numpy(object) == stored.to_numpy(object)))

    def sort_key(self, column: pd.Series) -> Floats:
        ranks = np.argsort(np.argsort([str(level) for level in self.levels]))
        return np.asarray(ranks[self.values(column).astype(int)], float)

    def doubtful(self, column: pd.Series) -> tuple[Flags, str]:
        is_other = ~column.astype(object).isin(self.declared).to_numpy() & bool(self.declared)
        return (
            is_other & column.notna().to_numpy(),
            "is not among the levels to vary; it is modelled, but never suggested",
        )

    def exclusion(self) -> str:
        if self.role is Role.GIVEN:
            return f"{self.name} is not the given {self.levels[0]}"
        return f"{self.name} is not among the levels to vary"

    def description(self) -> str:
        return ", ".join(map(str, self.levels[: self.axis.count]))

    def in_earlier(self, column: pd.Series) -> tuple[Axis, Floats]:
        levels, places = self.levels.tolist(), self._places(column)
        for cell in (cell for cell in column.unique() if cell not in places):
            places[cell] = len(levels)
            levels.append(cell)
        distances = None
        if self.descriptors is not None and not self.descriptors.lacking(levels):
            distances = self.descriptors.distances(levels)
        return Choice(len(levels), 0, distances), np.array([places[c] for c in column], float)

    def is_apart(self, column: pd.Series) -> bool:
        return self.axis.distances is None and not self._places(column)

    def sweep(self) -> Floats:
        return np.arange(self.axis.count, dtype=float)

    def shown(self, coordinates: Floats, heights: Floats) -> tuple[Indices, list[str]]:
        order = np.argsort(-heights, kind="stable")
        if len(order) > _MOST_BARS:
            order = np.r_[order[: _MOST_BARS // 2], order[-_MOST_BARS // 2 :]]
        return order, [str(level) for level in self.cells(coordinates[order])]

    def as_data(self, seen: Floats) -> dict[str, Any]:
        return {"levels": [str(level) for level in self.levels], "count": self.axis.count}


def declared_feature(
    name: str, values: Range | Levels, is_categorical: bool, descriptors: Descriptors | None
) -> Feature:
    """Return the feature that may take these `values`. If that is only one, it is given."""
    if isinstance(values, Range):
        if is_categorical:
            raise ValueError(f"{name!r} is categorical, so it needs levels, not a range")
        role = Role.CHOSEN if values.low < values.high else Role.GIVEN
        is_log = values.log and role is Role.CHOSEN
        axis = Number(values.low, values.high, values.step, is_log, rounded=True, role=role)
        return NumericFeature(name, axis)
    if is_categorical and values.log:
        raise ValueError(f"the levels of {name!r} must be numbers, from 0 up, to have a log scale")
    numbers = [number for number in map(as_number, values.values) if number is not None]
    if is_categorical or len(numbers) < len(values.values):
        role = Role.CHOSEN if len(values.values) > 1 else Role.GIVEN
        return CategoricalFeature(name, values.values, role, descriptors)
    levels = sorted(set(numbers))
    role = Role.CHOSEN if len(levels) > 1 else Role.GIVEN
    axis = Number(levels[0], levels[-1], levels=tuple(levels), role=role)
    scaled = axis.on_log_scale if values.log and role is Role.CHOSEN else axis.on_best_scale
    return NumericFeature(name, scaled(np.array(levels)))
