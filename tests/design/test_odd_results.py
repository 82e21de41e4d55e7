"""Skew, penalties, limits and outcomes that do not vary do not mislead the search."""

import fastehvi_rs as fe
import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign
from scipy.spatial.distance import pdist
from sklearn.ensemble import RandomForestRegressor

WIDE = "--vary temp=40..120 --vary time=1..10 --maximize yield"
NAMES = [*"wxyz"]


def bowls(designs):
    x = designs[NAMES].to_numpy()
    return np.c_[((x - 0.25) ** 2).sum(axis=1), ((x - 0.65) ** 2).sum(axis=1)]


def fails(designs):
    return ((designs.w > 0.5) & (designs.x < 0.5)).to_numpy()[:, None]


REPORTED = {
    "plain": bowls,
    "penalty": lambda designs: np.where(fails(designs), 9999, bowls(designs)),
    "decades": lambda designs: 10 ** (4 * bowls(designs)),
}


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
@pytest.mark.filterwarnings("ignore:.* is 9999 at several designs")
@pytest.mark.parametrize("on_pool", [False, True])
@pytest.mark.parametrize("kind", REPORTED)
def test_the_front_is_found_however_it_is_reported(kind, on_pool):
    pool = pd.DataFrame(np.random.default_rng(0).random((3000, 4)), columns=NAMES)
    where = {"pool": pool, "features": NAMES} if on_pool else {"vary": dict.fromkeys(NAMES, (0, 1))}
    campaign = Campaign(**where, minimize=["a", "b"], initial=10)
    for count in [10] + [2] * 18:
        chosen = campaign.ask(count)
        chosen[["a", "b"]] = REPORTED[kind](chosen)
        campaign.tell(chosen)
    line = np.linspace(0, 1, 500)
    best = bowls(pool) if on_pool else 0.64 * np.c_[line**2, (1 - line) ** 2]
    found = bowls(campaign.measured)[~fails(campaign.measured)[:, 0] | (kind != "penalty")]
    assert fe.hypervolume(found, 0.704) > 0.85 * fe.hypervolume(best, 0.704)


def test_a_skewed_outcome(shell):
    said = shell("suggest skewed.csv --vary ratio=1..9 --minimize pmi")
    assert 5 < said.column("ratio")[0] < 8
    assert 20 < said.column("pmi_mean")[0] < 60


def test_predictions_stay_within_limits(shell):
    limits = "--limits yield=0..100 --limits impurity=0.."
    said = shell(f"suggest near_limit.csv {WIDE} --minimize impurity -n 3 {limits}")
    assert min(said.column("impurity_mean")) >= 0
    assert max(said.column("yield_mean")) <= 100


def test_within_a_window_all_results_are_as_good():
    campaign = Campaign(vary={"x": (0, 10)}, target={"pH": (6.5, 7.5)}, minimize="cost")
    campaign.tell(pd.DataFrame({"x": [1, 2, 3, 4], "pH": [5, 6.6, 7, 9], "cost": [1, 2, 3, 4]}))
    assert campaign.front.pH.tolist() == [5, 6.6]


def test_levels_that_span_decades_are_modelled_by_their_logarithm():
    levels = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
    campaign = Campaign(vary={"c": levels}, maximize="y")
    table = pd.DataFrame({"c": levels}).assign(y=-((np.log(levels) - np.log(5)) ** 2))
    campaign.tell(table.drop([2, 5, 8]))
    assert campaign.predict(table).y_mean.tolist() == pytest.approx(table.y.tolist(), abs=0.4)
    assert campaign.ask().c.item() == 5


def test_an_outcome_that_has_not_varied_fills_the_gaps(shell):
    ranges = "--vary temp=40..120 --vary time=1..24 --vary loading=0.25..2"
    said = shell(f"suggest all_zero.csv {ranges} --maximize yield --minimize waste -n 6")
    assert "'yield' has not varied yet" in said.err
    assert all(40 < temp < 120 for temp in said.column("temp"))
    assert np.ptp(said.column("time")) > 12


def test_a_batch_does_not_collapse_into_a_corner():
    campaign = Campaign(vary={"x": (0, 1), "y": (0, 1)}, maximize="z")
    for _ in range(3):
        campaign.tell((batch := campaign.ask(6)).eval("z = x + y"))
        assert pdist(batch[["x", "y"]]).min() > 0.03


def test_one_wild_result_does_not_move_the_reference_far():
    def ref(last):
        campaign = Campaign(vary={"x": (0, 9)}, minimize="y")
        campaign._state.record(pd.DataFrame({"x": range(9), "y": [*range(8), last]}), checked=False)
        return campaign.ref["y"]

    assert ref(1e9) == pytest.approx(ref(7))


def test_a_forest_is_scored_by_its_trees():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((200, 4)), columns=NAMES)
    table[:2] = [[0] * 4, [1] * 4]  # The features are then their own unit cube.
    # Without a bootstrap, the order of the rows does not matter.
    forest = RandomForestRegressor(20, bootstrap=False, max_features=1, random_state=0)
    values = bowls(table)
    campaign = Campaign(table, NAMES, minimize=["a", "b"], ref={"a": 2, "b": 2}, surrogate=forest)
    campaign._state.record(table[:30].assign(a=values[:30, 0], b=values[:30, 1]), checked=False)
    draws = [
        [tree.predict(table.values[30:]) for tree in forest.fit(table.values[:30], y).estimators_]
        for y in values[:30].T
    ]
    first, second = np.transpose(draws, (0, 2, 1))
    pairs = np.stack(np.broadcast_arrays(first[:, :, None], second[:, None]), axis=-1)
    gains = fe.Front(values[:30], 2).hvi(pairs).mean(axis=(1, 2))
    chosen = campaign.ask()
    assert chosen.index.item() == 30 + gains.argmax()
    assert chosen.score.item() == pytest.approx(np.log(gains.max()))
