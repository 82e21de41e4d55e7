"""Changing some cells of a file's content, and nothing else in it.

A workbook is changed in its XML. Loading and saving it with openpyxl would drop its charts, its
pictures and the values of its formulas.
"""

import csv
import io
import posixpath
import re
import zipfile
from collections.abc import Mapping
from html import escape
from typing import TypeAlias
from xml.etree import ElementTree

from .._text import shortest
from .source import Style
from .table import column_letter

# A row's number, as a spreadsheet shows it, and a column, counted from 0.
Place: TypeAlias = tuple[int, int]

_PREFIX = r"(?:\w+:)?"
_ROW = re.compile(rf"<{_PREFIX}row\b([^>]*?)(?:/>|>(.*?)</{_PREFIX}row>)", re.DOTALL)
_CELL = re.compile(rf"<{_PREFIX}c\b([^>]*?)(?:/>|>(.*?)</{_PREFIX}c>)", re.DOTALL)
_ROWS = re.compile(rf"<({_PREFIX})sheetData\b[^>]*>(.*)</{_PREFIX}sheetData>", re.DOTALL)
_FORMULA = re.compile(rf"<{_PREFIX}f[\s>/]")


def _by_row(cells: Mapping[Place, str | float]) -> dict[int, dict[int, str | float]]:
    rows: dict[int, dict[int, str | float]] = {}
    for (number, j), value in cells.items():
        rows.setdefault(number, {})[j] = value
    return rows


def text_with(data: bytes, style: Style, cells: Mapping[Place, str | float]) -> bytes:
    """Return a delimited file with these cells. Its other rows stay as they are, to the letter."""
    lines = io.StringIO(data.decode(style.encoding), newline="").readlines()
    reader = csv.reader(lines, delimiter=style.delimiter, skipinitialspace=True)
    records, start = list[tuple[str, list[str]]](), 0
    for row in reader:
        records.append(("".join(lines[start : reader.line_num]), row))
        start = reader.line_num
    texts = [text for text, _ in records]
    for number, changes in sorted(_by_row(cells).items()):
        if number > len(texts):
            texts[-1] += style.newline * (not texts[-1].endswith(("\n", "\r")))
            texts += [style.newline] * (number - len(texts))
        row = records[number - 1][1] if number <= len(records) else []
        row += [""] * (max(changes) + 1 - len(row))
        text, end = io.StringIO(), texts[number - 1][len(texts[number - 1].rstrip("\r\n")) :]
        writer = csv.writer(text, delimiter=style.delimiter)
        writer.writerow(changes.get(j, cell) for j, cell in enumerate(row))
        texts[number - 1] = text.getvalue().removesuffix("\r\n") + end
    try:
        return "".join(texts).encode(style.encoding)
    except UnicodeEncodeError as error:
        character = error.object[error.start]
        raise ValueError(f"it is in {style.encoding}, which has no {character!r}") from None


def _attribute(attributes: str, name: str) -> str:
    match = re.search(rf"""(?<![\w:]){name}=["']([^"']*)""", attributes)
    return match[1] if match else ""


def _parts(book: zipfile.ZipFile, tab: str) -> tuple[str, str]:
    """Return the archive's names for the workbook's index, and for a tab or else the first."""

    def targets(relations: str, folder: str) -> dict[str, tuple[str, str]]:
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in ElementTree.fromstring(book.read(relations))
        }

    index = dict(targets("_rels/.rels", "").values())["officeDocument"]
    folder, name = posixpath.split(index)
    links = targets(posixpath.join(folder, "_rels", f"{name}.rels"), folder)
    for sheet in ElementTree.fromstring(book.read(index)).iterfind(".//{*}sheet"):
        kind, part = links[next(v for key, v in sheet.attrib.items() if key.endswith("}id"))]
        if kind == "worksheet" and tab in ("", sheet.attrib["name"]):
            return index, part
    raise ValueError(f"it has no sheet {tab!r}")


def _column_of(name: str) -> int:
    number = 0
    for letter in name.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def formulas_in(data: bytes, tab: str) -> set[Place]:
    """Return the cells of a workbook's tab that hold a formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        xml = book.read(_parts(book, tab)[1]).decode()
    cells = (cell for cell in _CELL.finditer(xml) if _FORMULA.search(cell[2] or ""))
    names = filter(None, (_attribute(cell[1], "r") for cell in cells))
    return {(int(re.sub(r"\D", "", name)), _column_of(name)) for name in names}


def _cell_xml(prefix: str, name: str, style: str, value: str | float) -> str:
    start = f'<{prefix}c r="{name}"' + f' s="{style}"' * bool(style)
    if not isinstance(value, str):
        return f"{start}><{prefix}v>{shortest(value)}</{prefix}v></{prefix}c>"
    text = f'<{prefix}is><{prefix}t xml:space="preserve">{escape(value)}</{prefix}t></{prefix}is>'
    return f'{start} t="inlineStr">{text}</{prefix}c>' if value else f"{start}/>"


def _sheet_with(xml: str, cells: Mapping[Place, str | float]) -> str:
    if not (found := _ROWS.search(xml)):
        raise ValueError("its sheet has no rows")
    prefix, listed = found[1], list(_ROW.finditer(found[2]))
    places = (match[1] for kind in (_ROW, _CELL) for match in kind.finditer(found[2]))
    if not all(_attribute(attributes, "r") for attributes in places):
        raise ValueError("its cells are not numbered; open it in a spreadsheet, and save it once")
    rows = {int(_attribute(row[1], "r")): row for row in listed}
    texts = {number: row[0] for number, row in rows.items()}
    columns = re.findall(rf"<{_PREFIX}col\s[^>]*>", xml[: found.start()])

    def style_of_column(j: int) -> str:
        own = (
            c for c in columns if int(_attribute(c, "min")) <= j + 1 <= int(_attribute(c, "max"))
        )
        return _attribute(next(own, ""), "style")

    for number, changes in _by_row(cells).items():
        attributes, body = rows[number].groups("") if number in rows else (f' r="{number}"', "")
        old = {_column_of(_attribute(cell[1], "r")): cell for cell in _CELL.finditer(body)}
        new = {j: cell[0] for j, cell in old.items()}
        for j, value in changes.items():
            usual = _attribute(attributes, "s") or style_of_column(j)
            style = _attribute(old[j][1], "s") if j in old else usual
            new[j] = _cell_xml(prefix, f"{column_letter(j)}{number}", style, value)
        attributes = re.sub(r' spans="[^"]*"', "", attributes)  # A hint that may no longer hold.
        body = "".join(new[j] for j in sorted(new))
        texts[number] = f"<{prefix}row{attributes}>{body}</{prefix}row>"
    head = re.sub(rf"<{_PREFIX}dimension\s[^>]*/>", "", xml[: found.start(2)])  # Likewise.
    return head + "".join(texts[number] for number in sorted(texts)) + xml[found.end(2) :]


def _to_calculate(index: str) -> str:
    """Return a workbook's index with the order to calculate all formulas when it is next opened."""
    index = re.sub(r' fullCalcOnLoad="[^"]*"', "", index)
    return re.sub(rf"(<{_PREFIX}calcPr)\b", r'\1 fullCalcOnLoad="1"', index)


def workbook_with(data: bytes, tab: str, cells: Mapping[Place, str | float]) -> bytes:
    """Return a workbook with these cells in a tab. Each keeps its format."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        parts = {name: book.read(name) for name in book.namelist()}
        index, sheet = _parts(book, tab)
    parts[sheet] = _sheet_with(parts[sheet].decode(), cells).encode()
    sheets = (part for name, part in parts.items() if "worksheets/" in name)
    if any(_FORMULA.search(part.decode(errors="replace")) for part in sheets):
        parts[index] = _to_calculate(parts[index].decode()).encode()
    with zipfile.ZipFile(changed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as book:
        for name, part in parts.items():
            book.writestr(name, part)
    return changed.getvalue()
