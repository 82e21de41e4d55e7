"""A campaign by names and tables, under `Campaign`, the command and the report.

Each part uses only those on the lines above it:

    notices, levels, columns     What there is to say; how cells and spellings are read
    given, assumed               Values for the features that a row leaves blank
    feature_kinds, features      Each kind of feature; a table as points
    formulas/, conditions        The rules on designs, and where a feature applies
    outcomes                     The objectives and constraints
    designs, domains, earlier    All designs, and what bars one; pools and ranges; related results
    costs, production, plates    A sample's tests and their costs; production's errors; the wells
    derived                      The outcomes that follow from results
    setup, checks                The options, checked against each other; slips in results
    samples, store, blocks       The results as they were told
    prediction, snapshot         The fitted models, and the predictions and intervals that they give
    answers/                     Front, batch, predictions, recommendations, outlook and checks
    state, storage               The one mutable object, and its pickle
    course, replays              Races against random sampling
"""

from .answers.batch import Batch
from .answers.effects import Effect, anchor, effects_on
from .answers.findings import Findings
from .answers.front import MeasuredFront
from .answers.outlook import growth, percent
from .answers.own_results import measured_text, result_texts
from .answers.predictions import Assessment, assessed
from .answers.proxies import ProxyCheck
from .answers.quality import ModelQuality, Relation
from .answers.recommendations import Recommendation
from .answers.validation import Validation
from .assumed import with_assumed
from .checks import slips
from .columns import cell_text
from .conditions import inapplicable_cells
from .costs import cost_columns
from .derived import formula_parts
from .formulas import NUMBER, OutcomeBound, mentioned, split_constraint
from .given import at_given
from .notices import (
    AnswerNote,
    ImpossibleResults,
    Inapplicable,
    LocatedSlips,
    Note,
    Notice,
    Notices,
    Slip,
    Wording,
)
from .plates import plate_map
from .prediction import USUAL_LEVEL, to_precision
from .replays import Replay, race
from .setup import Setup
from .snapshot import Snapshot
from .state import CampaignState
from .storage import restored, stored

__all__ = [
    "NUMBER",
    "USUAL_LEVEL",
    "AnswerNote",
    "Assessment",
    "Batch",
    "CampaignState",
    "Effect",
    "Findings",
    "ImpossibleResults",
    "Inapplicable",
    "LocatedSlips",
    "MeasuredFront",
    "ModelQuality",
    "Note",
    "Notice",
    "Notices",
    "OutcomeBound",
    "ProxyCheck",
    "Recommendation",
    "Relation",
    "Replay",
    "Setup",
    "Slip",
    "Snapshot",
    "Validation",
    "Wording",
    "anchor",
    "assessed",
    "at_given",
    "cell_text",
    "cost_columns",
    "effects_on",
    "formula_parts",
    "growth",
    "inapplicable_cells",
    "measured_text",
    "mentioned",
    "percent",
    "plate_map",
    "race",
    "restored",
    "result_texts",
    "slips",
    "split_constraint",
    "stored",
    "to_precision",
    "with_assumed",
]
