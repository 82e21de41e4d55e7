"""From a plan and its files to a campaign with all its results."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Indices
from .._campaign import CampaignState, ImpossibleResults, Notices, Setup
from .._optimiser import Origin
from .._spec import CampaignSpec, Plan
from .._tables import Joined, Table
from .._text import fold
from . import run_ids, sheets
from .campaign_file import read_campaign_file
from .knowledge import earlier_table, with_knowledge
from .reading import Reading, read
from .rounds import Rounds
from .rows import Rows, classify
from .side_tables import on_our_scale
from .wording import TableWording


def read_rounds(plan: Plan, rounds: Rounds, notices: Notices) -> tuple[Reading, set[int]]:
    """Read all tables and post what there is to say of them. Also return the rounds of their
    ids.
    """
    for note in plan.notes:
        notices.note(note)
    try:
        reading = read(plan, rounds.tables, rounds.sheets)
    except ValueError:  # A round that was not read may be the cause.
        notices.post_all(notice for notice in rounds.notices(()) if notice.level == "warning")
        raise
    notices.post_texts(reading.tables.notes, reading.tables.warnings)
    for word in reading.tables.unused_words:
        notices.note(f"no number column of the results has {word!r}, which --read names")
    ids = sheets.ids(reading.tables, reading.id_column)
    numbers = {id_.round for id_ in map(run_ids.parse, filter(None, ids.to_numpy())) if id_}
    notices.post_all(rounds.notices(numbers))
    notices.wording = TableWording(reading.tables)
    return reading, numbers


def informed_spec(reading: Reading, notices: Notices) -> CampaignSpec:
    """Return the spec with its descriptors and earlier campaigns, as their files have them."""
    earlier = {}
    for path in reading.folder.earlier:
        if any(path.exists() and path.samefile(table.path) for table in reading.tables.tables):
            raise ValueError(f"{path} is given as this campaign's results, and as earlier ones")
        if path.suffix.lower() != ".toml":
            earlier[path] = earlier_table(path, reading, notices)
            continue
        plan = read_campaign_file(path)
        plan = replace(plan, given={**plan.given, "earlier": (), "descriptors": {}})
        other = Folder(plan, Notices.silent())
        store, tables = other.state.store, other.reading.tables
        is_kept = ~store.results.failed & store.designs.at_given_levels(store.results.designs)
        ours = {fold(name): name for name in [*reading.features, *reading.outcomes]}
        names = {
            name: ours.get(fold(name), name) for name in tables.frame if name not in ours.values()
        }
        fractions, percentages = (
            [names.get(n, n) for n in own] for own in (tables.fractions, tables.percentages)
        )
        table = store.measured()[is_kept].rename(columns=names)
        earlier[path] = on_our_scale(table, fractions, percentages, str(path), reading, notices)
    return with_knowledge(reading, earlier, notices)


@contextmanager
def naming_cells(reading: Reading) -> Iterator[None]:
    """Have an error about impossible results name their cells."""
    try:
        yield
    except ImpossibleResults as error:
        slips = TableWording(reading.tables).located(error.args[0])
        raise ValueError("\n  ".join(map(str, slips))) from None


def _rounds_of_cells(tables: Joined, rows: Rows, columns: list[str]) -> tuple[list[Table], Indices]:
    """Return the tables that brought results, and which of them brought each result's `columns`.

    Each of those tables is a round.
    """
    owners = tables.owners
    cells = pd.DataFrame(dict.fromkeys(columns, owners[rows.tried]), rows.frame.index[rows.tried])
    for cell, later in rows.merged.follow_ups.items():
        cells.at[cell] = owners[later - 1]
    sources = np.union1d(owners[rows.tried], cells)
    return [tables.tables[k] for k in sources], np.searchsorted(sources, cells)


class Folder:
    """A campaign as its files have it.

    Attributes:
        state: The campaign, with every result recorded and every unfinished run marked.
        next_round: The number that the next sheet's run ids get.
    """

    def __init__(self, plan: Plan, notices: Notices, rounds: Rounds | None = None) -> None:
        self.rounds = rounds or Rounds(plan)
        self.reading, numbers = read_rounds(plan, self.rounds, notices)
        self.next_round = max(self.rounds.number or 0, 1 + max(numbers, default=0))
        self.rows = rows = classify(self.reading, self.rounds.sheets, notices)
        reading, tables, frame = self.reading, self.reading.tables, rows.frame
        spec = replace(informed_spec(reading, notices), known=tuple(rows.known))
        is_listed = (rows.candidates | rows.tried | rows.running) & ~rows.orders.is_follow_up
        pool = frame[is_listed] if reading.is_pool else None
        columns = [name for name in [*reading.outcomes, *reading.cost_columns] if tables.has(name)]
        setup = Setup(spec, pool, notices, columns, copy=False)
        self.state = CampaignState(setup, notices, plan.round_size, reading.folder.budget)

        owners, lines = tables.owners[rows.tried], tables.lines[rows.tried]
        origins = [
            Origin(tables.tables[owner].title, line, id_)
            for owner, line, id_ in zip(
                owners.tolist(), lines.tolist(), rows.ids[rows.tried], strict=True
            )
        ]
        results = frame[rows.tried]
        if spec.block:
            results = results.assign(**{spec.block: rows.blocks[rows.tried]})
        sources, measured_in = _rounds_of_cells(tables, rows, setup.tests.columns)
        self.state.label_rounds(self.rounds.labels(sources))
        with naming_cells(reading):
            slips = self.state.record(
                results,
                failed=rows.failed[rows.tried],
                rounds=measured_in.max(axis=1),
                measured_in=measured_in,
                origins=origins,
                errors=rows.merged.errors[rows.tried],
                lost=rows.merged.lost[rows.tried],
                sides=rows.merged.sides[rows.tried],
            )
        notices.post_all(TableWording(tables).located(slips))
        running = rows.running | rows.orders.is_awaited
        self.state.mark_running(frame[running], rows.orders.tests[running].tolist())
