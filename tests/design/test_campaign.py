import json
import pickle
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import pandas as pd
import pytest
from cases import stored_by_numpy_2
from fastehvi_rs._optimiser.settings import overridden
from fastehvi_rs.design import Campaign, replay
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import pdist
from sklearn.linear_model import BayesianRidge

pytestmark = pytest.mark.filterwarnings("error")

rng = np.random.default_rng(0)
TABLE = pd.DataFrame(rng.random((400, 2)), columns=["x", "y"], index=[f"r{i}" for i in range(400)])
TABLE["kind"] = rng.choice(["good", "poor", "worse"], 400)
MISS = (TABLE.y - 0.3) ** 2 + TABLE.kind.map({"good": 0, "poor": 0.3, "worse": 0.6})
TABLE = TABLE.assign(cost=TABLE.x + MISS, gain=np.sqrt(TABLE.x) - MISS, heat=100 * TABLE.y)
FEATURES, GOALS = ["x", "y", "kind"], {"minimize": "cost", "maximize": "gain"}


def started(rows=15, table=TABLE, features=FEATURES, **options):
    campaign = Campaign(table, features, **{**GOALS, **options})
    campaign.tell(table[:rows])
    return campaign


def advance(campaign, steps, table=TABLE):
    for _ in range(steps):
        campaign.tell(table.loc[campaign.ask().index])
    return campaign.measured[-steps:]


def test_it_finds_the_front():
    campaign = started(0)
    late = advance(campaign, 30)[-15:]
    assert (late.kind == "good").mean() > 0.9
    ref, options = list(campaign.ref.values()), {"maximize": [False, True]}
    found, best = (
        fe.hypervolume(t[["cost", "gain"]], ref, **options) for t in (campaign.front, TABLE)
    )
    assert found > 0.99 * best


@pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")  # `kind` is left out.
def test_the_choice_is_the_best_log_ehvi_under_a_users_surrogate():
    ref = started(target={"heat": 30}).ref  # One that is given is not averaged over.
    campaign = started(features=["x", "y"], surrogate=BayesianRidge(), target={"heat": 30}, ref=ref)
    unit = TABLE[["x", "y"]].apply(lambda column: (column - column.min()) / np.ptp(column)).values
    names, options = ["cost", "gain", "heat"], {"maximize": [0, 1, 0], "target": [None, None, 30]}
    fits = [BayesianRidge().fit(unit[:15], TABLE[name][:15]) for name in names]
    mean, std = np.stack([fit.predict(unit[15:], return_std=True) for fit in fits], axis=-1)
    seen = TABLE[names][:15]
    logs = fe.Front(seen, list(campaign.ref.values()), **options).log_ehvi(mean, std)
    chosen = campaign.ask(3)
    assert chosen.index[0] == TABLE.index[15 + logs.argmax()]
    assert chosen.score.iloc[0] == pytest.approx(logs.max())
    assert chosen.index.is_unique


def test_constraints():
    campaign = started(constraints={"heat": (70, 90)})
    assert advance(campaign, 15).heat.between(70, 90).mean() > 0.8
    assert campaign.front.heat.between(70, 90).all()


def test_a_batch_is_distinct_diverse_and_the_same_as_asking_in_turn():
    twice = pd.concat([TABLE, TABLE], ignore_index=True)
    batch, campaign = started(table=twice).ask(5), started(table=twice)
    assert pdist(batch[["x", "y"]]).min() > 0.03
    assert (
        [campaign.ask().index[0] for _ in range(5)] == list(batch.index) == list(campaign.pending)
    )
    campaign.cancel(batch.index)
    assert campaign.ask().index[0] == batch.index[0]


def test_rescoring_only_the_leaders_changes_no_choice():
    expected = started().ask(6)
    with overridden(first_rescoring=1, pool_piece=100):
        assert_frame_equal(started().ask(6), expected)


def test_seeds():
    assert_frame_equal(advance(started(0, seed=3), 8), advance(started(0, seed=3), 8))
    assert set(started(0, seed=3).ask(4).index) != set(started(0, seed=4).ask(4).index)


@pytest.mark.parametrize("rows", [0, 1, 2, 3])
@pytest.mark.parametrize(
    "change", [{}, {"cost": 0.0}, {"x": 1, "y": 2, "kind": "a"}, {"gain": 1e200}]
)
def test_few_measurements_and_constant_columns(rows, change):
    chosen = started(rows, TABLE.assign(**change)).ask(3)
    assert len(set(chosen.index) - set(TABLE.index[:rows])) == 3
    assert np.isfinite(chosen.score).all() == (rows >= 2)


def test_failures_partial_results_and_replicates():
    table = TABLE.copy()
    table.loc[table.x > 0.6, ["cost", "gain"]] = np.nan
    campaign = started(table=table)
    campaign.tell({"r20": None, "r21": {"cost": -9, "gain": None}, "r1": {"cost": 1, "gain": 0}})
    assert campaign.front.predicted["r21"] == "gain"
    campaign = started(table=table)
    late = advance(campaign, 25, table)
    assert (late.x > 0.6).mean() < 0.3
    assert campaign.measured.index.is_unique


def test_the_pool_runs_out():
    campaign = started(3, TABLE[:5])
    assert sorted(campaign.ask(9).index) == ["r3", "r4"]
    assert campaign.ask().empty


def test_a_pickled_campaign_goes_on_as_the_original():
    campaign = started(constraints={"heat": (None, 50)}, ref={"cost": 2})
    advance(campaign, 3)
    campaign.ask()
    assert_frame_equal(pickle.loads(pickle.dumps(campaign)).ask(2), campaign.ask(2))


def test_format_1_stays_readable():
    """Never rewrite the file: it stands for what users have stored."""
    campaign = pickle.loads((Path(__file__).parents[1] / "stored/campaign1.pickle").read_bytes())
    assert campaign.measured.to_dict("list") == {
        "x": [1, 4],
        "kind": [*"ab"],
        "y": [5, 8],
        "c": [0, 0],
    }
    assert (list(campaign.pending), campaign.ref) == (["q"], {"y": 4})
    assert list(campaign.ask().index) == ["r"]


@stored_by_numpy_2
def test_a_stored_replay_stays_readable():
    """Never rewrite the file: it stands for what users have stored."""
    stored = pickle.loads((Path(__file__).parents[1] / "stored/replay1.pickle").read_bytes())
    for result in (stored, pickle.loads(pickle.dumps(stored))):
        assert {name: np.asarray(value).tolist() for name, value in vars(result).items()} == {
            "ehvi": [[0.25, 1]],
            "random": [[0.25, 0.5]],
            "rows": [[2, 0]],
            "initial": 1,
            "ref": {"y": 4},
        }
    for kept in (stored, started()):
        with pytest.raises(ValueError, match=r"format 2.*upgrade"):
            kept.__setstate__({**kept.__getstate__(), "format": 2})


def test_refused_results_lose_nothing():
    campaign = started()
    label = campaign.ask().index[0]
    for results, message in [
        ({label: {"cost": 1, "gain": "high"}}, f"'gain' of row {label} is 'high'"),
        ({label: {"cost": -np.inf, "gain": 1}}, "'cost' of row"),
        ({label: {"cost": 1, "gian": 1}}, "did you mean 'gian'"),
        ({label: None, "nowhere": None}, "no row 'nowhere'"),
        (TABLE.sample(100_000, replace=True, random_state=0), "at most 100,000 measured"),
    ]:
        with pytest.raises(ValueError, match=message):
            campaign.tell(results)
    assert (len(campaign.measured), list(campaign.pending)) == (15, [label])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["x", "knid"]}, "did you mean 'kind'"),
        ({"limits": {"cost": (1, 0)}}, "cost"),
        ({"minimize": (), "maximize": ()}, "at least one objective"),
        ({"target": {"cost": 1}}, "more than once"),
        ({"ref": {"heat": 1}}, "not one of"),
        ({"constraints": {"cost": (0, 1)}}, "with ref instead"),
        ({"constraints": {"heat": (1, 0)}}, "leave no room"),
        ({"table": TABLE.assign(x=[0.5] * 399 + ["oops"])}, "'x' of row r399 is 'oops'"),
        ({"table": TABLE.assign(x=np.nan)}, "every row needs a value"),
        ({"table": pd.concat([TABLE, TABLE])}, "repeats a label"),
    ],
)
def test_bad_setups(options, message):
    with pytest.raises(ValueError, match=message):
        started(**options)


def test_replay_reports_true_hypervolumes_and_learns_nothing_from_hidden_rows():
    options = {**GOALS, "runs": 1, "initial": 5, "steps": 10}
    result = replay(TABLE, FEATURES, **options)
    values, way = TABLE[["cost", "gain"]].to_numpy(), {"maximize": [False, True]}
    ref = [values[:, 0].max(), values[:, 1].min()] + np.ptp(values, axis=0) * [0.1, -0.1]
    volumes = [fe.hypervolume(values[result.rows[0, : n + 1]], ref, **way) for n in range(15)]
    np.testing.assert_allclose(
        result.ehvi[0], np.divide(volumes, fe.hypervolume(values, ref, **way))
    )
    np.testing.assert_array_equal(result.ehvi[:, :5], result.random[:, :5])

    scrambled, hidden = TABLE.copy(), TABLE.index.delete(result.rows[0])
    scrambled.loc[hidden, ["cost", "gain"]] = rng.normal(size=(len(hidden), 2))
    again = replay(scrambled, FEATURES, **options, ref=result.ref)
    np.testing.assert_array_equal(again.rows, result.rows)


def test_it_beats_random_sampling_on_measured_alloys(shared_data):
    name = "niti_sma_actuation.csv"
    features = json.loads((shared_data / "pools/pools.json").read_text())[name]["design"]
    goals = {"maximize": "actuation_strain", "target": {"Af": 30, "hysteresis": 40}}
    result = replay(pd.read_csv(shared_data / "pools" / name), features, **goals, runs=2)
    assert result.ehvi[:, -1].mean() >= 0.98 > result.random[:, -1].mean()
