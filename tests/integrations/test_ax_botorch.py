"""Ax's models and search with our acquisition function, through Ax's own `Client`."""

from functools import partial
from pathlib import Path

import ax_clients
import numpy as np
import pytest
import torch
from ax import ChoiceParameterConfig, Client, RangeParameterConfig
from ax.generators.torch.botorch_modular import optimizer_argparse
from ax_clients import STRICT, ask, outcomes
from botorch.models import ModelList
from botorch.optim import batched_lbfgs_b, fit
from fastehvi_rs.integrations.ax import configure_generation_strategy
from fastehvi_rs.integrations.botorch import qLogNEHVI

pytestmark = STRICT
started = partial(ax_clients.started, optimiser="botorch")


@pytest.fixture(autouse=True)
def _little_effort(monkeypatch):
    monkeypatch.setattr(optimizer_argparse, "NUM_RESTARTS", 4)
    monkeypatch.setattr(optimizer_argparse, "RAW_SAMPLES", 128)


def used(client):
    return client._generation_strategy.adapter.generator._acquisition.acqf


def fitted(client):
    return client._generation_strategy.adapter.generator.surrogate.model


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
    configure_generation_strategy(client, initialization_budget=5, optimiser="botorch")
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


@pytest.mark.parametrize("objective", ["-c, e", "e, -c"])
def test_a_desirability_is_not_moved_by_a_metric_that_sorts_first(objective):
    # Nothing is gained by an e above 0.75, which takes an x of 0.25; plain EHVI would go on to 0.
    options = {"desirability": {"e": ([0, 0.75, 1], [0, 1, 1])}}
    chosen = ask(started(objective, tracked=["a"], **options))
    assert 0.2 < chosen[0]["x"] < 0.3
    assert chosen[0] == pytest.approx(ask(started(objective, **options))[0], abs=1e-3)
