"""Problems on which a belief about the middle of the ranges, or about risk, goes wrong."""

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign
from scipy.spatial.distance import pdist

PLANE = "plane.csv --vary p=0..10 --vary q=0..10 --vary r=0..10 --vary s=0..10 --maximize gain"


def unit_ranges(names):
    return dict.fromkeys(names, (0, 1))


def scattered(count, names, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).random((count, len(names))), columns=[*names])


def test_a_trend_is_followed_out_of_a_corner(shell):
    said = shell(f"suggest {PLANE}")
    total = sum(said.column(name)[0] for name in "pqrs")
    assert total > 36
    assert abs(said.column("gain_mean")[0] - total) < 2 * said.column("gain_std")[0]


@pytest.mark.parametrize("at", [(5, 5, 5, 4), (10, 0, 10, 0), (9, 9, 9, 9)])
def test_intervals_hold_a_plane_beyond_its_results(shell, at):
    places = ",".join(f"{name}={value}" for name, value in zip("pqrs", at, strict=True))
    said = shell(f"predict {PLANE} --at {places}")
    assert said.column("gain_low")[0] <= sum(at) <= said.column("gain_high")[0]
    assert said.column("gain_mean")[0] == pytest.approx(sum(at), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_plate_is_not_all_staked_on_a_trend_that_may_turn(seed):
    def yields(runs):
        rising = (0.2 + runs.heat) * (1 + runs.time) * (2 + runs.dose)
        return rising / (1 + np.exp((runs.heat - 0.7) / 0.05))

    rng, names = np.random.default_rng(seed), ["heat", "time", "dose"]
    campaign = Campaign(vary=dict.fromkeys(names, (0, 1)), maximize="y", seed=seed)
    mild = pd.DataFrame(rng.uniform(0, 0.25, (12, 3)), columns=names)
    campaign.tell(mild.assign(y=yields(mild) + rng.normal(0, 0.02, 12)))
    plate = campaign.ask(20)
    assert plate.heat.max() > 0.9
    assert plate.heat.between(0.35, 0.75).sum() >= 4
    assert yields(plate).max() > 2 * yields(mild).max()


def test_a_gate_is_approached_and_not_crossed(shell):
    options = "--vary a=0..1 --vary b=0..1 --maximize y --constraint look=ideal -n 2"
    assert all(0.3 < a < 0.45 for a in shell(f"suggest far_side.csv {options}").column("a"))


def test_a_batch_stays_feasible_once_the_optimum_is_pinned():
    """The best design is the tip of a narrow cone, which random points all but never hit."""

    def measured(rows):
        x = rows[[*"abcde"]]
        walls = {f"g{k}": 0.2 * (x.sum(axis=1) - 2.5) - (x[k] - 0.5) * 0.8 for k in "abcde"}
        return x.assign(y=x.sum(axis=1), **walls)

    limits = [f"g{k}<=0" for k in "abcde"]
    campaign = Campaign(vary=unit_ranges("abcde"), maximize="y", constraints=limits)
    campaign.tell(measured(scattered(20, "abcde")))
    for _ in range(3):
        campaign.tell(batch := measured(campaign.ask(15)))
    assert (batch.filter(like="g") <= 1e-12).all(axis=1).mean() > 0.7


def test_a_large_batch_spreads_along_the_front():
    """The front is the face z = 0. Past 64 designs, each sees only the nearest of the others."""
    campaign = Campaign(vary=unit_ranges("xyz"), minimize=["a", "b", "c"])
    campaign.tell(scattered(30, "xyz").eval("a = x + z\nb = y + z\nc = 2 - x - y + z"))
    batch = campaign.ask(130)[["x", "y", "z"]]
    assert (batch.z[70:] < 0.02).mean() > 0.8
    assert pdist(batch).min() > 0.01
    assert (np.histogram2d(batch.x[70:], batch.y[70:], 2, [(0, 1)] * 2)[0] >= 5).all()


def test_intervals_widen_where_only_the_promising_results_vary():
    """Three yields in four are exactly 0, and the others have a noise of 5."""
    inside = []
    for seed in range(4):
        rng = np.random.default_rng(seed)

        def measured(rows, rng=rng):
            activity = np.maximum(rows.a + rows.b - 1.3, 0)
            noise = rng.normal(0, 5, len(rows)) * (activity > 0)
            return rows[["a", "b"]].assign(y=100 * activity + noise)

        campaign = Campaign(vary=unit_ranges("ab"), maximize="y")
        campaign.tell(measured(scattered(96, "ab", seed)))
        good = measured(0.75 + 0.2 * scattered(100, "ab", 9))
        ends = campaign.predict(good[["a", "b"]], interval=0.8)
        inside += good.y.between(ends.y_low, ends.y_high).tolist()
    assert 0.7 < np.mean(inside) < 0.95
