"""The command's arguments. This needs no extra, so that `--help` always works."""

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


def _amount(text: str) -> Amount:
    try:
        if math.isfinite(value := float(text.strip().removesuffix("%").replace("−", "-"))):
            return Amount(value, "%" in text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 30, -1.5 or 95%")


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return name, value


def _assignment(text: str) -> tuple[str, Amount]:
    name, value = _pair(text)
    return name, _amount(value)


def _vary(text: str) -> tuple[str, str]:
    name, _, values = text.partition("=")  # A level may be a SMILES string, with = in it.
    if not (name.strip() and values.strip()):
        raise argparse.ArgumentTypeError(f"expected NAME=LOW..HIGH or NAME=A,B,C, got {text!r}")
    return name, values


def _constraint(text: str) -> tuple[str, str, Amount]:
    if not (
        match := re.fullmatch(r"\s*(\S.*)(<=|>=)(.+)", text.replace("≤", "<=").replace("≥", ">="))
    ):
        raise argparse.ArgumentTypeError(f"expected NAME<=VALUE or NAME>=VALUE, got {text!r}")
    if re.fullmatch(r"[^a-df-zA-DF-Z]*|\s*[-+]?(inf|nan)\w*\s*", match[3]) and re.search(
        r"\d|inf|nan", match[3]
    ):
        return match[1], match[2], _amount(match[3])
    return f"{match[1]} - ({match[3]})", match[2], Amount(0)  # Features on both sides.


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(
                f"expected a whole number from {least} up, got {text!r}"
            )
        return int(text)

    return whole_number


# Shortened flags that were unique before newer flags began alike.
_SHORT = {"--e": "--encoding", "--mi": "--minimize", "--r": "--ref", "--re": "--ref"}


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
    shared = _Parser(add_help=False)
    add = shared.add_argument
    add("tables", type=Path, nargs="*", metavar="TABLE", help="CSV, TSV or xlsx; only read")
    repeated: list[tuple[str, str, Callable[[str], object], str]] = [
        ("--features", "A,B,C", str, "the design columns"),
        ("--categorical", "A,B", str, "features that are categories though they look like numbers"),
        ("--mixture", "A,B,C=SUM", _assignment, "features with a fixed sum"),
        ("--minimize", "NAME", str, "an objective to make small"),
        ("--maximize", "NAME", str, "an objective to make large"),
        ("--target", "NAME=VALUE", _assignment, "an objective to bring near a value"),
        (
            "--constraint",
            "'NAME<=VALUE'",
            _constraint,
            "a bound on an outcome, or on A+2*B; also >=",
        ),
        ("--known", "NAME", str, "an outcome that is given beforehand, such as a price"),
        ("--ref", "NAME=VALUE", _assignment, "the worst value of interest; a distance for targets"),
        ("--read", "WORD=VALUE", _pair, "what a cell means: a number, untried, running or failed"),
    ]
    for flag, metavar, kind, text in repeated:
        add(flag, action="append", default=[], type=kind, metavar=metavar, help=f"{text} (repeats)")
    add("--seed", type=_at_least(0), default=0, help="for all random choices (default 0)")
    add("--exact", action="store_true", help="never estimate EHVI, however large the front")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if it is ambiguous")
    add("--encoding", help="of a text file, such as cp1250")
    add("--sheet", help="of a workbook")

    main = _Parser(prog="fastehvi", description="Bayesian experimental design, from a spreadsheet.")
    main.add_argument("--version", action="version", version=f"fastehvi {__version__}")
    main.set_defaults(vary=[], output=None, report=None, plot=None)
    commands = main.add_subparsers(dest="command", required=True)
    text = "write the designs to try next as CSV: untried rows of the tables, or within ranges"
    add = commands.add_parser("suggest", parents=[shared], help=text, description=text).add_argument
    text = "in place of --features: LOW..HIGH, LOW..HIGH:STEP, LOW..HIGH:log or A,B,C (repeats)"
    add("--vary", action="append", default=[], type=_vary, metavar="NAME=VALUES", help=text)
    add("-n", type=_at_least(1), default=1, help="how many rows (default 1)")
    add("--output", type=Path, metavar="FILE", help="a new .csv or .xlsx, to fill in and pass back")
    add("--report", type=Path, metavar="FILE", help="a .html page on the results and the models")
    text = "race EHVI against random sampling on a fully measured table"
    add = commands.add_parser("replay", parents=[shared], help=text, description=text).add_argument
    add("--runs", type=_at_least(1), default=10, help="repetitions (default 10)")
    add("--initial", type=_at_least(1), default=20, help="random rows to start from (default 20)")
    add("--steps", type=_at_least(0), default=100, help="rows chosen after them (default 100)")
    add("--batch", type=_at_least(1), default=1, help="rows chosen at a time (default 1)")
    add("--plot", type=Path, metavar="FILE", help="save the hypervolume curves, as .png for one")
    add("--json", action="store_true", help="print every run's curve")
    return main
