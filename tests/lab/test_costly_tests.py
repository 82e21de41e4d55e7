"""Cheap and costly tests on the sheets of a campaign's folder."""

import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

COSTS = "--maximize life --proxy life=impedance --run-cost life=20 --run-cost impedance=1"
SAVED = "--output round{n}.csv --report r.html --save c.toml"


def outcomes(table):
    quality = 8 - (table.zinc - 7) ** 2 / 8 - (table.dft - 90) ** 2 / 900
    return {"impedance": quality.round(3), "life": (400 + 100 * quality).round()}


def fill(path, **cells):
    sheet = pd.read_csv(path)
    for name, values in {**outcomes(sheet), **cells}.items():
        sheet[name] = pd.Series(values, sheet.index).where(sheet.measure.str.contains(name))
    sheet.to_csv(path, index=False)
    return sheet


@pytest.fixture
def second_round(shell):
    """The first round is filled in, and the second is on its sheet."""
    shell(f"suggest --vary zinc=0..10 --vary dft=30..120 {COSTS} --budget 75 {SAVED}")
    first = fill("round1.csv")
    said = shell("suggest c.toml --budget 43")
    assert "the results so far have cost 75, and this round costs 43" in said.err
    second = pd.read_csv("round2.csv")
    again = second[second["run id"].str.startswith("R1")]
    assert all(f"run {run} (from row" in said.err for run in again["run id"])
    return first, again


def test_a_costly_test_keeps_its_samples_run_id_and_completes_it(shell, second_round):
    (first, again), before = second_round, Path("round1.csv").read_bytes()
    assert first.measure.tolist() == ["life, impedance"] * 3 + ["impedance"] * 12
    assert set(again.measure) == {"life"}
    assert set(again["run id"]) <= set(first["run id"][3:])
    assert again[["life", "impedance"]].isna().all(axis=None)
    new = len(fill("round2.csv")) - len(again)
    said = shell("suggest c.toml -n 0")
    assert f"rows: 5 measured, {10 + new} partly measured" in said.err
    assert "count once" not in said.err
    assert "the results so far have cost 118" in said.err
    assert Path("round1.csv").read_bytes() == before
    page = Path("r.html").read_text()
    assert all(
        words in page for words in ("What was spent", "cost so far", "impedance&#x27; tells")
    )


def test_the_report_names_a_completed_sample_by_its_run_id(shell, second_round):
    is_again = pd.read_csv("round2.csv")["run id"].str.startswith("R1")
    fill("round2.csv", life=np.where(is_again, 1250, 1150))
    shell("suggest c.toml -n 0")
    assert f"run {second_round[1]['run id'].iloc[0]} (from row" in Path("r.html").read_text()


def spending_in(page):
    table = page.partition("What was spent")[2].partition("</table>")[0]
    return [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in table.split("<tr")[2:]]


@pytest.mark.filterwarnings("ignore::fastehvi_rs.design.Notice")
@pytest.mark.parametrize("told_in_python", [False, True])
def test_each_test_is_charged_in_the_round_that_made_it(second_round, told_in_python):
    if told_in_python:
        Path("round2.csv").rename("aside.txt")
        campaign = Campaign.load("c.toml")
        campaign.tell((second := fill("aside.txt"))[["zinc", "dft", "life", "impedance"]])
    else:
        second, campaign = fill("round2.csv"), Campaign.load("c.toml")
    assert second.measure.value_counts().to_dict() == {"life": 2, "impedance": 3}
    assert spending_in(pickle.loads(pickle.dumps(campaign)).report())[:3] == [
        ["round 1", "3", "12", "60", "15", "75"],
        ["round 2", "2", "3", "40", "3", "43"],
        ["so far", "5", str(15 - len(second_round[1])), "100", "18", "118"],
    ]


def test_a_test_under_way_is_not_ordered_again(shell, second_round):
    waiting = fill("round2.csv", life=np.nan).measure.str.contains("life").sum()
    python = Campaign.load("c.toml").ask()
    said = shell("suggest c.toml")
    assert f"{waiting} running" in said.err
    assert not set(second_round[1]["run id"]) & set(pd.read_csv("round3.csv")["run id"])
    assert said.column("zinc") == python.zinc.tolist()
    assert said.column("measure", str) == python.measure.tolist()


def test_a_costly_test_may_fail(shell, second_round):
    tested = fill("round2.csv", life="failed").measure.str.contains("life").sum()
    said = shell("suggest c.toml -n 0").err
    assert f"{tested} failed" in said
    assert f"have cost {75 + 20 * tested + pd.read_csv('round2.csv').impedance.count()}" in said


def test_a_failed_reading_leaves_a_real_result_standing(shell):
    table = "zinc,life,impedance\n1,500,2\n2,600,FAILED\n3,,FAILED\n"
    said = shell(f"suggest t.csv --vary zinc=0..10 {COSTS}", t=table)
    assert "2 measured, 0 partly measured, 1 failed" in said.err


@pytest.mark.parametrize("where", ["--features zinc,dft", "--vary zinc=0..10 --vary dft=30..120"])
def test_samples_from_the_users_own_table(shell, where):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"zinc": rng.integers(0, 101, 30) / 10, "dft": rng.integers(30, 120, 30)})
    table = table.assign(**outcomes(table)).sort_values("life")
    table.assign(life=table.life[:20:4]).to_csv("own.csv", index=False)
    said = shell(f"suggest own.csv {where} {COSTS} -n 2 {SAVED}")
    assert "known beforehand" not in said.err
    assert "earlier sample" in said.err
    assert "2 running" in shell("suggest c.toml -n 0").err
    sheet, campaign = fill("round1.csv"), Campaign.load("c.toml")
    assert (
        len(campaign.measured)
        == 30 + (~sheet.zinc.isin(table.zinc) | ~sheet.dft.isin(table.dft)).sum()
    )
    assert campaign.measured.life.count() == 5 + sheet.life.count()
    assert not len(campaign.pending)
    said = shell("predict c.toml --at zinc=5,dft=60,impedance=2 --at zinc=5,dft=60,impedance=7")
    assert np.diff(said.column("life_mean")) == pytest.approx(500, rel=0.2)


def test_fidelities_and_a_column_of_costs(shell):
    rows = [
        f"{x},{m},{h},{y}"
        for x in range(12)
        for m, h in [("DFT", 9), ("xTB", 0.5)]
        for y in [(x - 7) ** 2 + (m == "xTB") if x < 4 else ""]
    ]
    text = "\n".join(["x,method,Hours,y", *rows])
    flags = "--features x --minimize y --fidelity method=DFT --run-cost hours"
    said = shell(f"suggest t.csv {flags} --budget 11", t=text)
    assert "xTB" in said.column("method", str)
    assert said.column("run_cost") == said.column("Hours")
    assert sum(said.column("run_cost")) <= 11
    assert "method=xTB tells much of 'y'" in said.err
    assert (
        "is missing" in shell(f"suggest t.csv {flags}", t=text.replace("11,DFT,9", "11,DFT,")).err
    )
    full = "\n".join(
        f"{x},{m},{h},{(x - 7) ** 2}" for x in range(12) for m, h in [("DFT", 9), ("xTB", 1)]
    )
    said = shell(
        f"replay u.csv {flags} --runs 1 --initial 2 --steps 3 --json", u=f"x,method,hours,y\n{full}"
    )
    assert json.loads(said.out)["cost"] == [10, 20, 29, 38, 47]


def test_shortened_flags_keep_their_meaning(shell):
    table = "x,y\n" + "".join(f"{x},{x % 5}\n" for x in range(9))
    said = shell("replay t.csv --fe x --max y --ru 1 --b 2 --i 2 --st 2 --p p.png", t=table)
    assert (said.status, Path("p.png").exists()) == (0, True)


def test_a_stored_folder_keeps_its_costs_and_the_tests_under_way(shell):
    """Never rewrite the files: they stand for what users have stored."""
    shutil.copytree(Path(__file__).parents[1] / "stored" / "folder1_costs", "kept")
    campaign, waiting = Campaign.load("kept/campaign.toml"), pd.read_csv("kept/round2.csv")
    assert campaign.measured.count().to_dict() == {"x": 7, "life": 3, "impedance": 7}
    assert len(campaign.pending) == len(waiting)
    assert "have cost 67" in shell("suggest kept/campaign.toml").err


def test_production_is_said_to_be_of_new_samples_where_a_reading_is_given(shell, second_round):
    for reading, whose in [("", ""), (",impedance=7", " of new samples")]:
        said = shell(f"predict c.toml --tolerance zinc=0.5 --at zinc=7,dft=90{reading}")
        assert re.search(rf"in production{whose} \d", said.err)
