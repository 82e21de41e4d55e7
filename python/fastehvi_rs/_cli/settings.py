"""What a command is to do: its flags over its campaign files, and which round this is."""

import glob
import re
from argparse import Namespace
from pathlib import Path

from .._tables import fold
from . import campaign_file
from .arguments import OPTIONS
from .campaign_file import Typed

_OBJECTIVES = ("minimize", "maximize", "target")
_BY_NAME = ("vary", "mixture", "target", "limits", "formula", "ref", "read")


def _subjects(name: str, text: str) -> list[tuple[tuple[str, str] | None, str]]:
    """What each part of an option is about, with its text. A later word on that replaces it."""
    if name in _BY_NAME:
        return [
            (("objective" if name == "target" else name, fold(OPTIONS[name].read(text)[0])), text)
        ]
    if name in _OBJECTIVES:
        return [(("objective", fold(part)), part) for part in text.split(",")]
    return [((name, "") if not OPTIONS[name].repeats else (name, text), text)]


def _over(earlier: Typed, later: Typed) -> Typed:
    replaced = {subject for option in later.options for subject, _ in _subjects(*option)}
    if ("known", "") in later.options:  # It says that none is known.
        replaced |= {option for option in earlier.options if option[0] == "known"}
    kept = []
    for name, text in earlier.options:
        if parts := [part for subject, part in _subjects(name, text) if subject not in replaced]:
            kept.append((name, ",".join(parts)))
    known = {path.resolve() for path in earlier.tables}
    return Typed(
        [*earlier.tables, *(path for path in later.tables if path.resolve() not in known)],
        kept + later.options,
    )


def _expanded(paths: list[Path]) -> list[Path]:
    """Windows leaves patterns such as round*.csv to us. Excel's lock files are no tables."""
    found: list[Path] = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        found += map(Path, matches or [str(path)])
    return [path for path in found if not path.name.startswith("~$")] or paths


def _rounds(pattern: Path) -> list[tuple[int, Path]]:
    """The files that have a number in place of {n}, in its order."""
    if "{n}" in str(pattern.parent):
        raise ValueError(
            f"--output {pattern}: {{n}} must be in the file's name, not in its folder's"
        )
    numbered = re.compile("([0-9]+)".join(map(re.escape, pattern.name.split("{n}"))))
    files = pattern.parent.iterdir() if pattern.parent.is_dir() else ()
    return sorted(
        (int(match[1]), path) for path in files if (match := numbered.fullmatch(path.name))
    )


def settled(args: Namespace) -> Namespace:
    """With an attribute for each option, and these:

    typed: All as it is to be saved.
    rounds: Those of the `tables` that an `--output` with {n} has written.
    round: The number of the next one, if there is such an `--output`.
    """
    files = [path for path in args.tables if path.suffix.lower() == ".toml"]
    typed = Typed([], [])
    for own in [
        *map(campaign_file.read, files),
        Typed([p for p in args.tables if p not in files], args.given),
    ]:
        typed = _over(typed, own)
    found = Namespace(command=args.command, save=args.save, typed=typed, rounds=[], round=None)
    for name, option in OPTIONS.items():
        values = [option.read(text) for own, text in typed.options if own == name]
        setattr(found, name, values if option.repeats else values[-1] if values else option.default)
    if found.output and "{n}" in str(found.output):
        earlier = _rounds(found.output)
        found.rounds, found.round = (
            [path for _, path in earlier],
            earlier[-1][0] + 1 if earlier else 1,
        )
    rounds = {path.resolve() for path in found.rounds}
    found.tables = [
        path for path in _expanded(typed.tables) if path.resolve() not in rounds
    ] + found.rounds
    for name in ("output", "report", "plot"):
        if args.command not in OPTIONS[name].commands:
            setattr(found, name, None)
        elif (path := getattr(found, name)) and found.round:
            setattr(found, name, Path(str(path).replace("{n}", str(found.round))))
    if args.command == "replay":  # It chooses among rows, which have what a campaign varied.
        parts = [parts for parts, _ in found.mixture] * bool(found.vary or files)
        found.features, found.vary, found.id = (
            found.features or [name for name, _ in found.vary] + parts,
            [],
            None,
        )
    return found
