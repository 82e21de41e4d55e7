"""What the results have cost, and how well the cheap ones tell of the real ones."""

from collections.abc import Iterator

import numpy as np

from .._campaign import Findings
from . import plots
from .markup import aside, table, text


def _progress(findings: Findings) -> Iterator[str]:
    snapshot, progress = findings.snapshot, findings.progress
    if not 0 < progress.hypervolume < np.inf:
        return
    outcomes, order = snapshot.setup.outcomes, np.argsort(snapshot.results.rounds, kind="stable")
    volumes = outcomes.progress(progress.values[order], snapshot.goals, progress.is_estimated)
    label, heights = "% of today's hypervolume", 100 * volumes / volumes[-1]
    if outcomes.goals.m == 1 and not snapshot.goals.lines:
        is_target, name = outcomes.goals.target[0] is not None, outcomes.objectives[0]
        label = f"least distance of {name} from its target" if is_target else f"best {name}"
        heights = np.where(volumes > 0, snapshot.ref[0] - outcomes.goals.signs[0] * volumes, np.nan)
    yield plots.against_cost(findings.spent.until_each(order), heights, label)
    yield aside("Only real results count.")


def spent(findings: Findings) -> Iterator[str]:
    """Yield the costs by round and by test, and the progress that they bought."""
    if not (findings.snapshot.setup.spec.run_cost and len(findings.snapshot.results)):
        return
    parts, snapshot = findings.spent.by_part, findings.snapshot
    yield text("What was spent", "h3")
    results, is_real = snapshot.results, ~snapshot.standing.is_cheap
    rounds = np.unique(results.measured_in)
    listed = rounds if findings.progress.has_rounds else rounds[:0]
    stages = {snapshot.round_labels.title(k): np.array([k]) for k in listed}
    titles = [*parts, "in all"] if len(parts) > 1 else ["cost"]
    rows = list[list[object]]()
    for name, own in {**stages, "so far": rounds}.items():
        real = int((np.isin(results.rounds, own) & is_real).sum())
        cheap = int(np.isin(results.measured_in, own).any(axis=1).sum()) - real
        costs = findings.spent.in_rounds(own)
        rows.append([name, real, cheap, *(costs if len(parts) > 1 else ()), sum(costs)])
    if count := len(batch := findings.batch):
        cheap, gaps = int(batch.is_cheap.sum()), [""] * (len(titles) - 1)
        rows.append(["this batch", count - cheap, cheap, *gaps, float(batch.costs.sum())])
    yield table(["", "real results", "cheap results", *titles], rows)
    if results.spans_rounds.any():
        yield aside("A sample counts in each round that tested it, and once in “so far”.")
    yield from _progress(findings)


def proxies(findings: Findings) -> Iterator[str]:
    """Yield each proxy's verdict, with a plot of the samples that were measured both ways."""
    if checks := findings.quality.proxies:
        yield text("What the cheap results tell", "h3")
    for check in checks:
        words = f"{str(check)[0].upper()}{str(check)[1:]}."
        yield (
            f"<figure>{aside(words)}{plots.proxy(check)}</figure>"
            if len(check.real)
            else text(words)
        )
