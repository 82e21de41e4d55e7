"""`fastehvi suggest` and `fastehvi replay`: results on standard output, the rest on the other."""

import csv
import io
import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _replay
from ._campaign import Campaign
from ._features import Features
from ._numbers import plain
from ._request import Request, read_request

_FRONT_ROWS_SHOWN = 20


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _describe(request: Request, features: Features, ref: Mapping[str, float]) -> None:
    for note in request.notes:
        _say(f"note: {note}")
    kinds = {name: f" ({count} categories)" for name, (_, count) in features.categories.items()}
    used = [
        name + kinds.get(name, "") for name in request.features if name not in features.constant
    ]
    _say(f"features: {', '.join(used) or 'none'}")
    if features.constant:
        _say(f"left out, as constant: {', '.join(features.constant)}")
    shown = {name: f"|{name} - {value:g}|" for name, value in request.options["target"].items()}
    values = (
        f"{shown.get(name, name)} = {'unknown' if np.isnan(value) else f'{value:.6g}'}"
        for name, value in ref.items()
    )
    _say(f"reference point: {', '.join(values)}")


def _inert(cell: str) -> str:
    """Text that a spreadsheet would run as a formula, with an apostrophe that makes it text."""
    is_formula = cell.startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠"))
    return f"'{cell}" if is_formula and plain(cell, ".") != cell else cell


def _distinct(names: Iterable[str]) -> list[str]:
    header: list[str] = []
    for name in names:
        while name in header:
            name += "_"
        header.append(name)
    return header


def _write_suggestions(request: Request, chosen: pd.DataFrame) -> None:
    table, frame = request.table, request.frame
    kept = [j for j in range(len(table.names)) if not table.is_filler(j)]
    added = chosen.iloc[:, len(request.features) :]

    def shown(row: int, name: str, cell: str) -> str:
        """As in a clean table, whatever the notation of the user's."""
        if name not in frame:
            return plain(cell, ",") or cell if request.decimal == "," and "," in cell else cell
        value = frame.at[row, name]
        if isinstance(value, str):
            return cell
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_inert, _distinct(["row", *(table.names[j] for j in kept), *added])))
    for row, numbers in zip(chosen.index, added.to_numpy(), strict=True):
        cells = table.row(row - 1)
        own = [_inert(shown(row, table.names[j], cells[j])) for j in kept]
        writer.writerow([row, *own, *("" if np.isnan(x) else f"{x:.6g}" for x in numbers)])


def _tried(request: Request) -> NDArray[np.bool_]:
    """An objective that every row has, a price say, was known beforehand: no sign of a try."""
    objectives = [name for name in request.outcomes if name not in request.options["constraints"]]
    known = request.frame[objectives].notna().to_numpy()
    beforehand = known.all(axis=0) & ~known.all()
    return np.asarray(known[:, ~beforehand].any(axis=1) | request.failed.any(axis=1))


def suggest(args: Namespace) -> None:
    request = read_request(args)
    frame, tried = request.frame, _tried(request)
    known = frame[request.outcomes].notna().to_numpy()
    some, whole = known.any(axis=1) & tried, known.all(axis=1)
    hopeless = np.zeros(len(frame), bool)
    for name, (low, high) in request.options["constraints"].items():
        hopeless |= ~tried & ((frame[name] < low) | (frame[name] > high)).to_numpy()
    if hopeless.any():
        request.notes.append(f"{hopeless.sum()} untried rows already break a constraint")
    if (known.any(axis=1) & ~tried).any():
        request.notes.append("outcomes given in untried rows are not used by the models")
    if (tried | hopeless).all():
        raise ValueError(
            f"{args.table} has no untried row to suggest; add candidates with empty objectives, "
            "or try `fastehvi replay`"
        )
    campaign = Campaign(frame[~hopeless], request.features, **request.options)
    campaign.tell(frame[tried])
    _describe(request, campaign._features, campaign.ref)
    _say(
        f"rows: {whole.sum()} measured, {(some & ~whole).sum()} partly measured, "
        f"{(tried & ~some).sum()} failed, {(~tried).sum()} untried"
    )
    front = campaign.front[request.outcomes].rename_axis("row").reset_index(allow_duplicates=True)
    if len(front):
        _say(f"front: {len(front)} of the measured rows")
        _say(front.to_string(index=False, max_rows=_FRONT_ROWS_SHOWN))
    else:
        _say("front: empty; no measured row beats the reference point and meets the constraints")

    chosen = campaign.ask(args.n)
    if chosen.iloc[:, -1].isna().any():
        _say("note: too few measurements for a model, so these rows are random")
    if len(chosen) < args.n:
        _say(f"note: only {len(chosen)} untried rows are left")
    _write_suggestions(request, chosen)


def _check_plot(path: Path, table: Path) -> None:
    """Before the minutes of work, not after."""
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--plot {path} must end in .png, .pdf, .svg or the like")
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"--plot {path} is not a file in an existing folder")
    if path.exists() and path.samefile(table):
        raise ValueError("--plot would overwrite the table")


def replay(args: Namespace) -> None:
    request = read_request(args)
    if args.plot:
        _check_plot(args.plot, args.table)
    gaps = request.frame[request.outcomes].isna().to_numpy(copy=True)
    gaps[request.failed.any(axis=1)] = False
    if gaps.any():
        i, axis = np.argwhere(gaps)[0]
        problem = "is not measured, but replay needs a fully measured table"
        raise request.table.complaint(i, request.table.find(request.outcomes[axis]), problem)
    sizes = {"runs": args.runs, "initial": args.initial, "steps": args.steps}
    result = _replay.replay(
        request.frame, request.features, **request.options, **sizes, progress=True
    )
    features = Features(request.frame, request.features, request.options["categorical"])
    _describe(request, features, result.ref)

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
        result.plot(args.plot, title=args.table.name)
