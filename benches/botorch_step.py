"""One step of Bayesian optimisation in BoTorch, by each acquisition function."""

import warnings

import torch
from botorch.acquisition import multi_objective as theirs
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import KroneckerMultiTaskGP, SingleTaskGP
from botorch.models.model import Model
from botorch.models.transforms import ChainedOutcomeTransform, Log, Standardize
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from fastehvi_rs.integrations import botorch as ours
from gpytorch.mlls import ExactMarginalLogLikelihood
from torch import Tensor
from torch.nn import Module

warnings.simplefilter("ignore")


def fit(X: Tensor, Y: Tensor, kind: str = "") -> Model:
    """`X` lies in the unit cube. The outputs' `kind` may be "correlated" or "log-normal"."""
    if kind == "log-normal":
        transform = ChainedOutcomeTransform(log=Log(), standard=Standardize(Y.shape[1]))
        model = SingleTaskGP(X, Y, outcome_transform=transform)
    else:
        model = (KroneckerMultiTaskGP if kind == "correlated" else SingleTaskGP)(X, Y)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def build(name: str, model: Model, X: Tensor, Y: Tensor, ref: Tensor, samples: int) -> Module:
    noisy = {"sampler": SobolQMCNormalSampler(torch.Size([samples])), "prune_baseline": True}
    return {
        "BoTorch EHVI": lambda: theirs.ExpectedHypervolumeImprovement(
            model, ref.tolist(), FastNondominatedPartitioning(ref, Y)
        ),
        "our EHVI": lambda: ours.ExpectedHypervolumeImprovement(model, ref, Y),
        "qLogNEHVI": lambda: qLogNoisyExpectedHypervolumeImprovement(model, ref, X, **noisy),
        "our qLogNEHVI": lambda: ours.qLogNEHVI(model, ref, X, **noisy),
    }[name]()


def choose(function: Module, d: int, q: int, restarts: int, raw_samples: int) -> Tensor:
    """The best q points of the unit cube, found jointly."""
    bounds = torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.float64)
    options = {"maxiter": 200, "init_batch_limit": 64 // q}
    return optimize_acqf(function, bounds, q, restarts, raw_samples, options=options)[0]
