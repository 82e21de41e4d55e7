"""What each row of the tables is: measured, failed, running, untried, or left out."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._campaign import Inapplicable, Notices, at_given, inapplicable_cells, with_assumed
from .._text import fold, unknown_column
from .._verdicts import is_bounded_like_a_verdict
from . import run_ids, runs, sheets
from .follow_ups import Orders
from .reading import Reading

_BLOCK_NAMES = {"day", "date", "week", "lot", "batch", "block", "operator"}


@dataclass(frozen=True)
class Rows:
    """The tables as one frame, with flags for its rows. A row that is left out has no flag.

    Attributes:
        known: The outcomes that are known beforehand.
        tried: Rows with a result, or a failure.
        failed: Of those, the ones that are marked as failed, whatever else they have.
        complete: Rows that have every outcome.
        candidates: The untried rows that have nothing against them so far.
        orders: The tests that the sheets have asked for.
        merged: The follow-up tests, the errors and the bounds of the results.
        blocks: For each row, its cell in the column of the blocks, if there is one.
    """

    frame: pd.DataFrame
    ids: pd.Series
    known: list[str]
    tried: Flags
    failed: Flags
    complete: Flags
    running: Flags
    untried: Flags
    candidates: Flags
    orders: Orders
    merged: runs.Merged
    blocks: pd.Series

    def summary(self) -> str:
        """Count the rows of each kind."""
        measured = self.tried & ~self.failed
        text = (
            f"rows: {(measured & self.complete).sum()} measured, "
            f"{(measured & ~self.complete).sum()} partly measured, "
            f"{self.failed.sum()} failed, {self.untried.sum()} untried"
        )
        running = self.running | self.orders.is_awaited
        return text + f", {running.sum()} running" * bool(running.any())


def _passing_or_failing(reading: Reading) -> list[str]:
    """Return the outcomes that pass or fail: by the user's word, or as all their values are 0
    or 1.
    """
    frame = reading.tables.frame
    return [
        name
        for name, low, high in reading.bounds
        if name in reading.verdicts or is_bounded_like_a_verdict(low, high, frame[name].to_numpy())
    ]


def _inferred_known(reading: Reading, busy: Flags, notices: Notices) -> list[str]:
    """Return the outcomes that most rows have which lack the scarcest one."""
    tables = reading.tables
    has = tables.frame[reading.outcomes].drop(columns=reading.only_proxies).notna()
    waiting, known = ~has[has.sum().idxmin()].to_numpy() & ~busy, []
    waiting[tables.doubtful] = False
    verdicts = _passing_or_failing(reading)
    for name in (name for name in has if name not in [*verdicts, *reading.separate_tests]):
        among = has[name].to_numpy()[waiting & tables.offered(name)]
        if among.sum() > len(among) / 2 or among.sum() >= max(2, len(among) / 2):
            known.append(name)
            notices.note(
                f"{name!r} is taken as known beforehand, since {among.sum():,} rows have it "
                "without the other outcomes; if those were tried, pass --known ''"
            )
        elif among.any() and name in reading.spec.objectives:
            notices.note(
                f"{among.sum():,} rows have {name!r} without the other outcomes, so they count as "
                f"tried; if it is known beforehand, pass --known {name!r}"
            )
    return known


def with_known_shared(
    frame: pd.DataFrame, reading: Reading, known: Collection[str]
) -> pd.DataFrame:
    """Fill known outcomes from rows of the same design: a result need not repeat its price."""
    names = [name for name in known if name in reading.outcomes]
    names += reading.cost_columns * reading.is_pool
    if names and frame[names].isna().any(axis=None):
        groups = frame.groupby(reading.features, observed=True, sort=False, dropna=False)
        frame = frame.fillna(groups[names].transform("first"))
    return frame


def _inapplicable(frame: pd.DataFrame, reading: Reading) -> dict[str, Flags]:
    return inapplicable_cells(reading.spec, frame) if reading.spec.only_if and len(frame) else {}


def _with_blanks(
    frame: pd.DataFrame, reading: Reading, tried: Flags, notices: Notices
) -> pd.DataFrame:
    """Return the frame with a blank wherever a feature does not apply."""
    for name, is_absent in _inapplicable(frame, reading).items():
        if count := int((is_absent & tried & frame[name].notna()).sum()):
            notices.post(Inapplicable(name, count))
        frame = frame.assign(**{name: frame[name].mask(is_absent)})
    return frame


def with_gaps(frame: pd.DataFrame, reading: Reading, notices: Notices) -> Flags:
    """Flag the rows that lack a feature, and name them."""
    missing = frame[reading.features].isna()
    for name, is_absent in _inapplicable(frame, reading).items():
        missing[name] &= ~is_absent
    for name, is_gap in missing.items():
        problem = "is a gap in a feature, so the row is left out"
        for text in reading.tables.complaints(frame.index[is_gap].tolist(), name, problem):
            notices.warn(text)
    if len(frame) and reading.is_pool and missing.any(axis=1).all():
        raise ValueError("every row has a gap in a feature")
    return np.asarray(missing.any(axis=1), bool)


def _under_given_conditions(
    frame: pd.DataFrame, reading: Reading, tried: Flags, running: Flags
) -> pd.DataFrame:
    """Return the frame with the given conditions in the rows that are still to be run."""
    tables, given = reading.tables, reading.spec.given
    for name in (name for name in given if tried.any() and not tables.has(name)):
        raise ValueError(
            f"--given needs each result's {name!r}, but {unknown_column(name, tables.users_names)}"
        )
    is_sheet = np.array([bool(table.added) for table in tables.tables], bool)[tables.owners]
    return at_given(frame, given, ~tried & ~running & ~is_sheet)


def _awaited(
    frame: pd.DataFrame,
    reading: Reading,
    rounds: Collection[Path],
    tried: Flags,
    open_rows: Flags,
    orders: Orders,
    notices: Notices,
) -> Flags:
    """Flag the `open_rows` that a sheet planned, unless another table has their design's result."""
    tables, awaited = reading.tables, np.zeros(len(frame), bool)
    for at, table in enumerate(tables.tables):
        if not (table.path in rounds or table.added):
            continue
        in_table = tables.owners == at
        planned = in_table.copy()
        planned[in_table] = sheets.suggested_rows(table, table.path in rounds)
        if not (planned := planned & open_rows).any():
            continue
        elsewhere = run_ids.design_hashes(frame.loc[tried & ~in_table, reading.features])
        hashes = run_ids.design_hashes(frame.loc[planned, reading.features])
        awaited[planned] = ~np.isin(hashes, elsewhere)
        if (place := sheets.control_place(table)) is not None:
            awaited[in_table] |= planned[in_table] & (np.array(table.column(place)) != "")
        if count := (awaited | orders.is_awaited)[in_table].sum():
            state = "is not complete" if tried[in_table].any() else "has no results yet"
            notices.note(
                f"{table.title} {state}, so {count} of its rows count as running; delete any that "
                "will not be run"
            )
    return awaited


def block_cells(reading: Reading) -> pd.Series:
    name, cells = reading.spec.block, list[str]()
    for table in reading.tables.tables if name else ():
        has = table.matches(name or "")
        cells += table.column(has[0]) if has else [""] * len(table)
    return pd.Series(cells or "", reading.tables.frame.index, dtype=object)


def _offer_block_column(reading: Reading, tried: Flags, notices: Notices) -> None:
    """Suggest `--block` if a spare column is named like one, and puts the results into groups."""
    used = {fold(name) for name in reading.tables.frame}
    for name in (name for name in reading.tables.users_names if fold(name) in _BLOCK_NAMES - used):
        cells = block_cells(replace(reading, spec=replace(reading.spec, block=name)))[tried]
        if 1 < cells[cells != ""].nunique() <= len(cells) / 3:
            notices.note(
                f"if results may differ from one {name} to the next, pass --block {name!r}"
            )


def classify(reading: Reading, rounds: Collection[Path], notices: Notices) -> Rows:
    """Say what each row is. `rounds` are the files that are sheets of ours by their name."""
    tables, known = reading.tables, list(reading.spec.known)
    failed, running = tables.marked("failed"), tables.marked("running")
    if reading.infers_known and reading.is_pool and reading.outcomes:
        known = _inferred_known(reading, failed | running, notices)
    ids = sheets.ids(tables, reading.id_column)
    planned_columns = [*reading.features, *(name for name in known if name in reading.outcomes)]
    frame = runs.filled_from_plans(tables.frame, ids, planned_columns * bool(reading.id_column))
    frame = with_known_shared(with_assumed(frame, reading.spec, notices), reading, known)
    measured = [name for name in reading.outcomes if name not in known]
    # In a list of candidates, a bounded outcome alone, such as a mass, may have been worked out
    # without an experiment. A pass or a fail cannot have been.
    telling = [*reading.spec.objectives, *_passing_or_failing(reading), *reading.separate_tests]
    telling += reading.parts
    telling = [name for name in measured if name in telling or not reading.is_pool]
    telling = telling if set(telling) & set(reading.spec.objectives) else measured
    tried = frame[telling].notna().any(axis=1).to_numpy(bool) | failed

    frame = _under_given_conditions(frame, reading, tried, running)
    frame = _with_blanks(frame, reading, tried, notices)
    used = ~(
        with_gaps(frame, reading, notices) | runs.copied_tables(frame, reading, tried, notices)
    )
    orders = Orders.of(frame, reading, tried & used, failed)
    merged = runs.merged_results(frame, reading, ids, tried & used, notices)
    frame, is_repeat, failed = merged.frame, merged.is_repeat, merged.failed
    used &= ~is_repeat & ~runs.plans_of(frame, reading, ids, tried)
    open_rows = ~tried & (used | orders.is_awaited)
    used &= tried | ~orders.is_follow_up
    running = (running | _awaited(frame, reading, rounds, tried, open_rows, orders, notices)) & used
    used &= ~runs.repeated_plans(frame, reading, ids, running & ~tried)
    used &= ~runs.plans_of(frame, reading, ids, tried | running)
    tried, running = tried & used, running & used

    untried, hopeless = used & ~tried & ~running, np.zeros(len(frame), bool)
    for name, low, high in reading.bounds:
        hopeless |= untried & ((frame[name] < low) | (frame[name] > high)).to_numpy()
    if hopeless.any():
        notices.note(f"{hopeless.sum()} untried rows already break a constraint")
    if (frame[measured].notna().any(axis=1).to_numpy(bool) & untried).any():
        notices.note("outcomes given in untried rows are not used by the models")
    if not reading.is_pool and untried.any():
        notices.note(f"{untried.sum()} untried rows are not used, as the designs come from ranges")
    elif not reading.id_column:
        runs.offer_id_column(frame, reading, tried, untried, notices)
    runs.warn_of_forgotten_features(reading, notices)
    if not reading.spec.block:
        _offer_block_column(reading, tried, notices)
    complete = frame[reading.outcomes].drop(columns=reading.only_proxies).notna().all(axis=1)
    flags = tried, failed & used, complete.to_numpy(bool), running, untried, untried & ~hopeless
    return Rows(frame, ids, known, *flags, orders, merged, block_cells(reading))
