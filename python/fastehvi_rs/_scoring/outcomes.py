"""What is known of each objective beside its direction: its ideal value and its warp."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import reals

Ideal: TypeAlias = float | Sequence[float | None] | NDArray[Any] | None
Warp: TypeAlias = Literal["log"] | Sequence[str | Sequence[ArrayLike] | None] | None

_Warp: TypeAlias = str | tuple[list[float], list[float]] | None


def _ideal(ideal: Ideal, m: int) -> list[float | None]:
    entries = np.asarray(ideal, dtype=object)
    if entries.shape not in ((), (m,)):
        raise ValueError(
            f"ideal must have a number or None for each of the {m} objectives, got {ideal!r}"
        )
    given = np.broadcast_to(entries, m).tolist()
    values = reals("ideal", [0.0 if entry is None else entry for entry in given])
    return [None if e is None else float(value) for e, value in zip(given, values, strict=True)]


def _warp(axis: int, entry: Any) -> _Warp:
    if entry is None or (isinstance(entry, str) and entry == "log"):
        return None if entry is None else "log"
    if not isinstance(entry, str) and hasattr(entry, "__len__") and len(entry) == 2:
        raw, modelled = (reals(f"warp[{axis}][{side}]", array) for side, array in enumerate(entry))
        if raw.ndim == modelled.ndim == 1:
            return raw.astype(float).tolist(), modelled.astype(float).tolist()
    raise ValueError(
        f'warp[{axis}] must be None, "log" or two increasing arrays (raw, modelled), got {entry!r}'
    )


class Outcomes(NamedTuple):
    """Ideals and warps in built-in types. Each has an entry for every objective, or none at all."""

    ideal: Sequence[float | None] = ()
    warp: Sequence[_Warp] = ()

    def is_plain(self, axis: int) -> bool:
        """Say whether the objective on `axis` is Gaussian and unbounded."""
        return all(not entries or entries[axis] is None for entries in self)

    @classmethod
    def read(cls, ideal: Ideal, warp: Warp, m: int) -> "Outcomes":
        if ideal is None and warp is None:
            return GAUSSIAN
        entries = [warp] * m if warp is None or isinstance(warp, str) else warp
        if not isinstance(entries, Sequence | np.ndarray) or len(entries) != m:
            raise ValueError(
                f"warp must have an entry for each of the {m} objectives, got {warp!r}"
            )
        ideals, warps = _ideal(ideal, m), [_warp(axis, entry) for axis, entry in enumerate(entries)]
        return cls(ideals if ideals.count(None) < m else (), warps if any(warps) else ())


GAUSSIAN = Outcomes()
