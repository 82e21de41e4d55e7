"""From whatever a user passes to arrays of real numbers, with errors that give the position."""

import numbers
import operator
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InvalidValue

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Reals: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

_FLOAT64 = np.dtype(np.float64)


def where(name: str, position: Sequence[SupportsIndex]) -> str:
    """Name an element, as in `mean[3, 1]`; a scalar by its bare name."""
    return f"{name}[{', '.join(map(str, position))}]" if len(position) else name


def _first(flags: NDArray[np.bool_]) -> Sequence[SupportsIndex]:
    return np.unravel_index(np.argmax(flags), flags.shape)


def _refuse_masked(name: str, value: object, position: Shape = ()) -> None:
    """Raise ValueError at a masked value. NumPy would drop the mask, also inside a list."""
    if isinstance(value, np.ma.MaskedArray):
        if np.ma.is_masked(value):
            at = where(name, (*position, *_first(np.ma.getmaskarray(value))))
            raise ValueError(f"{at} is masked; drop or fill masked values first")
    elif isinstance(value, list | tuple) and len(position) < 8:
        for index, item in enumerate(value):
            if type(item) not in (float, int):
                _refuse_masked(name, item, (*position, index))


def _from_objects(name: str, objects: NDArray[np.object_]) -> Floats:
    result = np.empty(objects.shape)
    for position, item in np.ndenumerate(objects):
        if not isinstance(item, numbers.Real | Decimal | np.bool_):
            raise TypeError(f"{where(name, position)} is {item!r}; it must be a real number")
        try:
            result[position] = float(item)
        except OverflowError:
            raise ValueError(f"{where(name, position)} is too large for float64") from None
    return result


def reals(name: str, value: ArrayLike) -> Reals:
    """Return `value` as an array of any real type and layout; not a copy if it is one already."""
    if type(value) is not np.ndarray:
        _refuse_masked(name, value)
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind in "fiub":
        return array
    if kind in "OUS":
        return _from_objects(name, np.asarray(value, dtype=object))
    if array.size == 0:
        return np.empty(array.shape)
    at = _first(array.imag != 0) if kind == "c" else (0,) * array.ndim
    kind_name = "complex" if kind == "c" else f"of type {array.dtype}"
    raise TypeError(f"{where(name, at)} is {kind_name}; it must be a real number")


def is_dense(array: Reals) -> bool:
    """Say whether the core can read `array` in place."""
    flags = array.flags
    return array.dtype == _FLOAT64 and flags.c_contiguous and flags.aligned


def dense(array: Reals) -> Floats:
    """Return `array` in the layout that the core reads."""
    return array if is_dense(array) else np.array(array, dtype=np.float64, order="C")


def frozen(array: Floats) -> Floats:
    """Return a copy that cannot be written to."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def count(name: str, value: SupportsIndex, least: int) -> int:
    """Check and return a whole number of at least `least`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r}") from None
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {number}")
    return min(number, sys.maxsize)


def thread_count(threads: int | None) -> int:
    """Return the number of threads as the core takes it: 0 for every core."""
    return 0 if threads is None else count("threads", threads, 1)


def explain(
    error: InvalidValue, passed: Shape, given: Shape | None = None, skipped: int = 0
) -> ValueError:
    """Turn the core's complaint about a flat index into one about the user's array.

    The core saw an array of shape `passed`, which may be a broadcast of the `given` one, or a piece
    of it that starts `skipped` rows in.
    """
    name, index, value, requirement = error.args
    given = passed if given is None else given
    position = [int(i) for i in np.unravel_index(index, passed)]
    if skipped:
        position[0] += skipped
    position = ([0] * len(given) + position)[len(position) :]
    at = where(name, [0 if size == 1 else i for i, size in zip(position, given, strict=True)])
    shown = "NaN" if np.isnan(value) else repr(value)
    return ValueError(f"{at} is {shown}; it must be {requirement}")
