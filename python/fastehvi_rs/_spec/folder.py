"""The spec of a campaign's files: which to read and how, and what to write."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from . import values
from .kinds import ByName, Many, Single
from .options import REPLAY, SUGGEST, option
from .spending import read_positive

_TEXT, _PATH, _POSITIVE = map(Single, (values.read_text, values.read_path, values.whole_number(1)))


@dataclass(frozen=True)
class FolderSpec:
    """The options that the command and a campaign file have, and `Campaign`'s keywords do not."""

    tables: tuple[Path, ...] = option(Many(values.read_path))
    descriptors: Mapping[str, Path] = option(
        ByName(values.read_path, Path, declares=True),
        "NAME=FILE",
        "a table with a row for each level of a category, and numbers that describe it",
    )
    earlier: tuple[Path, ...] = option(
        Many(values.read_path), "FILE", "the results of a related campaign, or its campaign file"
    )
    read: Mapping[str, float | str] = option(
        ByName(values.read_meaning, values.write_meaning, of_columns=False),
        "WORD=VALUE",
        "what a cell means: a number, untried, running or failed",
    )
    sheet: tuple[str, ...] = option(Many(), "NAME", "a tab of a workbook, or '*' for all")
    id: str | None = option(
        _TEXT, "NAME", "a column that matches results to planned rows", commands=SUGGEST
    )
    decimal: str | None = option(
        Single(values.read_decimal_mark), "MARK", "'.' or ',', if it is ambiguous"
    )
    encoding: str | None = option(_TEXT, "NAME", "of a text file, such as cp1250")
    n: int = option(
        Single(values.whole_number(0)),
        "N",
        "how many rows; 0 for the report alone",
        default=1,
        commands=SUGGEST,
    )
    budget: float | None = option(
        Single(read_positive),
        "COST",
        "the most that the round may cost; in place of -n, or beside it",
        commands=SUGGEST,
    )
    output: Path | None = option(
        _PATH,
        "FILE",
        "a new .csv or .xlsx, to fill in and pass back; {n} in it numbers the rounds",
        commands=SUGGEST,
    )
    report: Path | None = option(
        _PATH, "FILE", "a .html page on the results and the models", commands=SUGGEST
    )
    runs: int = option(_POSITIVE, "N", "repetitions", default=10, commands=REPLAY)
    initial: int = option(_POSITIVE, "N", "random rows to start from", default=20, commands=REPLAY)
    steps: int = option(
        Single(values.whole_number(0)), "N", "rows chosen after them", default=100, commands=REPLAY
    )
    batch: int = option(_POSITIVE, "N", "rows chosen at a time", default=1, commands=REPLAY)
    plot: Path | None = option(
        _PATH, "FILE", "save the hypervolume curves, as .png for one", commands=REPLAY
    )
    json: bool = option(
        Single(values.read_switch), "", "print every run's curve", default=False, commands=REPLAY
    )
