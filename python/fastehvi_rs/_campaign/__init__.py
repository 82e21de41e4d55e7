"""A campaign by names and tables, under `Campaign`, the command and the report."""

from .answers import predicted, recommended
from .checks import slips
from .findings import Effect, Findings
from .formulas import NUMBER, OutcomeBound, mentioned, split_constraint
from .given import at_given
from .notices import ImpossibleResults, LocatedSlips, Note, Notice, Notices, Slip, Wording
from .prospects import advice, growth, percent
from .replays import Replay, race
from .setup import Setup
from .state import CampaignState
from .storage import restored, stored
from .verdicts import Validation, validation

__all__ = [
    "NUMBER",
    "CampaignState",
    "Effect",
    "Findings",
    "ImpossibleResults",
    "LocatedSlips",
    "Note",
    "Notice",
    "Notices",
    "OutcomeBound",
    "Replay",
    "Setup",
    "Slip",
    "Validation",
    "Wording",
    "advice",
    "at_given",
    "growth",
    "mentioned",
    "percent",
    "predicted",
    "race",
    "recommended",
    "restored",
    "slips",
    "split_constraint",
    "stored",
    "validation",
]
