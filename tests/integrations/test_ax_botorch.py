"""Through Ax's own `Client`."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from ax import ChoiceParameterConfig, Client, RangeParameterConfig
from ax.analysis.plotly import sensitivity
from ax.generators.torch.botorch_modular import optimizer_argparse
from botorch.models import ModelList
from botorch.optim import batched_lbfgs_b, fit
from fastehvi_rs import hypervolume
from fastehvi_rs.integrations.ax import configure_generation_strategy
from fastehvi_rs.integrations.botorch import qLogNEHVI

pytestmark = pytest.mark.filterwarnings(
    "error",
    "ignore:add_tracking_metric is deprecated",  # Ax calls it itself.
    "ignore:Encountered a `MultiObjective` without objective thresholds",  # As with Ax's default.
    r"ignore:To copy construct from a tensor::ax\..*",  # Its default, which one test runs.
    r"ignore::DeprecationWarning:(ax|botorch|gpytorch|linear_operator)\..*",  # Their own calls.
)


@pytest.fixture(autouse=True)
def _little_effort(monkeypatch):
    monkeypatch.setattr(optimizer_argparse, "NUM_RESTARTS", 4)
    monkeypatch.setattr(optimizer_argparse, "RAW_SAMPLES", 128)


def outcomes(p):
    """Every objective is best at y = 0 and with the kind "good"; x trades them off."""
    x, loss = p["x"], p["y"] + 0.5 * (p.get("kind", "good") != "good")
    costs = {"a": x, "c": (x - 0.3) ** 2, "d": (x - 0.7) ** 2, "e": 1 - x}
    return {**{name: cost + loss for name, cost in costs.items()}, "b": x - loss, "size": x}


def started(objective="-a, b", constraints=(), more=(), linear=(), low=0.0, error=None, **options):
    client = Client(random_seed=0)
    ranges = [RangeParameterConfig(name, (0, 1), "float") for name in "xy"]
    client.configure_experiment([*ranges, *more], list(linear))
    client.configure_optimization(objective, list(constraints))
    configure_generation_strategy(
        client, initialization_budget=10, initialize_with_center=False, **options
    )
    rng = np.random.default_rng(0)
    for i in range(10):
        p = {"x": rng.uniform(low, 0.55 + low), "y": rng.uniform(0.1, 0.4)}
        p |= {"kind": ["good", "bad", "worse"][i % 3]} if more else {}
        wanted = client._experiment.metrics
        data = {m: outcomes(p)[m] if error is None else (outcomes(p)[m], error) for m in wanted}
        client.complete_trial(client.attach_trial(p), data)
    return client


def used(client):
    return client._generation_strategy.adapter.generator._acquisition.acqf


def fitted(client):
    return client._generation_strategy.adapter.generator.surrogate.model


def ask(client, count=1):
    """Ax gives only one trial in the call that ends its initialisation."""
    chosen = list(client.get_next_trials(count).values())
    return chosen if len(chosen) == count else chosen + ask(client, count - len(chosen))


@pytest.mark.parametrize("objective", ["-a, b", "-a, b, -c, -d, -e"])
def test_directions_batches_and_pending_trials(objective):
    client = started(objective)
    chosen = ask(client, 2) + ask(client)
    assert isinstance(used(client), qLogNEHVI)
    assert len(used(client).X_pending) == 2
    assert used(client).path(used(client).X_baseline[:1]) == "exact"
    assert max(p["y"] for p in chosen) < 0.05
    assert np.diff(sorted(p["x"] for p in chosen)).min() > 0.02


@pytest.mark.parametrize("thresholds", [["a <= 0.7", "b >= 0.1"], ["a <= 0.7"]])
def test_thresholds(thresholds):
    client = started(constraints=thresholds)
    assert all(outcomes(p)["a"] < 0.7 for p in ask(client, 2))
    assert isinstance(used(client), qLogNEHVI)


def test_parameter_constraints_in_a_space_that_is_enumerated():
    client = Client(random_seed=0)
    client.configure_experiment(
        [RangeParameterConfig(name, (0, 5), "int") for name in "xy"], ["x + y <= 6"]
    )
    client.configure_optimization("a, b")
    configure_generation_strategy(client, initialization_budget=5)
    for _ in range(7):
        ((index, p),) = client.get_next_trials(1).items()
        client.complete_trial(index, {"a": p["x"], "b": p["y"]})
    assert isinstance(used(client), qLogNEHVI)
    assert p["x"] + p["y"] == 6


def test_outcome_and_parameter_constraints():
    client = started(constraints=["size <= 0.4"], linear=["x + y >= 0.1"])
    for p in ask(client, 3):
        assert p["x"] <= 0.42
        assert p["x"] + p["y"] >= 0.1 - 1e-6
    assert used(client).path(used(client).X_baseline[:1]) == "exact"


def test_no_feasible_trial_yet():
    client = started(constraints=["size <= 0.3"], low=0.4)
    for _ in range(3):
        ((index, p),) = client.get_next_trials(1).items()
        client.complete_trial(index, {m: outcomes(p)[m] for m in ("a", "b", "size")})
    assert p["x"] <= 0.32
    assert isinstance(used(client), qLogNEHVI)


def test_choice_parameters():
    kind = ChoiceParameterConfig("kind", ["good", "bad", "worse"], "str", is_ordered=False)
    client = started(more=[kind])
    assert [p["kind"] for p in ask(client, 2)] == ["good"] * 2
    assert isinstance(used(client), qLogNEHVI)


def test_a_single_objective():
    (p,) = ask(started("-a"))
    assert outcomes(p)["a"] < 0.05


def test_options_are_those_of_the_client():
    client = started(method="random_search")
    ask(client)
    assert client.summarize().generation_node.iloc[-1] == "Sobol"
    assert ask(started(simplify_parameter_changes=True))[0]["y"] < 0.05
    with pytest.raises(TypeError, match="colour"):
        started(colour=1)


def test_saving_and_loading(tmp_path):
    client = started("-a, b, -c, -d, -e")
    ask(client)
    client.save_to_json_file(str(tmp_path / "client.json"))
    # Never rewrite the second file: it stands for what users have stored.
    for path in (tmp_path / "client.json", Path(__file__).parents[1] / "stored/ax1.json"):
        loaded = Client.load_from_json_file(str(path))
        assert ask(loaded)[0]["y"] < 0.05
        assert isinstance(used(loaded), qLogNEHVI)
        assert {own.nu for own in used(loaded).model.modules() if hasattr(own, "nu")} == {2.5}


def test_the_client_keeps_all_its_analyses_and_methods(monkeypatch):
    few_samples = partial(sensitivity.ax_parameter_sens, num_mc_samples=64)
    monkeypatch.setattr(sensitivity, "ax_parameter_sens", few_samples)

    def titles(client):
        cards = client.compute_analyses(display=False)
        return {(type(leaf).__name__, leaf.name) for card in cards for leaf in card.flatten()}

    ours, theirs = started(), started()
    theirs.configure_generation_strategy(initialization_budget=10, initialize_with_center=False)
    for client in (ours, theirs):
        index, p = next(iter(client.get_next_trials(1).items()))
        client.complete_trial(index, {name: outcomes(p)[name] for name in "ab"})
    assert (found := titles(ours)) == titles(theirs)
    assert any("Contour" in name for _, name in found)
    assert ours.predict([{"x": 0.3, "y": 0.2}])[0]["a"][0] == pytest.approx(0.5, abs=0.02)
    assert ours.get_pareto_frontier()
    assert len(ours.summarize()) == 11


def test_a_constraint_with_only_discrete_parameters_left():
    kind = ChoiceParameterConfig("kind", ["good", "bad", "worse"], "str", is_ordered=False)
    client = started(more=[kind], linear=["x + y <= 1"])
    (chosen,) = client.get_next_trials(1, fixed_parameters={"x": 0.6, "y": 0.1}).values()
    assert chosen == {"x": pytest.approx(0.6), "y": pytest.approx(0.1), "kind": "good"}


@pytest.mark.parametrize(
    ("objective", "extra", "fits"),
    [("-a", {}, 1), ("-a, b", {}, 1), ("-a, b", {"a": 1.0}, 2)],
    ids=["one output", "a batched model", "a list of models"],
)
def test_every_fit_is_loose(objective, extra, fits, monkeypatch):
    tolerances, alone, batched = [], fit.scipy_minimize, batched_lbfgs_b.fmin_l_bfgs_b_batched

    def spy_alone(**arguments):
        tolerances.append(arguments["options"]["ftol"])
        return alone(**arguments)

    def spy_batched(**arguments):
        tolerances.append(arguments["factr"] * np.finfo(float).eps)
        return batched(**arguments)

    monkeypatch.setattr(fit, "scipy_minimize", spy_alone)
    monkeypatch.setattr(batched_lbfgs_b, "fmin_l_bfgs_b_batched", spy_batched)
    client = started(objective)
    if extra:
        client.attach_data(client.attach_trial({"x": 0.5, "y": 0.5}), extra)
        client._experiment.trials[10].mark_completed()
    ask(client)
    assert len(tolerances) >= fits
    assert min(tolerances) > 1e-6
    assert isinstance(fitted(client), ModelList) == bool(extra)


@pytest.mark.parametrize("error", [None, 0.01])
@pytest.mark.parametrize("outputs", [[1], [2, 0]])
def test_a_model_that_ax_takes_apart_predicts_the_same(error, outputs):
    client = started("-a, b, -c", error=error)
    ask(client)
    model, x = fitted(client), torch.tensor([[0.2, 0.3], [0.9, 0.8]], dtype=torch.float64)
    whole, part = model.posterior(x), model.subset_output(outputs).posterior(x)
    torch.testing.assert_close(part.mean, whole.mean[:, outputs])
    torch.testing.assert_close(part.variance, whole.variance[:, outputs])


def share_of_zdt1(seed):
    client, names, found = Client(random_seed=seed), [f"x{j}" for j in range(5)], []
    client.configure_experiment([RangeParameterConfig(name, (0, 1), "float") for name in names])
    client.configure_optimization("-a, -b")
    configure_generation_strategy(client)
    for _ in range(50):  # After 30, the mean share is so near the threshold that rounding decides.
        ((index, p),) = client.get_next_trials(1).items()
        g = 1 + 9 * np.mean([p[name] for name in names[1:]])
        found.append([p["x0"], g - np.sqrt(g * p["x0"])])
        client.complete_trial(index, dict(zip("ab", map(float, found[-1]), strict=True)))
    return hypervolume(found, 1.1) / (0.21 + 2 / 3)


def test_without_thresholds_the_front_grows_to_its_ends():
    # GPyTorch's, once many results without noise lie on one face. pytest restores the filters.
    warnings.filterwarnings("ignore", "A not p.d., added jitter")
    assert np.mean([share_of_zdt1(seed) for seed in range(3)]) > 0.85


@pytest.mark.parametrize("objective", ["-a, b", "-2*a, b"])
def test_a_desirability_is_in_the_metrics_units_and_is_saved(objective, tmp_path):
    # Nothing is gained by a b above 0.2, which takes an x of as much; plain EHVI would go on to 1.
    client = started(objective, desirability={"b": ([-1, 0.2, 1], [0, 1, 1])})
    client.save_to_json_file(path := str(tmp_path / "client.json"))
    for one in (client, Client.load_from_json_file(path)):
        assert max(p["x"] for p in ask(one, 3)) < 0.35
    with pytest.raises(ValueError, match="desirability of 'a'"):
        started(desirability={"a": ([0, 1], [0, 1])})


def test_a_stored_client_keeps_its_desirability():
    """Never rewrite the file: it stands for what users have stored."""
    path = Path(__file__).parents[1] / "stored/ax1_desirability.json"
    loaded = Client.load_from_json_file(str(path))
    assert max(p["x"] for p in ask(loaded, 3)) < 0.35
