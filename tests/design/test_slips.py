"""What is in a table is checked, named by its cell, and never changed."""

import re
from pathlib import Path

import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

WIDE = "--vary temp=40..120 --vary time=1..10 --maximize yield"


def warned(said):
    return re.findall(r"^warning: .*\(cell (\w+)\)", said.err, re.MULTILINE)


def test_typos(shell):
    said = shell(f"suggest typos.csv {WIDE}")
    assert warned(said) == ["A5", "C6", "C7"]
    assert re.search(r"typos.csv, row 6.*'720'.*10 times too large", said.err)
    said = shell(f"suggest typos.csv {WIDE} --limits yield=0..100")
    assert (said.status, "'720' is outside its limits" in said.err) == (1, True)
    noisy = Path("typos.csv").read_text().replace("720", "101")
    said = shell(f"suggest t.csv {WIDE} --limits yield=0..100", t=noisy)
    assert (said.status, sorted(warned(said))) == (0, ["A5", "C6", "C7"])
    assert not warned(shell(f"suggest near_limit.csv {WIDE}"))


def test_tell_makes_the_same_checks(shell):
    table, ranges = pd.read_csv("typos.csv"), {"temp": (40, 120), "time": (1, 10)}
    campaign = Campaign(vary=ranges, maximize="yield", limits={"yield": (0, 100)})
    with pytest.raises(ValueError, match="outside its limits"):
        campaign.tell(table)
    assert campaign.measured.empty
    campaign = Campaign(vary=ranges, maximize="yield")
    with pytest.warns(UserWarning, match="far") as heard:
        campaign.tell(table)
    assert (len(heard), campaign.measured["yield"].max()) == (3, 720)


def test_rows_that_miss_their_mixture(shell):
    said = shell("suggest off_mixture.csv --mixture A,B,C=100 --maximize strength")
    assert re.findall(r"row (\d).* sum to (\d+),", said.err) == [("5", "73"), ("7", "1")]


def test_a_failure_with_another_outcome(shell):
    said = shell(f"suggest failed_with_waste.csv {WIDE} --minimize waste")
    assert "4 failed" in said.err
    assert said.column("temp")[0] < 100


def test_a_copy_counts_once_and_replicates_twice(shell):
    text = Path("near_limit.csv").read_text()
    said = shell(f"suggest near_limit.csv t.csv {WIDE}", t=text)
    assert ("8 measured" in said.err, "note: " in said.err) == (True, True)
    assert (
        "16 measured"
        in shell(f"suggest near_limit.csv t.csv {WIDE}", t=text.replace("97", "96")).err
    )


def test_a_run_that_was_adjusted_at_the_bench(shell):
    line = "suggest planned.csv as_run.csv --features ligand,temp --maximize yield -n 9"
    assert "pass --id" in shell(line).err
    assert sorted(shell(f"{line} --id id").column("id", str)) == ["R5", "R6"]


def test_a_tab_for_each_round(shell):
    expected = shell(f"suggest near_limit.csv {WIDE}").column("yield_mean")
    for sheets in ("--sheet 'Round 1' --sheet 'Round 2'", "--sheet '*'"):
        assert shell(f"suggest rounds.xlsx {WIDE} {sheets}").column("yield_mean") == expected
    assert "'Round 1'" in shell(f"suggest rounds.xlsx {WIDE} --sheet 'Round 2'").err


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("97", "\uff19\uff17"),
        lambda text: f"```csv\n{text}```\n",
        lambda text: text.replace("\n", "\n-,-,-,-\n", 1),
    ],
    ids=["full-width digits", "fence", "dashes"],
)
def test_more_ways_to_write_a_table(shell, change):
    said = shell(f"suggest t.csv {WIDE}", t=change(Path("near_limit.csv").read_text()))
    assert said.records == shell(f"suggest near_limit.csv {WIDE}").records
