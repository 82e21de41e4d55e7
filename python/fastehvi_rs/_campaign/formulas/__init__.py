"""Constraints, forbidden designs and formulas, from the user's words to the optimiser's trees."""

from .constraints import OutcomeBound, outcomes_as_once_read, simple_bounds, split_constraint
from .idle import idle_rules, rules_against_blanks
from .parser import parse, with_defined
from .rulebook import DesignRules, RuleBook
from .vocabulary import NUMBER, Vocabulary, mentioned, name_pattern

__all__ = [
    "NUMBER",
    "DesignRules",
    "OutcomeBound",
    "RuleBook",
    "Vocabulary",
    "idle_rules",
    "mentioned",
    "name_pattern",
    "outcomes_as_once_read",
    "parse",
    "rules_against_blanks",
    "simple_bounds",
    "split_constraint",
    "with_defined",
]
