"""The suggestions, and what they are expected to gain."""

from collections.abc import Iterator

import numpy as np

from .._campaign import Findings, advice, growth, percent
from .markup import aside, shown, table, text


def _interval(middle: float, low: float, high: float) -> str:
    """Show a prediction and its interval, to two digits of the narrower side."""
    if not low < high:
        return shown(middle)
    narrower = min(gap for gap in (middle - low, high - middle) if gap > 0)
    digits = 1 - int(np.floor(np.log10(narrower)))
    form = f".{max(digits, 0)}f" if -6 < digits < 7 else ".4g"
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"


def suggestions(findings: Findings) -> Iterator[str]:
    chosen, features, expected = findings.chosen, list(findings.designs.table), findings.expected
    if not len(chosen):
        yield text("No experiment was suggested.")
        return
    if not findings.checks:
        yield text("There are too few results for a model, so these designs fill the space.")
    else:
        for name in findings.unvaried:
            yield text(f"{name} has not varied yet, so suggestions fill the gaps between results.")
        yield aside(
            "Four measurements in five should fall in the brackets. A run that refines is "
            "predicted to improve on the results so far; one that explores could, as the models "
            "know little there."
        )
    outcomes = {
        j: name
        for j, name in enumerate(findings.setup.outcomes.names)
        if name not in features and np.isfinite(expected[..., j]).any()
    }
    is_listed = findings.designs.pool_size > 0
    header, rows = ["#", *features, *outcomes.values(), "it mostly"], []
    for i, settings in enumerate(chosen.iloc[:, : len(features)].to_numpy(object)):
        predictions = [_interval(*expected[:, i, j]) for j in outcomes]
        purpose = "refines" if findings.refines[i] else "explores"
        source = [findings.wording.rows([chosen.index[i]])] if is_listed else []
        rows.append([i + 1, *settings, *predictions, purpose, *source])
    yield table([*header, "candidate"] if is_listed else header, rows)


def outlook(findings: Findings) -> Iterator[str]:
    outcomes, words = findings.setup.outcomes, advice(findings)
    yield text(f"{words[0].upper()}{words[1:]}." if words else "That cannot be estimated yet.")
    if not 0 < findings.hypervolume < np.inf:
        return
    is_single = outcomes.goals.m == 1 and not findings.goals.lines
    rows, before = list[list[object]](), 0.0
    for stage, volume in findings.stages:
        if is_single:
            best = findings.ref[0] - outcomes.goals.signs[0] * volume if volume else np.nan
            rows.append([stage, best, f"{volume - before:.3g}" if before else ""])
        else:
            gain = growth(before, volume) if before else ""
            rows.append([stage, f"{volume / findings.hypervolume:.1%}", gain])
        before = volume
    if words:
        gain = f"{findings.gains.sum():.2g}" if is_single else percent(findings.promised)
        rows.append(["this batch, expected", "", gain])
    if not is_single:
        yield table(["after", "of today's hypervolume", "gain"], rows)
        estimated = " With so large a front, it is estimated." if findings.is_estimated else ""
        yield aside(f"The hypervolume measures how much the front covers.{estimated}")
    elif outcomes.goals.target[0] is None:
        yield table(["after", f"best {outcomes.objectives[0]}", "gain"], rows)
    else:
        yield table(["after", "least distance from the target", "gain"], rows)
    if words:
        yield aside(
            "The expectation is a rough guide: many rounds gain nothing, a few far more. In "
            "replays of measured tables, rounds that promised much gained about half of it."
        )
