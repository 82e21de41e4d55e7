"""How well a model predicts, and what it depends on."""

import numpy as np
from scipy.linalg import cho_solve

from .._arrays import Floats
from .gp import GaussianProcess
from .models import Custom, Model
from .space import Space

_FOLDS = 5

# With more results than this, one of them hardly moves the hyperparameters.
_MOST_REFITTED = 200

_MOST_FOLDS_OF_CUSTOM = 40
_MOST_SHUFFLED = 300


def _closed_form(gp: GaussianProcess) -> Floats:
    """Each prediction also takes its prior mean from the other values alone."""
    inverse, y = cho_solve((gp.root, True), np.eye(len(gp.values))), gp.values
    others = (y.sum() - y) / (len(y) - 1)
    mean = y - (inverse @ y - others * inverse.sum(axis=1)) / inverse.diagonal()
    return np.array([gp.offset + gp.scale * mean, gp.scale / np.sqrt(inverse.diagonal())])


def left_out(model: Model, x: Floats, y: Floats) -> Floats:
    """Means and deviations, (2, n), of each of the model's own results as predicted from the rest.

    Hyperparameters that have seen a result can explain it even if it is noise. So each is predicted
    with those fitted to four fifths of the results, without it.
    """
    if isinstance(model, GaussianProcess) and len(y) > _MOST_REFITTED:
        return _closed_form(model)
    folds = min(len(y), _MOST_FOLDS_OF_CUSTOM if isinstance(model, Custom) else _FOLDS)
    predictions = np.empty((2, len(y)))
    for fold in range(folds):
        out = np.arange(len(y)) % folds == fold
        if isinstance(model, Custom):
            predictions[:, out] = Custom.fit(model.unfitted, x[~out], y[~out]).predict(x[out])
        else:
            logs = GaussianProcess.fit(x[~out], y[~out], model.kernel).logs
            blind = GaussianProcess.fit(x, y, model.kernel, logs, settled=True)
            predictions[:, out] = _closed_form(blind)[:, out]
    return predictions


def influence(model: Model, space: Space, points: Floats) -> Floats:
    """For each axis, its share in how much predictions change as one axis at a time is shuffled."""
    rng = np.random.default_rng(0)
    points = points[rng.integers(len(points), size=_MOST_SHUFFLED)]
    before, changes = model.predict(space.features(points))[0], np.zeros(len(space))
    for axis in range(len(space)):
        shuffled = points.copy()
        shuffled[:, axis] = rng.permutation(points[:, axis])
        change = model.predict(space.features(shuffled))[0] - before
        changes[axis] = np.mean((change / (np.abs(before).max() or 1)) ** 2)
    return changes / (changes.sum() or 1)
