"""No table or cell is skipped, and what a sheet was given comes back."""

import datetime
import re
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from fastehvi_rs._tables import Style, Wanted, read_tables, sheet_of
from hypothesis import given, settings
from hypothesis import strategies as st


def save(name, rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for letter, number_format in dict(formats).items():
        for cell in book.active[letter][1:]:
            cell.number_format = number_format
    book.save(name)


def test_formulas_that_were_never_calculated(shell):
    line = "suggest uncalculated.xlsx --maximize yield --features a,b"
    said = shell(f"{line} --minimize cost --known cost")
    assert (said.status, "never calculated" in said.err) == (1, True)
    assert set(shell(line).column("cost", str)) == {""}
    save("t.xlsx", [["a", "y"], ["=1+1", 1], ["=2+2", None]])
    assert re.search(
        "cell A2.*never calculated", shell("suggest t.xlsx --features a --maximize y").err
    )


def test_strict_open_xml(shell):
    ranges = "--vary temp=60..120 --vary time=1..8 --maximize yield"
    assert "15 measured" in shell(f"suggest replicates.csv strict.xlsx {ranges}").err


def test_a_table_without_rows_is_named(shell):
    said = shell("suggest t.csv --vary x=0..1 --maximize y", t="x,y\n")
    assert "t.csv has no rows" in said.err


@pytest.mark.parametrize("label", ["Subtotal,,", "Subtotal,{x},", "Mean,{mean},"])
def test_no_subtotal_counts_however_many_there_are(shell, label):
    def group(k):
        total = 2 * k + 3 if label.startswith("Sub") else k + 1.5
        return f"a,{k},{k + 1}\nb,{k + 2},{k + 2}\n{label.format(x=2 * k + 2, mean=k + 1)}{total}\n"

    table = "kind,x,y\n" + "".join(map(group, range(250))) + "a,0.5,\n"
    said = shell("suggest t.csv --features kind,x --maximize y", t=table)
    assert ("rows: 500 measured" in said.err, "left out 250 rows" in said.err) == (True, True)


HOURS, DAY = datetime.timedelta(hours=1), datetime.datetime(2026, 3, 4)
TYPED = [
    ["time", "kind", "day", "dry", "code", "sample", "note", "y"],
    [1.5 * HOURS, "a", DAY, True, "007", "1234567890123456", "x", 1],
    [30 * HOURS, "b", DAY, False, "12", "1234567890123457", "y", 2],
    [26.25 * HOURS, "a", DAY, True, "12", "1234567890123458", "=1+1", None],
]


def write_typed_sheet(shell):
    save("t.xlsx", [*TYPED[:3], [*TYPED[3][:6], "z", None]], {"A": "[h]:mm"})
    said = shell("suggest t.xlsx --features time,kind,dry --maximize y --output next.xlsx")
    assert (said.column("time"), "read as hours" in said.err) == ([26.25], True)


def check_typed_sheet(name):
    row = list(openpyxl.load_workbook(name).active.values)[1][1:7]
    assert [(cell, type(cell)) for cell in row] == [(cell, type(cell)) for cell in TYPED[3][:6]]


def test_cells_keep_their_types(shell):
    write_typed_sheet(shell)
    check_typed_sheet("next.xlsx")
    shell("suggest t.xlsx --vary time=2..4:0.5 --vary dry=true,false --maximize y --output r.xlsx")
    time, _, _, dry = list(openpyxl.load_workbook("r.xlsx").active.values)[1][1:5]
    assert (type(time), type(dry)) == (datetime.timedelta, bool)


def test_a_long_number_of_a_text_file_is_not_rounded(shell):
    shell(
        "suggest t.csv --features x --maximize y --output n.xlsx", t="x,id,y\n1,4234567890123457,\n"
    )
    assert openpyxl.load_workbook("n.xlsx").active["C2"].value == "4234567890123457"


@pytest.mark.parametrize("level", ["_x000B_", "x" * 40_000], ids=["code", "long"])
def test_what_a_workbook_cannot_keep_is_refused_by_cell(level):
    with pytest.raises(ValueError, match="cell A2 of the sheet"):
        sheet_of([["level"], [level]], ".xlsx", Style(), ".", (), {})


def read_back(path):
    tables = read_tables([(path, [], False)], ["level", "number"], None, [])
    tables.parse(Wanted(["level", "number"], {}, {"level": []}), {}, ".")
    return list(tables.frame.itertuples(index=False, name=None))


ODD_LEVELS = ["a\ufffeb", "a\uffffb", "a\x0bb", "a\rb", "_x0041_", "=1", "#N/A", "1.10"]
LEVELS = st.text("ab1 ,;\"'=+-@_x\x0b\x01\uffffé", min_size=1).map("a{}b".format)
ROWS = st.lists(
    st.tuples(LEVELS, st.floats(-1e14, 1e14).map(lambda x: float(f"{x:.15g}"))),
    min_size=1,
    max_size=4,
)


@settings(max_examples=40)
@given(ROWS, st.sampled_from([".xlsx", ".csv", ".tsv"]))
def test_a_sheet_survives_writing_and_reading(tmp_path_factory, rows, suffix):
    path = tmp_path_factory.getbasetemp() / f"sheet{suffix}"
    rows += [(level, 1.0) for level in ODD_LEVELS if "\r" not in level or suffix == ".xlsx"]
    path.write_bytes(sheet_of([["level", "number"], *rows], suffix, Style(), ".", (), {}))
    assert read_back(path) == rows


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice Calc")
def test_a_sheet_survives_libreoffice(shell, tmp_path):
    write_typed_sheet(shell)
    rows = [(level, 0.1 + i) for i, level in enumerate(ODD_LEVELS) if "\r" not in level]
    Path("odd.xlsx").write_bytes(
        sheet_of([["level", "number"], *rows], ".xlsx", Style(), ".", (), {})
    )
    command = ["soffice", f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless"]
    command += [
        "--convert-to",
        "xlsx",
        "--outdir",
        "saved",
        "next.xlsx",
        "odd.xlsx",
        "uncalculated.xlsx",
    ]
    subprocess.run(command, check=True, capture_output=True)
    assert read_back(Path("saved/odd.xlsx")) == rows
    sheet = openpyxl.load_workbook("saved/next.xlsx", data_only=True)
    sheet.save("values.xlsx")  # It saves a truth value as the formula TRUE().
    check_typed_sheet("values.xlsx")
    said = shell("suggest t.xlsx saved/next.xlsx --features time,kind,dry --maximize y")
    assert ("1 running" in said.err, "kind (2 categories), dry (2 cat" in said.err) == (True, True)


def test_a_replay_leaves_out_and_names_rows_without_a_result(shell):
    table = "x,y\n" + "".join(f"{x},{'' if x in (3, 5) else x}\n" for x in range(12))
    said = shell("replay t.csv --features x --maximize y --runs 1 --initial 3 --steps 7", t=table)
    assert (said.status, "1.0000" in said.out) == (0, True)
    assert re.search(r"warning: .*cell B5.* leaves its row out \(also B7\)", said.err)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_small_table_needs_little_memory(shell):
    line = f"ulimit -v 800000; {sys.executable} -m fastehvi_rs suggest true_zeros.csv"
    command = ["bash", "-c", f"{line} --vary anneal=60..160 --maximize efficiency"]
    assert subprocess.run(command, capture_output=True, timeout=120).returncode == 0


def test_a_lack_of_memory_is_named(shell, monkeypatch):
    def full(path):
        raise MemoryError

    monkeypatch.setattr("fastehvi_rs._tables.files._content", full)
    assert "not enough memory" in shell("suggest gaps.csv --vary x=0..1 --maximize y").err
