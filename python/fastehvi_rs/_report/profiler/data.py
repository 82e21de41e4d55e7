"""A campaign's features, rules, models and front in JSON's types, as the scripts read them."""

from typing import Any, TypeAlias

import numpy as np

from ..._campaign import USUAL_LEVEL, Findings
from ..._optimiser import QUANTILES, Formula, Role
from ..best import front_order

Data: TypeAlias = dict[str, Any]

_MOST_FRONT_POINTS = 2000


def _finite(data: Any) -> Any:
    """Return built-in types. JSON has no infinity, so the largest number stands in; nor has it
    NaN.
    """
    if isinstance(data, dict):
        return {key: _finite(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_finite, data))
    if isinstance(data, float | np.ndarray | np.generic):
        numbers = np.asarray(data, float)
        return np.where(np.isnan(numbers), np.array(None), np.nan_to_num(numbers)).tolist()
    return data


def _formula(formula: Formula) -> Data:
    return {"kind": formula.kind, "value": formula.value, "parts": [*map(_formula, formula.parts)]}


def _outcomes(findings: Findings) -> list[Data] | None:
    snapshot, outcomes = findings.snapshot, list[Data]()
    setup = snapshot.setup
    for j, name in enumerate(setup.outcomes.names):
        outcome = {"name": str(name), "limits": setup.outcomes.limits[j], "word": snapshot.words[j]}
        if name in setup.formulas:
            outcome["formula"] = _formula(setup.formulas[name])
        elif name in setup.derived.formulas:
            parts = [setup.outcomes.names.index(part) for part in setup.derived.parts]
            outcome["multiples"] = snapshot.intervals.multiples(j, USUAL_LEVEL)
            outcome["derived"] = {
                **(snapshot.optimiser.models[j].as_data() or {}),
                "formula": _formula(setup.derived.formulas[name]),
                "columns": parts,
                "parts": snapshot.optimiser.goals.parts[j],
                "isListed": bool({*setup.derived.parts} & {*setup.known_names}),
            }
        elif name in snapshot.modelled:
            if (described := snapshot.optimiser.models[j].as_data()) is None:
                return None
            outcome |= {
                "process": described,
                "multiples": snapshot.intervals.multiples(j, USUAL_LEVEL),
                "stretches": snapshot.intervals.stretches(j, USUAL_LEVEL),
            }
        outcome["isPoor"] = findings.quality.is_poor(name)
        seen = snapshot.evidence.values[np.isfinite(snapshot.evidence.values[:, j]), j]
        outcomes.append({**outcome, "seen": np.quantile(seen, [0.1, 0.9]) if len(seen) else []})
    return outcomes


def campaign_data(findings: Findings) -> Data | None:
    """Return all that the profiler needs; None without models, or with a user's own."""
    snapshot, front = findings.snapshot, findings.front
    if not snapshot.has_models or (outcomes := _outcomes(findings)) is None:
        return None
    designs, setup = snapshot.designs, snapshot.setup
    names, rules = list(designs.table), designs.layout.rules
    values = designs.features.values(designs.table.iloc[snapshot.results.designs])
    order = front_order(findings)[:_MOST_FRONT_POINTS]
    recipes, texts, counted = designs.features.values(front.features), front.texts(), front.values
    start = (recipes[order[0]] if len(order) else values[-1]).copy()
    for name, axis in designs.features.axes.items():
        if axis.role is Role.GIVEN:
            start[names.index(name)] = axis.bounds[0]
        elif name in designs.layout.conditions and not start[names.index(name)]:
            start[names.index(name)] = np.clip(0, *axis.bounds)
        elif axis.role is Role.FIDELITY:
            start[names.index(name)] = axis.real
    data = {
        "features": [
            {"name": str(f.name), "isAxis": f.name in designs.features.axes, **f.as_data(seen)}
            | {"confounding": findings.quality.confounded.get(f.name, "")}
            for f, seen in zip(designs.features, values.T, strict=True)
        ],
        "conditions": [
            {"feature": names.index(name), "applies": _formula(condition), "rest": axis.rest}
            for name, condition in designs.layout.conditions.items()
            if (axis := designs.features.axes.get(name))
        ],
        "outcomes": outcomes,
        "objectives": len(setup.outcomes.objectives),
        "quantiles": QUANTILES,
        "mixtures": [
            {"parts": [*map(names.index, parts)], "total": total}
            for parts, total in setup.spec.mixture.items()
        ],
        "sums": [vars(bound) for bound in rules.sums],
        "rules": [{"text": r.text, "condition": _formula(r.condition)} for r in rules.others],
        "front": [
            {
                "run": snapshot.run_name(front.rows[i]),
                "design": recipes[i],
                "values": counted[i],
                "texts": texts[i],
            }
            for i in order
        ],
        "start": start,
    }
    return dict(_finite(data))
