"""Every class, under BoTorch's optimisers, wrappers and storage."""

import pickle
import warnings
from pathlib import Path

import fastehvi_rs as fe
import pytest
import torch
from botorch import optim
from botorch.acquisition import FixedFeatureAcquisitionFunction, ProximalAcquisitionFunction
from botorch.acquisition.input_constructors import get_acqf_input_constructor
from botorch.acquisition.multioutput_acquisition import MultiOutputAcquisitionFunctionWrapper
from botorch.acquisition.penalized import PenalizedAcquisitionFunction
from botorch.acquisition.prior_guided import PriorGuidedAcquisitionFunction
from botorch.exceptions.errors import UnsupportedError
from botorch.generation.gen import gen_candidates_torch
from botorch.models import ModelListGP, SingleTaskGP
from botorch.models.model import ModelList
from botorch.models.transforms import Normalize
from botorch.optim.homotopy import Homotopy, HomotopyParameter, LinearHomotopySchedule
from botorch.optim.optimize_mixed import optimize_acqf_mixed_alternating
from botorch.sampling import ListSampler
from botorch.test_functions import BraninCurrin
from botorch.utils.datasets import SupervisedDataset
from cases import sphere
from fastehvi_rs.integrations import botorch as ours
from gps import BOUNDS, data, ensemble, members, sobol, uniform, with_known_cost
from torch.testing import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.BotorchWarning")

REF = [-1.5, -1.5]
Noisy = ours.LogNoisyExpectedHypervolumeImprovement
CLASSES = {
    "EHVI": lambda model, ref, X, Y: ours.ExpectedHypervolumeImprovement(model, ref, Y),
    "LogEHVI": lambda model, ref, X, Y: ours.LogExpectedHypervolumeImprovement(model, ref, Y),
    "LogNoisy": lambda model, ref, X, Y: Noisy(model, ref, X, sampler=sobol(32)),
    "qLogEHVI": lambda model, ref, X, Y: ours.qLogEHVI(model, ref, Y=Y, sampler=sobol(32)),
    "qLogNEHVI": lambda model, ref, X, Y: ours.qLogNEHVI(model, ref, X, sobol(32)),
}
every_class = pytest.mark.parametrize("make", CLASSES.values(), ids=CLASSES)


def simple(make):
    X, Y = data(2)
    return make(SingleTaskGP(X, Y), REF, X, Y)


def homotopy():
    schedule = LinearHomotopySchedule(1, 0, 2)
    return Homotopy([HomotopyParameter(torch.nn.Parameter(torch.ones(())), schedule)])


EFFORT = {"num_restarts": 2, "raw_samples": 32}
QUICK = {"options": {"maxiter": 15}, "retry_on_optimization_warning": False, **EFFORT}
LEVELS = torch.linspace(0, 1, 9, dtype=torch.float64)
OPTIMISERS = {
    "sequential": lambda f: optim.optimize_acqf(f, BOUNDS, 3, sequential=True, **QUICK),
    "torch": lambda f: optim.optimize_acqf(
        *(f, BOUNDS, 3),
        sequential=True,
        gen_candidates=gen_candidates_torch,
        **QUICK,
    ),
    "cyclic": lambda f: optim.optimize_acqf_cyclic(
        f, BOUNDS, 3, cyclic_options={"maxiter": 2}, **QUICK
    ),
    "list": lambda f: optim.optimize.optimize_acqf_list([f] * 3, BOUNDS, **EFFORT),
    "mixed": lambda f: optim.optimize_acqf_mixed(
        f, BOUNDS, 3, fixed_features_list=[{0: 0.25}, {0: 0.75}], **QUICK
    ),
    "alternating": lambda f: optimize_acqf_mixed_alternating(
        f, BOUNDS, {0: [0.0, 0.5, 1.0]}, options={"maxiter_alternating": 2}, q=3, **EFFORT
    ),
    "discrete": lambda f: optim.optimize_acqf_discrete(f, 3, uniform(60, 2)),
    "local search": lambda f: optim.optimize_acqf_discrete_local_search(
        f, [LEVELS, LEVELS], 3, **EFFORT
    ),
    "homotopy": lambda f: optim.optimize_acqf_homotopy(f, BOUNDS, 3, homotopy=homotopy(), **QUICK),
}


@every_class
@pytest.mark.parametrize("optimise", OPTIMISERS.values(), ids=OPTIMISERS)
def test_every_optimiser_finds_a_good_batch(make, optimise):
    function = simple(make)
    batch, values = optimise(function)
    function.set_X_pending(None)
    assert batch.shape == (3, 2)
    assert values.isfinite().all()
    assert torch.pdist(batch).min() > 0.02
    assert function(batch) > function(uniform(21, 3, 2)).median()


@pytest.mark.parametrize(("name", "q"), [("qLogEHVI", 4), ("qLogNEHVI", 8)])
def test_joint_optimisation(name, q):
    function = simple(CLASSES[name])
    _, value = optim.optimize_acqf(function, BOUNDS, q, **QUICK)
    assert value > function(uniform(50, q, 2)).max()


@every_class
def test_too_large_a_batch_is_refused_before_any_work(make, monkeypatch):
    function = simple(make)
    assert function(uniform(2, 11, 2)).isfinite().all()
    monkeypatch.setattr(function.model.covar_module, "forward", lambda *_, **__: 1 / 0)
    with pytest.raises(UnsupportedError, match=r"q=11.*sequential=True"):
        optim.optimize_acqf(function, BOUNDS, 11, **EFFORT)


@every_class
def test_fixed_features_pass_pending_points_on(make):
    fixed = FixedFeatureAcquisitionFunction(simple(make), 2, [1], [0.5])
    torch.manual_seed(0)
    direct, at = simple(make), uniform(5, 1, 1)
    before = fixed(at)
    fixed.set_X_pending(at[0])
    direct.set_X_pending(fixed._construct_X_full(at[0]))
    assert_close(fixed(at), direct(fixed._construct_X_full(at)))
    assert (fixed(at) != before).all()
    fixed.set_X_pending(None)
    assert_close(fixed(at), before)


@every_class
def test_the_other_wrappers(make):
    function, at = simple(make), uniform(5, 1, 2)
    value = function(at)
    penalised = PenalizedAcquisitionFunction(function, lambda X: X.sum(dim=(-2, -1)), 0.5)
    assert_close(penalised(at), value - 0.5 * at.sum(dim=(-2, -1)))
    guided = PriorGuidedAcquisitionFunction(function, lambda X: X[..., 0], log=True)
    assert_close(guided(at), value + at[:, 0, 0])
    near = ProximalAcquisitionFunction(function, torch.ones(2).to(at), beta=1.0)
    distance = (at[:, 0] - function.model.train_inputs[0][0, -1]).square().sum(dim=-1)
    assert_close(near(at), torch.nn.functional.softplus(value) * (-distance / 2).exp())
    both = MultiOutputAcquisitionFunctionWrapper([function, penalised])
    assert_close(both(at)[:, 0], value)
    penalised.set_X_pending(at[0])
    assert (function(at) != value).all()


@every_class
def test_a_loaded_state_is_what_is_scored(make):
    (X, Y), at = data(2), uniform(5, 1, 2)
    source = make(SingleTaskGP(X, Y), [-1, -1.1], X[:5], Y[:5])
    source.model.covar_module.lengthscale = 0.2
    target = make(SingleTaskGP(X, Y), REF, X, Y)
    target(at)
    target.load_state_dict(source.state_dict())
    assert_close(target(at), source(at))
    fresh = make(SingleTaskGP(X, Y), [-1, -1.1], X[:5], Y[:5])
    target.model.load_state_dict(fresh.model.state_dict())
    assert_close(target(at), fresh(at))
    assert_close(pickle.loads(pickle.dumps(target))(at), fresh(at))


def test_pickles_without_a_format_number_load():
    """Never rewrite the file: it stands for what users have stored."""
    stored = (Path(__file__).parents[1] / "stored/botorch1.pickle").read_bytes()
    functions, states, at, values = pickle.loads(stored)
    for function, state, expected in zip(functions, states, values, strict=True):
        assert_close(function(at), expected)
        function.load_state_dict(state)
        assert_close(function(at), expected)


@every_class
def test_a_known_cost_is_exact(make):
    (X, Y), at = data(2), uniform(5, 1, 2)
    Y[:, 1] = -X[:, 0]
    model = with_known_cost(X, Y)
    function = make(model, REF, X, Y)
    batch, value = optim.optimize_acqf(function, BOUNDS, 1, **QUICK)
    assert value >= function(at).max()
    if hasattr(function, "Y"):
        with torch.no_grad():
            posterior = model.posterior(batch)
        mean, std = posterior.mean[0].numpy(), posterior.variance[0].sqrt().numpy()
        front = fe.Front(Y.numpy(), REF, maximize=True)
        score = front.log_ehvi if function._log else front.ehvi
        assert value.item() == pytest.approx(score(mean, std), rel=1e-8)


def test_a_known_value_on_its_bound_is_feasible():
    X, Y = data(3)
    model, at = with_known_cost(X, Y), X.new_tensor([[[0.3, 0.5]], [[0.3001, 0.5]]])
    on, past = Noisy(model, REF, X, constraints={-1: (-0.3, None)}, sampler=sobol(32))(at)
    looser = Noisy(model, REF, X, constraints={2: (-0.3002, None)}, sampler=sobol(32))
    assert_close(on, looser(at[0])[0])
    assert -1e8 < past < -1e3


@every_class
def test_float32_with_many_points(make):
    problem, X, at = BraninCurrin(negate=True), torch.rand(60, 2), torch.rand(9, 1, 2)
    Y, values = problem(X).float(), []
    for dtype in (torch.float32, torch.float64):
        model = SingleTaskGP(X.to(dtype), Y.to(dtype))
        model.covar_module.lengthscale, model.likelihood.noise = 1.5, 1.1e-4
        values.append(make(model, [-300, -14], X.to(dtype), Y[:3].to(dtype))(at.to(dtype)))
    assert values[0].dtype == torch.float32
    assert_close(values[0].double(), values[1], rtol=0.02, atol=0.02)


@every_class
def test_an_ensemble_beside_a_plain_model(make):
    (X, Y), at = data(2), uniform(4, 1, 2)
    pair = ensemble(X, Y).models[0], members(X, Y)[1]
    assert_close(*(make(kind(*pair), REF, X, Y)(at) for kind in (ModelList, ModelListGP)))


def test_a_list_of_samplers_and_an_empty_list_of_constraints():
    (X, Y), at = data(2), uniform(4, 1, 2)
    model = ModelList(*members(X, Y))
    listed = Noisy(model, REF, X, constraints=[], sampler=ListSampler(sobol(16, 3), sobol(16, 4)))
    assert_close(listed(at), Noisy(model, REF, X, sampler=sobol(16, 3))(at))


def test_the_kernel_gives_what_the_posterior_does():
    class Wrapped(SingleTaskGP):
        def posterior(self, X, **options):
            return super().posterior(X, **options)

    (X, Y), at = data(3), uniform(4, 2, 2)
    models = (kind(X, Y, input_transform=Normalize(2)) for kind in (SingleTaskGP, Wrapped))
    assert_close(*(ours.qLogNEHVI(model, [-2] * 3, X, sobol(32))(at) for model in models))


def test_dominated_points_are_pruned_and_change_nothing():
    X, at = uniform(300, 2), uniform(6, 1, 2)
    Y = torch.stack([X[:, 0] - X[:, 1], 1 - X[:, 0] - X[:, 1]], dim=-1)
    model = SingleTaskGP(X, Y + 0.02 * torch.randn_like(Y))
    at[..., 1] = 0
    function = ours.qLogNEHVI(model, [-1, -1], X, sobol(1024))
    near = ours.qLogNEHVI(model, [-1, -1], X[X[:, 1].argsort()[:64]], sobol(1024))
    assert_close(function(at), near(at), rtol=0, atol=0.02)
    assert len(function._cache.scorer.baseline) < 64


@pytest.mark.parametrize("kind", [ours.qLogEHVI, ours.qLogNEHVI])
def test_input_constructors(kind):
    (X, Y), at = data(2), uniform(4, 1, 2)
    model = SingleTaskGP(X, Y)
    dataset = SupervisedDataset(X, Y, feature_names=["a", "b"], outcome_names=["y", "z"])
    build = get_acqf_input_constructor(kind)
    shared = {"model": model, "training_data": dataset, "bounds": [(0, 1)] * 2}
    given = kind(**build(**shared, ref_point=torch.tensor(REF), mc_samples=1024))
    known = {"Y": model.posterior(X).mean} if kind is ours.qLogEHVI else {"X_baseline": X}
    assert_close(given(at), kind(model, REF, sampler=sobol(1024), **known)(at), rtol=0, atol=0.05)
    half = kind(**build(**shared, objective_thresholds=torch.tensor([-3, torch.nan])))
    assert half.ref_point[0] == -3
    assert Y[:, 1].min() - 0.2 < half.ref_point[1] < Y[:, 1].min()
    with pytest.raises(TypeError, match="colour"):
        kind(**build(**shared, colour=1))


@pytest.mark.parametrize("build", [SingleTaskGP, lambda X, Y: ModelListGP(*members(X, Y))])
def test_the_pessimistic_mean(build):
    (X, Y), far = data(3), torch.full((1, 2), 1e3, dtype=torch.float64)
    model = build(X, Y)
    before = model.posterior(far).mean
    expected = (Y.mean(dim=0) + torch.stack([Y[:, 0].min(), Y[:, 1].max(), Y[:, 2].mean()])) / 2
    assert_close(ours.pessimistic(model, [True, False, None]).posterior(far).mean[0], expected)
    assert_close(model.posterior(far).mean, before)


def test_a_large_front_is_estimated_by_the_classes_that_may():
    X, Y = uniform(36, 2), -torch.tensor(sphere(36, 12))
    model, ref = SingleTaskGP(X, Y, torch.full_like(Y, 1e-4)), [-1.1] * 12
    at = 1.5 + uniform(3, 1, 2)  # Away from the data, where rays err by about 4%.
    builders = [
        lambda **options: ours.qLogEHVI(model, ref, Y=Y, sampler=sobol(2), **options),
        lambda **options: ours.LogExpectedHypervolumeImprovement(model, ref, Y, **options),
        lambda **options: ours.qLogNEHVI(model, ref, X, sobol(2), **options),
        lambda **options: Noisy(model, ref, X, sampler=sobol(2), **options),
    ]
    for build, by_itself in zip(builders, [True, False, True, False], strict=True):
        exact = build(exact=True) if by_itself else build()
        with warnings.catch_warnings(record=True, action="always") as caught:
            function = build() if by_itself else build(exact=False)
            assert_close(function(at), exact(at), rtol=0, atol=0.15)
            if build is builders[2]:
                function.X_pending = exact.X_pending = at[0]
                assert_close(function(at[1:]), exact(at[1:]), rtol=0, atol=0.15)
        assert sum("along rays" in str(warning.message) for warning in caught) == 1
        if by_itself:
            assert (function.path(at), exact.path(at)) == ("estimated along rays", "exact")
    assert optim.optimize_acqf(builders[2](), BOUNDS, 2, **QUICK)[1].isfinite()
    with pytest.raises(MemoryError, match="rays"):
        Noisy(model, ref, X, memory_limit=1e7)
