"""The suggestions, and what they are expected to gain."""

from collections.abc import Iterator

import numpy as np

from .._campaign import Findings, growth, percent, to_precision
from .._text import roughly
from .markup import Predicted, aside, table, text


def suggestions(findings: Findings) -> Iterator[str]:
    batch, snapshot = findings.batch, findings.snapshot
    if not len(batch):
        yield text("No experiment was suggested.")
        return
    if not snapshot.has_models:
        yield text("There are too few results for a model, so these designs fill the space.")
    else:
        for name in findings.quality.unvaried:
            yield text(f"{name} has not varied yet, so suggestions fill the gaps between results.")
        yield aside(
            "These outcomes are predictions, and four measurements in five should fall in the "
            "brackets. A run that refines is predicted to improve on the results so far; one that "
            "explores could, as the models know little there."
            + " One that screens is cheap, and shows whether the real test is worth its cost."
            * bool(batch.is_cheap.any())
        )
    prediction, features = batch.with_intervals, list(batch.features)
    outcomes = {
        j: name
        for j, name in enumerate(prediction.names)
        if name not in features and np.isfinite(prediction.mean[:, j]).any()
    }
    is_listed = snapshot.designs.pool_size > 0
    how = {name: cells for name, cells in batch.instructions().items() if name != "control"}
    titles = [name.replace("_", " ") for name in how]
    header, rows = ["#", *features, *titles, *outcomes.values(), "it mostly"], []
    for i, settings in enumerate(batch.features.to_numpy(object)):
        kinds = {j: str if j in snapshot.setup.known else Predicted for j in outcomes}
        estimates = [kind(prediction.estimate(i, j)) for j, kind in kinds.items()]
        purpose = "refines" if findings.outlook.refines[i] else "explores"
        purpose = "confirms" if batch.is_earlier[i] else purpose
        purpose = "screens" if batch.is_cheap[i] else purpose
        purpose = "is a control" if batch.is_control[i] else purpose
        source = [findings.wording.rows([batch.features.index[i]])] if is_listed else []
        rows.append(
            [
                i + 1,
                *settings,
                *(column[i] for column in how.values()),
                *estimates,
                purpose,
                *source,
            ]
        )
    yield table([*header, "candidate"] if is_listed else header, rows)
    if any(batch.wells):
        header, *lines = batch.plate_map()
        yield text("The plate", "h3") + aside(f"Each well has: {'; '.join(map(str, features))}.")
        yield f"<div class=plate>{table(header, lines)}</div>"


def outlook(findings: Findings) -> Iterator[str]:
    snapshot, progress = findings.snapshot, findings.progress
    outcomes, words = snapshot.setup.outcomes, findings.outlook.advice()
    unknown = "That cannot be estimated yet."
    if snapshot.has_models and not len(findings.batch):
        unknown = "That is estimated for a suggested round. This is what the rounds so far gained."
    yield text(f"{words[0].upper()}{words[1:]}." if words else unknown)
    if not 0 < progress.hypervolume < np.inf:
        return
    is_single = outcomes.goals.m == 1 and not snapshot.goals.lines
    rows, before = list[list[object]](), 0.0
    for stage, volume in progress.stages:
        if is_single:
            best = snapshot.ref[0] - outcomes.goals.signs[0] * volume if volume else np.nan
            if volume and snapshot.standing.predicted[:, 0].any():
                best = Predicted("~" + to_precision(best, 0.01 * progress.hypervolume))
            rows.append([stage, best, roughly(volume - before) if before else ""])
        else:
            gain = growth(before, volume) if before else ""
            rows.append([stage, f"{volume / progress.hypervolume:.1%}", gain])
        before = volume
    if words:
        gain = (
            roughly(findings.outlook.gains.sum())
            if is_single
            else percent(findings.outlook.promised)
        )
        rows.append(["this batch, expected", "", gain])
    if not is_single:
        yield table(["after", "of today's hypervolume", "gain"], rows)
        estimated = " With so large a front, it is estimated." if progress.is_estimated else ""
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
