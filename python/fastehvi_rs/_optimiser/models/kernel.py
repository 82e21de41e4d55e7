"""The inputs of the Gaussian process's kernel, and the priors on its hyperparameters.

The kernel is Matérn 5/2 in the numbers, times a factor for each category. To that are added a
quadratic trend, and a straight line in each regressor: a function of the point whose slope is
learned. The crate does the arithmetic on inputs that have a column for each of these.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..._arrays import Floats, dense
from ..settings import settings
from ..space.axes import Axis, Role
from ..space.space import Space


class Regressor(Protocol):
    """A function of the point, of about unit size, on which an outcome may depend linearly.

    Attributes:
        expected_slope: For the standardised outcome.
        slope_prior: The centre and the deviation of the log deviation of that slope.
    """

    expected_slope: float
    slope_prior: tuple[float, float]

    def __call__(self, points: Floats) -> Floats: ...

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]: ...

    def as_data(self) -> dict[str, Any]:
        """Return its `kind`, and what else the report's script needs to work it out."""


def _bends(axis: Axis) -> bool:
    return not axis.n_categories and axis.count > 2


@dataclass(frozen=True)
class Offset(Regressor):
    """Whether a given category, on the axis at this `place`, has its given level.

    All results of another substrate may be far higher, and still show where the best designs lie.
    """

    place: int
    expected_slope = 0.0
    slope_prior = (1.0, 0.5)

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(points[:, self.place] == 0, float)

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        return self(points), np.zeros(points.shape)

    def as_data(self) -> dict[str, Any]:
        return {"kind": "offset", "place": self.place}


class Curvature(Regressor):
    """The squared distance from the middle of the ranges.

    Where there is an optimum, most features bend the same way, which one slope then learns from
    all results at once. Classical designs test the same with their centre points.
    """

    expected_slope = 0.0

    def __init__(self, space: Space) -> None:
        self.slope_prior = settings().curvature_prior
        self.weights = np.array([_bends(axis) for axis in space.axes], float)
        self.weights /= np.sqrt(self.weights.sum() / 180)  # To unit variance over the cube.

    def __call__(self, points: Floats) -> Floats:
        # Far outside the ranges it levels off, as a parabola there would be a wild guess.
        return np.asarray((np.minimum(np.square(points - 0.5), 1) - 1 / 12) @ self.weights)

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = points - 0.5
        return self(points), np.where(np.abs(offsets) < 1, 2 * offsets * self.weights, 0)

    def as_data(self) -> dict[str, Any]:
        return {"kind": "curvature", "weights": self.weights}


class Kernel:
    """The kernel for the points of a space.

    Its inputs are the point; then again each category that has descriptors, for the distances
    between its levels; and then the regressors. Those are centred on the points that it is fitted
    `around`, so that an error in the outcome's level cannot pass for a slope.

    Attributes:
        axes: What each input is, as the crate takes it.
        extent: The least and the greatest coordinates, to which points are clipped.
    """

    def __init__(
        self,
        space: Space,
        around: Floats,
        regressors: Sequence[Regressor] = (),
        n_objectives: int = 1,
        results: Floats | None = None,
    ) -> None:
        """Build it for the points of all `results`, if it is fitted `around` only some."""
        self.extent = space.modelled_extent(around if results is None else results)
        around = self._clipped(around)
        self._is_free = n_objectives >= settings().many_objectives
        self.levels, self.regressors = space.levels, list(regressors)
        self.regressors += [
            Offset(j) for j, c in space.choices.items() if c.role is Role.GIVEN and c.others
        ]
        if sum(map(_bends, space.axes)) > 1 and settings().curvature_prior[1] and not self._is_free:
            self.regressors.append(Curvature(space))
        self.centres = np.array([regressor(around).mean() for regressor in self.regressors])
        distances = {j: c.distances for j, c in space.choices.items() if c.distances is not None}
        self.described = list(distances)
        self.axes: list[str | Floats] = ["category" if n else "number" for n in self.levels]
        self.axes += [*distances.values(), *["regressor"] * len(self.regressors)]
        self.expected_slopes = np.array([regressor.expected_slope for regressor in self.regressors])

    @cached_property
    def prior(self) -> Floats:
        """The centres, deviations, lower and upper bounds of the log hyperparameters' priors.

        Those are a length scale for each input, and the variances of signal, trend and noise.
        """
        tuned, is_mixed = settings(), any(self.levels)
        length, spread = tuned.free_length_prior if self._is_free else tuned.length_prior
        length, spread = tuned.mixed_length_prior if is_mixed else (length, spread)

        def of_category(
            count: int, prior: tuple[float, float], stretch: float
        ) -> tuple[float, ...]:
            return np.log(stretch * prior[0] * min(1, 4 / count) ** 0.6), prior[1], -4.5, 7

        rows: list[tuple[float, ...]] = [
            of_category(
                count,
                tuned.category_length_prior,
                tuned.described_stretch if j in self.described else 1,
            )
            if count
            else (np.log(length * np.sqrt(len(self.levels))), spread, -4.5, 7)
            for j, count in enumerate(self.levels)
        ]
        rows += [
            of_category(self.levels[j], tuned.descriptor_length_prior, 1) for j in self.described
        ]
        # A regressor's length scale is one over the deviation of its slope.
        rows += [(-r.slope_prior[0], r.slope_prior[1], -2, 7) for r in self.regressors]
        rows.append((*(tuned.mixed_signal_prior if is_mixed else tuned.signal_prior), -5, 6))
        rows.append((-30, 1, -30, -30) if is_mixed else (*tuned.trend_prior, -12, 4))
        noise_prior = tuned.free_noise_prior if self._is_free else tuned.noise_prior
        rows.append((*noise_prior, np.log(tuned.noise_floor), 1))
        return dense(np.array(rows).T)

    @cached_property
    def key(self) -> Hashable:
        """What a fit depends on, beside the inputs and the values."""
        axes = tuple(axis if isinstance(axis, str) else axis.tobytes() for axis in self.axes)
        return axes, self.prior.tobytes(), self.expected_slopes.tobytes()

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self.key == other.key

    def _clipped(self, points: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(points, self.extent[0]), self.extent[1]))

    def _joined(self, points: Floats, regressors: Sequence[Floats]) -> Floats:
        if len(self.axes) == len(self.levels):
            return dense(points)
        centred = (values - centre for values, centre in zip(regressors, self.centres, strict=True))
        return np.column_stack([points, points[:, self.described], *centred])

    def inputs(self, points: Floats) -> Floats:
        """Return the kernel's inputs at these points."""
        points = self._clipped(points)
        return dense(self._joined(points, [regressor(points) for regressor in self.regressors]))

    def inputs_with_gradients(self, points: Floats) -> tuple[Floats, list[Floats]]:
        """Return the inputs, and each regressor's derivatives by the points."""
        points = self._clipped(points)
        pairs = [regressor.with_gradient(points) for regressor in self.regressors]
        return dense(self._joined(points, [p[0] for p in pairs])), [p[1] for p in pairs]

    def expected(self, inputs: Floats) -> Floats:
        """Return what the regressors are expected to add to the standardised outcome."""
        return np.asarray(inputs[:, len(self.axes) - len(self.regressors) :] @ self.expected_slopes)
