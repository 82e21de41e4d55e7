"""A campaign's tolerances, as the errors that the optimiser averages over."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Flags, Floats
from .._optimiser import Scatter, Space
from .._spec import CampaignSpec
from .designs import Designs
from .notices import Notice


def check_tolerances(spec: CampaignSpec, designs: Designs) -> Iterator[Notice]:
    """Refuse a tolerance of anything but a number that varies; warn of one that is too wide."""
    for name, (size, is_relative) in spec.tolerance.items():
        axis = designs.features.axes.get(name)
        if name not in designs.table or name in spec.fidelity:
            raise ValueError(f"tolerance names {name!r}, which is no feature of a recipe")
        if axis is None or axis.as_number is None:
            why = "has only one value" if axis is None else "is a category"
            raise ValueError(f"{name!r} {why}, so it cannot have a tolerance")
        low, high = axis.bounds
        if 0 < high - low < 2 * (size / 100 * max(abs(low), abs(high)) if is_relative else size):
            yield Notice(
                f"the tolerance of {name!r} is over half of its range, {low:g} to {high:g}; check "
                "its unit, as answers then rest on what lies far outside"
            )


def scatter(spec: CampaignSpec, designs: Designs, space: Space) -> Scatter:
    names, rules = list(designs.features.axes), designs.layout.rules
    errors = {
        names.index(name): (0.0, size / 100) if is_relative else (size, 0.0)
        for name, (size, is_relative) in spec.tolerance.items()
    }
    moved = {list(designs.table).index(name) for name in spec.tolerance}
    # No error leaves a number exactly on a value, so a rule that asks for that is for the recipe.
    sums = [bound for bound in rules.sums if bound.low < bound.high]
    others = [
        rule.condition
        for rule in rules.others
        if not any(node.kind == "=" and moved & {*node.columns} for node in rule.condition.walk())
    ]

    def allows(points: Floats) -> Flags:
        values = designs.values_at(points)
        flags = [np.ones(len(points), bool), *(bound.holds(values) for bound in sums)]
        flags += [condition.holds(values) for condition in others]
        return np.asarray(np.all(flags, axis=0))

    return Scatter(space, errors, allows)
