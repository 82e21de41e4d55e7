"""The command's arguments, as typed. This needs no extra, so that `--help` always works."""

import argparse
import sys
from pathlib import Path
from typing import Any

from .. import __version__
from .._spec import OPTIONS, sections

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

# These came later than the others, so a shortened flag means one of them only if it fits no other.
_LATER = (
    *("--proxy", "--fidelity", "--run-cost", "--budget", "--block"),
    *("--only-if", "--assume", "--tolerance", "--plate"),
)

_COMMANDS = {
    "suggest": "write the designs to try next as CSV: untried rows of the tables, or within ranges",
    "predict": "write the predicted outcomes of some designs as CSV",
    "recommend": "write a short list of the best recipes as CSV",
    "replay": "race EHVI against random sampling on a fully measured table",
}

# These read a campaign as `suggest` does, but write no file.
_QUESTIONS = ("predict", "recommend")
_OF_ROUNDS = ("n", "budget", "output", "report")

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
    def _whole(self, start: str) -> str:
        flags = [flag for action in self._actions for flag in action.option_strings]
        fitting = [flag for flag in flags if flag.startswith(start) and flag not in _LATER]
        is_short = start.startswith("--") and start not in flags
        return fitting[0] if is_short and len(fitting) == 1 else start

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse the arguments. Tables may stand anywhere among the options."""
        parts = (argument.partition("=") for argument in (sys.argv[1:] if args is None else args))
        short = {**_SHORT, **_SHORT_BY_COMMAND.get(self.prog.rpartition(" ")[2], {})}
        spelt = [short.get(flag, self._whole(flag)) + sign + value for flag, sign, value in parts]
        parsed, rest = super().parse_known_args(spelt, namespace)
        if hasattr(parsed, "tables"):
            parsed.tables = [
                *parsed.tables,
                *(Path(name) for name in rest if not name.startswith("-")),
            ]
            rest = [name for name in rest if name.startswith("-")]
        return parsed, rest


def _add_own_flags(command: str, parser: argparse.ArgumentParser) -> None:
    """Add the flags that are no part of a campaign file."""
    if command == "predict":
        text = "a table of designs, or one as NAME=VALUE,NAME=VALUE (repeats); by default the pool"
        parser.add_argument("--at", action="append", default=[], metavar="DESIGNS", help=text)
        text = "the probability that a measurement lies from _low to _high (default 0.8)"
        parser.add_argument("--interval", type=float, default=0.8, metavar="P", help=text)
    elif command == "recommend":
        parser.add_argument("-n", type=int, default=5, help="how many at most (default 5)")
    else:
        text = "write the tables and options to a new .toml"
        parser.add_argument("--save", type=Path, metavar="FILE", help=text)


def _has_flag(command: str, key: str) -> bool:
    option = OPTIONS[key]
    is_shared = "suggest" in option.commands and key not in _OF_ROUNDS
    return bool(option.help) and (
        is_shared if command in _QUESTIONS else command in option.commands
    )


def _add_option(group: Any, key: str) -> None:
    option = OPTIONS[key]
    default = f" (default {option.default})" * (type(option.default) is int)
    group.add_argument(
        "-n" if key == "n" else f"--{key}",
        dest=key,
        action=_Given,
        nargs=None if option.metavar else 0,
        metavar=option.metavar,
        help=option.help.replace("%", "%%") + (" (repeats)" if option.kind.repeats else default),
    )


def _add_app(commands: Any) -> None:
    text = "open a campaign in the browser: set it up, run its rounds and choose a recipe"
    app = commands.add_parser("app", help=text, description=text)
    text = "the campaign's folder, which may be new, or its .toml; by default this folder"
    app.add_argument("place", type=Path, nargs="?", default=Path(), metavar="FOLDER", help=text)
    app.add_argument("--no-browser", action="store_true", help="only print the address")
    app.add_argument("--port", type=int, default=0, help="on this computer; by default a free one")


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="fastehvi", description="Bayesian experimental design, from a spreadsheet.")
    main.add_argument("--version", action="version", version=f"fastehvi {__version__}")
    commands = main.add_subparsers(dest="command", required=True)
    for command, text in _COMMANDS.items():
        subparser = commands.add_parser(
            command, help=text, description=text, usage="%(prog)s [TABLE ...] [options]"
        )
        subparser.set_defaults(given=[])
        subparser.add_argument(
            "tables",
            type=Path,
            nargs="*",
            metavar="TABLE",
            help="CSV, TSV, xlsx or a campaign's .toml; only read",
        )
        _add_own_flags(command, subparser)
        for title, keys in sections(key for key in OPTIONS if _has_flag(command, key)).items():
            group = subparser.add_argument_group(title.rstrip("?"))  # argparse adds a colon.
            for key in keys:
                _add_option(group, key)
    _add_app(commands)
    return main
