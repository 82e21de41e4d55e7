"""Values for parameters that have no model yet, which spread the trials out.

A study shows its parameters one at a time. So each value first lies in one of the slices of its
range that were used least, as in a Latin hypercube, and then keeps away from the other trials.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from ._space import Parameters

_CANDIDATES = 256

# Of those in the least used slices, so many compete by their distance.
_RIVALS = 8

_MOST_COMPARED = 1000


def spread_value(
    trial: FrozenTrial,
    name: str,
    distribution: BaseDistribution,
    trials: Sequence[FrozenTrial],
    count: int,
    rng: np.random.Generator,
) -> Any:
    """Return one more parameter of a `trial`, where `count` trials are to be placed."""
    others = [t for t in trials if name in t.params and t.number != trial.number][-_MOST_COMPARED:]
    asked = {n: d for n, d in trial.distributions.items() if not d.single()} | {name: distribution}
    parameters, place = Parameters(asked, {}, []), sorted(asked).index(name)
    axis, used = (
        parameters.space.axes[place],
        parameters.encode([(t.number, t.params) for t in others]),
    )
    points = parameters.encode([(trial.number, trial.params)]).repeat(_CANDIDATES, axis=0)
    points[:, place] = axis.from_shares(rng.random(_CANDIDATES))

    count, column = max(count, len(others) + 1), np.append(used[:, place], points[:, place])
    is_sliced = not axis.n_categories and axis.count > count
    slices = np.floor(column.clip(0, 1) * count) if is_sliced else column.round(9)
    repeats = (slices[len(used) :, None] == slices[: len(used)]).sum(axis=1)
    gaps = parameters.space.squared_distances(points, used).min(axis=1, initial=np.inf).round(12)
    rivals = np.lexsort((repeats, gaps == 0))[:_RIVALS]
    rivals = rivals[repeats[rivals] == repeats[rivals[0]]]
    return parameters.decode(points[rivals[gaps[rivals].argmax()]])[name]
