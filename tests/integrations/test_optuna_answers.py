"""What a campaign can say, in a study: targets, desirabilities, predictions and recommendations."""

import pickle

import numpy as np
import optuna
import pytest
from fastehvi_rs.integrations.optuna import EHVISampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(objective, trials, directions=("minimize",), **options):
    sampler = pickle.loads(pickle.dumps(EHVISampler(**{"seed": 0, **options})))
    study = optuna.create_study(directions=directions, sampler=sampler)
    study.optimize(objective, n_trials=trials)
    return study


def units(trial, names="xy"):
    return [trial.suggest_float(name, 0, 1) for name in names]


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_target_and_a_window(direction):
    def objective(trial):
        x, y = units(trial)
        return 500 * x + 100 * y, y

    study = run(objective, 16, [direction, "minimize"], target=[300, None])
    best = study.sampler.beliefs(study).recommend(1)[0]
    assert best.values == pytest.approx([300, 0], abs=3)
    study = run(objective, 16, [direction, "maximize"], target=[(200, 260), None])
    first, second = study.sampler.beliefs(study).recommend(1)[0].values
    assert (200 <= first <= 260, second) == (True, 1)


def test_a_desirability_is_in_the_objectives_units():
    def objective(trial):
        x, y = units(trial)
        return 1000 * x, x + y

    study = run(
        objective, 20, ["maximize", "minimize"], desirability=[{0: 0, 300: 1, 999: 1}, None]
    )
    assert np.median([trial.values[0] for trial in study.trials[10:]]) < 320
    assert study.sampler.beliefs(study).ref_point[0] == 0


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"target": [1, 2]}, "target must have a value for each of the 1"),
        ({"target": 3}, "target must be a list"),
        ({"target": [(2, 1)]}, r"target\[0\] is empty"),
        ({"target": [(1, 3)], "ref_point": [1]}, "is a distance from the middle"),
        ({"target": [1], "ideal_point": [0]}, "must be None"),
        ({"desirability": [{0: 0, 1: 1}]}, "objective 0 runs the wrong way"),
        ({"desirability": [{0: 1}]}, "two or more different values"),
    ],
)
def test_wishes_that_make_no_sense(options, error):
    with pytest.raises((ValueError, TypeError), match=error):
        run(lambda trial: sum(units(trial)), 1, **options)


def test_the_answers_are_those_of_a_campaign_with_the_same_results():
    pd, design = pytest.importorskip("pandas"), pytest.importorskip("fastehvi_rs.design")
    rng = np.random.default_rng(0)

    def objective(trial):
        x, y = units(trial)
        return 40 * (x - 0.3) ** 2 + 10 * y + rng.normal(0, 0.5), x - y + rng.normal(0, 0.05)

    study = run(objective, 24, ["minimize", "maximize"])
    campaign = design.Campaign(vary={"x": (0, 1), "y": (0, 1)}, minimize="a", maximize="b")
    for trial in study.trials:
        row = {**trial.params, **dict(zip("ab", trial.values, strict=True))}
        campaign.tell(pd.DataFrame([row], [trial.number]))
    beliefs, at = study.sampler.beliefs(study), pd.DataFrame(rng.random((9, 2)), columns=["x", "y"])
    ours, theirs = beliefs.predict(at.to_dict("records"), 0.9), campaign.predict(at, interval=0.9)
    for kind in ("mean", "std", "low", "high"):
        np.testing.assert_allclose(getattr(ours, kind), theirs[[f"a_{kind}", f"b_{kind}"]], 1e-4)
    assert beliefs.ref_point == pytest.approx(list(campaign.ref.values()))


def test_the_recommended_trial_beats_the_luckiest():
    leads = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        study.optimize(lambda t, rng=rng: sum(units(t)) + rng.normal(0, 0.4), n_trials=50)
        picks = study.best_trial, EHVISampler().beliefs(study).recommend()[0]
        leads.append(np.subtract(*(sum(trial.params.values()) for trial in picks)))
    assert np.mean(leads) > 0.05


def x_is_large(trial):
    return [0.4 - trial.params.get("x", 1)]


def test_conditions_constraints_and_bad_questions():
    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "tuned"]) == "plain":
            return 2.0 + trial.suggest_float("y", 0, 1)
        return trial.suggest_float("x", 0, 1)

    with pytest.warns(UserWarning, match="constraints_func"):
        study = run(objective, 25, constraints_func=x_is_large)
    beliefs = study.sampler.beliefs(study)
    low, high = (beliefs.predict({"kind": "tuned", "x": x}) for x in (0.2, 0.7))
    assert (high.mean, low.p_feasible, high.p_feasible) == pytest.approx((0.7, 0, 1), abs=0.03)
    assert 0.4 <= beliefs.recommend(1)[0].params["x"] < 0.45
    for params, error in [
        ({"kind": "tuned"}, "needs a valid value for 'x'"),
        ({"kind": "other", "x": 0.5}, "for 'kind', got 'other'"),
        ({"kind": "tuned", "x": 0.5, "z": 1}, "no trial has a parameter 'z'"),
    ]:
        with pytest.raises(ValueError, match=error):
            beliefs.predict(params)
    with pytest.raises(ValueError, match="until two trials are complete"):
        study.sampler.beliefs(optuna.create_study())


@pytest.mark.parametrize("seed", range(3))
def test_pruned_trials_mislead_no_answer_about_a_target(seed):
    def objective(trial):
        x, y = units(trial)
        for step in range(3):
            trial.report(abs(100 * x + 10 * y - 30) + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return 100 * x + 10 * y

    study = run(objective, 25, seed=seed, target=[30])
    assert any(trial.state == optuna.trial.TrialState.PRUNED for trial in study.trials)
    beliefs = study.sampler.beliefs(study)
    assert beliefs.recommend(1)[0].value == pytest.approx(30, abs=0.5)
    expected = beliefs.predict([{"x": 0.25, "y": 0.5}, {"x": 0.9, "y": 0.5}])
    assert expected.mean[0] == pytest.approx(30, abs=0.5)
    assert expected.low[1] <= 95 <= expected.high[1]


def test_no_interval_passes_the_ideal_point():
    study = run(lambda t: min(1, 1.5 * units(t, "x")[0]), 14, ["maximize"], ideal_point=[1])
    assert study.sampler.beliefs(study).predict({"x": 0.95}).high <= 1
