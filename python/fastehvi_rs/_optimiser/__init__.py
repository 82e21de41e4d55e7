"""The optimiser under `design` and the Optuna sampler. It works on arrays, and needs SciPy.

Each part imports only from those above it:

    settings, observations   The tuned numbers; what is known of each experiment
    space/                   The designs that may be chosen
    costs                    What runs and tests cost
    reference, preferences   The reference point, and what each value of an objective is worth
    penalties, goals         Values that stand for a failure; what is wanted of the outcomes
    models/                  The `Model` protocol, and the models behind it. `warps` is used above.
    evidence, optimiser      The results as the models see them; the fitted models
    acquisition/             The score of a design
    search/                  The `Search` protocol: the next designs, of a pool or within ranges
    diagnostics/             Predictions, cross-validation and outliers, for people to read
"""

from .costs import Cost, Tariff
from .diagnostics.calibration import calibration, past_rounds
from .diagnostics.intervals import Intervals
from .diagnostics.outliers import Outlier, outliers
from .diagnostics.predictions import expected_gains, influence, leave_one_out, predictions
from .diagnostics.recommend import Recommended, feasibility, promising_points, recommend
from .diagnostics.replicates import best_repeat
from .evidence import Evidence
from .goals import Goals
from .models.derived import Derivation
from .models.gp import GaussianProcessLearner, model_of, one_blas_thread
from .models.known import Calculated, Tabulated
from .models.links import explained_by_link
from .models.protocol import Learner, Model, raw_moments
from .models.related import Related, guide
from .models.subsets import evenly
from .models.surrogate import Surrogate, SurrogateLearner
from .models.warps import QUANTILES, Warp
from .observations import Candidates, Observations, Origin, OutcomeKind, Status
from .optimiser import Optimiser
from .preferences import Line, Preference, checked_curve
from .reference import infer_reference_point
from .search.plates import Plating
from .search.pools import PoolSearch
from .search.protocol import Pick, Search, Seeded
from .search.ranges import RangeChooser, RangeSearch
from .search.spending import Spending
from .settings import Settings
from .settings import settings as current_settings
from .space.axes import Axis, Choice, Number, Role
from .space.branches import Branch, absent, at_rest
from .space.formulas import Formula
from .space.identity import design_numbers, places_among
from .space.region import Linear, NoDesign
from .space.rules import Rule
from .space.scatter import Scatter
from .space.space import Space, rules_at_odds

__all__ = [
    "QUANTILES",
    "Axis",
    "Branch",
    "Calculated",
    "Candidates",
    "Choice",
    "Cost",
    "Derivation",
    "Evidence",
    "Formula",
    "GaussianProcessLearner",
    "Goals",
    "Intervals",
    "Learner",
    "Line",
    "Linear",
    "Model",
    "NoDesign",
    "Number",
    "Observations",
    "Optimiser",
    "Origin",
    "OutcomeKind",
    "Outlier",
    "Pick",
    "Plating",
    "PoolSearch",
    "Preference",
    "RangeChooser",
    "RangeSearch",
    "Recommended",
    "Related",
    "Role",
    "Rule",
    "Scatter",
    "Search",
    "Seeded",
    "Settings",
    "Space",
    "Spending",
    "Status",
    "Surrogate",
    "SurrogateLearner",
    "Tabulated",
    "Tariff",
    "Warp",
    "absent",
    "at_rest",
    "best_repeat",
    "calibration",
    "checked_curve",
    "current_settings",
    "design_numbers",
    "evenly",
    "expected_gains",
    "explained_by_link",
    "feasibility",
    "guide",
    "infer_reference_point",
    "influence",
    "leave_one_out",
    "model_of",
    "one_blas_thread",
    "outliers",
    "past_rounds",
    "places_among",
    "predictions",
    "promising_points",
    "raw_moments",
    "recommend",
    "rules_at_odds",
]
