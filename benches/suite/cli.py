"""Judges the optimiser on hundreds of paired runs. Stopped commands resume where they were."""

import argparse
import os
import re
import sys
from pathlib import Path

from .catalogue import FAMILIES, SCORED, Key, Run, Selection
from .comparison import print_ablation, print_comparison, print_summary
from .contestants import CONTESTANTS
from .goals import print_goals
from .results import Label, Setup, UsageError
from .runner import check, complete

DATA = Path(os.environ.get("FASTEHVI_DATA", Path(__file__).parents[3] / "shared" / "data"))
NEED_DATA = {"engineering", "constrained", "categories", "pools", "costs"}


def _families(text: str) -> list[str]:
    if unknown := set(names := text.split(",")) - set(FAMILIES):
        raise argparse.ArgumentTypeError(f"expected some of {','.join(FAMILIES)}, got {unknown}")
    return list(dict.fromkeys(names))


def _positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError(f"expected at least 1, got {text}")
    return number


def _pattern(text: str) -> str:
    try:
        return re.compile(text).pattern
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _parser() -> argparse.ArgumentParser:
    selecting, running, grouping = (argparse.ArgumentParser(add_help=False) for _ in range(3))
    selecting.add_argument("--set", choices=["tuning", "reporting"], default="tuning")
    selecting.add_argument("--families", type=_families, help=f"some of {','.join(FAMILIES)}")
    selecting.add_argument("--problems", type=_pattern, default="", help="a regular expression")
    selecting.add_argument("--quick", action="store_true", help="a fixed subset of cheap runs")
    selecting.add_argument("--out", type=Path, default=Path("out/suite"), help="holds the results")
    running.add_argument("--data", type=Path, default=DATA, help="holds re_problems.json")
    running.add_argument("--jobs", type=_positive, default=os.cpu_count())
    running.add_argument("--repeats", type=_positive, default=1, help="so many times the seeds")
    grouping.add_argument("--by", choices=["family", "problem"], default="family")

    parser = argparse.ArgumentParser("python benches/suite", description=__doc__)
    add = parser.add_subparsers(dest="command", required=True).add_parser
    run = add("run", parents=[selecting, running, grouping], help="run a label's missing runs")
    run.add_argument("label")
    run.add_argument("--settings", default="", help="such as 'climbs=4,front_samples=4'")
    run.add_argument("--contestant", choices=CONTESTANTS, default="ours")
    compare = add("compare", parents=[selecting, grouping], help="print changes from a base")
    compare.add_argument("base")
    compare.add_argument("labels", nargs="*", help="without any, the base's own scores are printed")
    goals = add("goals", parents=[selecting], help="print raw measures beside their goals")
    goals.add_argument("labels", nargs="+")
    ablate = add("ablate", parents=[selecting, running], help="run and compare a file's variants")
    ablate.add_argument(
        "file", type=Path, help="with a line 'name [@ family/problem]: settings' for each"
    )
    ablate.add_argument("--base", default="defaults", help="a variant's label is BASE.name")
    return parser


def _runs(args: argparse.Namespace) -> list[Run]:
    """Return the selected runs that are to be carried out."""
    families = args.families or SCORED
    data = args.data.resolve()
    runs = Selection(args.set, data, families, args.problems, args.quick, args.repeats).runs()
    if not runs:
        raise UsageError("no run matches the selection")
    if NEED_DATA & {run.key.family for run in runs} and not (data / "re_problems.json").exists():
        raise UsageError(f"--data must name the folder with re_problems.json, got {args.data}")
    return runs


def _recorded(args: argparse.Namespace, labels: list[Label]) -> list[Key]:
    """Return the selected runs that any label has, further repeats included."""
    selection = Selection(args.set, DATA, args.families or FAMILIES, args.problems, args.quick)
    keys = [run.key for run in selection.runs()]
    if args.quick:
        return keys
    order = {problem: n for n, problem in enumerate(dict.fromkeys(key[:3] for key in keys))}
    recorded = {key for label in labels for key in label.results if key[:3] in order}
    return sorted(recorded, key=lambda key: (order[key[:3]], key.number))


def read_variants(path: Path) -> dict[str, tuple[str, Setup]]:
    """Return the problems and the setup of each variant in a file, where `#` starts a comment."""
    if not path.is_file():
        raise UsageError(f"{path} is no file")
    variants = {}
    for line in path.read_text().splitlines():
        if text := line.partition("#")[0].strip():
            head, _, settings = (part.strip() for part in text.partition(":"))
            name, _, problems = (part.strip() for part in head.partition("@"))
            if not settings or name in variants:
                raise UsageError(f"expected 'name: settings' with a new name, got {line!r}")
            variants[name] = problems, Setup(settings=settings)
            check(variants[name][1])
    return variants


def _run(args: argparse.Namespace) -> tuple[list[Label], list[Key]]:
    label, runs = Label(args.out, args.label), _runs(args)
    complete(label, Setup(args.contestant, args.settings), runs, args.jobs)
    print_summary(label, keys := [run.key for run in runs], args.by)
    return [label], keys


def _compare(args: argparse.Namespace) -> tuple[list[Label], list[Key]]:
    base, *others = labels = [Label.existing(args.out, n) for n in [args.base, *args.labels]]
    keys = _recorded(args, labels)
    if not others:
        print_summary(base, keys, args.by)
    for label in others:
        print_comparison(base, label, keys, args.by)
    return labels, keys


def _goals(args: argparse.Namespace) -> tuple[list[Label], list[Key]]:
    labels = [Label.existing(args.out, name) for name in args.labels]
    if "random" not in args.labels and (random := Label(args.out, "random")).results:
        labels.append(random)
    print_goals(labels, keys := _recorded(args, labels))
    return labels, keys


def _ablate(args: argparse.Namespace) -> tuple[list[Label], list[Key]]:
    runs, base, variants = _runs(args), Label(args.out, args.base), {}
    for name, (problems, setup) in read_variants(args.file).items():
        if own := [run for run in runs if re.match(problems, "/".join(run.key[1:3]))]:
            variants[name] = Label(args.out, f"{args.base}.{name}"), [run.key for run in own]
            complete(base, Setup(), own, args.jobs)
            complete(variants[name][0], setup, own, args.jobs)
    print_ablation(base, variants)
    return [base, *(label for label, _ in variants.values())], [run.key for run in runs]


def main(arguments: list[str] | None = None) -> int:
    """Carry out a command, and return 1 if any of its runs has raised."""
    args = (parser := _parser()).parse_args(arguments)
    commands = {"run": _run, "compare": _compare, "goals": _goals, "ablate": _ablate}
    try:
        labels, keys = commands[args.command](args)
    except UsageError as error:
        parser.exit(2, f"error: {error}\n")
    if errors := [line for label in labels for line in label.errors(keys)]:
        print(f"\n{len(errors)} runs raised, and score 0:", *errors, sep="\n", file=sys.stderr)
    return int(bool(errors))
