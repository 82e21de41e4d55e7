"""Against the real BoTorch."""

import copy
import math

import pytest
import torch
from botorch.acquisition.multi_objective import (
    ExpectedHypervolumeImprovement as TheirEHVI,
)
from botorch.acquisition.multi_objective import (
    IdentityMCMultiOutputObjective,
    qNoisyExpectedHypervolumeImprovement,
)
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models import KroneckerMultiTaskGP, ModelListGP, SingleTaskGP
from botorch.models.model import ModelList
from botorch.models.transforms import Bilog, Log
from botorch.optim import optimize_acqf, optimize_acqf_discrete
from botorch.posteriors import GPyTorchPosterior
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from fastehvi_rs.integrations.botorch import (
    ExpectedHypervolumeImprovement,
    LogExpectedHypervolumeImprovement,
    LogNoisyExpectedHypervolumeImprovement,
)
from gps import BOUNDS, data, ensemble, members, multi_task, uniform, value_and_gradient
from gpytorch.distributions import MultitaskMultivariateNormal
from torch.testing import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.BotorchWarning")

MODELS = {
    "single": SingleTaskGP,
    "list": lambda X, Y: ModelListGP(*members(X, Y)),
    "plain list": lambda X, Y: ModelList(*members(X, Y)),
    "ensemble": ensemble,
}


class Linear(PosteriorTransform):
    def __init__(self, matrix):
        super().__init__()
        self.matrix = torch.tensor(matrix, dtype=torch.float64)

    def evaluate(self, Y, X=None):
        return Y @ self.matrix.T

    def forward(self, posterior, X=None):
        covariance = self.matrix @ posterior.distribution.covariance_matrix @ self.matrix.T
        mean = self.evaluate(posterior.mean)
        return GPyTorchPosterior(MultitaskMultivariateNormal(mean, covariance))


def theirs(model, ref, Y, **options):
    partitioning = FastNondominatedPartitioning(torch.tensor(ref).to(Y), Y)
    return TheirEHVI(model, ref, partitioning, **options)


@pytest.mark.parametrize("m", [2, 3, 4])
@pytest.mark.parametrize("make", MODELS.values(), ids=MODELS)
def test_values_and_gradients_match_botorch(m, make):
    X, Y = data(m)
    model, ref, at = make(X, Y), [-1.5] * m, uniform(3, 5, 1, 2)
    reference = theirs(model, ref, Y)
    expected = value_and_gradient(reference, at)
    logarithm = LogExpectedHypervolumeImprovement(model, ref, Y)
    for ours in [
        ExpectedHypervolumeImprovement(model, ref, Y),
        ExpectedHypervolumeImprovement(model, torch.tensor(ref), reference.partitioning),
        ExpectedHypervolumeImprovement(model, ref, partitioning=reference.partitioning),
        lambda X: logarithm(X).exp(),
    ]:
        assert_close(value_and_gradient(ours, at), expected, rtol=1e-8, atol=1e-13)
    assert logarithm(at[0, 0]).shape == (1,)


def test_posterior_transform():
    X, Y = data(3)
    model, transform, at = SingleTaskGP(X, Y), Linear([[2, 0, 0], [0, 1, -1]]), uniform(5, 1, 2)
    arguments = (model, [-3, -2], transform.evaluate(Y))
    ours = ExpectedHypervolumeImprovement(*arguments, posterior_transform=transform)
    expected = value_and_gradient(theirs(*arguments, posterior_transform=transform), at)
    assert_close(value_and_gradient(ours, at), expected, rtol=1e-8, atol=1e-13)


def all_three(model, ref, X, Y):
    yield ExpectedHypervolumeImprovement(model, ref, Y)
    yield LogExpectedHypervolumeImprovement(model, ref, Y)
    yield LogNoisyExpectedHypervolumeImprovement(model, ref, X)


@pytest.mark.parametrize("make", [SingleTaskGP, ensemble])
def test_gradcheck(make):
    X, Y = data(3)
    model = make(X, Y)
    constrained = LogNoisyExpectedHypervolumeImprovement(
        model, [-1.5] * 2, X, uniform(2, 2), constraints={1: (-0.8, -0.3)}
    )
    for function in [*all_three(model, [-1.5] * 3, X, Y), constrained]:
        assert torch.autograd.gradcheck(function, uniform(3, 1, 2).requires_grad_())


@pytest.mark.filterwarnings("ignore:The model inputs are of type")
def test_dtype_is_kept_and_functions_can_be_copied():
    X, Y = (part.float() for part in data(2))
    for function in all_three(SingleTaskGP(X, Y), [-1.5] * 2, X, Y):
        at = torch.cat([X[:2], torch.rand(4, 2)])[:, None]
        duplicate = copy.deepcopy(function)
        value, gradient = value_and_gradient(function, at)
        assert value.dtype == gradient.dtype == torch.float32
        assert value.isfinite().all()
        assert gradient.isfinite().all()
        assert_close(duplicate(at), value)


def test_the_unit_of_the_objectives_does_not_matter():
    """BoTorch's own class has a floor under the variance, and gets this wrong."""
    (X, Y), at = data(2), uniform(5, 1, 2)
    logs = []
    for unit in (1, 1e-6):
        torch.manual_seed(1)
        _, *functions = all_three(SingleTaskGP(X, Y * unit), [-1.5 * unit] * 2, X, Y * unit)
        logs.append([function(at) - 2 * math.log(unit) for function in functions])
    assert_close(*logs, rtol=1e-7, atol=0)


@pytest.mark.filterwarnings("ignore:.*numerical issues")
@pytest.mark.parametrize("name", ["single", "list", "ensemble"])
@pytest.mark.parametrize("constrained", [False, True])
def test_noisy_agrees_with_many_sample_qnehvi(name, constrained):
    X, Y = data(2 + constrained, n=6)
    model = SingleTaskGP(X, Y, torch.full_like(Y, 0.01)) if name == "single" else MODELS[name](X, Y)
    pending, ref = uniform(2, 2), [-1.2, -1.2]
    # Beside a pending point the gain and the feasibility depend most on the sample.
    at = torch.cat([uniform(6, 2), pending + 0.05])[:, None]
    ours = LogNoisyExpectedHypervolumeImprovement(
        *(model, ref, X, pending),
        constraints={2: (-0.6, None)} if constrained else None,
        sampler=SobolQMCNormalSampler(torch.Size([16384]), seed=0),
    )
    reference = qNoisyExpectedHypervolumeImprovement(
        *(model, ref, torch.cat([X, pending])),
        sampler=SobolQMCNormalSampler(torch.Size([8192]), seed=1),
        objective=IdentityMCMultiOutputObjective([0, 1]),
        constraints=[lambda Y: -0.6 - Y[..., 2]] if constrained else None,
        eta=1e-7,
        cache_root=False,
    )
    with torch.no_grad():
        expected = reference(at)
        assert_close(ours(at).exp(), expected, rtol=0.03, atol=0.01 * expected.max().item())


def test_batches_are_spread_out_and_leave_no_trace():
    X, Y = data(2)
    function = LogNoisyExpectedHypervolumeImprovement(
        SingleTaskGP(X, Y), [-1.5] * 2, torch.cat([X, X[:2]]), prune_baseline=True
    )
    choices = uniform(200, 2)
    before = function(choices[:, None])
    batch, _ = optimize_acqf(function, BOUNDS, 4, num_restarts=4, raw_samples=64, sequential=True)
    picked, values = optimize_acqf_discrete(function, 4, choices.repeat(2, 1))
    assert min(torch.pdist(batch).min(), torch.pdist(picked).min()) > 0.02
    assert_close(values[0], before.max())
    assert_close(function(choices[:, None]), before, rtol=0, atol=0)


def test_optimising_finds_the_maximum():
    X, Y = data(3)
    function = LogExpectedHypervolumeImprovement(SingleTaskGP(X, Y), [-1.5] * 3, Y)
    _, value = optimize_acqf(function, BOUNDS, 1, num_restarts=8, raw_samples=128)
    assert value >= function(uniform(3000, 1, 2)).max() - 1e-6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (KroneckerMultiTaskGP, "correlated"),
        (multi_task, "correlated"),
        (lambda X, Y: ModelListGP(multi_task(X, Y)), "correlated"),
        (lambda X, Y: SingleTaskGP(X, Y.exp(), outcome_transform=Log()), "is not positive"),
        (lambda X, Y: SingleTaskGP(X, Y, outcome_transform=Bilog()), "Gaussian posterior"),
    ],
)
def test_other_posteriors_are_refused(make, message):
    X, Y = data(2)
    model = make(X, Y)
    with pytest.raises(UnsupportedError, match=message):
        LogExpectedHypervolumeImprovement(model, [-2, -2], Y)(uniform(3, 1, 2))
    with pytest.raises(UnsupportedError, match=message):
        LogNoisyExpectedHypervolumeImprovement(model, [-2, -2], X)


def test_misuse_is_explained():
    X, Y = data(2)
    model, ref = SingleTaskGP(X, Y), [-2.0, -2.0]
    for function in all_three(model, ref, X, Y):
        with pytest.raises(UnsupportedError, match=r"q=2.*sequential=True"):
            optimize_acqf(function, BOUNDS, 2, num_restarts=2, raw_samples=4)
    analytic, noisy = ExpectedHypervolumeImprovement, LogNoisyExpectedHypervolumeImprovement
    with pytest.raises(UnsupportedError, match="correlated"):
        analytic(model, ref, Y, Linear([[1, 1], [0, 1]]))(X[:1])
    with pytest.raises(ValueError, match="exactly one of"):
        analytic(model, ref)
    with pytest.raises(ValueError, match="partitioning was built for"):
        analytic(model, [-3, -3], theirs(model, ref, Y).partitioning)
    with pytest.raises(ValueError, match=r"Y must have shape \(n, 3\)"):
        analytic(model, [-2] * 3, Y)
    with pytest.raises(ValueError, match="model has 2 outputs"):
        noisy(model, ref, X, constraints={2: (0, None)})
    with pytest.raises(UnsupportedError, match="callables"):
        noisy(model, ref, X, constraints=[lambda Y: Y[..., 0]])
