"""Descriptors, earlier campaigns, given conditions, and outcomes that are not always measured."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign, replay

pytestmark = pytest.mark.filterwarnings("error")

SIZES = pd.Series([0, 0.05, 1, 1.05, 2, 2.05, 3, 3.05], list("abcdefgh"), name="size")
DESCRIPTORS = pd.DataFrame({"size": SIZES, "twice": 2 * SIZES, "constant": 1.0, "name": "text"})
DESCRIPTORS.loc["c", "twice"] = np.nan
RANGES = {"x": (0, 1), "z": (0, 1)}


def described(**options):
    return Campaign(vary={"ligand": list(SIZES.index), "x": (0, 1)}, maximize="y", **options)


def peak(count, seed=0):
    table = pd.DataFrame(np.random.default_rng(seed).random((count, 2)), columns=["x", "z"])
    return table.eval("y = -(x - 0.8) ** 2 - (z - 0.25) ** 2")


def test_an_untried_level_is_predicted_from_its_neighbours():
    campaign = described(descriptors={"ligand": DESCRIPTORS})
    runs = pd.DataFrame({"ligand": list("aceg") * 2, "x": [0.2] * 4 + [0.7] * 4})
    campaign.tell(runs.assign(y=10 * SIZES[runs.ligand].to_numpy() + runs.x))
    untried = pd.DataFrame({"ligand": list("bdfh"), "x": 0.5})
    means = pickle.loads(pickle.dumps(campaign)).predict(untried).y_mean
    assert np.polyfit([0, 10, 20, 30], means, 1)[0] > 0.6


@pytest.mark.parametrize("seed", range(4))
def test_the_first_round_spreads_over_unlike_levels(seed):
    pool = SIZES.rename_axis("ligand").reset_index()
    campaign = Campaign(pool, "ligand", maximize="y", descriptors={"ligand": pool}, seed=seed)
    assert sorted(SIZES[campaign.ask(4).ligand].round()) == [0, 1, 2, 3]


def test_a_level_without_a_row_is_named():
    with pytest.raises(ValueError, match="descriptors of 'ligand' have no row for 'h'"):
        described(descriptors={"ligand": DESCRIPTORS[:-1]})
    campaign = described(descriptors={"ligand": DESCRIPTORS})
    with pytest.raises(ValueError, match="no row for 'new'"):
        campaign.tell(pd.DataFrame({"ligand": ["new"], "x": [0], "y": [1]}))
    assert campaign.measured.empty


def test_an_earlier_campaign_guides_the_first_round_and_is_no_result():
    earlier = peak(25).eval("y = 1000 + 50 * y")
    campaign = Campaign(vary=RANGES, maximize="y", earlier=[earlier])
    first = campaign.ask(6)
    assert np.hypot(first.x - 0.8, first.z - 0.25).iloc[0] < 0.1
    assert first[["x", "z"]].std().min() > 0.05
    assert campaign.measured.empty
    assert campaign.front.empty


@pytest.mark.parametrize(("sign", "verdict"), [(1, "is related"), (-1, "runs the opposite way")])
def test_how_far_a_campaign_is_related_is_learned(sign, verdict):
    def wavy(count, seed):
        return peak(count, seed).eval("y = sin(7 * x) * cos(5 * z)")

    campaign = Campaign(vary=RANGES, maximize="y", earlier=wavy(80, 0).eval(f"y = {sign * 9} * y"))
    campaign.tell(wavy(10, 1))
    campaign, others = pickle.loads(pickle.dumps(campaign)), wavy(50, 2)
    assert (campaign.predict(others).y_mean - others.y).std() < 0.1
    assert f"earlier campaign 1 {verdict}" in campaign.report()


def test_an_earlier_campaign_may_lack_a_feature_but_not_all_outcomes():
    campaign = Campaign(vary=RANGES, maximize="y", earlier=peak(30).drop(columns="z"))
    assert campaign.ask().x.item() > 0.6
    assert "has no feature 'z'" in str(campaign.notices[0])
    with pytest.raises(ValueError, match="none of this campaign's outcomes"):
        Campaign(vary=RANGES, maximize="yield", earlier=peak(30))


def test_knowledge_in_files(shell):
    Path("in").mkdir()
    runs = peak(24).assign(Ligand=list(SIZES.index) * 3)
    runs.to_csv("in/old.csv", index=False)
    DESCRIPTORS.to_csv("in/ligands.csv", sep=";", decimal=",")
    options = "--vary x=0..1 --vary z=0..1 --vary ligand=a,b,c,d --maximize y"
    assert shell(f"suggest in/old.csv {options} --save in/old.toml").status == 0
    for k, earlier in enumerate(["in/old.csv", "in/old.toml"]):
        more = f"--earlier {earlier} --descriptors ligand=in/ligands.csv --save in/new{k}.toml"
        said = shell(f"suggest {options} {more}")
        assert said.column("x")[0] > 0.6
        assert '"ligands.csv"' in Path(f"in/new{k}.toml").read_text()
        assert Campaign.load(f"in/new{k}.toml").ask().x.item() == said.column("x")[0]


@pytest.mark.parametrize("flag", ["--vary", "--given"])
def test_another_substrate_informs_but_makes_no_front(shell, flag):
    options = "--vary temp=40..120 --vary time=1..10 --maximize yield --save c.toml"
    said = shell(f"suggest two_substrates.csv {flag} substrate=new {options}")
    assert said.column("temp")[0] == pytest.approx(85, abs=8)
    assert said.column("time")[0] == pytest.approx(6, abs=1)
    assert "looks worthwhile" in said.err
    with pytest.warns() if flag == "--vary" else np.errstate():
        assert Campaign.load("c.toml").front["yield"].tolist() == [34]


@pytest.mark.parametrize("humidity", [30, 70])
@pytest.mark.parametrize("on_pool", [False, True])
def test_suggestions_and_the_front_are_for_a_given_number(humidity, on_pool):
    runs = peak(40).eval("humidity = 100 * z").eval("y = -(x - z) ** 2").drop(columns="z")
    pool = {"pool": pd.DataFrame({"x": np.linspace(0, 1, 41)}), "features": "x"}
    where = pool if on_pool else {"vary": {"x": (0, 1)}}
    campaign = Campaign(**where, given={"humidity": humidity}, maximize="y")
    campaign.tell(runs)
    campaign = pickle.loads(pickle.dumps(campaign))
    for table in (campaign.front, chosen := campaign.ask()):
        assert table.humidity.item() == humidity
        assert table.x.item() == pytest.approx(humidity / 100, abs=0.08)
    assert campaign.front.predicted.item() == "y"
    campaign.tell(chosen.assign(humidity=humidity + 2, y=0))
    assert campaign.pending.empty


def test_candidates_need_no_column_for_a_given_condition(shell):
    tables = {"done": "x,lot,y\n1,A,3\n2,A,5\n3,A,4\n1,B,9\n", "todo": "x\n1\n2\n3\n4\n"}
    said = shell("suggest done.csv todo.csv --features x --given lot=B --maximize y", **tables)
    assert said.column("lot", str) == ["B"]
    assert (
        "no column 'batch'"
        in shell("suggest done.csv --vary x=1..4 --given batch=2 --maximize y").err
    )


@pytest.mark.parametrize(
    "narrowing", [{"vary": {**RANGES, "x": (0, 0.5)}}, {"constraints": "x+z<=0.6"}]
)
def test_results_outside_a_new_range_or_rule_leave_the_front(narrowing):
    campaign = Campaign(**{"vary": RANGES, **narrowing}, maximize="y")
    campaign.tell(peak(30))
    assert campaign.front.x.item() < 0.6
    assert campaign.ask().score.item() > -8


def test_a_row_that_lacks_an_assay_counts_by_its_prediction():
    table = pd.DataFrame({"x": np.linspace(0, 1, 21)}).eval("cheap = x").eval("assay = 1 - x ** 2")
    partly = table.assign(assay=table.assay.where(table.index % 5 == 0))
    campaign = Campaign(vary={"x": (0, 1)}, maximize=["cheap", "assay"])
    campaign.tell(partly)
    front = campaign.front.sort_values("x")
    assert front.predicted.tolist() == np.where(partly.assay.isna(), "assay", "").tolist()
    np.testing.assert_allclose(front.assay, table.assay, atol=0.03)
    assert campaign.measured.assay.isna().sum() == 16
    result = replay(partly, "x", maximize=["cheap", "assay"], initial=5, steps=16, runs=1)
    assert result.random[0, -1] == pytest.approx(1)
    assert (np.diff(result.random[0]) > 0).all()
