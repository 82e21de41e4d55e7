"""Choices that are equal but differ by type, such as 1.0 and 1, or 0 and False.

An objective can tell them apart, but Optuna's storages keep each as the first that equals it. So
the sampler notes which it chose, among the trial's system attributes.
"""

import copy
from collections.abc import Mapping
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

_KEY = "fastehvi:level:"


def level_of(distribution: CategoricalDistribution, value: Any) -> int:
    """Return the place of a value among the choices. A ValueError if it has none."""
    first = int(distribution.to_internal_repr(value))
    if type(distribution.choices[first]) is type(value):
        return first
    alike = (i for i, c in enumerate(distribution.choices) if type(c) is type(value) and c == value)
    return next(alike, first)


def note_levels(
    study: Study,
    trial: FrozenTrial,
    params: Mapping[str, Any],
    space: Mapping[str, BaseDistribution],
) -> None:
    """Note those of the `params` that the storage would take for another choice."""
    for name, value in params.items():
        if not isinstance(distribution := space[name], CategoricalDistribution):
            continue
        if (level := level_of(distribution, value)) != distribution.to_internal_repr(value):
            # Optuna's own samplers keep their state in this way.
            study._storage.set_trial_system_attr(trial._trial_id, _KEY + name, level)


def with_true_choices(trial: FrozenTrial) -> FrozenTrial:
    """Return the trial with the very values that its objective was given."""
    if not trial.system_attrs:
        return trial
    fixed, changes = trial.system_attrs.get("fixed_params", {}), {}
    for name, value in trial.params.items():
        if isinstance(distribution := trial.distributions[name], CategoricalDistribution):
            level = trial.system_attrs.get(_KEY + name, len(choices := distribution.choices))
            true = fixed.get(name, choices[level] if level < len(choices) else value)
            if type(true) is not type(value) and true == value:
                changes[name] = true
    if changes:
        trial = copy.copy(trial)
        trial.params = {**trial.params, **changes}
    return trial
