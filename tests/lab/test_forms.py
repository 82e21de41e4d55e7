"""Roles that are proposed for a table's columns, and a round's sheet as a form."""

from pathlib import Path

import openpyxl
import pytest
from fastehvi_rs import _lab
from fastehvi_rs._spec import FolderSpec, Levels, Plan, Range


def proposed(path):
    return _lab.proposed_plan(_lab.columns_of(Path(path), FolderSpec())).campaign


def test_roles_and_ranges_are_proposed(shell):
    Path("t.csv").write_text(
        "Run;A;B;solvent;dose;Yield (%);yield sd;impurity;stable;Notes\n"
        "1;20;80;water;0,01;41,5;1;<0,1;yes;\n2;35;65;toluene;0,1;FAILED;;;no;smoke\n"
        "3;50;50;water;10;60 ± 2;2;0,4;yes;\n4;45;55;water;0,3;70;2;0,2;yes;\n"
        "5;25;75;toluene;0,5;72;2;0,3;no;\nTotal;175;325;;;;;;;\n"
    )
    spec = proposed("t.csv")
    assert spec.vary == {
        "A": Range(20, 50, 1),
        "B": Range(50, 80, 1),
        "solvent": Levels(("water", "toluene")),
        "dose": Range(0.01, 10, log=True),
    }
    assert (spec.maximize, spec.minimize) == (("Yield (%)",), ("impurity",))
    assert (spec.mixture, spec.constraints) == ({("A", "B"): 100}, ("stable=yes",))
    assert proposed("results_appended.csv").features == ("solvent", "temperature", "loading")


@pytest.mark.parametrize(("first", "is_pool"), [("life", False), ("price", True)])
def test_blanks_beside_a_finished_result_make_no_list_of_candidates(shell, first, is_pool):
    rows = "".join(f"{x * x},{10 - x},\n" for x in range(6))
    Path("t.csv").write_text(f"zinc,{first},impedance\n{rows}50,3,26\n")
    assert bool(proposed("t.csv").features) == is_pool


def sheet_of(name):
    plan = _lab.with_campaign_files([Path("c.toml")], Plan())
    return _lab.RoundSheet.of(plan, Path(name), Path(name).read_bytes())


@pytest.fixture
def rounds(shell):
    for _ in range(2):
        shell("suggest --vary x=0..9:1 --maximize y -n 2 --output r{n}.xlsx --save c.toml")


def test_a_filled_copy_is_matched_by_run_and_by_name(rounds):
    (first, x, _), (second, other, _) = (sheet := sheet_of("r1.xlsx")).file.rows.values()
    copy = f"Y;run id;x\n2,5;{second};{other},0\n;{first};{x}\n7;;4,5\n;Total;9,5\n"
    with pytest.raises(ValueError, match="twice"):
        sheet.differences("copy.csv", f"{copy}1;{first};{x}\n".encode())
    cells = {(3, 2): "2,5", (4, 2): "7", (4, 1): "4,5"}
    assert sheet.differences("copy.csv", copy.encode()) == (cells, [])
    with pytest.raises(ValueError, match="it is from round 2"):
        sheet.differences("r2.xlsx", Path("r2.xlsx").read_bytes())
    with pytest.raises(ValueError, match="no column of run ids"):
        sheet.differences("copy.csv", b"x,y\n1,2\n")


def filled_copy(form, ids, first):
    """A copy of a sheet in one of three forms, whose other result of 2,000.5 shows its marks."""
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in [["run id", "y"], [ids[0], first], [ids[1], 2000.5]]:
            book.active.append(row)
        book.save("copy.xlsx")
        return "copy.xlsx", Path("copy.xlsx").read_bytes()
    text = f"run id;y\n{ids[0]};{first:,}\n{ids[1]};2,000.5\n"
    swap = str.maketrans(".,", ",.") if form == "comma" else {}
    return "copy.csv", text.translate(swap).encode()


@pytest.mark.parametrize("form", ["workbook", "point", "comma"])
@pytest.mark.parametrize(
    ("ours", "option"), [("xlsx", ""), ("point", ""), ("comma", ""), ("xlsx", ","), ("xlsx", ".")]
)
@pytest.mark.parametrize(("saved", "meant"), [("1234", 1.234), ("1.2340", 1234), ("", 1.234)])
def test_a_copy_is_read_under_its_own_decimal_mark(shell, form, ours, option, saved, meant):
    name = "r1.xlsx" if ours == "xlsx" else "r1.csv"
    output = name.replace("1", "{n}") + f" --decimal {option}" * bool(option)
    shell(f"suggest --vary x=0..9:1 --maximize y -n 2 --output {output} --save c.toml")
    if ours == "comma":
        Path(name).write_bytes(Path(name).read_bytes().replace(b",", b";"))
    sheet = sheet_of(name).entered({(2, 2): saved})
    copy = filled_copy(form, [row[0] for row in sheet.file.rows.values()], meant)
    cells, _ = sheet.differences(*copy)
    assert len(sheet.replacements(cells)) == bool(saved)
    sheet = sheet.entered(cells)
    assert sheet.differences(*copy) == ({}, [])
    Path(name).write_bytes(sheet.file.content)
    assert sorted(_lab.read(sheet.plan, [Path(name)], [Path(name)]).tables.frame.y) == [
        meant,
        2000.5,
    ]


@pytest.mark.parametrize(
    ("option", "beside", "saved"),
    [
        (",", "", "10.4"),
        (".", "", "10400"),
        ("", "6,5", "10.4"),
        ("", "6.5", "10400"),
        ("", "6", "10,400"),
    ],
)
def test_a_comma_that_is_typed_into_a_workbook(shell, option, beside, saved):
    line = "suggest --vary x=0..9:1 --maximize y -n 2 --output r{n}.xlsx --save c.toml"
    shell(line + f" --decimal {option}" * bool(option))
    sheet = sheet_of("r1.xlsx").entered({(2, 2): "10,400", (3, 2): beside})
    assert sheet.file.cell((2, 2)) == saved


def test_a_copy_that_leaves_its_decimal_mark_open_is_refused(rounds):
    (first, *_), (second, *_) = (sheet := sheet_of("r1.xlsx")).file.rows.values()
    with pytest.raises(ValueError, match="may or may not separate thousands"):
        sheet.differences("copy.csv", f"run id;y\n{first};1.234\n{second};2,5\n".encode())


def test_nothing_is_typed_where_a_formula_would_go_stale_or_into_a_users_table(rounds):
    book = openpyxl.load_workbook("r1.xlsx")
    book.active["D1"], book.active["C2"] = "mass", "=D2/2"
    book.save("r1.xlsx")
    with pytest.raises(ValueError, match="calculates C2 by formulas"):
        sheet_of("r1.xlsx").entered({(2, 3): "5"})
    Path("own.csv").write_text("x,y\n1,\n")
    Path("c.toml").write_text(Path("c.toml").read_text().replace("[]", '["own.csv"]'))
    with pytest.raises(ValueError, match="a table of your own"):
        sheet_of("own.csv").entered({(2, 1): "5"})


def test_a_report_alone_judges_the_runs_under_way(shell):
    line = "suggest results.csv --vary temperature=40..120 --maximize yield --output r{n}.csv"
    assert shell(f"{line} -n 3").status == 0
    assert "outlook: this batch" in shell(f"{line} -n 0 --report r.html").err
    assert "14 experiments, 3 suggested" in Path("r.html").read_text()


def test_the_table_is_found_below_a_title_and_behind_a_tab_of_notes(shell):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    book.create_sheet("empty")
    runs = book.create_sheet("runs")
    for row in [["Trial", "Tuesday"], [], ["temp", "time", "yield"], [20, 1, 5], [40, 2, 9]]:
        runs.append(row)
    book.save("t.xlsx")
    Path("t.csv").write_text("sep=,\nTrial,,\ntemp,time,yield\n20,1,5\n40,2,9\n")
    for path in ("t.xlsx", "t.csv"):
        assert (list(proposed(path).vary), proposed(path).maximize) == (
            ["temp", "time"],
            ("yield",),
        )


def test_a_column_that_the_campaign_does_not_read_keeps_its_text(rounds):
    sheet = sheet_of("r1.xlsx").entered({(2, 2): "1,2", (2, 3): "1,2", (3, 3): "1.10"}, ["vials"])
    assert [row[2:] for row in sheet.file.rows.values()] == [["1.2", "1,2"], ["", "1.10"]]
