"""One command for every round."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

STORED = Path(__file__).parents[1] / "stored"
FIRST = "suggest --vary x=0..10 --maximize y -n 3 --output 'lab/round{n}.csv' --save lab/plan.toml"


@pytest.fixture
def begun(shell):
    Path("lab").mkdir()
    return shell(FIRST)


def test_rounds_follow_each_other_from_any_folder(shell, begun, monkeypatch):
    sheet = pd.read_csv("lab/round1.csv")
    sheet.assign(y=sheet.x).to_csv("lab/round1.csv", index=False)
    monkeypatch.chdir("lab")
    second = shell("suggest plan.toml -n 2")
    assert ("3 measured" in second.err, len(pd.read_csv("round2.csv"))) == (True, 2)
    third = shell("suggest plan.toml")
    assert "round2.csv has no results yet" in third.err
    assert len({*begun.column("x"), *second.column("x"), *third.column("x")}) == 8


def test_it_is_never_replaced(shell, begun):
    before = Path("lab/plan.toml").read_bytes()
    assert "exists already" in shell(f"{FIRST} --seed 1").err
    assert (Path("lab/plan.toml").read_bytes(), Path("lab/round2.csv").exists()) == (before, False)
    assert (shell(FIRST).status, Path("lab/round2.csv").exists()) == (0, True)  # It is the same.


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("maximize", "maximse", "'maximize'"),
        ("format = 1", "format = 2", "upgrade"),
        ("format = 1", 'format = "1"', "without quotes"),
        ("format = 1", "format = 1.0", "whole number, such as 1"),
        ("n = 3", 'n = "many"', "many"),
        ("n = 3", "n = ", "line"),
    ],
)
def test_a_slip_in_the_file_is_named(shell, begun, old, new, message):
    path = Path("lab/plan.toml")
    path.write_text(path.read_text().replace(old, new))
    said = shell("suggest lab/plan.toml")
    assert (said.status, message in said.err, "plan.toml" in said.err) == (1, True, True)


def test_stored_files_and_sheets_still_read(shell):
    """Never rewrite the files: they stand for what users have stored."""
    for name in ("campaign1.toml", "sheet1.csv", "sheet2.csv"):
        shutil.copy(STORED / name, name)
    said = shell("suggest campaign1.toml")
    assert "6 measured" in said.err
    assert len(said.records) == 2
    assert max(said.column("x")) <= 8
