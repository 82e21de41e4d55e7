"""The kinds of option that describe how a lab and a plant work."""

from typing import Any, NamedTuple

from .._text import shortest
from .values import Percent, read_amount


class Tolerance(NamedTuple):
    """A standard deviation: in a feature's units, or in percent of its value."""

    size: float
    is_relative: bool


def read_tolerance(label: str, given: Any) -> Tolerance:
    if (size := read_amount(label, given)) <= 0:
        raise ValueError(
            f"{label} must be a standard deviation above 0, such as 0.2 or 5%; got {given!r}"
        )
    return Tolerance(float(size), isinstance(size, Percent))


def write_tolerance(tolerance: Tolerance) -> str:
    return shortest(tolerance.size) + "%" * tolerance.is_relative
