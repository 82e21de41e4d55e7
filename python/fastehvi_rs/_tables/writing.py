"""Writing a sheet in the style of the user's own, whole or not at all."""

import csv
import datetime
import io
import os
from collections.abc import Collection, Sequence
from pathlib import Path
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


def _create(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # Unlike a renaming, this fails if the name has been taken meanwhile.
    except FileExistsError:
        raise
    except OSError:  # A memory stick or a network drive may have no links.
        path.touch(exist_ok=False)
        draft.replace(path)


def write_whole(path: Path, data: bytes, replace: bool) -> None:
    """Write a file so that it is either whole or not there."""
    draft = path.with_name(f".fastehvi-{uuid4().hex}")
    try:
        draft.write_bytes(data)
        (Path.replace if replace else _create)(draft, path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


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
    rows: Sequence[Sequence[Cell]], suffix: str, style: Style, mark: str, fractions: Collection[str]
) -> bytes:
    """Return the content of a file with this `suffix`. The first row is the header."""
    if suffix.lower() == ".xlsx":
        from .workbooks import write_workbook  # openpyxl is slow to load.

        return write_workbook(rows, fractions)
    usual = "\t" if suffix.lower() == ".tsv" else style.delimiter or (";" if mark == "," else ",")
    return _text(rows, style._replace(delimiter=usual), mark)
