"""What the objectives have in common: how far a result lies behind the front.

Some features spoil every objective a little, while others trade them off strongly. No model of one
objective can see the first kind in a few results, but a model of the distance from the best values
can. It counts only as far as it predicts that distance better than the objectives' own models do.
"""

from collections.abc import Callable

import numpy as np

from ..._arrays import Floats
from ..models.gp import GaussianProcessLearner
from ..models.subsets import last_refit
from ..optimiser import Optimiser
from ..settings import settings
from .feasibility import OutcomeConstraint


def _distance(costs: Floats) -> Callable[[Floats], Floats]:
    """Return the distance from the least `costs`, weighted so that all are about as far."""
    least, extent = costs.min(axis=0), np.ptp(costs / 2, axis=0)

    def squares(costs: Floats) -> Floats:
        return np.asarray(((costs / 2 - least / 2) / extent).clip(0, 1e6) ** 2)

    # Least squares without negative weights, by leaving out the most negative one in turn.
    table, kept = squares(costs), np.arange(costs.shape[1])
    while (
        weights := np.linalg.lstsq(table[:, kept], np.ones(len(table)), rcond=None)[0]
    ).min() < 0:
        kept = np.delete(kept, np.argmin(weights))
    return lambda costs: np.sqrt(squares(costs)[:, kept] @ weights)


def _left_out_values(optimiser: Optimiser) -> Floats:
    """Return each result's objectives as predicted from the others; NaN where a model has none."""
    evidence = optimiser.evidence
    values = evidence.values[:, : optimiser.goals.m].copy()
    for j, (column, model) in enumerate(zip(values.T, optimiser.models, strict=False)):
        if model.is_learned:
            rows, column[:] = evidence.rows(j), np.nan
            column[rows[optimiser.subset(rows)]] = model.warp.raw(model.left_out()[0])
    return values


def _support(errors: Floats) -> float:
    """Return from 0 to 1 how clearly the `errors` in the first row are less than those beneath.

    Their ratio is taken on a log scale, where no few results decide, and a standard error higher.
    """
    if errors.shape[1] < 2 or not errors.any():
        return 0.0
    own, theirs = np.log(errors + 0.1 * np.median(errors) + 1e-12)
    logs = own - theirs
    ratio = np.exp(logs.mean() + logs.std(ddof=1) / np.sqrt(len(logs)))
    return float(np.interp(-ratio, -np.array(settings().common_support), [0, 1]))


def common_factor(optimiser: Optimiser) -> OutcomeConstraint | None:
    """Return the wish for a short distance, as a soft constraint; None if nothing supports it.

    The models must be smooth.
    """
    goals, evidence, tuned = optimiser.goals, optimiser.evidence, settings()
    models, costs = optimiser.models[: goals.m], goals.costs(evidence.values)
    rows = np.flatnonzero(np.isfinite(costs).all(axis=1))
    has_pair = sum(model.is_learned for model in models) > 1
    if not (has_pair and len(rows) and tuned.common_exponent):
        return None
    # The weights are renewed with the hyperparameters, so that those need no new fit in between.
    early = costs[rows[: last_refit(np.zeros(len(rows)))]]
    if (early == early[0]).all(axis=0).any() or any(model.warp.is_verdict for model in models):
        return None
    distance = _distance(early)
    data = evidence.derived_data(rows, distance(costs[rows]), optimiser.subset)
    model, used = GaussianProcessLearner().fit(data), data.subset()
    implied = distance(goals.costs(_left_out_values(optimiser)[rows[used]]))
    errors = np.array([model.left_out()[0], implied]) - data.values[used]
    if not (support := _support(np.abs(errors[:, ~np.isnan(implied)]))):
        return None
    bound = float(np.quantile(data.values, tuned.common_quantile))
    softness = tuned.common_softness * float(data.values.std())
    return OutcomeConstraint(model, -np.inf, bound, tuned.common_exponent * support, softness)
