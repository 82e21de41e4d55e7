"""The commands: results go to standard output, and all else to standard error."""

import io
import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator

from .. import _lab
from .._arrays import count
from .._campaign import Notices
from .._optimiser import Pick
from .._spec import Plan
from .output import describe, print_campaign, print_set_up, print_suggestions, print_table, say


def _suggest(args: Namespace, plan: Plan, notices: Notices) -> None:
    def watch(picks: Iterator[Pick]) -> Iterable[Pick]:
        if not sys.stderr.isatty():
            return picks
        from tqdm import tqdm

        bar: Iterable[Pick] = tqdm(
            picks, total=plan.round_size, unit="design", delay=1, leave=False
        )
        return bar

    suggestion = _lab.suggest(plan, notices, args.save, print_campaign, watch)
    if outlook := suggestion.findings.outlook.advice():
        say(f"outlook: {outlook}")
    suggestion.write()
    if plan.folder.n:
        print_suggestions(suggestion.folder.reading, suggestion.findings.batch)


def _predict(args: Namespace, plan: Plan, notices: Notices) -> None:
    folder = _lab.Folder(plan, notices)
    if not (args.at or folder.reading.is_pool):
        raise ValueError("say which designs to predict: --at designs.csv, or --at temp=70,time=4")
    assessment = _lab.predict(folder, args.at, args.interval, notices)
    table = assessment.frame(checks=True)
    describe(assessment, assessment.remarks)
    print_table(table, len(folder.reading.features), with_rows=not args.at)


def _recommend(args: Namespace, plan: Plan, notices: Notices) -> None:
    folder = _lab.Folder(plan, notices)
    best = _lab.recommend(folder, count("-n", args.n, 1), notices)
    describe(best.recipes, best.remarks)
    print_table(best.frame(), len(folder.reading.features), with_rows=folder.reading.is_pool)


def _replay(args: Namespace, plan: Plan, notices: Notices) -> None:
    reading, result = _lab.replay_tables(plan, notices, args.save)
    print_set_up(reading, result.ref.values())
    curves, as_json = {"ehvi": result.ehvi, "random": result.random}, plan.folder.json
    summary = sys.stderr if as_json else sys.stdout
    end = f"{result.ehvi.shape[1]} evaluations"
    end = end if result.cost is None else f"a cost of {result.cost[-1]:.6g}"
    print(f"fraction of the hypervolume after {end}:", file=summary)
    for name, runs in curves.items():
        print(f"{name:>8}  {runs[:, -1].mean():.4f} (s.d. {runs[:, -1].std():.4f})", file=summary)
    if as_json:
        curves |= {} if result.cost is None else {"cost": result.cost}
        print(json.dumps({name: runs.tolist() for name, runs in curves.items()}))


def run(args: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows would pick a code page, and add \r.
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    plan = _lab.with_campaign_files(args.tables, Plan.of(args.given))
    notices = Notices(lambda notice: say(f"{notice.level}: {notice}"))
    with notices.catching_warnings():
        work = {
            "suggest": _suggest,
            "predict": _predict,
            "recommend": _recommend,
            "replay": _replay,
        }
        work[args.command](args, plan, notices)
