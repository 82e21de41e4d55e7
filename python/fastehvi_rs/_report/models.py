"""What the models say that each setting does, and how well they predict."""

from collections.abc import Iterator

import numpy as np

from .._campaign import Findings, anchor, effects_on
from .._text import roughly
from . import plots
from .markup import aside, bullets, table, text


def effects(findings: Findings) -> Iterator[str]:
    snapshot, front = findings.snapshot, findings.front
    by_outcome = {name: curves for name in snapshot.modelled if (curves := effects_on(front, name))}
    if not by_outcome:
        yield text("The results do not show that yet.")
        return
    yield aside(
        "One setting changes at a time, whatever the rules; in a mixture, the other parts keep "
        "their ratios. The band or whisker holds the true "
        "value with a chance of 80%, if the model is sound. A setting's influence is over all "
        "designs, so its curve can be flat at this one."
    )
    for name, curves in by_outcome.items():
        run = snapshot.run_name(anchor(front, snapshot.modelled[name]))
        yield text(name, "h3") + aside(f"With the other settings as in {run}.")
        if is_poor := findings.quality.is_poor(name):
            doubt = "Its model predicts no better than the mean, so these may be chance."
            yield text(doubt, style="poor")
        bands = np.hstack([curve.band for curve in curves])
        low, high = bands.min(), bands.max()
        margin = 0.05 * (high - low) or 0.05 * abs(high) or 1
        extent = (low / 2 if 0 < low < margin else low - margin, high + margin)
        for curve in curves:
            doubt = findings.quality.confounded.get(curve.feature, "The model is poor." * is_poor)
            plot = plots.effect(name, curve, extent)
            yield f"<figure>{plot}{text(doubt, style='poor')}</figure>" if doubt else plot


def _track_record(findings: Findings) -> Iterator[str]:
    title = findings.snapshot.round_labels.title
    rows = [
        [
            name,
            f"{title(first)} to {title(last)}" if first < last else title(first),
            f"{inside} of {count}",
            roughly(error),
        ]
        for name, record in findings.quality.track_record.items()
        for first, last, count, inside, error in record
    ]
    if rows:
        every = [past for record in findings.quality.track_record.values() for past in record]
        inside, count = sum(past.inside for past in every), sum(past.results for past in every)
        yield text(
            f"Predicted from the rounds before them, {inside} of {count} results fell in their 80% "
            f"intervals ({inside / count:.0%})."
        )
        yield table(["outcome", "results of", "in their intervals", "typical error"], rows)


def checks(findings: Findings) -> Iterator[str]:
    if not findings.quality.checks:
        yield text("There are too few results for a model.")
        return
    yield from _track_record(findings)
    yield bullets("Earlier campaigns", list(map(str, findings.quality.relations)))
    yield aside(
        "Each result is predicted from the others, with its 80% interval. R² is 1 if all are "
        "right, and 0 if their mean does as well."
    )
    for name, check in findings.quality.checks.items():
        if not np.isnan(check.r2):
            verdict = f"{name}: the model {check.verdict} (R² = {check.r2:.2f})"
            title = text(verdict, "h3", "poor" if check.is_poor else "")
            scale = "R² and both axes are on the model's scale, which compresses the long tail."
            note = aside(scale) if check.warp else ""
            yield f"<figure>{title}{plots.left_out(check)}{note}</figure>"
    for name, check in findings.quality.checks.items():
        if np.isnan(check.r2):
            yield text(f"{name} {check.verdict}.")
