"""The `fastehvi` command: its arguments, and its errors as one line each."""

import argparse
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from . import __version__


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 30 or -1.5")


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return name, _number(value)


def _constraint(text: str) -> tuple[str, str, float]:
    if not (match := re.fullmatch(r"(.+)(<=|>=)(.+)", text)):
        raise argparse.ArgumentTypeError(f"expected NAME<=VALUE or NAME>=VALUE, got {text!r}")
    return match[1], match[2], _number(match[3])


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(
                f"expected a whole number from {least} up, got {text!r}"
            )
        return int(text)

    return whole_number


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    add = shared.add_argument
    add("table", type=Path, metavar="TABLE", help="a CSV, TSV or xlsx file; it is only read")
    add("--features", action="append", required=True, metavar="A,B,C", help="the design columns")
    repeated: list[tuple[str, str, Callable[[str], object], str]] = [
        ("--categorical", "A,B", str, "features that are categories though they look like numbers"),
        ("--minimize", "NAME", str, "an objective to make small"),
        ("--maximize", "NAME", str, "an objective to make large"),
        ("--target", "NAME=VALUE", _assignment, "an objective to bring near a value"),
        ("--constraint", "'NAME<=VALUE'", _constraint, "a bound on an outcome; also >="),
        ("--ref", "NAME=VALUE", _assignment, "the worst value of interest; a distance for targets"),
    ]
    for flag, metavar, kind, text in repeated:
        add(flag, action="append", default=[], type=kind, metavar=metavar, help=f"{text} (repeats)")
    add("--seed", type=_at_least(0), default=0, help="for all random choices (default 0)")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if it is ambiguous")
    add("--encoding", help="of a text file, such as cp1250")
    add("--sheet", help="of a workbook")

    parser = argparse.ArgumentParser(
        prog="fastehvi", description="Bayesian experimental design on a table of candidates."
    )
    parser.add_argument("--version", action="version", version=f"fastehvi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    text = "write the rows to try next as CSV; untried rows have empty objectives"
    add = commands.add_parser("suggest", parents=[shared], help=text, description=text).add_argument
    add("-n", type=_at_least(1), default=1, help="how many rows (default 1)")
    text = "race EHVI against random sampling on a fully measured table"
    add = commands.add_parser("replay", parents=[shared], help=text, description=text).add_argument
    add("--runs", type=_at_least(1), default=10, help="repetitions (default 10)")
    add("--initial", type=_at_least(1), default=20, help="random rows to start from (default 20)")
    add("--steps", type=_at_least(0), default=100, help="rows chosen after them (default 100)")
    add("--plot", type=Path, metavar="FILE", help="save the hypervolume curves, as .png for one")
    add("--json", action="store_true", help="print every run's curve")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    args = _parser().parse_args(argv)
    try:
        from .design import _commands

        getattr(_commands, args.command)(args)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, `head` say, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ModuleNotFoundError, ValueError, MemoryError, OSError) as error:
        print(f"fastehvi: error: {error or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
