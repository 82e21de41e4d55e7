"""Reading a posterior as Gaussians, and telling when it is not one."""

from typing import Any

import torch
from botorch.exceptions.errors import UnsupportedError
from botorch.posteriors import GPyTorchPosterior, PosteriorList, TransformedPosterior
from botorch.posteriors.ensemble import EnsemblePosterior
from botorch.posteriors.torch import TorchPosterior
from torch import Tensor

# Correlations below this are rounding errors.
_UNCORRELATED = 1e-8

# A known outcome gets this deviation, and so a finite logarithm behind the front.
LEAST_STD = 1e-77

_CORRELATED = "the model's outputs are correlated"


class NoClosedForm(UnsupportedError):
    """The inner integral has no closed form here. The message says why."""


def resolution(mean: Tensor) -> Tensor:
    """The least deviation that makes sense beside `mean`, whatever the objective's unit."""
    return torch.finfo(torch.float64).eps * mean.detach().abs() + LEAST_STD


def deviation(variance: Tensor, mean: Tensor) -> Tensor:
    """The square root, where rounding may have left a variance at or below 0."""
    return torch.maximum(variance, resolution(mean).square()).sqrt()


def has_covariance(posterior: object) -> bool:
    """Kronecker and higher-order models report a diagonal covariance, but sample correlated."""
    usual = GPyTorchPosterior.rsample_from_base_samples
    return getattr(type(posterior), "rsample_from_base_samples", None) is usual


def full_covariance(posterior: GPyTorchPosterior) -> Tensor:
    """Of q points and M outputs, as (..., q, M, q, M)."""
    q, outputs = posterior.mean.shape[-2:]
    # Not from `posterior.variance`, which has a floor of 1e-10 whatever the objective's unit.
    full: Tensor = posterior.distribution.covariance_matrix
    if getattr(posterior.distribution, "_interleaved", False):
        return full.unflatten(-1, (q, outputs)).unflatten(-3, (q, outputs))
    full = full.unflatten(-1, (outputs, q)).unflatten(-3, (outputs, q))
    return full.transpose(-1, -2).transpose(-3, -4)


def _by_output(posterior: GPyTorchPosterior) -> Tensor:
    if not has_covariance(posterior):
        raise NoClosedForm(_CORRELATED)
    full = full_covariance(posterior)
    by_output: Tensor = full.diagonal(dim1=-3, dim2=-1)
    with torch.no_grad():
        size = by_output.diagonal(dim1=-3, dim2=-2).abs().sqrt().mT
        bound = _UNCORRELATED * size[..., :, :, None, None] * size[..., None, None, :, :]
        between = ~torch.eye(by_output.shape[-1], dtype=torch.bool, device=full.device)[:, None, :]
        if ((full.abs() > bound) & between).any():
            raise NoClosedForm(_CORRELATED)
    return by_output.movedim(-1, -3)


def independent_covariances(posterior: Any, assume_gaussian: bool) -> Tensor:
    """The covariance of each output, (..., M, q, q). `NoClosedForm` if there is more to know.

    If `assume_gaussian`, a user's own class that gives one point's variance counts as Gaussian.
    """
    if isinstance(posterior, PosteriorList):
        parts = [independent_covariances(part, assume_gaussian) for part in posterior.posteriors]
        return torch.cat(parts, dim=-3)
    if isinstance(posterior, GPyTorchPosterior):
        return _by_output(posterior)
    if isinstance(posterior, EnsemblePosterior) and posterior.ensemble_size == 1:
        return torch.zeros_like(posterior.mean).mT.diag_embed()
    other = isinstance(posterior, TransformedPosterior | EnsemblePosterior) or (
        isinstance(posterior, TorchPosterior)
        and not isinstance(posterior.distribution, torch.distributions.Normal)
    )
    if other or not assume_gaussian or posterior.mean.shape[-2] != 1:
        raise NoClosedForm(
            f"the model gives a {type(posterior).__name__}, not a Gaussian posterior"
        )
    variance: Tensor = posterior.variance
    return variance.mT.diag_embed()
