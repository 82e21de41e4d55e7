"""Past 300 results a design in ranges is sought in one neighbourhood."""

import fastehvi_rs as fe
import numpy as np
import pandas as pd
import pytest
from fastehvi_rs._optimiser import Choice, Number, Space
from fastehvi_rs._optimiser.acquisition.neighbourhood import Neighbourhood, isolated_front_point
from fastehvi_rs.design import Campaign
from scipy.optimize import approx_fprime

RANGES = {"x": (0, 1), "y": (0, 1)}


def scattered(count):
    return pd.DataFrame(np.random.default_rng(0).random((count, 2)), columns=["x", "y"])


def rippled(rows):
    """No subset of a few hundred results shows all its hollows."""
    g = 2 + np.sin(45 * rows.y + 20 * rows.x) * np.cos(31 * rows.x) + (rows.y - 0.4) ** 2
    return rows.assign(a=rows.x + g, b=1 - rows.x + g)


def test_designs_close_the_gap_to_the_best_front():
    def volume(rows):
        return fe.hypervolume(rows[["a", "b"]].to_numpy(), 2.5)

    campaign = Campaign(vary=RANGES, minimize=["a", "b"])
    campaign.tell(rippled(scattered(2000)))
    start, best = volume(campaign.front), volume(rippled(scattered(10**6)))
    for _ in range(20):
        campaign.tell(rippled(campaign.ask(1)[["x", "y"]]))
    assert volume(campaign.front) > (start + best) / 2


def test_a_batch_heeds_rules_bounds_categories_and_a_target():
    def measured(rows):
        extra = rows.kind.map({"good": 0.0, "poor": 0.5}).astype(float)
        return rows.assign(a=rows.x + extra, b=3 - rows.x + (rows.y - 0.3) ** 2, c=rows.x - rows.y)

    rows = scattered(600).assign(kind=["good", "poor"] * 300)
    campaign = Campaign(
        vary={**RANGES, "kind": ["good", "poor"]},
        minimize="a",
        target={"b": 2.0},
        constraints=["x*y<=0.5", "c<=0.4"],
    )
    campaign.tell(measured(rows[rows.x * rows.y <= 0.5]))
    batch = measured(campaign.ask(12)[["x", "y", "kind"]])
    assert (batch.x * batch.y <= 0.5).all()
    assert not batch.duplicated().any()
    assert ((batch.kind == "good") & (batch.c < 0.41)).sum() >= 10


@pytest.mark.filterwarnings("error")
def test_results_that_share_one_design_do_not_trap_the_search():
    rows = pd.concat([scattered(20), *[scattered(1)] * 400], ignore_index=True)
    noise = np.random.default_rng(1).normal(0, 0.01, (2, 420))
    campaign = Campaign(vary=RANGES, minimize=["a", "b"])
    campaign.tell(rows.assign(a=rows.x + rows.y + noise[0], b=1 - rows.x + rows.y + noise[1]))
    assert (campaign.ask(6).y < 0.05).sum() >= 4


@pytest.mark.filterwarnings("error")
def test_replicates_do_not_crowd_other_designs_out_of_the_model():
    designs = scattered(40).assign(a=lambda rows: np.sin(5 * rows.x) + np.cos(4 * rows.y))
    rows = designs.iloc[[*range(40), *[designs.a.argmin()] * 4000]].reset_index(drop=True)
    campaign = Campaign(vary=RANGES, minimize="a")
    campaign.tell(rows.assign(a=rows.a + np.random.default_rng(1).normal(0, 0.01, len(rows))))
    predicted = campaign.predict(designs[["x", "y"]])
    np.testing.assert_allclose(predicted["a_mean"], designs.a, atol=0.05)


def test_the_weight_is_flat_inside_and_has_its_gradient_outside():
    space = Space([Number(0, 1), Number(0, 1), Choice(3)])
    results = space.from_shares(np.random.default_rng(0).random((3000, 3)))
    near = Neighbourhood.around(space, np.array([0.5, 0.5, 2]), results, results[:0])
    assert near.holds(results[near.nearest(np.arange(3000))]).all()
    points = np.array([[0.5, 0.55, 2], [0.9, 0.3, 2], [0.4, 0.6, 0], [0.4, 0.6, 1]])
    weights, slopes = near.log_weight(points)
    assert weights[0] == 0 > weights[1] > weights[2] == weights[3]
    for point, slope in zip(points, slopes, strict=True):
        expected = approx_fprime(point, lambda x: near.log_weight(x[None])[0][0], 1e-8)
        np.testing.assert_allclose(slope[:2], expected[:2], 1e-4)


@pytest.mark.filterwarnings("error")
def test_an_objective_that_is_level_on_the_front_does_not_hide_its_isolated_point():
    space, front = Space([Number(0, 1)]), np.array([[0.1], [0.11], [0.9]])
    costs, rng = np.column_stack([front, -front, [1000] * 3]), np.random.default_rng(0)
    centres = [isolated_front_point(space, front, costs, rng).item() for _ in range(40)]
    assert centres.count(0.9) > 20
