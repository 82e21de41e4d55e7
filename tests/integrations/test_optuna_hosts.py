"""What Optuna allows, though its usual examples do not do it."""

import math
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import optuna
import pytest
from fastehvi_rs.integrations.optuna import EHVISampler
from fastehvi_rs.integrations.optuna._conditions import conditions
from fastehvi_rs.integrations.optuna._pruning import final_values
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial
from scipy.spatial.distance import pdist
from scipy.stats import qmc

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::optuna.exceptions.ExperimentalWarning"
)


def bowl(trial):
    return sum((trial.suggest_float(name, 0, 1) - 0.8) ** 2 for name in "xy")


def distance(trials):
    return np.median([math.dist([t.params["x"], t.params["y"]], [0.8, 0.8]) for t in trials])


def reported(trial, curve):
    for step, value in curve:
        trial.report(value, step)
        if trial.should_prune():
            raise optuna.TrialPruned


@pytest.mark.parametrize("seed", range(3))
def test_a_loss_is_reported_while_an_accuracy_is_maximised(seed):
    def objective(trial):
        loss = bowl(trial)
        reported(trial, [(step, 10 * loss + 1 / (1 + step)) for step in range(5)])
        return 1 - loss

    pruner = optuna.pruners.ThresholdPruner(upper=4)
    study = optuna.create_study(direction="maximize", sampler=EHVISampler(seed=seed), pruner=pruner)
    study.optimize(objective, n_trials=30)
    assert sum(trial.state == TrialState.PRUNED for trial in study.trials[10:]) <= 2
    assert study.best_value > 0.999


def test_curves_are_compared_between_their_steps():
    ended = [(0.1, {0: 9, 100: 1}), (0.3, {110: 2.2, 10: 10.2})]  # At step 50: 5 and 7.
    complete = [create_trial(value=value, intermediate_values=curve) for value, curve in ended]
    pruned = [create_trial(state=TrialState.PRUNED, intermediate_values={50: y}) for y in (6, 8, 9)]
    np.testing.assert_allclose(final_values(pruned, complete, 1), [0.2, 0.4, 0.5])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_study_in_which_every_trial_is_pruned(sign):
    def objective(trial):
        loss = bowl(trial)
        reported(trial, [(step, sign * (loss + 0.01 * abs(step - 2))) for step in range(20)])

    study = optuna.create_study(
        direction="minimize" if sign > 0 else "maximize",
        sampler=EHVISampler(seed=0),
        pruner=optuna.pruners.PatientPruner(None, 3),
    )
    study.optimize(objective, n_trials=20)
    assert {trial.state for trial in study.trials} == {TrialState.PRUNED}
    assert distance(study.trials[12:]) < 0.1


@pytest.mark.parametrize("choices", [[1.0, 1, "sqrt"], [0, False, None]])
@pytest.mark.parametrize("is_stored", [False, True])
def test_choices_differ_by_type(choices, is_stored, tmp_path):
    seen = []

    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "forest"]) == "plain":
            return 1 + trial.suggest_float("x", 0, 1)
        seen.append(repr(trial.suggest_categorical("features", choices)))
        return (seen[-1] != repr(choices[1])) / 2 + (
            trial.suggest_int("depth", 1, 30) / 30 - 0.3
        ) ** 2

    storage = f"sqlite:///{tmp_path}/study.db" if is_stored else None
    study = optuna.create_study(sampler=EHVISampler(seed=0), storage=storage)
    study.optimize(objective, n_trials=40)
    depths = [trial.params["depth"] for trial in study.trials if "depth" in trial.params]
    assert len(set(zip(seen, depths, strict=True))) == len(seen)
    assert (set(seen), study.best_value) == (set(map(repr, choices)), 0)


def families(trial):
    family = trial.suggest_categorical("family", list("abcd"))
    return sum(trial.suggest_float(f"{family}{j}", 0, 1) for j in range(2))


def test_conditions_behind_a_storage_that_does_not_keep_the_order_of_parameters():
    pytest.importorskip("grpc")
    from optuna.storages._grpc.server import make_server

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = make_server(
        optuna.storages.InMemoryStorage(), "127.0.0.1", port, ThreadPoolExecutor(2)
    )
    server.start()
    try:
        storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        study = optuna.create_study(storage=storage, sampler=EHVISampler(seed=0))
        study.optimize(families, n_trials=16)
        trials = study.trials
    finally:
        server.stop(0).wait()
    found = conditions(trials, {n: d for trial in trials for n, d in trial.distributions.items()})
    assert [condition.parent for condition in found.values()] == ["family"] * 8


def test_a_seed_of_64_bits():
    study = optuna.create_study(sampler=EHVISampler(seed=0, n_startup_trials=3))
    study.optimize(lambda t: bowl(t) + t.suggest_int("seed", 0, 2**64 - 1) % 2 / 100, n_trials=8)
    assert len({trial.params["seed"] for trial in study.trials}) > 3


def test_an_imported_pruned_trial_is_passed_over_with_two_objectives():
    def run(imported):
        study = optuna.create_study(directions=["minimize"] * 2, sampler=EHVISampler(seed=0))
        study.optimize(lambda t: (bowl(t), t.params["x"]), n_trials=10)
        study.add_trial(imported)
        study.optimize(lambda t: (bowl(t), t.params["x"]), n_trials=2)
        return study.trials[-1].params

    where = {"params": {"x": 0.5}, "distributions": {"x": FloatDistribution(0, 1)}}
    pruned = create_trial(state=TrialState.PRUNED, intermediate_values={0: 1.0}, **where)
    assert run(pruned) == run(create_trial(state=TrialState.FAIL))


def start(sampler, count):
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: sum(t.suggest_float(name, 0, 1) for name in "xyz"), n_trials=count)
    return np.array([[trial.params[name] for name in "xyz"] for trial in study.trials])


def test_the_start_fills_the_space():
    gaps = []
    for seed in range(10):
        points = start(EHVISampler(seed=seed), 10)
        assert (np.arange(10) == np.sort(np.floor(10 * points), axis=0).T).all()
        gaps.append(
            [pdist(own).min() for own in (points, qmc.LatinHypercube(3, seed=seed).random(10))]
        )
    ours, plain = np.mean(gaps, axis=0)
    assert ours > plain


def test_the_start_is_that_of_an_independent_sampler_that_draws_jointly():
    def sobol():
        return optuna.samplers.QMCSampler(seed=1, scramble=True)

    ours = start(EHVISampler(independent_sampler=sobol(), n_startup_trials=8), 12)
    np.testing.assert_array_equal(ours[:8], start(sobol(), 8))
    assert ours[8:].sum(axis=1).min() < 0.05
