"""Reading and writing xlsx workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.styles import Alignment, Font
from openpyxl.utils import range_boundaries

from .._text import fold, plain, shortest
from .source import (
    MOST_CHARACTERS,
    PLATE_MAP,
    CellFacts,
    Formatted,
    Row,
    Source,
    Style,
    find_header,
)
from .words import inert

MOST_WORKBOOK_BYTES = 128 << 20  # Unpacked.

# Strict Open XML has other names for the same things.
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}

# A workbook spells a character that XML cannot hold as _xHHHH_, and so also such a text's first _.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|[Ff]{3}[EFef]|005[Ff])_")

# A quoted or escaped sign is only shown; a bare one also multiplies by 100.
_PERCENT_FORMAT = re.compile(r'(?<![\\_*])%(?=(?:[^"]*"[^"]*")*[^"]*$)')


@contextmanager
def _workbook_errors() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip or XML code.
        raise ValueError(f"it is not a readable xlsx workbook ({error})") from None


def _transitional(data: bytes) -> bytes:
    """Return a workbook in the dialect that openpyxl reads."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if b"purl.oclc.org/ooxml" not in book.read("_rels/.rels"):
            return data
        with zipfile.ZipFile(rewritten := io.BytesIO(), "w") as target:
            for name in book.namelist():
                part = book.read(name)
                for strict, usual in _STRICT_NAMES.items():
                    part = part.replace(strict, usual)
                target.writestr(name, part)
    return rewritten.getvalue()


def _cell_text(cell: Any, number: int, j: int, facts: CellFacts) -> str:
    """Return a cell's text, and add what else there is to know of it to `facts`."""
    if (value := cell.value) is None:
        return ""
    if isinstance(value, str):
        text = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value) if "_x" in value else value
        if plain(text.strip(), "."):
            facts.formatted[number, j] = Formatted(text.strip(), text.strip())
        return text
    if type(value) in (int, float):
        if _PERCENT_FORMAT.search(cell.number_format):
            facts.fractions.setdefault(j, []).append(number)
        return str(value)
    text = str(value)
    if isinstance(value, datetime.time):  # As 1:30 typed into a cell is.
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        text, facts.durations[j] = shortest(value / datetime.timedelta(hours=1)), cell.number_format
    facts.formatted[number, j] = Formatted(text, cell.value, cell.number_format)
    return text


def _sheet_rows(sheets: Sequence[Any], facts: CellFacts, is_stale: bool) -> Iterator[Row]:
    """Yield the rows of a sheet, which is given with its values, and again with its formulas.

    A program that cannot calculate leaves a formula's value out; or it stores 0, and marks the
    workbook as one to calculate on loading (`is_stale`).
    """
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs write wrong ones.
    zeros, calculated = dict[int, list[int]](), set[int]()
    with _workbook_errors():
        for number, (values, formulas) in enumerate(zip(*sheets, strict=True), 1):
            cells = [_cell_text(cell, number, j, facts) for j, cell in enumerate(values)]
            for j in (j for j, formula in enumerate(formulas) if formula.data_type == "f"):
                if values[j].value is None and values[j].data_type == "n":
                    cells[j] = "=FORMULA"
                    facts.uncalculated.setdefault(j, []).append(number)
                elif is_stale and cells[j] == "0":
                    zeros.setdefault(j, []).append(number)
                else:
                    calculated.add(j)
            yield number, cells
    for j in zeros.keys() - calculated:
        facts.uncalculated[j] = sorted(facts.uncalculated.get(j, []) + zeros[j])


def _unmerged(rows: Iterable[Row], merged: list[tuple[int, ...]], header: int) -> Iterator[Row]:
    """Yield the rows. Below the header, each cell of a merged range gets the value of its first."""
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


def _tabs(merits: dict[str, int], asked: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the tabs to read, and notes on the others. A merit is a count of wanted names."""
    best = max(merits.values())
    fitting = [title for title in merits if merits[title] == best > 0]
    if "*" in asked:
        titles = [title for title in merits if merits[title] >= min(2, best)]
        others = [title for title in merits if title not in titles]
        return titles, [f"left out the sheets {others}, which lack the columns"] * bool(others)
    if not asked and len(fitting) > 1:
        raise ValueError(
            f"the sheets {fitting} all have these columns; choose one with --sheet, "
            "or all with --sheet '*'"
        )
    titles = [title for title in merits if fold(title) in map(fold, asked)]
    if asked and not titles:
        raise ValueError(f"there is no sheet {asked[0]!r}; the sheets are {list(merits)}")
    titles = titles or (fitting or list(merits))[:1]
    notes = [f"read the sheet {titles[0]!r}"] * (not asked and len(merits) > 1)
    if unread := [t for t in merits if t not in titles and merits[t] >= min(2, max(best, 1))]:
        notes.append(
            f"the sheets {unread} have these columns too, but are not read; "
            "--sheet repeats, or takes '*'"
        )
    return titles, notes


def read_workbook(
    data: bytes, wanted: set[str], asked: Sequence[str], is_round: bool
) -> list[Source]:
    """Return the tabs that were `asked` for, or else the one that has the `wanted` names."""
    with _workbook_errors():
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    if unpacked > MOST_WORKBOOK_BYTES:
        raise ValueError(
            f"a workbook may unpack to {MOST_WORKBOOK_BYTES >> 20} MiB; save it as CSV"
        )
    warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
    with _workbook_errors():
        archive = zipfile.ZipFile(io.BytesIO(data := _transitional(data)))
        books = [
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
            for values in (True, False)
        ]
        # openpyxl would report its own default for this.
        indexes = (archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        is_stale = any(re.search(rb"fullCalcOnLoad=.(1|true)", index) for index in indexes)
    sheets = {page.title: [book[page.title] for book in books] for page in books[0].worksheets}
    if len(sheets) > 1 and fold(PLATE_MAP) not in map(fold, asked):
        sheets.pop(PLATE_MAP, None)
    if not sheets:
        raise ValueError("it has no sheet of cells that can be read; save it as xlsx or CSV")
    headers = {
        title: find_header(_sheet_rows(pair, CellFacts(), is_stale), wanted)
        for title, pair in sheets.items()
    }
    if is_round and not {"*", *map(fold, sheets)} & set(map(fold, asked)):
        asked = []
    titles, notes = _tabs({title: merit[0] for title, (merit, _) in headers.items()}, asked)
    sources: list[Source] = []
    for title in titles:
        with _workbook_errors():  # Read-only sheets do not tell their merged cells.
            xml = archive.read(sheets[title][0]._worksheet_path)
            areas = re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', xml)
            merged = [range_boundaries(area.decode()) for area in areas]
        facts, place = CellFacts(), headers[title][1]
        rows = islice(_sheet_rows(sheets[title], facts, is_stale), place, None)
        tab = title * (len(sheets) > 1 or bool(asked))
        first_notes = [] if sources else notes
        sources.append(Source(_unmerged(rows, merged, place + 1), Style(), first_notes, facts, tab))
    return sources


def _write(cell: Any, value: object) -> None:
    if isinstance(value, Formatted):
        cell.number_format, value = value.number_format, value.value
    elif isinstance(value, float) and value.is_integer() and 1e15 <= abs(value) < 1e21:
        value = f"{value:.0f}"  # A spreadsheet keeps 15 digits.
    if not isinstance(value, str):
        cell.value = value
    elif value:
        escaped = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        if len(escaped) > MOST_CHARACTERS:
            raise ValueError(
                f"cell {cell.coordinate} of the sheet would have {len(escaped):,} characters, and "
                f"a workbook holds {MOST_CHARACTERS:,}; write a .csv"
            )
        if spelt := _ESCAPED.search(value):
            raise ValueError(
                f"cell {cell.coordinate} of the sheet would hold {spelt[0]!r}, which a workbook "
                "takes for the code of a character; write a .csv"
            )
        cell.value = escaped
        cell.data_type, cell.quotePrefix = "s", inert(value) != value


def _fit_to_page(sheet: Any) -> None:
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = sheet.print_options.gridLines = True


def _write_grid(sheet: Any, grid: Sequence[Sequence[str]]) -> None:
    """Write a grid whose first row and column are headings. A row of one cell is a caption."""
    for i, row in enumerate(grid, 1):
        for j, text in enumerate(row, 1):
            _write(cell := sheet.cell(i, j), text)
            if len(row) > 1:
                cell.alignment = Alignment("center", "center", wrap_text=True)
                cell.font = Font(bold=1 in (i, j))
                sheet.column_dimensions[cell.column_letter].width = 4 if j == 1 else 14
        sheet.row_dimensions[i].height = 15 * (
            1 + max((text.count("\n") for text in row), default=0)
        )
    _fit_to_page(sheet)


def write_workbook(
    rows: Sequence[Sequence[object]],
    fractions: Collection[str],
    grids: Mapping[str, Sequence[Sequence[str]]],
) -> bytes:
    """Return a workbook of these rows, with a further tab for each of the `grids`.

    The columns named in `fractions` are shown as percentages.
    """
    book, data = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    for i, row in enumerate(rows, 1):
        for j, (name, value) in enumerate(zip(rows[0], row, strict=True), 1):
            if i > 1 and name in fractions:
                sheet.cell(i, j).number_format = "0.0#%"
            _write(sheet.cell(i, j), value)
    for column in sheet.columns:
        longest = max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 3, 10), 50)
        column[0].font = Font(bold=True)
    sheet.freeze_panes = "B2"
    _fit_to_page(sheet)
    for title, grid in grids.items():
        _write_grid(book.create_sheet(title), grid)
    book.save(data)
    return data.getvalue()
