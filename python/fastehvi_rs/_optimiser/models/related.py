"""What related campaigns say about an outcome.

Each is modelled on its own, and its prediction is a regressor of ours. The slope is learned, so its
level and scale may differ, and one that is unrelated or reversed soon stops misleading.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from ..._arrays import Floats
from ..goals import Goals
from ..settings import settings
from .gp import GaussianProcessLearner
from .hyperparameters import mean_and_deviation
from .protocol import Model, TrainingData
from .regressors import Regressor

# From points to how good related campaigns found them: a standardised column for each objective.
Guide: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Related(Regressor):
    """The standardised prediction of a related campaign, which has the axes at these `places`."""

    model: Model
    places: list[int]
    centre: float
    expected_slope: float
    slope_doubt: tuple[float, float]

    @property
    def slope_prior(self) -> tuple[float, float]:
        return self.slope_doubt

    @classmethod
    def fit(cls, data: TrainingData, places: list[int], among: int) -> Self:
        """Model its results. It shares what is expected of such campaigns `among` so many."""
        model, (slope, deviation) = GaussianProcessLearner().fit(data), settings().related_slope
        centre = mean_and_deviation(model.warp.modelled(data.values))[0]
        prior = float(np.log(deviation / np.sqrt(among))), settings().related_slope_doubt
        return cls(model, places, centre, slope / among, prior)

    def __call__(self, points: Floats) -> Floats:
        return (self.model.predict(points[:, self.places])[0] - self.centre) / self.model.scale

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        mean, std, pull_back = self.model.linearised(
            [self.model], points[:, self.places], noisy=False
        )
        gradient = np.zeros(points.shape)
        gradient[:, self.places] = pull_back(np.ones_like(mean), 0 * std) / self.model.scale
        return (mean[0, :, 0] - self.centre) / self.model.scale, gradient

    def as_data(self) -> dict[str, Any]:
        process = self.model.as_data()
        return {"kind": "related", "places": self.places, "centre": self.centre, "process": process}

    def merit(self, points: Floats, goals: Goals, objective: int) -> Floats:
        """Return how good the points were, in deviations of the results."""
        if (target := goals.target[objective]) is None:
            return np.asarray(-goals.signs[objective] * self(points))
        wanted = (self.model.warp.modelled(np.array([target])) - self.centre) / self.model.scale
        return np.asarray(-np.abs(self(points) - wanted))


def guide(related: Sequence[Sequence[Related]], goals: Goals) -> Guide | None:
    """Return the guide of the campaigns that are `related` to each outcome; None without any."""
    objectives = [j for j in range(goals.m) if related[j]]

    def merits(points: Floats) -> Floats:
        columns = ([other.merit(points, goals, j) for other in related[j]] for j in objectives)
        return np.column_stack([np.mean(column, axis=0) for column in columns])

    return merits if objectives else None
