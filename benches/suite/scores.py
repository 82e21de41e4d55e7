"""Turns what a run has found into a score from about 0 to 1. All objectives are minimised."""

from collections.abc import Callable

import fastehvi_rs as fe
import numpy as np

from .problem import Function, History, Measures
from .spaces import Floats

MOST_EXACT = 5  # With more objectives, hypervolumes are estimated along the same rays for all.


def volume(points: Floats, ref: float) -> float:
    """Return the hypervolume of points, of which there may be none."""
    points = points[(points < ref).all(axis=1)]
    if not len(points):
        return 0.0
    if points.shape[1] <= MOST_EXACT:
        return float(fe.hypervolume(points, ref))
    return float(fe.hypervolume(points, ref, method="rays", rays=1 << 14, seed=99))


def gap_score(gap: float, typical: float, decades: float) -> float:
    """Return by how many powers of ten a gap is below the typical one, as a share of `decades`."""
    return float(np.log10(typical / np.clip(gap, typical / 10**decades, typical)) / decades)


class Share:
    """Scores values by their share of the best hypervolume.

    The reference point lies a tenth beyond the front, or at the median of the `typical` values
    where that is worse. With one objective, the score is thus linear from the median to the best.
    """

    def __init__(self, front: Floats, typical: Floats) -> None:
        self._ideal = front.min(axis=0)
        median = np.median(typical, axis=0)
        self._span = np.maximum(1.1 * np.ptp(front, axis=0), median - self._ideal)
        self._best = self._volume(front)

    def _volume(self, values: Floats) -> float:
        points = (values - self._ideal) / self._span
        return 1 - points.min(initial=1) if points.shape[1] == 1 else volume(points, 1.0)

    def __call__(self, values: Floats) -> float:
        return self._volume(values) / self._best

    def at_end(self, history: History) -> Measures:
        """Judge a run by all that it has found."""
        return {"score": self(history.found())}

    def over_rounds(self, history: History) -> Measures:
        """Judge a run by the mean over its rounds, for problems that most runs solve in the end."""
        shares = [self(history.found(end)) for end in history.ends[1:]]
        return {"score": float(np.mean(shares)), "final": shares[-1]}


def searched(
    function: Function, dimension: int, objectives: int, rng: np.random.Generator
) -> tuple[Floats, Share]:
    """Return the best feasible designs of a cheap function on the cube, and the score they set.

    They are found by mutating the non-dominated designs in ever smaller steps.
    """

    def feasible(x: Floats) -> tuple[Floats, Floats]:
        values, constraints = np.hsplit(function(x), [objectives])
        holds = (constraints <= 0).all(axis=1)
        return x[holds], values[holds]

    x, y = feasible(rng.random((2000, dimension)))
    typical = y
    for spread in (0.5, 0.5, 0.3, 0.3, 0.2, 0.1, 0.1, 0.05, 0.03, 0.02, 0.01, 0.003, 0):
        best = y[:, 0] == y.min() if objectives == 1 else fe.is_nondominated(y)
        x, y = x[best], y[best]
        if spread:
            shape = (500, dimension)
            steps = spread * rng.standard_normal(shape) * (rng.random(shape) < 0.4)
            x, y = feasible(np.vstack([x, (rng.choice(x, len(steps)) + steps).clip(0, 1)]))
    return x, Share(y, typical)


def by_gap(least: float, typical: Floats, decades: float) -> Callable[[History], Measures]:
    """Return a judge of the gap to the `least` value, against the median gap of `typical` ones."""
    median = float(np.median(np.abs(typical - least)))

    def judge(history: History) -> Measures:
        gap = max(history.best() - least, 0.0)
        return {"score": gap_score(gap, median, decades), "gap": gap}

    return judge
