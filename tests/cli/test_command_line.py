import csv
import io
import json
import re
from pathlib import Path

import openpyxl
import pytest
from cases import run_python
from fastehvi_rs.__main__ import main

EXAMPLES = Path(__file__).parents[2] / "examples"

CLEAN = """\
T °C,time,solvent,cost,yield
20,0.5,éther,1.25,10.5
40,1.5,water,2.5,31.125
60,2.25,éther,3.75,52
1080,3,water,5,40.5
30,1,water,,
50,2,éther,,
70,2.5,water,,
90,3.5,éther,,
"""
GOALS = ["--features", "T °C,time,solvent", "--minimize", "cost", "--maximize", "yield"]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def run(tmp_path, capsys):
    """Runs a command on a table of text or bytes; returns the status and both outputs."""

    def run(table, *more, goals=GOALS, command="suggest"):
        data, path = table if isinstance(table, bytes) else table.encode(), tmp_path / "table.csv"
        path.write_bytes(data)
        status = main([command, str(path), *goals, *more])
        assert path.read_bytes() == data
        return status, *capsys.readouterr()

    return run


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for text in sheets:
        sheet = book.create_sheet()
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in row])
    book.save(data)
    return data.getvalue()


def test_suggest(run):
    status, out, err = run(CLEAN, "-n", "3", "--ref", "yield=20")
    assert status == 0
    assert out.startswith(
        "row,T °C,time,solvent,cost,yield,cost_mean,cost_std,yield_mean,yield_std,score\n"
    )
    rows = records(out)
    assert len({row["row"] for row in rows} & set("5678")) == 3
    for row in rows:
        assert row["T °C"] == records(CLEAN)[int(row["row"]) - 1]["T °C"]
        assert float(row["cost_std"]) > 0
    assert "features: T °C, time, solvent (2 categories)\n" in err
    # 1.1 times the front's extent and 0.6 times the results' spread behind the best cost.
    assert f"reference point: cost = {1.25 + 1.1 * 2.5 + 0.6 * 3.75:g}, yield = 20\n" in err
    assert re.findall(r"^ +(\d) ", err, re.MULTILINE) == ["2", "3"]  # The front.


SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "thousands": GERMAN.replace("1080", "1.080,0"),
    "american thousands": CLEAN.replace("1080", '"1,080"'),
    "spaced thousands": CLEAN.replace("1080", "1\u202f080"),
    "title": 'sep=;\n"Trial 7; cost and yield";;;;\n\n' + GERMAN,
    "empty rows": CLEAN.replace("\n", "\n\n , ,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "short rows": CLEAN.replace(",,\n", "\n"),
    "spaces": CLEAN.replace(",", " ,\u00a0 "),
    "markers": CLEAN.replace(",,", ",NA,Pending", 2).replace(",,", ",#N/A,-"),
    "xlsx": workbook("Notes\n", "Trial 7\n\n" + CLEAN),
}


@pytest.mark.parametrize("table", SAVED_AS.values(), ids=SAVED_AS)
def test_tables_as_people_save_them(run, table):
    assert run(table, "-n", "4")[:2] == (0, run(CLEAN, "-n", "4")[1])


def test_names_match_loosely_and_may_hold_commas(run):
    expected = run(CLEAN)[1].splitlines()[1]
    table = CLEAN.replace("T °C,time", '" t  °c","Time, h"').replace("yield", "Выход")
    goals = ["--features", "T °C, time, h,SOLVENT", "--minimize", "Cost ", "--maximize", "выход"]
    table = table.replace("éther", "ether").encode("cp1251")
    assert run(table, goals=goals)[1].splitlines()[1] == expected.replace("é", "e")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            CLEAN.replace("52", "high"),
            "table.csv, row 4, column 'yield' (cell E4): 'high' is not a",
        ),
        (
            CLEAN.replace("2.25", "long"),
            "cell B4): 'long' is not a number; correct it, or pass --cat",
        ),
        (CLEAN.replace("52", "inf"), "'inf' is not a number"),
        (CLEAN.replace("52", "1e999"), "'1e999' is too large"),
        (CLEAN.replace("52", "5_2"), "'5_2' is not a number"),
        (re.sub(r"\n(\d+)", r"\n\1 °C", CLEAN), "cell A2): '20 °C' is not a number"),
        (CLEAN.replace("3.75", "3,75"), "line 4 has 6 cells"),
        (CLEAN.replace("1.5,water", '1.5,"water'), "line 3 seems to have an unclosed quote"),
        (GERMAN.replace("3,75", "3.75"), "'3.75' has another decimal mark than '1,25'"),
        (GERMAN.replace("1080", "1.080"), "cell A5): '1.080' may or may not separate thousands"),
        (CLEAN.replace("yield", "yeild"), "no column 'yield'; did you mean 'yeild'?"),
        (CLEAN.replace("yield", "yield,cost"), "columns D and F are both called 'cost'"),
        (CLEAN.replace(",,", ",1,1"), "no untried row"),
        (CLEAN.splitlines()[0], "no rows below the header"),
        (CLEAN + "1,1,a,1,1\n" * 100_000, "at most 100,000 measured rows"),
        (CLEAN + "".join(f"1,1,s{i},,\n" for i in range(600)), "'solvent' has 602"),
        ("", "it is empty"),
        (CLEAN.encode().replace(b"3,water", b"3,w\xe4ter"), "line 5 is not UTF-8 like the rest"),
        (CLEAN.replace("52", "5\x002"), "NUL characters"),
        (workbook(CLEAN, CLEAN), "choose one with --sheet"),
        (workbook(CLEAN.replace("52", "=1+1")), "(cell E4): '=FORMULA' is not a number"),
        (workbook(CLEAN)[:900], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx or CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "table",
)
def test_refusals_name_the_cause(run, table, message):
    status, out, err = run(table)
    assert (status, out) == (1, "")
    assert message in err


@pytest.mark.parametrize(
    ("old", "new", "cell"), [("2.25", "NA", "B4"), ("2.25", "", "B4"), ("2,éther", "2,", "C7")]
)
def test_a_row_with_a_gap_is_named_and_left_out(run, old, new, cell):
    status, out, err = run(CLEAN.replace(old, new), "-n", "9")
    assert (status, len(records(out))) == (0, 4 - (cell == "C7"))
    assert re.search(rf"cell {cell}\): .* the row is left out", err)


def test_options_settle_ambiguities(run):
    expected = run(CLEAN)[1]
    assert run(GERMAN.replace("1080", "1.080"), "--decimal", ",")[1] == expected
    assert run(workbook(CLEAN[:-14], CLEAN), "--sheet", "sheet2")[1] == expected
    assert run(CLEAN.encode("cp850"), "--encoding", "cp850")[1] == expected
    assert "time (8 categories)" in run(CLEAN.replace("2.25", "long"), "--categorical", "time")[2]


def test_too_many_rows(run, monkeypatch):
    monkeypatch.setattr("fastehvi_rs._tables.table.MOST_ROWS", 7)
    assert "may have 7 rows" in run(CLEAN)[2]


def test_failed_and_partly_measured_rows_are_not_suggested(run):
    table = CLEAN.replace("1,water,,", "1,water,Failed,").replace("2,éther,,", "2,éther,3,")
    _, out, err = run(table, "-n", "9")
    assert {row["row"] for row in records(out)} == {"7", "8"}
    assert "4 measured, 1 partly measured, 1 failed, 2 untried" in err


def test_constraints_and_targets(run):
    goals = [
        *GOALS[:2],
        "--target",
        "yield=50",
        "--constraint",
        "cost<=3",
        "--constraint",
        "cost>=2",
    ]
    _, out, err = run(CLEAN, goals=goals)
    assert "reference point: |yield - 50| = " in err
    assert re.findall(r"^ +(\d) ", err, re.MULTILINE) == ["2"]
    assert "cost_mean" in records(out)[0]


def test_an_outcome_that_is_known_beforehand(run):
    table = CLEAN.replace(",,", ",2,", 1).replace(",,", ",9.5,")
    rows = records(run(table, "-n", "9")[1])
    assert {row["row"]: row["cost"] for row in rows} == {"5": "2", **dict.fromkeys("678", "9.5")}
    goals = [*GOALS[:2], *GOALS[4:], "--constraint", "cost<=6"]
    assert [row["row"] for row in records(run(table, "-n", "9", goals=goals)[1])] == ["5"]


def test_formulas_stay_text(run):
    notes = ["=header", *"abcd", "=1+1", "+A1", "@SUM(A1)", "-2.5"]
    table = "".join(f"{a},{b},1\n" for a, b in zip(CLEAN.splitlines(), notes, strict=True))
    rows = records(run(table.replace("header,1", "header,row"), "-n", "4")[1])
    assert {row["'=header"] for row in rows} == {"'=1+1", "'+A1", "'@SUM(A1)", "-2.5"}
    assert {row["row"] for row in rows} == set("5678")


def test_replay(run, tmp_path):
    table = (EXAMPLES / "niti_synthetic.csv").read_text()
    goals = ["--features", "Ni,precipitate_fraction", "--target", "Af=30", "--maximize", "strain"]
    options = ["--runs=3", "--initial=4", "--steps=12", "--json", f"--plot={tmp_path / 'a.png'}"]
    status, out, err = run(table, *options, goals=goals, command="replay")
    curves = json.loads(out)
    assert (status, list(curves)) == (0, ["ehvi", "random"])
    for ehvi, random in zip(*curves.values(), strict=True):
        assert (len(ehvi), ehvi[:4], ehvi) == (16, random[:4], sorted(ehvi))
        assert random[-1] < ehvi[-1] <= 1
    assert "36/36" in err
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run(table, *options, goals=goals, command="replay")[1] == out


def test_replay_refusals(run, tmp_path):
    said = run(CLEAN, command="replay")[2]
    assert ("cell D6): the empty cell is not measured" in said, "only 4 rows" in said) == (
        True,
        True,
    )
    full = CLEAN.replace(",,", ",1,1")
    assert "has only 8 rows" in run(full, command="replay")[2]
    assert "existing folder" in run(full, "--plot", str(tmp_path / "no/a.png"), command="replay")[2]


def test_a_missing_file(capsys):
    assert main(["suggest", "nowhere.csv", *GOALS]) == 1
    assert "cannot read nowhere.csv" in capsys.readouterr().err


def test_without_the_extra_it_says_what_to_install():
    script = f"""
        import sys
        sys.modules["pandas"], sys.stderr = None, sys.stdout
        from fastehvi_rs.__main__ import main
        assert main(["suggest", "table.csv", *{GOALS}]) == 1
    """
    assert "Install fastehvi-rs[design]" in run_python(script)
