"""The reference point, where the user gave none. All values here are costs.

It decides more than the model does. Far behind the front, only the front's ends count; close behind
it, a front that starts as one point never grows. So it lies behind the front by a share of how far
the ordinary results spread, and outliers count in neither.
"""

import numpy as np

from .._arrays import Floats
from .._scoring.functions import infer_ref, is_nondominated
from .models.warps import ordinary_share, without_residue
from .settings import settings


def _ordinary_spread(excess: Floats, m: int) -> float:
    """Return the greatest excess over the best value, among the results that are no outliers."""
    if not len(excess := excess[without_residue(excess) > 0]):
        return 0.0
    fence = settings().reference_fence * np.quantile(excess, ordinary_share(m))
    return float(excess[excess <= fence].max())


def infer_reference_point(costs: Floats) -> Floats:
    """Infer a reference point from (n, m) finite costs, with n ≥ 1."""
    best, m, tuned = costs.min(axis=0), costs.shape[1], settings()
    spread = np.array([_ordinary_spread(column, m) for column in (costs - best).T])
    extent = np.minimum(costs[is_nondominated(costs)].max(axis=0) - best, spread)
    point = best + tuned.reference_extent * extent + tuned.reference_spread * spread
    return np.where(point > best, point, infer_ref(costs))


def plausible_reference_points(costs: Floats) -> Floats:
    """Return a row for each of the `reference_weights`, from (n, m) finite costs."""
    best, front = costs.min(axis=0), costs[is_nondominated(costs)]
    behind_front = best + settings().reference_extent * (front.max(axis=0) - best)
    return np.array([infer_reference_point(costs), infer_ref(costs), behind_front])
