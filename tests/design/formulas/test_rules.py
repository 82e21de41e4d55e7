"""Rules on designs, formulas and shared settings."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

GRID = pd.DataFrame(
    itertools.product(range(4), range(4), ["Pd", "Ni"]), columns=["A", "T (°C)", "metal"]
)

# Each beside the same in Python.
CONDITIONS = {
    "A*T (°C)>4": lambda a, t, metal: a * t > 4,
    "0<A<2": lambda a, t, metal: 0 < a < 2,
    "A+2*T (°C)=5": lambda a, t, metal: a + 2 * t == 5,
    "-A**2 < -3": lambda a, t, metal: -(a**2) < -3,
    "2**A**2/4 >= T (°C)": lambda a, t, metal: 2 ** (a**2) / 4 >= t,
    "metal=Pd and not A>1 or T (°C)=3": lambda a, t, metal: (metal == "Pd" and a <= 1) or t == 3,
    "40*(metal=Ni)+A > 41": lambda a, t, metal: 40 * (metal == "Ni") + a > 41,
    "count(A, T (°C))<2": lambda a, t, metal: not (a and t),
    "max(A, 2)-min(T (°C), 1)>abs(1-A)": lambda a, t, metal: max(a, 2) - min(t, 1) > abs(1 - a),
    "sqrt(A)+log(exp(T (°C)))>2.5": lambda a, t, metal: a**0.5 + t > 2.5,
}


@pytest.mark.parametrize("on_pool", [True, False])
@pytest.mark.parametrize("text", CONDITIONS)
def test_exactly_the_designs_that_are_not_forbidden_are_suggested(text, on_pool):
    vary = {"A": (0, 3, 1), "T (°C)": (0, 3, 1), "metal": ["Pd", "Ni"]}
    where = {"pool": GRID, "features": list(GRID)} if on_pool else {"vary": vary}
    chosen = Campaign(**where, forbid=text, maximize="y").ask(40)[list(GRID)]
    legal = [row for row in GRID.values.tolist() if not CONDITIONS[text](*row)]
    assert sorted(chosen.values.tolist()) == sorted(legal)


@pytest.mark.parametrize(
    "text",
    [
        "A.real>1",
        "__import__('os')",
        "A>",
        "sin(A)>0",
        "(" * 500 + "A" + ")" * 500 + ">1",
        "A+" * 9000 + "A>1",
    ],
    ids=range(6),
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="formula"):
        Campaign(vary={"A": (0, 1)}, forbid=text, maximize="y")


def test_an_empty_space_names_the_rules_at_odds(shell):
    rules = "--constraint 'A*B>=50' --constraint 'C*C<=50' --forbid 'A>4'"
    said = shell(f"suggest --vary A=0..10 --vary B=0..10 --vary C=0..10 {rules} --maximize y")
    assert (said.status, "A*B>=50" in said.err, "A>4" in said.err) == (1, True, True)
    assert "C*C" not in said.err


def test_a_product_rule_is_followed_to_its_edge():
    campaign = Campaign(vary={"t": (1, 100), "h": (1, 100)}, constraints="t*h<=600", maximize="y")
    for _ in range(6):
        campaign.tell(campaign.ask(4).eval("y = -(t - 40) ** 2 - (h - 40) ** 2"))
    assert (campaign.measured.eval("t * h") <= 600).all()
    assert campaign.front.y.max() == pytest.approx(-2 * (40 - 600**0.5) ** 2, rel=0.02)


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
def test_shared_settings_and_formulas_in_a_campaign_that_is_pickled():
    campaign = Campaign(
        vary={"temp": (40, 140), "solvent": ["water", "toluene"], **dict.fromkeys("ABC", (0, 10))},
        forbid="solvent=water and temp>100",
        constraints="count(A,B,C)<=2",
        shared="temp",
        formula="cost=3*A+40*B+0.1*temp",
        minimize="cost",
        maximize="y",
    )
    for _ in range(2):
        campaign = pickle.loads(pickle.dumps(campaign))
        chosen = campaign.ask(4)
        assert chosen.temp.nunique() == 1
        assert (chosen[[*"ABC"]] == 0).any(axis=1).all()
        assert chosen.query("solvent == 'water' and temp > 100").empty
        np.testing.assert_allclose(chosen.cost_mean, chosen.eval("3*A + 40*B + 0.1*temp"))
        campaign.tell(chosen.eval("y = A + 2 * B + temp / 20"))


def test_the_shared_setting_of_a_pool_is_that_which_gains_most():
    pool = pd.DataFrame(itertools.product(range(9), range(9)), columns=["plate", "x"])
    campaign = Campaign(pool, list(pool), shared="plate", maximize="y")
    campaign.tell(pool[pool.plate != 5][::3].eval("y = -(plate - 5) ** 2"))
    assert campaign.ask(4).plate.tolist() == [5] * 4


def test_a_feature_may_be_an_objective(shell):
    said = shell(
        "suggest near_limit.csv --vary temp=40..120 --vary time=1..10 "
        "--maximize yield --minimize time"
    )
    assert (said.column("time_mean"), said.column("time_std")) == (said.column("time"), [0])


def test_levels_with_decimal_commas(shell):
    assert sorted(shell("suggest --vary 'c=0,5;1,0;1,5' --maximize y -n 9").column("c")) == [
        0.5,
        1,
        1.5,
    ]


def test_a_stored_campaign_keeps_its_rules():
    """Never rewrite the file: it stands for what users have stored."""
    campaign = pickle.loads(
        (Path(__file__).parents[2] / "stored/campaign1_rules.pickle").read_bytes()
    )
    assert campaign.measured.to_dict("list") == {
        "A": [0, 4],
        "B": [3, 0],
        "cost": [6, 4],
        "y": [1, 2],
    }
    chosen = campaign.ask(2)
    assert (chosen.eval("A * B").tolist(), chosen.B.nunique()) == ([0, 0], 1)
