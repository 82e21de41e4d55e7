"""Intervals, known errors, replicates, and outcomes that pass or fail."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

GATE = "suggest gate.csv --vary oil=0..1 --vary salt=0..1 --vary wax=0..1 --maximize shine -n 10"


def test_intervals_hold_the_results_of_suggested_designs():
    inside = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        campaign = Campaign(vary=dict.fromkeys("abc", (0, 1)), minimize="y", seed=seed)
        for count in (10, 6, 6, 6):
            runs = campaign.ask(count)[list("abc")]
            runs["y"] = ((runs - 0.3) ** 2).sum(axis=1) + rng.normal(0, 0.08, count)
            if count == 6:
                ends = campaign.predict(runs, interval=0.8)
                inside += runs.y.between(ends.y_low, ends.y_high).tolist()
            campaign.tell(runs)
    assert 0.7 < np.mean(inside) < 0.9


def test_a_wider_interval_holds_a_narrower_one():
    campaign = Campaign(vary={"x": (0, 1)}, minimize="y")
    campaign.tell(pd.DataFrame({"x": [0, 0.3, 0.6, 1], "y": [3, 1, 2, 5]}))
    at = pd.DataFrame({"x": [0.45]})
    narrow, wide = (campaign.predict(at, interval=p).iloc[0] for p in (0.5, 0.99))
    assert wide.y_low < narrow.y_low < narrow.y_mean < narrow.y_high < wide.y_high
    assert list(campaign.predict(at)) == ["x", "y_mean", "y_std"]
    with pytest.raises(ValueError, match="between 0 and 1"):
        campaign.predict(at, interval=80)


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
@pytest.mark.parametrize("form", ["column", "±", "+/-"])
def test_a_result_with_a_large_error_counts_for_little(form):
    table = pd.DataFrame({"x": range(9), "y": np.arange(9.0), "sd": 0.05})
    table.loc[4, ["y", "sd"]] = 12, 10
    if form != "column":
        table["y"] = [f"{y} {form} {sd}" for y, sd in zip(table.y, table.pop("sd"), strict=True)]
    noise = {"y": "sd"} if form == "column" else None
    campaign = Campaign(vary={"x": (0, 8)}, maximize="y", noise=noise)
    campaign.tell(table)
    restored = pickle.loads(pickle.dumps(campaign))
    assert restored.predict(pd.DataFrame({"x": [4]})).y_mean.item() == pytest.approx(4, abs=0.2)


def test_a_known_deviation_is_that_of_the_next_measurement(shell):
    table = "x,y\n" + "".join(f"{x},{x}\n" for x in range(20))
    line = "predict t.csv --vary x=0..19 --maximize y --at x=9"
    assert shell(line, t=table).column("y_std")[0] < 0.2
    assert 2.5 < shell(f"{line} --noise y=2.5").column("y_std")[0] < 3


def test_cells_with_errors(shell):
    said = shell("suggest plus_minus.csv --vary temp=40..120 --maximize yield")
    assert "5 measured" in said.err
    assert 3 < said.column("yield_std")[0] < 8


def test_a_recipe_counts_by_its_mean_and_not_by_its_luckiest_run(shell):
    ranges = "--vary temp=60..120:5 --vary time=1..8:1"
    shell(f"suggest replicates.csv {ranges} --maximize yield --minimize impurity --save c.toml")
    front = Campaign.load("c.toml").front
    best = front.loc[front["yield"].idxmax()]
    assert (best.temp, best.time, best.runs) == (100, 3, 3)
    assert best["yield"] == pytest.approx((79 + 80 + 79) / 3)


@pytest.mark.parametrize("gate", ["stable=yes", "'stable>=0.5' --read yes=1 --read no=0"])
def test_most_suggestions_pass_a_gate(shell, gate):
    said = shell(f"{GATE} --constraint {gate}")
    assert np.mean(np.add(said.column("oil"), said.column("salt")) <= 0.8) >= 0.6
    assert "0 untried" in said.err


def test_true_zeros_are_results(shell):
    said = shell(
        "predict true_zeros.csv --vary anneal=60..160 --maximize efficiency --at anneal=70"
    )
    assert abs(said.column("efficiency_mean")[0]) < 1.5
    assert "failed" not in said.err


def test_a_penalty_is_named_with_the_way_to_overrule_it():
    table = pd.DataFrame({"x": np.linspace(0, 1, 9), "y": [3, 1, 2, 4, 5, 7, 9999, 9999, 9999]})
    campaign = Campaign(vary={"x": (0, 1)}, minimize="y")
    campaign.tell(table)
    with pytest.warns(UserWarning, match=r"count as failed.*limits=\{'y': '..9999'\}"):
        campaign.ask()
    overruled = Campaign(vary={"x": (0, 1)}, minimize="y", limits={"y": "..9999"})
    overruled.tell(table)
    assert overruled.predict(table).y_mean.iloc[-1] > 3000


def test_the_size_of_the_largest_network_is_no_penalty():
    table = pd.DataFrame({"width": [16, 32, 64, 128, 1024, 1024], "rate": [1, 5, 2, 4, 3, 6]})
    campaign = Campaign(vary={"width": (16, 1024, "log"), "rate": (1, 6)}, minimize="size")
    campaign.tell(table.assign(size=table.width**2))
    campaign.ask()
    assert not [notice for notice in campaign.notices if "failed" in str(notice)]
