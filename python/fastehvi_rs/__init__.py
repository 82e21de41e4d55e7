"""Exact, fast Expected HyperVolume Improvement for multi-objective Bayesian optimisation.

>>> front = Front([[1, 3], [2, 2], [3, 1]], ref=[4, 4])
>>> front.ehvi([1.5, 1.5], std=0)
1.25
"""

from ._core import __version__, simd_level
from ._scoring.front import Front
from ._scoring.functions import ehvi, hypervolume, infer_ref, is_nondominated, log_feasibility
from ._scoring.sampled import SampledFronts

__all__ = [
    "Front",
    "SampledFronts",
    "__version__",
    "ehvi",
    "hypervolume",
    "infer_ref",
    "is_nondominated",
    "log_feasibility",
    "simd_level",
]
