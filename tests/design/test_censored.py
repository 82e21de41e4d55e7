"""Results that are off the scale."""

import pickle
from pathlib import Path

import numpy as np
import oracle_process as oracle
import pandas as pd
import pytest
from fastehvi_rs._optimiser import Number, Space
from fastehvi_rs._optimiser.models.hyperparameters import Hyperparameters
from fastehvi_rs._optimiser.models.kernel import Kernel
from fastehvi_rs._optimiser.models.process import GaussianProcess
from fastehvi_rs.design import Campaign
from scipy.special import ndtr

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

SALT = "censored.csv --vary zinc=0..10 --vary dft=30..120 --maximize salt_h"


def test_the_model_agrees_with_sampling_its_posterior():
    points, new = np.linspace(0, 1, 8)[:, None], np.array([[0.5], [0.8], [1.0]])
    values, sides = np.array([0, 1, 2.2, 2.9, 4, 4.5, 4.5, 4.5]), np.repeat([0.0, 1.0], [5, 3])
    kernel = Kernel(Space([Number(0, 1)]), points)
    fitted = Hyperparameters.fit(kernel, points, values, None)
    fitted = fitted._replace(logs=np.append(kernel.prior[0][:-1], -3))
    gp = GaussianProcess.of(kernel, fitted, points, values)
    prior = gp.scale**2 * oracle.kernel(gp)(np.vstack([points, new]))
    gain = np.linalg.solve(prior[:5, :5] + gp.noise**2 * np.eye(5), prior[:5, 5:]).T
    mean = gp.prior_mean + gain @ (values[:5] - gp.prior_mean)
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal(mean, prior[5:, 5:] - gain @ prior[:5, 5:], 200_000, "ignore")
    weights = ndtr((draws[:, :3] - 4.5) / gp.noise).prod(axis=1)
    expected = np.average(draws[:, 3:], axis=0, weights=weights)
    spread = np.sqrt(np.average((draws[:, 3:] - expected) ** 2, axis=0, weights=weights))
    mean, std = gp.with_bounds(sides).predict(new)
    np.testing.assert_allclose(mean, expected, atol=0.02)
    np.testing.assert_allclose(std, spread, rtol=0.1)  # A Gaussian lacks the long upper tail.


def test_a_bound_is_no_number(shell):
    said = shell(f"predict {SALT} --at zinc=9.5,dft=115 --at zinc=9.7,dft=110")
    assert said.column("salt_h_mean")[0] > 1250
    assert said.column("salt_h_high")[0] - said.column("salt_h_low")[0] > 300
    assert said.column("salt_h_bound", str) == ["", ">"]
    assert "measured >1000" in said.err
    assert "far from its measured" not in said.err
    assert ">1000" in shell(f"suggest {SALT} --report r.html").err.split("front:")[1]
    assert "best salt_h so far is &gt;1000" in Path("r.html").read_text()
    overruled = shell(f"predict {SALT} --at zinc=9.5,dft=115 --read >1000=1000")
    assert overruled.column("salt_h_mean")[0] < 1200


def test_a_bound_that_is_passed_over_keeps_its_sign(shell):
    line = "recommend t.csv --vary x=0..9 --maximize y --constraint z<=4"
    table = "x,y,z\n1,10,1\n2,20,2\n3,30,3\n4,40,\n8,>80,\n7,70,7\n"
    assert "the best measured 'y', >80 in row 6" in shell(line, t=table).err


@pytest.mark.parametrize("cell", ["<0,5", "< 0,5", "≤0,5", "<=0,5"])
def test_spellings_of_a_bound(shell, cell):
    table = f"x;y\n1;3,5\n2;2,5\n3;1,5\n4;{cell}\n"
    said = shell("suggest t.csv --vary x=0..9 --minimize y", t=table)
    assert "<0.5" in said.err.split("front:")[1]


def told(cells, **options):
    campaign = Campaign(vary={"x": (0, 9)}, **options)
    campaign.tell(pd.DataFrame({"x": range(4), "y": [1, 2, 3, 4], "z": [5, 6, 7, 8], **cells}))
    return pickle.loads(pickle.dumps(campaign))


@pytest.mark.parametrize(
    ("cell", "constraint", "best"),
    [
        ("<5", "z<=10", 3),
        ("<20", "z<=10", 2),
        (">5", "z<=10", 2),
        (">9", "z>=4", 3),
        ("<3", "z>=4", 2),
    ],
)
def test_a_constraint_holds_only_if_that_is_certain(cell, constraint, best):
    campaign = told({"z": [5, 6, 7, cell]}, maximize="y", constraints=constraint)
    assert campaign.front.x.tolist() == [best]


def test_an_objective_counts_by_its_bad_side():
    campaign = told({"y": [1, 2, 3, ">4"]}, maximize="y")
    assert campaign.front[["y", "y_bound"]].values.tolist() == [[4, ">"]]
    assert campaign.measured.y_bound.tolist() == ["", "", "", ">"]
    assert told({"y": [1, 2, 3, "<9"]}, maximize="y").front.y.tolist() == [3]
    assert told({"y": [1, 2, 3, ">4"]}, target={"y": 4}).front.y.tolist() == [3]


def test_ties_at_a_bound_are_no_limit_and_no_penalty():
    x = np.arange(12)
    campaign = Campaign(vary={"x": (0, 20)}, maximize="y")
    campaign.tell(pd.DataFrame({"x": x, "y": [*(100 * x[:8]), *[">750"] * 4]}))
    assert campaign.ask().x.item() > 11
    assert told({"y": [">9"] * 4}, maximize="y").ask(2).x.notna().all()


def test_a_replicate_on_the_bad_side_keeps_its_recipe_off_the_front():
    campaign = Campaign(vary={"x": (0, 10)}, maximize="y")
    campaign.tell(pd.DataFrame({"x": [1, 2, 3, 7, 7, 7], "y": [10, 30, 50, "<5", "<5", 60]}))
    assert campaign.front.x.tolist() == [3]


def test_exported_bounds_are_read_back(shell):
    first, second = (Campaign(vary={"x": (0, 10)}, maximize="y") for _ in range(2))
    first.tell(pd.DataFrame({"x": [1, 2, 3], "y": [10, 20, "<50"]}))
    second.tell(first.measured)
    assert second.front.y.tolist() == [20]
    first.measured.to_csv("told.csv", index=False)
    assert "'y' is only a bound in 1" in shell("suggest told.csv --vary x=0..10 --maximize y").err


@pytest.mark.parametrize("count", [1, 2])
def test_only_a_lone_far_bound_is_taken_for_a_slip(count):
    x = np.linspace(0, 10, 24)
    y = list(50 + 2 * x + np.random.default_rng(0).normal(0, 1, 24))
    y[5 : 5 + count] = [">6000"] * count
    (campaign := Campaign(vary={"x": (0, 10)}, maximize="y")).tell(pd.DataFrame({"x": x, "y": y}))
    assert (campaign.recommend(1).x.item() > 9) == (count == 1)
    assert any("so far beyond all other" in str(n) for n in campaign.notices) == (count == 1)


def test_a_saturated_scale_is_named(shell):
    line = "suggest t.csv --vary x=0..10 --maximize y"
    assert "warning: every result of 'y' is off" in shell(line, t="x,y\n1,>9\n5,>9\n8,>9\n").err
    assert "if it is off the scale, write >60" in shell(line, t="x,y\n1,60+\n").err
