"""Whether another round is worth it, in words no firmer than replays support."""

import numpy as np

from .findings import Findings

# Promised gains, as shares of the hypervolume, from which a round is called promising, and below
# which its prospects are called slight. docs/benchmarks/tables.md has what such rounds then gained.
PROMISING, SLIGHT = 0.03, 0.003


def percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{float(f'{100 * share:.2g}'):g}%"


def growth(before: float, after: float) -> str:
    return percent(after / before - 1) if after > before else "nothing"


def advice(findings: Findings) -> str:
    """Return one sentence on the batch's prospects; nothing if they cannot be told."""
    if np.isnan(share := findings.promised):
        return ""
    objectives, now = findings.setup.outcomes.objectives, findings.hypervolume
    before = findings.stages[-2][1] if findings.has_rounds else 0.0
    if len(objectives) == 1 and not findings.goals.lines:
        gain = f"improve the best {objectives[0]} by {findings.gains.sum():.2g}"
        last = f"{now - before:.2g}"
    else:
        gain = f"add {percent(share)} to the hypervolume"
        last = growth(before, now) if before else ""
    text = f"this batch is expected to {gain}" + (f" (the last round: {last})" if before else "")
    if findings.has_a_poor_model:
        return f"{text}; a model is still poor, so that says little, and more results should help"
    if share >= PROMISING:
        return f"{text}; another round looks worthwhile"
    if share >= SLIGHT:
        return f"{text}; a small gain is possible"
    return f"{text}; a clear gain is unlikely, though the models can miss one"
