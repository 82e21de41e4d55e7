"""Rows that stand for the same run: copies, and the plan of a run beside its result."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._campaign import Notices
from .._text import fold, plain
from . import run_ids, sheets
from .reading import Reading

# A longer table is a list of candidates into which sheets were pasted.
_MOST_IN_SHEET = 2000


def copied_tables(frame: pd.DataFrame, reading: Reading, tried: Flags, notices: Notices) -> Flags:
    """Flag the rows of each table with results that all stand in another table too."""
    tables, is_copy = reading.tables, np.zeros(len(frame), bool)
    owners = tables.owners
    if len(with_results := np.unique(owners[tried]).tolist()) < 2:
        return is_copy
    keys = frame.assign(**{"\0id": sheets.ids(tables, reading.id_column), "\0result": tried})
    hashes = pd.util.hash_pandas_object(keys, index=False).to_numpy()
    counts = {at: Counter(hashes[owners == at].tolist()) for at in with_results}
    dropped = set[int]()
    for copy, original in permutations(reversed(with_results), 2):
        if not dropped & {copy, original} and counts[copy] <= counts[original]:
            dropped.add(copy)
            is_copy |= owners == copy
            notices.note(
                f"all rows of {tables.tables[copy].title} repeat those of "
                f"{tables.tables[original].title}, so they count once"
            )
    return is_copy


def _repeats(
    frame: pd.DataFrame, reading: Reading, ids: pd.Series, among: Flags
) -> Iterator[tuple[int, int]]:
    """Yield the labels of a run's first row and of each later one, `among` these rows.

    An id of ours stands for one run anywhere. One of the user's may start again in each table, or
    be shared by replicates, so it stands for one run only across tables and with equal settings.
    """
    given = ids[among].loc[lambda some: some != ""]
    owners, firsts = reading.tables.owners, dict[tuple[object, ...], int]()
    occurrences = Counter[tuple[object, ...]]()
    for label, text in given[given.duplicated(keep=False)].items():
        key: tuple[object, ...] = (text,)
        if not run_ids.parse(text):
            key += tuple(map(str, frame.loc[label, reading.features]))
            occurrences[(owners[label - 1], *key)] += 1
            key += (occurrences[(owners[label - 1], *key)],)
        if (first := firsts.setdefault(key, label)) != label:
            yield first, label


class Merged(NamedTuple):
    """The rows, after those of one run have been merged into its first.

    Attributes:
        is_repeat: Flags the other rows of a run.
        follow_ups: For each cell that a later, separate test filled in, the row of that test.
        errors, sides: As in `Joined`, where the cells are now.
        lost: Flags the cells that are marked as failed.
    """

    frame: pd.DataFrame
    is_repeat: Flags
    failed: Flags
    follow_ups: dict[tuple[int, str], int]
    errors: pd.DataFrame
    sides: pd.DataFrame
    lost: pd.DataFrame


def merged_results(
    frame: pd.DataFrame, reading: Reading, ids: pd.Series, tried: Flags, notices: Notices
) -> Merged:
    """Merge the results that share a run id into their first row.

    Raises:
        ValueError: Two of them disagree. It names both cells.
    """
    tables, is_repeat, conflicts = reading.tables, np.zeros(len(frame), bool), list[str]()
    pairs = list(_repeats(frame, reading, ids, tried))
    frame, failed = frame.copy() if pairs else frame, tables.cells_marked("failed")
    lost, follow_ups = failed.copy(), dict[tuple[int, str], int]()
    errors, sides = (pd.DataFrame(own, frame.index) for own in (tables.errors, tables.sides))
    for first, later in pairs:
        is_repeat[later - 1] = True
        for facts in (errors, sides):
            facts.loc[first] = facts.loc[first].fillna(facts.loc[later])
        for name in frame:
            cells = [
                "failed" if name in failed and failed.at[row, name] else frame.at[row, name]
                for row in (first, later)
            ]
            if name in reading.separate_tests and pd.isna(cells[0]) and not pd.isna(cells[1]):
                follow_ups[first, name] = later
                lost.at[first, name] = cells[1] == "failed"
                frame.at[first, name] = frame.at[later, name]
            elif (name in reading.cost_columns and not pd.isna(cells[1])) or (
                pd.isna(cells[0]) and cells[1] != "failed"
            ):
                frame.at[first, name] = cells[1]
            elif not pd.isna(cells[1]) and cells[0] != cells[1]:
                other = tables.complaints([later], name, "")[0].strip()
                conflicts += tables.complaints(
                    [first], name, f"disagrees on run {ids[first]} with {other}"
                )
    if conflicts:
        advice = "a run id counts once: correct or remove one, or give a replicate no id"
        raise ValueError("\n  ".join([*conflicts[:20], advice]))
    completing = set(follow_ups.values())
    if again := tables.named(later for _, later in pairs if later not in completing):
        notices.note(f"{again}: these run ids stand in an earlier row too, so they count once")
    # A cheap reading that failed takes nothing away from a real result.
    real = [
        name
        for name in reading.outcomes
        if name not in [*reading.only_proxies, *reading.spec.known]
    ]
    is_spared = frame[real].notna().any(axis=1) & bool(reading.only_proxies)
    has_failed = lost.drop(columns=reading.only_proxies).any(axis=1) | (
        lost.any(axis=1) & ~is_spared
    )
    return Merged(frame, is_repeat, has_failed.to_numpy(bool), follow_ups, errors, sides, lost)


def repeated_plans(frame: pd.DataFrame, reading: Reading, ids: pd.Series, running: Flags) -> Flags:
    """Flag the running rows whose id an earlier running row has."""
    later = [label for _, label in _repeats(frame, reading, ids, running)]
    return np.asarray(frame.index.isin(later))


def filled_from_plans(frame: pd.DataFrame, ids: pd.Series, names: list[str]) -> pd.DataFrame:
    """Fill these columns from other rows of the same id: a result need not repeat its plan."""
    if not names or not frame[names].isna().any(axis=None):
        return frame
    planned = frame[names].groupby(ids.where(ids != ""), sort=False).transform("first")
    return frame.assign(**{name: frame[name].fillna(planned[name]) for name in names})


def plans_of(frame: pd.DataFrame, reading: Reading, ids: pd.Series, begun: Flags) -> Flags:
    """Flag the rows that were the plans for those that were `begun`, by their ids."""
    begun_ids = ids[begun].loc[lambda some: some != ""]
    if begun_ids.empty:
        return np.zeros(len(ids), bool)
    is_plan = ids.isin(begun_ids).to_numpy(copy=True)
    ours = {label: id_.design_hash for label, t in begun_ids.items() if (id_ := run_ids.parse(t))}
    if ours:
        planned = np.array(list(ours.values()), np.uint64)
        as_run = run_ids.design_hashes(frame.loc[list(ours), reading.features])
        if len(adjusted := planned[planned != as_run]):
            is_candidate = (ids == "").to_numpy() | reading.is_pool
            hashes = run_ids.design_hashes(frame[reading.features])
            is_plan |= np.isin(hashes, adjusted) & is_candidate
    return np.asarray(is_plan & ~begun)


def offer_id_column(
    frame: pd.DataFrame, reading: Reading, tried: Flags, untried: Flags, notices: Notices
) -> None:
    """Suggest `--id` if a spare column tells the planned rows apart, and a result repeats one."""
    tables = reading.tables
    spare = set(map(fold, tables.users_names)) - set(map(fold, [*frame]))
    for name in (name for name in tables.names if fold(name) in spare and tried.any()):
        if any(len(table.matches(name)) > 1 for table in tables.tables):
            continue
        ids = sheets.ids(tables, name)
        plans, done = ids[untried & (ids != "")], ids[tried & (ids != "")]
        # A counter that starts again in each table repeats too, but with nothing else in common.
        if not (plans.is_unique and done.is_unique):
            continue
        results = done[done.isin(plans)]
        rows = pd.Series(plans.index, plans)[results].to_numpy()
        same = (
            frame.loc[results.index, reading.features].to_numpy()
            == frame.loc[rows, reading.features].to_numpy()
        )
        adjusted = np.flatnonzero(~same.all(axis=1))
        if len(adjusted) and (same.mean() >= 0.5 or "id" in fold(name)):
            first = adjusted[0]
            notices.note(
                f"{tables.named([results.index[first]])} has the {name} {results.iloc[first]!r} of "
                f"{tables.named([rows[first]])}, with other settings; if it is that run, "
                f"pass --id {name!r}"
            )


def _as_designed(cells: list[str], mark: str) -> list[pd.Series]:
    """Return a column as a design may have had it: as a category, or as numbers."""
    numbers = [float(plain(cell, mark) or "nan") for cell in cells]
    return [pd.Series([cell or None for cell in cells], dtype=object), pd.Series(numbers)]


def warn_of_forgotten_features(reading: Reading, notices: Notices) -> None:
    """Name the spare columns that were features when a sheet was written, as its run ids show."""
    tables, used = reading.tables, {fold(name) for name in reading.tables.frame}
    for at, table in enumerate(tables.tables):
        spare = [name for name in table.users_names if fold(name) not in used]
        if not spare or (place := sheets.id_place(table)) is None or len(table) > _MOST_IN_SHEET:
            continue
        planned = [id_.design_hash for id_ in map(run_ids.parse, table.column(place)) if id_]
        designs = tables.frame.loc[tables.owners == at, reading.features].reset_index(drop=True)
        forms = {
            n: _as_designed(table.column(table.names.index(n)), tables.marks[at]) for n in spare
        }
        guesses = [{name: form} for name in spare for form in forms[name]]
        likeliest = {n: own[int(own[1].notna().any())] for n, own in forms.items()}
        guesses += [{n: likeliest[n] for n in pair} for pair in combinations(spare[:8], 2)]
        for guess in [{}, *guesses]:
            if np.isin(run_ids.design_hashes(designs.assign(**guess)), planned).any():
                for name in guess:
                    notices.warn(
                        f"{name!r} was a feature when {table.title} was written, but is none now, "
                        "so its effect passes for noise; add it to the campaign's settings"
                    )
                break
