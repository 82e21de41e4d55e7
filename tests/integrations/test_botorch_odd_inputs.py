"""Odd objectives, mixed precisions and models that change: the value is still plain sampling's."""

import math

import numpy as np
import pytest
import torch
from botorch.acquisition.multi_objective.objective import (
    GenericMCMultiOutputObjective,
    IdentityMCMultiOutputObjective,
    WeightedMCMultiOutputObjective,
)
from botorch.models import ModelListGP, PairwiseGP, SingleTaskGP, SingleTaskVariationalGP
from botorch.models.transforms import ChainedOutcomeTransform, Log, Normalize, Standardize
from fastehvi_rs import Front
from fastehvi_rs.integrations.botorch import (
    LogExpectedHypervolumeImprovement,
    pessimistic,
    qLogEHVI,
    qLogNEHVI,
)
from gps import data, sobol, uniform, value_and_gradient
from torch.testing import assert_close

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::botorch.exceptions.warnings.InputDataWarning"
)

REF, FRONT = [-1.0, -1.0], torch.tensor([[-0.7, -0.2], [-0.3, -0.6]], dtype=torch.float64)
FAR = torch.tensor([[[0.9, 0.9], [0.9, 0.1]]], dtype=torch.float64)


def unsure(outputs=3):
    """Far from its few results, each output is about −0.5 ± 0.4."""
    X, Y = 0.1 * uniform(4, 2), torch.tensor([-0.9, -0.8, -0.2, -0.1]).double()[:, None]
    return SingleTaskGP(X, Y.repeat(1, outputs), torch.full((4, outputs), 0.3).double())


def on_first(function):
    return GenericMCMultiOutputObjective(
        lambda Y, X=None: torch.stack([function(Y[..., 0]), Y[..., 1]], dim=-1)
    )


@torch.no_grad()
def plain(model, at, objective, constraints=(), points=FRONT, ref=REF):
    """The mean gain of one or two points over many draws."""
    samples = model.posterior(at).rsample(torch.Size([1 << 19]))[:, 0]
    values = objective(samples, X=at).clamp_min(torch.tensor(ref))
    for constraint in constraints:
        values[constraint(samples) > 0] = torch.tensor(ref).to(values)
    gain = Front(points.numpy(), ref, maximize=True).hvi
    both = gain(values.amin(dim=1).numpy()) if at.shape[1] == 2 else 0
    return float(np.mean(gain(values.numpy()).sum(axis=1) - both))


def odd_objectives(seed):
    at, size = np.random.default_rng(seed).uniform([-0.7, 2], [-0.3, 12])
    return {
        "peak": lambda y: -((40 * (y - at)) ** 2),
        "penalty": lambda y: torch.where(y < at, -(10**size), y),
        "impossible": lambda y: torch.where(y < at, -math.inf, y),
        "step": lambda y: torch.where(y < at, -(10**size), 0 * y - 0.1),
        "heavy tail": lambda y: -(-15 * (y - at)).exp(),
        "cap": lambda y: (100 * (y - at)).clamp_max(-0.25),
    }


def odd_constraints(seed):
    at, size = np.random.default_rng(seed).uniform([-0.9, 2], [-0.1, 12])
    return {
        "huge or −1": lambda Y: torch.where(Y[..., 2] > at, 10**size, -1 + 0 * Y[..., 2]),
        "1 or tiny": lambda Y: torch.where(Y[..., 2] > at, 1 + 0 * Y[..., 2], -(10**size)),
        "infinite": lambda Y: torch.where(Y[..., 2] > at, math.inf, Y[..., 2] - at),
        "never binding": lambda Y: Y[..., 2] - math.inf,
        "heavy tail": lambda Y: (20 * (Y[..., 2] - at)).exp() - 1,
    }


def assert_plain(objective, constraints, q):
    model, at = unsure(), FAR[:, :q]
    function = qLogEHVI(model, REF, None, sobol(8192), objective, constraints, Y=FRONT)
    value, gradient = value_and_gradient(function, at)
    assert value.exp().item() == pytest.approx(plain(model, at, objective, constraints), rel=0.06)
    assert gradient.isfinite().all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", odd_objectives(0))
def test_odd_objectives(name, seed):
    assert_plain(on_first(odd_objectives(seed)[name]), [], 1 + seed % 2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", odd_constraints(0))
def test_odd_constraints(name, seed):
    assert_plain(
        IdentityMCMultiOutputObjective([0, 1]), [odd_constraints(seed)[name]], 1 + seed % 2
    )


@pytest.mark.parametrize("points", [FRONT, FRONT[:0]])
def test_the_gradient_climbs_to_a_narrow_peak_from_afar(points):
    X = uniform(30, 2)
    peak = on_first(lambda y: -((50 * (y - 0.8)) ** 2))
    function = qLogEHVI(SingleTaskGP(X, X, 1e-6 + 0 * X), REF, objective=peak, Y=points)
    at = torch.tensor([[[x, 0.5]] for x in (0.2, 0.4, 0.6, 0.8)]).double()
    values, gradient = value_and_gradient(function, at)
    assert (values.diff() > 0).all()
    assert (gradient[:3, 0, 0] > 0).all()


@pytest.mark.parametrize("centre", [-0.93, -0.41, -0.07])
def test_a_notch_that_sampling_would_see_is_seen(centre):
    notch = on_first(lambda y: y + 30 * ((y - centre).abs() < 0.001))
    function = qLogEHVI(unsure(), REF, None, sobol(8192), notch, Y=FRONT)
    assert function.path(FAR[:, :1]).startswith("sampled")
    assert function(FAR[:, :1]).exp().item() == pytest.approx(
        plain(function.model, FAR[:, :1], notch), rel=0.06
    )


def test_a_dependence_on_the_input_is_in_the_first_gradient():
    priced = GenericMCMultiOutputObjective(lambda Y, X=None: Y - 0.2 * X)
    function = qLogEHVI(unsure(2), REF, objective=priced, Y=FRONT)
    first = value_and_gradient(function, FAR[:, :1])
    function(uniform(5, 1, 2))
    assert_close(first, value_and_gradient(function, FAR[:, :1]))


@pytest.mark.parametrize("change", ["train", "inputs", "noise"])
def test_a_changed_model_is_followed(change):
    (X, Y), at = data(2), 3 * uniform(3, 1, 2)
    model = SingleTaskGP(X, Y, torch.full_like(Y, 0.01), input_transform=Normalize(2))
    function = qLogNEHVI(model, REF, X, sobol(32))
    before, bounds = function(at), model.input_transform.bounds.clone()
    if change == "train":
        model.train()
    elif change == "inputs":
        model.set_train_data(model.train_inputs[0].flip(-2), strict=False)
    else:
        model.likelihood.noise = 30 * model.likelihood.noise
    after = function(at)
    assert torch.allclose(after, before) == (change == "train")
    assert_close(after, qLogNEHVI(model, REF, X, sobol(32))(at))
    assert_close(model.input_transform.bounds, bounds)


@pytest.mark.parametrize("objective", [None, on_first(torch.abs)], ids=["exact", "sampled"])
@pytest.mark.parametrize(("dtype", "offset"), [(torch.float64, 1e7), (torch.float32, 2)])
def test_the_model_sets_the_precision(dtype, offset, objective):
    (X, Y), at = data(2), uniform(3, 1, 2).float()
    model = SingleTaskGP(X.to(dtype), (Y + offset).to(dtype))
    values = [
        qLogNEHVI(model, [offset - 1.0] * 2, X.float().to(known), sobol(64), objective)(
            at.to(new)
        ).float()
        for known in (torch.float32, torch.float64)
        for new in (torch.float32, torch.float64)
    ]
    for value in values[:-1]:
        assert_close(value, values[-1])


def test_directions_must_be_flags():
    with pytest.raises(TypeError, match=r"maximize must be True, False or None.*\[1, -1\]"):
        pessimistic(unsure(2), [1, -1])


def test_models_whose_prior_mean_cannot_move_are_named():
    X, Y = data(2)
    for model in (
        SingleTaskVariationalGP(X, Y[:, :1]),
        PairwiseGP(X, torch.tensor([[0, 1], [2, 3]])),
    ):
        before = model.posterior(X.clone().requires_grad_()).mean
        with pytest.warns(UserWarning, match=type(model).__name__):
            assert_close(pessimistic(model).posterior(X).mean, before)


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("as_list", [False, True])
def test_log_normal_outputs_have_a_closed_form(as_list, q):
    X, Y = data(3, n=5)
    Y = (3 * Y).exp()
    if as_list:
        transforms = [
            ChainedOutcomeTransform(log=Log(), unit=Standardize(1)),
            Standardize(1),
            Log(),
        ]
        model = ModelListGP(
            *(SingleTaskGP(X, Y[:, [j]], outcome_transform=t) for j, t in enumerate(transforms))
        )
    else:
        model = SingleTaskGP(X, Y, outcome_transform=Log())
    objective = GenericMCMultiOutputObjective(
        lambda Y, X=None: torch.stack([0.5 - 2 * Y[..., 0], 3 * Y[..., 1]], -1)
    )
    limit, ref, at = [lambda Y: Y[..., 2] - 0.4], [-0.8, 0.1], 3 * FAR[:, :q]
    function = qLogEHVI(model, ref, None, sobol(4096), objective, limit, Y=objective(Y))
    assert function.path(at[:, :1]) == "exact"
    expected = plain(model, at, objective, limit, objective(Y), ref)
    assert function(at).exp().item() == pytest.approx(expected, rel=0.03)
    noisy = qLogNEHVI(model, ref, X, sobol(8192), objective, limit, prune_baseline=True)
    sampled = qLogNEHVI(
        model, ref, X, sobol(8192), objective, [lambda Y: Y[..., 2].clamp_min(0) ** 2 - 0.16]
    )
    assert_close(noisy(at), sampled(at), atol=0.06, rtol=0)
    assert torch.autograd.gradcheck(noisy, at.requires_grad_(), atol=1e-3, rtol=1e-2)


def test_log_normal_values_are_the_cores():
    X, Y = data(2)
    model, at = SingleTaskGP(X, Y.exp(), outcome_transform=Log()), uniform(4, 1, 2)
    with torch.no_grad():
        logs = SingleTaskGP(X, Y, outcome_transform=None).posterior(at)
    front = Front(Y.exp().numpy(), 0, maximize=True, warp="log")
    expected = torch.tensor(
        front.log_ehvi(logs.mean[:, 0].numpy(), logs.variance[:, 0].sqrt().numpy())
    )
    assert_close(LogExpectedHypervolumeImprovement(model, [0, 0], Y.exp())(at), expected)
    doubled = WeightedMCMultiOutputObjective(torch.tensor([2.0, 1.0]))
    assert_close(
        qLogEHVI(model, [0, 0], objective=doubled, Y=doubled(Y.exp()))(at), expected + math.log(2)
    )
