"""From the command line's arguments and its tables to the arguments of a campaign."""

import glob
import math
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._tables import MEANINGS, Joined, Meaning, Wanted, fold, levels_in, plain, read_tables
from .arguments import Amount


@dataclass(frozen=True)
class Request:
    tables: Joined
    features: list[str]
    outcomes: list[str]
    objectives: list[str]
    # What `--vary` gives; None if the tables list the candidates.
    vary: dict[str, Any] | None
    # None if they are to be told from the tables.
    known: list[str] | None
    # The other keyword arguments that `Campaign` and `replay` share.
    options: dict[str, Any]
    decimal: str | None


def _columns(tables: Joined, lists: list[str]) -> list[str]:
    """The tables' own spelling of comma-separated names. A name may itself hold commas."""
    names = []
    for text in lists:
        parts = text.split(",")
        while parts:
            taken = next(
                (n for n in range(len(parts), 1, -1) if tables.has(",".join(parts[:n]))), 1
            )
            if (name := ",".join(parts[:taken])).strip():
                names.append(tables.spelt(name))
            del parts[:taken]
    return names


def _once(flag: str, pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    values: dict[Any, Any] = {}
    for name, value in pairs:
        if values.setdefault(name, value) != value:
            raise ValueError(f"--{flag} gives {name!r} two values")
    return values


def _words(pairs: list[tuple[str, str]]) -> dict[str, Meaning]:
    def meaning(text: str) -> Meaning:
        if known := [status for status in MEANINGS if status == fold(text)]:
            return known[0]
        if (number := plain(text.strip(), ".")) is None or abs(float(number)) > 1e300:
            raise ValueError(f"--read takes a number, untried, running or failed, got {text!r}")
        return float(number)

    return _once("read", [(fold(word), meaning(text)) for word, text in pairs])


def _is_expression(text: str, tables: Joined, features: list[str]) -> bool:
    """If not, it names a column."""
    if tables.has(text) or (
        not any(sign in text for sign in "+-−*×·/") and not text.strip()[0].isdigit()
    ):
        return False
    return any(fold(name) in fold(text) for name in features)


def _ranges(tables: Joined, args: Namespace, wanted: Wanted) -> dict[str, Any]:
    """Also tells `wanted` of each one's kind."""
    vary = _once("vary", [(tables.spelt(name), text) for name, text in args.vary])
    for name, text in vary.items():
        levels = [] if ".." in text else levels_in(text)
        if name in wanted.categories or not all(plain(level, ".") for level in levels):
            wanted.categories[name] = vary[name] = levels or text
    wanted.numbers = [name for name in wanted.features if name not in wanted.categories]
    return vary


def expanded(paths: list[Path]) -> list[Path]:
    """Windows leaves patterns such as round*.csv to us. Excel's lock files are no tables."""
    found: list[Path] = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        found += map(Path, matches or [str(path)])
    return [path for path in found if not path.name.startswith("~$")] or paths


def read_request(args: Namespace) -> Request:
    if not (args.minimize or args.maximize or args.target):
        raise ValueError("give at least one objective: --minimize, --maximize or --target")
    on_ranges = not args.features
    if args.vary and args.features:
        raise ValueError("give --features to choose among a table's rows, or --vary; not both")
    if on_ranges and not (args.command == "suggest" and (args.vary or args.mixture)):
        raise ValueError(
            "name the design columns with --features" + ", or --vary" * (args.command == "suggest")
        )
    if not (on_ranges or args.tables):
        raise ValueError("--features needs a table of candidates; without one, use --vary")
    lists = [*args.features, *args.minimize, *args.maximize, *(parts for parts, _ in args.mixture)]
    named = [name for name, *_ in args.target + args.constraint + args.vary]
    tables = read_tables(
        args.tables, [*lists, *",".join(lists).split(","), *named], args.encoding, args.sheet
    )

    mixture = _once(
        "mixture", [(tuple(_columns(tables, [parts])), total) for parts, total in args.mixture]
    )
    features = _columns(tables, args.features)
    if on_ranges:
        features = [tables.spelt(name) for name, _ in args.vary] + [
            p for parts in mixture for p in parts
        ]
    features = list(dict.fromkeys(features))
    minimize, maximize = _columns(tables, args.minimize), _columns(tables, args.maximize)
    target, ref = (
        _once(flag, [(tables.spelt(n), at) for n, at in getattr(args, flag)])
        for flag in ("target", "ref")
    )
    sums = {text for text, *_ in args.constraint if _is_expression(text, tables, features)}
    limits: list[tuple[str, str, Amount]] = [
        (text if text in sums else tables.spelt(text), sign, at)
        for text, sign, at in args.constraint
    ]
    bounded = [name for name, *_ in limits if name not in sums and name not in features]
    objectives = [*minimize, *maximize, *target]
    if both := [name for name in features if name in objectives]:
        raise ValueError(f"{both[0]!r} cannot be both a feature and an outcome")

    infinities = {name: [math.inf, -math.inf] for name in [*objectives, *bounded]}
    infinities.update(
        {name: [math.inf] for name in minimize} | {name: [-math.inf] for name in maximize}
    )
    categorical = _columns(tables, args.categorical)
    wanted = Wanted(features, dict(infinities), {name: [] for name in categorical})
    vary = _ranges(tables, args, wanted) if on_ranges else None
    tables.parse(wanted, _words(args.read), args.decimal)
    if not (on_ranges or len(tables.frame)):
        raise ValueError(f"{args.tables[0]}: it has no rows below the header")
    for name, levels in (vary or {}).items():
        if vary and isinstance(levels, list):
            vary[name] = [tables.levels[name][level] for level in levels]

    def number(name: str, amount: Amount) -> float:
        in_fractions = name in tables.fractions or (
            name in sums and any(own in name for own in tables.fractions)
        )
        return amount.value / 100 if amount.percent and in_fractions else amount.value

    constraints: dict[str, tuple[float, float]] = {}
    for name, relation, amount in limits:
        (low, high), value = constraints.get(name, (-math.inf, math.inf)), number(name, amount)
        constraints[name] = (low, min(high, value)) if relation == "<=" else (max(low, value), high)
    options = {
        "minimize": minimize,
        "maximize": maximize,
        "target": {name: number(name, amount) for name, amount in target.items()},
        "constraints": constraints,
        "mixture": {parts: number(parts[0], total) for parts, total in mixture.items()},
        "ref": {name: number(name, amount) for name, amount in ref.items()},
        "categorical": categorical,
        "exact": args.exact,
        "seed": args.seed,
    }
    known = _columns(tables, args.known) if args.known else None
    return Request(
        tables, features, list(infinities), objectives, vary, known, options, args.decimal
    )
