"""`predict`, `recommend`, and the report alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

OPTIONS = "t.csv --vary temp=40..120 --vary base=K,Na --maximize y --constraint 'waste<=5'"
OPTIONS += " --forbid 'base=Na and temp>100'"


def table():
    runs = pd.DataFrame(
        {"temp": np.tile(np.arange(40, 101, 10), 2), "base": np.repeat(["K", "Na"], 7)}
    )
    runs["y"] = 90 - (runs.temp - 85) ** 2 / 40 - 10 * (runs.base == "Na")
    return runs.assign(waste=runs.temp / 15).to_csv(index=False)


def test_predictions_of_typed_designs_and_of_a_table(shell):
    typed = shell(f"predict {OPTIONS} --at temp=65,base=K --at Base=Na,temp=300", t=table())
    assert typed.column("y_mean")[0] == pytest.approx(80, abs=1)
    assert typed.column("y_low")[0] < 80 < typed.column("y_high")[0]
    assert typed.column("p_feasible")[0] > 0.99
    first, second = typed.column("remarks", str)
    assert first == ""
    assert all(words in second for words in ("breaks", "outside its range", "far from all"))
    assert shell(f"predict {OPTIONS} --at d.csv", d="base;temp\nK;65\nNa;300\n").out == typed.out


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ("temp=65", "needs a value for 'base'"),
        ("tmep=65,base=K", "did you mean 'temp'"),
        ("temp=hot,base=K", "'hot' is not a number"),
        ("temp=65,base=Li", "no design so far has this category"),
        ("nowhere.csv", "cannot read nowhere.csv"),
    ],
)
def test_a_bad_design_is_named(shell, at, message):
    said = shell(f"predict {OPTIONS} --at {at}", t=table())
    assert said.status == 1
    assert message in said.err


def test_a_recommendation_meets_the_constraints(shell):
    said = shell(f"recommend {OPTIONS}", t=table())
    first = said.records[0]
    assert 70 <= float(first["temp"]) <= 75
    assert first["base"] == "K"
    assert "measured" in said.column("source", str)
    assert min(said.column("p_feasible")) >= 0.7


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
def test_a_lucky_run_is_not_recommended():
    x = np.tile(np.arange(11.0), 3)
    y = -((x - 7) ** 2) / 8 + np.random.default_rng(0).normal(0, 1, 33)
    y[3] = 3
    campaign = Campaign(vary={"x": (0, 10, 1)}, maximize="y")
    campaign.tell(pd.DataFrame({"x": x, "y": y}))
    recipes = campaign.recommend(3)
    assert abs(recipes.x.iloc[0] - 7) <= 1
    assert recipes.runs.tolist() == [3, 3, 3]
    assert recipes.remarks.iloc[1] == "ties with the first recipe"  # They differ by 1/8 at most.
    assert campaign.pending.empty


@pytest.mark.parametrize("on_pool", [False, True])
def test_recipes_are_spread_over_the_front_or_ordered_by_preferences(on_pool):
    pool = pd.DataFrame({"x": np.linspace(0, 1, 41)}).eval("a = x").eval("b = 1 - x ** 2")
    where = {"pool": pool, "features": "x"} if on_pool else {"vary": {"x": (0, 1)}}

    def recipes(**options):
        campaign = Campaign(**where, maximize=["a", "b"], ref={"a": 0, "b": 0}, **options)
        campaign.tell(pool[::5])
        return campaign.recommend(4)

    plain = recipes()
    # The greatest a · b; then the greatest (x − 0.577)(1 − x²), and x (0.577² − x²).
    assert plain.x.iloc[:3].tolist() == pytest.approx([0.577, 0.801, 0.333], abs=0.02)
    assert plain.source.iloc[3] == "measured"
    assert plain.sort_values("x").best_at.tolist() == ["b", "a balance", "a balance", "a"]
    assert recipes(importance={"a": 6}).x.iloc[0] == pytest.approx(0.75**0.5, abs=0.05)


@pytest.mark.filterwarnings("ignore:the bound 50")
def test_where_nothing_is_feasible_the_nearest_miss_is_named():
    campaign = Campaign(vary={"x": (0, 9)}, minimize="y", constraints="z>50")
    campaign.tell(pd.DataFrame({"x": range(10), "y": range(10), "z": range(10)}))
    with pytest.warns(UserWarning, match="no recipe is likely to meet the constraints"):
        assert campaign.recommend().x.min() > 8


def test_the_report_alone_writes_no_round(shell):
    said = shell(f"suggest {OPTIONS} -n 0 --report r.html --output 'round{{n}}.csv'", t=table())
    assert (said.status, said.out) == (0, "")
    assert "No experiment was suggested" in Path("r.html").read_text("utf-8")
    assert not list(Path().glob("round?.csv"))
    assert "add --report" in shell(f"suggest {OPTIONS} -n 0").err


def test_the_report_has_the_track_record_and_the_whole_front():
    campaign = Campaign(vary={"x": (0, 1)}, maximize=["a", "b"])
    for xs in np.random.default_rng(0).random((3, 30)):
        campaign.tell(pd.DataFrame({"x": xs, "a": xs, "b": 1 - xs}))
    html = campaign.report()
    assert " of 120 results fell in their 80% intervals" in html
    assert "<summary>and 30 more</summary>" in html


def test_a_mixtures_curve_runs_through_blends_that_add_up():
    from fastehvi_rs._campaign import MeasuredFront, anchor, effects_on

    campaign = Campaign(mixture={("A", "B", "C"): 100}, maximize="y")
    blends = campaign.ask(20)
    campaign.tell(blends.assign(y=blends.A + 0.5 * blends.B))
    front = MeasuredFront(campaign._state.snapshot())
    start = campaign.measured.iloc[anchor(front, 0)]
    curve = next(effect for effect in effects_on(front, "y") if effect.feature == "C")
    expected = (100 - curve.settings) * start.y / (start.A + start.B)
    np.testing.assert_allclose(curve.band[0], expected, atol=3)
