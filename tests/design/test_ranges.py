"""Design without a candidate list."""

import itertools
import pickle
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from sklearn.linear_model import BayesianRidge

pytestmark = pytest.mark.filterwarnings("error")

GOALS = "--maximize yield --minimize impurity"


def trade_off(designs):
    """Best at y = 0.3, for any x."""
    miss = (designs.y - 0.3) ** 2
    return designs.assign(a=designs.x**2 + miss, b=(1 - designs.x) ** 2 + miss)


def run(campaign, experiment, rounds, batch):
    for _ in range(rounds):
        campaign.tell(experiment(campaign.ask(batch)))
    return campaign


def test_it_reaches_the_known_front():
    campaign = Campaign(vary={"x": (0, 1), "y": (-1, 1)}, minimize=["a", "b"])
    run(campaign, trade_off, 6, 5)
    # The whole front, (x², (1 − x)²), leaves an area of 1/6 under it.
    assert fe.hypervolume(campaign.front[["a", "b"]], 1) > 0.96 * 5 / 6
    at = trade_off(pd.DataFrame({"x": [0.25, 0.6], "y": [0.3, 0.2]}))
    predicted = campaign.predict(at)
    np.testing.assert_allclose(predicted[["a_mean", "b_mean"]], at[["a", "b"]], atol=0.02)


def test_suggestions_lie_on_their_steps_with_sensible_digits(shell):
    ranges = (
        "temperature=40..100 --vary loading=0.1..2:0.3 --vary solvent=toluene,water,1,4-dioxane"
    )
    said = shell(f"suggest results.csv --vary {ranges} {GOALS} -n 6")
    assert "14 measured" in said.err  # Also those at 120 degrees, and in other solvents.
    assert set(said.column("row", str)) == {""}
    assert set(said.column("loading", str)) <= {"0.1", "0.4", "0.7", "1", "1.3", "1.6", "1.9"}
    assert set(said.column("solvent", str)) <= {"toluene", "water", "1,4-dioxane"}
    assert all(40 <= t <= 100 and t == round(t, 1) for t in said.column("temperature"))
    assert len({tuple(record.values())[:4] for record in said.records}) == 6


def test_results_outside_the_ranges_inform_the_models():
    campaign = Campaign(vary={"x": (4, 6), "kind": ["new"]}, maximize="y")
    with pytest.warns(UserWarning, match="'old' is not among the levels|far outside its range"):
        campaign.tell(pd.DataFrame({"x": [0, 2, 3, 7, 8, 10], "kind": "old"}).eval("y = 10 * x"))
    chosen = campaign.ask()
    assert (chosen.x.item(), chosen.kind.item()) == (6, "new")
    assert campaign.predict(pd.DataFrame({"x": [5], "kind": "old"})).y_mean.item() == pytest.approx(
        50, abs=3
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_first_designs_fill_the_space(seed):
    vary = {
        "kind": list("abcdefghijkl"),
        "step": (0, 55, 5),
        "rate": (1e-6, 1e6, "log"),
        "two": [0, 1],
    }
    chosen = Campaign(vary=vary, maximize="y", seed=seed).ask(12)
    assert chosen.kind.nunique() == chosen.step.nunique() == 12
    assert np.floor(np.log10(chosen.rate)).nunique() >= 11
    assert all(rate == float(f"{rate:.3g}") for rate in chosen.rate)
    assert chosen.two.sum() == 6
    pool = pd.DataFrame(itertools.product(vary["kind"], range(12), range(3)), columns=[*"abc"])
    campaign = Campaign(pool, [*"abc"], maximize="y", seed=seed)
    chosen = pd.concat([campaign.ask(5), campaign.ask(7)])
    assert (chosen.a.nunique(), chosen.b.nunique(), *chosen.c.value_counts()) == (12, 12, 4, 4, 4)


def test_a_mixture_under_a_constraint_finds_its_optimum():
    def experiment(designs):
        return designs.eval("y = -(A - 30) ** 2 - (B - 30) ** 2")

    options = {"mixture": {("A", "B", "C"): 100}, "constraints": {"A+2*B": (None, 40)}}
    designs = run(Campaign(**options, maximize="y"), experiment, 5, 4).measured
    np.testing.assert_allclose(designs.A + designs.B + designs.C, 100, rtol=1e-14)
    assert (designs.A + 2 * designs.B).max() <= 40 + 1e-12
    assert (designs[[*"ABC"]] == designs[[*"ABC"]].round(1)).all(axis=None)
    # The nearest point to (30, 30) on the line is (20, 10).
    assert designs.y.max() == pytest.approx(-500, abs=2)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([1, 2, 3, 5]), min_size=3, max_size=3),
    st.integers(0, 22),
    st.integers(-8, 8),
)
def test_a_small_space_is_exactly_what_enumeration_gives(steps, total, bound):
    vary = {name: (0, 7, step) for name, step in zip("ABC", steps, strict=True)}
    lattice = itertools.product(*(range(0, 8, step) for step in steps))
    expected = {(a, b, c) for a, b, c in lattice if a + b + c == total and a - 2 * b <= bound}
    options = {"mixture": {("A", "B", "C"): total}, "constraints": {"A - 2B": (None, bound)}}
    if not expected:
        with pytest.raises(ValueError, match="no design within the ranges"):
            Campaign(vary=vary, **options, maximize="y")
        return
    chosen = Campaign(vary=vary, **options, maximize="y").ask(6)
    found = set(map(tuple, chosen[[*"ABC"]].to_numpy()))
    assert found <= expected
    assert len(chosen) == len(found) == min(6, len(expected))


def test_a_space_runs_out_without_a_repeat():
    campaign = Campaign(vary={"x": [1, 2, 4], "kind": ["a", "b"]}, maximize="y")
    campaign.tell(campaign.ask(3).eval("y = x"))
    assert len(campaign.ask(9)) == 3
    assert campaign.ask().empty


def test_constraints_on_a_pools_features(shell):
    usual = f"suggest results_appended.csv --features solvent,temperature,loading {GOALS} -n 40"
    said = shell(
        f"{usual} --constraint 'Temperature + 40*loading <= 100' --constraint 'temperature>=60'"
    )
    assert set(zip(said.column("temperature"), said.column("loading"), strict=True)) == {
        (60, 0.25),
        (80, 0.25),
    }
    assert (
        max(shell(f"{usual} --constraint 'temperature <= 50*loading'").column("temperature")) == 60
    )
    assert "no row of the pool meets" in shell(f"{usual} --constraint 'temperature<=0'").err
    assert set(shell(f"{usual} --constraint 'temperature*loading<=20'").column("loading")) == {0.25}
    assert "is a category" in shell(f"{usual} --constraint 'solvent+loading<=9'").err


def test_a_users_surrogate_and_an_outcome_constraint():
    options = {
        "vary": {"x": (0, 1), "y": (0, 1)},
        "maximize": "a",
        "constraints": {"b": (0.2, 0.5)},
    }
    for surrogate in (None, BayesianRidge()):
        campaign = Campaign(**options, surrogate=surrogate, initial=6)
        run(campaign, lambda designs: designs.assign(a=designs.x + designs.y, b=designs.x), 4, 3)
        assert campaign.front.a.item() == pytest.approx(1.5, abs=0.03)


def test_pickles():
    def begun():
        campaign = Campaign(
            vary={"x": (0, 1), "y": "-1..1:0.1", "z": ["p", "q"]}, minimize=["a", "b"]
        )
        run(campaign, trade_off, 1, 6).ask()
        return campaign

    assert_frame_equal(pickle.loads(pickle.dumps(begun())).ask(2), begun().ask(2))
    # Never rewrite the file: it stands for what users have stored.
    ranges, pool = pickle.loads(
        (Path(__file__).parents[1] / "stored/campaign1_ranges.pickle").read_bytes()
    )
    assert ranges.measured.to_dict("list") == {"A": [20, 90], "B": [80, 10], "y": [1, 2]}
    assert (len(ranges.pending), ranges.ask().eval("A + B").item()) == (1, 100)
    assert pool.measured.to_dict("list") == {"x": [1, 9], "cost": [5, 2], "y": [3, 4]}
    assert pool.ask().cost_mean.item() == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary x=2..1", "is empty"),
        ("--vary x=0..1:2", "fit in its range"),
        ("--vary x=0..1:log", "must be above 0"),
        ("--vary x=0,5..1", "with a decimal point"),
        ("--vary x=0..1 --vary x=0..2", "two values"),
        ("--vary x=0..1 --features x", "not both"),
        ("--vary y=0..1", "both a feature and an outcome"),
        ("--vary x=0..1 --known y", "columns of a pool"),
        ("--vary x=0..1 --constraint x>=2", "no design within the ranges"),
        ("--mixture A,B=1 --constraint A+B<=0.5", "leave no room"),
        ("--features x", "needs a table"),
        ("", "--features, or --vary"),
    ],
)
def test_refusals(shell, options, message):
    said = shell(f"suggest {options} --maximize y")
    assert (said.status, said.out) == (1, "")
    assert message in said.err
