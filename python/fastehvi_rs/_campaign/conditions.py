"""Features that apply to some designs only, as an additive's kind does where there is any."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._optimiser import Formula
from .._spec import CampaignSpec, Levels
from .columns import floats
from .formulas import Vocabulary, parse


def with_conditions(vocabulary: Vocabulary, spec: CampaignSpec) -> Vocabulary:
    """Return the vocabulary that knows where each feature applies. A condition may use others."""
    features, parents = list(vocabulary.features), dict[str, list[str]]()
    for name, text in spec.only_if.items():
        if name not in features:
            raise ValueError(f"only_if names {name!r}, which is not a feature")
        if any(name in parts for parts in spec.mixture):
            raise ValueError(f"{name!r} is part of a mixture, so it always applies; it may be 0")
        if name in spec.fidelity:
            raise ValueError(f"{name!r} is a fidelity, so it always applies")
        if not ((condition := parse(text, vocabulary)).is_condition and condition.columns):
            raise ValueError(
                f"the condition of {name!r}, {text[:200]!r}, must compare other features, as in "
                "'amount>0'"
            )
        parents[name] = [features[j] for j in condition.columns]
    try:
        order = [name for name in TopologicalSorter(parents).static_order() if name in parents]
    except CycleError as error:
        first, *others = dict.fromkeys(error.args[1])
        way = f", by way of {' and '.join(map(repr, others))}" * bool(others)
        raise ValueError(
            f"the condition of {first!r} refers to {first!r} itself{way}; whether a feature "
            "applies must follow from the others"
        ) from None
    for name in order:
        condition = parse(spec.only_if[name], vocabulary)
        if all(parent in parents for parent in parents[name]):  # One of them has to apply.
            either = Formula("or", tuple(vocabulary.conditions[p] for p in parents[name]))
            condition = Formula("and", (either, condition))
        vocabulary = replace(vocabulary, conditions={**vocabulary.conditions, name: condition})
    return vocabulary


def inapplicable_cells(spec: CampaignSpec, table: pd.DataFrame) -> dict[str, Flags]:
    """Flag for each conditional feature the rows to which it does not apply.

    The table is as it was read from files: it may have gaps, and its categories have that dtype.
    """
    names, levels = spec.feature_names, dict[str, Sequence[Hashable]]()
    values = np.empty((len(table), len(names)))
    for numbers, name in zip(values.T, names, strict=True):
        listed, column = spec.vary.get(name), table[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            declared = listed.values if isinstance(listed, Levels) else ()
            declared = (spec.given[name],) if name in spec.given else declared
            levels[name] = list(dict.fromkeys([*declared, *column.dropna()]))
            numbers[:] = pd.Index(levels[name], dtype=object).get_indexer(column.astype(object))
        else:
            numbers[:] = np.nan_to_num(floats(column))
    conditions: Mapping[str, Formula] = with_conditions(Vocabulary(names, levels), spec).conditions
    return {name: ~condition.holds(values) for name, condition in conditions.items()}
