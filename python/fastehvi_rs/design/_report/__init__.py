"""A campaign as one page, which needs nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from .._arrays import Floats
from . import _plots
from ._outcomes import Outcomes
from ._validation import Validation

_MOST_ROWS = 1000

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2530; background: #fff }
body { max-width: 62em; margin: 1.5em auto; padding: 0 1em }
h1 { font-size: 1.5em; margin: 0; overflow-wrap: anywhere }
h2 { font-size: 1.2em; margin: 1.4em 0 .3em } h3 { font-size: 1em; margin-bottom: 0 }
p { margin: .3em 0 .6em; color: #4a5563 }
svg { max-width: 100%; height: auto } div { overflow-x: auto }
table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: right; white-space: nowrap }
tr { border-bottom: 1px solid #dde2e8 }
.poor { color: #b3261e } li { overflow-wrap: anywhere }
</style>
"""


@dataclass(frozen=True)
class Findings:
    outcomes: Outcomes
    measured: pd.DataFrame
    ref: Floats
    checks: dict[str, Validation]
    # The features that vary, and for each modelled outcome their shares in it.
    features: list[str]
    influence: dict[str, Floats]
    exact: bool


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.6g}"
    return str(cell)


def _table(rows: pd.DataFrame) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{escape(_shown(cell))}</{tag}>" for cell in cells) + "</tr>"
        )

    body = "\n".join(
        line("td", row) for row in rows[:_MOST_ROWS].itertuples(index=False, name=None)
    )
    more = f"<p>and {len(rows) - _MOST_ROWS:,} more</p>" * (len(rows) > _MOST_ROWS)
    return f"<div><table>{line('th', list(rows))}\n{body}</table></div>{more}"


def _estimate(mean: float, std: float) -> str:
    if not std > 0:
        return _shown(mean)
    digits = 1 - int(np.floor(np.log10(std)))
    return (
        f"{mean:.{max(digits, 0)}f} ± {std:.{max(digits, 0)}f}"
        if -6 < digits < 7
        else f"{mean:.4g} ± {std:.2g}"
    )


def _suggestions(chosen: pd.DataFrame, outcomes: Outcomes, in_pool: bool) -> str:
    count = chosen.shape[1] - 2 * len(outcomes.names) - 1
    rows = chosen.iloc[:, :count].copy()
    if in_pool:
        rows.insert(0, "row", chosen.index, allow_duplicates=True)
    rows.insert(0, "#", range(1, len(rows) + 1), allow_duplicates=True)
    pairs = chosen.iloc[:, count:-1].to_numpy(float).reshape(len(rows), -1, 2)
    for axis, name in enumerate(outcomes.names):
        rows[name] = [_estimate(*pair) for pair in pairs[:, axis]]
    return _table(rows)


def _objectives(findings: Findings, chosen: pd.DataFrame, values: Floats, front: np.ndarray) -> str:
    outcomes, goals = findings.outcomes, findings.outcomes.goals
    wishes = [
        ("maximise" if high else "minimise") if target is None else f"near {target:g}"
        for high, target in zip(goals.maximize, goals.target, strict=True)
    ]
    labels = [f"{name} ({wish})" for name, wish in zip(outcomes.objectives, wishes, strict=True)]
    moments = chosen.iloc[:, -2 * len(outcomes.names) - 1 : -1].to_numpy(float)[:, : 2 * goals.m]
    figure = _plots.objectives(
        labels, goals.target, values[:, : goals.m], front, moments[:, ::2], moments[:, 1::2]
    )
    return figure + f"<p>The first {_plots.MOST_OBJECTIVES} objectives.</p>" * (
        goals.m > _plots.MOST_OBJECTIVES
    )


def _sections(findings: Findings, chosen: pd.DataFrame, in_pool: bool) -> Iterator[str]:
    outcomes, measured = findings.outcomes, findings.measured
    values = measured[outcomes.names].to_numpy(float)
    front = outcomes.on_front(values, findings.ref)
    yield f"<p>{len(values):,} experiments, {front.sum():,} on the front, "
    yield f"{len(chosen):,} suggested.</p>"
    if len(chosen):
        yield "<h2>Suggestions</h2>" + _suggestions(chosen, outcomes, in_pool)
    if not len(values):
        return
    yield "<h2>Results so far</h2>" + _objectives(findings, chosen, values, front)
    if not np.isnan(findings.ref).any():
        yield "<h2>Hypervolume</h2><p>How much the front covers. When this levels off, new "
        yield "experiments no longer improve the trade-offs."
        estimate = not findings.exact and outcomes.is_large(values, findings.ref)
        yield " With so large a front, it is estimated." * estimate + "</p>"
        yield _plots.progress(outcomes.progress(values, findings.ref, estimate))
    yield "<h2>Can the models be trusted?</h2><p>Leave-one-out: each result is predicted from the "
    yield "others. R² is 1 if all are right, and 0 if their mean does as well. A feature's "
    yield "influence is only as sound as its model.</p>"
    if not findings.checks:
        yield "<p>There are too few results for a model.</p>"
    for name, check in findings.checks.items():
        judged = not np.isnan(check.r2)
        verdict = (
            f": the model {check.verdict} (R² = {check.r2:.2f})" if judged else f" {check.verdict}"
        )
        style = ' class="poor"' * (check.r2 <= 0.1)
        yield f"<h3{style}>{escape(f'{name}{verdict}')}</h3>"
        if judged:
            yield _plots.model(check, findings.features, findings.influence[name])
    yield "<h2>The front</h2><p>The results that meet the constraints, and that no other beats in "
    yield "every objective.</p>"
    yield _table(measured[front].rename_axis("row").reset_index(allow_duplicates=True))


def page(
    findings: Findings, chosen: pd.DataFrame, in_pool: bool, title: str, notes: Sequence[str]
) -> str:
    title = escape(title or "Experimental design")
    parts = [
        _HEAD,
        f"<title>{title}</title><h1>{title}</h1>",
        *_sections(findings, chosen, in_pool),
    ]
    if notes:
        items = "".join(f"<li>{escape(note)}</li>\n" for note in notes)
        parts.append(f"<h2>Notes</h2><ul>{items}</ul>")
    return "".join(parts) + "</html>\n"
