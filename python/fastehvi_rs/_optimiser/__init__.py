"""The one optimiser, under `design` and the Optuna sampler. It knows arrays, and needs SciPy.

Each module imports only from those before it: axes, region, space; gp, models; goals, acquisition;
diagnostics, fill, search, optimiser.
"""

from .axes import Axis, Choice, Number
from .diagnostics import influence, left_out
from .fill import fill_pool, fill_space
from .goals import Goals
from .gp import GaussianProcess, one_blas_thread
from .models import Surrogate
from .optimiser import Optimiser, Pool, Results
from .region import Linear
from .space import Space, is_among

__all__ = [
    "Axis",
    "Choice",
    "GaussianProcess",
    "Goals",
    "Linear",
    "Number",
    "Optimiser",
    "Pool",
    "Results",
    "Space",
    "Surrogate",
    "fill_pool",
    "fill_space",
    "influence",
    "is_among",
    "left_out",
    "one_blas_thread",
]
