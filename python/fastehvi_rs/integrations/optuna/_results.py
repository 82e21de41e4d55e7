"""A study's trials as the optimiser's results."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna import Study
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Floats
from ..._optimiser import Observations, Status
from ._pruning import final_values
from ._space import Parameters, Row
from ._wishes import HUGE


def _to_unit_size(values: Floats) -> tuple[Floats, Floats]:
    """Return each column over its largest finite size, so that none overflows; and those sizes."""
    values = np.where(np.abs(values) >= HUGE, np.copysign(np.inf, values), values)
    sizes = np.abs(values).max(axis=0, initial=0, where=np.isfinite(values))
    sizes[sizes == 0] = 1
    return values / sizes, sizes


class Results(NamedTuple):
    """Observations whose designs are trials' numbers, with objectives divided by their `sizes`."""

    observations: Observations
    sizes: Floats


def results_of(
    study: Study,
    parameters: Parameters,
    told: Sequence[FrozenTrial],
    lost: Sequence[Row],
    given: Mapping[str, Any],
    violations: Callable[[list[FrozenTrial]], Floats],
    is_deterministic: bool,
) -> Results:
    """Return the results of the informative trials, and of the `lost` ones, which failed.

    Only trials with the `given` parameters make the front, as the others may be out of reach.
    """
    complete = [trial for trial in told if trial.state == TrialState.COMPLETE]
    pruned = [trial for trial in told if trial.state != TrialState.COMPLETE]
    objectives = np.reshape([trial.values for trial in complete], (-1, len(study.directions)))
    if pruned:  # Only a study with one objective has intermediate values.
        sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
        objectives = np.vstack([objectives, final_values(pruned, complete, sign)[:, None]])
    objectives, sizes = _to_unit_size(objectives)
    values = np.hstack([objectives, _to_unit_size(violations([*complete, *pruned]))[0]])
    values = np.vstack([values, np.full((len(lost), values.shape[1]), np.nan)])
    rows = [*((t.number, t.params) for t in [*complete, *pruned]), *lost]
    numbers, is_complete = [number for number, _ in rows], np.arange(len(rows)) < len(complete)
    is_alike = [all(own.get(name, x) == x for name, x in given.items()) for _, own in rows]
    results = Observations.of(
        parameters.encode(rows),
        values,
        errors=np.where(is_complete & is_deterministic, 0.0, np.nan)[:, None],
        designs=numbers,
        status=np.repeat([Status.MEASURED, Status.FAILED], [len(told), len(lost)]),
        in_scope=(is_complete | (not complete)) & np.array(is_alike, bool),
        rounds=numbers,
    )
    return Results(results[np.argsort(numbers)], sizes)  # So that new trials come last.
