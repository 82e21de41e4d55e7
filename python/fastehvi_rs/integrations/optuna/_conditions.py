"""Which parameter decides whether another exists. Optuna does not say, so the trials must show
it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from ._choices import level_of

# Unless it counts a few things, such as layers, a number decides only if so many trials lie on each
# side of its threshold.
_FEWEST_ON_A_SIDE = 6


@dataclass(frozen=True)
class Condition:
    """A parameter exists where its `parent` has one of some `levels`, or lies within a `span`."""

    parent: str
    levels: frozenset[float] = frozenset()
    span: tuple[float, float] = (-math.inf, math.inf)


def internal(distribution: BaseDistribution, value: Any) -> float:
    """Return a number, or a category's; NaN if it is no longer one."""
    try:
        if isinstance(distribution, CategoricalDistribution):
            return level_of(distribution, value)
        return float(value)
    except (ValueError, TypeError):
        return math.nan


def _condition(
    name: str, parent: str, distribution: BaseDistribution, trials: Sequence[Mapping[str, Any]]
) -> Condition | None:
    """Return how `parent` decides whether the trials have `name`; None if it does not."""
    values: dict[bool, list[float]] = {True: [], False: []}
    for params in trials:
        if parent in params:
            values[name in params].append(internal(distribution, params[parent]))
        elif name in params:
            return None
    present, missing = ({x for x in values[has] if not math.isnan(x)} for has in (True, False))
    if not present or not missing or present & missing:
        return None
    if isinstance(distribution, CategoricalDistribution):
        return Condition(parent, frozenset(present))
    is_count = isinstance(distribution, IntDistribution) and len(present | missing) <= 8
    if not is_count and min(map(len, values.values())) < _FEWEST_ON_A_SIDE:
        return None
    if max(missing) < min(present):
        return Condition(parent, span=(max(missing) / 2 + min(present) / 2, math.inf))
    if max(present) < min(missing):
        return Condition(parent, span=(-math.inf, max(present) / 2 + min(missing) / 2))
    return None


def conditions(
    trials: Sequence[FrozenTrial], distributions: Mapping[str, BaseDistribution]
) -> dict[str, Condition]:
    """Return the condition of each parameter that has one, with parents before their children.

    The `trials` must have asked for all their parameters. Not every storage keeps their order.
    Of several parents that fit, the one with the fewest values is the least likely to by chance.
    """
    rows, found = [trial.params for trial in trials], dict[str, Condition]()
    seen = {name: [row for row in rows if name in row] for name in distributions}
    # A parent is in more trials than its child, so this order has no cycle.
    for name in sorted(seen, key=lambda name: -len(seen[name])):
        if not 0 < len(seen[name]) < len(rows):
            continue
        parents = sorted(p for p in seen if len(seen[p]) > len(seen[name]))
        for parent in sorted(parents, key=lambda p: len({repr(row[p]) for row in seen[p]})):
            if condition := _condition(name, parent, distributions[parent], rows):
                found[name] = condition
                break
    return found
