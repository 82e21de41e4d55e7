"""What a feature may be varied over, as people write it."""

import math
import numbers
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._optimiser import Number
from .._tables import levels_in, log_levels

# (low, high), (low, high, step), (low, high, "log"), a list of levels, or the same as text.
Vary: TypeAlias = str | tuple[Any, ...] | Sequence[Hashable]


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return None
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except ValueError:
        return None
    return number if abs(number) <= 1e300 and "_" not in str(value) else None


def _from_text(text: str) -> tuple[Any, ...] | list[Hashable]:
    if ".." not in text:
        return list(levels_in(text))
    ends, *rest = text.split(":")
    return tuple(part.strip() for part in (*ends.split(".."), *rest))


def _range(name: str, parts: tuple[Any, ...]) -> Number:
    log = len(parts) == 3 and str(parts[2]).lower() == "log"
    values = [value for value in map(_number, parts[: 2 if log else None]) if value is not None]
    if len(parts) not in (2, 3) or len(values) + log < len(parts):
        raise ValueError(
            f"the range of {name!r} must be LOW..HIGH, LOW..HIGH:STEP or LOW..HIGH:log, in numbers "
            f"with a decimal point, or a tuple of the same; got {parts}. Levels go in a list."
        )
    (low, high), step = values[:2], values[2] if len(values) > 2 else None
    if low > high:
        raise ValueError(f"the range of {name!r} is empty: it runs from {low:g} down to {high:g}")
    if step is not None and not 0 < step <= (high - low or math.inf) * (1 + 1e-9):
        raise ValueError(f"the step of {name!r} must be positive, and fit in its range")
    if log and low <= 0:
        raise ValueError(f"the logarithmic range of {name!r} must be above 0")
    return Number(low, high, step, log and low < high, rounded=True)


def _levels_on_log_scale(name: str, levels: list[str], categorical: bool) -> Number:
    values = sorted({value for value in map(_number, levels) if value is not None})
    if categorical or None in map(_number, levels) or values[0] < 0 or values[-1] == 0:
        raise ValueError(f"the levels of {name!r} must be numbers, from 0 up, to have a log scale")
    number = Number(values[0], values[-1], levels=tuple(values))
    return number.on_log_scale(np.array(values)) if len(values) > 1 else number


def read(name: str, given: Vary, categorical: bool) -> Number | list[Hashable]:
    """A number, or the levels of a category."""
    if isinstance(given, str) and ".." not in given and (listed := log_levels(given)) is not None:
        return _levels_on_log_scale(name, listed, categorical)
    parts = _from_text(given) if isinstance(given, str) else given
    if isinstance(parts, tuple) and (
        isinstance(given, str) or any(_number(x) is not None for x in parts)
    ):
        if categorical:
            raise ValueError(f"{name!r} is categorical, so it needs levels, not a range")
        return _range(name, parts)
    try:
        levels = list(dict.fromkeys(parts))
    except TypeError:
        raise TypeError(
            f"vary[{name!r}] must be a range or a list of levels, got {given!r}"
        ) from None
    if not levels:
        raise ValueError(f"{name!r} has no levels to choose from")
    values = sorted({value for value in map(_number, levels) if value is not None})
    if categorical or any(_number(level) is None for level in levels):
        return levels
    return Number(values[0], values[-1], levels=tuple(values)).on_best_scale(np.array(values))
