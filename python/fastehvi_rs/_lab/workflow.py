"""The work of the commands: what is checked, computed and written, and in which order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .._campaign import Batch, Findings, Note, Notices, Replay, Slip, race, with_assumed
from .._optimiser import Pick
from .._spec import Plan
from .._tables import Output, check_new, write_together
from .._text import listing
from . import runs, sheets
from .campaign_file import campaign_file_content, read_campaign_file
from .folder import Folder, informed_spec, naming_cells, read_rounds
from .reading import Reading
from .rounds import Rounds
from .rows import block_cells, with_gaps, with_known_shared
from .suggestions import sheet_to_fill
from .wording import TableWording


def with_campaign_files(paths: Sequence[Path], flags: Plan) -> Plan:
    """Return the plan of a command: its flags and tables over any campaign files among `paths`."""
    files = [path for path in paths if path.suffix.lower() == ".toml"]
    tables = Plan.of([("tables", tuple(path for path in paths if path not in files))])
    plan = Plan()
    for later in [*map(read_campaign_file, files), tables.overridden_by(flags)]:
        known = {path.resolve() for path in plan.folder.tables}
        new = tuple(path for path in later.folder.tables if path.resolve() not in known)
        plan = plan.overridden_by(replace(later, given={**later.given, "tables": new}))
    return plan


class _Destinations:
    """The files that a command is to write. They are checked before the work, not after."""

    def __init__(self, plan: Plan, rounds: Rounds, save: Path | None) -> None:
        self._rounds, self._save = rounds, save
        self._content = campaign_file_content(plan, save.parent) if save else b""
        if save:
            is_same = False
            with suppress(ValueError, OSError):  # It is not there, or is something else.
                kept = campaign_file_content(read_campaign_file(save), save.parent)
                is_same = kept == self._content
            check_new(save, "--save", [".toml"], replace=is_same)

    def checked(
        self, flag: str, path: Path | None, suffixes: Sequence[str], replace: bool
    ) -> Path | None:
        """Return the path with its round's number, if it may be written."""
        if (path := self._rounds.numbered(path)) is not None:
            tables = (table for table in self._rounds.tables if table.exists())
            if path.exists() and any(map(path.samefile, tables)):
                raise ValueError(f"{flag} would overwrite the table")
            check_new(path, flag, suffixes, replace)
        return path

    def write(self, outputs: Sequence[Output], notices: Notices) -> None:
        """Write these files and any campaign file: all of them, or none."""
        if self._save and not self._save.exists():  # Else it is the same, as was checked.
            outputs = [Output(self._save, self._content), *outputs]
        write_together(outputs)
        for output in outputs:
            notices.note(f"wrote {output.path}")


def campaign_name(plan: Plan, save: Path | None = None) -> str:
    """Return its file's name, or that of a `campaign.toml`'s folder; else its first table's."""
    for path in [*plan.files, *filter(None, [save])]:
        return path.resolve().parent.name if path.stem.lower() == "campaign" else path.stem
    return plan.folder.tables[0].stem if plan.folder.tables else ""


def _report_page(title: str, folder: Folder, findings: Findings, notices: Notices) -> str:
    from .._report import page  # Matplotlib is slow to load.

    read = listing((path.name for path in folder.rounds.tables), 50)
    files = [Note(f"read from {read}")] * bool(read)
    return page(findings, title, [*files, Note(folder.rows.summary()), *notices])


def _under_way(folder: Folder) -> Batch:
    """Return the runs that have no result yet, as a batch."""
    store = folder.state.store
    rows = store.running.designs
    return Batch.of(folder.state.snapshot(), store, rows, np.full(len(rows), np.nan))


def review(plan: Plan, notices: Notices) -> tuple[Findings, str]:
    """Return the findings and the report's page, as `-n 0` has them, and write nothing."""
    folder = Folder(plan, notices)
    findings = Findings(_under_way(folder), folder.state.store, notices.wording)
    notices.post_all(findings.notices())
    return findings, _report_page(campaign_name(plan), folder, findings, notices)


@dataclass(frozen=True)
class Suggestion:
    """The next round. Nothing is on disk until `write` is called."""

    folder: Folder
    findings: Findings
    write: Callable[[], None]


def suggest(
    plan: Plan,
    notices: Notices,
    save: Path | None,
    opened: Callable[[Folder], None],
    watch: Callable[[Iterator[Pick]], Iterable[Pick]],
) -> Suggestion:
    """Choose the next round. `opened` sees the campaign before that, and `watch` each design."""
    rounds, spec = Rounds(plan), plan.folder
    destinations = _Destinations(plan, rounds, save)
    report = destinations.checked("--report", spec.report, [".html", ".htm"], True)
    if not (spec.n or report):
        raise ValueError("-n 0 suggests nothing; add --report FILE, to get the report alone")
    suffixes = [".csv", ".tsv", ".txt", ".xlsx"]
    output = destinations.checked("--output", spec.output if spec.n else None, suffixes, False)
    folder = Folder(plan, notices, rounds)
    has_samples = bool(folder.reading.separate_tests)  # Those may get further tests.
    if spec.n and folder.reading.is_pool and not (folder.rows.candidates.any() or has_samples):
        raise ValueError(
            f"{', '.join(map(str, rounds.tables))} has no untried row to suggest; add candidates "
            "with empty objectives, give ranges with --vary, or try `fastehvi replay`"
        )
    opened(folder)
    batch = folder.state.ask(folder.state.batch_size, spec.budget, watch)
    batch = batch if spec.n else _under_way(folder)
    if spec.n and not len(batch):
        raise ValueError("no untried design is left that meets the constraints and the ranges")
    findings = Findings(batch, folder.state.store, notices.wording)
    notices.post_all(findings.notices())
    if len(batch) < (wanted := folder.state.batch_size or 0) and spec.budget is not None:
        notices.note(f"the budget allows only {len(batch)} rows")
    elif len(batch) < wanted:
        ways = set(folder.state.setup.spec.sharing.values())
        shared = " with one shared setting" if ways == {1} else " that fit" * bool(ways)
        notices.note(f"only {len(batch)} untried rows are left{shared}")

    def write() -> None:
        outputs = []
        if report:
            page = _report_page(campaign_name(plan, save), folder, findings, notices)
            outputs.append(Output(report, page.encode(), replace=True))
        if output:
            outputs.append(Output(output, sheet_to_fill(folder, batch, output.suffix)))
        destinations.write(outputs, notices)

    return Suggestion(folder, findings, write)


def _among_rows(plan: Plan) -> Plan:
    """Return the plan for a replay, which chooses among rows that have what a campaign varied."""
    spec, given = plan.campaign, dict(plan.given)
    if not spec.features and (spec.vary or plan.files):
        given["features"] = tuple(spec.feature_names)
    if not given.get("features"):
        raise ValueError("name the design columns with --features")
    return replace(plan, given={k: v for k, v in given.items() if k not in ("vary", "id")})


def replay_tables(plan: Plan, notices: Notices, save: Path | None) -> tuple[Reading, Replay]:
    """Race EHVI against random sampling on the measured rows of a plan's tables."""
    rounds, spec = Rounds(plan), plan.folder
    destinations, plot = _Destinations(plan, rounds, save), None
    if spec.plot:
        from matplotlib.backend_bases import FigureCanvasBase

        kinds = [f".{kind}" for kind in FigureCanvasBase.get_supported_filetypes()]
        plot = destinations.checked("--plot", spec.plot, kinds, True)
    reading = read_rounds(_among_rows(plan), rounds, notices)[0]
    tables, known, failed = reading.tables, reading.spec.known, reading.tables.marked("failed")
    frame = with_assumed(tables.frame, reading.spec, notices)
    frame, every = with_known_shared(frame, reading, known), np.ones(len(failed), bool)
    used = ~(
        with_gaps(frame, reading, notices) | runs.copied_tables(frame, reading, every, notices)
    )
    frame, is_repeat, failed, *_ = runs.merged_results(
        frame, reading, sheets.ids(tables, None), used, notices
    )
    used &= ~is_repeat
    for name in tables.sides:
        notices.note(f"{name!r} has cells that are only bounds, which a replay takes as values")
    missing = frame[reading.outcomes].drop(columns=reading.only_proxies).isna()
    is_partial = ~missing.drop(columns=list(known), errors="ignore").all(axis=1).to_numpy()
    is_partial &= ~missing.filter(known).any(axis=1).to_numpy()
    for rows, fate in [
        (is_partial, "judges it by a prediction"),
        (~is_partial, "leaves its row out"),
    ]:
        for name, is_blank in missing[used & ~failed & rows].items():
            problem = f"is not measured, so the replay {fate}"
            for text in tables.complaints(is_blank.index[is_blank].tolist(), name, problem):
                notices.warn(text)
    if not (used & ~missing.any(axis=1).to_numpy()).any():
        raise ValueError("replay needs rows that have every outcome, and there is none")
    used &= failed | is_partial
    frame = frame[used].copy()
    if reading.spec.block:
        frame[reading.spec.block] = block_cells(reading)[used]
    frame.loc[failed[used], [name for name in reading.outcomes if name not in known]] = np.nan

    heard, informed = Notices.silent(), informed_spec(reading, notices)
    with naming_cells(reading):
        result = race(informed, frame, heard, spec.runs, spec.initial, spec.steps, spec.batch, True)
    notices.post_all(TableWording(tables).located([n for n in heard if isinstance(n, Slip)]))
    notices.post_all(notice for notice in heard if not isinstance(notice, Slip))
    outputs = []
    if plot:
        with TemporaryDirectory() as scratch:
            result.plot(draft := Path(scratch, plot.name), title=rounds.tables[0].name)
            outputs.append(Output(plot, draft.read_bytes(), replace=True))
    destinations.write(outputs, notices)
    return reading, result
