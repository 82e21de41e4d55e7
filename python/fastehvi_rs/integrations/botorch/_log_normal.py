"""Objectives in the units of the core, where one that is affine in a log-normal output is
warped.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ..._arrays import Floats
from ..._scoring.front import Front
from ..._scoring.outcomes import Desirability
from ..._scoring.problem import Problem
from ._autograd import to_numpy
from ._posterior import NoClosedForm
from ._readout import Affine

# For each objective, or for none: None, or `(raw, score)` in built-in types.
Lines: TypeAlias = Sequence[tuple[list[float], list[float]] | None]


def checked_lines(desirability: Desirability, ref_point: Any) -> Lines:
    """Check a desirability, whose arrays may be tensors, for objectives that are maximised."""
    if desirability is None:
        return ()
    lines = [
        [to_numpy(side) for side in line] if isinstance(line, tuple | list) else line
        for line in desirability
    ]
    ref = to_numpy(ref_point)
    return Front(np.empty((0, ref.size)), ref, maximize=True, desirability=lines)._outcomes[2]


class CoreUnits:
    """Converts objectives for the core, which sees a log-normal output itself.

    That is minimised if the slope is negative. Any other objective is seen as it is.

    Attributes:
        signs: They turn a candidate's objectives, as `Affine` reads them, into the core's means.
        log_scale: What a logarithm of a volume in the core's units lacks.
    """

    def __init__(self, affine: Affine | None, ref: Floats, desirability: Lines = ()) -> None:
        m, self._ref = len(ref), ref
        self._is_log, self._slopes, self._offsets = np.zeros(m, bool), np.ones(m), np.zeros(m)
        if affine is not None and affine.log_outputs:
            self._is_log = np.isin(affine.outputs, list(affine.log_outputs))
            if affine.slopes is not None:
                self._slopes = np.where(self._is_log, to_numpy(affine.slopes), 1)
                self._offsets = np.where(self._is_log, to_numpy(affine.offsets), 0)
        self.signs, self._lines = np.sign(self._slopes), list(desirability or [None] * m)
        # A score is the same in any units, so only the other objectives need scaling back.
        self.log_scale = np.log(np.abs(self._slopes))[[line is None for line in self._lines]].sum()
        for j, line in enumerate(desirability):
            if line is not None:
                raw, way = (
                    (np.array(line[0]) - self._offsets[j]) / self._slopes[j],
                    int(self.signs[j]),
                )
                self._lines[j] = raw[::way].tolist(), line[1][::way]

    def log_volume(self, extent: Floats) -> float:
        """Return the log volume of a box of these sides at the reference, less any side of 0."""
        sides, ref = extent.copy(), self.of_observed(self._ref)
        for j, line in enumerate(self._lines):
            if line is not None and extent[j] > 0:
                corner, way = [[ref[j] + self.signs[j] * extent[j]]], bool(self.signs[j] > 0)
                sides[j] = Problem.read(
                    corner, ref[j], way, None, 2, None, None, [line]
                ).hypervolume()
        return float(np.log(sides[sides > 0]).sum() + self.log_scale)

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
            return Problem.read(points, ref, True, None, 3, desirability=self._lines)
        if (is_log & np.where(maximize, ref < 0, ref <= 0)).any():
            raise NoClosedForm("the reference point of a log-normal output is not positive")
        is_behind = np.asarray(((points - ref) * self.signs <= 0).any(axis=-1, keepdims=True))
        if (points[~is_behind[..., 0]][:, is_log] <= 0).any():
            raise NoClosedForm("an observation of a log-normal output is not positive")
        # A point behind the reference counts for nothing, but must still have a logarithm.
        nothing = np.where(is_log, np.where(ref > 0, ref, np.finfo(float).tiny), ref)
        warps = ["log" if flag else None for flag in is_log]
        return Problem.read(
            np.where(is_behind, nothing, points), ref, maximize, None, 3, None, warps, self._lines
        )
