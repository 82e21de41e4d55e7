"""Functions of a point on which an outcome may depend linearly, with a slope that is learned."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np

from ..._arrays import Floats
from ..settings import settings
from ..space.axes import Axis
from ..space.space import Space


class Regressor(Protocol):
    """A function of the point, of about unit size, on which an outcome may depend linearly.

    Attributes:
        expected_slope: For the standardised outcome.
    """

    expected_slope: float

    @property
    def slope_prior(self) -> tuple[float, float]:
        """The centre and the deviation of the log deviation of that slope."""

    @property
    def key(self) -> Hashable:
        """What is equal if two regressors are the same function."""
        return id(self)

    def __call__(self, points: Floats) -> Floats: ...

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]: ...

    def as_data(self) -> dict[str, Any]:
        """Return its `kind`, and what else the report's script needs to work it out."""


def bends(axis: Axis) -> bool:
    """Say whether an outcome can curve along an axis: a number with more than two values."""
    return not axis.n_categories and axis.count > 2


@dataclass(frozen=True)
class Offset(Regressor):
    """Whether the category at this `place` has its given `level`, or that of the real fidelity.

    All results of another substrate may be far higher, and still show where the best designs lie.
    """

    place: int
    level: float
    expected_slope = 0.0

    @property
    def slope_prior(self) -> tuple[float, float]:
        return settings().offset_prior

    @property
    def key(self) -> Hashable:
        return self

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(points[:, self.place] == self.level, float)

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        return self(points), np.zeros(points.shape)

    def as_data(self) -> dict[str, Any]:
        return {"kind": "offset", **asdict(self)}


class Curvature(Regressor):
    """The squared distance from the middle of the ranges.

    Where there is an optimum, most features bend the same way, which one slope then learns from
    all results at once. Classical designs test the same with their centre points. Where the
    results reach beyond a range, as after it was narrowed, distances count less in proportion.
    """

    expected_slope = 0.0

    def __init__(self, space: Space, results: Floats) -> None:
        self.widths = np.maximum(2 * np.abs(results - 0.5).max(axis=0), 1)
        self.weights = np.array([bends(axis) for axis in space.axes], float)
        self.weights /= np.sqrt(self.weights.sum() / 180)  # To unit variance over the cube.

    @property
    def slope_prior(self) -> tuple[float, float]:
        return settings().curvature_prior

    @property
    def key(self) -> Hashable:
        return self.weights.tobytes(), self.widths.tobytes()

    def __call__(self, points: Floats) -> Floats:
        # Far outside the ranges it levels off, as a parabola there would be a wild guess.
        offsets = (points - 0.5) / self.widths
        return np.asarray((np.minimum(np.square(offsets), 1) - 1 / 12) @ self.weights)

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = (points - 0.5) / self.widths
        slopes = 2 * offsets * self.weights / self.widths
        return self(points), np.where(np.abs(offsets) < 1, slopes, 0)

    def as_data(self) -> dict[str, Any]:
        return {"kind": "curvature", "weights": self.weights, "widths": self.widths}


@dataclass(frozen=True)
class Turn(Regressor):
    """The squared distance by which the number at `place` lies beyond all results, times `size`.

    A trend may level off or turn where nothing has been measured. This is 0 at every result, so no
    fit can explain that doubt away, and a batch does not stake all its runs on the far edge.
    """

    place: int
    low: float
    high: float
    size: float
    expected_slope = 0.0

    @property
    def slope_prior(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def key(self) -> Hashable:
        return self

    def _beyond(self, points: Floats) -> Floats:
        own = points[:, self.place]
        return np.asarray(own - np.minimum(np.maximum(own, self.low), self.high))

    def __call__(self, points: Floats) -> Floats:
        return self.size * self._beyond(points) ** 2

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        beyond, gradient = self._beyond(points), np.zeros(points.shape)
        gradient[:, self.place] = 2 * self.size * beyond
        return self.size * beyond**2, gradient

    def as_data(self) -> dict[str, Any]:
        return {"kind": "turn", **asdict(self)}
