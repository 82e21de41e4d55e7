"""How well a model predicts, and what it depends on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .gp import GaussianProcess, Hyperparameters
from .models import Custom, Model
from .optimiser import Optimiser
from .results import Pool
from .subsets import MOST_FITTED

_FOLDS = 5
_MOST_FOLDS_OF_CUSTOM = 40
_MOST_SHUFFLED = 300


class LeftOut(NamedTuple):
    """Some `rows` of the results, each as predicted from the rest. All is in modelled units."""

    rows: NDArray[np.intp]
    values: Floats
    mean: Floats
    std: Floats


def left_out(optimiser: Optimiser, outcome: int) -> LeftOut:
    """Hyperparameters that have seen a result can explain it even if it is noise. So each is
    predicted with those fitted to four fifths of the results, without it.
    """
    evidence, model = optimiser.evidence, optimiser.models[outcome]
    assert isinstance(model, GaussianProcess | Custom)
    rows, raw = evidence.rows(outcome), evidence.finite(outcome)
    if isinstance(model, GaussianProcess) and len(rows) > MOST_FITTED:  # One hardly moves them.
        return LeftOut(rows[evidence.modelled(rows)], model.values, *model.left_out())
    points, values = evidence.points[rows], model.warp.modelled(raw)
    folds = min(len(rows), _MOST_FOLDS_OF_CUSTOM if isinstance(model, Custom) else _FOLDS)
    predictions = np.empty((2, len(rows)))
    for fold in range(folds):
        out = np.arange(len(rows)) % folds == fold
        if isinstance(model, Custom):
            blind = Custom.fit(model.unfitted, model.features, points[~out], values[~out])
            predictions[:, out] = blind.predict(points[out])
        else:
            fitted = Hyperparameters.fit(optimiser.space.levels, points[~out], values[~out], None)
            predictions[:, out] = np.array(GaussianProcess.of(fitted, points, values).left_out())[
                :, out
            ]
    return LeftOut(rows, values, *predictions)


def predictions(optimiser: Optimiser, designs: Pool, limits: Floats) -> tuple[Floats, Floats]:
    """Raw means and deviations of the next measurement, with a column for each outcome.

    `limits` has a row for each outcome: the least and the greatest value that it can take.
    """
    (mean, std), known = np.zeros((2, len(designs.points), len(limits))), iter(designs.known.T)
    step = max(1, (1 << 20) // (128 + optimiser.space.width))
    for j, model in enumerate(optimiser.models):
        if not isinstance(model, GaussianProcess | Custom):
            mean[:, j] = next(known)
            continue
        for rows in (slice(at, at + step) for at in range(0, len(mean), step)):
            modelled = model.predict(designs.points[rows], noisy=True)
            mean[rows, j], std[rows, j] = model.warp.moments(*modelled, limits[j])
    return mean, std


def influence(model: Model, points: Floats) -> Floats:
    """For each axis, its share in how much predictions change as one axis at a time is shuffled."""
    rng = np.random.default_rng(0)
    points = points[rng.integers(len(points), size=_MOST_SHUFFLED)]
    before, changes = model.predict(points)[0], np.zeros(points.shape[1])
    for axis in range(len(changes)):
        shuffled = points.copy()
        shuffled[:, axis] = rng.permutation(points[:, axis])
        change = model.predict(shuffled)[0] - before
        changes[axis] = np.mean((change / (np.abs(before).max() or 1)) ** 2)
    return changes / (changes.sum() or 1)
