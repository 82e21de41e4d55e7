"""A campaign's set-up in words, so that its page stands alone."""

from collections.abc import Iterator

import numpy as np

from .._campaign import Snapshot, measured_text
from .._optimiser import Goals
from .._spec import write_tolerance
from .._spec.values import write_curve
from .markup import shown


def target_ends(goals: Goals, objective: int) -> list[float]:
    """Return an objective's target, the two ends of its window, or nothing."""
    return [] if goals.target[objective] is None else sorted(set(goals.good_values(objective)))


def wish(goals: Goals, objective: int) -> str:
    """Return what is wanted of an objective, in words."""
    match target_ends(goals, objective):
        case [target]:
            return f"near {target:g}"
        case [low, high]:
            return f"{low:g} to {high:g}"
    return "maximise" if goals.maximize[objective] else "minimise"


def _sides(low: float, high: float) -> str:
    ends = {"at least": low, "at most": high}
    return " and ".join(f"{words} {end:g}" for words, end in ends.items() if np.isfinite(end))


def _sharing(way: int | str | None) -> str:
    if isinstance(way, str):
        return f"; one value in each {way} of the plate"
    return (
        ""
        if way is None
        else f"; {'one value' if way == 1 else f'at most {way} values'} for a whole batch"
    )


def set_up(snapshot: Snapshot) -> Iterator[str]:
    setup, designs, outcomes = snapshot.setup, snapshot.designs, snapshot.setup.outcomes
    yield f"Designs come from {setup.domain.description}."
    for feature in designs.features:
        name, values = feature.name, "constant" if feature.is_constant else feature.description()
        shared = _sharing(setup.spec.sharing.get(name))
        kind = "Given" if name in setup.spec.given else "Feature"
        described = "; with descriptors" * (name in setup.spec.descriptors)
        condition = f"; only if {setup.spec.only_if[name]}" if feature.is_conditional else ""
        yield f"{kind} {name}: {values}{shared}{described}{condition}"
    for j, name in enumerate(outcomes.objectives):
        away = " away" if target_ends(outcomes.goals, j) else ""
        value = "unknown" if np.isnan(snapshot.ref[j]) else f"{snapshot.ref[j]:.6g}{away}"
        source = "as given" if name in outcomes.ref else "from the results"
        if name in setup.spec.desirability:
            source = "as given" if name in outcomes.ref else "from its desirability"
            yield f"Desirability of {name}: {write_curve(setup.spec.desirability[name])}"
        if name in setup.spec.importance:
            yield f"Importance of {name}: {setup.spec.importance[name]:g}"
        yield f"Objective {name}: {wish(outcomes.goals, j)}; reference value {value}, {source}"
    for name, bounds in outcomes.bounds.items():
        if word := snapshot.words[outcomes.names.index(name)]:
            yield f"Constraint on {name}: {measured_text(float(bounds[0] > 0), word)}"
        elif sides := _sides(*bounds):
            yield f"Constraint on {name}: {sides}"
    for name, limits in zip(outcomes.names, outcomes.limits.tolist(), strict=True):
        if sides := _sides(*limits):
            yield f"Limits of {name}: {sides}"
    for rule in dict.fromkeys(rule for rule, _ in designs.rules_met(designs.table[:0])):
        yield f"Rule: {rule}"
    for name, formula in setup.spec.formula.items():
        yield f"Formula: {name} = {formula}"
    for name, proxies in setup.spec.proxy.items():
        yield f"Proxy of {name}: {', '.join(proxies)}"
    for name, real in setup.spec.fidelity.items():
        yield f"Real fidelity: {name} = {shown(real)}"
    for name, cost in setup.spec.run_cost.items():
        yield f"Cost of {f'measuring {name}' if name else 'a run'}: {shown(cost)}"
    for name, assumed in setup.spec.assume.items():
        yield f"Assumed where it is missing: {name} = {shown(assumed)}"
    for name, tolerance in setup.spec.tolerance.items():
        yield f"Tolerance of {name} in production: {write_tolerance(tolerance)}"
    if setup.spec.block:
        yield f"Blocks: by {setup.spec.block}"
    for name in setup.listed_names:
        yield f"Known beforehand: {name}"
    yield f"Seed {setup.spec.seed}"
