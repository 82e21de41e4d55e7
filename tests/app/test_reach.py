"""Every option, the keyboard, a tablet and a printer."""

import shutil
from pathlib import Path

from fastehvi_rs._spec import OPTIONS
from steps import add, choose, column, expect, last, press, records, settled


def tab_to(page, name):
    """Press Tab until the focus is on something of this name."""
    own = "(e) => e.getAttribute('aria-label') ?? e.innerText"
    expect(page.get_by_label(name, exact=True).or_(page.get_by_text(name)).first).to_be_visible()
    for _ in range(120):
        if page.evaluate(f"({own})(document.activeElement)").strip() == name:
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {name}")


def test_a_round_by_keyboard_alone(visit):
    page = visit()
    for button, field, keys in [
        ("+ Setting", "Setting", ["x", "", "0", "9"]),
        ("+ Objective", "Objective", ["y"]),
    ]:
        tab_to(page, button)
        page.keyboard.press("Enter")
        expect(last(page, field)).to_be_focused()
        for text in keys:
            page.keyboard.type(text)
            page.keyboard.press("Tab")
    for button in ("Save and go on", "Suggest round 1"):
        tab_to(page, button)
        page.keyboard.press("Enter")
    tab_to(page, "y, run 1")
    for key in ["1", "Enter", "2", "ArrowDown", "9", "Escape", "ArrowUp", "3", "Tab"]:
        page.keyboard.press(key)
    settled(page)
    assert column("round1.xlsx", "y")[:3] == [1, 3, None]


def test_every_page_fits_a_tablet_and_saving_changes_nothing(folder, visit, tmp_path):
    shutil.copytree(tmp_path / "coating", folder, dirs_exist_ok=True)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for path, end in [
        ("/round", "th.result"),
        ("/finish", ".recipes"),
        ("/status", "iframe"),
        ("/setup", "text=Saved in"),
    ]:
        page = visit(path, viewport={"width": 768, "height": 1024}, has_touch=True)
        page.wait_for_selector(end)
        assert page.evaluate("document.documentElement.scrollWidth") <= 768, path
    page.get_by_role("button", name="Save and go on").tap()
    page.wait_for_url("**/round")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_every_option_has_a_field(small, visit):
    page = visit("/setup?option=tolerance")
    expect(page.locator("#option-tolerance")).to_be_in_viewport()
    have_own = {"tables", "vary", "features", "minimize", "maximize", "target", "formula"}
    have_own |= {"mixture", "constraint", "forbid", "only-if"}
    ids = page.locator(".option").evaluate_all("(all) => all.map((e) => e.id)")
    assert {name.removeprefix("option-") for name in ids} == set(OPTIONS) - have_own

    add(page, "+ Tolerance")
    (field := page.locator("#option-tolerance")).get_by_label("Name").fill("temp")
    field.get_by_label("Deviation").fill("-1")
    expect(field.locator(".fault")).to_contain_text("above 0")
    press(page, "Save and go on")
    expect(page.get_by_text("Not saved:")).to_be_visible()
    field.get_by_label("Deviation").fill("5%")
    page.get_by_text("Anything else?").click()
    page.get_by_role("checkbox", name="Exact").click()
    press(page, "Save and go on")
    page.wait_for_url("**/round")
    assert Path("campaign.toml").read_text().endswith('tolerance = ["temp=5%"]\nexact = true\n')


def test_a_mixture_from_the_menu_on_a_printed_plate(visit):
    page = visit()
    for name in "AB":
        add(page, "+ Setting", Setting=name, From="0", To="100", In_steps_of="5")
    add(page, "+ Objective", Objective="gloss")
    choose(page, last(page, "Should be"), "Near a target")
    last(page, "Target, or LOW..HIGH").fill("60..70")
    press(page, "+ Mixture")
    for name in "AB":
        page.get_by_role("checkbox", name=name, exact=True).click()
    press(page, "Add the rule")
    page.get_by_text("How does the lab run a round?").click()
    last(page, "Plate").fill("12")
    press(page, "Save and go on")
    press(page, "Suggest round 1")
    with page.context.expect_page() as opened:
        press(page, "Print")
    expect(opened.value.locator(".sheet tr")).to_have_count(9)
    for run in records("round1.xlsx"):
        assert run["A"] + run["B"] == 100
        row = opened.value.locator(".plate tbody tr").nth("ABC".index(run["well"][0]))
        expect(row.locator("td").nth(int(run["well"][1:]))).to_have_text(f"{run['A']} {run['B']}")


def test_a_result_and_a_setting_are_added_mid_way(small, visit):
    add(page := visit("/setup"), "+ Objective", Objective="purity")
    expect(page.get_by_text("first add its column to a round").first).to_be_visible()
    press(other := visit(), "+ Column")
    other.get_by_label("Its name").fill("purity")
    press(other, "Add it")
    expect(other.get_by_role("columnheader", name="purity")).to_be_visible()

    add(page, "+ Setting", Setting="speed", From="0", To="9")
    expect(page.get_by_text("what it was in the earlier runs").first).to_be_visible()
    page.get_by_text("Categorical, Assume").click()
    add(page, "+ Assume")
    page.locator("#option-assume").get_by_label("Name").fill("speed")
    page.locator("#option-assume").get_by_label("Value").fill("0")
    press(page, "Save and go on")
    press(page, "Suggest round 2")
    expect(page.get_by_role("heading", name="Round 2")).to_be_visible()
    assert {"speed", "purity"} < set(records("round2.xlsx")[0])
