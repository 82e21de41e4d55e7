"""Slips in the results. Each check names a cell; none changes one."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._optimiser import Number, Observations, Outlier, Role, outliers
from .columns import floats
from .designs import SETTING_ERROR, Designs
from .feature_kinds import FAR_OUTSIDE, Feature
from .notices import ImpossibleResults, Slip
from .outcomes import Outcomes
from .setup import Setup

# Measurement noise takes a result past a limit by up to this share of the outcome's span.
_NOISE = 0.05

# A pool's numbers must spread over at least this share of their distance from its furthest.
_RESOLUTION = 1e-12

_CAUSES = {
    10: "10 times too large",
    100: "100 times too large",
    0.1: "10 times too small",
    0.01: "100 times too small",
}


def _cells(
    table: pd.DataFrame, name: str, values: Floats, flags: Flags, problem: str
) -> list[Slip]:
    return [Slip(table.index[i], name, float(values[i]), problem) for i in np.flatnonzero(flags)]


def past_limits(
    table: pd.DataFrame, values: Floats, earlier: Floats, outcomes: Outcomes
) -> list[Slip]:
    """Return the values just past a limit, as noise may put them there.

    `values` are the outcomes of `table`, and `earlier` those told before.

    Raises:
        ImpossibleResults: A value is further out.
    """
    slight, impossible = list[Slip](), list[Slip]()
    for name, new, old, (low, high) in zip(
        outcomes.names, values.T, earlier.T, outcomes.limits, strict=True
    ):
        finite = np.where(np.isfinite(new), new, np.nan)
        past = np.nan_to_num(np.fmax(low - finite, finite - high), neginf=0)
        if not (past > 0).any():
            continue
        known = np.concatenate([new, old, [low, high]])
        known = known[np.isfinite(known) & (low <= known) & (known <= high)]
        is_noise = past <= _NOISE * (
            np.ptp(known) or np.abs(known).max() or np.abs(new[past > 0]).max()
        )
        span = "..".join(f"{end:g}" if np.isfinite(end) else "" for end in (low, high))
        slight += _cells(
            table,
            name,
            new,
            (past > 0) & is_noise,
            f"is just outside its limits, {span}; it is taken for noise",
        )
        impossible += _cells(
            table, name, new, ~is_noise, f"is outside its limits, {span}; correct it, or the limits"
        )
    if impossible:
        raise ImpossibleResults(impossible)
    return slight


def lone_fractions(
    table: pd.DataFrame, values: Floats, earlier: Floats, outcomes: Outcomes
) -> Iterator[Slip]:
    """Yield a single value below 1 among percentages."""
    for name, new, old, (_, high) in zip(
        outcomes.names, values.T, earlier.T, outcomes.limits, strict=True
    ):
        positive = np.sort((every := np.append(new, old))[every > 0])
        if (
            high == 100
            and len(positive) >= 4
            and positive[0] < 1
            and positive[1] > max(5, 10 * positive[0])
        ):
            problem = (
                f"may be a fraction among percentages; if it is {100 * positive[0]:g}%, correct it"
            )
            yield from _cells(table, name, new, new == positive[0], problem)


def outside_ranges(table: pd.DataFrame, features: Iterable[Feature]) -> Iterator[Slip]:
    """Yield the features of `table` that lie far outside their ranges, or are no level."""
    for feature in features:
        flags, problem = feature.doubtful(column := table[feature.name])
        for label, cell in zip(table.index[flags], column[flags].tolist(), strict=True):
            yield Slip(label, feature.name, cell, problem)


def outside_pool(table: pd.DataFrame, designs: pd.DataFrame, untried: Flags) -> Iterator[Slip]:
    """Yield the numbers of `table` that lie far from those of all the `untried` `designs`."""
    for name, column in designs.items():
        values, others = floats(table[name]), floats(column)[: len(untried)][untried]
        if len(others) and ((others.min() <= values) & (values <= others.max())).all():
            continue  # That spares a large pool its sort.
        if len(known := np.unique(others)) >= 3:
            span = Number(known[0], known[-1]).on_best_scale(known)
            is_far = (np.abs(span.encode(values) - 0.5) > 0.5 + 2 * FAR_OUTSIDE) & (values != 0)
            problem = f"is far outside the candidates' range, {known[0]:g}..{known[-1]:g}"
            yield from _cells(table, name, values, is_far, problem)


def check_resolution(table: pd.DataFrame, designs: Designs) -> None:
    """Refuse a number so far from a pool's others that, on one scale with it, those are all alike.

    Raises:
        ImpossibleResults: `table` has such a number.
    """
    for name, axis in designs.features.axes.items() if designs.pool_size else ():
        if axis.as_number is None or axis.role is Role.GIVEN:
            continue
        values, cells = floats(designs.table[name]), floats(table[name])
        for end in {*axis.bounds} & {*cells.tolist()}:
            others = values[values != end]
            low, high = others.min(initial=np.inf), others.max(initial=-np.inf)
            if 0 < high / 2 - low / 2 < _RESOLUTION * abs(end / 2 - high / 2):
                problem = f"is out of all proportion to the others, {low:g}..{high:g}; correct it"
                raise ImpossibleResults(_cells(table, name, cells, cells == end, problem))


def off_mixture(table: pd.DataFrame, mixture: Mapping[tuple[str, ...], float]) -> Iterator[Slip]:
    for parts, total in mixture.items():
        columns = np.column_stack([floats(table[part]) for part in parts])
        for i in np.flatnonzero(np.abs(columns.sum(axis=1) - total) > SETTING_ERROR * abs(total)):
            sums = f"{columns[i].sum():.6g}, not {total:g}"
            problem = f"is in a row whose {' + '.join(parts)} sum to {sums}"
            yield Slip(table.index[i], parts[0], float(columns[i, 0]), problem)


def _lone_far_bounds(results: Observations) -> Flags:
    """Flag the bounds that may be slips: beyond all values, and not the same in another result."""
    flags, exact = np.zeros(results.values.shape, bool), results.exact_values
    for i, j in np.argwhere(results.sides != 0).tolist():
        bound, side = results.values[i, j], results.sides[i, j]
        is_beyond = not (side * exact[:, j] >= side * bound).any()
        flags[i, j] = is_beyond and (results.values[:, j] == bound).sum() == 1
    return flags


def outlying(
    setup: Setup,
    designs: Designs,
    results: Observations,
    first: int = 0,
    incredible_only: bool = False,
) -> Iterator[tuple[int, Outlier]]:
    """Yield the outliers among the `results` from row `first` on, each after its outcome."""
    outcomes, space = setup.outcomes, setup.domain.space(designs)
    measured = [
        j
        for j, name in enumerate(outcomes.names)
        if j not in setup.known and name not in [*outcomes.verdicts, *setup.derived.formulas]
    ]
    usable = np.isfinite(results.exact_values) | _lone_far_bounds(results)
    usable[:, : outcomes.goals.m] &= ~outcomes.goals.failures(results.values, space, results.points)
    values = np.full(usable.shape, np.nan)
    values[:, measured] = np.where(usable, results.values, np.nan)[:, measured]
    for j in measured:
        for outlier in outliers(space, results, values, j, first, incredible_only):
            yield j, outlier


def far_from_predictions(
    setup: Setup, designs: Designs, results: Observations, labels: pd.Index
) -> Iterator[Slip]:
    """Yield the outliers among the last `results`, which have these `labels`."""
    first = len(results) - len(labels)
    for j, (row, expected, factor) in outlying(setup, designs, results, first):
        problem = f"is far from what the other rows predict, about {expected:.3g}"
        cause = f"; is it {_CAUSES[factor]}?" if factor in _CAUSES else ""
        value = float(results.values[row, j])
        yield Slip(labels[row - first], setup.outcomes.names[j], value, problem + cause)


def slips(setup: Setup, designs: Designs, results: Observations, labels: pd.Index) -> list[Slip]:
    """Return the doubtful cells of the last `results`, which have these `labels`; each once."""
    outcomes, first = setup.outcomes, len(results) - len(labels)
    table = designs.table.iloc[results.designs[first:]].set_axis(labels)
    told = np.where(
        [name in setup.derived.formulas for name in outcomes.names], np.nan, results.values
    )
    earlier, new = told[:first], told[first:]
    untried = ~np.isin(np.arange(designs.pool_size), results.designs)
    numbers = [name for name in designs.table if name not in designs.features.levels]
    check_resolution(table, designs)
    doubts = [
        *past_limits(table, new, earlier, outcomes),
        *lone_fractions(table, new, earlier, outcomes),
        *outside_ranges(table, (f for f in designs.features if f.name not in setup.spec.given)),
        *outside_pool(table, designs.table[numbers], untried),
        *off_mixture(table, setup.spec.mixture),
        *far_from_predictions(setup, designs, results, labels),
    ]
    return list({(slip.label, slip.column): slip for slip in reversed(doubts)}.values())[::-1]
