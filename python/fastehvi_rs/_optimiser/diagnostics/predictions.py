"""What the models predict, how well, and on which features that depends."""

from dataclasses import replace

import numpy as np

from ..._arrays import Floats, Indices
from ..acquisition.builder import AcquisitionBuilder
from ..acquisition.function import GaussianImprovement
from ..models.protocol import LeftOut, Model, raw_moments
from ..observations import Candidates
from ..optimiser import Optimiser
from ..settings import settings


def leave_one_out(optimiser: Optimiser, outcome: int) -> tuple[Indices, LeftOut]:
    """Return some rows of the results, and the prediction of each from the other rows."""
    data = optimiser.evidence.training_data(outcome, optimiser.subset)
    left_out = optimiser.models[outcome].leave_one_out(data)
    return optimiser.evidence.rows(outcome)[left_out.places], left_out


def predictions(optimiser: Optimiser, designs: Candidates) -> tuple[Floats, Floats]:
    """Return raw means and deviations of the next measurement, with a column for each outcome."""
    (mean, std), known = np.zeros((2, len(designs), len(optimiser.models))), iter(designs.known.T)
    for j, model in enumerate(optimiser.models):
        if model.is_learned:
            points, limits = optimiser.as_read(j, designs), optimiser.goals.limits_of(j)
            mean[:, j], std[:, j] = raw_moments(model, points, limits)
        else:
            mean[:, j] = next(known)
    return mean, std


def expected_gains(optimiser: Optimiser, running: Candidates, batch: Candidates) -> Floats:
    """Return what each design of a batch is expected to add to the hypervolume of the results.

    Each gain is beyond the designs before it. Unlike a search's score it is a plain expectation:
    of a measurement, under the optimiser's goals, times the probability that the run counts.
    """
    builder, logs = AcquisitionBuilder(optimiser), np.empty(len(batch))
    every = Candidates(
        np.vstack([running.points, batch.points]), np.vstack([running.known, batch.known])
    )
    constraints = [replace(constraint, exponent=1.0) for constraint in builder.constraints]
    for i in range(len(batch)):
        acquisition = next(builder.measured_ehvi(before := every[: len(running) + i]))
        # A link's shape is one unknown for all the designs, so it can turn out well only once.
        if len(before) and isinstance(own := acquisition.improvement, GaussianImprovement):
            models = [model.with_shapes_settled(before.points) for model in own.models]
            acquisition = replace(acquisition, improvement=replace(own, models=models))
        logs[i] = replace(acquisition, constraints=constraints).of_candidates(batch[[i]])[0]
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(logs))


def influence(model: Model, points: Floats) -> Floats:
    """Return each axis's permutation importance, as a share of the total."""
    rng = np.random.default_rng(0)
    points = points[rng.integers(len(points), size=settings().influence_points)]
    before, changes = model.predict(points)[0], np.zeros(points.shape[1])
    for axis in range(len(changes)):
        shuffled = points.copy()
        shuffled[:, axis] = rng.permutation(points[:, axis])
        change = model.predict(shuffled)[0] - before
        changes[axis] = np.mean((change / (np.abs(before).max() or 1)) ** 2)
    return changes / (changes.sum() or 1)
