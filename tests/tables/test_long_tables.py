"""A long table is read in blocks. An odd row must count wherever it falls."""

import numpy as np
import pytest
from fastehvi_rs import _core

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
    found = _core.plain_numbers([";".join(cells[:4]), ";".join(cells[4:]), ""], ";")
    assert found.tobytes() == np.array([*map(float, cells), np.nan]).tobytes()


@pytest.mark.parametrize(
    "cell", ["inf", "-Infinity", "NaN", ".", "-", "1e", "e5", "1_000", "1,5", "0x10", "5%", "٥"]
)
def test_other_cells_are_left_to_the_careful_reader(cell):
    assert _core.plain_numbers(["1;2", f"3;{cell};4"], ";") is None
