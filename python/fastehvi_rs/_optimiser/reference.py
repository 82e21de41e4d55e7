"""The reference point, where the user gave none. All values here are costs.

It decides more than the model does. Far behind the front, only the front's ends count; close behind
it, a front that starts as one point never grows. So it lies behind the front by a share of how far
the ordinary results spread, and wild ones count in neither.
"""

import numpy as np

from .._arrays import Floats
from .._functions import infer_ref, is_nondominated

# A result is wild beyond this many times the excess that three in four stay within.
_FENCE = 3.0

# Of the front's extent, and of the ordinary results' spread.
_EXTENT, _SPREAD = 1.1, 0.6


def _ordinary_spread(excess: Floats) -> float:
    excess = excess[excess > 0]
    return float(excess[excess <= _FENCE * np.quantile(excess, 0.75)].max()) if len(excess) else 0.0


def reference(costs: Floats) -> Floats:
    """Of one or more finite rows."""
    best = costs.min(axis=0)
    spread = np.array([_ordinary_spread(column) for column in (costs - best).T])
    extent = np.minimum(costs[is_nondominated(costs)].max(axis=0) - best, spread)
    found = best + _EXTENT * extent + _SPREAD * spread
    return np.where(found > best, found, infer_ref(costs))
