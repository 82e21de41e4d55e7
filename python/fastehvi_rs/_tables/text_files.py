"""From a delimited text file, in any encoding, to rows of text."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TextIO

import numpy as np

from .. import _core
from .source import ROWS_ABOVE_HEADER, SEPARATOR, Block, Row, Source, Style, find_header

_HEAD_BYTES = 1 << 18
# After so many rows, the text is split in pieces of so many characters, wherever those are plain.
_ROWS_BEFORE_BLOCKS, _PIECE = 256, 1 << 15
_FENCE = re.compile(r"(`{3,}|~{3,})\s*[\w+-]*")  # Markdown's, around a table.
_DELIMITERS = ",;\t|"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class _Lines:
    """The lines of a text. Those that are plain can be taken a block at a time instead.

    Attributes:
        taken: The lines that were yielded since the caller last cleared it.
    """

    def __init__(self, text: TextIO, delimiter: str) -> None:
        self._text, self._delimiter, self._waiting = text, delimiter, deque[str]()
        self.taken: list[str] = []

    def __iter__(self) -> Iterator[str]:
        while line := self._waiting.popleft() if self._waiting else self._text.readline():
            self.taken.append(line)
            yield line

    def are_waiting(self) -> bool:
        return bool(self._waiting)

    def blocks(self, first: int, width: int) -> Iterator[Block]:
        """Yield blocks of rows with `width` cells, numbered from `first`, up to any other piece."""
        while not self._waiting and (piece := self._text.read(_PIECE) + self._text.readline()):
            is_usual = len(piece) < 2 * _PIECE and "`" not in piece and "~" not in piece
            if is_usual and (columns := _core.plain_columns(piece, self._delimiter, width)):
                count = columns[0].count(SEPARATOR) + 1
                yield Block(np.arange(first, first + count, dtype=np.int64), columns)
                first += count
            else:
                self._waiting.extend(io.StringIO(piece))


def _is_well_quoted(lines: list[str], cells: list[str], delimiter: str, width: int) -> bool:
    """Say whether the lines of one record are quoted as RFC 4180 has it, and fill a row."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    # A quote that stands alone in its cell is a ditto mark.
    has_ditto = any(cell[0] in (delimiter, "\n") for cell in cells if "\n" in cell)
    return len(cells) == width and not has_ditto


def _records(text: TextIO, delimiter: str, notes: list[str]) -> Iterator[Row | Block]:
    """Yield the rows of a text, and add to `notes` where a cell may have swallowed some."""
    lines = _Lines(text, delimiter)
    csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))  # The file's size is limited.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, in_blocks, width = 1, 0, 1 << 30
    try:
        for number, cells in enumerate(reader, 1):
            # An open quote silently swallows the lines after it, delimiters and all.
            if len(lines.taken) > 1 and any(
                part.count(delimiter) >= max(width - 1, 1)
                for cell in cells
                for part in cell.splitlines()[1:]
            ):
                if not _is_well_quoted(lines.taken, cells, delimiter, width):
                    raise csv.Error("a cell runs on over the next rows")
                notes.append(
                    f"a quoted cell runs from line {line + in_blocks} to line "
                    f"{reader.line_num + in_blocks}; if those are rows, remove the stray quotes"
                )
            lines.taken.clear()
            width = width if _fence(cells) else len(cells) or width
            yield number + in_blocks, cells
            line = reader.line_num + 1
            if number >= _ROWS_BEFORE_BLOCKS and cells and not lines.are_waiting():
                for block in lines.blocks(number + in_blocks + 1, width):
                    in_blocks += len(block.lines)
                    yield block
    except csv.Error as error:
        place = f"line {line + in_blocks}"
        raise ValueError(f"{place} seems to have an unclosed quote: {error}") from None


def _fence(cells: list[str]) -> str:
    """Return the marks of a row that is nothing but a Markdown fence; else an empty text."""
    return match[1] if len(cells) == 1 and (match := _FENCE.fullmatch(cells[0].strip())) else ""


def _from_header(
    records: Iterator[Row | Block], place: int, notes: list[str]
) -> Iterator[Row | Block]:
    """Yield the records from the header's `place` on, up to the end of any fence above it."""
    opened = ""
    for record in islice(records, place):
        if not isinstance(record, Block) and (fence := _fence(record[1])):
            opened = "" if opened else fence
    for record in records:
        if opened and not isinstance(record, Block) and _fence(record[1]).startswith(opened):
            with suppress(ValueError):  # Prose may have any quotes.
                if not any(isinstance(rest, Block) or any(rest[1]) for rest in records):
                    return
            notes.append(f"what follows the fence in line {record[0]} is not read")
            return
        yield record


def _decodes(data: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), _HEAD_BYTES):
            decoder.decode(data[start : start + _HEAD_BYTES], start + _HEAD_BYTES >= len(data))
    except UnicodeError:
        return False
    return True


def _encodings(data: bytes, given: str | None) -> list[str]:
    """Return the encodings that a file may be in, the most likely first."""
    if given is not None:
        try:
            "".encode(given)
        except LookupError:
            raise ValueError(f"there is no encoding {given!r}") from None
        return [given]
    if marked := [encoding for mark, encoding in _MARKS if data.startswith(mark)]:
        return marked[:1]
    if 8 * data[:200].count(0) > len(data[:200]):
        return ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    if _decodes(data, "utf-8"):
        return ["utf-8"]
    # Under a code page, the good UTF-8 of a damaged file would be garbled without an error.
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * damaged:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise ValueError(f"line {line} is not UTF-8 like the rest; retype it, or pass --encoding")
    return [*_CODE_PAGES, "mac-roman"]


def read_text_file(data: bytes, wanted: set[str], given: str | None) -> Source:
    """Read a table in the encoding and delimiter under which its header has most `wanted` names."""
    encodings, readings = _encodings(data, given), []
    for encoding in encodings:
        head = data[:_HEAD_BYTES].decode(encoding, "replace")
        for delimiter in _DELIMITERS:
            rows: list[Row] = []
            with suppress(ValueError):  # Under the right delimiter it is raised again below.
                top = islice(_records(io.StringIO(head, None), delimiter, []), ROWS_ABOVE_HEADER)
                rows.extend(row for row in top if not isinstance(row, Block))
            readings.append((*find_header(rows, wanted), encoding, delimiter))
    readings.sort(key=lambda reading: reading[0], reverse=True)
    for _, place, encoding, delimiter in (r for r in readings if r[0] == readings[0][0]):
        if _decodes(data, encoding):
            lines = io.TextIOWrapper(io.BytesIO(data), encoding)
            newline = "\r\n" if "\r\n" in data[:_HEAD_BYTES].decode(encoding, "replace") else "\n"
            style = Style(delimiter, encoding, newline)
            notes = [f"not UTF-8, so read as {encoding}; --encoding changes that"]
            notes *= len(encodings) > 1
            return Source(
                _from_header(_records(lines, delimiter, notes), place, notes), style, notes
            )
    raise ValueError(f"it is not valid {readings[0][2]} text; name its encoding with --encoding")
