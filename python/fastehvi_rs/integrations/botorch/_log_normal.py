"""Objectives that are affine in a log-normal output, as the core's `warp="log"` takes them."""

import numpy as np

from ..._arrays import Floats
from ..._scoring.problem import Problem
from ._autograd import to_numpy
from ._posterior import NoClosedForm
from ._readout import Affine


class CoreUnits:
    """Converts objectives for the core, which sees a log-normal output itself.

    That is minimised if the slope is negative. Any other objective is seen as it is.

    Attributes:
        signs: They turn a candidate's objectives, as `Affine` reads them, into the core's means.
        log_scale: What a logarithm of a volume in the core's units lacks.
    """

    def __init__(self, affine: Affine | None, ref: Floats) -> None:
        m, self._ref = len(ref), ref
        self._is_log, self._slopes, self._offsets = np.zeros(m, bool), np.ones(m), np.zeros(m)
        if affine is not None and affine.log_outputs:
            self._is_log = np.isin(affine.outputs, list(affine.log_outputs))
            if affine.slopes is not None:
                self._slopes = np.where(self._is_log, to_numpy(affine.slopes), 1)
                self._offsets = np.where(self._is_log, to_numpy(affine.offsets), 0)
        self.signs, self.log_scale = np.sign(self._slopes), np.log(np.abs(self._slopes)).sum()

    def of_observed(self, objectives: Floats) -> Floats:
        return (objectives - self._offsets) / self._slopes

    def of_sampled(self, objectives: Floats) -> Floats:
        """Convert what `Affine` has read. An infeasible point's −∞ stays behind the reference."""
        points, is_log = objectives.copy(), self._is_log
        points[..., is_log] = np.exp(self.signs[is_log] * points[..., is_log])
        return points

    def problem(self, points: Floats) -> Problem:
        """Describe the fronts of points in the core's units, (S, n, m)."""
        ref, is_log, maximize = self.of_observed(self._ref), self._is_log, self.signs > 0
        if not is_log.any():
            return Problem.read(points, ref, True, None, ndim=3)
        if (is_log & np.where(maximize, ref < 0, ref <= 0)).any():
            raise NoClosedForm("the reference point of a log-normal output is not positive")
        is_behind = np.asarray(((points - ref) * self.signs <= 0).any(axis=-1, keepdims=True))
        if (points[~is_behind[..., 0]][:, is_log] <= 0).any():
            raise NoClosedForm("an observation of a log-normal output is not positive")
        # A point behind the reference counts for nothing, but must still have a logarithm.
        nothing = np.where(is_log, np.where(ref > 0, ref, np.finfo(float).tiny), ref)
        warps = ["log" if flag else None for flag in is_log]
        return Problem.read(
            np.where(is_behind, nothing, points), ref, maximize, None, 3, None, warps
        )
