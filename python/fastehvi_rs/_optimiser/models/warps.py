"""The units in which an outcome is modelled, and values that are no measurements at all."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Floats
from ..settings import settings

# Evenly spaced quantiles of the standard normal, with its variance.
QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / 128) for k in range(128)])
QUANTILES /= QUANTILES.std()


def broken_line(x: Floats, knots: Floats, values: Floats) -> Floats:
    """Evaluate a broken line, continued straight past both ends."""
    piece = np.searchsorted(knots[1:-1], x)
    with np.errstate(over="ignore"):
        return np.asarray(
            values[piece] + (x - knots[piece]) * (np.diff(values) / np.diff(knots))[piece]
        )


@dataclass(frozen=True)
class Warp:
    """A rising broken line from raw to modelled values. Without points, they are the same."""

    line: tuple[Floats, Floats] | None = None
    is_verdict = False

    def modelled(self, raw: Floats) -> Floats:
        return raw if self.line is None else broken_line(raw, *self.line)

    def raw(self, modelled: Floats) -> Floats:
        return modelled if self.line is None else broken_line(modelled, *self.line[::-1])

    def log_jacobian(self, raw: Floats) -> float:
        """Return the term that makes likelihoods of the `raw` values comparable between warps."""
        if self.line is None:
            return 0.0
        knots, logs = self.line[0], np.log(np.diff(self.line[1]) / np.diff(self.line[0]))
        return float(np.interp(raw, knots[:-1] / 2 + knots[1:] / 2, logs).sum())

    def band(self, mean: Floats, std: Floats, multiples: Floats) -> Floats:
        """Return the raw values at so many deviations from the means, a row for each multiple."""
        return self.raw(mean + std * multiples[:, None])

    def moments(self, mean: Floats, std: Floats, limits: Floats) -> tuple[Floats, Floats]:
        """Return the raw mean and deviation within `limits`, given the modelled Gaussian's."""
        if self.line is None and np.isinf(limits).all():
            return mean, std
        values = np.clip(self.raw(mean[:, None] + std[:, None] * QUANTILES), *limits)
        size = np.abs(values).max(axis=1, keepdims=True, initial=1e-300)
        centre, spread = (
            statistic(values / size, axis=1) * size[:, 0] for statistic in (np.mean, np.std)
        )
        return np.clip(centre, *limits), spread


class PassOrFail(Warp):
    """For results of 1 and 0. A run passes where the modelled Gaussian lies above a half."""

    is_verdict = True

    def moments(self, mean: Floats, std: Floats, limits: Floats) -> tuple[Floats, Floats]:
        probability = scipy.special.ndtr((mean - 0.5) / std)
        return probability, np.sqrt(probability * (1 - probability))


IDENTITY = Warp()


def _tail(excess: Floats, bend: float) -> Floats:
    """Return points (x, bend · log(1 + x / bend)) up to the greatest `excess`, as two rows."""
    reach = np.log1p(excess.max(initial=0) / bend)
    pieces = min(int(np.ceil(reach / settings().tail_piece)), settings().most_tail_pieces)
    logs = np.linspace(0, reach, pieces + 1)[1:]
    return np.asarray(bend * np.array([np.expm1(logs), logs]))


def _with_tails(values: Floats, low: float, high: float, bend: float) -> Warp | None:
    """Return a warp that is straight from `low` to `high` and logarithmic beyond; None if rounding
    spoils it.
    """
    start, end = max(low, min(values.min(), high) - bend), min(high, max(values.max(), low) + bend)
    middle = np.tile(np.unique([start, end]), (2, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        line = np.hstack(
            [start - _tail(low - values, bend)[:, ::-1], middle, end + _tail(values - high, bend)]
        )
        is_sound = line.shape[1] > 2 and (np.diff(line) > 1e-12 * np.abs(line[:, 1:])).all()
    return Warp((line[0], line[1])) if is_sound and np.isfinite(line).all() else None


def ordinary_share(m: int) -> float:
    """Return the share of an objective's values, from the best on, that are no outliers.

    On a front of m objectives, about one point in m lies at the bad end of each. That is no tail.
    """
    return 1 - 1 / (m + 2)


def without_residue(costs: Floats) -> Floats:
    """Return finite costs in which all that tie with the least are equal to it.

    A tie is a difference that only rounding makes, as between cos(π/2) and 0. Such differences
    would otherwise pass for the usual ones, and all real results for outliers.
    """
    least = costs.min(initial=np.inf)
    excess = np.unique(costs[costs > least]) / 2 - least / 2
    if not len(excess):
        return costs
    # Half of them may be residue, or half may be huge. Where it is either, 1 is the likelier size.
    size = np.clip(1, *np.quantile(excess, [0.5, 0.9], method="lower"))
    return np.where(costs <= least + 1e-12 * size, least, costs)


def greatest_usual(values: Floats) -> float:
    """Return the greatest value that is not isolated above the others."""
    distinct = np.unique(without_residue(values))
    apart = np.diff(distinct)[2:] > settings().isolation_ratio * (distinct[2:-1] - distinct[0])
    # A few low values that happen to be close do not make all others odd.
    apart &= np.arange(3, len(distinct)) >= len(distinct) / 4
    return float(distinct[2 + np.argmax(apart)] if apart.any() else values.max())


def _heavy_tails(
    values: Floats, low: float, high: float, softness: Floats, m: int
) -> list[Warp | None]:
    """Return warps for values that trail off far outside `low` to `high`; none if they do not."""
    excess = without_residue(np.maximum(low - values, values - high).clip(0))
    typical, large = np.quantile(excess[excess > 0], [0.5, ordinary_share(m)])
    bends = softness * typical if excess.max() / settings().heavy_tail_ratio >= large else ()
    return [_with_tails(values, low, high, bend) for bend in bends]


def candidates(values: Floats, low: float, high: float, m: int = 1) -> list[Warp]:
    """Return the warps to choose from by the evidence, for m objectives. The first is none.

    Values from `low` to `high` are the good ones; an infinite end stands for all beyond the best.
    They stay straight, as a logarithm there would make EHVI grow as e^(σ²/2), and only explore.
    """
    is_maximised, is_minimised = low == np.inf, high == -np.inf
    low = values.max() if is_maximised else low
    high = values.min() if is_minimised else high
    excess = np.maximum(low - values, values - high)
    if not (excess > 0).any() or np.abs(values).max() < 1e-280:
        return [Warp()]
    bends = np.array(settings().tail_bends)
    warps = _heavy_tails(values, low, high, bends, m)
    if (usual := greatest_usual(np.maximum(excess, 0))) < excess.max():
        warps.append(_with_tails(values, low - usual, high + usual, bends[-1] * usual))
    # Where good results are the rare ones, the tail runs from the worst to the best.
    if is_maximised:
        warps += _heavy_tails(values, -np.inf, values.min(), bends[:2], m)
    if is_minimised:
        warps += _heavy_tails(values, values.max(), np.inf, bends[:2], m)
    return [Warp(), *filter(None, warps)]
