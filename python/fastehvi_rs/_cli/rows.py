"""What each row of the tables is: measured, failed, running or untried."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .request import Request


@dataclass(frozen=True)
class Rows:
    frame: pd.DataFrame
    known: list[str]
    tried: NDArray[np.bool_]
    running: NDArray[np.bool_]
    # Untried, but with an outcome that already breaks its constraint.
    hopeless: NDArray[np.bool_]
    summary: str


def _known(request: Request, busy: NDArray[np.bool_], notes: list[str]) -> list[str]:
    """The outcomes that most rows have which lack the scarcest one."""
    tables = request.tables
    has = tables.frame[request.outcomes].notna()
    waiting, known = ~has[has.sum().idxmin()].to_numpy() & ~busy, []
    waiting[tables.doubtful] = False
    for name in request.outcomes:
        among = has[name].to_numpy()[waiting & tables.offered(name)]
        if among.sum() > len(among) / 2 or among.sum() >= max(2, len(among) / 2):
            known.append(name)
            notes.append(
                f"{name!r} is taken as known beforehand, since {among.sum():,} rows have it "
                "without the other outcomes; if those were tried, pass --known ''"
            )
        elif among.any() and name in request.objectives:
            notes.append(
                f"{among.sum():,} rows have {name!r} without the other outcomes, so they count as "
                f"tried; if it is known beforehand, pass --known {name!r}"
            )
    return known


def with_known_shared(request: Request, known: list[str]) -> pd.DataFrame:
    """A file of results need not repeat the prices that the list of candidates has."""
    frame = request.tables.frame
    if known and frame[known].isna().any(axis=None):
        groups = frame.groupby(request.features, observed=True, sort=False)
        frame = frame.fillna(groups[known].transform("first"))
    return frame


def classify(request: Request, notes: list[str]) -> Rows:
    tables = request.tables
    failed, running = tables.marked("failed"), tables.marked("running")
    known = request.known
    if known is None:
        known = _known(request, failed | running, notes) if request.vary is None else []
    frame = with_known_shared(request, [name for name in known if name in request.outcomes])
    measured = [name for name in request.outcomes if name not in known]
    # A bounded outcome alone, such as a mass, may have been worked out without an experiment.
    telling = [name for name in request.objectives if name in measured] or measured
    tried = frame[telling].notna().any(axis=1).to_numpy(bool) | failed
    has = frame[measured].notna().to_numpy(bool)
    untried, hopeless = ~tried & ~running, np.zeros(len(frame), bool)
    for name in set(request.outcomes) - set(request.objectives):
        low, high = request.options["constraints"][name]
        hopeless |= untried & ((frame[name] < low) | (frame[name] > high)).to_numpy()
    if hopeless.any():
        notes.append(f"{hopeless.sum()} untried rows already break a constraint")
    if (has.any(axis=1) & untried).any():
        notes.append("outcomes given in untried rows are not used by the models")
    if request.vary is not None and untried.any():
        notes.append(f"{untried.sum()} untried rows are not used, as the designs come from ranges")
    some, whole = has.any(axis=1) & tried, frame[request.outcomes].notna().all(axis=1) & tried
    summary = (
        f"rows: {whole.sum()} measured, {(some & ~whole).sum()} partly measured, "
        f"{(tried & ~some & ~whole).sum()} failed, {untried.sum()} untried"
    )
    return Rows(
        frame,
        known,
        tried,
        running,
        hopeless,
        summary + f", {running.sum()} running" * bool(running.any()),
    )
