"""The shape of the relation between a proxy and its outcome.

A link turns readings into a scale on which the outcome depends linearly. A few shapes are weighed
by how well a straight line then fits the samples that have both. The link is the shape that lies
nearest to the other likely ones, and their disagreement with it is part of a prediction's doubt.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from ..._arrays import Floats
from ..settings import settings
from .hyperparameters import mean_and_deviation
from .subsets import evenly
from .warps import Warp, broken_line

_MOST_KNOTS = 64
_NORMALS = np.array([NormalDist().inv_cdf((k + 0.5) / 16) for k in range(16)])


def _standardised(values: Floats) -> Floats:
    mean, deviation = mean_and_deviation(values)
    return np.asarray(values / deviation - mean / deviation)


def unexplained_share(inputs: Floats, values: Floats) -> float:
    """Return the share of the variance of `values` that straight lines in the `inputs` leave.

    A few samples can lie on a line by chance, so the estimate leans towards a prior share.
    """
    (share, weight), freedom = settings().link_prior, len(values) - 1 - inputs.shape[1]
    if freedom < 1 or not np.ptp(values / 2):
        return 1.0
    target, centred = _standardised(values), inputs - inputs.mean(axis=0)
    residuals = target - centred @ np.linalg.lstsq(centred, target, rcond=1e-9)[0]
    left = np.mean(residuals**2) * (len(values) - 1)
    return float(min((left + share * weight) / (freedom + weight), 1.0))


def _shapes(knots: Floats, readings: Floats) -> Iterator[tuple[Floats, float]]:
    """Yield each shape's values at the `knots`, and the log odds against it beforehand."""
    tuned, straight = settings(), (knots / 2 - knots[0] / 2) / (knots[-1] / 2 - knots[0] / 2)
    sides = (np.searchsorted(np.sort(readings), knots, side) for side in ("left", "right"))
    ranks = sum(sides, np.zeros(len(knots))) / 2 / len(readings)
    scores = np.array([NormalDist().inv_cdf(rank) for rank in ranks.tolist()])
    yield straight, 0.0
    bent = [scores, ranks, np.log(ranks), np.log(1 - ranks)]
    bent += [side**power for side in (straight, 1 - straight) for power in (0.5, 2)]
    bent += [np.log(side + bend) for side in (straight, 1 - straight) for bend in (0.3, 0.03)]
    bent += [np.log(np.abs(knots)), np.cbrt(knots)] if knots[0] > 0 or knots[-1] < 0 else []
    yield from ((shape, tuned.bent_link_odds) for shape in bent)
    for best in (0.2, 0.35, 0.5, 0.65, 0.8):
        yield (straight - np.interp(best, ranks, straight)) ** 2, tuned.peaked_link_odds


def _misfit(linked: Floats, outcomes: Floats, warp: Warp) -> float:
    """Return the negative log-likelihood of a straight line in `linked`, less a constant."""
    modelled, count = warp.modelled(outcomes), len(outcomes)
    share = unexplained_share(_standardised(linked)[:, None], modelled)
    size = count * np.log(mean_and_deviation(modelled)[1]) - warp.log_jacobian(outcomes)
    return float(size + (count - 1) / 2 * np.log(share))


class Unread(NamedTuple):
    """The `outcomes` of results that lack a reading, each with a row of likely `readings`."""

    readings: Floats
    outcomes: Floats


def _surprise(paired: Floats, target: Floats, guessed: Floats, outcomes: Floats) -> float:
    """Return the negative log-likelihood of `outcomes` whose linked readings are only `guessed`.

    They are predicted by the straight line from the `paired` readings to their standardised
    `target`, with Student's t for its errors.
    """
    count, centre, spread = len(paired), paired.mean(), max(paired.std(), 1e-9)
    paired, guessed = (paired - centre) / spread, ((guessed - centre) / spread).clip(-1e6, 1e6)
    lines, share = guessed * np.mean(paired * target), unexplained_share(paired[:, None], target)
    variances = lines.var(axis=1) + share * (1 + (1 + np.mean(guessed**2, axis=1)) / count)
    squares = (outcomes - lines.mean(axis=1)) ** 2 / variances
    return float(np.sum(np.log(variances) + count * np.log1p(squares / (count - 1))) / 2)


@dataclass(frozen=True)
class Link:
    """A broken line from readings to the linear scale, continued straight past both ends.

    Attributes:
        doubts: At each knot, the deviation of its value among the shapes that may be right.
    """

    knots: Floats
    values: Floats
    doubts: Floats

    def __call__(self, readings: Floats) -> Floats:
        return broken_line(readings, self.knots, self.values).clip(-1e3, 1e3)

    @property
    def doubt_by_value(self) -> Floats:
        """The values in rising order, and their doubts, as two rows."""
        return np.array([self.values, self.doubts])[:, np.argsort(self.values, kind="stable")]

    def likely_readings(self, mean: Floats, std: Floats) -> Floats | None:
        """Return a row of equally likely readings for each prediction on the linear scale.

        Returns None if the link has a peak, as a value then stands for two readings.
        """
        rising = np.sign(self.values[-1] - self.values[0])
        if not (rising * np.diff(self.values) > 0).all():
            return None
        draws = mean[:, None] + std[:, None] * _NORMALS
        return broken_line(rising * draws, rising * self.values, self.knots)

    @classmethod
    def fit(
        cls,
        readings: Floats,
        own: Floats,
        outcomes: Floats,
        warps: list[Warp],
        unread: Unread | None = None,
    ) -> Self:
        """Choose the link for all `readings`, which must vary.

        Args:
            own: The readings of the samples that have `outcomes`; NaN where there is none.
            warps: The units in which the outcome may be modelled.
            unread: Results without a reading, which weigh the shapes by their likely readings.
        """
        distinct, tuned = np.unique(readings), settings()
        knots = distinct[evenly(np.arange(len(distinct)), _MOST_KNOTS)]
        own, outcomes = own[~np.isnan(own)], outcomes[~np.isnan(own)]
        shapes, odds = map(np.array, zip(*_shapes(knots, readings), strict=True))
        shapes = np.array([_standardised(shape) for shape in shapes])
        if len(own) < 3 or not (np.ptp(own / 2) and np.ptp(outcomes / 2)):
            return cls(knots, shapes[0], np.zeros(len(knots)))
        paired = np.array([broken_line(own, knots, shape) for shape in shapes])
        losses = np.array([[_misfit(row, outcomes, w) for row in paired] for w in warps]) + odds
        units = int(np.argmin(losses.min(axis=1)))
        losses, target = losses[units], _standardised(modelled := warps[units].modelled(outcomes))
        if unread is not None:
            mean, deviation = mean_and_deviation(modelled)
            further = warps[units].modelled(unread.outcomes) / deviation - mean / deviation
            for k, shape in enumerate(shapes):
                guessed = broken_line(unread.readings, knots, shape)
                losses[k] += _surprise(paired[k], target, guessed, further.clip(-1e6, 1e6))
        weights = np.exp(losses.min() - losses)
        weights /= weights.sum()
        # Each shape's line through the samples, in deviations of the outcome.
        centres, spreads = paired.mean(axis=1, keepdims=True), paired.std(axis=1, keepdims=True)
        spreads = spreads.clip(1e-9)
        slopes = np.mean((paired - centres) * target, axis=1, keepdims=True) / spreads**2
        lines = slopes * (shapes - centres)
        best = int(np.argmin(np.abs(lines[:, None] - lines).mean(axis=2) @ weights))
        gaps = np.abs(lines - lines[best]) / max(abs(slopes[best, 0]), 0.3 / spreads[best, 0])
        order = np.argsort(gaps, axis=0)
        eighty_percent = (np.cumsum(weights[order], axis=0) < 0.8).sum(axis=0)
        doubts = np.sort(gaps, axis=0)[eighty_percent, np.arange(len(knots))] / 1.28
        # The outcome is standardised over its own samples, and so is this scale, if those vary.
        unit = max(float(spreads[best, 0]), tuned.least_paired_spread)
        return cls(knots, (shapes[best] - centres[best]) / unit, doubts / unit)


def explained_by_link(readings: Floats, outcomes: Floats) -> float:
    """Return the R² of a line in the linked `readings`, where each outcome is left out in turn."""
    linked = _standardised(Link.fit(readings, readings, outcomes, [Warp()])(readings))
    target, count = _standardised(outcomes), len(outcomes)
    residuals = target - linked * np.mean(linked * target)
    leverages = np.minimum((1 + linked**2) / count, 1 - 1e-9)
    return float(1 - np.mean((residuals / (1 - leverages)) ** 2) * (1 - 1 / count) ** 2)
