"""Rules that change nothing, or too much, which were hardly meant so."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..._arrays import Floats
from ..._optimiser import Axis, Formula, Rule, Space
from ..notices import Note, Notice
from .rulebook import TypedRule
from .vocabulary import mentioned

# Within a rule, so many of its alternatives are checked on their own.
_MOST_CLAUSES = 12


def idle_rules(
    rules: Sequence[TypedRule], sample: Floats, axes: Sequence[Axis]
) -> Iterator[Notice]:
    """Yield a notice for each rule that excludes no design, or has an alternative that none meets.

    `sample` has the values of a whole pool; or of some designs within the ranges that the `axes`
    give, where a search then looks for others.
    """

    def can_hold(condition: Formula) -> bool:
        if condition.holds(sample).any():
            return True
        return bool(axes) and len(Space(axes, rules=[Rule(condition, "")]).examples) > 0

    scope = "design within the ranges and steps" if axes else "candidate"
    for rule in rules:
        condition, text = rule.condition, rule.text[:200]
        if rule.forbids and not can_hold(condition):
            yield Notice(f"no {scope} meets {text!r}, so forbidding it changes nothing")
        elif not rule.forbids and not can_hold(Formula("not", (condition,))):
            kind = Notice if rule.is_typed else Note
            yield kind(f"every {scope} meets {text!r}, so that constraint changes nothing")
        elif condition.kind == "or":
            for place, clause in enumerate(condition.parts[:_MOST_CLAUSES], 1):
                if not can_hold(clause):
                    yield Notice(f"no {scope} meets alternative {place} of {text!r}")


def rules_against_blanks(
    rules: Sequence[TypedRule], features: Sequence[str], conditional: Collection[str]
) -> Iterator[Notice]:
    """Yield a warning for each rule on one `conditional` number that bars designs without it."""
    for rule in rules if conditional else ():
        name, *others = mentioned(rule.text, features) or [""]
        is_met = rule.condition.holds(np.zeros((1, len(features))))[0] != rule.forbids
        if name in conditional and not (others or is_met):
            yield Notice(
                f"{name!r} counts as 0 where it does not apply, so {rule.text[:200]!r} excludes "
                "all those designs; to keep them, narrow its range instead"
            )
