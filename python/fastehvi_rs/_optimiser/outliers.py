"""Results that the other results do not bear out.

The weights were chosen on samples of measured tables, by `benches/slips.py` with another seed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from .._arrays import Floats
from .gp import GaussianProcess, Hyperparameters
from .space import Space
from .subsets import MOST_FITTED, evenly, with_every_design

_FEWEST_OTHERS = 6

# So many of the greatest values, and of the least, are looked at: slips alike hide each other.
_SUSPECTS = 3

# By what a slip multiplies a value, with the logarithm of how common that is.
_FACTORS = {10: 0.0, 0.1: 0.0, 100: -1.0, 0.01: -1.0}

# Predictions have the tails of Student's t, and at least this share of the values' own deviation.
# A model of a few results is too sure of itself.
_FREEDOM, _LEAST_STD = 4, 0.3

# The suspicion from which a value is named, among so many rows or more. Fewer leave wider gaps.
_ALARM, _ROWS = 1.4, 30


class Outlier(NamedTuple):
    row: int
    prediction: float
    factor: float  # Of the likely slip; 1 if none fits.


def _beyond(own: Floats, others: Floats) -> Floats:
    """How far each value lies outside the range of its column of `others`, in such ranges."""
    low, high = (np.fmin.reduce(others), np.fmax.reduce(others))
    with np.errstate(all="ignore"):
        beyond = np.maximum(own - high, low - own) / (high - low)
    return np.asarray(np.nan_to_num(beyond, nan=0, posinf=1).clip(0))


def _suspicion(
    gp: GaussianProcess, point: Floats, value: float, others: Floats
) -> tuple[float, float]:
    """About the logarithm of the odds that a value is wrong; and the factor that explains it."""
    factors, (mean, std) = np.array([1, *_FACTORS]), gp.predict(point[None], noisy=True)
    meant = value / factors
    deviations = np.minimum(
        np.abs(gp.warp.modelled(meant) - mean) / np.hypot(std, _LEAST_STD * gp.values.std()), 1e100
    )
    logs = -(_FREEDOM + 1) / 2 * np.log1p(deviations**2 / _FREEDOM) - np.log(factors)
    logs += [gp.warp.log_jacobian(own) for own in meant[:, None]]
    slips = logs[1:] + list(_FACTORS.values())
    odds, gap = float(logsumexp(slips) - logs[0]), float(_beyond(np.array(value), others))
    # Values that are merely small are common, so there the model must speak clearly.
    suspicion = odds + 3 * np.log(gap) if abs(value) > np.abs(np.median(others)) else 1.5 * odds - 7
    # No factor explains a value such as 20 among 99, 100 and 101.
    suspicion = max(suspicion if value else -np.inf, 3 * np.log(min(gap, deviations[0] / 3) / 2))
    best = 1 + int(np.argmax(slips))
    return float(suspicion), float(factors[best]) if deviations[best] < 3 and odds > 0 else 1.0


def _oddness(
    space: Space, points: Floats, values: Floats, row: int, others: NDArray[np.intp]
) -> float:
    """A slip is in one cell. A row that stands out in other ways too is more likely real."""
    numbers = list(space.numbers)
    in_features = _beyond(points[row, numbers], points[others][:, numbers]).max(initial=0)
    return float(
        4 * in_features / (1 + in_features)
        + 12 * _beyond(values[row], values[others]).max(initial=0)
    )


def outliers(
    space: Space, points: Floats, values: Floats, outcome: int, first: int
) -> Iterator[Outlier]:
    """Of one outcome, from row `first` on. The measured `values` are NaN where there are none.

    Only a value outside the range of the others can be told from an ordinary surprise.
    """
    column, beside = values[:, outcome], np.delete(values, outcome, axis=1)
    rows = np.flatnonzero(~np.isnan(column))
    for sign in (1, -1):
        order = rows[np.argsort(-sign * column[rows], kind="stable")]
        alarm = _ALARM + 3 * np.log(max(_ROWS / max(len(rows), 1), 1))
        for count in range(min(_SUSPECTS, 1 + len(rows) // 10, len(rows) - _FEWEST_OTHERS), 0, -1):
            suspects, others = order[:count], np.sort(order[count:])
            gap = sign * (column[suspects[-1]] - column[order[count]])
            extent = np.ptp(column[others])
            if (suspects < first).all() or not extent or gap <= 3 * extent * (count > 1):
                continue
            spread = evenly(np.arange(len(others)), MOST_FITTED)
            some = others[with_every_design(points[others], spread)]
            # Skewed values have their long tail away from 0.
            best = -np.inf if np.median(column[others]) > 0 else np.inf
            fitted = Hyperparameters.fit(space.levels, points[some], column[some], (best, best))
            gp, found = GaussianProcess.of(fitted, points[some], column[some]), []
            for row in suspects.tolist():
                suspicion, factor = _suspicion(gp, points[row], column[row], column[others])
                suspicion -= _oddness(space, points, beside, row, others)
                if suspicion > alarm + 2 * (count - 1):
                    prediction = gp.warp.raw(gp.predict(points[[row]])[0])[0]
                    found.append(Outlier(row, float(prediction), factor))
            if len(found) == count:
                yield from (own for own in found if own.row >= first)
                rows = others
                break
