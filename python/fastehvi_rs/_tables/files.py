"""From a file as people save it to rows of text, from the header on."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import openpyxl
from openpyxl.utils import range_boundaries

from .names import fold

# A row's number, as a spreadsheet shows it, and its cells.
Row: TypeAlias = tuple[int, list[str]]

MOST_BYTES = 512 << 20
MOST_WORKBOOK_BYTES = 128 << 20  # Unpacked.

_ROWS_ABOVE_HEADER = 50
_HEAD_BYTES = 1 << 18
_DELIMITERS = ",;\t|"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Style(NamedTuple):
    """Of a text file. A workbook has no delimiter."""

    delimiter: str = ""
    encoding: str = ""
    newline: str = "\r\n"


@dataclass
class Source:
    """`rows` starts with the header."""

    rows: Iterator[Row]
    style: Style = field(default_factory=Style)
    notes: list[str] = field(default_factory=list)
    # By column, the row numbers of the cells that a workbook shows as percentages.
    fractions: dict[int, list[int]] = field(default_factory=dict)
    # Its name, if the workbook has several, or if it was asked for.
    tab: str = ""


def _header(rows: Iterable[Row], wanted: set[str]) -> tuple[tuple[int, int], int]:
    """The first row that has the most wanted names, else the most cells: its merit and place."""
    best = ((0, 0), 0)
    for place, (_, cells) in enumerate(islice(rows, _ROWS_ABOVE_HEADER + 1)):
        names = {fold(cell) for cell in cells} - {""}
        labels = [name for name in names if not re.fullmatch(r"[-+\d.,e]+", name)]
        if (merit := (len(names & wanted), len(labels))) > best[0]:
            best = (merit, place)
    return best


def _records(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, width, is_fenced = 1, 1 << 30, False
    try:
        for number, cells in enumerate(reader, 1):
            if cells and cells[0].startswith(("```", "~~~")):  # Markdown's, around a table.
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
            yield number, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} seems to have an unclosed quote: {error}") from None


def _decodes(data: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), _HEAD_BYTES):
            decoder.decode(data[start : start + _HEAD_BYTES], start + _HEAD_BYTES >= len(data))
    except UnicodeError:
        return False
    return True


def _encodings(data: bytes, given: str | None) -> list[str]:
    """Those that the file may be in, most likely first."""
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


def _text(data: bytes, wanted: set[str], given: str | None) -> Source:
    """Picks the encoding and the delimiter under which the header has the most wanted names."""
    encodings, readings = _encodings(data, given), []
    for encoding in encodings:
        head = data[:_HEAD_BYTES].decode(encoding, "replace")
        for delimiter in _DELIMITERS:
            rows: list[Row] = []
            with suppress(ValueError):  # Under the right delimiter it is raised again below.
                rows.extend(
                    islice(_records(io.StringIO(head, None), delimiter), _ROWS_ABOVE_HEADER)
                )
            readings.append((*_header(rows, wanted), encoding, delimiter))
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


def _cell_text(value: Any, formula: Any) -> str:
    if value.value is not None:
        return str(value.value)
    # A formula that was never calculated has no value, but is not an empty cell.
    return "=FORMULA" if formula.data_type == "f" and value.data_type == "n" else ""


def _sheet_rows(sheets: Sequence[Any], fractions: dict[int, list[int]]) -> Iterator[Row]:
    """`sheets` is one sheet with its values, and again with its formulas."""
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs write wrong ones.
    with _workbook_errors():
        for number, pair in enumerate(zip(*sheets, strict=True), 1):
            for j, cell in enumerate(pair[0]):
                # A quoted or escaped sign is only shown; a bare one also multiplies by 100.
                if isinstance(cell.value, int | float) and re.search(
                    r'(?<![\\_*])%(?=(?:[^"]*"[^"]*")*[^"]*$)', cell.number_format
                ):
                    fractions.setdefault(j, []).append(number)
            yield number, [_cell_text(*cells) for cells in zip(*pair, strict=True)]


def _unmerged(rows: Iterable[Row], merged: list[tuple[int, ...]], header: int) -> Iterator[Row]:
    """Below the header, each cell of a merged range gets the value of its first."""
    waiting = sorted((area for area in merged if area[1] > header), key=lambda area: -area[1])
    filled: list[tuple[int, int, int, str]] = []
    for number, cells in rows:
        while waiting and waiting[-1][1] <= number:
            left, _, right, bottom = waiting.pop()
            filled.append((left, right, bottom, "".join(cells[left - 1 : left])))
        filled = [area for area in filled if area[2] >= number]
        for left, right, _, value in filled if any(cells) else ():
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [value] * (right - left + 1)
        yield number, cells


@contextmanager
def _workbook_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged workbook can fail anywhere in zip or XML code.
        raise ValueError(f"it is not a readable xlsx workbook ({error})") from None


def _tabs(merits: dict[str, int], asked: Sequence[str]) -> tuple[list[str], list[str]]:
    """The tabs to read, and notes on the others. A merit is how many wanted names a header has."""
    best = max(merits.values(), default=0)
    fitting = [title for title in merits if merits[title] == best > 0]
    if "*" in asked:
        titles = [title for title in merits if merits[title] >= min(2, best)]
        others = [title for title in merits if title not in titles]
        return titles, [f"left out the sheets {others}, which lack the columns"] * bool(others)
    if not asked:
        if len(fitting) > 1:
            raise ValueError(
                f"the sheets {fitting} all have these columns; choose one with --sheet, "
                "or all with --sheet '*'"
            )
        return (fitting or list(merits))[:1], [
            f"read the sheet {own!r}" for own in fitting if len(merits) > 1
        ]
    titles = [title for title in merits if fold(title) in map(fold, asked)]
    if not titles:
        raise ValueError(f"there is no sheet {asked[0]!r}; the sheets are {list(merits)}")
    unread = [title for title in fitting if title not in titles]
    return titles, [
        f"the sheets {unread} have these columns too, but are not read; "
        "--sheet repeats, or takes '*'"
    ] * bool(unread)


def _workbook(data: bytes, wanted: set[str], asked: Sequence[str]) -> list[Source]:
    with _workbook_errors():
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    if unpacked > MOST_WORKBOOK_BYTES:
        raise ValueError(
            f"a workbook may unpack to {MOST_WORKBOOK_BYTES >> 20} MiB; save it as CSV"
        )
    warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
    with _workbook_errors():
        books = [
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
            for values in (True, False)
        ]
    sheets = {page.title: [book[page.title] for book in books] for page in books[0].worksheets}
    headers = {title: _header(_sheet_rows(own, {}), wanted) for title, own in sheets.items()}
    (titles, notes), sources = (
        _tabs({title: own[0][0] for title, own in headers.items()}, asked),
        list[Source](),
    )
    for title in titles:
        with _workbook_errors():  # Read-only sheets do not tell their merged cells.
            xml = zipfile.ZipFile(io.BytesIO(data)).read(sheets[title][0]._worksheet_path)
            merged = [
                range_boundaries(ref.decode())
                for ref in re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', xml)
            ]
        fractions, place = dict[int, list[int]](), headers[title][1]
        rows = _unmerged(
            islice(_sheet_rows(sheets[title], fractions), place, None), merged, place + 1
        )
        sources.append(
            Source(
                rows,
                Style(),
                notes * (not sources),
                fractions,
                title * (len(sheets) > 1 or bool(asked)),
            )
        )
    return sources


def open_tables(
    path: Path, names: Iterable[str], encoding: str | None, tabs: Sequence[str]
) -> list[Source]:
    """The content decides what kind of file it is, and the wanted `names` where its header is."""
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise ValueError(f"a table may have {MOST_BYTES >> 20} MiB")
    wanted = {fold(name) for name in names}
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, wanted, tabs)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    return [_text(data, wanted, encoding)]
