"""Results that only say on which side of a bound a measurement lay.

Expectation propagation puts a value with an error in the place of each, which makes the model an
ordinary Gaussian process again (Rasmussen and Williams, 2006, section 3.6).
"""

from typing import NamedTuple

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ... import _core
from ..._arrays import Floats
from .kernel import Kernel

_SWEEPS, _DAMPING, _LEAST_PRECISION = 12, 0.6, 1e-6


def tilted(mean: Floats, variance: Floats, signs: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the probit that a Gaussian lies above 0 (sign 1) or below it (−1).

    Then come the slope and the negative curvature of its log-probability, by the mean.
    """
    spread = np.sqrt(variance)
    odds = np.maximum(signs * mean / spread, -30)
    hazard = np.exp(-(odds**2) / 2 - scipy.special.log_ndtr(odds)) / np.sqrt(2 * np.pi)
    return odds, signs * hazard / spread, hazard * (odds + hazard) / spread**2


class Sites(NamedTuple):
    """All results, with a stand-in for each bound, in standard units.

    Attributes:
        odds: For each bound, the probit that it holds, as predicted from the other results.
    """

    values: Floats
    noises: Floats
    posterior: _core.Posterior
    odds: Floats


def propagated(
    kernel: Kernel,
    logs: Floats,
    inputs: Floats,
    values: Floats,
    noises: Floats,
    sides: Floats,
    start: float = 0.0,
) -> Sites:
    """Return the stand-ins for the `values` whose `sides` are not 0, under a prior mean of 0.

    Args:
        noises: The variances of the other values; NaN for the learned one.
        start: How far beyond its bound each stand-in lies at first.
    """
    rows = np.flatnonzero(sides)
    bounds, signs, values, noises = values[rows], sides[rows], values.copy(), noises.copy()
    precisions, noise = np.ones(len(rows)), np.exp(logs[-1])
    pulls = start * signs  # Each stand-in's lead over its bound, times its precision.
    for _ in range(_SWEEPS):
        noises[rows], values[rows] = 1 / precisions, bounds + pulls / precisions
        posterior = _core.Posterior(inputs, kernel.axes, logs.tolist(), values, noises)
        weights, diagonal = (own[rows] for own in posterior.precisions())
        lead = values[rows] - bounds - weights / diagonal
        variance = np.maximum(1 / diagonal - noises[rows], 1e-9)
        odds, push, shrink = tilted(lead, variance + noise, signs)
        wanted = np.maximum(shrink / (1 - variance * shrink), _LEAST_PRECISION)
        pull = wanted * lead + push * (1 + variance * wanted)
        precisions += _DAMPING * (wanted - precisions)
        pulls += _DAMPING * (pull - pulls)
    return Sites(values, noises, posterior, odds)
