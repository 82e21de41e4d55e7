"""The values at which pruned trials would have ended."""

from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial

from ..._arrays import Floats

# Reports run against the objective if at least this share of the evidence says so.
_CLEAR = 0.75

# The latest so many trials of each kind are compared in pairs.
_MOST_COMPARED = 100


def _reports_at(steps: Floats, trials: Sequence[FrozenTrial]) -> Floats:
    """Return a row for each trial, with its curve read at the `steps`; NaN if it has none."""
    rows = np.full((len(trials), len(steps)), np.nan)
    for row, trial in zip(rows, trials, strict=True):
        curve = np.reshape(sorted(trial.intermediate_values.items()), (-1, 2))
        if len(curve := curve[np.abs(curve[:, 1]) < 1e300]):
            row[:] = np.interp(steps, *curve.T)
    return rows


def _report_sign(finals: Floats, lasts: Floats, pruned: Floats, then: Floats, sign: float) -> float:
    """Return what turns reports into costs, as `sign` does for values. A loss may go with a score.

    The complete trials have the costs `finals`, and their last reports are `lasts`. The `pruned`
    trials' last reports have a column of `then` each, with the complete trials' at that step.
    """
    if (sign * lasts == finals).any():
        return sign
    finals, lasts = finals[-_MOST_COMPARED:], lasts[-_MOST_COMPARED:]
    # Better trials end on better reports; and a pruner stops those that lie behind.
    by_ends = np.sign(finals - finals[:, None]) * np.sign(lasts - lasts[:, None])
    by_pruning = np.sign(pruned - then)[-_MOST_COMPARED:, -_MOST_COMPARED:]
    for votes in (by_ends if len(finals) > 2 else np.empty(0), by_pruning):
        rising, falling = (votes > 0).sum(), (votes < 0).sum()
        if max(rising, falling) >= max(_CLEAR * (rising + falling), 1):
            return 1 if rising > falling else -1
    return sign


def final_values(
    pruned: Sequence[FrozenTrial], complete: Sequence[FrozenTrial], sign: float
) -> Floats:
    """Return the value at which each pruned trial would have ended. `sign` turns values into costs.

    A trial keeps the rank that it had, at its last step, among those that went on to complete;
    behind them all, it keeps its distance. So what is reported need not be the objective itself.
    While no trial is complete, the last reports stand for the values.
    """
    complete = [trial for trial in complete if abs(trial.values[0]) < 1e300]
    finals = np.array([sign * trial.values[0] for trial in complete])
    reports = np.array([t.intermediate_values[max(t.intermediate_values)] for t in pruned], float)
    steps, places = np.unique([max(t.intermediate_values) for t in pruned], return_inverse=True)
    curves = _reports_at(np.append(steps, np.inf), complete)
    if not (has := ~np.isnan(curves[:, 0])).any():
        return np.asarray(sign * np.maximum(sign * reports, finals.max(initial=-np.inf)))
    curves, finals = curves[has], finals[has]
    way = _report_sign(finals, curves[:, -1], reports, curves[:, places], sign)
    costs, after = way * reports, np.sort(finals)
    for place in range(len(steps)):
        rows, before = places == place, np.sort(way * curves[:, place])
        slope = np.ptp(after) / np.ptp(before) if np.ptp(before) and np.ptp(after) else 1.0
        behind = slope * np.maximum(costs[rows] - before[-1], 0)
        costs[rows] = np.interp(costs[rows], before, after) + behind
    return np.asarray(sign * costs)
