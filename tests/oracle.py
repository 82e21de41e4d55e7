"""Reference values in pure Python, at whatever precision they need.

It shares no idea with the library: no boxes, ranks or sweeps, but inclusion-exclusion over all
subsets of the points. The improvement of y is the volume that y dominates, minus what it dominates
together with each point, plus what it dominates together with each pair, and so on. For a subset
with componentwise worst corner c, that volume is Π max(ref − max(y, c), 0), and its expectation is
a product over the independent objectives.

Terms cancel, so `refined` doubles the precision until the result stops changing.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, pairwise
from math import inf, prod

import mpmath as mp
import oracle_outcomes


@dataclass(frozen=True)
class Case:
    """With `weights`, it is a mixture: they, `mean` and `std` have a row for each component."""

    points: tuple
    ref: tuple
    mean: tuple = ()
    std: tuple = ()
    maximize: tuple = None
    target: tuple = None
    ideal: tuple = None
    warp: tuple = None
    weights: tuple = None
    desirability: tuple = None

    def __post_init__(self):
        m = len(self.ref)
        for name, default in [
            ("maximize", False),
            ("target", None),
            ("ideal", None),
            ("warp", None),
            ("desirability", None),
        ]:
            if getattr(self, name) is None:
                object.__setattr__(self, name, (default,) * m)

    @property
    def options(self):
        return {"maximize": self.maximize, "target": self.target}

    def cost(self, axis, value):
        """Distances from a target are rounded to float64, as the library documents."""
        sign, ideal = -1 if self.maximize[axis] else 1, self.ideal[axis]
        cost = (
            sign * float(value)
            if self.target[axis] is None
            else abs(float(value) - self.target[axis])
        )
        return cost if ideal is None else max(cost, sign * ideal)

    def pieces(self, axis):
        """Yields stretches of the cost, each with the exact rate at which the score falls."""
        raw, scores = self.desirability[axis] or ((0, 1), (0, 1))
        costs = [-x for x in raw] if self.maximize[axis] else raw
        points = sorted(zip(map(Fraction, costs), map(Fraction, scores), strict=True))
        ends = [-inf, *(float(cost) for cost, _ in points[1:-1]), inf]
        for (low, high), (a, b) in zip(pairwise(ends), pairwise(points), strict=True):
            yield low, high, abs(b[1] - a[1]) / (b[0] - a[0])

    def fall(self, axis, start, end):
        """How far the score falls from one cost to another."""
        spans = ((max(low, start), min(high, end), rate) for low, high, rate in self.pieces(axis))
        return sum(rate * (Fraction(b) - Fraction(a)) for a, b, rate in spans if a < b)

    @property
    def bounds(self):
        signs = [-1 if flag else 1 for flag in self.maximize]
        return [sign * float(value) for sign, value in zip(signs, self.ref, strict=True)]

    @property
    def costs(self):
        return [tuple(self.cost(j, value) for j, value in enumerate(row)) for row in self.points]


def nondominated(costs):
    def beats(i, j):
        covers = all(a <= b for a, b in zip(costs[i], costs[j], strict=True))
        return covers and (costs[i] != costs[j] or i < j)

    return [not any(beats(i, j) for i in range(len(costs))) for j in range(len(costs))]


def corners(case):
    """The signed worst corners of all subsets, with equal corners added up exactly."""
    bounds = case.bounds
    inside = [row for row in case.costs if all(c < b for c, b in zip(row, bounds, strict=True))]
    signs = {(-inf,) * len(bounds): 1}
    for size in range(1, len(inside) + 1):
        for subset in combinations(inside, size):
            corner = tuple(map(max, zip(*subset, strict=True)))
            signs[corner] = signs.get(corner, 0) + (-1) ** size
    return {corner: sign for corner, sign in signs.items() if sign}


def hypervolume(case):
    """Exact, in rational numbers."""
    return -sum(
        sign * prod(case.fall(j, c, case.bounds[j]) for j, c in enumerate(corner))
        for corner, sign in corners(case).items()
        if corner[0] > -inf
    )


def exact_improvement(case, y):
    return hypervolume(replace(case, points=(*case.points, y))) - hypervolume(case)


def _normal(a, mean, std):
    """P(Y < a), E[max(a − Y, 0)], and the latter's derivatives by mean and std."""
    gap = mp.fsub(a, mean, exact=True)
    if std == 0:  # Limits as std falls to 0, but for the probability.
        half = (mp.sign(gap) + 1) / 2
        return mp.mpf(gap > 0), max(gap, 0), -half, mp.npdf(0) * (gap == 0)
    cdf, pdf = mp.ncdf(gap / std), mp.npdf(gap / std)
    return cdf, gap * cdf + std * pdf, -cdf, pdf


@lru_cache(maxsize=4096)
def _marginal(case, axis, a, digits):
    """The same four for the cost of one objective, with the derivative by the raw mean. A mixture
    has two derivatives for each component.

    `digits` only keeps the cache's entries apart.
    """
    if a == -inf:
        return (0,) * (2 + 2 * len(case.weights or [1]))
    kind = [own[axis] for own in (case.maximize, case.target, case.ideal, case.warp)]
    if case.weights is not None:
        total, parts = mp.fsum(row[axis] for row in case.weights), []
        for mean, std, weights in zip(case.mean, case.std, case.weights, strict=True):
            own = oracle_outcomes.marginal(a, mean[axis], std[axis], *kind)
            parts.append([weights[axis] / total * entry for entry in own])
        sums = [mp.fsum(part[i] for part in parts) for i in (0, 1)]
        return (*sums, *(slope for part in parts for slope in part[2:]))
    mean, std, target = float(case.mean[axis]), float(case.std[axis]), case.target[axis]
    if kind[2:] != [None, None]:
        return oracle_outcomes.marginal(a, mean, std, *kind)
    if target is None:
        sign = -1 if case.maximize[axis] else 1
        below, psi, d_mean, d_std = _normal(a, sign * mean, std)
        return below, psi, sign * d_mean, d_std
    if a < 0:  # No distance is below it. A desirability may bend there.
        return (0,) * 4
    up, centre, down = (_normal(at, case.cost(axis, mean), std) for at in (a, 0, -a))
    psi, d_offset, d_std = (up[i] - 2 * centre[i] + down[i] for i in (1, 2, 3))
    return up[0] - down[0], psi, mp.sign(mean - target) * d_offset, d_std


def _scored(case, axis, a, which):
    """Entry `which` of `_marginal`, for the score. That is a sum of ramps of the cost."""

    def entry(cost):
        return _marginal(case, axis, cost, mp.mp.dps)[which]

    falling = [
        (low, min(high, a), rate) for low, high, rate in case.pieces(axis) if low < a and rate
    ]
    if which == 0:  # Only an outcome below the last fall scores more than `a` does.
        return entry(falling[-1][1]) if falling else 0
    return mp.fsum(
        mp.mpf(rate.numerator) / rate.denominator * (entry(high) - entry(low))
        for low, high, rate in falling
    )


def _expanded(case, which):
    """The inclusion-exclusion sum, with entry `which[axis]` of `_marginal` on each axis.

    It is multiplied out, so that equal products cancel in their integer coefficients. That takes
    2^m times the terms, but no millions of digits far behind the front.
    """
    bounds, coefficients = case.bounds, {}

    def least_alike(axis, a):
        """The least cost with the score of `a`, so that a level stretch cancels exactly too."""
        falling = (min(high, a) for low, high, rate in case.pieces(axis) if low < a and rate)
        return max(falling, default=-inf)

    for corner, sign in corners(case).items():
        terms = {(): sign}
        for bound, c in zip(bounds, corner, strict=True):
            ends = [(bound, 1)] if c == -inf else [(bound, 1), (c, -1)]
            terms = {(*key, a): n * s for key, n in terms.items() for a, s in ends}
        for key, n in terms.items():
            key = tuple(least_alike(j, a) for j, a in enumerate(key))
            coefficients[key] = coefficients.get(key, 0) + n

    def entry(axis, a):
        return _scored(case, axis, a, which[axis])

    terms = [
        n * mp.fprod(entry(j, a) for j, a in enumerate(key)) for key, n in coefficients.items() if n
    ]
    return mp.fsum(terms)


def refined(compute):
    """Doubles the digits until two results in a row agree to 25 of them."""
    last = None
    for digits in (60, 120, 240, 480, 960, 1920):
        with mp.workdps(digits):
            value = compute()
            if last is not None and value != 0 and abs(value - last) <= abs(value) * 1e-25:
                return value
            if value == 0 and digits >= 480:
                return value
            # What shrinks with every digit to the last is rounding error, where terms cancel
            # exactly.
            if digits == 1920 and abs(value) < abs(last) * mp.mpf(10) ** -900:
                return mp.mpf(0)
            last = value
    raise AssertionError("the oracle did not converge")


def _sum(case, which):
    return refined(lambda: _expanded(case, which))


def ehvi(case):
    return _sum(case, [1] * len(case.ref))


def poi(case):
    return _sum(case, [0] * len(case.ref))


def gradient(case, component=0):
    """The derivatives of EHVI by each mean and by each std."""
    m = len(case.ref)
    return [
        [_sum(case, [by if j == axis else 1 for j in range(m)]) for axis in range(m)]
        for by in (2 + 2 * component, 3 + 2 * component)
    ]


def log_feasibility(mean, std, lower, upper):
    def one(mean, std, lower, upper):
        if std == 0:
            return 0 if lower <= mean <= upper else -mp.inf
        low, high = (mp.mpf(lower) - mean) / std, (mp.mpf(upper) - mean) / std
        if low < 0 < high and (fails := mp.ncdf(low) + mp.ncdf(-high)) < 0.5:
            return mp.log1p(-fails)
        if low > 0:
            low, high = -high, -low
        return mp.log(mp.ncdf(high) - mp.ncdf(low))

    with mp.workdps(400):
        return mp.fsum(one(*row) for row in zip(mean, std, lower, upper, strict=True))
