"""Results that the other results do not bear out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Indices
from ..models.hyperparameters import Hyperparameters, mean_and_deviation
from ..models.kernel import Kernel
from ..models.process import GaussianProcess
from ..models.subsets import evenly, with_every_design
from ..observations import Observations
from ..settings import settings
from ..space.identity import design_numbers
from ..space.space import Space

# By what a slip multiplies a value, with the logarithm of how common that is.
_FACTORS = {10: 0.0, 0.1: 0.0, 100: -1.0, 0.01: -1.0}


class Outlier(NamedTuple):
    """A doubtful result. `factor` is that of the likely slip, or 1 if none fits."""

    row: int
    prediction: float
    factor: float


def _beyond(values: Floats, others: Floats) -> Floats:
    """Return how far each value lies outside the range of its column of `others`, in such
    ranges.
    """
    low, high = (np.fmin.reduce(others), np.fmax.reduce(others))
    with np.errstate(all="ignore"):
        beyond = np.maximum(values - high, low - values) / (high - low)
    return np.asarray(np.nan_to_num(beyond, nan=0, posinf=1).clip(0))


def _suspicion(
    gp: GaussianProcess, point: Floats, value: float, others: Floats
) -> tuple[float, float]:
    """Return about the log odds that a value is wrong, and the factor that would explain it."""
    factors, (mean, std) = np.array([1, *_FACTORS]), gp.predict(point[None], noisy=True)
    meant, freedom = value / factors, settings().slip_degrees_of_freedom
    std = np.hypot(std, settings().slip_least_deviation * mean_and_deviation(gp.values)[1])
    deviations = np.minimum(np.abs(gp.warp.modelled(meant) - mean) / std, 1e100)
    logs = -(freedom + 1) / 2 * np.log1p(deviations**2 / freedom) - np.log(factors)
    logs += [gp.warp.log_jacobian(reading) for reading in meant[:, None]]
    slips = logs[1:] + list(_FACTORS.values())
    odds, gap = float(np.logaddexp.reduce(slips) - logs[0]), float(_beyond(np.array(value), others))
    (gain, handicap), weight = settings().slip_small_values, settings().slip_gap_weight
    is_large = abs(value) > np.abs(np.median(others))
    suspicion = odds + weight * np.log(gap) if is_large else gain * odds - handicap
    # No factor explains a value such as 20 among 99, 100 and 101.
    unexplained = weight * np.log(min(gap, deviations[0] / 3) / 2)
    suspicion = max(suspicion if value else -np.inf, unexplained)
    best = 1 + int(np.argmax(slips))
    return float(suspicion), float(factors[best]) if deviations[best] < 3 and odds > 0 else 1.0


def _tail_chance(value: float, others: Floats) -> float:
    """Return the probability that the greatest result lies as far above the `others` as `value`.

    It assumes a power law, as in a screen whose few hits dwarf the rest, which is the tail that
    excuses most. There the logarithms of the top results have exponential spacings (Hill, 1975).
    """
    distinct = np.unique(others / 2)
    excess = np.append(value / 2, distinct[:0:-1][: settings().slip_tail_results]) - distinct[0]
    spacings = -np.diff(np.log(excess)) * np.arange(1, len(excess))
    if len(spacings) < 2:
        return 1.0
    return float((1 + spacings[0] / spacings[1:].sum()) ** (1 - len(spacings)))


def _oddness(space: Space, points: Floats, values: Floats, row: int, others: Indices) -> float:
    """Return how far a row stands out in its other cells. If it does, it is more likely real."""
    numbers = list(space.numbers)
    in_features = _beyond(points[row, numbers], points[others][:, numbers]).max(initial=0)
    return float(
        4 * in_features / (1 + in_features)
        + 12 * _beyond(values[row], values[others]).max(initial=0)
    )


def outliers(
    space: Space,
    results: Observations,
    values: Floats,
    outcome: int,
    first: int = 0,
    incredible_only: bool = False,
) -> Iterator[Outlier]:
    """Yield the outliers of one outcome, from row `first` on.

    Only a value outside the range of the others can be told from an ordinary surprise. It is none
    if its known error explains it, or if a replicate bears it out.

    Args:
        values: Those of the `results`, with NaN for any that is not to be compared.
        incredible_only: Leave out those that a heavy tail could explain.
    """
    points, errors = results.points, results.errors
    # A cheap run may be on quite another level, and only a real one can be checked against others.
    column = np.where(space.is_real(points), values[:, outcome], np.nan)
    beside = np.hstack([np.delete(values, outcome, axis=1), results.readings])
    rows, tuned = np.flatnonzero(~np.isnan(column)), settings()
    if len(rows) <= tuned.slip_fewest_others:
        return
    for sign in (1, -1):
        order = rows[np.argsort(-sign * column[rows], kind="stable")]
        shortage = max(tuned.slip_alarm_rows / max(len(rows), 1), 1)
        alarm = tuned.slip_alarm + tuned.slip_gap_weight * np.log(shortage)
        most = min(tuned.slip_suspects, 1 + len(rows) // 10, len(rows) - tuned.slip_fewest_others)
        for count in range(most, 0, -1):
            suspects, others = order[:count], np.sort(order[count:])
            gap = sign * (column[suspects[-1]] - column[order[count]])
            extent = np.ptp(column[others])
            if (suspects < first).all() or not extent or gap <= 3 * extent * (count > 1):
                continue
            if design_numbers(points[suspects]).max() < count - 1:
                continue
            if incredible_only:
                chance = _tail_chance(sign * column[suspects[-1]], sign * column[others])
                if chance >= tuned.incredible_chance:
                    continue
            kernel = Kernel(space, points)
            spread = evenly(np.arange(len(others)), tuned.most_fitted)
            fitted_rows = others[with_every_design(points[others], spread)]
            # Skewed values have their long tail away from 0.
            best = -np.inf if np.median(column[others]) > 0 else np.inf
            fitted = Hyperparameters.fit(
                kernel, points[fitted_rows], column[fitted_rows], (best, best)
            )
            gp = GaussianProcess.of(kernel, fitted, points[fitted_rows], column[fitted_rows])
            confirmed = []
            for row in suspects.tolist():
                suspicion, factor = _suspicion(gp, points[row], column[row], column[others])
                suspicion -= _oddness(space, points, beside, row, others)
                prediction = float(gp.warp.raw(gp.predict(points[[row]])[0])[0])
                is_explained = abs(column[row] - prediction) <= 3 * errors[row, outcome]
                if suspicion > alarm + tuned.slip_alarm_for_more * (count - 1) and not is_explained:
                    confirmed.append(Outlier(row, prediction, factor))
            if len(confirmed) == count:
                yield from (outlier for outlier in confirmed if outlier.row >= first)
                rows = others
                break
