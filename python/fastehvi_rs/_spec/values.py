"""The values of options. Each reader takes text as typed, or data from Python or TOML.

A reader's `label` names the value in its errors. Its writer returns built-in types that it reads
back as the same value.
"""

import math
import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from .._arrays import count, reals
from .._text import fold, levels_in, plain, shortest

Interval: TypeAlias = tuple[float, float]
# Points (raw value, score), in rising order of the raw values.
Curve: TypeAlias = tuple[tuple[float, float], ...]

STATUS_WORDS = ("untried", "running", "failed")


class Percent(float):
    """A number that was typed with a % sign. What the sign means depends on the column."""

    def __repr__(self) -> str:
        return f"{shortest(self)}%"


class ColumnName(str):
    """The name of a column, where a number could stand too."""


class Bound(NamedTuple):
    """Inclusive bounds on an outcome or a formula. An end that is left open is infinite."""

    subject: str
    low: float
    high: float


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`: all, in steps, or on a log scale."""

    low: float
    high: float
    step: float | None = None
    log: bool = False


@dataclass(frozen=True)
class Levels:
    """The values that a feature may take. Only numbers can be on a `log` scale."""

    values: tuple[Hashable, ...]
    log: bool = False


def as_number(value: object) -> float | None:
    """Return the finite number that a value or its text stands for, if any."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return None
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return None
    return number if abs(number) <= 1e300 and "_" not in str(value) else None


def read_amount(label: str, given: Any) -> float:
    """Read a finite number. Text may end in a % sign."""
    if isinstance(given, str):
        if (value := as_number(given.strip().removesuffix("%"))) is None:
            raise ValueError(f"{label}: {given!r} is not a number such as 30, -1.5 or 95%")
        return Percent(value) if "%" in given else value
    array = reals(label, given)
    if array.ndim or not math.isfinite(array):
        raise ValueError(f"{label} must be a finite number, got {given!r}")
    return float(array)


def write_amount(value: float) -> str:
    return repr(value) if isinstance(value, Percent) else shortest(value)


def read_interval(label: str, given: Any) -> Interval:
    """Read "LOW..HIGH" or `(low, high)`, of which an end may be left open."""
    if isinstance(given, str) and ".." in given:
        given = [end.strip() or None for end in given.split("..", 1)]
    if isinstance(given, str | dict) or not isinstance(given, Sized) or len(given) != 2:
        raise ValueError(
            f"{label} must be LOW..HIGH with either end left off, or (lower, upper) with None for "
            f"no bound; got {given!r}"
        )
    assert isinstance(given, Iterable)
    low, high = (
        infinity if end is None or end == infinity else read_amount(label, end)
        for end, infinity in zip(given, (-math.inf, math.inf), strict=True)
    )
    return low, high


def write_interval(ends: Interval) -> str:
    return "..".join("" if math.isinf(end) else write_amount(end) for end in ends)


def read_target(label: str, given: Any) -> Interval:
    """Read a value or a window, as the window's ends."""
    ends = given.split("..", 1) if isinstance(given, str) else given
    ends = ends if isinstance(ends, tuple | list) and len(ends) == 2 else [given, given]
    low, high = (read_amount(label, end) for end in ends)
    return low, high


def write_target(ends: Interval) -> str:
    return "..".join(dict.fromkeys(map(write_amount, ends)))


def _read_range(label: str, parts: tuple[Any, ...]) -> Range:
    log = len(parts) == 3 and str(parts[2]).lower() == "log"
    values = [value for value in map(as_number, parts[: 2 if log else None]) if value is not None]
    if len(parts) not in (2, 3) or len(values) + log < len(parts):
        raise ValueError(
            f"{label} must be LOW..HIGH, LOW..HIGH:STEP or LOW..HIGH:log, in numbers with a "
            f"decimal point, or a tuple of the same; got {parts}. Levels go in a list."
        )
    (low, high), step = values[:2], values[2] if len(values) > 2 else None
    if low > high:
        raise ValueError(f"{label} is empty: it runs from {low:g} down to {high:g}")
    if step is not None and not 0 < step <= (high - low or math.inf) * (1 + 1e-9):
        raise ValueError(f"the step of {label} must be positive, and fit in its range")
    if log and low <= 0:
        raise ValueError(f"{label} is logarithmic, so it must be above 0")
    return Range(low, high, step, log)


def read_feature(label: str, given: Any) -> Range | Levels:
    """Read what a feature is varied over. A tuple of numbers is a range, and a list is levels."""
    log = False
    if isinstance(given, str) and ".." in given:
        ends, *rest = given.split(":")
        return _read_range(label, tuple(part.strip() for part in (*ends.split(".."), *rest)))
    if isinstance(given, tuple) and any(as_number(part) is not None for part in given):
        return _read_range(label, given)
    if isinstance(given, str):
        listed, _, scale = given.rpartition(":")
        log = bool(listed) and scale.strip().lower() == "log"
        given = levels_in(listed if log else given)
    try:
        levels = tuple(dict.fromkeys([given] if isinstance(given, int | float) else given))
    except TypeError:
        raise TypeError(f"{label} must be a range or a list of levels, got {given!r}") from None
    if not levels:
        raise ValueError(f"{label} has no levels to choose from")
    values = [value for value in map(as_number, levels) if value is not None]
    if log and (len(values) < len(levels) or min(values) < 0 or max(values) == 0):
        raise ValueError(f"the levels of {label} must be numbers, from 0 up, to have a log scale")
    return Levels(levels, log)


def write_feature(feature: Range | Levels) -> str | list[Hashable]:
    """Return text where that says the same, and else a list of the levels."""
    if isinstance(feature, Range):
        suffix = ":log" if feature.log else f":{shortest(feature.step)}" if feature.step else ""
        return f"{shortest(feature.low)}..{shortest(feature.high)}{suffix}"
    text = ",".join(map(str, feature.values)) + ":log" * feature.log
    try:
        return text if feature.log or read_feature("", text) == feature else list(feature.values)
    except ValueError:
        return list(feature.values)


def read_noise(label: str, given: Any) -> float | ColumnName:
    """Read a standard deviation, or the name of a column of them."""
    if isinstance(given, str) and not re.fullmatch(r"[-+−\d.,eE\s]*\d[\s%]*|nan|inf", given):
        return ColumnName(given)
    if (value := read_amount(label, given)) < 0 or isinstance(value, Percent):
        raise ValueError(
            f"{label} must be a standard deviation of 0 or more, in the outcome's units and with "
            f"no % sign, or the name of a column; got {given!r}"
        )
    return value


def write_noise(noise: float | str) -> str:
    return "".join(noise) if isinstance(noise, str) else shortest(noise)


def read_level(label: str, given: Any) -> Hashable:
    """Read one value of a feature: a finite number, or a category."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        number = read_amount(label, given)
        return int(given) if isinstance(given, numbers.Integral) else number
    if not isinstance(given, str | bool) or given == "":
        raise TypeError(f"{label} must be one number or one category, got {given!r}")
    is_percent = str(given).endswith("%") and as_number(str(given)[:-1]) is not None
    return read_amount(label, given) if is_percent else given


def write_level(level: Hashable) -> Hashable:
    return repr(level) if isinstance(level, Percent) else level


def read_importance(label: str, given: Any) -> float:
    if not 1e-3 <= (value := read_amount(label, given)) <= 1e3 or isinstance(value, Percent):
        raise ValueError(
            f"{label} must be a positive number from 0.001 to 1000, where the default is 1; "
            f"got {given!r}"
        )
    return value


def _pairs_of(label: str, given: Any) -> list[Any]:
    """Return the points of a curve, in whichever form it is given."""
    if isinstance(given, str):
        return [point.split(":") for point in given.split(",")]
    if isinstance(given, Mapping):
        return list(given.items())
    if len(rows := [list(row) for row in given]) != 2:
        return rows
    points = [list(pair) for pair in zip(*rows, strict=True)]
    if not isinstance(given, list) or len(points) != 2 or points == rows:
        return points
    # A list of two lists of two may be two points, or (raw, score).
    readings = [pairs for pairs in (points, rows) if pairs[0][0] < pairs[1][0]]
    if len(readings) == 2:
        texts = (",".join(f"{raw}:{score}" for raw, score in pairs) for pairs in readings)
        raise TypeError(f"{label} may mean {' or '.join(map(repr, texts))}; give it as that text")
    return (readings or [points])[0]


def read_curve(label: str, given: Any) -> Curve:
    """Read "RAW:SCORE,RAW:SCORE", `{raw: score}`, `(raw values, scores)` or a list of pairs."""
    try:
        pairs = [(raw, score) for raw, score in _pairs_of(label, given)]
    except (ValueError, TypeError) as error:
        if label in str(error):
            raise ValueError(str(error)) from None
        pairs = []
    points = sorted((read_amount(label, raw), float(read_amount(label, s))) for raw, s in pairs)
    if len(points) < 2 or len({raw for raw, _ in points}) < len(points):
        raise ValueError(
            f"{label} must give scores to two or more different values, as in "
            f"'90:0,95:0.9,100:1'; got {given!r}"
        )
    return tuple(points)


def write_curve(curve: Curve) -> str:
    return ",".join(":".join(map(write_amount, point)) for point in curve)


def read_text(label: str, given: Any) -> str:
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise TypeError(f"{label} must be text, got {given!r}")
    return str(given)


def read_path(label: str, given: Any) -> Path:
    if not (text := read_text(label, given)) or any(char < " " for char in text):
        raise ValueError(
            f"{label} is no file name: {text!r}. In TOML's double quotes, a backslash starts an "
            "escape such as \\r; write / between folders, or put the path in single quotes"
        )
    return Path(text)


def whole_number(least: int) -> Callable[[str, Any], int]:
    """Return the reader of whole numbers from `least` up."""

    def read(label: str, given: Any) -> int:
        if isinstance(given, str) and not (given.strip().isdecimal() and len(given) < 100):
            raise ValueError(f"{label} must be a whole number from {least} up, got {given!r}")
        return count(label, int(given) if isinstance(given, str) else given, least)

    return read


def read_switch(label: str, given: Any) -> bool:
    if given not in (True, False, None):
        raise TypeError(f"{label} must be true or false, got {given!r}")
    return bool(given)


def read_decimal_mark(label: str, given: Any) -> str:
    if given not in (".", ","):
        raise ValueError(f"{label} must be . or , as the decimal mark, got {given!r}")
    return str(given)


def read_meaning(label: str, given: Any) -> float | str:
    """Read what a word in a cell stands for: a number, or one of the `STATUS_WORDS`."""
    if fold(text := read_text(label, given)) in STATUS_WORDS:
        return fold(text)
    if (number := plain(text.strip(), ".")) is None or abs(float(number)) > 1e300:
        raise ValueError(f"{label} takes a number, untried, running or failed, got {text!r}")
    return float(number)


def write_meaning(meaning: float | str) -> str:
    return meaning if isinstance(meaning, str) else shortest(meaning)
