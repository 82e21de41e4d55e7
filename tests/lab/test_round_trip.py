"""Sheets to fill in, and the report."""

import csv
import os
import re
import shlex
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

GOALS = "--maximize yield --minimize impurity"
POOL = f"--features solvent,temperature,loading {GOALS}"
RANGES = (
    f"--vary solvent=toluene,-,water --vary temperature=40..120 --vary loading=0.25..2:0.25 {GOALS}"
)


def fill_in(path):
    """As a person would; returns the designs."""
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        header, *rows = [list(row) for row in book.active.values]
    else:
        header, *rows = csv.reader(path.read_text("cp1252").splitlines(), delimiter=";")
        assert "." not in str(rows)
    first = header.index("yield")  # These made-up results differ by round, so a control may come.
    assert header[:first] == ["run id", "solvent", "temperature", "loading", "control"][:first]
    assert header[first + 1 :][:4] == [
        "impurity",
        "yield predicted",
        "yield 80% low",
        "yield 80% high",
    ]
    assert not any(cell for row in rows for cell in row[first : first + 2])
    if path.suffix == ".xlsx":
        assert book.active.freeze_panes
        assert all(row[first + 3] <= row[first + 2] <= row[first + 4] for row in rows)
        for i in range(len(rows)):
            book.active.cell(i + 2, first + 1, 50.5 + i)
            book.active.cell(i + 2, first + 2, 2.5 + i)
        book.save(path)
    else:
        filled = ([*r[:first], f"5{i},5", f"{i},5", *r[first + 2 :]] for i, r in enumerate(rows))
        text = "".join(";".join(line) + "\r\n" for line in [header, *filled])
        path.write_text(text, "cp1252", newline="")
    return [tuple(row[1:4]) for row in rows if "control" not in row]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("options", [f"candidates.csv {POOL}", RANGES], ids=["pool", "ranges"])
def test_three_rounds(shell, options, suffix):
    for name in ("candidates.csv", "results.csv"):
        text = Path(name).read_text().replace(",", ";").replace(".", ",").replace("ethanol", "-")
        Path(name).write_text(text.replace("dioxane", "éther"), "cp1252")
    tables, designs = "results.csv", []
    for number in range(3):
        said = shell(f"suggest {tables} {options} -n 4 --output round{number}{suffix}")
        assert f"rows: {14 + 4 * number} measured" in said.err
        assert "solvent (4 categories)" in said.err
        designs += fill_in(Path(f"round{number}{suffix}"))
        tables += f" round{number}{suffix}"
    assert len(set(designs)) == len(designs) >= 10


def test_nothing_is_overwritten_or_left_half_written(shell, monkeypatch):
    line = f"suggest results_appended.csv {POOL}"
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    assert "would overwrite the table" in shell(f"{line} --output ./results_appended.csv").err
    assert "exists already" in shell(f"{line} --output results.csv").err
    assert "must end in .html" in shell(f"{line} --output new.csv --report results.csv").err

    def disk_full(file):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    assert "cannot write new.csv: No space left" in shell(f"{line} --output new.csv").err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


@pytest.mark.parametrize("separator", ",;\t|")
def test_formulas_stay_text_under_every_separator(shell, separator):
    kinds = ["=1+1", "a;=2+2", "b,@SUM(A1)", "c\t+A1", "-"]
    pd.DataFrame({"=kind": kinds, "y": np.nan}).to_csv("t.csv", sep=separator, index=False)
    line = "suggest t.csv --features =kind --maximize y -n 5"
    out = shell(f"{line} --output next.csv").out
    for text in (out, Path("next.csv").read_text()):
        assert not re.search(r'(^|[,;\t|\n])"?[-=+@]', text)
    assert "(5 categories)" in shell(f"{line} next.csv --output next.xlsx").err
    cells = [row[1] for row in openpyxl.load_workbook("next.xlsx").active]
    assert {(cell.value, cell.data_type) for cell in cells} == {
        (text, "s") for text in ["=kind", *kinds]
    }


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append((self.tags[-1:], data))


def test_the_report_stands_alone_and_keeps_text_as_text(shell):
    odd, name = "<script>$x^$</script>", "$\\frac$ <b>"
    table = Path("total_row.csv").read_text().replace("water", odd).replace("impurity", name)
    options = POOL.replace("impurity", f"'{name}'")
    assert shell(f"suggest t.csv {options} -n 9 --report r.html", t=table).status == 0
    html = Path("r.html").read_text("utf-8")
    page = Page(html)
    assert not {"b", "link"} & set(page.tags)
    assert page.tags.count("script") == html.count("</script>") == 2  # The profiler, and its data.
    assert "://" not in html
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert (["td"], odd) in page.texts
    assert (["text"], f"{name} (minimise)") in page.texts
    assert len([text for tags, text in page.texts if tags == ["h2"] and text.endswith("?")]) == 5
    assert "left out line 42" in html
    assert "yield: the model predicts well" in html


@pytest.mark.parametrize("m", [1, 3, 7])
def test_any_number_of_objectives_and_a_large_pool_give_a_small_page(m):
    pool = pd.DataFrame(np.random.default_rng(0).random((20_000, 2)), columns=["a", "b"])
    results = pool[:12].assign(**{f"y{j}": np.sin(j + 3 * pool.a) for j in range(m)})
    campaign = Campaign(pool, ["a", "b"], minimize=list(results)[2:])
    assert "0 experiments" in campaign.report()
    campaign.tell(results)
    html = campaign.report(campaign.ask(2))
    assert Page(html).tags.count("svg") >= 2 + m
    assert len(html) < 500_000


def test_a_model_of_noise_is_named(shell):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((40, 6)), columns=[*"abcde", "noise"]).eval(
        "signal = a - b ** 2"
    )
    table.iloc[25:, 5:] = np.nan
    said = shell("suggest t.csv --features a,b,c,d,e --maximize noise,signal", t=table.to_csv())
    assert re.findall(r"model of '(\w+)' predicts no better than the mean", said.err) == ["noise"]


def test_as_on_windows(shell, monkeypatch):
    """Patterns arrive unexpanded, Excel locks its workbooks, and pipes get a code page."""
    Path("~$results.csv").write_bytes(b"\x05owner")
    assert "14 measured" in shell(f"suggest *results.csv cand*.csv {POOL}").err
    Path("t.csv").write_text("T °C,ΔG\n1,\n", "utf-8")
    line = "-m fastehvi_rs suggest t.csv --features 'T °C' --minimize ΔG"
    command = [sys.executable, *shlex.split(line)]
    done = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp1252"}
    )
    assert done.stdout.decode() == "row,T °C,ΔG,ΔG_mean,ΔG_std,score\n1,1,,,,\n"

    def locked(*arguments):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", locked)
    assert "open in Excel" in shell(f"suggest merged.xlsx {POOL}").err


def test_a_command_that_loses_the_race_for_its_round_changes_no_file(shell, monkeypatch):
    from fastehvi_rs._lab import workflow

    def after_the_other_command(*arguments):
        Path("r1.csv").write_text("theirs")
        return b"ours"

    monkeypatch.setattr(workflow, "sheet_to_fill", after_the_other_command)
    Path("report.html").write_text("their report")
    before = set(Path().iterdir())
    said = shell(
        "suggest --vary x=0..1 --maximize y --output r{n}.csv --report report.html --save c.toml"
    )
    assert (said.status, "cannot write r1.csv" in said.err) == (1, True)
    assert (Path("r1.csv").read_text(), Path("report.html").read_text()) == (
        "theirs",
        "their report",
    )
    assert set(Path().iterdir()) == before | {Path("r1.csv")}


@pytest.mark.parametrize("flag", ["--output r.csv", "--report r.html", "--save c.toml"])
def test_a_read_only_folder_is_named_before_the_work(shell, monkeypatch, flag):
    def refuse(*arguments, **options):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr(Path, "touch", refuse)
    said = shell(f"suggest --vary x=0..1 --maximize y {flag}")
    assert said.err == f"fastehvi: error: {flag} cannot be written: Read-only file system\n"
