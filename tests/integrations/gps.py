"""Small models and data for the BoTorch tests."""

import math

import torch
from botorch.models import ModelListGP, MultiTaskGP, SingleTaskGP
from botorch.models.deterministic import GenericDeterministicModel
from botorch.models.fully_bayesian import SaasFullyBayesianSingleTaskGP
from botorch.models.model import ModelList
from botorch.models.transforms import Normalize
from botorch.sampling import SobolQMCNormalSampler

BOUNDS = torch.tensor([[0.0, 0], [1, 1]], dtype=torch.float64)


def uniform(*shape):
    return torch.rand(*shape, dtype=torch.float64)


def data(m, n=8):
    X = uniform(n, 2)
    angles = torch.arange(m) * 2 * math.pi / m
    return X, -(X[:, None] - 0.5 - 0.5 * torch.stack([angles.cos(), angles.sin()], -1)).norm(dim=-1)


def ensemble(X, Y):
    models = [SaasFullyBayesianSingleTaskGP(X, y[:, None]) for y in Y.T]
    for model in models:
        draws = {"lengthscale": uniform(4, 1, 2) / 2 + 0.2, "outputscale": uniform(4) / 4 + 0.1}
        model.load_mcmc_samples({**draws, "mean": -uniform(4), "noise": uniform(4, 1) / 100 + 1e-3})
    return ModelListGP(*models)


def members(X, Y):
    return [SingleTaskGP(X, y[:, None], input_transform=Normalize(2)) for y in Y.T]


def value_and_gradient(function, X):
    X = X.clone().requires_grad_()
    value = function(X)
    return value.detach(), torch.autograd.grad(value.sum(), X)[0]


def multi_task(X, Y):
    rows = torch.cat([torch.nn.functional.pad(X, (0, 1), value=task) for task in (0, 1)])
    return MultiTaskGP(rows, Y.T.reshape(-1, 1), task_feature=-1)


def with_known_cost(X, Y):
    """The last output is not the data's, but a known function."""
    return ModelList(*members(X, Y[:, :-1]), GenericDeterministicModel(lambda X: -X[..., :1]))


def sobol(count, seed=0):
    return SobolQMCNormalSampler(torch.Size([count]), seed=seed)
