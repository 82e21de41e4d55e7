"""The path along which one part of a mixture changes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._arrays import Floats
from ..._optimiser import Axis


def along_mixture(
    axes: Mapping[str, Axis], points: Floats, part: str, parts: Sequence[str], total: float
) -> Floats:
    """Return `points` in which the other parts make up the sum, in the ratios that they have.

    This is Cox's direction. The path ends where one of the others would leave its range.
    """
    names = list(axes)
    numbers = {name: n for name in parts if name in axes and (n := axes[name].as_number)}
    values = {name: axis.unwarp(points[:, names.index(name)]) for name, axis in numbers.items()}
    if len(values) < len(parts) or len(parts) < 2:  # A constant part has no axis.
        return points
    room, shared = total - values.pop(part), sum(values.values())
    points, is_within = points.copy(), np.ones(len(points), bool)
    for name, amounts in values.items():
        axis = numbers[name]
        amounts = room * (amounts / shared if np.all(shared > 0) else 1 / len(values))
        slack = 1e-9 * abs(total)
        is_within &= (axis.low - slack <= amounts) & (amounts <= axis.high + slack)
        points[:, names.index(name)] = axis.encode(amounts)
    return points[is_within] if is_within.sum() > 1 else points
