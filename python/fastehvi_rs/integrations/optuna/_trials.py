"""What a study's trials say: their values, and those at which pruned trials would have ended."""

import math
import zlib
from collections.abc import Sequence

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Floats


def all_trials(study: Study) -> list[FrozenTrial]:
    """Return every trial. `HyperbandPruner` hands a sampler a study that shows one bracket only.

    That keeps TPE from comparing trials that were pruned at different steps; `final_values` can.
    """
    return Study.get_trials(study, deepcopy=False) if isinstance(study, Study) else study.trials


def is_informative(trial: FrozenTrial) -> bool:
    """Say whether a trial is complete, or was pruned at a finite intermediate value.

    One that was pruned without any was turned down by the objective, which is a failure.
    """
    if trial.state != TrialState.PRUNED:
        return trial.state == TrialState.COMPLETE
    return trial.last_step is not None and math.isfinite(trial.intermediate_values[trial.last_step])


def study_entropy(trial: FrozenTrial) -> int:
    """Return a seed from a finished trial, on which all the workers of a study can agree."""
    return zlib.crc32(repr((sorted(trial.params.items()), trial.values)).encode())


def final_values(
    pruned: Sequence[FrozenTrial], complete: Sequence[FrozenTrial], sign: float
) -> Floats:
    """Return the value at which each pruned trial would have ended. `sign` turns values into costs.

    A trial keeps the rank that it had, at its last step, among those that went on to complete;
    behind them all, it keeps its distance. So what is reported need not be the objective itself.
    """
    complete = [trial for trial in complete if abs(trial.values[0]) < 1e300]
    finals = np.array([sign * trial.values[0] for trial in complete])
    steps = np.array([trial.last_step for trial in pruned])
    costs = np.array([sign * t.intermediate_values[s] for t, s in zip(pruned, steps, strict=True)])
    for step in np.unique(steps).tolist():
        rows = steps == step
        then = sign * np.array([t.intermediate_values.get(step, np.nan) for t in complete])
        if not (has := np.isfinite(then)).any():
            costs[rows] = np.maximum(costs[rows], finals.max(initial=-np.inf))
            continue
        before, after = np.sort(then[has]), np.sort(finals[has])
        slope = np.ptp(after) / np.ptp(before) if np.ptp(before) and np.ptp(after) else 1.0
        behind = slope * np.maximum(costs[rows] - before[-1], 0)
        costs[rows] = np.interp(costs[rows], before, after) + behind
    return np.asarray(sign * costs)
