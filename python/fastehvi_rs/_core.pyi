"""The Rust extension. It takes C-contiguous float64 arrays, and returns flat ones.

`threads=0` means every core. Use the package's own names; this module is not public.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Sloped: TypeAlias = tuple[_Floats, _Floats, _Floats]
# With three axes, in any layout.
_Draws: TypeAlias = NDArray[np.float64 | np.float32]
# For each objective: whether it is maximised, and its target.
_Goals: TypeAlias = list[tuple[bool, float | None]]

# The ideal values, the warps and the desirabilities; each may be empty. A warp is None, "log", or
# a line.
_Line: TypeAlias = tuple[list[float], list[float]]
_Outcomes: TypeAlias = tuple[
    Sequence[float | None], Sequence[str | _Line | None], Sequence[_Line | None]
]
# For a `Front`: the number of components, and their weights unless they are equal.
_Mixture: TypeAlias = tuple[int, _Floats | None] | None
# The method's name; and for rays, how many and their seed.
_Way: TypeAlias = tuple[str, int, int, bool]

__version__: str

class InvalidValue(ValueError):
    """Arguments: the input's name, a flat index, the value there, and what it must be."""

class _Scores:
    def n_boxes(self) -> int: ...
    def top_k(
        self, mean: _Floats, std: _Floats, k: int, threads: int, mixture: _Mixture = None
    ) -> tuple[NDArray[np.int64], _Floats]: ...
    def select(
        self, draws: _Draws, picked: _Draws, k: int, alone: bool, threads: int
    ) -> tuple[NDArray[np.int64], _Floats, _Floats]: ...
    def ehvi(
        self, mean: _Floats, std: _Floats, threads: int, mixture: _Mixture = None
    ) -> _Floats: ...
    def log_ehvi(
        self, mean: _Floats, std: _Floats, threads: int, mixture: _Mixture = None
    ) -> _Floats: ...
    def relative_error(
        self, mean: _Floats, std: _Floats, threads: int, mixture: _Mixture = None
    ) -> _Floats: ...
    def ehvi_grad(
        self, mean: _Floats, std: _Floats, threads: int, mixture: _Mixture = None
    ) -> _Sloped: ...
    def log_ehvi_grad(
        self, mean: _Floats, std: _Floats, threads: int, mixture: _Mixture = None
    ) -> _Sloped: ...

class Front(_Scores):
    def __init__(
        self,
        points: _Floats,
        reference: _Floats,
        goals: _Goals,
        outcomes: _Outcomes,
        way: _Way,
        memory_limit: int,
        candidates: int = ...,
    ) -> None: ...
    def points(self) -> _Floats: ...
    def is_empty(self) -> bool: ...
    def hypervolume(self) -> float: ...
    def boxes(self) -> tuple[_Floats, _Floats]: ...
    def hvi(self, y: _Floats, threads: int) -> _Floats: ...
    def poi(
        self, mean: _Floats, std: _Floats, threads: int, mixture: _Mixture = None
    ) -> _Floats: ...

class SampledFronts(_Scores):
    def __init__(
        self,
        points: _Floats,
        samples: int,
        feasible: NDArray[np.uint8] | None,
        reference: _Floats,
        goals: _Goals,
        outcomes: _Outcomes,
        way: _Way,
        memory_limit: int,
        threads: int,
    ) -> None: ...
    def points(self) -> list[_Floats]: ...
    def suits_single_precision(self) -> bool: ...
    def log_ehvi_bound(self, mean: _Floats, std: _Floats, threads: int) -> _Floats: ...
    def log_ehvi_apart(self, mean: _Floats, std: _Floats, gradient: bool) -> _Sloped: ...

# Each is "number", "category", "regressor", or a category's squared distances between levels.
_Axes: TypeAlias = Sequence[str | _Floats]

class Posterior:
    """`logs` are those of a length scale for each axis, and of signal and noise variance."""

    def __init__(
        self,
        points: _Floats,
        given_axes: _Axes,
        logs: list[float],
        values: _Floats,
        noises: _Floats,
    ) -> None: ...
    def shifted(self, shift: float) -> Posterior: ...
    def precisions(self) -> list[_Floats]: ...
    def given(
        self, points: _Floats, normals: _Floats, samples: int, jitter: float
    ) -> tuple[_Floats, Posterior]: ...
    def predict(self, points: _Floats, noisy: bool) -> list[_Floats]: ...
    def predict_roughly(self, points: _Floats, noisy: bool, leading: int) -> list[_Floats]: ...

class Tangents:
    def __init__(self, posteriors: list[Posterior], points: _Floats, noisy: bool) -> None: ...
    def moments(self) -> list[_Floats]: ...
    def pull_back(self, by_mean: _Floats, by_std: _Floats) -> _Floats: ...

def fit_processes(
    points: _Floats,
    given_axes: _Axes,
    values: _Floats,
    noises: _Floats,
    priors: _Floats,
    starts: _Floats,
) -> list[tuple[list[float], float]]: ...
def descend(
    loss: Callable[[_Floats], tuple[_Floats, _Floats]],
    starts: _Floats,
    bounds: tuple[_Floats, _Floats],
    width: int,
    limits: tuple[float, float, int],
) -> _Floats: ...
def plain_columns(lines: str, delimiter: str, width: int) -> list[str] | None: ...
def plain_numbers(blocks: list[str], count: int) -> _Floats | None: ...
def direct_ehvi(
    mean: object, std: object, points: object, reference: object, maximize: bool, threads: int
) -> _Floats | float | None: ...
def direct_hypervolume(points: object, reference: object, maximize: bool) -> float | None: ...
def hypervolume(
    points: _Floats, reference: _Floats, goals: _Goals, outcomes: _Outcomes
) -> float: ...
def is_nondominated(points: _Floats, goals: _Goals) -> NDArray[np.bool_]: ...
def infer_ref(points: _Floats, goals: _Goals) -> _Floats: ...
def log_feasibility(
    mean: _Floats, std: _Floats, lower: list[float], upper: list[float], threads: int
) -> _Floats: ...
def simd_level() -> str:
    """The instruction set in use: "avx512", "avx2", "neon" or "portable"."""

def simd_levels() -> list[str]: ...
