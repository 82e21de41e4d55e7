"""Recipes that have to survive production."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs._optimiser.acquisition.builder import AcquisitionBuilder
from fastehvi_rs.design import Campaign, Notice
from scipy.optimize import approx_fprime
from scipy.stats import norm

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

PEAK = "narrow_peak.csv --vary dose=0..10:0.05 --maximize y"


def test_the_plateau_wins_unless_the_tolerance_is_small(shell):
    said = shell(f"recommend {PEAK} --tolerance dose=5% -n 1")
    assert said.column("dose") == [pytest.approx(3, abs=0.2)]
    assert said.column("y_production") == [pytest.approx(88, abs=2)]
    assert "is passed over: production would deliver" in said.err
    at_peak = shell(f"predict {PEAK} --tolerance dose=5% --at dose=8")
    assert at_peak.column("y_production") == [pytest.approx(58, abs=5)]
    assert at_peak.column("y_mean")[0] > 90
    said = shell(f"recommend {PEAK} --tolerance dose=0.02 -n 1")
    assert said.column("dose") == [pytest.approx(8, abs=0.1)]
    said = shell(f"suggest {PEAK} --tolerance dose=5% --report r.html")
    assert said.column("dose") == [pytest.approx(3, abs=0.5)]
    assert "Best in production" in Path("r.html").read_text()


def bowl(**options):
    table = pd.DataFrame(np.random.default_rng(0).uniform(0, 10, (60, 2)), columns=["a", "b"])
    campaign = Campaign(vary=dict.fromkeys("ab", (1, 9)), maximize="y", **options)
    campaign.tell(table.assign(y=-((table.a - 6) ** 2) - 2 * (table.b - 5) ** 2, z=table.a))
    return pickle.loads(pickle.dumps(campaign))


def test_the_mean_of_a_parabola_loses_the_variances():
    predicted = bowl(tolerance={"a": 1, "b": "10%"}).predict(pd.DataFrame({"a": [5], "b": [4]}))
    assert predicted.y_mean.item() == pytest.approx(-3, abs=0.05)
    assert predicted.y_production.item() == pytest.approx(-3 - 1 - 2 * 0.4**2, abs=0.05)


@pytest.mark.parametrize("constraint", ["z<=5", "a<=5"])
def test_the_share_within_the_constraints_keeps_a_recipe_off_the_edge(constraint):
    campaign = bowl(tolerance={"a": 0.5}, constraints=constraint)
    designs = pd.DataFrame({"a": [4.0, 4.5, 5.0], "b": 5})
    expected = norm.cdf((5 - designs.a) / 0.5)
    np.testing.assert_allclose(campaign.predict(designs).p_production, expected, atol=0.04)
    best = campaign.recommend(1).iloc[0]
    assert (4.4 < best.a < 4.8, best.p_production >= 0.7) == (True, True)


@pytest.mark.parametrize("goal", [{"maximize": "y"}, {"target": {"y": 300}}])
def test_the_gradient_of_the_search(goal):
    campaign = Campaign(
        vary={"a": (1, 9, "log"), "b": (0, 9)}, **goal, tolerance={"a": 0.3, "b": "9%"}
    )
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (15, 2)), columns=["a", "b"])
    campaign.tell(table.assign(y=np.exp(table.a - table.b / 2)))
    builder = AcquisitionBuilder(campaign._state.snapshot().searcher())
    acquisition = builder.noisy_ehvi(np.empty((0, 2)), np.random.default_rng(0))[0]
    point = np.array([0.9, 0.2])
    expected = approx_fprime(point, lambda at: acquisition(at[None])[0], 1e-6)
    np.testing.assert_allclose(acquisition.with_gradient(point[None])[1][0], expected, rtol=2e-3)


def test_errors_and_a_doubtful_unit():
    vary = {"dose": (0, 1), "base": ["K", "Na"]}
    for tolerance, message in [
        ({"base": 1}, "'base' is a category"),
        ({"y": 1}, "no feature of a recipe"),
        ({"dose": 0}, "must be a standard deviation above 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            Campaign(vary=vary, maximize="y", tolerance=tolerance)
    with pytest.warns(Notice, match="over half of its range"):
        Campaign(vary=vary, maximize="y", tolerance={"dose": 5})


def test_a_target_is_judged_by_the_scatter_around_it():
    x = np.linspace(0, 10, 41)
    y = np.interp(x, [0, 4, 6, 10], [10, 90, 53, 53])
    campaign = Campaign(vary={"x": (0, 10)}, target={"y": (48, 52)}, tolerance={"x": 0.5})
    campaign.tell(pd.DataFrame({"x": x, "y": y}))
    steep, flat = campaign.predict(pd.DataFrame({"x": [2, 8]})).itertuples()
    assert (steep.y_production, steep.y_off_target) == pytest.approx((50, 20 * 0.5), abs=0.5)
    assert (flat.y_production, flat.y_off_target) == pytest.approx((53, 3), abs=0.5)
    assert campaign.recommend(1).x.item() > 6
