"""`fastehvi suggest` and `fastehvi replay`: results on standard output, the rest on the other."""

import io
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .. import design
from .._tables import check_new, write_whole
from ..design._advice import advice
from ..design._checks import Impossible
from ..design._findings import Findings
from ..design._report import page
from . import campaign_file
from .messages import Messages
from .output import print_suggestions, sheet_to_fill
from .request import Request, read_request
from .rows import Rows, classify, copies, gaps, with_known_shared
from .settings import settled

_FRONT_ROWS_SHOWN = 20


def _describe(request: Request, ref: Mapping[str, float], messages: Messages) -> None:
    frame, used, constant = request.tables.frame, [], []
    for name in request.features:
        if (levels := request.tables.levels.get(name)) is None:
            is_constant, label = frame[name].min() == frame[name].max(), name
        else:
            count = len(set(levels.values()))
            is_constant, label = count == 1, f"{name} ({count} categories)"
        if is_constant and request.vary is None:
            constant.append(name)
        else:
            used.append(label)
    messages.say(f"features: {', '.join(used) or 'none'}")
    if constant:
        messages.say(f"left out, as constant: {', '.join(constant)}")
    shown = {
        name: f"|{name} - {np.mean(value):g}|" for name, value in request.options["target"].items()
    }
    values = (
        f"{shown.get(name, name)} = {'unknown' if np.isnan(value) else f'{value:.6g}'}"
        for name, value in ref.items()
    )
    messages.say(f"reference point: {', '.join(values)}")


def _check_not_input(path: Path, flag: str, args: Namespace) -> None:
    if path.exists() and any(table.exists() and path.samefile(table) for table in args.tables):
        raise ValueError(f"{flag} would overwrite the table")


def _campaign(request: Request, rows: Rows, messages: Messages) -> design.Campaign:
    options, frame = {**request.options, "known": rows.known}, rows.frame
    if request.vary is None:
        campaign = design.Campaign(
            frame[rows.candidates | rows.tried | rows.running], request.features, **options
        )
    else:
        campaign = design.Campaign(vary=request.vary, **options)
    rounds = np.unique(request.tables.owners[rows.tried], return_inverse=True)[1]
    for text in messages.of_slips(
        campaign._record(frame[rows.tried], rows.failed[rows.tried], rounds)
    ):
        messages.warn(text)
    campaign.running(frame[rows.running])
    return campaign


def _show_front(request: Request, campaign: design.Campaign) -> None:
    front = (
        campaign.front[list(dict.fromkeys([*request.objectives, *request.bounds]))]
        .rename_axis("row")
        .reset_index(allow_duplicates=True)
    )
    text = "front: empty; no measured row beats the reference point and meets the constraints"
    if len(front):
        text = f"front: {len(front)} of the measured rows\n"
        text += front.to_string(index=False, max_rows=_FRONT_ROWS_SHOWN)
    print(text, file=sys.stderr)


def _save(args: Namespace, messages: Messages) -> None:
    if args.save and not args.save.exists():  # Else it is the same, as was checked.
        write_whole(args.save, campaign_file.content(args.typed, args.save.parent), replace=False)
        messages.note(f"wrote {args.save}")


def _say_of_batch(findings: Findings, messages: Messages) -> None:
    if not findings.checks:
        messages.note("too few measurements for a model, so these rows fill the space")
        return
    for name in findings.unvaried:
        messages.note(
            f"{name!r} has not varied yet, so suggestions fill the gaps between the results"
        )
    for name, values in findings.penalties.items():
        messages.note(
            f"{name!r} repeats {values}, far from its other values; those runs count as failed"
        )
    for name, check in findings.checks.items():
        if check.is_poor:
            messages.warn(f"the model of {name!r} {check.verdict}")
    if text := advice(findings):
        messages.say(f"outlook: {text}")


def _suggest(args: Namespace, request: Request, messages: Messages) -> None:
    rows, tables = classify(request, args.rounds, messages), request.tables
    if request.vary is None and not rows.candidates.any():
        raise ValueError(
            f"{', '.join(map(str, args.tables))} has no untried row to suggest; add candidates "
            "with empty objectives, give ranges with --vary, or try `fastehvi replay`"
        )
    campaign = _campaign(request, rows, messages)
    _describe(request, campaign.ref, messages)
    messages.say(rows.summary)
    _show_front(request, campaign)

    chosen = campaign._ask(args.n, progress=sys.stderr.isatty())
    if chosen.empty:
        raise ValueError("no untried design is left that meets the constraints and the ranges")
    findings = campaign._findings(chosen)
    _say_of_batch(findings, messages)
    if len(chosen) < args.n:
        messages.note(
            f"only {len(chosen)} untried rows are left"
            + " with one shared setting" * bool(args.shared)
        )
    sheet = args.output and sheet_to_fill(
        request, findings, rows.known, args.output.suffix, args.round
    )
    if args.report:
        title = ", ".join(path.name for path in args.tables)
        runs = list(map(tables.place, rows.frame.index[rows.tried]))
        html = page(findings, title, messages.kept, runs, tables.place)
        write_whole(args.report, html.encode(), replace=True)
        messages.note(f"wrote {args.report}")
    _save(args, messages)
    if sheet:  # Last, so that a failed command can be repeated.
        write_whole(args.output, sheet, replace=False)
        messages.note(f"wrote {args.output}")
    print_suggestions(request, chosen)


def _replay(args: Namespace, request: Request, messages: Messages) -> None:
    tables, known = request.tables, request.known or []
    frame = with_known_shared(tables.frame, request, known)
    used = ~(
        gaps(frame, request, messages) | copies(frame, request, np.ones(len(frame), bool), messages)
    )
    missing = frame[request.outcomes].isna().to_numpy(copy=True)
    missing[tables.marked("failed") | ~used] = False
    if missing.any():
        i, axis = np.argwhere(missing)[0]
        problem = "is not measured, but replay needs a fully measured table"
        raise ValueError(tables.complaints([i + 1], request.outcomes[axis], problem)[0])
    frame = frame[used].copy()
    frame.loc[
        tables.marked("failed")[used], [name for name in request.outcomes if name not in known]
    ] = np.nan
    sizes = {name: getattr(args, name) for name in ("runs", "initial", "steps", "batch")}
    result = design.replay(
        frame, request.features, **request.options, **sizes, known=known, progress=True
    )
    _describe(request, result.ref, messages)

    curves = {"ehvi": result.ehvi, "random": result.random}
    summary = sys.stderr if args.json else sys.stdout
    print(
        f"fraction of the hypervolume after {args.initial + args.steps} evaluations:", file=summary
    )
    for name, runs in curves.items():
        print(f"{name:>8}  {runs[:, -1].mean():.4f} (s.d. {runs[:, -1].std():.4f})", file=summary)
    if args.json:
        print(json.dumps({name: runs.tolist() for name, runs in curves.items()}))
    if args.plot:
        result.plot(args.plot, title=args.tables[0].name)
    _save(args, messages)


def _check_destinations(args: Namespace) -> None:
    if args.plot:
        from matplotlib.backend_bases import FigureCanvasBase

        kinds = [f".{kind}" for kind in FigureCanvasBase.get_supported_filetypes()]
        check_new(args.plot, "--plot", kinds, replace=True)
    for flag in ("plot", "report", "output"):
        if path := getattr(args, flag):
            _check_not_input(path, f"--{flag}", args)
    if args.report:
        check_new(args.report, "--report", [".html", ".htm"], replace=True)
    if args.output:
        check_new(args.output, "--output", [".csv", ".tsv", ".txt", ".xlsx"], replace=False)
    if args.save:
        is_same = args.save.is_file() and args.save.read_bytes() == campaign_file.content(
            args.typed, args.save.parent
        )
        check_new(args.save, "--save", [".toml"], replace=is_same)


def run(args: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows would pick a code page, and add \r.
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    args = settled(args)
    _check_destinations(args)
    request = read_request(args)
    messages = Messages(request.tables)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = messages.warn
        try:
            (_suggest if args.command == "suggest" else _replay)(args, request, messages)
        except Impossible as error:
            raise ValueError("\n  ".join(messages.of_slips(error.args[0]))) from None
