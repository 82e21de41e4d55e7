"""Against the real Optuna."""

import ast
import math
import pickle
import sys
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import optuna
import pytest
from cases import run_python, sphere, stored_by_numpy_2
from fastehvi_rs._optimiser import RangeChooser
from fastehvi_rs.integrations import optuna as integration
from fastehvi_rs.integrations.optuna import EHVISampler
from optuna.trial import TrialState
from scipy.spatial.distance import pdist

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
sets_constraints = pytest.mark.skipif(optuna.__version__.startswith("4."), reason="needs Optuna 5")


def trade_off(trial):
    """Best at y = 0.3, for any x."""
    x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", -1, 1)
    return x**2 + (y - 0.3) ** 2, -((1 - x) ** 2) - (y - 0.3) ** 2


def study_of(objective, trials, sampler=None, n_jobs=1, **options):
    sampler = sampler or EHVISampler(seed=0)
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler, **options)
    study.optimize(objective, trials, n_jobs=n_jobs, catch=ArithmeticError)
    return study


def column(trials, name):
    return np.array([trial.params[name] for trial in trials])


def test_mixed_directions_reach_the_known_front():
    values = [trial.values for trial in study_of(trade_off, 35).trials]
    # The whole front, (x², (1 − x)²), leaves an area of 1/6 under it.
    assert fe.hypervolume(values, [1, -1], maximize=[False, True]) > 0.97 * 5 / 6


def test_every_kind_of_parameter():
    def objective(trial):
        miss = (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2 / 16
        miss += (trial.suggest_int("depth", 1, 19, step=2) - 7) ** 2 / 100
        miss += math.log2(trial.suggest_int("width", 1, 1024, log=True) / 32) ** 2 / 25
        miss += trial.suggest_categorical("kind", ["a", None, 3]) is not None
        trial.suggest_int("fixed", 2, 2)
        if trial.params["kind"] == "a":
            trial.suggest_float("only sometimes", 0, 1)
        x = trial.suggest_float("x", 0, 1, step=0.1)
        return x + miss, x - 1 - miss

    late = study_of(objective, 50).trials[-10:]
    assert np.mean([trial.params["kind"] is None for trial in late]) >= 0.8
    assert np.median([trial.values[0] - trial.params["x"] for trial in late]) < 0.05


def test_a_small_discrete_space_is_covered_before_it_repeats():
    def objective(trial):
        return trial.suggest_int("a", 0, 3), trial.suggest_categorical("b", [0, 1, 2])

    trials = study_of(objective, 14, EHVISampler(seed=0, n_startup_trials=1)).trials
    assert len({tuple(trial.values) for trial in trials[:12]}) == 12


@sets_constraints
def test_constraints():
    def objective(trial):
        values = trade_off(trial)
        trial.set_constraint("high y", 0.9 - trial.params["y"])  # Rarely met by chance.
        return values

    late = study_of(objective, 35).trials[-15:]
    assert np.mean(column(late, "y") >= 0.9) >= 0.7
    assert np.median(column(late, "y")) < 0.92


def test_constraints_func_and_ref_point():
    with pytest.warns(UserWarning, match="best_trials"):
        sampler = EHVISampler(seed=0, constraints_func=lambda trial: [trial.params["x"] - 0.5])
    assert np.mean(column(study_of(trade_off, 25, sampler).trials[15:], "x") <= 0.5) >= 0.8
    sampler = EHVISampler(seed=0, ref_point=[0.25, -1])
    assert np.mean(column(study_of(trade_off, 25, sampler).trials[15:], "x") <= 0.5) >= 0.8
    with pytest.raises(ValueError, match="each of the 2 objectives"):
        study_of(trade_off, 1, EHVISampler(ref_point=[1]))
    with pytest.raises(ValueError, match="ref_point must be finite"):
        EHVISampler(ref_point=[1, math.nan])


@pytest.mark.parametrize("mishap", ["fail", "prune", "nan", "inf", sys.float_info.max])
def test_a_region_of_mishaps_is_learnt(mishap):
    def objective(trial):
        values = trade_off(trial)
        if trial.params["x"] < 0.6:
            return values
        if mishap in ("fail", "prune"):
            raise ArithmeticError if mishap == "fail" else optuna.TrialPruned
        return float(mishap), values[1]

    assert np.mean(column(study_of(objective, 45).trials[-15:], "x") < 0.6) >= 0.6


@pytest.mark.parametrize("values", [(1, 1), (math.inf, -math.inf), (-math.inf, 0), (1e200, 1e-200)])
def test_values_that_never_change(values):
    trials = study_of(lambda trial: (trade_off(trial), values)[1], 14).trials
    assert len(set(column(trials, "x") + column(trials, "y"))) == 14


@pytest.mark.parametrize("unit", [2.0**-1000, 2.0**990])
@sets_constraints
def test_units_do_not_matter(unit):
    def trials(unit):
        def objective(trial):
            first, second = trade_off(trial)
            trial.set_constraint("low x", unit * (trial.params["x"] - 0.8))
            return unit * first, second

        study = study_of(objective, 13, EHVISampler(seed=0, ref_point=[unit, -1]))
        return [trial.params for trial in study.trials]

    assert trials(unit) == trials(1.0)


@pytest.mark.parametrize("odd", [1e-310, 5e306, -sys.float_info.max])
@sets_constraints
def test_values_at_the_ends_of_the_float_range(odd):
    def objective(trial):
        value = odd if trial.suggest_float("x", 0, 1) > 0.6 else 0.0
        trial.set_constraint("odd", value)
        return value, trial.params["x"]

    assert len(set(column(study_of(objective, 14).trials, "x"))) == 14


def test_noisy_objectives_reach_the_known_front():
    rng = np.random.default_rng(0)
    trials = study_of(lambda trial: list(trade_off(trial) + rng.normal(0, 0.1, 2)), 40).trials
    values = [trade_off(optuna.trial.FixedTrial(trial.params)) for trial in trials]
    assert fe.hypervolume(values, [1, -1], maximize=[False, True]) > 0.95 * 5 / 6


def test_running_trials_are_kept_apart():
    study = study_of(trade_off, 15)
    running = [study.ask() for _ in range(4)]
    for name, bounds in [("x", (0, 1)), ("y", (-1, 1))]:  # None has stored all when the next asks.
        for trial in running:
            trial.suggest_float(name, *bounds)
    assert pdist([list(trial.params.values()) for trial in running]).min() > 0.03


def test_threads():
    trials = study_of(trade_off, 30, n_jobs=3).trials
    assert all(trial.state == TrialState.COMPLETE for trial in trials)
    assert len({tuple(trial.values) for trial in trials}) == 30
    assert np.median(np.abs(column(trials[18:], "y") - 0.3)) < 0.05


def test_resuming_from_sqlite_continues_as_if_never_stopped(tmp_path):
    options = {
        "storage": f"sqlite:///{tmp_path}/study.db",
        "study_name": "s",
        "load_if_exists": True,
    }
    study_of(trade_off, 5, **options)
    sampler = study_of(trade_off, 7, **options).sampler
    resumed = study_of(trade_off, 3, pickle.loads(pickle.dumps(sampler)), **options)
    assert [t.params for t in resumed.trials] == [t.params for t in study_of(trade_off, 15).trials]


@stored_by_numpy_2
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (
            "ideal",
            {"n_startup_trials": 4, "ref_point": [2, 2], "ideal_point": [0, None], "exact": True},
        ),
        ("importance", {"importance": [3, 1], "deterministic_objective": True}),
        ("target", {"target": [(1, 2), None], "desirability": [None, {0: 1, 4: 0}]}),
    ],
)
def test_a_stored_sampler_keeps_its_options(name, options):
    path = Path(__file__).parents[1] / f"stored/sampler1_{name}.pickle"
    stored, fresh = pickle.loads(path.read_bytes()), EHVISampler(seed=3, **options)
    assert repr(sorted(stored.__getstate__().items())) == repr(sorted(fresh.__getstate__().items()))


def test_importance_draws_trials_to_one_end():
    means = [
        column(study_of(trade_off, 25, EHVISampler(seed=0, importance=k)).trials[10:], "x").mean()
        for k in ([4, 1], [1, 4])
    ]
    assert means[0] < 0.42 < 0.58 < means[1]


def test_a_deterministic_objective_is_interpolated(monkeypatch):
    noises = []

    def chooser(optimiser):
        noises.append(optimiser.models[0].noise / optimiser.models[0].scale)
        return RangeChooser(optimiser)

    def rough(trial):
        return np.array(trade_off(trial)) + 0.2 * math.sin(1e4 * trial.params["x"])

    monkeypatch.setattr(integration._sampler, "RangeChooser", chooser)
    for deterministic in (False, True):
        sampler = EHVISampler(seed=0, n_startup_trials=20, deterministic_objective=deterministic)
        study_of(lambda trial: rough(trial).tolist(), 21, sampler)
    assert noises[0] > 0.05 > 0.002 > noises[1]


@stored_by_numpy_2
def test_a_stored_sampler_stays_readable():
    """Never rewrite the file: it stands for what users have stored."""
    stored = pickle.loads((Path(__file__).parents[1] / "stored/sampler1.pickle").read_bytes())
    fresh = EHVISampler(seed=7, n_startup_trials=3, ref_point=[2, -2], memory_limit=1e8)
    assert vars(stored).keys() == vars(fresh).keys()
    assert stored._proposals == {("kept", 3): {"x": 0.25, "y": 0.5}}
    first, second = ([t.params for t in study_of(trade_off, 6, s).trials] for s in (stored, fresh))
    assert first == second
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        stored.__setstate__({**stored.__getstate__(), "format": 2})


def test_one_objective():
    study = optuna.create_study(direction="maximize", sampler=EHVISampler(seed=0))
    study.optimize(lambda trial: trade_off(trial)[1], 25)
    assert study.best_value > -1e-3


def test_it_needs_neither_torch_nor_private_parts_of_optuna():
    script = "import sys, fastehvi_rs.integrations.optuna; print('torch' in sys.modules)"
    assert run_python(script) == "False\n"
    for path in Path(integration.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("optuna"):
                assert "._" not in ".".join([node.module, *(alias.name for alias in node.names)])


def coupled(trial, high=1.0):
    """Best at y = x."""
    x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, high)
    return x + 4 * (y - x) ** 2, x - 4 * (y - x) ** 2


def test_enqueued_parameters_are_conditioned_on():
    study = study_of(coupled, 25)
    for x in (0.1, 0.5, 0.9):
        study.enqueue_trial({"x": x})
    study.optimize(coupled, 3)
    np.testing.assert_allclose(column(study.trials[-3:], "y"), [0.1, 0.5, 0.9], atol=0.05)


@pytest.mark.parametrize("high", [0.6, 3.0])
def test_a_changed_range_is_still_modelled(high, caplog):
    study = study_of(coupled, 22)
    study.optimize(lambda trial: coupled(trial, high), 8)
    late = study.trials[-8:]
    assert column(late, "y").max() <= high
    assert np.median(np.abs(column(late, "y") - column(late, "x"))) < 0.05
    assert not caplog.records


def test_an_early_return_costs_no_parameter(caplog):
    def objective(trial):
        if trial.number == 3:
            return trial.suggest_float("x", 0, 1) + 0.5, -0.5
        if trial.number % 4 == 0:
            trial.suggest_float("rare", 0, 1)
        return coupled(trial)

    late = study_of(objective, 32).trials[-10:]
    assert np.median(np.abs(column(late, "y") - column(late, "x"))) < 0.08
    assert [record.getMessage() for record in caplog.records] == [
        "EHVISampler leaves 'rare' to a Latin hypercube, until more trials have it"
    ]


def test_constraints_func_sees_each_trial_once():
    seen = []
    with pytest.warns(UserWarning, match="best_trials"):
        sampler = EHVISampler(constraints_func=lambda trial: [seen.append(trial.number) or 0.0])
    study_of(trade_off, 14, sampler)
    assert seen == list(range(13))


def test_a_large_front_is_estimated_unless_that_is_forbidden(caplog):
    space = {name: optuna.distributions.FloatDistribution(0, 1) for name in "abcdefghijklmn"}

    def ask(**options):
        study = optuna.create_study(directions=["minimize"] * 14, sampler=EHVISampler(**options))
        for row in sphere(60, 14).tolist():
            params = dict(zip(space, row, strict=True))
            study.add_trial(optuna.create_trial(params=params, distributions=space, values=row))
        return [study.ask(space).params for _ in range(2)]

    assert max(ask(seed=0)[0].values()) < 0.5  # Each objective is its own parameter.
    assert ["estimated along rays" in record.getMessage() for record in caplog.records] == [True]
    with pytest.raises(MemoryError, match="rays"):
        ask(exact=True, memory_limit=1e7)


def test_a_penalty_is_a_failure():
    def objective(trial):
        values = trade_off(trial)
        return (9999, -9999) if trial.params["y"] < -0.4 else values

    values = [trial.values for trial in study_of(objective, 40).trials]
    assert fe.hypervolume(values, [1, -1], maximize=[False, True]) > 0.95 * 5 / 6


def test_no_gain_is_sought_past_the_ideal_point():
    """The first objective is of no more use below 0.25, which it reaches at x = 0.5."""
    sampler = EHVISampler(seed=0, ideal_point=[0.25, None])
    plain, bounded = (column(study_of(trade_off, 30, s).trials[15:], "x") for s in (None, sampler))
    assert (plain < 0.4).sum() >= 3
    assert (bounded < 0.4).sum() <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ideal_point": [0]}, "each of the 2 objectives"),
        ({"ideal_point": [0, math.inf]}, "finite numbers or None"),
        ({"ideal_point": [None, -2], "ref_point": [1, -1]}, r"ideal_point\[1\] must be better"),
    ],
)
def test_bad_ideal_points(options, message):
    with pytest.raises(ValueError, match=message):
        study_of(trade_off, 1, EHVISampler(**options))


def test_workers_that_start_together_get_no_twins():
    """Each has a sampler of its own, as in separate processes, and none has stored a parameter."""
    storage, space = optuna.storages.InMemoryStorage(), {"x": (0, 1), "y": (-1, 1)}
    study_of(trade_off, 15, storage=storage, study_name="s")
    workers = [
        optuna.load_study(study_name="s", storage=storage, sampler=EHVISampler(seed=0))
        for _ in range(4)
    ]
    running = [worker.ask() for worker in workers]
    columns = [[trial.suggest_float(name, *space[name]) for trial in running] for name in space]
    assert pdist(np.transpose(columns)).min() > 0.03


def test_a_long_study_resumes_as_if_never_stopped():
    def continued(trials, count):
        study = optuna.create_study(directions=whole.directions, sampler=EHVISampler(seed=3))
        study.add_trials(trials)
        study.optimize(trade_off, count)
        return study.trials

    whole = study_of(trade_off, 320, optuna.samplers.RandomSampler(0))
    resumed = continued(continued(whole.trials, 3), 3)
    assert [t.params for t in resumed] == [t.params for t in continued(whole.trials, 6)]
