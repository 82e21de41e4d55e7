"""The designs that may be chosen, as points with a coordinate on each axis."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._arrays import Flags, Floats
from ..settings import settings
from .axes import Axis, Number, Role, numbers_among, tidy
from .branches import Branch, absent, at_rest
from .region import Linear, NoDesign, Region
from .rules import Rule, Rules

# Models take a number that lies more than so many ranges outside its range to lie just so far.
_FURTHEST = 20.0


class Space:
    """The allowed designs.

    Bounds on sums make a `region`, which is handled exactly; all other `rules` are met by search.
    `fixed` pins some axes to a coordinate. `branches` say which axes exist only in some places.

    Attributes:
        fidelities: The real coordinate of each axis that is a fidelity. It is fixed there, so a
            search finds the best real design; `search/spending.py` may then run it more cheaply.

    Raises:
        NoDesign: None meets the `constraints`.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        constraints: Sequence[Linear] = (),
        rules: Sequence[Rule] = (),
        fixed: Mapping[int, float] | None = None,
        branches: Sequence[Branch] = (),
    ) -> None:
        self.branches = branches
        self.fidelities = {
            j: float(axis.encode(np.array([axis.real], float))[0])
            for j, axis in enumerate(axes)
            if axis.role is Role.FIDELITY
        }
        self.axes, self._given = list(axes), (constraints, rules)
        self.fixed = {**self.fidelities, **(fixed or {})}
        self.numbers = numbers_among(axes)
        self.choices = {j: choice for j, axis in enumerate(axes) if (choice := axis.as_choice)}
        # The numbers that are given, such as a humidity. A model can carry a result along these.
        self.conditions = [j for j, number in self.numbers.items() if number.role is Role.GIVEN]
        self._by_distance: dict[Callable[[Floats], Floats], list[int]] = {}
        for j, axis in enumerate(axes):
            self._by_distance.setdefault(axis.offsets, []).append(j)
        self.bound = [j for j in self.numbers if any(bound.weights[j] for bound in constraints)]
        # For each axis, its number of categories; 0 for a number.
        self.levels = tuple(axis.n_categories for axis in axes)
        self.width = len(self.numbers) + sum(self.levels)  # Of the features.
        self.region, self.rules, stepped = None, None, list(axes)
        if self.bound:
            narrowed = [
                replace(c, weights=tuple(c.weights[j] for j in self.bound)) for c in constraints
            ]
            self.region = Region([self._as_fixed(j) for j in self.bound], narrowed)
            for j, number in zip(self.bound, self.region.numbers, strict=True):
                stepped[j] = number
        if rules:
            sums = [rule for bound in constraints for rule in Rule.of_sum(bound)]
            self.rules = Rules(stepped, [*rules, *sums], self.fixed)

    def _as_fixed(self, j: int) -> Number:
        if j not in self.fixed:
            return self.numbers[j]
        number = self.numbers[j]
        value = float(tidy(number.unwarp(np.array(self.fixed[j])), max(map(abs, number.bounds))))
        return Number(value, value)

    def __len__(self) -> int:
        return len(self.axes)

    def with_fixed(self, fixed: Mapping[int, float]) -> "Space":
        return Space(self.axes, *self._given, {**self.fixed, **fixed}, self.branches)

    def under_given_conditions(self, points: Floats) -> Floats:
        """Return the points with each of the `conditions` at its given value."""
        if not self.conditions:
            return points
        points = points.copy()
        for j in self.conditions:
            points[:, j] = self.numbers[j].encode(np.array([self.numbers[j].low]))
        return points

    def at_real_fidelity(self, points: Floats) -> Floats:
        """Return the points with each of the `fidelities` at its real value."""
        if not self.fidelities:
            return points
        points = points.copy()
        points[:, list(self.fidelities)] = list(self.fidelities.values())
        return points

    def is_real(self, points: Floats) -> Flags:
        """Flag the points that have the real value of every fidelity."""
        offsets = points[:, list(self.fidelities)] - list(self.fidelities.values())
        return np.asarray((np.abs(offsets) <= 1e-9).all(axis=1))

    def obeys(self, points: Floats) -> Flags:
        """Flag the points that lie in the ranges and meet the rules, at whatever fidelity."""
        values, (sums, rules) = self.raw(points), self._given
        columns = zip(self.axes, points.T, absent(self.branches, points).T, strict=True)
        flags = [axis.admits(at, 1e-9) | is_absent for axis, at, is_absent in columns]
        flags += [bound.holds(values) for bound in sums]
        flags += [rule.condition.holds(values) for rule in rules]
        flags += [
            np.abs(points[:, j] - at) <= 1e-9
            for j, at in self.fixed.items()
            if j not in self.fidelities
        ]
        return np.asarray(np.all(flags, axis=0))

    def modelled_extent(self, results: Floats) -> Floats:
        """Return two rows of coordinates, to which a model of the `results` clips its points.

        A condition that never varied cannot be told to matter, so it is held at one coordinate. A
        number that is absurdly far out counts as merely far, which keeps the arithmetic sound.
        """
        extent = np.array([[-np.inf], [np.inf]]).repeat(len(self), axis=1)
        extent[:, list(self.numbers)] = [[-_FURTHEST], [1 + _FURTHEST]]
        extent[:, [j for j in self.conditions if np.ptp(results[:, j]) <= 1e-9]] = 0
        return extent

    def offsets(self, points: Floats, others: Floats) -> Floats:
        """Return the signed distance along each axis between points that broadcast together."""
        offsets = points - others
        for distance, places in self._by_distance.items():
            offsets[..., places] = distance(offsets[..., places])
        return offsets

    def separation(self, points: Floats, others: Floats) -> Floats:
        """Return the greatest distance along any axis between points that broadcast together."""
        return np.asarray(np.abs(self.offsets(points, others)).max(axis=-1))

    def squared_distances(self, first: Floats, second: Floats) -> Floats:
        """Return those between all pairs of two sets of points. Descriptors count too."""
        a, b = self.features(first), self.features(second)
        return np.asarray((a**2).sum(axis=1)[:, None] - 2 * a @ b.T + (b**2).sum(axis=1))

    def features(self, points: Floats) -> Floats:
        """Return the numbers, and then a one-hot column for each level of a category.

        Further columns add the distances between the levels that have descriptors.
        """
        flags = [choice.indicators(points[:, j]) for j, choice in self.choices.items()]
        described = [
            choice.positions[points[:, j].astype(int)]
            for j, choice in self.choices.items()
            if choice.distances is not None
        ]
        return np.hstack([points[:, list(self.numbers)], *flags, *described])

    def raw(self, points: Floats) -> Floats:
        """Return the raw numbers, on their steps or not, and each category's number."""
        values = points.copy()
        for j, number in self.numbers.items():
            values[:, j] = number.unwarp(points[:, j])
        return values

    def values(self, points: Floats) -> Floats:
        """Return what `raw` does, for allowed points, without any error of rounding."""
        values = self.raw(points)
        sums = None if self.region is None else self.region.rounded(values[:, self.bound])
        for j, number in self.numbers.items():
            values[:, j] = number.decode(points[:, j])
        if sums is not None:
            values[:, self.bound] = sums
        return values

    def points(self, values: Floats) -> Floats:
        """Return the points of raw values, moved into the ranges."""
        points = values.copy()
        for j, number in self.numbers.items():
            points[:, j] = number.encode(np.clip(values[:, j], number.low, number.high))
        return points

    def _with(self, points: Floats, bound_values: Floats) -> Floats:
        points = points.copy()
        for j, column in zip(self.bound, bound_values.T, strict=True):
            number = self.numbers[j]
            points[:, j] = number.encode(np.clip(column, number.low, number.high))
        return points

    def _within_ranges(self, points: Floats, on_steps: bool) -> Floats:
        points = points.copy()
        for j, number in self.numbers.items():
            points[:, j] = unit = np.clip(points[:, j], 0, 1)
            if on_steps and not (j in self.bound or number.is_plain):
                points[:, j] = number.encode(number.decode(unit))
        for j, choice in self.choices.items():
            points[:, j] = np.minimum(points[:, j], choice.count - 1)
        points[:, list(self.fixed)] = list(self.fixed.values())
        return points

    def snap(self, points: Floats) -> Floats:
        """Return allowed points near these. Under constraints or rules, some may be dropped."""
        points = self._within_ranges(points, on_steps=self.rules is None)
        if self.rules is not None:
            points = self.points(self.rules.repaired(self.raw(points)))
            points = points[self.rules.holds(self.values(points))]
            return at_rest(self.branches, points) if len(points) else self.examples
        if self.region is None:
            return at_rest(self.branches, points)
        wanted = self.region.pulled(self.raw(points)[:, self.bound])
        values = self.region.rounded(wanted)
        holds = self.region.holds(values)
        for i in np.flatnonzero(~holds)[: max(0, settings().fewest_snapped - holds.sum())]:
            for exact in self.region.nearest(wanted[[i]]):
                values[i], holds[i] = exact, True
        return at_rest(self.branches, self._with(points[holds], values[holds]))

    @cached_property
    def examples(self) -> Floats:
        """Some points that meet the rules; none if the space seems to be empty."""
        vars(self)["examples"], rng = np.empty((0, len(self))), np.random.default_rng(0)
        for count in settings().feasibility_attempts:
            if len(allowed := self.inside(self.from_shares(rng.random((count, len(self)))), rng)):
                break
        return allowed[: settings().enough_by_chance]

    def from_shares(self, shares: Floats) -> Floats:
        """Turn rows of the unit cube into points, without regard to any constraint."""
        columns = [
            axis.from_shares(column) for axis, column in zip(self.axes, shares.T, strict=True)
        ]
        return np.column_stack(columns)

    def inside(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Return allowed points: these, with the constrained numbers drawn from their region."""
        if self.region is not None:
            points = self._with(points, self.region.uniform(len(points), rng))
        if self.rules is not None:
            values = self.rules.thinned(self.raw(self._within_ranges(points, on_steps=False)), rng)
            holds = self.rules.holds(values)
            # A sum that is fixed leaves only rows with no 0 to chance.
            is_enough = holds.sum() >= settings().enough_by_chance
            is_enough = is_enough and not (self.rules.sparse and self.bound)
            points = self.points(values[holds] if is_enough else values)
        return self.snap(points)

    def neighbours(self, points: Floats) -> Floats:
        """Return the points, and those that differ by one step or category, or by a traded step.

        A number that a rule counts may also go to 0, or trade places with one that is 0.
        """
        return self.snap(np.vstack([self._moved(point) for point in points]))

    def _moved(self, point: Floats) -> Floats:
        moves = [{0: point[0]}]
        for j, choice in self.choices.items():
            moves += [{j: level} for level in range(choice.count)]
        steps = [
            {j: unit} for j, number in self.numbers.items() for unit in number.beside(point[j])
        ]
        bound = [step for step in steps if step.keys() <= set(self.bound)]
        moves += steps + [a | b for a in bound for b in bound if min(a) < min(b)]
        if self.rules is not None:
            zeros = {j: float(self.numbers[j].encode(np.zeros(1))[0]) for j in self.rules.sparse}
            absent = [j for j in zeros if point[j] == zeros[j]]
            for j in zeros.keys() - set(absent):
                moves += [{j: zeros[j]}, *({j: zeros[j], other: point[j]} for other in absent)]
            moves += [{j: share} for j in absent for share in (0.1, 0.5)]
        points = np.tile(point, (len(moves), 1))
        for row, move in zip(points, moves, strict=True):
            row[list(move)] = list(move.values())
        return points


def rules_at_odds(axes: Sequence[Axis], given: Sequence[Linear | Rule]) -> list[str]:
    """Return the texts of a smallest set of rules that leaves no design; none if there is one."""

    def is_empty(subset: Sequence[Linear | Rule]) -> bool:
        sums = [c for c in subset if isinstance(c, Linear)]
        rules = [r for r in subset if isinstance(r, Rule)]
        with suppress(NoDesign):
            space = Space(axes, sums, rules)
            return bool(rules) and not len(space.examples)
        return True

    if not is_empty(needed := list(given)):
        return []
    for rule in given:
        if is_empty(others := [other for other in needed if other is not rule]):
            needed = others
    return list(dict.fromkeys(rule.text for rule in needed))
