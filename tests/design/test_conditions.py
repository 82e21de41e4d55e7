"""Features that do not always apply."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

ZERO = (
    "zero_amount.csv --vary additive=A,B,C,D --vary amount=0..4:1 --vary temp=40..80:20 "
    "--maximize y --only-if additive:amount>0"
)
BLANK = "blank_amount.csv --maximize y --only-if amount:additive!=none"
VARY = {"additive": ["none", "KI", "LiCl"], "amount": (1, 5, 1), "T": (40, 100, 20)}


def test_each_experiment_comes_once(shell):
    said = shell(f"suggest {ZERO} -n 6 --output r{{n}}.xlsx --save c.toml --report r.html")
    assert "'additive' does not apply to 2 of the rows" in said.err
    sheet = pd.read_excel("r1.xlsx")
    assert sheet.additive.isna().tolist() == (sheet.amount == 0).tolist()
    assert sorted(sheet.temp[sheet.amount == 0]) == [40, 80]
    sheet.assign(y=70).to_excel("r1.xlsx", index=False)
    said = shell("suggest c.toml -n 6")
    assert "18 measured" in said.err
    assert min(said.column("amount")) > 0
    at = "--at amount=0,temp=60 --at additive=C,amount=0,temp=60"
    said = shell(f"predict c.toml {at}")
    assert (len(set(said.column("y_mean"))), said.column("runs")) == (1, [2, 2])
    assert "needs a value" in shell("predict c.toml --at amount=1,temp=60").err


@pytest.mark.parametrize(
    "where",
    [
        "--vary additive=none,KI,LiCl --vary amount=1..5:1 --vary T=40..100:20",
        "--features additive,amount,T",
    ],
)
def test_a_blank_is_no_gap_where_a_feature_does_not_apply(shell, where):
    said = shell(f"recommend {BLANK} {where} -n 1")
    assert "left out" not in said.err
    assert "1. additive=none,T=60" in said.err
    assert [said.records[0][name] for name in ("amount", "y_measured")] == ["", "85"]


def test_a_blank_is_a_gap_where_it_does(shell):
    table = "additive,amount,T,y\nKI,,40,1\nKI,2,60,3\nnone,,60,4\n"
    flags = "--features additive,amount,T --maximize y --only-if amount:additive!=none"
    assert "is a gap in a feature" in shell(f"recommend t.csv {flags}", t=table).err
    campaign = Campaign(vary=VARY, maximize="y", only_if={"amount": "additive!=none"})
    with pytest.raises(ValueError, match="'amount' of row 0 is nan; it applies to that row"):
        campaign.tell(pd.DataFrame({"additive": ["KI"], "amount": np.nan, "T": 40, "y": 1}))


def test_what_does_not_apply_counts_as_nothing_in_rules_and_formulas():
    campaign = Campaign(
        vary={**VARY, "grade": ["a", "b"]},
        only_if={"grade": "amount<3", "amount": "additive!=none"},
        constraints="20*amount+T<=100",
        forbid="grade=a and T>40",
        formula="cost=amount+2*(grade=b)",
        maximize="y",
        minimize="cost",
    )
    every = campaign.ask(100)
    without = every[every.additive == "none"]
    assert sorted(without["T"]) == [40, 60, 80, 100]
    assert without[["amount", "grade"]].isna().all(axis=None)
    assert without.cost_mean.tolist() == [0] * 4
    assert every.grade.notna().tolist() == (every.amount < 3).tolist()
    # For each additive: grade b at 3 and 2 temperatures, grade a at one each, and one at amount 3.
    assert len(every) == 4 + 2 * (5 + 2 + 1)
    campaign.tell(every.assign(y=every["T"]))
    assert pickle.loads(pickle.dumps(campaign)).front["T"].tolist() == [100]
    assert "only if amount&lt;3" in campaign.report()


def test_the_search_moves_a_number_that_decides_a_condition():
    vary = {"additive": ["A", "B", "C"], "amount": (0, 4)}
    campaign = Campaign(vary=vary, maximize="y", only_if={"additive": "amount>0"})
    for _ in range(5):
        chosen = campaign.ask(4)
        gain = np.where(chosen.additive == "B", 3, 1) * chosen.amount
        campaign.tell(chosen.assign(y=gain - chosen.amount**2))
    best = campaign.recommend(1).iloc[0]
    assert (best.additive, best.amount) == ("B", pytest.approx(1.5, abs=0.15))


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"amount": "amount>0"}, "refers to 'amount' itself; whether a feature applies"),
        ({"amount": "T>40", "T": "amount>1"}, "itself, by way of"),
        ({"amount": "T+1"}, "must compare other features"),
        ({"dose": "T>40"}, "'dose', which is not a feature"),
    ],
)
def test_errors_say_why(conditions, message):
    with pytest.raises(ValueError, match=message):
        Campaign(vary=VARY, maximize="y", only_if=conditions)


@pytest.mark.parametrize(
    ("rule", "warns"),
    [("--constraint T>=100", True), ("--forbid T<90", True), ("--constraint T<=120", False)],
)
def test_a_rule_that_bars_all_designs_without_a_feature_is_named(shell, rule, warns):
    line = "suggest --vary cure=heat,uv --vary T=60..140 --only-if T:cure=heat --maximize y"
    assert ("excludes all those designs" in shell(f"{line} {rule}").err) == warns
