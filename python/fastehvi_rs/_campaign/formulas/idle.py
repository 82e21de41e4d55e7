"""Rules that change nothing, which were hardly meant so."""

from collections.abc import Iterator, Sequence

from ..._arrays import Floats
from ..._optimiser import Axis, Formula, Rule, Space
from ..notices import Note, Notice
from .rulebook import TypedRule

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
