"""Results that complete an earlier sample, and are no run of their own."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._arrays import Flags, Indices
from .._optimiser import Observations, Status


def with_samples_completed(
    results: Observations, first: int, numbers: Indices, is_test: Flags, awaited: Collection[int]
) -> Observations:
    """Merge each result from `first` on with the sample of an earlier round that it completes.

    That is a sample of the same design which lacks one of its tests, and agrees on the others. A
    failure ends a sample if its design was `awaited`. The merged row takes the later one's place.

    Args:
        numbers: For each row of the designs, a number that only the same design shares.
        is_test: For each column of the measurements, whether it is one of the tests.
    """
    measurements, errors = results.measurements, results.errors.copy()
    designs, origins, sides = results.designs.copy(), results.origins.copy(), results.sides.copy()
    measured_in = results.measured_in.copy()
    is_kept, by_design = np.ones(len(results), bool), dict[int, list[int]]()
    for row, number in enumerate(numbers[designs].tolist()):
        earlier = np.array(by_design.setdefault(number, []) if row >= first else (), np.intp)
        by_design.setdefault(number, []).append(row)
        earlier = earlier[is_kept[earlier] & (results.rounds[earlier] < results.rounds[row])]
        old, new = measurements[earlier][:, is_test], measurements[row, is_test]
        is_ended = results.status[row] == Status.FAILED and number in awaited
        is_filled = (np.isnan(old) & (~np.isnan(new) | is_ended)).any(axis=1)
        fits = is_filled & ((old == new) | np.isnan(old) | np.isnan(new)).all(axis=1)
        if (fits := fits & (results.status[earlier] != Status.FAILED)).any():
            sample = earlier[fits][np.argmax((old == new)[fits].sum(axis=1))]
            sides[row] = np.where(sides[row] == 0, sides[sample], sides[row])
            is_new = np.isnan(measurements[sample]) & ~np.isnan(measurements[row])
            measured_in[row] = np.where(
                is_new | results.lost[row], measured_in[row], measured_in[sample]
            )
            for matrix in (measurements, errors):
                matrix[row] = np.where(np.isnan(matrix[row]), matrix[sample], matrix[row])
            designs[row], origins[row], is_kept[sample] = designs[sample], origins[sample], False
    values, readings = np.hsplit(measurements, [results.values.shape[1]])
    merged = replace(results, designs=designs, origins=origins, errors=errors, sides=sides)
    return replace(merged, values=values, readings=readings, measured_in=measured_in)[is_kept]
