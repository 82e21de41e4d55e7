"""A long table is read in blocks. An odd row must count wherever it falls."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from fastehvi_rs import _core
from fastehvi_rs._tables import text_files
from fastehvi_rs._tables.table import Table
from hypothesis import given
from hypothesis import strategies as st

LINE = "suggest t.csv --features x --maximize y"


def rows(count):
    return [f"{i},{i % 7 if i < 5 else ''}" for i in range(count)]


@pytest.mark.parametrize("at", [6, 255, 256, 700])
@pytest.mark.parametrize("blank", [0, 600])
def test_a_typo_is_named_by_its_cell(shell, at, blank):
    lines = rows(900)
    lines[at] = f"{at},7..2"
    said = shell(LINE, t="\n".join(["x,y", *lines[:5], *[","] * blank, *lines[5:]]))
    assert (said.status, f"(cell B{at + blank + 2}): '7..2'" in said.err) == (1, True)


@pytest.mark.parametrize("at", [255, 256, 700])
@pytest.mark.parametrize(("row", "kind"), [("x,y", "the header again"), (" Total ,10", "a total")])
def test_a_row_that_is_no_experiment_is_left_out(shell, at, row, kind):
    lines = rows(900)
    said = shell(LINE, t="\n".join(["x,y", *lines[:at], row, *lines[at:]]))
    assert f"left out line {at + 2} of t.csv" in said.err
    assert kind in said.err
    assert "5 measured, 0 partly measured, 0 failed, 895 untried" in said.err


def test_the_last_cell_can_show_the_decimal_mark(shell):
    text = "\n".join(["x;y", *(row.replace(",", ";") for row in rows(900)), "900,5;99,5"])
    assert "99.5" in shell(LINE, t=text).err


def test_bare_numbers_are_read_as_python_reads_them():
    cells = ["5.", ".5", "+5", "-0", "1E-3", "007", "1e999", "4.9e-324", "9007199254740993"]
    cells += map(repr, np.random.default_rng(0).lognormal(0, 100, 200).tolist())
    found = _core.plain_numbers(["\0".join(cells[:4]), "\0".join(cells[4:]), ""], len(cells) + 1)
    assert found.tobytes() == np.array([*map(float, cells), np.nan]).tobytes()


@given(
    st.lists(
        st.from_regex(r"-?([0-9]{1,22}\.?|[0-9]{0,12}\.[0-9]{1,12})", fullmatch=True), min_size=1
    )
)
def test_decimals_of_any_length_are_rounded_correctly(cells):
    found = _core.plain_numbers(["\0".join(cells)], len(cells))
    assert found.tobytes() == np.array([*map(float, cells)]).tobytes()


@pytest.mark.parametrize(
    "cell", ["inf", "-Infinity", "NaN", ".", "-", "1e", "e5", "1_000", "1,5", "0x10", "5%", "٥"]
)
def test_other_cells_are_left_to_the_careful_reader(cell):
    assert _core.plain_numbers(["1\x002", f"3\0{cell}\x004"], 5) is None


CELLS = ["1.5", "", " 7 ", "\t8", "é\xa0", "\x1f9", "a long cell of many letters", '"q"', ' " r "']
CELLS += ['""', '"a,b;c\td"', '"two\nlines"', 'in"side', '"say ""so"""', '"s" ', "~5", "\u2028x"]


@given(
    odd=st.lists(st.tuples(st.integers(250, 399), st.integers(0, 2), st.sampled_from(CELLS))),
    blank=st.sets(st.integers(250, 399), max_size=3),
    delimiter=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    is_ended=st.booleans(),
    piece=st.sampled_from([20, 150, 1 << 15]),
)
def test_blocks_hold_what_the_csv_module_reads(odd, blank, delimiter, newline, is_ended, piece):
    cells = [["x", "y", "z"], *([str(i), "0.25", "b"] for i in range(1, 400))]
    for i, j, cell in odd:
        cells[i][j] = cell
    text = "\n".join("" if i in blank else delimiter.join(row) for i, row in enumerate(cells))
    records = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    stripped = ([cell.strip() for cell in record] for record in records)
    expected = [(line, row) for line, row in enumerate(stripped, 1) if any(row)][1:]
    data = (text + "\n" * is_ended).replace("\n", newline).encode()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "_PIECE", piece)
        if any(any(row[3:]) for _, row in expected):
            with pytest.raises(ValueError, match="but the header has 3"):
                Table(Path("t"), text_files.read_text_file(data, {"x", "y"}, None))
            return
        table = Table(Path("t"), text_files.read_text_file(data, {"x", "y"}, None))
    expected = [(line, [*row, "", ""][:3]) for line, row in expected]
    assert [(line, table.row(i)) for i, line in enumerate(table.lines)] == expected


@pytest.mark.parametrize(
    ("row", "error"),
    [
        ('9,"1', "line 9002 seems to have an unclosed quote"),
        ("9,1,2", "line 9002 has 3 cells"),
        ("9,\0", "NUL"),
    ],
)
def test_a_damaged_row_after_many_blocks_is_named(shell, row, error):
    lines = rows(9500)
    assert error in shell(LINE, t="\n".join(["x,y", *lines[:9000], row, *lines[9000:]])).err
