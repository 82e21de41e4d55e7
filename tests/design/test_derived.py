"""Outcomes that follow from results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign, replay

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

SELECTIVITY = "selectivity=product/(product+waste)"
VARY = {"temp": (40, 120), "time": (1, 9)}


def run(designs, noise=0.0, seed=0):
    errors = noise * np.random.default_rng(seed).standard_normal((2, len(designs)))
    product = 60 - (designs.temp - 95) ** 2 / 80 + 2 * designs.time
    waste = 5 + np.exp((designs.temp - 40) / 22) + designs.time**2 / 4
    return designs[list(VARY)].assign(product=product + errors[0], waste=waste + errors[1])


def selectivity(table):
    return table["product"] / (table["product"] + table.waste)


def sample(count, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({name: rng.uniform(*ends, count) for name, ends in VARY.items()})


def test_it_is_predicted_from_its_parts():
    campaign = Campaign(vary=VARY, formula=SELECTIVITY, maximize="selectivity")
    assert "which need 'product', 'waste'" in str(campaign.notices[0])
    campaign.tell(told := run(sample(25), 1.0))
    assert campaign.measured.selectivity.tolist() == pytest.approx(selectivity(told))
    new = run(sample(200, 1), 1.0, 1)
    predicted = pickle.loads(pickle.dumps(campaign)).predict(new, interval=0.8)
    assert (
        0.7
        < selectivity(new).between(predicted.selectivity_low, predicted.selectivity_high).mean()
        < 0.95
    )
    first, normals = predicted.iloc[0], np.random.default_rng(0).standard_normal((2, 100_000))
    product = first.product_mean + first.product_std * normals[0]
    drawn = product / (product + first.waste_mean + first.waste_std * normals[1])
    assert first.selectivity_mean == pytest.approx(drawn.mean(), abs=1e-3)
    assert first.selectivity_std == pytest.approx(drawn.std(), rel=0.05)
    assert "follows from other outcomes" in campaign.validate().verdict["selectivity"]


def test_the_search_finds_its_best():
    campaign = Campaign(vary=VARY, formula=SELECTIVITY, maximize="selectivity")
    for _ in range(4):
        campaign.tell(run(campaign.ask(4)))
    assert campaign.front.selectivity.item() > selectivity(run(sample(5000))).max() - 0.003


def test_beside_other_objectives_in_constraints_and_in_other_formulas():
    formulas = [SELECTIVITY, "energy=temp*time", "return=1000*selectivity/energy"]
    options = {"maximize": ["product", "return"], "constraints": "selectivity>=0.75"}
    campaign = Campaign(vary=VARY, formula=formulas, **options)
    campaign.tell(run(sample(15)))
    for _ in range(2):
        campaign.tell(run(campaign.ask(3)))
    front = campaign.front
    assert (selectivity(front) >= 0.75).all()
    assert front["return"].tolist() == pytest.approx(1000 * selectivity(front) / front.energy)
    assert (selectivity(run(campaign.recommend())) > 0.74).all()
    assert "Formula: selectivity" in campaign.report()


def test_a_part_that_is_missing_listed_or_undefined():
    table = run(sample(40)).assign(price=lambda t: 1 + t.time)
    options = {"formula": "value=product/price/waste", "maximize": "value", "known": "price"}
    campaign = Campaign(table, list(VARY), **options)
    campaign.tell(table[:12].assign(waste=[np.nan, *table.waste[1:12]]))
    truth = table["product"] / table.price / table.waste
    assert np.corrcoef(campaign.predict().value_mean, truth)[0, 1] > 0.7
    campaign.tell(table[12:13].assign(waste=0))
    assert campaign.measured.value[[0, 12]].tolist() == pytest.approx(
        [np.nan, -np.inf], nan_ok=True
    )
    assert 12 not in campaign.front.index
    race = replay(table, list(VARY), runs=1, initial=4, steps=6, **options)
    assert race.ehvi[0, -1] > 0.9


def test_a_slip_for_a_feature_is_still_an_error():
    with pytest.raises(ValueError, match="'tmep' is no feature or function"):
        Campaign(vary=VARY, formula="cost=2*tmep", minimize="cost", maximize="y")


def test_on_sheets(shell):
    flags = f"--vary temp=40..120 --vary time=1..9 --formula {SELECTIVITY} --maximize selectivity"
    shell(f"suggest {flags} -n 6 --output r{{n}}.csv --save c.toml")
    sheet = pd.read_csv("r1.csv")
    assert list(sheet) == ["run id", "temp", "time", "product", "waste"]
    sheet.assign(**run(sheet).round(2)).to_csv("r1.csv", index=False)
    said = shell("suggest c.toml --report r.html")
    assert "6 measured" in said.err
    assert pd.read_csv("r2.csv")["selectivity predicted"].between(0.5, 1).all()
    other = "r1.csv --vary temp=40..120 --vary time=1..9 --maximize product"
    said = shell(f"recommend {other} --formula {SELECTIVITY} --constraint Selectivity>0.75 -n 1")
    assert said.column("selectivity_mean")[0] > 0.75
    assert "no column 'solvent'" in shell(f"suggest {other} --formula s=product/solvent").err


def test_the_zeros_of_a_dead_run_do_not_teach_the_parts():
    x = np.array([0, 5.2, 5.5, 6.5, 7.1, 7.8, 8.3, 8.9, 10, 4.4])
    runs = pd.DataFrame({"x": x, "product": 5 * x, "waste": x**2 + 6})
    runs.loc[9, ["product", "waste"]] = 0
    campaign = Campaign(vary={"x": (0, 10)}, formula=SELECTIVITY, maximize="selectivity")
    campaign.tell(runs)
    [at] = campaign.predict(pd.DataFrame({"x": [3.3]})).itertuples()
    assert (at.product_mean, at.waste_mean) == pytest.approx((16.5, 16.9), abs=1)
    assert any("'selectivity' has no value in row" in str(n) for n in campaign.notices)
