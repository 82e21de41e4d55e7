"""Which files belong to a campaign, and which round comes next.

Every file that looks like one of the rounds is read, or is named in a warning. Only those are read
that the user named, or that `output` matches exactly: another may be a backup, or belong to another
campaign.
"""

import glob
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from html import unescape
from pathlib import Path

from .._campaign import Note, Notice
from .._spec import Plan
from .._tables import Table
from .._text import fold
from . import run_ids
from .campaign_file import read_campaign_file

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers")

# A sheet's header and its first run id are within so many bytes of its start.
_HEAD_BYTES = 1 << 16

# Beyond so many missing rounds, the numbers are hardly those of rounds.
_MOST_MISSING = 20


def _expanded(paths: Sequence[Path]) -> list[Path]:
    """Expand patterns such as round*.csv, as Windows does not. Excel's lock files are no tables."""
    files: list[Path] = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        files += map(Path, matches or [str(path)])
    return [path for path in files if not path.name.startswith("~$")] or list(paths)


def _numbered(template: str) -> str:
    """Return a regular expression for a name with {n} in it."""
    return "([0-9]+)".join(map(re.escape, template.split("{n}")))


def _files_in(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in paths if not path.name.startswith(("~$", ".~", "._"))]


def _matches(pattern: Path) -> list[tuple[int, Path]]:
    """Return the files that have a number in place of {n}, in its order."""
    if "{n}" in str(pattern.parent):
        raise ValueError(
            f"--output {pattern}: {{n}} must be in the file's name, not in its folder's"
        )
    exact = re.compile(_numbered(pattern.name))
    files = _files_in(pattern.parent)
    return sorted((int(match[1]), path) for path in files if (match := exact.fullmatch(path.name)))


def _head(path: Path) -> str:
    """Return the text at the start of a table's file, without reading it as a table."""
    with suppress(Exception):  # It may be locked or damaged, in any way.
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                return file.read(_HEAD_BYTES).replace(b"\0", b"").decode(errors="replace")
        with zipfile.ZipFile(path) as book:
            parts = re.compile(r".*(sharedStrings|sheet\d|content)\.xml")
            names = filter(parts.fullmatch, book.namelist())
            heads = [book.open(name).read(_HEAD_BYTES) for name in names]
        return unescape(b"".join(heads).decode(errors="replace"))
    return ""


class Rounds:
    """The files of a plan.

    Attributes:
        sheets: The rounds that `output` matches, in order.
        numbers: By path, the number of each of those.
        tables: All files to read: the user's, and then those.
        number: That of the next round, if `output` counts them.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._patterns = [path for path in dict.fromkeys(plan.outputs) if "{n}" in str(path)]
        self._numbers = {
            path.resolve(): (number, path)
            for pattern in self._patterns
            for number, path in _matches(pattern)
        }
        self.numbers = {path: number for number, path in self._numbers.values()}
        self.sheets = [path for _, path in self._numbers.values()]
        named = [p for p in _expanded(plan.folder.tables) if p.resolve() not in self._numbers]
        self.tables = [*named, *self.sheets]
        self._strays = list(self._unread_lookalikes())
        # A renamed round keeps its number, so that the next sheet does not take its place.
        self._taken = {number for number, _ in self._numbers.values()}
        self._taken |= {number for number, _ in self._strays if number is not None}
        self._taken |= {self._number_in_name(path) or 0 for path in named if self._is_sheet(path)}
        self.number = 1 + max(self._taken, default=0) if self._patterns else None

    def numbered(self, path: Path | None) -> Path | None:
        """Return a path with the next round's number in place of {n}."""
        return Path(str(path).replace("{n}", str(self.number))) if path and self.number else path

    def _number_in_name(self, path: Path) -> int | None:
        """Return the round that a file's name suggests, whatever its case, kind and additions."""
        for pattern in self._patterns:
            words = [re.findall(r"[^\W_]+", fold(part)) for part in pattern.stem.split("{n}", 1)]
            before, after = (r"[\W_]*".join(map(re.escape, part)) for part in (words[0], words[-1]))
            loose = rf"(?<![^\W_]){before}[\W_]*([0-9]{{1,4}})(?![0-9])[\W_]*{after}"
            if match := re.search(loose, fold(path.stem)):
                return int(match[1])
        return None

    def _is_sheet(self, path: Path) -> bool:
        """Say whether a file has run ids of ours, and this campaign's features."""
        if not run_ids.PATTERN.search(head := _head(path)):
            return False
        names = [name for names in self._plan.campaign.feature_names for name in names.split(",")]
        folded = fold(head)
        return all(fold(name) in folded for name in names if name.isascii())

    def _of_other_campaigns(self, folders: Collection[Path]) -> set[Path]:
        """Return the rounds of the other campaign files in these folders."""
        ours, rounds = {path.resolve() for path in self._plan.files}, set[Path]()
        for file in (path for folder in folders for path in folder.glob("*.toml")):
            with suppress(ValueError, OSError):
                outputs = () if file.resolve() in ours else read_campaign_file(file).outputs
                patterns = [output for output in outputs if "{n}" in output.name]
                rounds |= {path.resolve() for pattern in patterns for _, path in _matches(pattern)}
        return rounds

    def _unread_lookalikes(self) -> Iterator[tuple[int | None, Path]]:
        """Yield the files that look like a round by name or content, with any number in the
        name.
        """
        beside = [*self._patterns, *self._plan.files]
        folders = {path.parent.resolve(): path.parent for path in beside}
        known = {path.resolve() for path in self.tables} | self._of_other_campaigns(folders)
        for path in (path for folder in folders.values() for path in _files_in(folder)):
            if path.suffix.lower() not in _TABLE_SUFFIXES or path.resolve() in known:
                continue
            number = self._number_in_name(path)
            # A bare number, as in {n}.csv, stands in too many names to tell anything.
            has_words = any(
                re.search(r"[^\W\d_]", p.stem.replace("{n}", "")) for p in self._patterns
            )
            latest = max((number for number, _ in self._numbers.values()), default=0)
            is_plausible = number is not None and number <= latest + _MOST_MISSING
            if self._is_sheet(path) or (is_plausible and has_words):
                yield (number if is_plausible else None), path

    def labels(self, tables: Sequence[Table]) -> list[int | str]:
        """Return what to call the results of each table: its sheet's number, or else its title.

        Returns nothing if the campaign numbers no sheets. The tables are then its rounds.
        """
        if not self._patterns:
            return []
        paths = [table.path for table in tables]
        return [
            self.numbers[path] if path in self.numbers and paths.count(path) == 1 else table.title
            for path, table in zip(paths, tables, strict=True)
        ]

    def notices(self, rounds_read: Collection[int]) -> Iterator[Notice]:
        """Name the files that may be lost rounds. `rounds_read` are those of the run ids read."""
        for path in self._plan.folder.tables:
            if path.name.startswith("~$") and path not in self.tables:
                yield Note(f"{path} is Excel's lock on a workbook, and is not read")
        pattern = str(self._patterns[-1]) if self._patterns else ""
        exact = {number for number, _ in self._numbers.values()}
        for number, path in self._strays:
            remedy = "pass it as a table, or add it to the campaign file's `tables`"
            if number is not None and number not in exact:
                remedy = f"rename it to {pattern.replace('{n}', str(number))}, or {remedy}"
            yield Notice(
                f"{path} looks like {'a round' if number is None else f'round {number}'} of this "
                f"campaign, but is not read. If it has results, {remedy}; if not, move it away"
            )
        present = self._taken | set(rounds_read)
        first = 1 if max(self._taken, default=0) <= len(present) + _MOST_MISSING else self.number
        for number in range(first or 1, self.number or 0):
            if number not in present:
                name = pattern.replace("{n}", str(number))
                yield Notice(f"{name} is missing, so the results of round {number} are not read")
        output = self._plan.folder.output
        if self._patterns and output and "{n}" not in str(output):
            yield Note(f"{output} is not named like the rounds, so pass it as a table next time")
