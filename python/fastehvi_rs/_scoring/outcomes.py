"""What is known of each objective beside its direction: its ideal, warp and desirability."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import reals

Ideal: TypeAlias = float | Sequence[float | None] | NDArray[Any] | None
Warp: TypeAlias = Literal["log"] | Sequence[str | Sequence[ArrayLike] | None] | None
Desirability: TypeAlias = Sequence[Sequence[ArrayLike] | None] | None

_Line: TypeAlias = tuple[list[float], list[float]]
_Warp: TypeAlias = str | _Line | None


def _ideal(ideal: Ideal, m: int) -> list[float | None]:
    entries = np.asarray(ideal, dtype=object)
    if entries.shape not in ((), (m,)):
        raise ValueError(
            f"ideal must have a number or None for each of the {m} objectives, got {ideal!r}"
        )
    given = np.broadcast_to(entries, m).tolist()
    values = reals("ideal", [0.0 if entry is None else entry for entry in given])
    return [None if e is None else float(value) for e, value in zip(given, values, strict=True)]


def _line(name: str, entry: Any) -> _Line | None:
    """Read two arrays of one dimension; None if `entry` has another form."""
    if isinstance(entry, str | dict) or not hasattr(entry, "__len__") or len(entry) != 2:
        return None
    raw, other = (reals(f"{name}[{side}]", array) for side, array in enumerate(entry))
    if raw.ndim == other.ndim == 1:
        return raw.astype(float).tolist(), other.astype(float).tolist()
    return None


def _desirability(axis: int, entry: Any) -> _Line | None:
    if entry is None or (line := _line(f"desirability[{axis}]", entry)):
        return None if entry is None else line
    raise ValueError(f"desirability[{axis}] must be None or two arrays (raw, score), got {entry!r}")


def _for_each_objective(name: str, given: Any, m: int) -> Any:
    entries = [given] * m if given is None or isinstance(given, str) else given
    if not isinstance(entries, Sequence | np.ndarray) or len(entries) != m:
        raise ValueError(f"{name} must have an entry for each of the {m} objectives, got {given!r}")
    return entries


def _warp(axis: int, entry: Any) -> _Warp:
    if entry is None or (isinstance(entry, str) and entry == "log"):
        return None if entry is None else "log"
    if line := _line(f"warp[{axis}]", entry):
        return line
    raise ValueError(
        f'warp[{axis}] must be None, "log" or two increasing arrays (raw, modelled), got {entry!r}'
    )


class Outcomes(NamedTuple):
    """These three in built-in types. Each has an entry for every objective, or none at all."""

    ideal: Sequence[float | None] = ()
    warp: Sequence[_Warp] = ()
    desirability: Sequence[_Line | None] = ()

    def keeps_convexity(self, axis: int) -> bool:
        """Say whether the improvement is a convex function of the modelled value on `axis`."""
        if any(entries and entries[axis] is not None for entries in (self.ideal, self.warp)):
            return False
        if not self.desirability or (line := self.desirability[axis]) is None:
            return True
        slopes = np.diff(line[1]) / np.diff(line[0])
        return bool((np.diff(slopes) >= -1e-9 * np.abs(slopes[1:])).all())

    @classmethod
    def read(cls, ideal: Ideal, warp: Warp, desirability: Desirability, m: int) -> "Outcomes":
        if ideal is warp is desirability is None:
            return GAUSSIAN
        ideals = _ideal(ideal, m)
        warps = [_warp(*entry) for entry in enumerate(_for_each_objective("warp", warp, m))]
        entries = enumerate(_for_each_objective("desirability", desirability, m))
        lines = [_desirability(*entry) for entry in entries]
        return cls(
            ideals if ideals.count(None) < m else (),
            warps if any(warps) else (),
            lines if any(lines) else (),
        )


GAUSSIAN = Outcomes()
