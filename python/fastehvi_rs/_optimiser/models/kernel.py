"""The Gaussian process's kernel, and the priors of its hyperparameters.

Each number has a straight line and a smooth main effect, which few results can show. Interactions
come from a Matérn 5/2 kernel in the numbers, times a factor for each category that differs. Beside
those stands a straight line in each regressor: a function of the point whose slope is learned. The
crate does the arithmetic on inputs that have a column for each of these.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, dense
from ..settings import settings
from ..space.axes import Role
from ..space.space import Space
from .protocol import Context
from .regressors import Curvature, Offset, Regressor, Turn, bends


class _Prior(NamedTuple):
    """The normal prior of one log hyperparameter, as the crate takes it.

    Those of one `group` deviate from their centres together, by `shared`, and each by `spread` too.
    """

    centre: float
    spread: float
    lower: float
    upper: float
    group: int = 0
    shared: float = 0.0


_LENGTHS, _LINES, _EFFECTS = 1, 2, 3


class _Copy(NamedTuple):
    """A further input: the coordinate at `place`, times `factor`, less `shift`."""

    axis: str | Floats
    place: int
    prior: _Prior
    factor: float = 1.0
    shift: float = 0.0


def _category_prior(count: int, prior: tuple[float, float], stretch: float = 1.0) -> _Prior:
    few, power = settings().many_levels
    return _Prior(np.log(stretch * prior[0] * min(1, few / count) ** power), prior[1], -4.5, 7)


def _is_mixed(space: Space) -> bool:
    """Say whether the designs have categories. A fidelity is no part of a design."""
    return bool(space.choices.keys() - space.fidelities.keys())


def _lengths(space: Space) -> Iterator[_Prior]:
    """Yield the prior of each axis's length scale in the Matérn kernel."""
    tuned = settings()
    length, spread = tuned.mixed_length_prior if _is_mixed(space) else tuned.length_prior
    for j in range(len(space)):
        if (choice := space.choices.get(j)) is None:
            yield _Prior(
                np.log(length * np.sqrt(len(space))), spread, -4.5, 7, _LENGTHS, tuned.shared_length
            )
        else:
            stretch = 1.0 if choice.distances is None else tuned.described_stretch
            yield _category_prior(choice.n_categories, tuned.category_length_prior, stretch)


def _steepness(space: Space, around: Floats) -> float:
    """Return the slope of a line that explains the results: the inverse of their spread."""
    variances = around.var(axis=0)
    variances[list(space.choices)] = (variances[list(space.choices)] > 0) / 12
    return 1 / max(float(np.sqrt(variances.mean())), settings().least_spread)


def _turns(space: Space, around: Floats, results: Floats) -> Iterator[Turn]:
    """Yield a turn for each number of whose range the results leave out a long end."""
    tuned, lows, highs = settings(), results.min(axis=0), results.max(axis=0)
    for j in np.flatnonzero(np.maximum(lows, 1 - highs) > tuned.unexplored_end).tolist():
        if bends(space.axes[j]) and tuned.turn_size:
            covered = max(highs[j] - lows[j], tuned.least_covered)
            size = tuned.turn_size * _steepness(space, around) / np.sqrt(len(space)) / covered
            yield Turn(j, float(lows[j]), float(highs[j]), float(size))


def _copies(space: Space, around: Floats, size: float) -> Iterator[_Copy]:
    """Yield the inputs for descriptors, for the numbers' lines, and for the main effects."""
    tuned = settings()

    def of_term(prior: tuple[float, float, float], group: int) -> _Prior:
        # All features together get the variance, and a length scale is one over a deviation.
        return _Prior(
            np.log(np.sqrt(len(space)) / prior[0] / size), prior[1], -3, 7, group, prior[2]
        )

    for j, choice in space.choices.items():
        if choice.distances is not None:
            prior = _category_prior(choice.n_categories, tuned.descriptor_length_prior)
            yield _Copy(choice.distances, j, prior)
    factor = _steepness(space, around)
    for j in space.numbers if tuned.line_prior[0] else ():
        centre = float(around[:, j].mean())
        yield _Copy("regressor", j, of_term(tuned.line_prior, _LINES), factor, factor * centre)
    for j in (j for j in space.numbers if tuned.effect_prior[0] and bends(space.axes[j])):
        yield _Copy("effect", j, of_term(tuned.effect_prior, _EFFECTS), 1 / tuned.effect_reach)


def _variances(space: Space, size: float) -> Iterator[_Prior]:
    """Yield the priors of the variances of the signal and the noise."""
    tuned, shift = settings(), 2 * np.log(size)
    centre, spread = tuned.mixed_signal_prior if _is_mixed(space) else tuned.signal_prior
    yield _Prior(centre + shift, spread, -5 + shift, 6)
    yield _Prior(tuned.noise_prior[0] + shift, tuned.noise_prior[1], np.log(tuned.noise_floor), 1)


class Kernel:
    """The kernel for the points of a space.

    Its inputs are the point; copies of some coordinates, shifted and scaled, for the descriptors,
    the lines and the main effects; any `context`; and then the regressors. Lines and regressors are
    centred on the points that it is fitted `around`, so that an error in the outcome's level cannot
    pass for a slope.

    Attributes:
        axes: What each input is, as the crate takes it.
        extent: The least and the greatest coordinates, to which points are clipped.
        places: For each copy, the coordinate that it is of. It is that times its entry of
            `factors`, less its entry of `shifts`.
        prior: A row for each field of `_Prior`, and a column for each log hyperparameter: a length
            scale for each input, and the variances of signal and noise.
    """

    def __init__(
        self,
        space: Space,
        around: Floats,
        regressors: Sequence[Regressor] = (),
        results: Floats | None = None,
        *,
        main_effects: bool = True,
        context: Sequence[Context] = (),
        unexplained: float = 1.0,
    ) -> None:
        """Build it for the points of all `results`, if it is fitted `around` only some.

        The last two arguments are as in `TrainingData`.
        """
        self.space, self.width, self.context = space, len(space), tuple(context)
        results = (around if results is None else results)[:, : self.width]
        self.extent = space.modelled_extent(results)
        around, tuned = self._clipped(around), settings()
        self.levels, self.regressors = space.levels, list(regressors)
        self.regressors += [
            Offset(j, choice.real)
            for j, choice in space.choices.items()
            if choice.role is not Role.CHOSEN and choice.n_categories > 1
        ]
        if any(map(bends, space.axes)) and tuned.curvature_prior[1]:
            self.regressors.append(Curvature(space, around))
        self.regressors += _turns(space, around, self._clipped(results))
        self.centres = np.array([regressor(around).mean() for regressor in self.regressors])
        self.expected_slopes = np.array([regressor.expected_slope for regressor in self.regressors])
        self.has_expected_slopes = bool(self.expected_slopes.any())

        copies = [
            copy
            for copy in _copies(space, around, unexplained**tuned.unexplained_trends)
            if main_effects or copy.prior.group != _EFFECTS
        ]
        self.places = np.array([copy.place for copy in copies], np.intp)
        self.factors = np.array([copy.factor for copy in copies])
        self.shifts = np.array([copy.shift for copy in copies])
        self._slopes = np.vstack([np.eye(len(space)), np.eye(len(space))[self.places]])
        self._slopes[len(space) :] *= self.factors[:, None]
        self.axes: list[str | Floats] = ["category" if n else "number" for n in self.levels]
        self.axes += [*(copy.axis for copy in copies), *(column.kind for column in context)]
        self.axes += ["regressor"] * len(self.regressors)
        # The length scale of a slope or an offset is one over its deviation.
        sizes = [column.prior for column in context]
        sizes += [
            (r.slope_prior[0] + np.log(unexplained), r.slope_prior[1]) for r in self.regressors
        ]
        priors = [*_lengths(space), *(copy.prior for copy in copies)]
        priors += [_Prior(-centre, spread, -2, 7) for centre, spread in sizes]
        priors += _variances(space, unexplained)
        self.prior = dense(np.array(priors, float).T)

    @cached_property
    def key(self) -> Hashable:
        """What a fit depends on, beside the inputs and the values."""
        axes = tuple(axis if isinstance(axis, str) else axis.tobytes() for axis in self.axes)
        return axes, self.prior.tobytes(), self.expected_slopes.tobytes()

    @cached_property
    def inputs_key(self) -> Hashable:
        """What is equal if two kernels have the same inputs at every point."""
        arrays = self.extent, self._slopes, self.shifts, self.centres, self.expected_slopes
        regressors = tuple(regressor.key for regressor in self.regressors)
        return regressors, len(self.context), *(np.asarray(array).tobytes() for array in arrays)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self.key == other.key

    def _clipped(self, points: Floats) -> Floats:
        own = points[:, : self.width]
        return np.asarray(np.minimum(np.maximum(own, self.extent[0]), self.extent[1]))

    def _joined(self, points: Floats, context: Floats, regressors: Sequence[Floats]) -> Floats:
        inputs, start = np.zeros((len(points), len(self.axes))), len(self._slopes)
        inputs[:, : self.width] = points
        inputs[:, self.width : start] = points[:, self.places] * self.factors - self.shifts
        inputs[:, start : start + context.shape[1]] = context
        for k, values in enumerate(regressors, -len(regressors)):
            inputs[:, k] = values - self.centres[k]
        return inputs

    def inputs(self, points: Floats) -> Floats:
        """Return the kernel's inputs at these points, which may lack their last `context`."""
        points, context = self._clipped(points), points[:, self.width :]
        return self._joined(points, context, [regressor(points) for regressor in self.regressors])

    def inputs_with_pull_back(self, points: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Return the inputs, and what turns derivatives by them into those by the points."""
        points, context = self._clipped(points), points[:, self.width :]
        pairs = [regressor.with_gradient(points) for regressor in self.regressors]

        def pull_back(by_inputs: Floats) -> Floats:
            start = len(self._slopes)
            by_points = by_inputs[:, :start] @ self._slopes
            for k, (_, gradient) in enumerate(pairs, -len(pairs)):
                by_points += by_inputs[:, k, None] * gradient
            if context.shape[1]:
                return np.hstack([by_points, by_inputs[:, start : start + context.shape[1]]])
            return np.asarray(by_points)

        return self._joined(points, context, [values for values, _ in pairs]), pull_back

    def expected(self, inputs: Floats) -> Floats:
        """Return what the regressors are expected to add to the standardised outcome."""
        return np.asarray(inputs[:, len(self.axes) - len(self.regressors) :] @ self.expected_slopes)
