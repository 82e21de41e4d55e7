"""Pruners, conditional spaces and workers, against the real Optuna."""

import math

import numpy as np
import optuna
import pytest
from fastehvi_rs._optimiser import RangeChooser
from fastehvi_rs.integrations import optuna as integration
from fastehvi_rs.integrations.optuna import EHVISampler
from fastehvi_rs.integrations.optuna._pruning import final_values
from optuna.trial import TrialState, create_trial
from scipy.spatial.distance import pdist

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PRUNERS = {
    "median": optuna.pruners.MedianPruner,
    "halving": optuna.pruners.SuccessiveHalvingPruner,
    "hyperband": lambda: optuna.pruners.HyperbandPruner(1, 27),
}


def bowl(trial):
    return sum((trial.suggest_float(name, 0, 1) - 0.8) ** 2 for name in "xyz")


def learning(trial):
    loss = bowl(trial)
    for step in range(27):
        trial.report(loss + 1 / (1 + step), step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def families(trial):
    """The best family is poor at most of its settings."""
    match trial.suggest_categorical("family", ["none", "flat", "sharp", "layers"]):
        case "none":
            return 0.5
        case "flat":
            return 0.3 + 0.01 * trial.suggest_int("depth", 1, 3)
        case "layers":
            count = trial.suggest_int("count", 1, 3)
            return 0.4 + sum(trial.suggest_float(f"width{k}", 0, 0.1) for k in range(count))
    loss = 9 * (trial.suggest_float("c", 0, 1) - 0.9) ** 2
    if trial.suggest_categorical("kernel", ["plain", "curved"]) == "curved":
        return loss + (trial.suggest_float("gamma", 0, 1) - 0.2) ** 2
    return loss + 0.1


def run(objective, trials, seed=0, **options):
    study = optuna.create_study(sampler=EHVISampler(seed=seed), study_name="s", **options)
    study.optimize(objective, trials)
    return study


@pytest.mark.parametrize("pruner", PRUNERS)
def test_pruned_trials_of_every_bracket_inform_the_model(pruner, monkeypatch):
    seen = []
    monkeypatch.setattr(
        integration._sampler, "RangeChooser", lambda o: seen.append(o) or RangeChooser(o)
    )
    study = run(learning, 30, pruner=PRUNERS[pruner]())
    assert study.get_trials(states=[TrialState.PRUNED])
    assert len(seen[-1].evidence.rows(0)) == 29
    assert not seen[-1].evidence.failed.any()
    assert study.best_value < 0.01


def test_a_pruned_trial_keeps_its_rank_whatever_is_reported():
    complete = [create_trial(value=v, intermediate_values={0: 100 * v + 5}) for v in (1, 2, 4)]
    pruned = [
        create_trial(state=TrialState.PRUNED, intermediate_values={0: v}) for v in (0, 305, 705)
    ]
    assert final_values(pruned, complete, 1).tolist() == pytest.approx([1, 3, 7])


@pytest.mark.parametrize("seed", range(3))
def test_every_branch_is_searched_and_no_trial_repeats(seed):
    study = run(families, 50, seed)
    assert study.best_value < 0.02
    designs = [tuple(trial.params.items()) for trial in study.trials[10:]]
    assert len(set(designs)) == len(designs)
    assert {trial.params["family"] for trial in study.trials} == {"none", "flat", "sharp", "layers"}


@pytest.mark.parametrize("objective", [learning, families])
def test_a_study_resumes_as_if_never_stopped(objective):
    stopped = run(objective, 14)
    stopped.sampler = EHVISampler(seed=0)
    stopped.optimize(objective, 6)
    assert [t.params for t in stopped.trials] == [t.params for t in run(objective, 20).trials]


def test_workers_spread_out_whatever_their_seeds():
    def points(seeds):
        storage = optuna.storages.InMemoryStorage()
        run(bowl, 10, storage=storage)
        workers = [
            optuna.load_study(study_name="s", storage=storage, sampler=EHVISampler(seed=s))
            for s in seeds
        ]
        trials = [worker.ask() for worker in workers]
        # All choose before any has stored a parameter.
        return [list(trial.relative_params.values()) for trial in trials]

    assert points([1, 2, None, None]) == (shared := points([0] * 4))
    assert pdist(shared).min() > 0.01


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("fixed", [0.15, 0.85])
def test_the_others_are_chosen_given_what_is_fixed_around_us(fixed):
    def valley(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return (x - y) ** 2 + 0.1 * (x - 0.5) ** 2

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(valley, 30)
    study.sampler = optuna.samplers.PartialFixedSampler({"x": fixed}, EHVISampler(seed=0))
    study.optimize(valley, 1)
    assert study.trials[-1].params == {"x": fixed, "y": pytest.approx(fixed, abs=0.12)}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("low", "high"), [(0, 2**63 - 1), (1 - 2**63, 2**64 - 1)])
def test_a_huge_integer_stays_in_its_range(sign, low, high):
    values = []

    def objective(trial):
        values.append(trial.suggest_int("seed", low, high))
        return sign * math.ldexp(values[-1], -63)

    stored = [trial.params["seed"] for trial in run(objective, 14).trials]
    assert all(low <= value <= high for value in values + stored)
    assert np.ptp(np.array(values, float)) > 0.5 * (high - low)
