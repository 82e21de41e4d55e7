"""Whether repeating a run would teach more than a new design does."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices
from ..._scoring.functions import is_nondominated
from ..acquisition.builder import AcquisitionBuilder
from ..models.protocol import in_raw_units, moments
from ..models.subsets import evenly
from ..observations import Candidates
from ..optimiser import Optimiser
from ..space.identity import design_numbers

_MOST_RECIPES = 12


class Repeat(NamedTuple):
    row: int  # Among the results.
    gain: float  # Over that of the new designs.


def _belief_after_one_run(optimiser: Optimiser, designs: Candidates) -> tuple[Floats, Floats]:
    """Return the objectives' means, and the deviation by which one more run would move them."""
    models = optimiser.models[: optimiser.goals.m]
    mean, std = moments(models, designs.points, designs.known)
    noisy = moments(models, designs.points, designs.known, noisy=True)[1]
    return mean, np.divide(std**2, noisy, out=np.zeros_like(std), where=noisy > 0)


def best_repeat(optimiser: Optimiser, measured: Candidates, new: Candidates) -> Repeat | None:
    """Return the result that is most worth repeating, if it is worth more than each `new` design.

    A run's worth is what it is expected to add to the hypervolume of the models' beliefs (the
    knowledge gradient, at that one design). `measured` has a row for each result.
    """
    goals, models = optimiser.goals, optimiser.models[: optimiser.goals.m]
    rows: Indices = np.flatnonzero(optimiser.evidence.usable)
    rows = rows[np.unique(design_numbers(measured.points[rows]), return_index=True)[1]]
    if not (
        len(new) and 1 < len(rows) <= 600 and all(m.is_smooth or not m.is_learned for m in models)
    ):
        return None
    mean, spread = _belief_after_one_run(optimiser, measured[rows])
    beliefs = in_raw_units(models, mean)

    def gains(front: Floats, mean: Floats, spread: Floats) -> Floats:
        return np.asarray(optimiser.fronts(front[None]).ehvi(mean[:, None], spread[:, None]))

    constraints = [replace(c, exponent=1.0) for c in AcquisitionBuilder(optimiser).constraints]
    feasible = np.exp(sum(constraint(new.points) for constraint in constraints))
    rival = (feasible * gains(beliefs, *_belief_after_one_run(optimiser, new))).max()
    best = None
    for i in evenly(np.flatnonzero(is_nondominated(goals.costs(beliefs))), _MOST_RECIPES):
        others, repeated = np.delete(beliefs, i, axis=0), np.array([mean[i], mean[i]])
        after, before = gains(others, repeated, np.array([spread[i], 0 * spread[i]]))
        if after - before > max(rival, 1e-9 * before) * (best.gain if best else 1) > 0:
            best = Repeat(int(rows[i]), float((after - before) / max(rival, 1e-9 * before)))
    return best
