"""The oracle's marginals for outcomes that are clipped, warped or a mixture.

Each is the textbook closed form, cancellation and all, which the oracle's digits outlast. The
library's running sums, split tails and quadrature have no part in it.
"""

from math import inf

import mpmath as mp


def _cdf(z):
    return mp.ncdf(z) if abs(z) < 1e30 else mp.mpf(z > 0)


def _pdf(z):
    return mp.npdf(z) if abs(z) < 1e30 else mp.mpf(0)


def _between(low, high):
    return _cdf(-low) - _cdf(-high) if low > 0 else _cdf(high) - _cdf(low)


def _pieces(warp):
    """Of a line: from which raw value to which, with a point on it and the step to the next."""
    raw, modelled = ([mp.mpf(x) for x in side] for side in warp or ((0, 1), (0, 1)))
    ends = [-mp.inf, *raw[1:-1], mp.inf]
    for i in range(len(raw) - 1):
        step = raw[i + 1] - raw[i], modelled[i + 1] - modelled[i]
        yield ends[i], ends[i + 1], raw[i], modelled[i], step


def _within(warp, mean, std, low, high):
    """Over low < Y < high: the probability, E[Y], and E[∂Y/∂mean] and E[∂Y/∂std].

    With std = 0, an outcome on an end counts half, as in the limit.
    """

    def deviations(modelled):
        gap = modelled - mean
        return gap / std if std else mp.inf * mp.sign(gap) if gap else 0

    if warp == "log":
        a, b = (deviations(mp.log(max(end, 0))) for end in (low, high))
        size = mp.exp(mean + std**2 / 2)
        partial = size * _between(a - std, b - std)
        return (
            _between(a, b),
            partial,
            partial,
            std * partial + size * (_pdf(a - std) - _pdf(b - std)),
        )
    totals = [0] * 4
    for start, end, raw, modelled, (rise, run) in _pieces(warp):
        if (start := max(start, low)) < (end := min(end, high)):
            # In this order a bend is met exactly from both sides, as a certain outcome on it needs.
            a, b = (deviations((at - raw) / rise * run + modelled) for at in (start, end))
            slope = rise / run
            mass, densities = _between(a, b), _pdf(a) - _pdf(b)
            value = (raw + slope * (mean - modelled)) * mass + slope * std * densities
            parts = (mass, value, slope * mass, slope * densities)
            totals = [total + part for total, part in zip(totals, parts, strict=True)]
    return totals


def marginal(a, mean, std, maximize, target, ideal, warp):
    """P(cost < a), E[max(a − cost, 0)], and the latter's derivatives by mean and std."""
    a, mean, std = mp.mpf(a), mp.mpf(mean), mp.mpf(std)
    least = -inf if ideal is None else -ideal if maximize else ideal
    if a <= (least if target is None else max(least, 0)):
        return (0, 0, 0, 0)
    # Between two raw values, a − cost is level + slope · Y.
    if target is not None:
        if warp is None:  # The library documents that this distance is rounded.
            mean, target = mp.mpf(float(mean) - target), 0
        t, b = mp.mpf(target), max(least, 0)
        stretches = [(t - a, t - b, a - t, 1), (t - b, t + b, a - b, 0), (t + b, t + a, a + t, -1)]
    elif maximize:
        stretches = [(-a, -least, a, 1), (-least, inf, a - least, 0)]
    else:
        stretches = [(-inf, least, a - least, 0), (least, a, a, -1)]
    stretches = [own for own in stretches if own[0] < own[1]]
    psi = by_mean = by_std = 0
    for low, high, level, slope in stretches:
        mass, value, d_mean, d_std = _within(warp, mean, std, low, high)
        psi += level * mass + slope * value
        by_mean, by_std = by_mean + slope * d_mean, by_std + slope * d_std
    below = _within(warp, mean, std, stretches[0][0], stretches[-1][1])[0]
    return below if std else mp.floor(below), psi, by_mean, by_std
