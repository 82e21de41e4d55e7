"""What a study's trials say: which of them count, and with which parameters."""

import copy
import math
import zlib

from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from ._choices import with_true_choices


def all_trials(study: Study) -> list[FrozenTrial]:
    """Return every trial. `HyperbandPruner` hands a sampler a study that shows one bracket only.

    That keeps TPE from comparing trials that were pruned at different steps; `final_values` can.
    """
    trials = Study.get_trials(study, deepcopy=False) if isinstance(study, Study) else study.trials
    if len(study.directions) > 1:
        # Optuna takes reports only with one objective, so these trials came from another study.
        trials = [trial for trial in trials if not is_pruned_with_reports(trial)]
    return [with_true_choices(trial) for trial in trials]


def is_pruned_with_reports(trial: FrozenTrial) -> bool:
    """Say whether a trial was pruned after it had reported an intermediate value."""
    return trial.state == TrialState.PRUNED and bool(trial.intermediate_values)


def is_informative(trial: FrozenTrial) -> bool:
    """Say whether a trial is complete, or was pruned at a finite intermediate value.

    One that was pruned without any was turned down by the objective, which is a failure.
    """
    if trial.state != TrialState.PRUNED:
        return trial.state == TrialState.COMPLETE
    return trial.last_step is not None and math.isfinite(trial.intermediate_values[trial.last_step])


def without_reports(trial: FrozenTrial) -> FrozenTrial:
    """Return a pruned trial without its intermediate values, so that it counts as failed."""
    if trial.state == TrialState.PRUNED:
        trial = copy.copy(trial)
        trial.intermediate_values = {}
    return trial


def study_entropy(trial: FrozenTrial) -> int:
    """Return a seed from a finished trial, on which all the workers of a study can agree."""
    return zlib.crc32(repr((sorted(trial.params.items()), trial.values)).encode())
