"""Our optimiser, through Ax's own `Client`."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from ax import ChoiceParameterConfig, Client, RangeParameterConfig, StorageConfig
from ax.analysis.plotly import sensitivity
from ax.api.configs import DerivedParameterConfig
from ax.core.parameter import ParameterType, RangeParameter
from ax.core.parameter_constraint import ParameterConstraint
from ax.generators.torch.botorch_modular.surrogate import Surrogate
from ax_clients import STRICT, ask, outcomes, started
from fastehvi_rs import hypervolume
from fastehvi_rs.integrations.ax import configure_generation_strategy

pytestmark = STRICT
KIND = ChoiceParameterConfig("kind", ["good", "bad", "worse"], "str", is_ordered=False)
UNITS = [RangeParameterConfig(name, (0, 1), "float") for name in "xy"]


def is_ours(client):
    run = client._experiment.trials[len(client._experiment.trials) - 1].generator_runs[0]
    return run.gen_metadata.get("optimiser") == "fastehvi"


def client_for(parameters, objective, constraints=(), linear=(), seed=0, storage=None, **options):
    client = Client(storage, random_seed=seed)
    client.configure_experiment(parameters, list(linear), name="test")
    client.configure_optimization(objective, list(constraints))
    configure_generation_strategy(client, **options)
    return client


def run(client, measure, count):
    """Return the parameters of so many more trials. `measure` gives None for one that fails."""
    tried = []
    for _ in range(count):
        ((index, p),) = client.get_next_trials(1).items()
        assert client._experiment.search_space.check_membership(p)
        if (data := measure(p)) is None:
            client.mark_trial_failed(index)
        else:
            client.complete_trial(index, data)
        tried.append(p)
    return tried


@pytest.mark.parametrize("objective", ["-a, b", "-2*a, b", "-a, b, -c, -d, -e"])
def test_directions_batches_and_pending_trials_need_no_model_of_axs(objective, monkeypatch):
    monkeypatch.delattr(Surrogate, "fit")
    client = started(objective)
    chosen = ask(client, 2) + ask(client)
    assert is_ours(client)
    assert max(p["y"] for p in chosen) < 0.05
    assert np.diff(sorted(p["x"] for p in chosen)).min() > 0.02
    assert chosen[:2] == ask(started(objective), 2)


@pytest.mark.parametrize("bounds", [["a <= 0.7", "b >= 0.1"], ["a <= 0.7"]])
def test_thresholds(bounds):
    assert all(outcomes(p)["a"] < 0.7 for p in ask(started(constraints=bounds), 2))


@pytest.mark.parametrize(
    "bounds", [["size <= 0.4"], ["size <= 0.4", "size >= 0.3"], ["2*size - e <= 0.1"]]
)
def test_outcome_and_parameter_constraints(bounds):
    client = started(constraints=bounds, linear=["x + y >= 0.1"])
    for p in ask(client, 3):
        assert (0.28 if len(bounds) > 1 else 0) <= p["x"] <= 0.42
        assert p["x"] + p["y"] >= 0.1 - 1e-9
    assert is_ours(client)


def test_no_feasible_trial_yet():
    assert ask(started(constraints=["size <= 0.3"], low=0.4))[0]["x"] <= 0.32


def test_a_constraint_relative_to_the_baseline():
    client = client_for(UNITS, "b", ["size <= 1.5 * baseline"])
    client.complete_trial(client.attach_baseline({"x": 0.4, "y": 0.5}), {"b": -0.1, "size": 0.4})
    last = run(client, lambda p: {n: outcomes(p)[n] for n in ("b", "size")}, 10)[-4:]
    assert is_ours(client)
    assert max(p["x"] for p in last if p["x"] <= 0.6) > 0.57


@pytest.mark.parametrize(("objective", "best"), [("-a", 0), ("-c - d", 0.5), ("-3*c - d", 0.4)])
def test_one_objective_and_weighted_sums(objective, best):
    client = started(objective)
    run(client, lambda p: {n: outcomes(p)[n] for n in client._experiment.metrics}, 5)
    found = client.get_best_parameterization(use_model_predictions=False)[0]
    assert found == pytest.approx({"x": best, "y": 0}, abs=0.05)
    warnings.filterwarnings("ignore", "divide by zero", module="ax.utils.stats")  # A perfect fit.
    assert client.get_best_parameterization()[0]["y"] < 0.05


def test_every_kind_of_parameter():
    parameters = [
        RangeParameterConfig("rate", (1e-5, 1), "float", scaling="log"),
        RangeParameterConfig("layers", (1, 40), "int"),
        RangeParameterConfig("share", (0, 1), "float", step_size=0.05),
        ChoiceParameterConfig("width", [8, 16, 32, 64], "int", is_ordered=True),
        ChoiceParameterConfig("grade", ["low", "middle", "high"], "str", is_ordered=True),
        ChoiceParameterConfig("flag", [False, True], "bool", is_ordered=True),
        ChoiceParameterConfig("only", ["this"], "str"),
        DerivedParameterConfig("rest", "1 - share", "float"),
    ]

    def measure(p):
        assert p["rest"] == pytest.approx(1 - p["share"])
        bowl = (np.log10(p["rate"]) + 3) ** 2 / 4 + (p["share"] - 0.3) ** 2 - p["layers"] / 40
        return {"loss": bowl - p["flag"] - (p["grade"] == "high") - p["width"] / 200}

    client = client_for(parameters, "-loss")
    best = min(run(client, measure, 25), key=lambda p: measure(p)["loss"])
    assert is_ours(client)
    assert [best[name] for name in ("layers", "width", "grade", "flag")] == [40, 64, "high", True]
    assert 3e-4 < best["rate"] < 3e-3


def test_a_hierarchical_space():
    branches = {"tree": ["depth"], "net": ["gated", "y"]}
    parameters = [
        ChoiceParameterConfig("model", [*branches], "str", False, branches),
        ChoiceParameterConfig("gated", [False, True], "bool", False, {True: ["x"]}),
        RangeParameterConfig("depth", (1, 9), "int"),
        *UNITS,
    ]

    def measure(p):
        if p["model"] == "tree":
            assert set(p) == {"model", "depth"}
            return {"loss": 1 + p["depth"] / 10}
        assert set(p) == {"model", "gated", "y", *["x"] * p["gated"]}
        return {"loss": p["y"] + (4 * (p["x"] - 0.7) ** 2 if p["gated"] else 0.6)}

    client = client_for(parameters, "-loss")
    assert min(measure(p)["loss"] for p in run(client, measure, 22)) < 0.02
    assert is_ours(client)


def test_sums_of_whole_numbers_and_equalities():
    whole = [RangeParameterConfig(name, (0, 5), "int") for name in "xy"]
    client = client_for(whole, "a, b", linear=["x + y <= 6"], initialization_budget=5)
    assert sum(run(client, lambda p: {"a": p["x"], "b": p["y"]}, 7)[-1].values()) == 6
    blend = [*UNITS, RangeParameterConfig("z", (0, 1), "float")]
    client = client_for(blend, "-loss")
    client._experiment.search_space.add_parameter_constraints(
        [ParameterConstraint(equality="x + y + z == 1")]
    )
    tried = run(client, lambda p: {"loss": (p["x"] - 0.6) ** 2 + p["z"]}, 12)
    assert is_ours(client)
    assert min((p["x"] - 0.6) ** 2 + p["z"] for p in tried) < 0.005


def test_fixed_and_disabled_parameters():
    client = started(more=[KIND], linear=["x + y <= 1"])
    (chosen,) = client.get_next_trials(1, fixed_parameters={"x": 0.6, "y": 0.1}).values()
    assert chosen == {"x": 0.6, "y": 0.1, "kind": "good"}
    client = started(more=[KIND])
    client._experiment.disable_parameters_in_search_space({"kind": "bad"})
    assert [(p["kind"], p["y"] < 0.05) for p in ask(client, 2)] == [("bad", True)] * 2
    assert is_ours(client)


def test_a_parameter_that_is_added_later():
    client = started("-a")
    added = RangeParameter("z", ParameterType.FLOAT, 0, 1, backfill_value=0.0)
    client._experiment.add_parameters_to_search_space([added])
    tried = run(client, lambda p: {"a": outcomes(p)["a"] - p["z"]}, 6)
    assert min(outcomes(p)["a"] - p["z"] for p in tried) < -0.95


def test_failed_trials_are_avoided_and_abandoned_ones_do_not_recur():
    client = client_for(UNITS, "b")
    tried = run(client, lambda p: None if p["x"] > 0.6 else {"b": p["x"] - p["y"]}, 24)
    assert all(0.5 < p["x"] < 0.62 for p in tried[14:])
    assert max(p["x"] - p["y"] for p in tried if p["x"] <= 0.6) > 0.5
    client = started()
    ((index, first),) = client.get_next_trials(1).items()
    client.mark_trial_abandoned(index)
    assert abs(ask(client)[0]["x"] - first["x"]) > 0.02


def test_known_errors_weigh_the_results():
    def next_x(error):
        client = client_for(UNITS[:1], "-loss", initialization_budget=0)
        for x in (0.0, 0.1, 0.2, 0.4, 0.5, 0.6, 0.7, 0.9, 1.0):
            client.complete_trial(client.attach_trial({"x": x}), {"loss": ((x - 0.3) ** 2, 1e-3)})
        client.complete_trial(client.attach_trial({"x": 0.8}), {"loss": (-0.3, error)})
        return ask(client)[0]["x"]

    assert (next_x(2.0), next_x(1e-3)) == pytest.approx((0.3, 0.8), abs=0.06)


def test_a_result_that_says_nothing_does_not_move_the_reference_point():
    client = client_for(UNITS[:1], "-loss", initialization_budget=0)
    for x in np.linspace(0, 1, 8).tolist():
        client.complete_trial(client.attach_trial({"x": x}), {"loss": ((x - 0.3) ** 2, 1e-3)})
    client.complete_trial(client.attach_trial({"x": 0.9}), {"loss": (-1.0, 500.0)})
    tried = run(client, lambda p: {"loss": ((p["x"] - 0.3) ** 2, 1e-3)}, 3)
    assert min(abs(p["x"] - 0.3) for p in tried) < 0.02


def test_curves_count_by_their_ends_until_a_trial_is_stopped_early(caplog):
    client = client_for(UNITS, "-a", initialization_budget=0)
    for x, y in np.random.default_rng(0).random((8, 2)).tolist():
        index = client.attach_trial({"x": x, "y": y})
        client.attach_data(index, {"a": 5 - x - y}, progression=1)
        client.complete_trial(index, {"a": x + y}, progression=9)
    ((index, p),) = client.get_next_trials(1).items()
    assert p["x"] + p["y"] < 0.05
    client.attach_data(index, {"a": 5.0}, progression=1)
    assert ask(client)[0] != p
    assert is_ours(client)
    client.mark_trial_early_stopped(index)
    warnings.filterwarnings("ignore", "A not p.d., added jitter")  # Ax's model, without noise.
    ask(client, 2)
    assert not is_ours(client)
    assert sum("stopped early" in message for message in caplog.messages) == 1


@pytest.mark.parametrize("options", [{"method": "quality"}, {"simplify_parameter_changes": True}])
def test_options_that_need_axs_models_say_so(options, caplog):
    started(**options)
    assert sum("Ax's models and search choose" in message for message in caplog.messages) == 1
    with pytest.raises(ValueError, match="optimiser must be"):
        started(optimiser="other")


@pytest.mark.parametrize("tracked", [[], ["a"]])
def test_a_desirability_is_saved_whatever_other_metrics_there_are(tracked, tmp_path):
    # Nothing is gained by an e above 0.75, which takes an x of 0.25; plain EHVI would go on to 0.
    options = {"desirability": {"e": ([0, 0.75, 1], [0, 1, 1])}}
    client = started("-c, e", tracked=tracked, **options)
    client.save_to_json_file(path := str(tmp_path / "client.json"))
    chosen = ask(client, 2)
    assert all(0.2 < p["x"] < 0.35 for p in chosen)
    assert chosen == ask(started("-c, e", **options), 2)
    assert all(0.2 < p["x"] < 0.35 for p in ask(Client.load_from_json_file(path), 2))


def test_a_stored_client_goes_on_with_our_optimiser():
    """Never rewrite the file: it stands for what users have stored."""
    loaded = Client.load_from_json_file(str(Path(__file__).parents[1] / "stored/ax2.json"))
    assert max(p["x"] for p in ask(loaded, 3)) < 0.35
    assert is_ours(loaded)


def test_a_database(tmp_path):
    from ax.storage.sqa_store import db

    warnings.filterwarnings("ignore", "TypeDecorator .* will not produce a cache key")  # Ax's own.
    storage = StorageConfig(url=f"sqlite:///{tmp_path}/ax.db")
    db.init_engine_and_session_factory(storage.url, force_init=True)
    db.create_all_tables(db.get_engine())
    client = client_for(UNITS, "-a, b", storage=storage)
    run(client, lambda p: {name: outcomes(p)[name] for name in "ab"}, 8)
    loaded = Client.load_from_database("test", storage)
    assert ask(loaded)[0]["y"] < 0.05
    assert is_ours(loaded)


def test_the_client_keeps_all_its_analyses_and_methods(monkeypatch):
    few_samples = partial(sensitivity.ax_parameter_sens, num_mc_samples=64)
    monkeypatch.setattr(sensitivity, "ax_parameter_sens", few_samples)

    def titles(client):
        cards = client.compute_analyses(display=False)
        return {(type(leaf).__name__, leaf.name) for card in cards for leaf in card.flatten()}

    ours, theirs = started(), started()
    theirs.configure_generation_strategy(initialization_budget=10, initialize_with_center=False)
    for client in (ours, theirs):
        run(client, lambda p: {name: outcomes(p)[name] for name in "ab"}, 1)
    assert ours.predict([{"x": 0.3, "y": 0.2}])[0]["a"][0] == pytest.approx(0.5, abs=0.02)
    assert (found := titles(ours)) == titles(theirs)
    assert any("Contour" in name for _, name in found)
    assert ours.get_pareto_frontier()
    assert len(ours.summarize()) == 11


def share_of_zdt1(seed):
    def measure(p):
        g = 1 + 9 * np.mean([p[f"x{j}"] for j in range(1, 5)])
        return {"a": p["x0"], "b": float(g - np.sqrt(g * p["x0"]))}

    ranges = [RangeParameterConfig(f"x{j}", (0, 1), "float") for j in range(5)]
    tried = run(client_for(ranges, "-a, -b", seed=seed), measure, 30)
    return hypervolume([[*measure(p).values()] for p in tried], 1.1) / (0.21 + 2 / 3)


def test_without_thresholds_the_front_grows_to_its_ends():
    assert min(share_of_zdt1(seed) for seed in range(5)) > 0.85
