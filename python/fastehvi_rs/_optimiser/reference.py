"""The reference point, where the user gave none. All values here are costs.

It decides more than the model does. Far behind the front, only the front's ends count; close behind
it, a front that starts as one point never grows. So it lies behind the front by a share of how far
the ordinary results spread, and wild ones count in neither.
"""

import numpy as np

from .._arrays import Floats
from .._functions import infer_ref, is_nondominated
from .warps import ordinary_share, without_residue

# A result is wild beyond this many times the excess that the `ordinary_share` stays within.
_FENCE = 3.0

# Of the front's extent, and of the ordinary results' spread. The second shrinks past three
# objectives, where nearly all the volume would otherwise lie behind the front's ends.
_EXTENT, _SPREAD = 1.1, 0.6


def _ordinary_spread(excess: Floats, m: int) -> float:
    if not len(excess := excess[without_residue(excess) > 0]):
        return 0.0
    return float(excess[excess <= _FENCE * np.quantile(excess, ordinary_share(m))].max())


def reference(costs: Floats) -> Floats:
    """Of one or more finite rows."""
    best, m = costs.min(axis=0), costs.shape[1]
    spread = np.array([_ordinary_spread(column, m) for column in (costs - best).T])
    extent = np.minimum(costs[is_nondominated(costs)].max(axis=0) - best, spread)
    found = best + _EXTENT * extent + _SPREAD * min(1, 3 / m) ** 2 * spread
    return np.where(found > best, found, infer_ref(costs))
