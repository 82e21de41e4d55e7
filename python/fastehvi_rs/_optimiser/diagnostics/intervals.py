"""The calibrated intervals of an optimiser's models, which every answer shares."""

from dataclasses import dataclass, field

import numpy as np

from ..._arrays import Floats
from ..models.gp import one_blas_thread
from ..optimiser import Optimiser
from .calibration import Calibration, calibration_of, reading_calibrations


@dataclass(frozen=True, eq=False)
class Intervals:
    """Calibrated prediction intervals of an optimiser's outcomes.

    Each outcome is calibrated once, when it is first asked for.
    """

    optimiser: Optimiser
    _calibrations: dict[int, Calibration] = field(default_factory=dict, init=False)
    _of_readings: dict[int, list[Calibration]] = field(default_factory=dict, init=False)

    def multiples(self, outcome: int, level: float) -> Floats:
        """Return the ends of an outcome's interval, in deviations from the mean."""
        if outcome not in self._calibrations:
            with one_blas_thread():
                self._calibrations[outcome] = calibration_of(self.optimiser, outcome)
        return self._calibrations[outcome].multiples(level)[1:]

    def stretches(self, outcome: int, level: float) -> Floats:
        """Return a factor on the doubt about each proxy's reading, where that was not taken.

        With it, that doubt counts by the calibration of its own model, and not by the outcome's.
        """
        if outcome not in self.optimiser.goals.proxies:
            return np.empty(0)
        if outcome not in self._of_readings:
            with one_blas_thread():
                self._of_readings[outcome] = list(reading_calibrations(self.optimiser, outcome))
        reaches = np.array([own.multiples(level)[-1] for own in self._of_readings[outcome]])
        return np.asarray(reaches / (self.multiples(outcome, level)[-1] or 1))

    def ends(self, outcome: int, points: Floats, level: float, noisy: bool = True) -> Floats:
        """Return the ends of the intervals of the next measurements, as two rows.

        Unless `noisy`, they are those of the true values. A pass or a failure has no interval.
        """
        if outcome in self.optimiser.goals.kinds:
            return np.full((2, len(points)), np.nan)
        model, multiples = self.optimiser.models[outcome], self.multiples(outcome, level)
        model = model.with_stretched_readings(self.stretches(outcome, level))
        with one_blas_thread():
            ends = model.band(points, multiples, noisy=noisy)
        return np.asarray(ends.clip(*self.optimiser.goals.limits_of(outcome)))
