"""Outcomes that are known beforehand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign, replay

PRICES = "suggest known_price.csv --features ligand,temp --minimize price --maximize yield -n 9"


def test_a_given_price_is_exact(shell):
    for flag in ("", "--known price"):
        said = shell(f"{PRICES} {flag}")
        assert [said.column(name) for name in ("row", "price_mean", "price_std")] == [
            [6, 5],
            [1, 900],
            [0, 0],
        ]
    assert "no untried row" in shell(f"{PRICES} --known ''").err


def test_the_only_objective_may_be_known(shell):
    goals = "--minimize price --constraint 'yield>=80'"
    said = shell(f"suggest known_price_constraint.csv --features temp,loading {goals} -n 9")
    assert sorted(said.column("row")) == [4, 5, 6, 7]


def test_a_gap_is_named_and_changes_no_other_row(shell):
    said = shell(PRICES, known_price=Path("known_price.csv").read_text() + "A,60,,\n")
    assert said.column("row") == [6, 5]
    assert "'price' is known beforehand, but not for row 8" in said.err
    assert "4 measured, 0 partly measured, 0 failed, 3 untried" in said.err


def test_results_take_their_price_from_the_list(shell):
    tables = {"list": "x,price\n1,5\n2,6\n3,7\n4,8\n", "done": "x,yield\n1,10\n3,30\n"}
    said = shell(
        "suggest list.csv done.csv --features x --minimize price --maximize yield -n 2", **tables
    )
    assert sorted(said.column("price_mean")) == [6, 8]
    assert "2 measured, 0 partly measured" in said.err
    assert "warning" not in said.err


def test_in_a_campaign():
    pool = pd.DataFrame(
        {"x": range(6), "cost": [3, 9, 1, 4, np.nan, 2], "mass": [0, 0, 0, 5, 0, 0]}
    )
    goals = {"minimize": "cost", "maximize": "y", "constraints": {"mass": (None, 1)}}
    with pytest.warns(UserWarning, match="'cost' is known beforehand, but not for row 4"):
        campaign = Campaign(pool, "x", **goals, known=["cost", "mass"])
    campaign.tell({0: {"y": 1}, 1: {"y": 2}, 2: None})
    assert campaign.front.cost.tolist() == [3, 9]
    assert campaign.ask(9).index.tolist() == [5]
    np.testing.assert_array_equal(campaign.predict().cost_mean, pool.cost)
    assert campaign.predict(pd.DataFrame({"x": [5]}))[
        ["cost_mean", "cost_std"]
    ].values.tolist() == [[2, 0]]


def test_a_cost_that_no_model_could_learn_is_used_in_a_replay(shell):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": np.linspace(0, 1, 300), "cost": rng.random(300)}).eval("y = x")
    line = "replay t.csv --features x --minimize cost --maximize y --json"
    line += " --runs 3 --initial 4 --steps 10 --batch 3"
    known, guessed = (
        np.array(json.loads(shell(f"{line} {flag}", t=table.to_csv()).out)["ehvi"])[:, -1]
        for flag in ("--known cost", "")
    )
    assert known.min() > 0.999 > guessed.mean()


def test_it_beats_random_sampling_on_measured_reactions(shared_data):
    table = pd.read_csv(shared_data / "pools/arylation_yield_cost.csv")
    goals = {"maximize": "yield", "minimize": "cost", "known": "cost"}
    result = replay(table, list(table)[1:6], **goals, runs=5, initial=10, steps=30, batch=3)
    assert result.ehvi[:, -1].mean() > 0.95 > result.random[:, -1].mean()
