"""Campaigns that a release pickled. Never rewrite the files: they stand for what users have."""

import pickle
import re
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("error")


def load(name):
    return pickle.loads((Path(__file__).parents[1] / "stored" / name).read_bytes())


def test_every_option_and_round_of_a_campaign_on_ranges():
    campaign = load("campaign1_rounds.pickle")[0]
    results = campaign._state.store.results
    assert (results.rounds.tolist(), results.failed.tolist()) == (
        [0] * 4 + [1] * 2,
        [0, 0, 0, 1, 0, 0],
    )
    last = campaign.measured.iloc[-1].tolist()
    assert last == pytest.approx(
        [40, 4.21, 10, 0.538, 2, "p", 0.953, 0.047, 6.859, 20, 7.152, 4.21, 95, 0.953]
    )
    assert (list(campaign.pending), campaign.ref["y"]) == ([6], 10)
    copy, chosen = pickle.loads(pickle.dumps(campaign)), campaign.ask(2)
    assert_frame_equal(copy.ask(2), chosen)
    assert chosen.temp.nunique() == 1
    assert chosen.eval("temp * time <= 3000 and A + rate <= 1.5 and abs(A + B - 1) < 1e-9").all()


def test_a_pool_with_a_failure_and_a_design_of_its_own():
    campaign = load("campaign1_rounds.pickle")[1]
    assert campaign.measured.price.to_dict() == {"v": 5, "w": 4, "new": 9}
    assert (list(campaign.pending), sorted(campaign.ask(9).index)) == (["z"], ["x", "y"])


def test_rules_that_are_refused_today_keep_the_meaning_that_they_had():
    stored = load("campaign1_loose_rules.pickle")
    for campaign in (stored, pickle.loads(pickle.dumps(stored))):
        assert campaign.measured.values.tolist() == [[50, 2, 1, 100, 50], [60, 3, 2, 180, 60]]
        assert list(campaign.measured)[3:] == ["temp x time", "y>5 and temp"]
        assert len(campaign.ask()) == 1


def test_knowledge_preferences_errors_and_precision():
    campaign, scored, single = load("campaign1_knowledge.pickle")
    spec, results = campaign._state.setup.spec, campaign._state.store.results
    assert (dict(spec.given), dict(spec.importance)) == ({"humidity": 60}, {"y": 3})
    assert spec.descriptors["ligand"].columns == ((1, 2, None), (0, 1, 3))
    assert spec.earlier[0].columns[-1] == (1, 3, 9, 4, 2)
    assert results.errors[:2, :2].tolist() == [[0.1, 0.5], [0.1, 1]]
    assert campaign.measured.stable.tolist() == [1, 1, 1, 0]
    assert campaign.ask().humidity.item() == 60
    assert scored.hypervolume() == 2.5 * 1 + 1 * 2
    assert single.__getstate__()["precision"] == "single"


def test_a_pool_under_given_conditions_and_sampled_fronts_with_preferences():
    campaign, fronts, value = load("campaign1_given.pickle")
    assert campaign.measured.values.tolist() == [
        [1, "1.1", 50, 1, 1],
        [2, "1.10", 45, 8, 1],
        [3, "1.1", 55, 3, 0],
    ]
    assert list(campaign.pending) == [4]
    assert campaign.ask()[["lot", "RH"]].values.tolist() == [["1.1", 50]]
    assert fronts.ehvi([[2, 2], [2, 2]], 0.3) == pytest.approx(value, rel=1e-3)


def test_proxies_fidelities_and_costs():
    campaign, listed, race = load("campaign1_costs.pickle")
    assert campaign.measured.impedance.tolist() == [1, 3, 5, 8, 9]
    assert (campaign.front.life.tolist(), campaign.pending.tolist()) == ([50], [5])
    campaign.tell({5: {"impedance": 10}})
    assert campaign.pending.tolist() == [5]  # Its gloss was ordered too.
    chosen = listed.ask()
    assert chosen.run_cost.item() == chosen.x.item() + 1
    assert race.cost.tolist() == [4.5, 9, 13.5, 18]


@pytest.mark.filterwarnings("ignore::fastehvi_rs.design.Notice")
def test_the_names_of_rounds_and_the_round_of_each_test():
    table = load("campaign1_follow_ups.pickle").report().partition("What was spent")[2]
    totals = re.findall(r"<tr><td[^>]*>([^<]*)<.*?>(\d+)</td></tr>", table)[:3]
    assert totals == [("old.csv", "63"), ("round 2", "2"), ("round 3", "20")]


@pytest.mark.filterwarnings("ignore::fastehvi_rs.design.Notice")
def test_a_labs_way_of_working():
    campaign = load("campaign1_lab.pickle")
    measured, waiting = campaign.measured, campaign.pending
    assert measured.day.tolist() == ["Mon", "Tue", "Wed"] * 6
    assert ((measured.life_bound == ">").sum(), set(measured.new)) == (3, {0})
    assert measured.additive.isna().tolist() == (measured.amount == 0).tolist()
    assert measured.share[0] == pytest.approx(40 / 49)
    page = campaign.report(pd.DataFrame(index=waiting))
    assert all(words in page for words in ("The plate", "is a control", "in production: 5%"))
    assert "share" in campaign.front.predicted.iloc[0]
    assert sorted(campaign.ask().well) == ["A1", "A2", "A3", "B1", "B2", "B3"]
