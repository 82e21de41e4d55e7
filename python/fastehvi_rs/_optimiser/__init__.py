"""The one optimiser, under `design` and the Optuna sampler. It knows arrays, and needs SciPy.

Each module imports only from those before it: axes, formulas, region, rules, space; warps, gp,
models; reference, goals, subsets, results; acquisition, optimiser; fill, search, choices, batches;
diagnostics, outliers.
"""

from .axes import Axis, Choice, Number
from .batches import PoolBatch, Seeded, SpaceBatch
from .choices import Chooser, unvaried
from .diagnostics import influence, left_out, predictions
from .formulas import Formula
from .goals import Goals
from .gp import one_blas_thread
from .models import Calculated, Model, Surrogate
from .optimiser import Optimiser
from .outliers import outliers
from .region import Linear
from .results import Pool, Results
from .rules import Rule
from .space import Space, rules_at_odds

__all__ = [
    "Axis",
    "Calculated",
    "Choice",
    "Chooser",
    "Formula",
    "Goals",
    "Linear",
    "Model",
    "Number",
    "Optimiser",
    "Pool",
    "PoolBatch",
    "Results",
    "Rule",
    "Seeded",
    "Space",
    "SpaceBatch",
    "Surrogate",
    "influence",
    "left_out",
    "one_blas_thread",
    "outliers",
    "predictions",
    "rules_at_odds",
    "unvaried",
]
