"""Writing a sheet in the style of the user's own, whole or not at all."""

import csv
import datetime
import io
import os
import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from .._text import shortest
from .source import Formatted, Style
from .words import inert

Cell = str | float | Formatted | None


def check_new(path: Path, flag: str, suffixes: Sequence[str], replace: bool) -> None:
    """Raise ValueError unless the file of this `flag` may be written."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"{flag} {path} is not a file in an existing folder")
    if os.path.lexists(path) and not replace:
        raise ValueError(f"{flag} {path} exists already, and is never replaced; choose a new name")
    try:  # Permissions do not tell of a read-only disk, or of a full one.
        (trial := _draft_of(path)).touch()
        trial.unlink()
    except OSError as error:
        raise ValueError(f"{flag} {path} cannot be written: {error.strerror}") from None


def _draft_of(path: Path) -> Path:
    return path.with_name(f".fastehvi-{uuid4().hex}")


def _write_through(path: Path, content: bytes) -> None:
    """Write a file as far as the disk, so that a power cut cannot leave it empty."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _create(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # Unlike a renaming, this fails if the name has been taken meanwhile.
    except FileExistsError:
        raise
    except OSError:  # A memory stick or a network drive may have no links.
        path.touch(exist_ok=False)
        draft.replace(path)


class Output(NamedTuple):
    """A file to write. Unless it may `replace` one, its name must be free."""

    path: Path
    content: bytes
    replace: bool = False


def write_together(outputs: Sequence[Output]) -> None:
    """Write files so that all are there and whole, or nothing has changed.

    At most one may replace a file. That comes last, as it cannot be undone.
    """
    ordered, written = sorted(outputs, key=lambda output: output.replace), list[Path]()
    drafts = [_draft_of(output.path) for output in ordered]
    try:
        for output, draft in zip(ordered, drafts, strict=True):
            _write_through(draft, output.content)
        for output, draft in zip(ordered, drafts, strict=True):
            (Path.replace if output.replace else _create)(draft, output.path)
            written += [] if output.replace else [output.path]
        written.clear()
    except OSError as error:
        raise OSError(f"cannot write {output.path}: {error.strerror}") from None
    finally:
        for path in [*drafts, *written]:
            with suppress(OSError):
                path.unlink()


class Conflict(ValueError):
    """A file is not as it was when it was read, or another program has it."""


def _check_unlocked(path: Path) -> None:
    locks = {"Excel": f"~${path.name}", "LibreOffice": f".~lock.{path.name}#"}
    for program, name in locks.items():
        if path.with_name(name).exists():
            raise Conflict(
                f"{path} is open in {program}, so it was not changed; close it there. If it is "
                f"closed, delete the file {name} that was left behind"
            )


def exchange(path: Path, old: bytes | None, new: bytes | None) -> None:
    """Give a file the `new` content, whole, if it still has the `old`. None stands for no file."""

    def check() -> None:
        _check_unlocked(path)
        if (path.read_bytes() if path.exists() else None) != old:
            raise Conflict(
                f"{path} was changed in another tab or program, so nothing was overwritten"
            )

    draft = _draft_of(target := path.resolve())
    try:
        if old is not None and path.exists():
            path.open("r+b").close()  # It may be read-only; and Windows knows if Excel has it.
        if new is None:
            check()
            return target.unlink()
        _write_through(draft, new)
        check()
        if old is None:
            return _create(draft, target)
        shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        hint = "; if it is open in Excel, close it" * isinstance(error, PermissionError)
        raise OSError(f"cannot write {path}: {error.strerror}{hint}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def as_text(cell: Cell, mark: str) -> str:
    """Return a cell for a text file with this decimal mark."""
    if isinstance(cell, Formatted):
        is_hours = isinstance(cell.value, datetime.timedelta | datetime.time)
        cell = float(cell.text) if is_hours else cell.text
    if cell is None or isinstance(cell, str):
        return inert(cell or "")
    return shortest(cell).replace(".", mark)


def _text(rows: Sequence[Sequence[Cell]], style: Style, mark: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=style.delimiter, lineterminator=style.newline)
    writer.writerows([[as_text(cell, mark) for cell in row] for row in rows])
    if (
        style.encoding
        and text.getvalue().encode(style.encoding, "replace").decode(style.encoding)
        == text.getvalue()
    ):
        return text.getvalue().encode(style.encoding)
    # Excel needs the mark to know UTF-8.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def sheet_of(
    rows: Sequence[Sequence[Cell]],
    suffix: str,
    style: Style,
    mark: str,
    fractions: Collection[str],
    grids: Mapping[str, Sequence[Sequence[str]]],
) -> bytes:
    """Return the content of a file with this `suffix`. The first row is the header.

    A workbook gets a further tab for each of the `grids`, by its title.
    """
    if suffix.lower() == ".xlsx":
        from .workbooks import write_workbook  # openpyxl is slow to load.

        return write_workbook(rows, fractions, grids)
    usual = "\t" if suffix.lower() == ".tsv" else style.delimiter or (";" if mark == "," else ",")
    return _text(rows, style._replace(delimiter=usual), mark)
