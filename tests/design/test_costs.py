"""Proxies, fidelities and costs in `Campaign`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs._optimiser import expected_gains
from fastehvi_rs.design import Campaign, replay
from pandas.testing import assert_frame_equal
from sklearn.ensemble import RandomForestRegressor

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

TESTS = {"proxy": {"life": "impedance"}, "run_cost": {"life": 20, "impedance": 1}}
RANGES = {"a": (0, 1), "b": (0, 1)}


def coatings(count=150, seed=0):
    """Samples that differ beyond their recipes, in a way that the impedance shows."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.random((count, 2)).round(3), columns=["a", "b"])
    quality = np.sin(4 * table.a) + table.b + rng.normal(0, 0.4, count)
    return table.assign(impedance=5 + quality, life=800 + 200 * quality + rng.normal(0, 15, count))


def with_a_promising_sample():
    table = coatings()
    table.loc[30, ["impedance", "life"]] = 8, 1400
    return table


def measured(chosen, table):
    """Return only what `measure` asks for."""
    rows = chosen.measure.str.split(", ")
    return {label: table.loc[label, names].to_dict() for label, names in rows.items()}


def screened(table, tested=8, read=40, **options):
    campaign = Campaign(table, ["a", "b"], maximize="life", **{**TESTS, **options})
    campaign.tell(table[:read].assign(life=table.life[:tested]))
    return campaign


def error(predicted, truth):
    return np.sqrt(np.mean((predicted - truth) ** 2))


@pytest.mark.parametrize(
    "change", [lambda x: x, lambda x: -1e6 * x, lambda x: 10**x, lambda x: 1 / x, np.log]
)
def test_a_proxy_predicts_as_well_as_a_line_through_it(change):
    table = coatings()
    line = np.polyval(np.polyfit(table.impedance[:10], table.life[:10], 1), table.impedance)
    predicted = screened(table.assign(impedance=change(table.impedance)), 10, 60).predict()
    plain = Campaign(table, ["a", "b"], maximize="life")
    plain.tell(table[:10])
    without = plain.predict().life_mean
    assert error(predicted.life_mean[10:60], table.life[10:60]) < 2 * error(line, table.life)
    assert error(predicted.life_mean[60:], table.life[60:]) < error(without[60:], table.life[60:])
    assert predicted.life_std[10:60].mean() < predicted.life_std[60:].mean() / 2


def test_a_relation_with_a_peak_is_learned():
    table = coatings()
    table["life"] = 1000 - 300 * (table.impedance - table.impedance.median()) ** 2
    predicted = screened(table, 15, 60).predict()
    assert error(predicted.life_mean[15:60], table.life[15:60]) < table.life.std() / 3


def test_three_samples_leave_the_shape_of_the_relation_in_doubt():
    table = pd.DataFrame({"a": np.arange(6) / 5, "impedance": [2.5, 3.8, 111, 30, 200, 435]})
    table = table.assign(b=table.a**2, life=400 + 300 * np.log10(table.impedance))
    predicted = screened(table, 3).predict(interval=0.8).iloc[-1]
    assert predicted.life_low < table.life.iloc[-1] < predicted.life_high


def test_intervals_without_a_reading_are_as_sure_as_the_readings_allow():
    """The samples' scatter is known from 80 readings, however few of them were tested."""
    shares = []
    for seed in range(12):
        table = coatings(400, seed)
        predicted = screened(table, 5, 80).predict(interval=0.8)
        shares.append(table.life.between(predicted.life_low, predicted.life_high)[80:].mean())
    assert 0.74 < np.mean(shares) < 0.88


def test_readings_that_come_with_the_designs_are_used():
    table = coatings()
    campaign, new = screened(table), table[100:].drop(columns="life")
    predicted = campaign.predict(new, interval=0.8, checks=True)
    assert error(predicted.life_mean, table.life[100:]) < 40
    assert predicted.impedance.equals(new.impedance)
    twice = campaign.predict(new.iloc[[0, 0]].assign(impedance=[5, 6])).life_mean
    assert np.diff(twice) == pytest.approx(200, rel=0.2)


def test_several_proxies_and_results_without_a_reading():
    table = coatings().assign(gloss=np.random.default_rng(1).random(150))
    table["life"] += 300 * table.gloss
    campaign = Campaign(table, ["a", "b"], maximize="life", proxy={"life": ["impedance", "gloss"]})
    campaign.tell(table[:60].assign(life=table.life[:20], impedance=table.impedance[5:]))
    predicted = campaign.predict().life_mean
    assert error(predicted[20:60], table.life[20:60]) < 50
    assert error(predicted[:5], table.life[:5]) < 50


def test_good_results_that_lack_a_reading_do_not_lift_the_level():
    table = coatings(60).assign(impedance=lambda own: 5 + 3 * own.a + own.b)
    table = table.assign(life=200 * table.impedance).sort_values("life")
    campaign = Campaign(table, ["a", "b"], maximize="life", proxy={"life": "impedance"})
    campaign.tell(table[:-4].assign(life=table.life[:25:5]))
    campaign.tell(table[-4:].drop(columns="impedance"))
    assert error(campaign.predict(table[:-4].drop(columns="life")).life_mean, table.life[:-4]) < 20
    assert not [notice for notice in campaign.notices if "differs from one" in str(notice)]


def test_results_that_lack_a_reading_tell_the_shape_of_the_relation_too():
    """Only poor samples were measured both ways, and the reading grows exponentially."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((63, 2)).round(3), columns=["a", "b"]).sort_values("a")
    life = 400 + 600 * table.a
    table["impedance"] = 10 ** (life / 400) * rng.lognormal(0, 0.03, 63)
    table["life"] = life + rng.normal(0, 15, 63)
    campaign = Campaign(table, ["a", "b"], maximize="life", proxy={"life": "impedance"})
    unread, read = table.iloc[-6::2], table.drop(table.index[-6::2])
    campaign.tell(pd.concat([read.assign(life=read.life[:24:4]), unread[["a", "b", "life"]]]))
    best = campaign.predict(table[["a", "b"]][-6:], interval=0.8)
    assert (best.life_high - best.life_low).max() < 150
    assert error(best.life_mean, life[-6:]) < 30


def test_near_copies_do_not_each_gain_from_the_shape_of_the_relation():
    table = pd.DataFrame({"a": np.linspace(0, 0.8, 17)}).assign(b=lambda own: own.a % 0.2)
    table = table.assign(impedance=5 + 10 * table.a, life=400 + 600 * table.a)
    campaign = Campaign(vary=RANGES, maximize="life", **TESTS)
    campaign.tell(table.assign(life=table.life[:7:2].add([5, -5, 5, -5])))
    copies = pd.DataFrame({"a": 0.8 + np.arange(12) / 1e4, "b": 0.01})
    optimiser = (snapshot := campaign._state.snapshot()).production.aiming_at(snapshot.goals)
    designs = campaign._state.store.designs_in(copies)[1]
    gains = expected_gains(optimiser, designs[:0], designs)
    assert gains[0] < gains.sum() < 1.2 * gains[0]


def test_a_proxy_without_readings_changes_no_prediction():
    table = coatings()
    campaigns = [Campaign(table, ["a", "b"], maximize="life", **more) for more in ({}, TESTS)]
    for campaign in campaigns:
        campaign.tell(table[:12].drop(columns="impedance"))
    assert_frame_equal(*(campaign.predict() for campaign in campaigns))
    assert campaigns[1].ask().measure.item() == "life, impedance"


def test_an_earlier_sample_gets_the_costly_test_and_stays_one_run():
    table = with_a_promising_sample()
    campaign, best = screened(table), 30
    assert campaign.front.index.tolist() == [table.life[:8].idxmax()]
    first = campaign.recommend().iloc[0]
    assert (first.name, first.source, first.to_confirm) == (best, "cheap", "measure life")
    chosen = campaign.ask(3)
    assert chosen.loc[best, ["measure", "run_cost"]].tolist() == ["life", 20]
    assert best not in campaign.ask(5).index
    campaign.tell({best: {"life": table.life[best]}})
    assert len(campaign.measured) == 40
    assert campaign.measured.loc[best].to_dict() == table.loc[best].to_dict()
    assert (campaign.front.index.tolist(), best in campaign.pending) == ([best], False)


@pytest.mark.parametrize("seed", range(4))
def test_the_measured_recipe_on_a_list_is_the_best_even_behind_the_reference(seed):
    table = coatings(seed=seed).sort_values("life")
    table = pd.concat([table.iloc[[0, 20, 40]], table[50:]])
    listed = screened(table, 3, 60, ref={"life": table.life.iloc[3]}).recommend(3)
    assert listed.index[listed.source == "measured"].tolist() == [table.life[:3].idxmax()]


def test_another_reading_is_a_replicate_and_a_failed_test_ends_its_sample():
    table = with_a_promising_sample()
    campaign = screened(table)
    campaign.tell({20: {"impedance": 5.5, "life": 900}, 21: table.loc[21].to_dict()})
    assert campaign.measured.index.value_counts()[[20, 21]].tolist() == [2, 1]
    chosen = campaign.ask(3)
    label = chosen.index[chosen.index < 40][0]
    campaign.tell({label: None})
    assert len(campaign.measured) == 41
    assert label not in [*campaign.ask(10).index, *campaign.recommend().index]


def test_a_sample_stays_pending_until_it_has_all_that_was_ordered():
    campaign = Campaign(vary=RANGES, maximize="life", **TESTS)
    (label,) = campaign.ask().index
    campaign.tell({label: {"impedance": 3}})
    campaign = pickle.loads(pickle.dumps(campaign))
    assert (campaign.pending.tolist(), label in campaign.ask(4).index) == ([label], False)
    campaign.tell({label: {"life": 500}})
    assert label not in campaign.pending
    assert campaign.measured[["life", "impedance"]].values.tolist() == [[500, 3]]


def test_the_first_costly_tests_spread_over_the_readings():
    table = coatings()
    chosen = screened(table, 0).ask(3)
    assert set(chosen.measure) == {"life"}
    assert np.ptp(table.impedance[chosen.index]) > 0.6 * np.ptp(table.impedance[:40])


@pytest.mark.parametrize("surrogate", [None, RandomForestRegressor(20, random_state=0)])
def test_the_best_is_found_within_a_budget(surrogate):
    table = coatings()
    campaign = Campaign(table, ["a", "b"], maximize="life", surrogate=surrogate, **TESTS)
    for _ in range(4):
        chosen = campaign.ask(budget=70)
        assert 50 < chosen.run_cost.sum() <= 70
        campaign.tell(measured(chosen, table))
    assert campaign.measured.index.is_unique
    assert campaign.front.life.item() >= table.life.nlargest(4).min()
    assert len(campaign.ask(2, budget=1000)) == 2


def test_a_cheap_constraint_is_tested_first_and_spares_the_costly_test():
    table = coatings().assign(gloss=np.random.default_rng(1).random(150))
    options = {"constraints": "gloss>0.7", "run_cost": {"life": 20, "gloss": 1}}
    campaign = Campaign(table, ["a", "b"], maximize="life", **options)
    campaign.tell(table[:10])
    for _ in range(8):
        campaign.tell(measured(campaign.ask(3), table))
    later = campaign.measured.drop(index=range(10))
    assert later.life.notna().any()
    assert (later.gloss[later.life.notna()] > 0.7).all()


def test_a_round_screens_no_more_samples_than_the_next_could_test():
    """Most samples pass the cheap test, so 50 of those would leave ten rounds of costly ones."""
    table = coatings().assign(gloss=np.random.default_rng(1).random(150))
    options = {"constraints": "gloss>0.3", "run_cost": {"life": 20, "gloss": 2}}
    campaign = Campaign(vary=RANGES, maximize="life", **options)
    campaign.tell(table[:6].drop(columns="impedance"))
    chosen = campaign.ask(budget=100)
    assert chosen.measure.str.contains("life").sum() >= 2
    assert (chosen.measure == "gloss").any()


def simulated(designs):
    coarseness = 1 - designs.mesh / 400
    stress = (designs.a - 0.3 - 0.1 * coarseness) ** 2 + designs.b / 4 - coarseness
    return designs[["a", "b", "mesh"]].assign(stress=stress, mass=1 - designs.b + designs.a / 5)


@pytest.mark.parametrize("is_pool", [False, True])
def test_only_real_results_count_and_cheap_ones_guide(is_pool):
    where = {"vary": {**RANGES, "mesh": [50, 100, 400]}}
    if is_pool:
        recipes = coatings(80)[["a", "b"]].merge(pd.Series([50, 100, 400], name="mesh"), "cross")
        where = {"pool": recipes, "features": ["a", "b"]}
    options = {"fidelity": {"mesh": 400}, "run_cost": "mesh**2/1000"}
    campaign = Campaign(**where, minimize=["stress", "mass"], constraints="a+b<1.6", **options)
    for _ in range(4):
        chosen = campaign.ask(budget=500)
        assert chosen.run_cost.tolist() == pytest.approx(chosen.mesh**2 / 1000)
        assert chosen.run_cost.sum() <= 500
        assert (chosen.a + chosen.b < 1.6).all()
        campaign.tell(simulated(chosen))
    assert not campaign.measured.duplicated(["a", "b", "mesh"]).any()
    assert (campaign.measured.mesh < 400).sum() > (campaign.measured.mesh == 400).sum() > 4
    assert set(campaign.front.mesh) == set(campaign.recommend().mesh) == {400}
    assert campaign.front.stress.min() < 0.08
    assert "What was spent" in campaign.report()


def test_a_recipe_that_is_known_only_from_a_coarse_mesh_says_so():
    grid = pd.DataFrame({"a": [0, 0.3, 0.6, 1]}).assign(b=0.5)
    pool = grid.merge(pd.Series(["coarse", "fine"], name="grid"), "cross")
    results = pool.assign(stress=(pool.a - 0.3) ** 2)
    campaign = Campaign(pool, "a", minimize="stress", fidelity={"grid": "fine"})
    campaign.tell(results[(pool.grid == "coarse") | (pool.a > 0.5)])
    first = campaign.recommend().iloc[0]
    assert (first.a, first.source, first.to_confirm) == (0.3, "cheap", "run at grid=fine")
    assert set(campaign.ask(5).grid) == {"fine"}


@pytest.mark.parametrize("way", ["formula", "listed", "recorded"])
def test_of_two_equal_designs_the_cheaper_is_chosen(way):
    table = pd.DataFrame({"x": np.linspace(-1, 1, 41).round(2)})
    table = table.assign(y=table.x.abs(), hours=np.exp(2 * table.x))
    for sign in (1, -1):
        own = table.assign(x=sign * table.x)
        where = {"pool": own, "features": "x"} if way == "listed" else {"vary": {"x": (-1, 1)}}
        cost = f"exp({2 * sign}*x)" if way == "formula" else "hours"
        campaign = Campaign(**where, maximize="y", run_cost=cost)
        campaign.tell(own.loc[[10, 15, 20, 25, 30]])
        chosen = pickle.loads(pickle.dumps(campaign)).ask()
        assert sign * chosen.x.item() < -0.5
        assert chosen.run_cost.item() == pytest.approx(np.exp(2 * sign * chosen.x.item()), rel=0.3)


@pytest.mark.parametrize("told", [0, 5])
def test_a_tight_budget_finds_the_designs_that_it_allows(told):
    table = pd.DataFrame({"x": np.arange(200.0)}).eval("y = x").eval("price = 1 + x")
    for where in ({"pool": table, "features": "x"}, {"vary": {"x": (0, 199, 1)}}):
        campaign = Campaign(**where, maximize="y", run_cost="1+x")
        campaign.tell(table[100 : 100 + told])
        assert campaign.ask(budget=1).x.tolist() == [0]
        with pytest.raises(
            ValueError, match=r"budget, 1.5, is below the cheapest run, which costs"
        ):
            campaign.ask(budget=1.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"run_cost": 0}, "run_cost must be a number above 0"),
        ({"run_cost": {"life": -1}}, r"run_cost\['life'\] must be a number above 0"),
        ({"run_cost": {"life": None}}, r"run_cost\['life'\] is missing"),
        ({**TESTS, "run_cost": {"life": 20}}, "cost of measuring 'impedance' is missing"),
        ({"run_cost": {"lief": 20}}, "did you mean 'life'"),
        ({"run_cost": "a-0.5"}, r"the cost of a run, a-0.5, is -0.\d+ at a=0.\d+"),
        ({"run_cost": "gap"}, "'gap' of row 3 is nan; the cost of a run is missing"),
        ({"run_cost": "hours"}, "no column 'hours'"),
        ({"proxy": {"impedance": "life"}}, "Write it as OUTCOME=READING"),
        ({"proxy": {"life": "a"}}, "serves best as a feature"),
        ({"fidelity": {"a": 7}}, "the real fidelity, a=7, is none of that feature's values"),
        ({"fidelity": {"a": 1}, "shared": "a"}, "also as shared or given"),
    ],
)
def test_errors_name_their_cause(options, message):
    table = coatings().assign(gap=lambda t: t.life.where(t.index != 3))
    with pytest.raises(ValueError, match=message):
        Campaign(table, ["a", "b"], maximize="life", **options)


def test_errors_in_asking_and_telling():
    with pytest.raises(ValueError, match="a budget needs to know what a run costs"):
        Campaign(vary=RANGES, maximize="life").ask(budget=5)
    recorded = Campaign(vary=RANGES, maximize="life", run_cost="hours")
    with pytest.raises(ValueError, match="no result has its 'hours' yet"):
        recorded.ask(budget=5)
    with pytest.raises(ValueError, match="'hours' of row 0 is nan; the cost of a run is missing"):
        recorded.tell(coatings(3))
    with pytest.raises(ValueError, match="no column 'life'; rename 'Life'"):
        Campaign(vary=RANGES, maximize="life", **TESTS).tell(
            coatings(3).rename(columns={"life": "Life"})
        )


def test_a_replay_races_by_cost():
    result = replay(coatings(), ["a", "b"], maximize="life", runs=3, initial=3, steps=6, **TESTS)
    assert result.cost.tolist() == pytest.approx([21, 42, 63, 83, 103, 123, 143, 163, 183])
    assert (result.ehvi[:, :3] == result.random[:, :3]).all()
    assert result.rows.shape[1] > 9
    assert result.ehvi[:, -1].mean() > result.random[:, -1].mean()


@pytest.mark.parametrize(("real", "cheap"), [(4, 0), (0.1, 4)])
def test_the_real_fidelity_has_its_own_noise(real, cheap):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.random(42), "source": ["lab"] * 12 + ["model"] * 30})
    noise = np.where(table.source == "lab", real, cheap) * rng.standard_normal(42)
    vary = {"x": (0, 1), "source": ["lab", "model"]}
    campaign = Campaign(vary=vary, maximize="y", fidelity={"source": "lab"})
    campaign.tell(table.assign(y=20 * np.sin(3 * table.x) + noise))
    spreads = campaign.predict(table[10:14]).y_std
    assert real / 2 < spreads[:2].mean() < 2 * real + 0.5
    assert cheap / 2 < spreads[2:].mean() < 2 * cheap + 0.5


def test_tests_that_cost_alike_are_made_together():
    table = coatings()
    options = {"maximize": ["life", "impedance"], "run_cost": {"life": 10, "impedance": 10}}
    campaign = Campaign(table, ["a", "b"], **options)
    campaign.tell(table[:8])
    assert set(campaign.ask(4).measure) == {"life, impedance"}


def test_an_awaited_test_must_agree_with_its_sample_and_is_charged_if_it_fails():
    campaign = screened(with_a_promising_sample())
    assert 30 in campaign.ask(3).index
    with pytest.raises(ValueError, match=r"'impedance' of row 30 is 8\.1, but that sample has 8;"):
        campaign.tell({30: {"life": 1400, "impedance": 8.1}})
    campaign.tell({30: None})
    assert f"<td>{9 * 20 + 40}</td>" in pickle.loads(pickle.dumps(campaign)).report()
