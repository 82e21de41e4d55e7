"""The command's arguments, as typed. This needs no extra, so that `--help` always works."""

import argparse
import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__


class Amount(NamedTuple):
    """What a % sign means depends on the column."""

    value: float
    percent: bool = False


def amount(text: str) -> Amount:
    try:
        if math.isfinite(value := float(text.strip().removesuffix("%").replace("−", "-"))):
            return Amount(value, "%" in text)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number such as 30, -1.5 or 95%")


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise ValueError(f"expected NAME=VALUE, got {text!r}")
    return name, value


def _assignment(text: str) -> tuple[str, Amount]:
    name, value = _pair(text)
    return name, amount(value)


def _target(text: str) -> tuple[str, tuple[Amount, ...]]:
    name, value = _pair(text)
    return name, tuple(map(amount, value.split("..", 1)))


def _limits(text: str) -> tuple[str, tuple[Amount | None, ...]]:
    name, value = _pair(text)
    if ".." not in value or not value.strip(". "):
        raise ValueError(f"expected NAME=LOW..HIGH, of which one end may be left off; got {text!r}")
    return name, tuple(amount(end) if end.strip() else None for end in value.split("..", 1))


def _definition(form: str) -> Callable[[str], tuple[str, str]]:
    def split(text: str) -> tuple[str, str]:
        name, _, rest = text.partition("=")  # That may have = in it: a SMILES string, say.
        if not (name.strip() and rest.strip()):
            raise ValueError(f"expected {form}, got {text!r}")
        return name, rest

    return split


def _comparison(text: str) -> str:
    if not re.search("[<>=≤≥≠]", text):
        raise ValueError(f"expected a comparison such as 'yield>=50' or 'A+2*B<=9', got {text!r}")
    return text


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise ValueError(f"expected a whole number from {least} up, got {text!r}")
        return int(text)

    return whole_number


def _mark(text: str) -> str:
    if text not in (".", ","):
        raise ValueError(f"expected . or , as the decimal mark, got {text!r}")
    return text


class Option(NamedTuple):
    """One that repeats has a list for its `default`; a switch has False, and no `metavar`."""

    metavar: str
    help: str
    read: Callable[[str], Any] = str
    default: Any = None
    commands: tuple[str, ...] = ("suggest", "replay")

    @property
    def repeats(self) -> bool:
        return isinstance(self.default, list)


_SUGGEST, _REPLAY = ("suggest",), ("replay",)

# By their flags' names, which are also the keys of a campaign file.
OPTIONS = {
    "features": Option("A,B,C", "the design columns", default=[]),
    "vary": Option(
        "NAME=VALUES",
        "in place of --features: LOW..HIGH, LOW..HIGH:STEP, LOW..HIGH:log, A,B,C or 1,2,5:log",
        _definition("NAME=LOW..HIGH or NAME=A,B,C"),
        [],
        _SUGGEST,
    ),
    "categorical": Option(
        "A,B", "features that are categories though they look like numbers", default=[]
    ),
    "mixture": Option("A,B,C=SUM", "features with a fixed sum", _assignment, []),
    "shared": Option("NAME", "a feature that has one value for the whole batch", default=[]),
    "minimize": Option("NAME", "an objective to make small", default=[]),
    "maximize": Option("NAME", "an objective to make large", default=[]),
    "target": Option(
        "NAME=VALUE", "an objective to bring near a value, or into LOW..HIGH", _target, []
    ),
    "limits": Option(
        "NAME=LOW..HIGH", "what an outcome can be; either end may be left off", _limits, []
    ),
    "constraint": Option("COMPARISON", "such as 'yield>50' or 'temp*time<=600'", _comparison, []),
    "forbid": Option("CONDITION", "such as 'solvent=water and temp>100'", _comparison, []),
    "formula": Option(
        "NAME=FORMULA", "an outcome that follows from the features", _definition("NAME=FORMULA"), []
    ),
    "known": Option("NAME", "an outcome that is given beforehand, such as a price", default=[]),
    "ref": Option(
        "NAME=VALUE", "the worst value of interest; a distance for targets", _assignment, []
    ),
    "read": Option(
        "WORD=VALUE", "what a cell means: a number, untried, running or failed", _pair, []
    ),
    "sheet": Option("NAME", "a tab of a workbook, or '*' for all", default=[]),
    "id": Option("NAME", "a column that matches results to planned rows", commands=_SUGGEST),
    "seed": Option("N", "for all random choices", _at_least(0), 0),
    "exact": Option("", "never estimate EHVI, however large the front", default=False),
    "decimal": Option("MARK", "'.' or ',', if it is ambiguous", _mark),
    "encoding": Option("NAME", "of a text file, such as cp1250"),
    "n": Option("N", "how many rows", _at_least(1), 1, _SUGGEST),
    "output": Option(
        "FILE",
        "a new .csv or .xlsx, to fill in and pass back; {n} in it numbers the rounds",
        Path,
        None,
        _SUGGEST,
    ),
    "report": Option("FILE", "a .html page on the results and the models", Path, None, _SUGGEST),
    "runs": Option("N", "repetitions", _at_least(1), 10, _REPLAY),
    "initial": Option("N", "random rows to start from", _at_least(1), 20, _REPLAY),
    "steps": Option("N", "rows chosen after them", _at_least(0), 100, _REPLAY),
    "batch": Option("N", "rows chosen at a time", _at_least(1), 1, _REPLAY),
    "plot": Option("FILE", "save the hypervolume curves, as .png for one", Path, None, _REPLAY),
    "json": Option("", "print every run's curve", default=False, commands=_REPLAY),
}

# Shortened flags that were unique before newer flags began alike.
_SHORT = {
    "--e": "--encoding",
    "--f": "--features",
    "--mi": "--minimize",
    "--r": "--ref",
    "--re": "--ref",
    "--sh": "--sheet",
}


class _Given(argparse.Action):
    """Appends the option's name and its text to `given`. Their order is the user's own."""

    def __call__(self, parser: Any, namespace: Any, text: Any, flag: str | None = None) -> None:
        try:
            OPTIONS[self.dest].read(text := text if self.nargs is None else "true")
        except ValueError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        namespace.given = [*namespace.given, (self.dest, text)]


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Tables may stand anywhere among the options."""
        parts = (argument.partition("=") for argument in (sys.argv[1:] if args is None else args))
        spelt = [_SHORT.get(flag, flag) + sign + value for flag, sign, value in parts]
        found, rest = super().parse_known_args(spelt, namespace)
        if hasattr(found, "tables"):
            found.tables = [
                *found.tables,
                *(Path(name) for name in rest if not name.startswith("-")),
            ]
            rest = [name for name in rest if name.startswith("-")]
        return found, rest


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="fastehvi", description="Bayesian experimental design, from a spreadsheet.")
    main.add_argument("--version", action="version", version=f"fastehvi {__version__}")
    commands = main.add_subparsers(dest="command", required=True)
    for command, text in [
        (
            "suggest",
            "write the designs to try next as CSV: untried rows of the tables, or within ranges",
        ),
        ("replay", "race EHVI against random sampling on a fully measured table"),
    ]:
        own = commands.add_parser(command, help=text, description=text)
        own.set_defaults(given=[])
        own.add_argument(
            "tables",
            type=Path,
            nargs="*",
            metavar="TABLE",
            help="CSV, TSV, xlsx or a campaign's .toml; only read",
        )
        for name, option in OPTIONS.items():
            if command in option.commands:
                more = (
                    " (repeats)"
                    if option.repeats
                    else f" (default {option.default})" * (type(option.default) is int)
                )
                own.add_argument(
                    "-n" if name == "n" else f"--{name}",
                    action=_Given,
                    nargs=None if option.metavar else 0,
                    metavar=option.metavar,
                    help=option.help + more,
                )
        own.add_argument(
            "--save", type=Path, metavar="FILE", help="write the tables and options to a new .toml"
        )
    return main
