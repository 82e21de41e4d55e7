"""Entries, undoing, other programs and other tabs."""

import re
from pathlib import Path

import openpyxl
import pytest
from served import Served
from steps import add, cell, column, enter, expect, last, paste, press, records, settled, upload

SHEET = Path("round1.xlsx")
REPORT = "suggest campaign.toml -n 0 --report report.html"
TYPE_AND_PRESS = """async (field, button) => {
    field.value = "7";
    field.dispatchEvent(new Event("input"));
    await new Promise(setTimeout);
    button.click();
}"""


def edit_in_excel(change, target=SHEET):
    change((book := openpyxl.load_workbook(SHEET)).active)
    book.save(target)


def test_an_entry_is_saved_at_once_and_can_be_undone(small, visit, shell):
    before, page = SHEET.read_bytes(), visit()
    enter(page, "yield", 1, "41,5")
    enter(page, "yield", 2, "FAILED")
    expect(page.locator("#state")).to_contain_text("Saved in round1.xlsx")
    assert column(SHEET, "yield") == [41.5, "FAILED", None, None]
    press(page, "Remove run 4")
    expect(cell(page, "yield", 4)).to_have_count(0)
    assert "1 measured, 0 partly measured, 1 failed, 0 untried, 1 running" in shell(REPORT).err

    press(page, "Undo the removal")
    cell(page, "yield", 4).press("Control+z")
    expect(cell(page, "yield", 2)).to_have_value("")
    page.reload()
    press(page, "Undo the entry")
    expect(cell(page, "yield", 1)).to_have_value("")
    assert SHEET.read_bytes() == before

    press(page, "Redo the entry")
    expect(cell(page, "yield", 1)).to_have_value("41.5")
    cell(page, "yield", 1).press("Control+y")
    expect(cell(page, "yield", 2)).to_have_value("FAILED")
    enter(page, "yield", 3, "7")  # The removal can then no longer be redone.
    expect(page.get_by_role("button", name="Redo", exact=True)).to_be_disabled()
    assert column(SHEET, "yield") == [41.5, "FAILED", 7, None]


def test_a_double_click_removes_one_run(small, visit):
    page, runs = visit(), column(SHEET, "run id")
    page.get_by_role("button", name="Remove run 1").click()
    expect(page.locator("#state")).to_contain_text("Row 2 removed")
    page.get_by_role("button", name="Remove run 1").dispatch_event("click", {"detail": 2})
    enter(page, "yield", 1, "10")
    assert [*filter(None, column(SHEET, "run id"))] == runs[1:]


def test_a_double_click_undoes_one_step(small, visit):
    page = visit()
    enter(page, "yield", 1, "10")
    enter(page, "yield", 2, "20")
    page.get_by_role("button", name="Undo the entry").dblclick(delay=100)
    enter(page, "yield", 3, "30")
    assert column(SHEET, "yield") == [10, None, 30, None]


def test_errors_and_slips_show_at_their_cell(small, visit):
    page = visit()
    paste(page, "yield", 1, "Yield\n50\nabout 60\n70\n80\n")
    expect(cell(page, "yield", 2)).to_have_attribute("aria-invalid", "true")
    expect(page.locator("tr.problem")).to_contain_text("“about 60” is not a number")
    assert column(SHEET, "yield") == [50, "about 60", 70, 80]
    enter(page, "yield", 2, "60")
    enter(page, "temp", 3, "900")
    expect(cell(page, "temp", 3)).to_have_attribute("aria-invalid", "true")
    expect(cell(page, "yield", 2)).to_have_attribute("aria-invalid", "false")
    paste(page, "yield", 3, "1\n2\n3")
    expect(page.get_by_text("there is room for 2")).to_be_visible()
    assert column(SHEET, "yield") == [50, 60, 70, 80]


def test_a_change_on_disk_is_not_overwritten_and_entries_follow_their_run(small, visit):
    page, run = visit(), column(SHEET, "run id")[0]

    def move_the_first_run_down(sheet):
        sheet.append([cell.value for cell in sheet[2]])
        sheet.delete_rows(2)
        sheet["D5"] = 12

    edit_in_excel(move_the_first_run_down)
    theirs = SHEET.read_bytes()
    enter(page, "yield", 1, "55")
    expect(page.get_by_text("was changed in another tab or program")).to_be_visible()
    expect(page.locator("tr.problem")).to_contain_text("not saved; the file has “12” here")
    assert SHEET.read_bytes() == theirs
    press(page, "Save the marked entries")
    expect(page.locator("#state")).to_contain_text("Saved")
    assert {r["run id"]: r["yield"] for r in records(SHEET) if r["yield"]} == {run: 55}


def test_a_second_tab_overwrites_nothing(small, visit):
    first, second = visit(), visit()
    enter(first, "yield", 1, "10")
    enter(second, "yield", 1, "20")
    expect(second.get_by_text("nothing was overwritten")).to_be_visible()
    press(second, "Discard them")
    enter(second, "yield", 2, "30")
    press(first, "Undo the entry")
    expect(first.get_by_text("has been changed since")).to_be_visible()
    assert column(SHEET, "yield") == [10, 30, None, None]

    press(first, "Suggest round 2")
    expect(first.get_by_role("heading", name="Round 2")).to_be_visible()
    press(second, "Suggest round 2")
    expect(second.get_by_text("rounds have changed in another tab")).to_be_visible()
    assert not Path("round3.xlsx").exists()
    press(first, "Undo this round")
    expect(first.get_by_role("button", name="Suggest round 2")).to_be_visible()
    assert not Path("round2.xlsx").exists()


@pytest.mark.parametrize(
    ("lock", "program"), [("~$round1.xlsx", "Excel"), (".~lock.round1.xlsx#", "LibreOffice")]
)
def test_a_sheet_that_is_open_elsewhere_waits(small, visit, lock, program):
    Path(lock).touch()
    enter(page := visit(), "yield", 1, "10")
    expect(page.get_by_text(f"is open in {program}")).to_be_visible()
    assert column(SHEET, "yield")[0] is None
    asked = []
    page.once("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    page.get_by_role("link", name="Finish").click(no_wait_after=True)
    press(page, "Suggest round 2")
    expect(page.get_by_text("Save or discard the marked entries first")).to_be_visible()
    assert asked == ["beforeunload"]
    Path(lock).unlink()
    press(page, "Save the marked entries")
    expect(page.locator("#state")).to_contain_text("Saved")
    assert column(SHEET, "yield")[0] == 10


def test_an_upload_erases_nothing_and_asks_before_it_replaces(small, visit, tmp_path):
    def fill(sheet):
        sheet["D2"], sheet["D3"], sheet["E1"], sheet["E3"] = 11, 22, "note", "cloudy"

    edit_in_excel(fill, copy := tmp_path / "round1 (1).xlsx")
    page = visit()
    enter(page, "yield", 1, "10")
    enter(page, "yield", 3, "30")
    upload(page, "Upload the filled sheet", copy)
    expect(page.get_by_role("dialog")).to_contain_text("yield: 10 becomes 11")
    assert column(SHEET, "yield") == [10, None, 30, None]
    press(page, "Take its values")
    expect(cell(page, "note", 2)).to_have_value("cloudy")
    assert column(SHEET, "yield") == [11, 22, 30, None]


def test_a_paste_asks_before_it_replaces_or_erases(small, visit):
    page = visit()
    paste(page, "yield", 1, "10\n20")
    expect(cell(page, "yield", 2)).to_have_value("20")
    paste(page, "yield", 1, "10.0\n20\n30")  # The same numbers, and one more.
    expect(cell(page, "yield", 3)).to_have_value("30")
    for answer, saved in ("Cancel", [10, 20, 30, None]), ("Take its values", [10, 21, None, 40]):
        paste(page, "yield", 2, "21\n\n40")
        expect(page.get_by_role("dialog")).to_contain_text("Row 3, yield: 20 becomes 21")
        expect(page.get_by_role("dialog")).to_contain_text("Row 4, yield: 30 becomes blank")
        press(page, answer)
        expect(page.get_by_role("dialog")).to_have_count(0)
        expect(cell(page, "yield", 2)).to_have_value(str(saved[1]))
        assert column(SHEET, "yield") == saved


def test_cancelling_writes_nothing(small, visit):
    page = visit()
    paste(page, "yield", 1, "50\n60\n70\n80")
    page.get_by_label("Runs", exact=True).fill("900")
    Path("campaign.toml").write_text(Path("campaign.toml").read_text().replace("140:5", "140"))
    press(page, "Suggest round 2")
    expect(page.get_by_text(re.compile(r"Chosen \d+ of 900"))).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_text("Nothing was written")).to_be_visible()
    page.get_by_label("Runs", exact=True).fill("2")
    press(page, "Suggest round 2")
    expect(page.get_by_role("heading", name="Round 2")).to_be_visible()
    assert len(records("round2.xlsx")) == 2


def test_a_round_says_what_changed_while_it_was_chosen(small, visit):
    page, file = visit(), Path("campaign.toml")
    paste(page, "yield", 1, "50\n60\n70\n80")
    page.get_by_label("Runs", exact=True).fill("100")
    file.write_text(file.read_text().replace("140:5", "140"))
    press(page, "Suggest round 2")
    while not (Path("round2.xlsx").exists() or page.get_by_role("alert").count()):
        file.touch()
    expect(page.get_by_text("what changed in campaign.toml while")).to_be_visible()
    page.reload()
    expect(page.get_by_text("what changed in campaign.toml while")).to_be_visible()


def test_typing_goes_on_while_a_round_is_chosen_and_after_it(small, visit):
    page = visit()
    paste(page, "yield", 1, "50\n60\n70")
    expect(cell(page, "yield", 3)).to_have_value("70")
    button = page.get_by_role("button", name="Suggest round 2")
    cell(page, "yield", 4).fill("8")
    button.dispatch_event("click")  # The focus stays, as if the user had come back at once.
    expect(page.get_by_text("Round 2 is ready")).to_be_visible()
    page.keyboard.type("5\n")
    settled(page)
    assert column(SHEET, "yield") == [50, 60, 70, 85]
    press(page, "Suggest round 3")
    expect(page.get_by_role("heading", name="Round 3")).to_be_visible()


def test_killing_the_server_loses_nothing_that_was_shown_as_saved(small, visit):
    server = Served("campaign.toml", "--no-browser")
    enter(page := visit(server=server), "yield", 1, "10")
    server.kill()
    page.keyboard.type("20\n")
    expect(page.locator("td.unsaved")).to_have_count(1)
    assert column(SHEET, "yield") == [10, None, None, None]
    assert sorted(path.name for path in small.iterdir()) == ["campaign.toml", "round1.xlsx"]


def test_the_set_up_keeps_comments_and_overwrites_no_other_change(small, visit):
    file, page = Path("campaign.toml"), visit("/setup")
    before = file.read_text()
    add(page, "+ Typed rule", Must_hold="temp<=120")
    press(page, "Save and go on")
    page.wait_for_url("**/round")
    assert file.read_text() == before + 'constraint = ["temp<=120"]\n'

    page.get_by_role("link", name="Set up").click()
    expect(page.get_by_label("Must hold", exact=True)).to_have_count(1)
    press(page, "Undo the last save")
    expect(page.get_by_label("Must hold", exact=True)).to_have_count(0)
    assert file.read_text() == before
    file.write_text(before + "seed = 3\n")
    last(page, "Runs in a round").fill("7")
    press(page, "Save and go on")
    expect(page.get_by_text("nothing was overwritten")).to_be_visible()
    assert file.read_text() == before + "seed = 3\n"

    file.write_text(before.replace("n = 4", "n = 5") + "seed = 3\n")
    page.get_by_role("button", name="Save and go on").dblclick()
    expect(page.get_by_role("dialog").get_by_role("cell")).to_have_text(
        ["Runs in a round", "7", "5"]
    )
    press(page, "Keep mine")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert "n = 5" in file.read_text()
    page.get_by_role("button", name="Save and go on").dblclick()
    page.wait_for_url("**/round")
    assert file.read_text() == before.replace("n = 4", "n = 7") + "seed = 3\n"


def test_a_file_that_cannot_be_read_cannot_be_saved_over(folder, visit):
    Path("campaign.toml").write_text("vary = [")
    expect((page := visit("/setup")).get_by_text("Mend the file")).to_be_visible()
    expect(page.get_by_role("button", name="Save and go on")).to_be_disabled()


def test_a_table_that_was_brought_gets_roles_and_is_never_changed(folder, visit, tmp_path, shell):
    Path("results.csv").write_text("another table")
    upload(page := visit(), "Drop a spreadsheet here", table := tmp_path / "results.csv")
    expect(page.get_by_text("are guesses from the table")).to_be_visible()
    names = [field.input_value() for field in page.get_by_label("Setting", exact=True).all()]
    assert names == ["solvent", "temperature", "loading"]
    press(page, "Save and go on")
    press(page, "Suggest round 1")
    enter(page, "yield", 1, "50")
    assert "rows: 14 measured, 1 partly measured" in shell("suggest campaign.toml -n 1").err
    assert Path("results.csv").read_text() == "another table"
    assert Path("results (2).csv").read_bytes() == table.read_bytes()


def test_a_refusal_outlasts_the_checks_that_were_under_way(small, visit):
    rows = (f"{40 + k % 21 * 5},water,{k % 97}\n" for k in range(30_000))  # For slow checks.
    Path("many.csv").write_text("temp,solvent,yield\n" + "".join(rows))
    (file := Path("campaign.toml")).write_text(file.read_text() + 'tables = ["many.csv"]\n')
    expect((page := visit("/setup")).locator("#state")).to_contain_text("Saved in")
    file.write_text(file.read_text() + "seed = 3\n")
    save = page.get_by_role("button", name="Save and go on").element_handle()
    last(page, "Runs in a round").evaluate(TYPE_AND_PRESS, save)
    expect(page.locator("#state")).to_have_text("Not saved yet")
    # Work is done in turn, so all of the first tab's has ended once the second has loaded.
    expect(visit("/setup").locator("#state")).to_contain_text("Saved in")
    assert page.get_by_text("nothing was overwritten").is_visible()
