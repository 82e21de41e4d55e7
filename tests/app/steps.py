"""What a person does in the app."""

import openpyxl
from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, field, option):
    field.click()
    page.get_by_role("option", name=option, exact=True).click()
    expect(page.get_by_role("option")).to_have_count(0)


def last(page, label):
    return page.get_by_label(label, exact=True).last


def add(page, button, **texts):
    """Add a row, and fill in its fields. An underscore in a label stands for a space."""
    expect(page.get_by_role("button", name=button, exact=True)).to_be_visible()
    count = page.locator(".entry").count()
    press(page, button)
    expect(page.locator(".entry")).to_have_count(count + 1)
    for label, text in texts.items():
        last(page, label.replace("_", " ")).fill(text)


def cell(page, column, run):
    return page.get_by_label(f"{column}, run {run}", exact=True)


def settled(page):
    expect(page.locator("td.unsaved")).to_have_count(0)


def enter(page, column, run, text):
    cell(page, column, run).fill(text)
    page.keyboard.press("Enter")
    settled(page)


def paste(page, column, run, text):
    page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    cell(page, column, run).click()
    page.keyboard.press("Control+v")


def upload(page, label, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_text(label).click()
    chooser.value.set_files(path)


def download(page, button):
    with page.expect_download() as started:
        press(page, button)
    return started.value.path().read_bytes()


def records(path):
    header, *rows = openpyxl.load_workbook(path).worksheets[0].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def column(path, name):
    return [record[name] for record in records(path)]
