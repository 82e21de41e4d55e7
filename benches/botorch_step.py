"""One step of Bayesian optimisation in BoTorch, by each acquisition function."""

import warnings

import torch
from botorch.acquisition import multi_objective as theirs
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from fastehvi_rs.integrations import botorch as ours
from gpytorch.mlls import ExactMarginalLogLikelihood
from torch import Tensor

warnings.simplefilter("ignore")


def fit(X: Tensor, Y: Tensor) -> SingleTaskGP:
    """`X` lies in the unit cube."""
    model = SingleTaskGP(X, Y)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def choose(
    name: str, model: SingleTaskGP, X: Tensor, Y: Tensor, ref: Tensor, effort: tuple[int, int, int]
) -> Tensor:
    """Builds and maximises; `effort` is restarts, raw samples and Monte Carlo samples."""
    restarts, raw_samples, samples = effort
    noisy = {"sampler": SobolQMCNormalSampler(torch.Size([samples])), "prune_baseline": True}
    function = {
        "BoTorch EHVI": lambda: theirs.ExpectedHypervolumeImprovement(
            model, ref.tolist(), FastNondominatedPartitioning(ref, Y)
        ),
        "our EHVI": lambda: ours.ExpectedHypervolumeImprovement(model, ref, Y),
        "our LogEHVI": lambda: ours.LogExpectedHypervolumeImprovement(model, ref, Y),
        "qLogNEHVI": lambda: qLogNoisyExpectedHypervolumeImprovement(model, ref, X, **noisy),
        "our LogNEHVI": lambda: ours.LogNoisyExpectedHypervolumeImprovement(model, ref, X, **noisy),
    }[name]()
    bounds = torch.stack([torch.zeros_like(X[0]), torch.ones_like(X[0])])
    options = {"maxiter": 200, "init_batch_limit": 64}
    return optimize_acqf(function, bounds, 1, restarts, raw_samples, options=options)[0]
