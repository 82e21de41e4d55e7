"""Reading a posterior as independent Gaussians, and refusing one that is not."""

from typing import Any

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models import ModelListGP, SingleTaskGP
from botorch.models.model import Model
from botorch.models.transforms import Standardize
from botorch.posteriors import GPyTorchPosterior, PosteriorList, TransformedPosterior
from botorch.posteriors.ensemble import EnsemblePosterior
from botorch.posteriors.torch import TorchPosterior
from torch import Tensor

# Correlations below this are rounding errors.
_UNCORRELATED = 1e-8

_CORRELATED = (
    "the model's outputs are correlated, and exact EHVI needs independent ones. Use a "
    "SingleTaskGP or ModelListGP, or qLogNoisyExpectedHypervolumeImprovement."
)


def require_single(X: Tensor) -> None:
    if X.dim() >= 2 and X.shape[-2] != 1:
        raise UnsupportedError(
            f"exact EHVI scores one point at a time, but X has q={X.shape[-2]}. For a batch, use "
            "LogNoisyExpectedHypervolumeImprovement with optimize_acqf(..., sequential=True)."
        )


def deviation(variance: Tensor, mean: Tensor) -> Tensor:
    """The square root, where rounding may have left a variance at or below 0.

    The floor is the resolution of the mean, so it does not depend on the objective's unit.
    """
    kind = torch.finfo(mean.dtype)
    floor = (kind.eps * mean.detach()).square() + kind.tiny**0.5
    return torch.maximum(variance, floor).sqrt()


def _not_gaussian(posterior: object) -> UnsupportedError:
    return UnsupportedError(
        f"exact EHVI needs a Gaussian posterior, got a {type(posterior).__name__}. With a "
        "non-linear outcome transform, use qLogNoisyExpectedHypervolumeImprovement."
    )


def _by_output(posterior: GPyTorchPosterior) -> Tensor:
    """The covariance of each output, (..., M, q, q), if those between outputs are 0."""
    if type(posterior).rsample_from_base_samples is not GPyTorchPosterior.rsample_from_base_samples:
        # Kronecker and higher-order models report a diagonal covariance, but sample correlated.
        raise UnsupportedError(_CORRELATED)
    q, outputs = posterior.mean.shape[-2:]
    full = posterior.distribution.covariance_matrix
    if getattr(posterior.distribution, "_interleaved", False):
        full = full.unflatten(-1, (q, outputs)).unflatten(-3, (q, outputs))
        full = full.transpose(-1, -2).transpose(-3, -4)
    else:
        full = full.unflatten(-1, (outputs, q)).unflatten(-3, (outputs, q))
    own: Tensor = full.diagonal(dim1=-4, dim2=-2).movedim(-1, -3)
    with torch.no_grad():
        size = own.diagonal(dim1=-2, dim2=-1).abs().sqrt()
        bound = _UNCORRELATED * size[..., :, :, None, None] * size[..., None, None, :, :]
        between = ~torch.eye(outputs, dtype=torch.bool, device=full.device)[:, None, :, None]
        if ((full.abs() > bound) & between).any():
            raise UnsupportedError(_CORRELATED)
    return own


def _independent_by_design(model: Model) -> bool:
    """For the two usual models the check above, which costs as much as EHVI, can be skipped."""
    transform = getattr(model, "outcome_transform", None)
    plain = transform is None or type(transform) is Standardize
    return plain and type(model) in (SingleTaskGP, ModelListGP)


def _variances(posterior: Any, checked: bool) -> Tensor:
    if isinstance(posterior, PosteriorList):
        return torch.cat([_variances(part, False) for part in posterior.posteriors], dim=-1)
    if isinstance(posterior, GPyTorchPosterior):
        # Not `posterior.variance`, which has a floor of 1e-10 whatever the objective's unit.
        if not checked:
            return _by_output(posterior)[..., 0, 0].unsqueeze(-2)
        covariance = posterior.distribution.lazy_covariance_matrix
        diagonal: Tensor = covariance.diagonal(dim1=-2, dim2=-1)
        return diagonal.unsqueeze(-2)
    if isinstance(posterior, TransformedPosterior | EnsemblePosterior) or (
        isinstance(posterior, TorchPosterior)
        and not isinstance(posterior.distribution, torch.distributions.Normal)
    ):
        raise _not_gaussian(posterior)
    variance: Tensor = posterior.variance  # A user's own class, which says no more than this.
    return variance


def marginals(
    model: Model, X: Tensor, transform: PosteriorTransform | None
) -> tuple[Tensor, Tensor]:
    """Means and deviations, (..., M), at `X` of shape (..., 1, d)."""
    for member in model.models if isinstance(model, ModelListGP) else ():
        if member.num_outputs > 1 and not _independent_by_design(member):
            marginals(member, X.detach(), None)  # The list's posterior would hide a correlation.
    posterior: Any = model.posterior(X, posterior_transform=transform)
    variance = _variances(posterior, transform is None and _independent_by_design(model))
    mean = posterior.mean
    _require_points(mean, 1)
    return mean.squeeze(-2), deviation(variance, mean).squeeze(-2)


def _require_points(mean: Tensor, q: int) -> None:
    if mean.shape[-2] != q:
        raise UnsupportedError(
            f"the model turned {q} points into {mean.shape[-2]}; one-to-many input transforms are "
            "not supported"
        )


def _covariances(posterior: Any) -> Tensor:
    if isinstance(posterior, PosteriorList):
        return torch.cat([_covariances(part) for part in posterior.posteriors], dim=-3)
    if not isinstance(posterior, GPyTorchPosterior):
        raise _not_gaussian(posterior)
    return _by_output(posterior)


def joint(model: Model, X: Tensor, transform: PosteriorTransform | None) -> tuple[Tensor, Tensor]:
    """Means, (..., M, q), and covariances, (..., M, q, q), at `X` of shape (q, d)."""
    if transform is None and type(model) is ModelListGP:
        # Asking the members saves a matrix that is M times too large, and nearly all zeros.
        means, covariances = zip(*(joint(member, X, None) for member in model.models), strict=True)
        batch = torch.broadcast_shapes(*(mean.shape[:-2] for mean in means))
        return (
            torch.cat([mean.expand(*batch, -1, -1) for mean in means], dim=-2),
            torch.cat([part.expand(*batch, -1, -1, -1) for part in covariances], dim=-3),
        )
    posterior: Any = model.posterior(X, posterior_transform=transform)
    covariance = _covariances(posterior)
    _require_points(posterior.mean, len(X))
    return posterior.mean.transpose(-1, -2), covariance
