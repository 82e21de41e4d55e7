"""The command's arguments, as typed. This needs no extra, so that `--help` always works."""

import argparse
import sys
from pathlib import Path
from typing import Any

from .. import __version__
from .._spec import OPTIONS

# Shortened flags that were unique before newer flags began alike.
_SHORT = {
    "--d": "--decimal",
    "--de": "--decimal",
    "--e": "--encoding",
    "--f": "--features",
    "--mi": "--minimize",
    "--r": "--ref",
    "--re": "--ref",
    "--sh": "--sheet",
}

_SHORT_BY_COMMAND = {"suggest": {"--i": "--id"}, "replay": {"--i": "--initial"}}

# A bad value for one of these ends the command with status 1, and not as a usage error.
_CHECKED_LATE = ("vary", "read")


class _Given(argparse.Action):
    """Appends the option's key and its value to `given`, so that their order is the user's."""

    def __call__(self, parser: Any, namespace: Any, text: Any, flag: str | None = None) -> None:
        given = text if self.nargs is None else True
        try:
            value = OPTIONS[self.dest].kind.read(self.dest, given)
        except (ValueError, TypeError) as error:
            if self.dest in _CHECKED_LATE and "=" in text:
                raise ValueError(str(error)) from None
            raise argparse.ArgumentError(self, str(error)) from None
        namespace.given = [*namespace.given, (self.dest, value)]


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse the arguments. Tables may stand anywhere among the options."""
        parts = (argument.partition("=") for argument in (sys.argv[1:] if args is None else args))
        short = {**_SHORT, **_SHORT_BY_COMMAND.get(self.prog.rpartition(" ")[2], {})}
        spelt = [short.get(flag, flag) + sign + value for flag, sign, value in parts]
        parsed, rest = super().parse_known_args(spelt, namespace)
        if hasattr(parsed, "tables"):
            parsed.tables = [
                *parsed.tables,
                *(Path(name) for name in rest if not name.startswith("-")),
            ]
            rest = [name for name in rest if name.startswith("-")]
        return parsed, rest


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
        subparser = commands.add_parser(command, help=text, description=text)
        subparser.set_defaults(given=[])
        subparser.add_argument(
            "tables",
            type=Path,
            nargs="*",
            metavar="TABLE",
            help="CSV, TSV, xlsx or a campaign's .toml; only read",
        )
        for name, option in OPTIONS.items():
            if command in option.commands and option.help:
                more = (
                    " (repeats)"
                    if option.kind.repeats
                    else f" (default {option.default})" * (type(option.default) is int)
                )
                subparser.add_argument(
                    "-n" if name == "n" else f"--{name}",
                    action=_Given,
                    nargs=None if option.metavar else 0,
                    metavar=option.metavar,
                    help=option.help + more,
                )
        subparser.add_argument(
            "--save", type=Path, metavar="FILE", help="write the tables and options to a new .toml"
        )
    return main
