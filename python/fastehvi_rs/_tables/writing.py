"""Writing a sheet in the style of the user's own, whole or not at all."""

import csv
import io
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from uuid import uuid4

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from .files import Style
from .words import inert

Cell = str | float | None


def check_new(path: Path, flag: str, suffixes: Sequence[str], replace: bool) -> None:
    """Before the work, not after."""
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
    draft = path.with_name(f".fastehvi-{uuid4().hex}")
    try:
        draft.write_bytes(data)
        (Path.replace if replace else _create)(draft, path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _text(rows: Sequence[Sequence[Cell]], style: Style, mark: str) -> bytes:
    def shown(cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return inert(cell or "")
        return repr(cell).removesuffix(".0").replace(".", mark)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=style.delimiter, lineterminator=style.newline)
    writer.writerows([map(shown, row) for row in rows])
    if (
        style.encoding
        and text.getvalue().encode(style.encoding, "replace").decode(style.encoding)
        == text.getvalue()
    ):
        return text.getvalue().encode(style.encoding)
    # Excel needs the mark to know UTF-8.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _workbook(rows: Sequence[Sequence[Cell]], fractions: Collection[str]) -> bytes:
    book, data = openpyxl.Workbook(), io.BytesIO()
    for i, row in enumerate(rows, 1):
        for j, (name, value) in enumerate(zip(rows[0], row, strict=True), 1):
            cell = book.active.cell(i, j)
            if isinstance(value, str) and value:
                cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
                cell.data_type, cell.quotePrefix = "s", inert(value) != value
            elif i > 1:
                cell.value = None if value == "" else value
                cell.number_format = "0.0#%" if name in fractions else "General"
    for cells, column in zip(zip(*rows, strict=True), book.active.columns, strict=True):
        longest = max(len(str(cell)) for cell in cells if cell is not None)
        book.active.column_dimensions[column[0].column_letter].width = min(max(longest + 3, 10), 50)
        column[0].font = Font(bold=True)
    book.active.freeze_panes = "B2"
    book.active.page_setup.orientation, book.active.page_setup.fitToHeight = "landscape", 0
    book.active.sheet_properties.pageSetUpPr.fitToPage, book.active.print_options.gridLines = (
        True,
        True,
    )
    book.save(data)
    return data.getvalue()


def sheet_of(
    rows: Sequence[Sequence[Cell]], suffix: str, style: Style, mark: str, fractions: Collection[str]
) -> bytes:
    """The file's content. The first row is the header."""
    if suffix.lower() == ".xlsx":
        return _workbook(rows, fractions)
    usual = "\t" if suffix.lower() == ".tsv" else style.delimiter or (";" if mark == "," else ",")
    return _text(rows, style._replace(delimiter=usual), mark)
