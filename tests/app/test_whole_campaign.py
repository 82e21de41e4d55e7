"""The reaction of docs/design.md from a blank page to a recipe, beside the command."""

import csv
import io
import re
from pathlib import Path

import openpyxl
from steps import add, cell, choose, download, expect, last, paste, press, records, settled, upload

COMMAND = (
    "suggest --vary temp=40..140:5 --vary solvent=water,toluene --vary A=0..10 --vary B=0..10 "
    "--vary C=0..10 --forbid 'solvent=water and temp>100' --constraint 'count(A,B,C)<=2' "
    "--formula 'cost=3*A+40*B+0.1*temp' --minimize cost --maximize yield --limits yield=0..100 "
    "-n 8 --output 'round{n}.xlsx' --save campaign.toml"
)


def measure(run):
    size = 70 - (run["temp"] - 95) ** 2 / 90 + 2 * run["A"] + run["B"] - 0.5 * run["C"]
    return round(size - 8 * (run["solvent"] == "water"), 1)


def fill_in_excel(path, target):
    book, runs = openpyxl.load_workbook(path), records(path)
    for i, run in enumerate(runs, 2):
        book.active.cell(i, list(run).index("yield") + 1, measure(run))
    book.save(target)


def set_up(page):
    add(page, "+ Setting", Setting="temp", From="40", To="140", In_steps_of="5")
    add(page, "+ Setting", Setting="solvent")
    choose(page, last(page, "Takes"), "A list of choices")
    last(page, "Choices, with commas between").fill("water, toluene")
    for name in "ABC":
        add(page, "+ Setting", Setting=name, From="0", To="10")

    add(page, "+ Calculated value", Calculated_value="cost", Formula="3*A+40*D")
    expect(page.locator(".fault", has_text="'D'")).to_be_visible()
    last(page, "Formula").fill("3*A+40*B+0.1*temp")
    expect(page.locator(".fault:visible")).to_have_count(0)
    add(page, "+ Objective", Objective="cost")
    choose(page, last(page, "Should be"), "As low as possible")
    add(page, "+ Objective", Objective="yield")

    press(page, "+ Never together")
    dialog = page.get_by_role("dialog")
    choose(page, dialog.get_by_label("Never when"), "solvent")
    dialog.get_by_label("Value").first.fill("water")
    choose(page, dialog.get_by_label("And", exact=True), "temp")
    choose(page, dialog.get_by_label("Comparison").last, "is above")
    dialog.get_by_label("Value").last.fill("100")
    press(page, "Add the rule")
    expect(last(page, "Never allowed")).to_have_value("solvent=water and temp>100")
    press(page, "+ Only a few")
    for name in "ABC":
        dialog.get_by_role("checkbox", name=name, exact=True).click()
    press(page, "Add the rule")

    page.get_by_text("What do you know already?").click()
    add(page, "+ Limits", Name="yield")
    last(page, "Low..high").fill("0..100")
    press(page, "Save and go on")


def test_three_rounds_by_clicks_give_the_commands_numbers(
    visit, folder, shell, tmp_path, monkeypatch
):
    (twin := tmp_path / folder.name).mkdir()
    monkeypatch.chdir(twin)

    def check_round(number, command):
        expect(page.get_by_role("heading", name=f"Round {number}")).to_be_visible()
        assert shell(command).status == 0
        name = f"round{number}.xlsx"
        assert records(folder / name) == records(name)
        fill_in_excel(name, name)
        return [str(measure(run)) for run in records(name)]

    set_up(page := visit())
    press(page, "Suggest round 1")
    results = check_round(1, COMMAND)
    cell(page, "yield", 1).click()
    page.keyboard.type("".join(f"{result}\n" for result in results))
    settled(page)

    press(page, "Suggest round 2")
    paste(page, "yield", 1, "\r\n".join(check_round(2, "suggest campaign.toml")) + "\r\n")
    expect(page.get_by_role("button", name="Undo the paste")).to_be_visible()

    page.get_by_label("Runs", exact=True).fill("6")
    page.get_by_text("For this round only").click()
    add(page, "+ Shared", Name="temp")
    expect(page.locator(".code")).to_have_text("fastehvi suggest campaign.toml -n 6 --shared temp")
    press(page, "Suggest round 3")
    check_round(3, "suggest campaign.toml -n 6 --shared temp")
    fill_in_excel(io.BytesIO(download(page, "Download")), tmp_path / "filled.xlsx")
    upload(page, "Upload the filled sheet", tmp_path / "filled.xlsx")
    expect(page.get_by_role("button", name="Undo the upload")).to_be_visible()
    assert records(folder / "round3.xlsx") == records("round3.xlsx")

    page.get_by_role("link", name="Progress").click()
    report = page.frame_locator("iframe")
    expect(report.get_by_text("22 experiments")).to_be_visible()
    expect(report.get_by_role("slider").first).to_be_visible()
    expect(page.get_by_text("A next round is expected to")).to_be_visible()
    assert not (folder / "round4.xlsx").exists()

    page.get_by_role("link", name="Finish").click()
    said = shell("recommend campaign.toml -n 5")
    [recipe] = csv.DictReader(io.StringIO(download(page, "Export recipe 1").decode()))
    for name, text in said.records[0].items():
        assert recipe[name] == text or f"{float(recipe[name]):.10g}" == text
    for estimate in re.findall(r"yield: (predicted [^,]*)", said.err):
        expect(page.locator(".recipes").first).to_contain_text(estimate)

    for name, text in {"temp": "70", "A": "5", "B": "0", "C": "2"}.items():
        last(page, name).fill(text)
    choose(page, last(page, "solvent"), "water")
    press(page, "Predict")
    command = "predict campaign.toml --at temp=70,solvent=water,A=5,B=0,C=2"
    expect(page.get_by_text(f"fastehvi {command}")).to_be_visible()
    [estimate] = re.findall(r"yield: (predicted [^,]*)", shell(command).err)
    expect(page.locator(".recipes").last).to_contain_text(estimate)

    assert shell("suggest campaign.toml -n 0 --report report.html").status == 0
    tables = [
        re.findall("<table.*?</table>", text, re.DOTALL)
        for text in (
            download(page, "Download the report").decode(),
            Path("report.html").read_text(),
        )
    ]
    assert tables[0] == tables[1] != []
