"""What the command prints."""

import csv
import sys
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from .._campaign import Assessment, Batch, MeasuredFront
from .._lab import Folder, Reading, cells_of, column_names, made_distinct
from .._tables import as_text, inert

_FRONT_ROWS_SHOWN = 20

# Beyond so many designs, the CSV alone has their predictions.
_MOST_DESCRIBED = 12


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_set_up(reading: Reading, reference_point: Iterable[float]) -> None:
    """Print the features and the reference point."""
    frame, used, constant = reading.tables.frame, [], []
    for name in reading.features:
        if (levels := reading.tables.levels.get(name)) is None:
            is_constant, label = frame[name].min() == frame[name].max(), name
        else:
            count = len(set(levels.values()))
            is_constant, label = count == 1, f"{name} ({count} categories)"
        if is_constant and reading.is_pool:
            constant.append(name)
        else:
            used.append(label)
    say(f"features: {', '.join(used) or 'none'}")
    if constant:
        say(f"left out, as constant: {', '.join(constant)}")
    shown = {name: f"|{name} - {np.mean(ends):g}|" for name, ends in reading.spec.target.items()}
    values = (
        f"{shown.get(name, name)} = {'unknown' if np.isnan(value) else f'{value:.6g}'}"
        for name, value in zip(reading.spec.objectives, reference_point, strict=True)
    )
    say(f"reference point: {', '.join(values)}")


def print_campaign(folder: Folder) -> None:
    """Print the set-up, the count of each kind of row, and the front."""
    snapshot, reading = folder.state.snapshot(), folder.reading
    print_set_up(reading, snapshot.ref)
    say(folder.rows.summary())
    if not len((front := MeasuredFront(snapshot)).rows):
        say("front: empty; no measured row beats the reference point and meets the constraints")
        return
    outcomes, has_repeats = snapshot.setup.outcomes, bool((front.runs > 1).any())
    table = pd.DataFrame(front.texts(), front.features.index, outcomes.names)
    table = table[list(dict.fromkeys([*outcomes.objectives, *reading.bounded]))]
    for name, column in front.remarks().items():
        if not (
            name == "predicted" and snapshot.evidence.is_carried_over
        ):  # Then all outcomes are.
            table.insert(table.shape[1], name, column, allow_duplicates=True)
    say(
        f"front: {len(table)} of the measured rows"
        + ", with the means of repeated runs" * has_repeats
        + ", some by their predictions (~)" * bool(front.is_predicted.any())
    )
    table = table.rename_axis("row").reset_index(allow_duplicates=True)
    say(table.to_string(index=False, max_rows=_FRONT_ROWS_SHOWN))


def describe(designs: Assessment, remarks: Sequence[str]) -> None:
    """Print a few designs for people to read, with the measured values beside the predicted."""
    for i, remark in enumerate(remarks if len(remarks) <= _MOST_DESCRIBED else ()):
        say(f"{i + 1}. {designs.settings(i)}" + f" ({remark})" * bool(remark))
        for j, name in enumerate(designs.prediction.names):
            if name not in designs.features:
                say(f"   {name}: {designs.outcome_text(i, j)}")
        if designs.snapshot.setup.spec.tolerance and designs.share_in_spec[i] < 0.995:
            say(f"   {designs.share_in_spec[i]:.0%} of production would meet the constraints")


def print_table(table: pd.DataFrame, n_features: int, with_rows: bool) -> None:
    """Print designs and what is said of them as plain CSV. The features keep all their digits."""

    def cell(place: int, value: object) -> str:
        if not isinstance(value, float):
            return inert(value) if isinstance(value, str) else str(value)
        return "" if np.isnan(value) else f"{value:.{15 if place < n_features else 10}g}"

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(inert, made_distinct([*["row"] * with_rows, *table])))
    for label, row in zip(table.index, table.to_numpy(object), strict=True):
        writer.writerow([*[label] * with_rows, *(cell(*entry) for entry in enumerate(row))])


def print_suggestions(reading: Reading, batch: Batch) -> None:
    """Print the suggestions as plain CSV, whatever the notation of the user's tables."""
    names, prediction = column_names(reading), batch.prediction

    def shown(number: float, is_exact: bool = False) -> str:
        return "" if np.isnan(number) else f"{number:.{15 if is_exact else 6}g}"

    writer = csv.writer(sys.stdout, lineterminator="\n")
    how = batch.instructions()
    names = [name for name in names if not (name in how and name not in reading.tables.frame)]
    header = ["row", *names, *how, *prediction.columns(), "score"]
    writer.writerow(map(inert, made_distinct(header)))
    for i, label in enumerate(batch.features.index):
        cells = [as_text(cell, ".") for cell in cells_of(reading, batch, i, names)]
        cells += [
            shown(c[i]) if isinstance(c[i], float) else inert(str(c[i])) for c in how.values()
        ]
        for mean, std in zip(prediction.mean[i], prediction.std[i], strict=True):
            cells += [shown(mean, is_exact=std == 0), shown(std)]
        writer.writerow([label if reading.is_pool else "", *cells, shown(batch.scores[i])])
