"""What the optimiser asks of a model. Callers use these members, and never test for a class."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._arrays import Flags, Floats, Indices
from ..observations import OutcomeKind
from ..settings import settings
from ..space.space import Space
from .warps import IDENTITY, Warp

# From the number of results to choose among (the first so many) and the most that may be chosen,
# to the places of the chosen ones.
Informative: TypeAlias = Callable[[int, int], Indices]

_PIECE = 1 << 13  # Points that are predicted together.


class Context(NamedTuple):
    """A column of the points beyond the space's axes: something that is known of a sample.

    A point that lacks the column has 0 there, which adds nothing to its prediction.

    Attributes:
        kind: "regressor", on which the outcome depends linearly; or "group", a label whose samples
            share an offset.
        prior: The centre and the deviation of the log deviation of that slope or offset.
    """

    kind: str
    prior: tuple[float, float]


@dataclass(frozen=True)
class TrainingData:
    """The results of one outcome.

    Attributes:
        values: Raw and finite.
        errors: The standard deviation of each value; NaN where it is not known.
        good: The range of values that a warp must keep straight; None for no warp.
        n_objectives: Of the whole problem.
        informative: Picks a subset of the results that covers the whole space.
        subset: Gives the places of the results that a model of limited size is to be trained on.
        proxies: All readings of each proxy of the outcome, whether or not their samples have it.
        readings: The results' own readings, with a column for each proxy; NaN where there is none.
        context: What the further columns of the `points` are.
        unexplained: The share of the values' deviation that the context is expected to leave.
        blocks: The results' blocks, as in `Observations`; None if those are not to be modelled.
        sides: Which values are only bounds, as in `Observations`; None if none is.
    """

    space: Space
    points: Floats
    values: Floats
    errors: Floats
    good: tuple[float, float] | None
    n_objectives: int
    informative: Informative
    subset: Callable[[], Indices]
    kind: OutcomeKind = OutcomeKind.NUMBER
    proxies: tuple["TrainingData", ...] = ()
    readings: Floats | None = None
    context: tuple[Context, ...] = ()
    unexplained: float = 1.0
    blocks: Indices | None = None
    sides: Floats | None = None

    @property
    def is_exact(self) -> Flags:
        return np.ones(len(self.values), bool) if self.sides is None else self.sides == 0

    def part(self, rows: slice) -> "TrainingData":
        """Return some of the results, on all of which a model is to be trained."""
        return replace(
            self,
            points=self.points[rows],
            values=self.values[rows],
            errors=self.errors[rows],
            readings=None if self.readings is None else self.readings[rows],
            blocks=None if self.blocks is None else self.blocks[rows],
            sides=None if self.sides is None else self.sides[rows],
            subset=lambda: np.arange(len(self.values[rows])),
        )


class LeftOut(NamedTuple):
    """Some results, each as predicted from the others, in modelled units."""

    places: Indices  # In the training data.
    values: Floats
    mean: Floats
    std: Floats


class Linearised(NamedTuple):
    """The predictions of some models, which are on the first axis, and the way to a gradient.

    Attributes:
        mean: (models, points, samples), where a model that was not sampled has one sample.
        std: (models, points).
        pull_back: From a function's derivatives by those two, to its gradient by the points.
    """

    mean: Floats
    std: Floats
    pull_back: Callable[[Floats, Floats], Floats]


class Telling(NamedTuple):
    """The deviation of an outcome that a reading of each proxy would remove, (points, proxies).

    The relation is itself in doubt, so there is a part that is `sure`, and one that is `possible`.
    """

    sure: Floats
    possible: Floats


class Model(Protocol):
    """A fitted model of one outcome. Its values are in the modelled units of its `warp`.

    The methods that have a body here are the defaults of the classes that inherit from it.
    """

    @property
    def is_learned(self) -> bool:
        """False if the outcome is known beforehand, and so has no uncertainty."""
        return True

    @property
    def is_smooth(self) -> bool:
        """Whether it has `linearised` and `sampled`."""
        return False

    @property
    def is_ensemble(self) -> bool:
        """Whether its `draws` describe a prediction better than a Gaussian does."""
        return False

    @property
    def warp(self) -> Warp:
        return IDENTITY

    @property
    def scale(self) -> float:
        """The typical spread of the outcome."""
        return 1.0

    @property
    def noise(self) -> float:
        """The standard deviation of a measurement, if the model tells it from its own doubt."""
        return 0.0

    @property
    def block_spread(self) -> float:
        """The standard deviation of the blocks' offsets; 0 unless the results show some.

        Predictions are for a typical block, and leave it out.
        """
        return 0.0

    @property
    def measurable(self) -> tuple[float, float]:
        """The least and the greatest value that results can show, where some were off the scale."""
        return -np.inf, np.inf

    def offsets(self, blocks: Indices) -> Floats:
        """Return the likeliest offset of each of these blocks."""
        return np.zeros(len(blocks))

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return means and deviations of the function, or if `noisy` of a new measurement.

        `known` holds what a pool lists for these points.
        """

    def band(self, points: Floats, multiples: Floats, *, noisy: bool) -> Floats:
        """Return the raw quantiles at so many deviations of a Gaussian, a row for each multiple."""
        moments = next_measurement(self, points) if noisy else self.predict(points)
        return self.warp.band(*moments, multiples)

    def with_parts(self, parts: Sequence["Model"], limits: Floats) -> "Model":
        """Return the model that follows from those of the outcomes that are its parts."""
        return self

    def with_readings(self, points: Floats, readings: Floats | None) -> Floats:
        """Return points that make `predict` use these readings of the outcome's proxies."""
        return points

    def telling(self, points: Floats) -> Telling:
        """Return how much the outcome's proxies would tell of it at these points."""
        return Telling(*np.zeros((2, len(points), 0)))

    def linked_readings(self, data: TrainingData) -> dict[int, TrainingData]:
        """Return the readings of each proxy that it uses, by place and in their modelled units."""
        return {}

    def with_stretched_readings(self, stretches: Floats) -> "Model":
        """Return the model with its doubt about each of those proxies' readings multiplied."""
        return self

    def with_shapes_settled(self, points: Floats) -> "Model":
        """Return the model as if results at `points` had shown the shape of each proxy's link."""
        return self

    def draws(self, points: Floats, known: Floats | None = None) -> Floats:
        """Return equally likely values, (points, draws). By default the mean is the one draw."""
        return self.predict(points, known=known)[0][:, None]

    @property
    def kinship(self) -> Hashable:
        """What models have in common if they can be `linearised` in one call."""
        return id(self)

    def linearised(self, kin: Sequence[Any], points: Floats, *, noisy: bool) -> Linearised:
        """Return what `predict` does for models of its `kinship`, in a form that has gradients."""
        raise TypeError(f"{type(self).__name__} is not smooth")

    def sampled(self, points: Floats, normals: Floats) -> tuple[Floats, "Model"]:
        """Return joint samples of the function at `points`, and the model given each sample.

        The samples are shaped like the standard `normals`: a row for each point, and a column for
        each sample. The new model predicts a column of means for each sample.
        """
        raise TypeError(f"{type(self).__name__} is not smooth")

    def with_every_result(self, data: TrainingData) -> "Model":
        """Return a model in whose predictions a design's own results count, however many there are.

        `data` is what this model learned from.
        """
        return self

    def with_fantasies(self, points: Floats) -> "Model":
        """Return the model as if its own means had been seen at `points` (a Kriging believer)."""
        return self

    def with_bounded_deviations(self) -> tuple["Model", int]:
        """Return a quicker model whose deviations are never too small, and the number of results
        on which it saves work. If that is 0, it is this model.
        """
        return self, 0

    def as_data(self) -> dict[str, Any] | None:
        """Return what the report's script needs to predict as it does; None if it cannot."""
        return None

    def slopes(self) -> tuple[Floats, Floats]:
        """Return the means and deviations of its regressors' slopes, if it can tell them."""
        return np.empty(0), np.empty(0)

    def left_out(self) -> tuple[Floats, Floats]:
        """Return the mean and deviation of each value that it was trained on, given the others.

        Unlike `leave_one_out`, it fits nothing anew. The model must be learned and smooth.
        """
        raise TypeError(f"{type(self).__name__} is not learned and smooth")

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        """Predict each result of the `data` that it learned from, without that result."""
        raise TypeError(f"{type(self).__name__} is not learned")


class Learner(Protocol):
    """A way to get the model of an outcome."""

    @property
    def is_learned(self) -> bool:
        """False if the outcome is known beforehand."""

    @property
    def is_smooth(self) -> bool:
        """Whether its models are."""

    def fit(self, data: TrainingData) -> Model:
        """Return the model. One that is not learned does not look at the `data`."""


def moments(
    models: Sequence[Model], points: Floats, known: Floats | None = None, *, noisy: bool = False
) -> tuple[Floats, Floats]:
    """Return the modelled means and deviations, with the models on the last axis."""
    pairs = [model.predict(points, noisy=noisy, known=known) for model in models]
    mean, std = (np.stack(part, axis=-1) for part in zip(*pairs, strict=True))
    return mean, std


def next_measurement(model: Model, points: Floats) -> tuple[Floats, Floats]:
    """Return the modelled means and deviations of measurements in a new block."""
    mean, std = model.predict(points, noisy=True)
    beyond = np.abs(mean - mean.clip(*model.measurable))
    return mean, np.hypot(np.hypot(std, model.block_spread), settings().off_scale_doubt * beyond)


def raw_moments(model: Model, points: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """Return the raw means and deviations of the next measurements, within the `limits`.

    These means are the one number that stands for a prediction, wherever it is shown.
    """
    mean, std = np.empty((2, len(points)))
    for rows in (slice(at, at + _PIECE) for at in range(0, len(points), _PIECE)):
        mean[rows], std[rows] = model.warp.moments(*next_measurement(model, points[rows]), limits)
    return mean, std


def in_raw_units(models: Sequence[Model], modelled: Floats) -> Floats:
    """Undo the warps of the models, which are on the last axis."""
    columns = zip(models, np.moveaxis(modelled, -1, 0), strict=True)
    return np.stack([model.warp.raw(column) for model, column in columns], -1)
