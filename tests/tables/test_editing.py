"""Typing into a file, which must stay as it was in all else."""

import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from fastehvi_rs._tables import Conflict, Editable, exchange
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import PatternFill


def typed(content, cells, labels=()):
    return Editable(Path("sheet"), content, ["x", "y"]).with_cells(cells, labels)


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "notes", "=runs!B3*2"
    runs = book.create_sheet("runs")
    for row in [["Tuesday"], ["x", "y", "note"], [1, None, "cloudy"], [2], [3, 30]]:
        runs.append(row)
    return book


def test_a_workbook_keeps_its_tabs_charts_and_formats(book):
    runs, chart = book["runs"], BarChart()
    runs["B3"].fill, runs.column_dimensions["B"].number_format = (
        PatternFill("solid", "FFFF00"),
        "0.0",
    )
    chart.add_data(Reference(runs, 2, 3, 2, 5))
    runs.add_chart(chart)
    after = typed(before := saved(book), {(3, 1): "1,5", (4, 1): "<5 & more", (6, 0): "4"}).content
    old, new = (zipfile.ZipFile(io.BytesIO(data)) for data in (before, after))
    changed = {name for name in old.namelist() if old.read(name) != new.read(name)}
    assert changed <= {"xl/worksheets/sheet2.xml", "xl/workbook.xml"}
    assert b'fullCalcOnLoad="1"' in new.read("xl/workbook.xml")
    runs = openpyxl.load_workbook(io.BytesIO(after))["runs"]
    expected = [(1, 1.5, "cloudy"), (2, "<5 & more", None), (3, 30, None), (4, None, None)]
    assert list(runs.values)[2:] == expected
    assert (runs["B3"].fill.fgColor.rgb, runs["B4"].number_format) == ("00FFFF00", "0.0")
    assert len(runs._charts) == 1


@pytest.mark.parametrize(
    ("form", "text", "stored", "shown"),
    [
        ("0%", "45", 0.45, "45%"),
        ("0%", "7.1%", 0.071, "7.1%"),
        ("General", "45%", "45%", "45%"),
        ("General", "1,234", "1,234", "1,234"),
        ("General", "<0,1", "<0.1", "<0.1"),
        ("General", "8,5 ± 0,2", "8.5 ± 0.2", "8.5 ± 0.2"),
        ("General", "007", "007", "007"),
        ("General", "=1+1", "=1+1", "=1+1"),
        ("[h]:mm", "2", "2", "2"),
        ("yyyy-mm-dd", "2", "2", "2"),
    ],
)
def test_what_is_typed_means_what_it_would_in_excel(book, form, text, stored, shown):
    book["runs"]["B3"].number_format = form
    book["runs"]["C4"] = datetime.date(2027, 1, 1)
    after = typed(saved(book), {(3, 1): text})
    cell = openpyxl.load_workbook(io.BytesIO(after.content))["runs"]["B3"]
    assert (cell.value, after.cell((3, 1)), cell.data_type != "f") == (stored, shown, True)


def test_a_fraction_or_a_small_percentage_must_say_which(book):
    book["runs"]["B3"].number_format = "0%"
    with pytest.raises(ValueError, match=r"may be 0\.86% or 86%"):
        typed(saved(book), {(3, 1): "0,86"})


def test_formulas_and_merged_cells_are_refused(book):
    book["runs"]["B5"] = "=A5*10"
    book["runs"].merge_cells("C3:C4")
    with pytest.raises(ValueError, match="B5 holds a formula"):
        typed(saved(book), {(5, 1): "1"})
    for line in (3, 4):
        with pytest.raises(ValueError, match=r"C4 .* as if cells were merged"):
            typed(saved(book), {(line, 2): "clear"})


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_text_file_keeps_its_other_lines_to_the_letter(encoding):
    lines = [
        "Übersicht\r\n",
        "x;y;lot\r\n",
        '"1,0";;"two\r\nlines"\r\n',
        "\r\n",
        "2,5;;a\r\n",
        "3;;b",
    ]
    cells = {(5, 1): "-4.5", (5, 2): "1.10", (7, 0): "4"}
    after = typed("".join(lines).encode(encoding), cells, labels=[2])
    lines[4:] = ["2,5;-4,5;1.10\r\n", "3;;b\r\n", "4\r\n"]
    assert after.content == "".join(lines).encode(encoding)


@given(st.text(max_size=12), st.booleans())
def test_any_text_reads_back_or_is_refused(text, is_workbook):
    (book := openpyxl.Workbook()).active.append(["x", "y"])
    book.active.append([1, 2])
    try:
        after = typed(saved(book) if is_workbook else b"x,y\n1,2\n", {(2, 1): text}, labels=[1])
    except ValueError:
        assert not (text.isascii() and text.isalnum())
    else:
        assert after.rows == {2: ["1", " ".join(text.split())]}


def test_a_file_is_exchanged_only_for_what_was_read(tmp_path):
    exchange(path := tmp_path / "a.csv", None, b"1")
    path.chmod(0o640)
    mode = path.stat().st_mode
    for old in (None, b"0"):
        with pytest.raises(Conflict):
            exchange(path, old, b"2")
    exchange(path, b"1", b"2")
    assert (path.read_bytes(), path.stat().st_mode) == (b"2", mode)
    exchange(path, b"2", None)
    assert not list(tmp_path.iterdir())
