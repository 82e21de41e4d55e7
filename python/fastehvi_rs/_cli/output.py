"""What the command prints."""

import csv
import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._lab import Folder, Reading, cells_of, column_names, made_distinct
from .._tables import as_text, inert

_FRONT_ROWS_SHOWN = 20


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
    state, reading = folder.state, folder.reading
    print_set_up(reading, state.reference_point())
    say(folder.rows.summary())
    names = dict.fromkeys([*state.spec.objectives, *reading.bounded])
    front = state.front()
    remarks = list(front.columns[len({*state.designs.table, *state.outcomes.names}) :])
    front = front[list(dict.fromkeys([*names, *remarks]))]
    if len(front):
        table = front.rename_axis("row").reset_index(allow_duplicates=True)
        say(
            f"front: {len(front)} of the measured rows"
            + ", with the means of repeated runs" * ("runs" in remarks)
            + ", some by their predictions" * ("predicted" in remarks)
        )
        say(table.to_string(index=False, max_rows=_FRONT_ROWS_SHOWN))
    else:
        say("front: empty; no measured row beats the reference point and meets the constraints")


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


def print_suggestions(reading: Reading, chosen: pd.DataFrame) -> None:
    """Print the suggestions as plain CSV, whatever the notation of the user's tables."""
    added, names = chosen.iloc[:, len(reading.features) :], column_names(reading)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(inert, made_distinct(["row", *names, *added])))
    for label, numbers in zip(chosen.index, added.to_numpy(), strict=True):
        cells = [as_text(cell, ".") for cell in cells_of(reading, chosen, label, names)]
        # A known outcome keeps all its digits.
        is_known = np.append(np.repeat(numbers[1:-1:2] == 0, 2), False)
        shown = (
            "" if np.isnan(number) else f"{number:.{15 if exact else 6}g}"
            for number, exact in zip(numbers, is_known, strict=True)
        )
        writer.writerow([label if reading.is_pool else "", *cells, *shown])
