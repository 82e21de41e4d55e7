"""An experiment's trials as the optimiser's results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from ax.core.experiment import Experiment
from ax.core.observation import ObservationFeatures

from ..._arrays import Floats
from ..._optimiser import Observations, Status, places_among
from ._outcomes import Outcomes
from ._space import Parameters, Unsupported


def _final_rows(experiment: Experiment, observed: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """Return a row for each arm of each trial that has its result; and the trials on their way.

    A row that has a step is a point of a curve, and only a completed trial's last one is a result.
    """
    if "step" not in observed.index.names:
        return observed, []
    has_step = observed.index.get_level_values("step").notna()
    trials = observed.index.get_level_values("trial_index")
    unfinished = [
        i for i in trials[has_step].unique() if not experiment.trials[i].status.is_completed
    ]
    if any(experiment.trials[i].status.is_early_stopped for i in unfinished):
        raise Unsupported("a trial was stopped early, and only Ax's models follow its progress")
    rows = observed[~trials.isin(unfinished)].sort_index(level="step")
    return rows.groupby(level=["trial_index", "arm_name"]).last(), unfinished


def results_of(
    experiment: Experiment,
    observed: pd.DataFrame,
    pending: Mapping[str, Sequence[ObservationFeatures]],
    parameters: Parameters,
    outcomes: Outcomes,
) -> tuple[Observations, Floats]:
    """Return the results, whose designs are their trials' indices, and the pending points.

    Args:
        observed: The `observation_data` that Ax would train on.
        pending: Ax's, for each metric. It has abandoned trials too, so that they do not recur.
    """
    rows, unfinished = _final_rows(experiment, observed)
    values, errors = outcomes.read(rows)
    arms, keys = experiment.arms_by_name, list(rows.index)
    keys += [
        (i, arm.name) for i, t in experiment.trials.items() if t.status.is_failed for arm in t.arms
    ]
    blank = np.full((len(keys) - len(rows), values.shape[1]), np.nan)
    points = parameters.encode([arms[name].parameters for _, name in keys])
    results = Observations.of(
        points,
        np.vstack([values, blank]),
        errors=np.vstack([errors, blank]),
        designs=[index for index, _ in keys],
        status=np.repeat([Status.MEASURED, Status.FAILED], [len(rows), len(blank)]),
        in_scope=parameters.in_scope(points),
    )
    says_something = results.failed | ~np.isnan(results.values).all(axis=1)
    results = results[says_something & ~np.isnan(points).any(axis=1)]
    results = results[np.argsort(results.designs, kind="stable")]

    names = [
        n for n, metric in experiment.metrics.items() if metric.signature in outcomes.signatures
    ]
    running = [features.parameters for name in names for features in pending.get(name, ())]
    running += [arm.parameters for i in unfinished for arm in experiment.trials[i].arms]
    waiting = np.unique(parameters.encode(running), axis=0)
    waiting = waiting[~np.isnan(waiting).any(axis=1)]
    return results, waiting[places_among(waiting, results.points) < 0]
