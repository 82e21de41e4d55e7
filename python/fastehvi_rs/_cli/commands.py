"""`fastehvi suggest` and `fastehvi replay`: results on standard output, the rest on the other."""

import io
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from .. import design
from .._tables import check_new, write_whole
from .output import print_suggestions, sheet_to_fill
from .request import Request, expanded, read_request
from .rows import Rows, classify, with_known_shared

_FRONT_ROWS_SHOWN = 20


class _Messages:
    """Says each once, and keeps them for the report."""

    def __init__(self, request: Request) -> None:
        self.kept, self._fractions = list[str](), request.tables.fractions
        self.notes(request.tables.notes)
        for text in request.tables.warnings:
            self.warn(text)

    def say(self, text: str) -> None:
        if text not in self.kept:
            print(text, file=sys.stderr)
            self.kept.append(text)

    def notes(self, texts: list[str]) -> None:
        for text in texts:
            self.say(f"note: {text}")

    def warn(self, message: object, *details: object, **more: object) -> None:
        text = str(message).replace("exact=True", "--exact")
        if "far from" in text and any(repr(name) in text for name in self._fractions):
            text += (
                ". The workbook shows percentages, so its 99% is 0.99; write yours with a % sign"
            )
        self.say(f"warning: {text}")


def _describe(request: Request, ref: Mapping[str, float], messages: _Messages) -> None:
    frame, used, constant = request.tables.frame, [], []
    for name in request.features:
        levels = request.tables.levels.get(name)
        count = frame[name].nunique() if levels is None else len(set(levels.values()))
        if count == 1 and request.vary is None:
            constant.append(name)
        else:
            used.append(name + f" ({count} categories)" * (levels is not None))
    messages.say(f"features: {', '.join(used) or 'none'}")
    if constant:
        messages.say(f"left out, as constant: {', '.join(constant)}")
    shown = {name: f"|{name} - {value:g}|" for name, value in request.options["target"].items()}
    values = (
        f"{shown.get(name, name)} = {'unknown' if np.isnan(value) else f'{value:.6g}'}"
        for name, value in ref.items()
    )
    messages.say(f"reference point: {', '.join(values)}")


def _check_not_input(path: Path, flag: str, args: Namespace) -> None:
    if path.exists() and any(table.exists() and path.samefile(table) for table in args.tables):
        raise ValueError(f"{flag} would overwrite the table")


def _campaign(request: Request, rows: Rows) -> design.Campaign:
    options = {**request.options, "known": rows.known}
    if request.vary is None:
        campaign = design.Campaign(rows.frame[~rows.hopeless], request.features, **options)
    else:
        campaign = design.Campaign(vary=request.vary, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*count as failed")  # Here they were marked so.
        campaign.tell(rows.frame[rows.tried])
    campaign.running(rows.frame[rows.running])
    return campaign


def _show_front(request: Request, campaign: design.Campaign) -> None:
    front = campaign.front[request.outcomes].rename_axis("row").reset_index(allow_duplicates=True)
    text = "front: empty; no measured row beats the reference point and meets the constraints"
    if len(front):
        text = f"front: {len(front)} of the measured rows\n"
        text += front.to_string(index=False, max_rows=_FRONT_ROWS_SHOWN)
    print(text, file=sys.stderr)


def _suggest(args: Namespace, request: Request, messages: _Messages) -> None:
    notes: list[str] = []
    rows = classify(request, notes)
    messages.notes(notes)
    exhausted = ValueError(
        f"{', '.join(map(str, args.tables))} has no untried row to suggest; add candidates with "
        "empty objectives, give ranges with --vary, or try `fastehvi replay`"
    )
    if request.vary is None and (rows.tried | rows.running | rows.hopeless).all():
        raise exhausted
    campaign = _campaign(request, rows)
    _describe(request, campaign.ref, messages)
    messages.say(rows.summary)
    _show_front(request, campaign)

    chosen = campaign.ask(args.n)
    if chosen.empty:
        raise ValueError("no untried design is left that meets the constraints and the ranges")
    if chosen.iloc[:, -1].isna().all():
        messages.notes(["too few measurements for a model, so these rows fill the space"])
    else:
        for name, verdict in campaign.validate().query("r2 <= 0.1").verdict.items():
            messages.warn(f"the model of {name!r} {verdict}")
    if len(chosen) < args.n:
        messages.notes([f"only {len(chosen)} untried rows are left"])
    files = []
    if args.output:
        files.append((args.output, sheet_to_fill(request, chosen, rows.known, args.output.suffix)))
    if args.report:
        title = ", ".join(path.name for path in args.tables)
        files.append(
            (args.report, campaign.report(chosen, title=title, notes=messages.kept).encode())
        )
    for path, data in reversed(files):  # The sheet last, so that a failed command can be repeated.
        write_whole(path, data, replace=path is args.report)
        messages.notes([f"wrote {path}"])
    print_suggestions(request, chosen)


def _replay(args: Namespace, request: Request, messages: _Messages) -> None:
    tables, known = request.tables, request.known or []
    frame: pd.DataFrame = with_known_shared(
        request, [name for name in known if name in request.outcomes]
    )
    gaps = frame[request.outcomes].isna().to_numpy(copy=True)
    gaps[tables.marked("failed")] = False
    if gaps.any():
        i, axis = np.argwhere(gaps)[0]
        problem = "is not measured, but replay needs a fully measured table"
        raise tables.complaint(i + 1, request.outcomes[axis], problem)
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


def run(args: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows would pick a code page, and add \r.
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    args.tables = expanded(args.tables)
    _check_destinations(args)
    request = read_request(args)
    messages = _Messages(request)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = messages.warn
        (_suggest if args.command == "suggest" else _replay)(args, request, messages)
