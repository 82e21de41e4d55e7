"""What each row of the tables is: measured, failed, running, untried, or left out."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._tables import fold
from . import run_ids, sheets
from .messages import Messages
from .request import Request

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Rows:
    frame: pd.DataFrame
    known: list[str]
    tried: Flags
    # Of those, the ones that are marked as failed, whatever else they have.
    failed: Flags
    running: Flags
    # Untried, and with nothing against them so far.
    candidates: Flags
    summary: str


def _known(request: Request, busy: Flags, messages: Messages) -> list[str]:
    """The outcomes that most rows have which lack the scarcest one."""
    tables = request.tables
    has = tables.frame[request.outcomes].notna()
    waiting, known = ~has[has.sum().idxmin()].to_numpy() & ~busy, []
    waiting[tables.doubtful] = False
    for name in request.outcomes:
        among = has[name].to_numpy()[waiting & tables.offered(name)]
        if among.sum() > len(among) / 2 or among.sum() >= max(2, len(among) / 2):
            known.append(name)
            messages.note(
                f"{name!r} is taken as known beforehand, since {among.sum():,} rows have it "
                "without the other outcomes; if those were tried, pass --known ''"
            )
        elif among.any() and name in request.objectives:
            messages.note(
                f"{among.sum():,} rows have {name!r} without the other outcomes, so they count as "
                f"tried; if it is known beforehand, pass --known {name!r}"
            )
    return known


def with_known_shared(frame: pd.DataFrame, request: Request, known: list[str]) -> pd.DataFrame:
    """A file of results need not repeat the prices that the list of candidates has."""
    known = [name for name in known if name in request.outcomes]
    if known and frame[known].isna().any(axis=None):
        groups = frame.groupby(request.features, observed=True, sort=False)
        frame = frame.fillna(groups[known].transform("first"))
    return frame


def gaps(frame: pd.DataFrame, request: Request, messages: Messages) -> Flags:
    """The rows that lack a feature. They are named."""
    missing = frame[request.features].isna()
    for name, own in missing.items():
        problem = "is a gap in a feature, so the row is left out"
        for text in request.tables.complaints(frame.index[own].tolist(), name, problem):
            messages.warn(text)
    if len(frame) and request.vary is None and missing.any(axis=1).all():
        raise ValueError("every row has a gap in a feature")
    return np.asarray(missing.any(axis=1), bool)


def copies(frame: pd.DataFrame, request: Request, has_result: Flags, messages: Messages) -> Flags:
    """The rows of each table with results that all stand in another. Other ids make replicates."""
    tables, found = request.tables, np.zeros(len(frame), bool)
    owners = tables.owners
    if len(with_results := np.unique(owners[has_result]).tolist()) < 2:
        return found
    keys = frame.assign(**{"\0id": sheets.ids(tables, request.id_column), "\0result": has_result})
    hashes = pd.util.hash_pandas_object(keys, index=False).to_numpy()
    counts = {at: Counter(hashes[owners == at].tolist()) for at in with_results}
    dropped = set[int]()
    for copy, original in permutations(reversed(with_results), 2):
        if not dropped & {copy, original} and counts[copy] <= counts[original]:
            dropped.add(copy)
            found |= owners == copy
            messages.note(
                f"all rows of {tables.tables[copy].title} repeat those of "
                f"{tables.tables[original].title}, so they count once"
            )
    return found


def _as_planned(frame: pd.DataFrame, ids: pd.Series, names: list[str]) -> pd.DataFrame:
    """A result need not repeat what its planned row has."""
    if not names or not frame[names].isna().any(axis=None):
        return frame
    planned = frame[names].groupby(ids.where(ids != ""), sort=False).transform("first")
    return frame.assign(**{name: frame[name].fillna(planned[name]) for name in names})


def _planned(frame: pd.DataFrame, request: Request, ids: pd.Series, begun: Flags) -> Flags:
    """The rows that were the plans for those that were `begun`, by their ids."""
    own = ids[begun & (ids != "").to_numpy()]
    found = ids.isin(own).to_numpy(copy=True)
    ours = pd.Series(
        [(run_ids.parts(text) or (0, -1))[1] for text in own], own.index, dtype=np.int64
    )
    if len(ours := ours[ours >= 0]):
        adjusted = ours[ours.to_numpy() != run_ids.marks(frame.loc[ours.index, request.features])]
        if len(adjusted):
            found |= np.isin(run_ids.marks(frame[request.features]), adjusted)
    return np.asarray(found & ~begun)


def _offer_id(
    frame: pd.DataFrame, request: Request, tried: Flags, untried: Flags, messages: Messages
) -> None:
    """If a spare column has a value of its own for each planned row, and a result repeats one."""
    tables = request.tables
    spare = set(map(fold, sheets.users_columns(tables))) - set(map(fold, [*frame]))
    for name in (name for name in tables.names if fold(name) in spare and tried.any()):
        if any(len(table.matches(name)) > 1 for table in tables.tables):
            continue
        ids = pd.Series(sheets.ids(tables, name), frame.index)
        # A counter that starts again in each table repeats too, but with nothing else in common.
        if (
            not (plans := ids[untried & (ids != "")]).is_unique
            or not (ids[tried & (ids != "")]).is_unique
        ):
            continue
        results = ids[tried & ids.isin(plans)]
        rows = pd.Series(plans.index, plans)[results].to_numpy()
        same = (
            frame.loc[results.index, request.features].to_numpy()
            == frame.loc[rows, request.features].to_numpy()
        )
        if len(adjusted := np.flatnonzero(~same.all(axis=1))) and (
            same.mean() >= 0.5 or "id" in fold(name)
        ):
            first = adjusted[0]
            messages.note(
                f"{tables.named([results.index[first]])} has the {name} {results.iloc[first]!r} of "
                f"{tables.named([rows[first]])}, with other settings; if it is that run, "
                f"pass --id {name!r}"
            )


def _unreturned(
    frame: pd.DataFrame,
    request: Request,
    rounds: Collection[Path],
    tried: Flags,
    messages: Messages,
) -> Flags:
    """The rows of each round that has no result yet, unless another table has theirs."""
    tables, found = request.tables, np.zeros(len(frame), bool)
    for at, table in enumerate(tables.tables):
        own = tables.owners == at
        if (table.path in rounds or sheets.added_columns(table)) and not tried[own].any():
            done = run_ids.marks(frame.loc[tried, request.features])
            found[own] = ~np.isin(run_ids.marks(frame.loc[own, request.features]), done)
            if count := found[own].sum():
                messages.note(
                    f"{table.title} has no results yet, so {count} of its rows count as running"
                )
    return found


def classify(request: Request, rounds: Collection[Path], messages: Messages) -> Rows:
    tables = request.tables
    failed, running, known = tables.marked("failed"), tables.marked("running"), request.known
    if known is None:
        known = (
            _known(request, failed | running, messages)
            if request.vary is None and request.outcomes
            else []
        )
    ids = pd.Series(sheets.ids(tables, request.id_column), tables.frame.index, dtype=object)
    frame = _as_planned(
        tables.frame,
        ids,
        [*request.features, *set(known) & set(request.outcomes)] * bool(request.id_column),
    )
    frame = with_known_shared(frame, request, known)
    measured = [name for name in request.outcomes if name not in known]
    # A bounded outcome alone, such as a mass, may have been worked out without an experiment.
    telling = [name for name in request.objectives if name in measured] or measured
    tried = frame[telling].notna().any(axis=1).to_numpy(bool) | failed
    used = ~(gaps(frame, request, messages) | copies(frame, request, tried, messages))
    used &= ~_planned(frame, request, ids, tried)
    running = (running | _unreturned(frame, request, rounds, tried, messages)) & used
    used &= ~_planned(frame, request, ids, tried | running)
    tried, has = tried & used, frame[measured].notna().to_numpy(bool)
    untried, hopeless = used & ~tried & ~running, np.zeros(len(frame), bool)
    for name, (low, high) in request.bounds.items():
        hopeless |= untried & ((frame[name] < low) | (frame[name] > high)).to_numpy()
    if hopeless.any():
        messages.note(f"{hopeless.sum()} untried rows already break a constraint")
    if (has.any(axis=1) & untried).any():
        messages.note("outcomes given in untried rows are not used by the models")
    if request.vary is not None and untried.any():
        messages.note(f"{untried.sum()} untried rows are not used, as the designs come from ranges")
    elif not request.id_column:
        _offer_id(frame, request, tried, untried, messages)
    failed, whole = failed & used, frame[request.outcomes].notna().all(axis=1).to_numpy(bool)
    summary = (
        f"rows: {(tried & ~failed & whole).sum()} measured, "
        f"{(tried & ~failed & ~whole).sum()} partly measured, "
        f"{failed.sum()} failed, {untried.sum()} untried"
    )
    summary += f", {running.sum()} running" * bool(running.any())
    return Rows(frame, known, tried, failed, running, untried & ~hopeless, summary)
