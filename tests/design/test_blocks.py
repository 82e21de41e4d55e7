"""Rounds, days and lots that differ."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

OFFSETS = np.array([0, 9, -8, 5, -6])
DAYS = (
    "days.csv --vary power=100..300:5 --vary press=2..12:0.5 --vary temp=150..450:10 "
    "--vary angle=0..360:5 --maximize y"
)


def truth(table):
    return 80 - 30 * (table.a - 0.7) ** 2 - 20 * (table.b - 0.4) ** 2


def results(size=1):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 21, (40, 2)) / 20, columns=["a", "b"])
    table = table.assign(day=np.repeat(np.arange(5), 8))
    return table.assign(y=truth(table) + size * OFFSETS[table.day] + rng.normal(0, 0.5, 40))


def told(table, by=None, **options):
    campaign = Campaign(vary=dict.fromkeys("ab", (0, 1, 0.05)), maximize="y", **options)
    for _, part in table.groupby(by) if by is not None else [(0, table)]:
        campaign.tell(part)
    return campaign


def differences(campaign):
    assert campaign.ref
    return [str(notice) for notice in campaign.notices if "differs from one" in str(notice)]


@pytest.mark.parametrize("options", [{"by": "day"}, {"block": "day"}], ids=["rounds", "column"])
def test_answers_are_for_a_typical_block_and_intervals_for_a_new_one(options):
    campaign, grid = pickle.loads(pickle.dumps(told(results(), **options))), results()[["a", "b"]]
    predicted = campaign.predict(grid, interval=0.8)
    assert (predicted.y_mean - truth(grid) - OFFSETS.mean()).abs().max() < 2
    assert predicted.y_std.between(4, 12).all()
    assert (predicted.y_high - predicted.y_low).between(12, 30).all()
    assert truth(campaign.recommend(1)).item() > 79.5
    front = campaign.front.iloc[0]
    assert (truth(front) > 79, front.predicted) == (True, "y")
    assert front.y == pytest.approx(campaign.predict(campaign.front[["a", "b"]]).y_mean.item())
    (note,) = differences(campaign)
    assert ("in round 3 to +" if "by" in options else "in 2 to +") in note


def test_a_round_has_one_control_where_blocks_differ():
    campaign = told(results(), "day")
    chosen = campaign.ask(5)
    assert chosen.control.tolist() == [False] * 4 + [True]
    assert len(chosen[chosen.control].merge(results(), on=["a", "b"]))
    assert "is a control" in campaign.report(chosen)
    campaign.tell(chosen.assign(y=truth(chosen)))
    assert (len(campaign.measured), len(campaign.pending)) == (45, 0)
    assert "control" not in campaign.ask(2)


def test_a_control_keeps_to_the_shared_value_and_the_budget():
    chosen = told(results(), "day", shared="a", run_cost="1+b").ask(budget=8)
    assert (chosen.a.nunique(), chosen.control.sum()) == (1, 1)
    assert chosen.run_cost.sum() <= 8


def test_nothing_changes_without_offsets_or_for_results_told_one_by_one():
    assert not differences(told(results(), np.arange(40)))
    in_rounds, at_once = told(results(0), "day"), told(results(0))
    assert not differences(in_rounds)
    assert "control" not in in_rounds.ask(4)
    grid = results()[["a", "b"]]
    gaps = in_rounds.predict(grid).y_mean - at_once.predict(grid).y_mean
    assert gaps.abs().max() < 0.5  # The noise. Hyperparameters are fitted to other rows.


def test_a_block_is_no_feature():
    with pytest.raises(
        ValueError, match="'a' is a feature or an outcome, so it cannot be the block"
    ):
        told(results(), block="a")


def test_days_in_a_table(shell):
    assert "pass --block 'day'" in shell(f"suggest {DAYS}").err
    said = shell(f"recommend {DAYS} --block Day -n 1")
    assert "'y' differs from one day to the next" in said.err
    best = np.array([said.column(name)[0] for name in ("power", "press", "temp")])
    assert (np.abs(best - [210, 6, 320]) <= [20, 1, 40]).all()
    shell(f"suggest {DAYS} --block day -n 4 --output r{{n}}.csv --save c.toml --report r.html")
    sheet = pd.read_csv("r1.csv")
    assert sheet.control.fillna("").tolist() == ["", "", "", "control"]
    assert sheet.day.isna().all()
    assert "4 running" in shell("suggest c.toml -n 0").err
    sheet.assign(y=70, day="D9").to_csv("r1.csv", index=False)
    assert "40 measured" in shell("suggest c.toml").err
    assert "control_" not in Path("r2.csv").read_text()
