"""Answers that once disagreed with the results or the rules."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign, Notice

COATING = "coating/campaign.toml --given RH=50.1"
SCREEN = "long_with_slip.csv --features lig,base,solv,conc,T --maximize y"


def test_no_recommended_recipe_breaks_a_rule(shell):
    ranges = "--vary A=100..800:1 --vary B=100..800:1 --constraint 'A+B<=1010'"
    said = shell(f"recommend just_over.csv {ranges} --maximize y")
    assert max(np.add(said.column("A"), said.column("B"))) <= 1010
    assert "70 in row 9, is passed over: it breaks A+B<=1010" in said.err


def test_a_blend_that_was_weighed_amiss_is_on_the_front_but_is_not_recommended():
    campaign = Campaign(mixture={("A", "B"): 100}, maximize="y")
    campaign.tell(pd.DataFrame({"A": [10, 30, 50.4, 70], "B": [90, 70, 50, 30], "y": [1, 6, 9, 5]}))
    assert campaign.front.A.item() == 50.4
    np.testing.assert_allclose(campaign.recommend().eval("A + B"), 100, atol=1e-9)


def test_a_slip_in_a_long_table_lifts_no_recipe(shell):
    said = shell(f"recommend {SCREEN}")
    assert said.column("y_mean")[0] == pytest.approx(90, abs=5)
    assert min(said.column("y_measured")) > 80
    assert "333 in row 2 is so far beyond all other results" in said.err
    every = pd.DataFrame(shell(f"predict {SCREEN}").records)
    errors = every.y_mean.astype(float) - every.y_measured.astype(float)
    assert errors[1:].abs().max() < 12
    assert "left out as a slip" in every.remarks[0]


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
def test_a_value_that_is_set_aside_counts_once_it_is_repeated_or_allowed_for():
    table = pd.DataFrame({"x": np.linspace(0, 1, 60)}).eval("y = 50 + 10 * x")
    table.loc[20, "y"] = 530
    campaign = Campaign(vary={"x": (0, 1)}, maximize="y")
    campaign.tell(table)
    with pytest.warns(Notice, match="leave it out"):
        assert campaign.front.y.item() == 60
    assert campaign.predict(table[19:22]).y_mean.max() < 55
    campaign.tell(table.loc[[20]].assign(y=528))
    assert campaign.front.y.item() == 529
    allowed = Campaign(vary={"x": (0, 1)}, maximize="y", limits={"y": (0, 1000)})
    allowed.tell(table)
    assert allowed.front.y.item() == 530


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
def test_the_one_hit_of_a_screen_is_no_slip():
    yields = [0, 0, 0.01, 0, 0.03, 0, 0.1, 0, 0.4, 0, 0, 1.5, 0, 0, 4, 0, 61, 0]
    table = pd.DataFrame({"ligand": [f"L{i}" for i in range(18)], "y": yields})
    campaign = Campaign(table, "ligand", maximize="y")
    campaign.tell(table)
    assert campaign.front.ligand.item() == campaign.recommend(1).ligand.item() == "L16"


@pytest.mark.parametrize("outcome", ["y", "ok"])
def test_a_recipes_own_results_count_however_long_the_table_is(outcome):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((900, 12)).round(2)).add_prefix("x")
    table["y"] = np.sin(40 * table).sum(axis=1)  # No neighbour tells of another.
    table["ok"] = rng.random(900) < 0.5
    campaign = Campaign(
        table, list(table)[:12], maximize="y", constraints="ok=yes", noise={"y": 0.01}
    )
    campaign.tell(pd.concat([table] * (1 if outcome == "y" else 6)))
    errors = (campaign.predict()[f"{outcome}_mean"] - table[outcome]).abs()
    assert errors.max() < (0.05 if outcome == "y" else 0.5)


def test_measured_values_stand_beside_predicted_ones(shell):
    said = shell("recommend rough.csv --vary a=0..1 --vary b=0..1 --maximize y -n 3")
    table = pd.read_csv("rough.csv").set_index(["a", "b"]).y
    measured = [r for r in said.records if r["source"] == "measured"]
    assert measured
    for record in measured:
        assert float(record["y_measured"]) == table[float(record["a"]), float(record["b"])]
        assert re.search(
            rf"predicted [-\d.]{{3,5}} \(.*\), measured {record['y_measured']}", said.err
        )
    is_listed = 1.451 in [float(record["y_measured"]) for record in measured]
    assert is_listed != ("1.451 in row 28, is passed over: the models" in said.err)


def test_a_recommendation_has_the_remarks_of_its_prediction():
    campaign = Campaign(
        vary={"x": (0, 100)}, maximize="y", constraints="z<=1", limits={"z": (0, None)}
    )
    campaign.tell(pd.DataFrame({"x": [1, 2, 3, 4], "y": [1, 3, 2, 4], "z": [5, 4.8, 4.9, 4.7]}))
    with pytest.warns(Notice, match="no recipe is likely"):
        recipes = campaign.recommend(1)
    assert recipes.remarks.item() == campaign.predict(recipes, checks=True).remarks.item()
    assert "far from all results" in recipes.remarks.item()


@pytest.mark.parametrize("humidity", [40.001, 41, 80])
def test_a_condition_that_never_varied_makes_no_difference(shell, humidity):
    line = "recommend one_humidity.csv --vary x=0..1 --maximize y --given humidity="
    said = shell(f"{line}{humidity}")
    assert (said.column("x")[0], said.column("y_mean")[0]) == pytest.approx((0.3, 1), abs=0.01)
    assert said.column("y_mean") == shell(f"{line}40").column("y_mean")
    assert "'humidity' has never varied: all results are at 40" in said.err


def test_results_that_happen_to_equal_a_given_number_change_nothing(shell):
    line = "suggest two_at_fifty.csv --vary x=1..10:1 --maximize y --given RH="
    for said in (shell(f"{line}50"), shell(f"{line}50.1")):
        best, gain = re.search(r"10 +~(\S+) \(measured 57\)\n.* by ([\d.]+)", said.err).groups()
        assert float(best) == pytest.approx(56.5, abs=1)
        assert float(gain) < 1


def test_the_report_of_a_campaign_under_changing_conditions(shell):
    assert shell(f"suggest {COATING} -n 0 --report r.html").status == 0
    front, rest = Path("r.html").read_text("utf-8").split("Runs that failed or are infeasible")
    failure = "row 3 of coating/round5.xlsx"
    assert (failure in front, failure in rest.split("</table>")[0]) == (False, True)
    shares = [float(x) for x in re.findall(r"<td>round \d</td><td>([\d.]+)%", rest)]
    assert (len(shares), shares[-1]) == (5, 100)
    assert shares == sorted(shares)


def test_a_recipe_is_judged_once_and_by_its_runs_nearest_to_the_given_conditions():
    runs = {"x": [1, 1, 2, 2, 3, 3], "RH": [40, 80] * 3, "ok": [1, 0, 0, 1, 1, 1]}
    table = pd.DataFrame(runs).eval("a = x").eval("b = -x")
    for given, expected in [(41, [1, 3]), (79, [2, 3])]:
        campaign = Campaign(
            vary={"x": (1, 3, 1)}, given={"RH": given}, maximize=["a", "b"], constraints="ok=yes"
        )
        campaign.tell(pd.concat([table] * 4))
        assert sorted(campaign.front.x) == sorted(campaign.recommend().x) == expected


def test_a_recipe_that_failed_in_one_replicate_is_off_the_front():
    campaign = Campaign(vary={"x": (0, 9)}, maximize="y", constraints="ok=yes")
    campaign.tell(pd.DataFrame({"x": [1, 2, 3, 3, 3], "y": [1, 2, 3, 3, 3], "ok": [1, 1, 1, 0, 1]}))
    assert campaign.front.x.item() == 2
    assert 3 not in campaign.recommend().x.tolist()


def test_a_list_has_a_measured_recipe_and_a_verdict_has_no_interval(shell):
    said = shell(f"recommend {COATING}")
    assert "measured" in said.column("source", str)
    assert {*said.column("stable_low", str), *said.column("stable_high", str)} == {""}
    assert set(said.column("RH")) == {50.1}


def test_a_known_error_excuses_its_value_and_a_tie_is_called_one(shell):
    said = shell("recommend known_error.csv --vary x=0..1 --maximize y --noise y=sd")
    assert "warning" not in said.err
    assert said.column("x")[0] == pytest.approx(0.3, abs=0.02)
    assert ("are a tie" in said.err, max(said.column("confirmation_runs")) <= 50) == (True, True)


@pytest.mark.parametrize("where", ["--vary a=0..1 --vary b=0..1", "--features a,b"])
@pytest.mark.parametrize("goals", ["--maximize y", "--maximize y --minimize z"])
@pytest.mark.parametrize("change", ["all y", "one y", "one a"])
def test_huge_numbers_give_a_result_or_an_error_that_names_the_cell(shell, where, goals, change):
    table = pd.DataFrame(np.random.default_rng(0).random((12, 2)), columns=["a", "b"])
    table = table.eval("y = a + b").eval("z = a * b")
    if change == "all y":
        table[["y", "z"]] *= 1e160
    else:
        table.loc[3, change[-1]] = 1e160 if change == "one y" else 1e100
    said = shell(f"recommend t.csv {where} {goals}", t=table.to_csv(index=False))
    if change == "one a" and "features" in where:
        assert (said.status, "(cell A5)" in said.err) == (1, True)
    else:
        assert np.isfinite(said.column("y_mean")).all()
        assert "encountered" not in said.err


def test_names_that_are_read_as_numbers_get_a_warning():
    with pytest.warns(Notice, match="'1.1', '1.10' of 'lot' are read as numbers"):
        Campaign(vary={"lot": ["1.1", "1.10", "7"]}, maximize="y")
    campaign = Campaign(vary={"x": (0, 9)}, given={"lot": "1"}, maximize="y")
    with pytest.warns(Notice, match="'lot' has the category dtype"):
        campaign.tell(pd.DataFrame({"x": [1, 2], "lot": pd.Categorical(["1", "2"]), "y": [1, 2]}))


def test_a_number_in_single_precision_is_the_decimal_that_it_stands_for():
    campaign = Campaign(vary={"x": (0.1, 0.8, 0.1)}, maximize="y", constraints="x<=0.6")
    campaign.tell(pd.DataFrame({"x": np.float32([0.2, 0.4, 0.6]), "y": [1, 2, 3]}))
    assert campaign.front.x.item() == 0.6
    assert campaign.recommend(1)[["x", "runs"]].values.tolist() == [[0.6, 1]]


@pytest.mark.filterwarnings("error")
def test_odd_names_partial_results_and_failed_replicates():
    campaign = Campaign(vary={"runs": (1, 6, 1)}, maximize=[2], constraints="ok=yes")
    campaign.tell(
        pd.DataFrame({"runs": [1, 2, 3, 4, 4], 2: [1, 2, 3, 4, np.nan], "ok": [1, 1, 1, 1, np.nan]})
    )
    campaign.tell({campaign.ask().index[0]: {"ok": False}})
    assert campaign.front[["runs", "failed_runs"]].values.tolist() == [[4, 1]]
    recipes = campaign.recommend(9)
    assert recipes.columns.is_unique
    assert any(f"the list has only {len(recipes)}" in str(notice) for notice in campaign.notices)
    assert "failed runs" in campaign.report()
