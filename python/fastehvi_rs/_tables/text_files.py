"""From a delimited text file, in any encoding, to rows of text."""

import codecs
import csv
import io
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
_FENCES = ("```", "~~~")  # Markdown's, around a table.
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
    """The lines of a text. Those that are plain can be taken a block at a time instead."""

    def __init__(self, text: TextIO, delimiter: str) -> None:
        self._text, self._delimiter, self._waiting = text, delimiter, deque[str]()

    def __iter__(self) -> Iterator[str]:
        while line := self._waiting.popleft() if self._waiting else self._text.readline():
            yield line

    def are_waiting(self) -> bool:
        return bool(self._waiting)

    def blocks(self, first: int, width: int) -> Iterator[Block]:
        """Yield blocks of rows with `width` cells, numbered from `first`, up to any other piece."""
        while not self._waiting and (piece := self._text.read(_PIECE) + self._text.readline()):
            is_usual = len(piece) < 2 * _PIECE and not any(fence[0] in piece for fence in _FENCES)
            if is_usual and (columns := _core.plain_columns(piece, self._delimiter, width)):
                count = columns[0].count(SEPARATOR) + 1
                yield Block(np.arange(first, first + count, dtype=np.int64), columns)
                first += count
            else:
                self._waiting.extend(io.StringIO(piece))


def _records(text: TextIO, delimiter: str) -> Iterator[Row | Block]:
    lines = _Lines(text, delimiter)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, in_blocks, width, is_fenced = 1, 0, 1 << 30, False
    try:
        for number, cells in enumerate(reader, 1):
            if cells and cells[0].startswith(_FENCES):
                if is_fenced:
                    return
                is_fenced, cells = True, []
            # An open quote silently swallows the lines after it, delimiters and all.
            if reader.line_num > line and any(
                part.count(delimiter) >= max(width - 1, 1)
                for cell in cells
                for part in cell.splitlines()[1:]
            ):
                raise csv.Error("a cell runs on over the next rows")
            width = len(cells) or width
            yield number + in_blocks, cells
            line = reader.line_num + 1
            if number >= _ROWS_BEFORE_BLOCKS and cells and not lines.are_waiting():
                for block in lines.blocks(number + in_blocks + 1, width):
                    in_blocks += len(block.lines)
                    yield block
    except csv.Error as error:
        place = f"line {line + in_blocks}"
        raise ValueError(f"{place} seems to have an unclosed quote: {error}") from None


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
                top = islice(_records(io.StringIO(head, None), delimiter), ROWS_ABOVE_HEADER)
                rows.extend(row for row in top if not isinstance(row, Block))
            readings.append((*find_header(rows, wanted), encoding, delimiter))
    readings.sort(key=lambda reading: reading[0], reverse=True)
    for _, place, encoding, delimiter in (r for r in readings if r[0] == readings[0][0]):
        if _decodes(data, encoding):
            lines = io.TextIOWrapper(io.BytesIO(data), encoding)
            newline = "\r\n" if "\r\n" in data[:_HEAD_BYTES].decode(encoding, "replace") else "\n"
            style = Style(delimiter, encoding, newline)
            source = Source(islice(_records(lines, delimiter), place, None), style)
            if len(encodings) > 1:
                source.notes.append(f"not UTF-8, so read as {encoding}; --encoding changes that")
            return source
    raise ValueError(f"it is not valid {readings[0][2]} text; name its encoding with --encoding")
