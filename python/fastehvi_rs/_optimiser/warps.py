"""The units in which an outcome is modelled, and values that are no measurements at all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .._arrays import Floats

# Values have a tail if their greatest excess is this many times that of their `ordinary_share`.
# Without one, the evidence still favours a logarithm wherever results crowd near a bound, such
# as 0. That blurs all the others, and makes every untried corner look good.
_HEAVY = 3.0

# A tail starts to bend at these multiples of the median excess.
_SOFTNESS = np.array([3.0, 0.3, 0.03])

# A piece of a tail spans this much of its logarithm, unless that takes more than so many pieces.
_PIECE, _MOST_PIECES = 0.4, 24

# Values lie apart if the gap to all the others is this many times their range.
_APART = 5.0

# Evenly spaced quantiles of the standard normal, with its variance.
_QUANTILES = ndtri((np.arange(128) + 0.5) / 128)
_QUANTILES /= _QUANTILES.std()


def _along(x: Floats, knots: Floats, values: Floats) -> Floats:
    """A broken line, continued straight past both ends."""
    piece = np.searchsorted(knots[1:-1], x)
    with np.errstate(over="ignore"):
        return np.asarray(
            values[piece] + (x - knots[piece]) * (np.diff(values) / np.diff(knots))[piece]
        )


@dataclass(frozen=True)
class Warp:
    """A rising broken line from raw to modelled values. Without points, they are the same."""

    line: tuple[Floats, Floats] | None = None

    def modelled(self, raw: Floats) -> Floats:
        return raw if self.line is None else _along(raw, *self.line)

    def raw(self, modelled: Floats) -> Floats:
        return modelled if self.line is None else _along(modelled, *self.line[::-1])

    def log_jacobian(self, raw: Floats) -> float:
        """What makes the likelihoods of the same `raw` values under two warps comparable."""
        if self.line is None:
            return 0.0
        knots, logs = self.line[0], np.log(np.diff(self.line[1]) / np.diff(self.line[0]))
        return float(np.interp(raw, knots[:-1] / 2 + knots[1:] / 2, logs).sum())

    def moments(self, mean: Floats, std: Floats, limits: Floats) -> tuple[Floats, Floats]:
        """Of the raw value within its `limits`, given those of the modelled Gaussian."""
        if self.line is None and np.isinf(limits).all():
            return mean, std
        values = np.clip(self.raw(mean[:, None] + std[:, None] * _QUANTILES), *limits)
        size = np.abs(values).max(axis=1, keepdims=True, initial=1e-300)
        centre, spread = (own(values / size, axis=1) * size[:, 0] for own in (np.mean, np.std))
        return np.clip(centre, *limits), spread


def _tail(excess: Floats, bend: float) -> Floats:
    """Points (x, bend · log(1 + x / bend)) from past 0 to the greatest `excess`, as two rows."""
    reach = np.log1p(excess.max(initial=0) / bend)
    logs = np.linspace(0, reach, min(int(np.ceil(reach / _PIECE)), _MOST_PIECES) + 1)[1:]
    return np.asarray(bend * np.array([np.expm1(logs), logs]))


def _with_tails(values: Floats, low: float, high: float, bend: float) -> Warp | None:
    """Straight from `low` to `high`, and logarithmic beyond. None if rounding spoils that."""
    start, end = max(low, min(values.min(), high) - bend), min(high, max(values.max(), low) + bend)
    middle = np.tile(np.unique([start, end]), (2, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        line = np.hstack(
            [start - _tail(low - values, bend)[:, ::-1], middle, end + _tail(values - high, bend)]
        )
        is_sound = line.shape[1] > 2 and (np.diff(line) > 1e-12 * np.abs(line[:, 1:])).all()
    return Warp((line[0], line[1])) if is_sound and np.isfinite(line).all() else None


def ordinary_share(m: int) -> float:
    """So many of an objective's values, from the best on, are taken to be no outliers.

    On a front of m objectives, about one point in m lies at the bad end of each. That is no tail.
    """
    return 1 - 1 / max(4, 2 * m - 2)


def without_residue(costs: Floats) -> Floats:
    """Finite costs, with the least in place of those that only rounding parts from it, as cos(π/2)
    from 0. Else such differences would pass for the usual ones, and all real results for wild.
    """
    least = costs.min(initial=np.inf)
    excess = np.unique(costs[costs > least]) / 2 - least / 2
    if not len(excess):
        return costs
    # Half of them may be residue, or half may be huge. Where it is either, 1 is the likelier size.
    size = np.clip(1, *np.quantile(excess, [0.5, 0.9], method="lower"))
    return np.where(costs <= least + 1e-12 * size, least, costs)


def _usual(values: Floats) -> float:
    """The greatest of the values before any that lie apart, above them."""
    distinct = np.unique(without_residue(values))
    apart = np.diff(distinct)[2:] > _APART * (distinct[2:-1] - distinct[0])
    # A few low values that happen to be close do not make all others odd.
    apart &= np.arange(3, len(distinct)) >= len(distinct) / 4
    return float(distinct[2 + np.argmax(apart)] if apart.any() else values.max())


def _heavy_tails(
    values: Floats, low: float, high: float, softness: Floats, m: int
) -> list[Warp | None]:
    """Warps for values that trail off far outside `low` to `high`; none if they do not."""
    excess = without_residue(np.maximum(low - values, values - high).clip(0))
    typical, large = np.quantile(excess[excess > 0], [0.5, ordinary_share(m)])
    bends = softness * typical if excess.max() / _HEAVY >= large else ()
    return [_with_tails(values, low, high, bend) for bend in bends]


def candidates(values: Floats, low: float, high: float, m: int = 1) -> list[Warp]:
    """Warps to choose from by the evidence, the first of which changes nothing, for m objectives.

    Values from `low` to `high` are the good ones; an infinite end stands for all beyond the best.
    They stay straight, as a logarithm there would make EHVI grow as e^(σ²/2), and only explore.
    """
    is_maximised, is_minimised = low == np.inf, high == -np.inf
    low = values.max() if is_maximised else low
    high = values.min() if is_minimised else high
    excess = np.maximum(low - values, values - high)
    if not (excess > 0).any() or np.abs(values).max() < 1e-280:
        return [Warp()]
    found = _heavy_tails(values, low, high, _SOFTNESS, m)
    if (usual := _usual(np.maximum(excess, 0))) < excess.max():
        found.append(_with_tails(values, low - usual, high + usual, 0.03 * usual))
    # Where good results are the rare ones, the tail runs from the worst to the best.
    if is_maximised:
        found += _heavy_tails(values, -np.inf, values.min(), _SOFTNESS[:2], m)
    if is_minimised:
        found += _heavy_tails(values, values.max(), np.inf, _SOFTNESS[:2], m)
    return [Warp(), *filter(None, found)]


def penalties(costs: Floats) -> NDArray[np.bool_]:
    """Which of an objective's costs stand for a failure: those that repeat, far above the rest."""
    values, counts = np.unique(costs[np.isfinite(costs)], return_counts=True)
    if len(values) < 4:
        return np.zeros(len(costs), bool)
    return np.isin(costs, values[(counts > 1) & (values > _usual(values))])
