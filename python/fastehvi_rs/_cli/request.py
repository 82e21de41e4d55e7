"""From the command line's arguments and its tables to the arguments of a campaign."""

import math
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from .._tables import (
    MEANINGS,
    Joined,
    Meaning,
    Wanted,
    fold,
    levels_in,
    log_levels,
    plain,
    read_tables,
)
from ..design._formulas import mentioned, reads_as_formula
from ..design._rules import narrowed, simple_bounds
from .arguments import OPTIONS, Amount, amount


@dataclass(frozen=True)
class Request:
    tables: Joined
    features: list[str]
    # Those that the tables hold, without the ones that a formula gives.
    outcomes: list[str]
    objectives: list[str]
    # The outcomes with bounds.
    bounds: dict[str, tuple[float, float]]
    # All outcomes, in the order in which the user named them.
    as_named: list[str]
    # What `--vary` gives; None if the tables list the candidates.
    vary: dict[str, Any] | None
    # None if they are to be told from the tables.
    known: list[str] | None
    # The other keyword arguments that `Campaign` and `replay` share.
    options: dict[str, Any]
    id_column: str | None
    decimal: str | None


class _Names:
    """Names as typed, in the spelling of the tables, or else of the options that define them."""

    def __init__(self, tables: Joined, args: Namespace) -> None:
        self._tables = tables
        self._defined = {fold(name): name.strip() for name, _ in args.formula}
        if not tables.tables:
            self._defined |= {fold(name): name.strip() for name, _ in args.vary}
        self._typed = {name.strip() for name, _ in args.formula + args.vary}

    def one(self, name: str) -> str:
        if fold(name) in self._defined and not self._tables.has(name):
            return name.strip() if name.strip() in self._typed else self._defined[fold(name)]
        return self._tables.spelt(name)

    def listed(self, lists: list[str]) -> list[str]:
        """Of comma-separated names. A name may itself hold commas."""
        names = []
        for text in lists:
            parts = text.split(",")
            while parts:
                taken = next(
                    (n for n in range(len(parts), 1, -1) if self._tables.has(",".join(parts[:n]))),
                    1,
                )
                if (name := ",".join(parts[:taken])).strip():
                    names.append(self.one(name))
                del parts[:taken]
        return names

    def assigned(self, flag: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return _once(flag, [(self.one(name), value) for name, value in pairs])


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


def _ranges(vary: dict[str, Any], wanted: Wanted) -> dict[str, Any]:
    """Also tells `wanted` of each one's kind."""
    for name, text in vary.items():
        levels = [] if ".." in text or log_levels(text) else levels_in(text)
        if name in wanted.categories or not all(plain(level, ".") for level in levels):
            wanted.categories[name], vary[name] = levels, levels or text
    wanted.numbers = [name for name in wanted.features if name not in wanted.categories]
    return vary


def _check_kind(args: Namespace) -> None:
    if not (args.minimize or args.maximize or args.target):
        raise ValueError("give at least one objective: --minimize, --maximize or --target")
    if args.vary and args.features:
        raise ValueError("give --features to choose among a table's rows, or --vary; not both")
    if not args.features and not (args.command == "suggest" and (args.vary or args.mixture)):
        raise ValueError(
            "name the design columns with --features" + ", or --vary" * (args.command == "suggest")
        )
    if args.features and not args.tables:
        raise ValueError("--features needs a table of candidates; without one, use --vary")


def _tables(args: Namespace) -> Joined:
    lists = [*args.features, *args.minimize, *args.maximize, *(parts for parts, _ in args.mixture)]
    named = [
        name
        for name, *_ in [
            *args.target,
            *args.vary,
            *filter(None, map(simple_bounds, args.constraint)),
        ]
    ]
    named += [args.id] * bool(args.id)
    # The sheets of earlier rounds are ours, whichever tabs the user's own workbooks have.
    files = [(path, [] if path in args.rounds else args.sheet) for path in args.tables]
    return read_tables(files, [*lists, *",".join(lists).split(","), *named], args.encoding)


def _subject(text: str, tables: Joined, names: _Names, calculated: list[str]) -> str | None:
    """What a constraint bounds by numbers: a column, or a formula. None if it is no such bound."""
    if (simple := simple_bounds(text)) is None:
        return None
    subject = simple[0]
    if tables.has(subject) or fold(subject) in map(fold, calculated):
        return names.one(subject)
    return subject if reads_as_formula(subject, calculated) else names.one(subject)


def read_request(args: Namespace) -> Request:
    _check_kind(args)
    tables = _tables(args)
    names = _Names(tables, args)
    mixture = _once(
        "mixture", [(tuple(names.listed([parts])), total) for parts, total in args.mixture]
    )
    vary, formula = names.assigned("vary", args.vary), names.assigned("formula", args.formula)
    features = names.listed(args.features) or [
        *vary,
        *(part for parts in mixture for part in parts),
    ]
    features, categorical = list(dict.fromkeys(features)), names.listed(args.categorical)
    minimize, maximize = names.listed(args.minimize), names.listed(args.maximize)
    target, limits, ref = (
        names.assigned(flag, getattr(args, flag)) for flag in ("target", "limits", "ref")
    )
    calculated, objectives = [*features, *formula], [*minimize, *maximize, *target]
    subjects = {text: _subject(text, tables, names, calculated) for text in args.constraint}
    bounded = {
        text: name
        for text, name in subjects.items()
        if name
        and name not in calculated
        and (tables.has(name) or not reads_as_formula(name, calculated))
    }

    infinities = {name: [math.inf, -math.inf] for name in [*objectives, *bounded.values()]}
    infinities |= {name: [math.inf] for name in minimize} | {name: [-math.inf] for name in maximize}
    outcomes = {name: own for name, own in infinities.items() if name not in calculated}
    id_column = args.id and (
        tables.spelt(args.id) if args.features or tables.has(args.id) else args.id.strip()
    )
    if id_column in [*calculated, *outcomes]:
        raise ValueError(
            f"--id needs a column of its own, but {id_column!r} is a feature or an outcome"
        )
    wanted = Wanted(
        features, dict(outcomes), {name: [] for name in categorical}, id_column=id_column
    )
    ranges = None if args.features else _ranges(vary, wanted)
    tables.parse(wanted, _words(args.read), args.decimal)
    if args.features and not len(tables.frame):
        raise ValueError(f"{args.tables[0]}: it has no rows below the header")
    for name, levels in vary.items():
        if isinstance(levels, list):
            vary[name] = [tables.levels[name][level] for level in levels]

    def number(subject: str, given: Amount) -> float:
        in_fractions = subject in tables.fractions or mentioned(
            subject, sorted(tables.fractions & set(features))
        )
        return given.value / 100 if given.percent and in_fractions else given.value

    bounds: dict[str, tuple[float, float]] = {}
    rules: list[str] = []
    for text, subject in subjects.items():
        sides = [(sign, amount(value)) for sign, value in (simple_bounds(text) or ("", []))[1]]
        if subject and text in bounded:
            for sign, given in sides:
                bounds[subject] = narrowed(
                    subject,
                    bounds.get(subject, (-math.inf, math.inf)),
                    sign,
                    number(subject, given),
                )
        elif subject and any(given.percent for _, given in sides):
            rules += [f"{subject}{sign}{number(subject, given)!r}" for sign, given in sides]
        else:
            rules.append(text)
    options = {
        "minimize": minimize,
        "maximize": maximize,
        "target": {
            name: number(name, ends[0])
            if len(ends) == 1
            else tuple(number(name, end) for end in ends)
            for name, ends in target.items()
        },
        "limits": {
            name: tuple(end and number(name, end) for end in ends) for name, ends in limits.items()
        },
        "constraints": [bounds, *rules],
        "forbid": args.forbid,
        "formula": formula,
        "shared": names.listed(args.shared),
        "mixture": {parts: number(parts[0], total) for parts, total in mixture.items()},
        "ref": {name: number(name, given) for name, given in ref.items()},
        "categorical": categorical,
        "exact": args.exact,
        "seed": args.seed,
    }
    as_named: list[str] = []
    for flag, text in args.typed.options:
        if flag in ("minimize", "maximize", "target", "formula"):
            as_named += (
                names.listed([text])
                if flag.endswith("ize")
                else [names.one(OPTIONS[flag].read(text)[0])]
            )
        as_named += [bounded[text]] if flag == "constraint" and text in bounded else []
    as_named = [name for name in dict.fromkeys(as_named) if name not in features]
    known = names.listed(args.known) if args.known else None
    return Request(
        tables,
        features,
        list(outcomes),
        objectives,
        bounds,
        as_named,
        ranges,
        known,
        options,
        id_column,
        args.decimal,
    )
