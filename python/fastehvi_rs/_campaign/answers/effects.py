"""What the models say that each feature does."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._optimiser import Space, at_rest, influence, raw_moments
from ..prediction import USUAL_LEVEL
from ..snapshot import Snapshot
from .front import MeasuredFront
from .mixtures import along_mixture

# A feature is important from this share of a model's changes on. At most so many are drawn.
_IMPORTANT, _MOST_EFFECTS = 0.04, 4


class Effect(NamedTuple):
    """An outcome along one feature: its mean and the ends of its 80% band, at each setting."""

    feature: str
    share: float
    settings: Floats | list[str]
    is_log: bool
    band: Floats


def anchor(front: MeasuredFront, outcome: int) -> int:
    """Return the result at whose settings an outcome's effects are drawn: its best on the front."""
    snapshot, rows, values = front.snapshot, front.rows, front.values
    if not len(rows):
        rows = np.flatnonzero(~np.isnan(snapshot.results.values[:, outcome]))
        values = snapshot.results.values[rows]
    costs = snapshot.goals.costs(values)[:, outcome if outcome < snapshot.goals.m else 0]
    return int(rows[np.argmin(np.nan_to_num(costs, nan=np.inf))])


def _with_branches(space: Space, points: Floats) -> Floats:
    """Return points in which a category that has come to apply has its first level."""
    points = points.copy()
    for branch in (branch for branch in space.branches if branch.axis in space.choices):
        points[points[:, branch.axis] == branch.rest, branch.axis] = 0
    return at_rest(space.branches, points)


def _effect(snapshot: Snapshot, outcome: int, start: Floats, place: int, share: float) -> Effect:
    features = snapshot.designs.features
    feature = features[list(features.axes)[place]]
    points = np.tile(start, (len(steps := feature.sweep()), 1))
    points[:, place] = steps
    for parts, total in snapshot.setup.spec.mixture.items():
        if feature.name in parts:
            points = along_mixture(features.axes, points, feature.name, parts, total)
    settings, points = points[:, place], _with_branches(snapshot.space, points)
    limits = snapshot.setup.outcomes.limits[outcome]
    mean = raw_moments(snapshot.optimiser.models[outcome], points, limits)[0]
    ends = snapshot.intervals.ends(outcome, points, USUAL_LEVEL, noisy=False)
    band = np.array([mean, *np.where(np.isnan(ends), mean, ends)])
    drawn, shown = feature.shown(settings, mean)
    number = feature.axis.as_number
    return Effect(feature.name, share, shown, bool(number and number.log), band[:, drawn])


def effects_on(front: MeasuredFront, name: str) -> list[Effect]:
    """Return an outcome's curves along its important features, the most important first."""
    snapshot = front.snapshot
    if (outcome := snapshot.modelled.get(name)) is None or outcome in snapshot.optimiser.unvaried:
        return []
    shares = influence(snapshot.optimiser.models[outcome], snapshot.evidence.points)
    places = np.argsort(-shares, kind="stable")[:_MOST_EFFECTS]
    start = snapshot.space.at_real_fidelity(snapshot.standing.recipes)[anchor(front, outcome)]
    return [
        _effect(snapshot, outcome, start, j, shares[j]) for j in places if shares[j] >= _IMPORTANT
    ]
