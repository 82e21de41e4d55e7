"""No round is ever lost, by the command or by Python."""

import pickle
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

STORED = Path(__file__).parents[1] / "stored"


def edit(name, change):
    book = openpyxl.load_workbook(name)
    change(book)
    book.save(name)


def fill_in(name, rows=range(2, 6)):
    def change(book):
        for row in rows:
            book.active.cell(row, 3, 90 - abs(book.active.cell(row, 2).value - 70))

    edit(name, change)


@pytest.fixture
def lab(shell, monkeypatch):
    """Two rounds are filled in, and the third is written."""
    Path("lab").mkdir()
    monkeypatch.chdir("lab")
    shell("suggest --vary T=20..100 --maximize y -n 4 --output 'round{n}.xlsx' --save c.toml")
    for name in ("round1.xlsx", "round2.xlsx"):
        fill_in(name)
        assert "warning" not in shell("suggest c.toml").err
    return shell


@pytest.fixture
def done(lab):
    fill_in("round3.xlsx")
    return lab


def test_where_a_sheet_goes_does_not_change_what_is_read(done):
    said = done("suggest c.toml --output monday.csv")
    assert ("12 measured" in said.err, Path("round4.xlsx").exists()) == (True, False)
    assert "warning: monday.csv looks like a round" in done("suggest c.toml").err
    said = done("suggest c.toml monday.csv --output 'other{n}.csv'")
    assert re.search("12 measured.* running", said.err)
    assert "warning" not in said.err


@pytest.mark.parametrize(
    "name",
    ["Round3.xlsx", "round3.XLSX", "round3 (1).xlsx", "round3_done.xlsx", "Copy of round 3.xlsx"],
)
def test_a_renamed_round_is_named_and_keeps_its_number(done, name):
    Path("round3.xlsx").rename(name)
    assert f"warning: {name} looks like round 3" in done("suggest c.toml").err
    assert (Path("round3.xlsx").exists(), Path("round4.xlsx").exists()) == (False, True)
    said = done(f"suggest c.toml '{name}'")
    assert ("12 measured" in said.err, "warning" in said.err) == (True, False)


def test_a_round_in_another_format_or_under_any_name_is_named(done):
    rows = openpyxl.load_workbook("round3.xlsx").active.values
    Path("round3.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    Path("round3.xlsx").rename("from the lab.xlsx")
    Path("prices.csv").write_text("T,price\n1,2\n")
    assert re.findall("warning: (.*) looks like", done("suggest c.toml").err) == [
        "from the lab.xlsx",
        "round3.csv",
    ]


def test_another_campaigns_rounds_are_its_own(done):
    done("suggest --vary T=20..100 --maximize z --output 'round{n}_b.xlsx' --save b.toml")
    assert "warning" not in done("suggest c.toml").err


def test_a_deleted_round_is_named(done):
    Path("round2.xlsx").unlink()
    assert "warning: round2.xlsx is missing" in done("suggest c.toml").err


def test_a_run_id_counts_once(done):
    shutil.copy("round3.xlsx", "copy.xlsx")
    edit("copy.xlsx", lambda book: book.active.cell(3, 3, 1.5))
    said = done("suggest c.toml copy.xlsx")
    assert said.status == 1
    assert re.search(r"copy.xlsx.*\(cell C3\): '1.5' disagrees.*round3.xlsx.*\(cell C3\)", said.err)
    edit("copy.xlsx", lambda book: book.active.delete_rows(3))
    edit("round3.xlsx", lambda book: setattr(book.active["C5"], "value", None))
    assert (
        "12 measured, 0 partly measured, 0 failed, 0 untried\n"
        in done("suggest c.toml copy.xlsx").err
    )


def test_planned_runs_without_a_result_are_running(lab):
    fill_in("round3.xlsx", [2])
    planned = {row[1] for row in openpyxl.load_workbook("round3.xlsx").active.values}
    said = lab("suggest c.toml")
    assert "9 measured, 0 partly measured, 0 failed, 0 untried, 3 running" in said.err
    assert not planned & set(said.column("T"))


def test_a_round_with_a_copied_tab(done):
    edit("round2.xlsx", lambda book: book.copy_worksheet(book.active))
    assert "choose one with --sheet" in done("suggest c.toml").err
    for sheet in ("Sheet", "'Sheet Copy'", "'*'"):
        assert "12 measured" in done(f"suggest c.toml --sheet {sheet}").err


@pytest.mark.parametrize("rounds", [[1], [3], [1, 2, 3]])
def test_a_renamed_outcome_is_never_taken_for_a_prediction(done, rounds):
    for number in rounds:
        edit(f"round{number}.xlsx", lambda book: book.active.cell(1, 3, "result"))
    said = done("suggest c.toml")
    assert (said.status, "'result'" in said.err, "predicted" in said.err) == (1, True, False)


def test_python_sees_what_the_command_sees(lab):
    fill_in("round3.xlsx", [2, 3])
    Path("round1.xlsx").rename("Round1.xlsx")
    with pytest.warns(UserWarning, match="Round1.xlsx looks like round 1"):
        campaign = Campaign.load("c.toml")
    assert (len(campaign.measured), len(campaign.pending)) == (6, 2)
    assert any(n.level == "note" and "count as running" in str(n) for n in campaign.notices)
    assert not Path("round4.xlsx").exists()
    copy, chosen = pickle.loads(pickle.dumps(campaign)), campaign.ask()
    assert chosen["T"].tolist() == copy.ask()["T"].tolist() == lab("suggest c.toml").column("T")
    assert re.search(r"row \d of round[23]\.xlsx", copy.report())


def test_a_stored_folder_still_opens(shell):
    """Never rewrite the files: they stand for what users have stored."""
    shutil.copytree(STORED / "folder1", "kept")
    with warnings.catch_warnings(action="error"):
        campaign = Campaign.load("kept/campaign.toml")
    assert campaign.measured["yield"].tolist() == [55, 62, 69, 76, 56, 63, 70, 77]
    assert list(campaign.measured)[:4] == ["temp", "solvent", "A", "B"]
    assert (campaign.ref["yield"], len(campaign.ask())) == (5, 4)
    assert shell("suggest kept/campaign.toml").status == 0
    assert Path("kept/round3.xlsx").exists()


def test_a_stored_folder_keeps_its_knowledge_and_preferences(shell):
    """Never rewrite the files: they stand for what users have stored."""
    shutil.copytree(STORED / "folder1_knowledge", "kept")
    campaign = Campaign.load("kept/campaign.toml")
    assert campaign.measured["yield"].tolist() == [59, 57, 59, 53, 13, 53, 20, 33]
    assert campaign.measured.stable.tolist() == [1, 1, 1, 1, 0, 0, 1, 0]
    assert campaign.ref["waste"] == 30
    report = campaign.report()
    assert all(text in report for text in ("Importance of yield: 3", "with descriptors", "old.csv"))
    assert shell("suggest kept/campaign.toml").column("humidity") == [40] * 4


def test_a_stored_folder_keeps_its_way_of_working(shell):
    """Never rewrite the files: they stand for what users have stored."""
    shutil.copytree(STORED / "folder1_lab", "kept")
    said = shell("suggest kept/campaign.toml")
    assert "18 measured, 0 partly measured, 0 failed, 0 untried, 6 running" in said.err
    assert all(words in said.err for words in ("one day to the next", "only a bound", "assumed"))
    assert len(set(said.column("well", str))) == 6


def test_a_decimal_comma_is_for_text_and_not_for_a_workbooks_own_numbers(shell):
    book, line = openpyxl.Workbook(), "suggest t.xlsx --vary x=0..5 --maximize y --decimal ,"
    for row in [["x", "y"], [2.131, "1.200"], [1, "3,5"]]:
        book.active.append(row)
    book.save("t.xlsx")
    said = shell(line).err
    assert ("1200" in said, "outside" in said) == (True, False)
    book.active["A3"] = "1,234"
    book.save("t.xlsx")
    assert "(cell A3): '1,234' is text among the workbook's numbers" in shell(line).err


@pytest.mark.filterwarnings("ignore::fastehvi_rs.design.Notice")
def test_rounds_are_called_as_their_sheets_and_other_tables_by_name(shell):
    rng = np.random.default_rng(0)

    def results(offset):
        x = rng.random(8).round(3)
        return pd.DataFrame({"x": x, "y": 10 * x + offset + rng.normal(0, 0.1, 8)})

    for name, offset in {"old": 0, "round1": 5, "round3": -5}.items():
        results(offset).to_csv(f"{name}.csv", index=False)
    line = "suggest old.csv --vary x=0..1 --maximize y --output round{n}.csv --save c.toml"
    assert re.search(r"from -\S+ in round 3 to \+\S+ in round 1", shell(line).err)
    campaign = pickle.loads(pickle.dumps(Campaign.load("c.toml")))
    campaign.tell(results(0))
    named = re.findall(r"<tr><td[^>]*>(round \d|old\.csv)<", campaign.report())
    assert named == ["old.csv", "round 1", "round 3", "round 4"]
