"""Means and covariances of candidates, among themselves and with some known points.

The outputs fall into G independent groups, and a point has r entries in each. Independent outputs
are a group each, correlated ones share one. A one-to-many input transform multiplies r. A batched
model or an ensemble has E members. Everything is in float64.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.models import SingleTaskGP
from botorch.models.model import Model
from botorch.models.transforms import Standardize
from botorch.posteriors import TransformedPosterior
from botorch.utils.transforms import is_ensemble
from gpytorch.kernels import Kernel, ScaleKernel
from gpytorch.likelihoods import FixedNoiseGaussianLikelihood, GaussianLikelihood
from gpytorch.settings import lazily_evaluate_kernels
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor

from ._models import outcome_transforms
from ._posterior import full_covariance, independent_covariances


class Blocks(NamedTuple):
    """Of b batches of q candidates, beside k known points."""

    mean: Tensor  # (E, G, b, q·r)
    within: Tensor  # (E, G, b, q·r, q·r)
    cross: Tensor  # (E, G, k·r, b·q·r)
    # What turns Gaussian samples at the known points and the candidates into outcomes, in order.
    warps: tuple[Callable[[Tensor], Tensor], ...] = ()


def _diagonal_blocks(matrix: Tensor, b: int) -> Tensor:
    blocks = matrix.unflatten(-1, (b, -1)).unflatten(-3, (b, -1))
    return blocks.diagonal(dim1=-4, dim2=-2).movedim(-1, -3)


def each_member(model: Model, X: Tensor, batch: torch.Size) -> Tensor:
    """`X`, (b, q, d), shaped so that the posterior's batch is b followed by the model's `batch`."""
    ones = [1] * (len(batch) - is_ensemble(model))  # An ensemble adds its own axis.
    return X.reshape(len(X), *ones, *X.shape[1:])


class PosteriorMoments:
    """From `model.posterior`, which has to go over the known points on every call."""

    def __init__(
        self,
        model: Model,
        transform: PosteriorTransform | None,
        probe: Tensor,
        independent: bool,
        assume_gaussian: bool,
    ) -> None:
        self._model, self._transform, self._known = model, transform, probe[:0]
        self._assume_gaussian, self.independent = assume_gaussian, independent
        posterior, warps = self._posterior(probe)
        self.is_log = warps == (torch.exp,)
        if independent:
            independent_covariances(posterior, assume_gaussian)
        shape = posterior.mean.shape
        self.batch, (self.spread, self.outputs) = shape[:-2], shape[-2:]

    def _posterior(self, X: Tensor) -> tuple[Any, tuple[Callable[[Tensor], Tensor], ...]]:
        options = {} if self._transform is None else {"posterior_transform": self._transform}
        posterior = self._model.posterior(X.to(self._known), **options)
        warps: list[Callable[[Tensor], Tensor]] = []
        while isinstance(posterior, TransformedPosterior) and (
            not self.independent or (not warps and posterior._sample_transform is torch.exp)
        ):
            warps.append(posterior._sample_transform)
            posterior = posterior._posterior
        return posterior, tuple(reversed(warps))

    def _joint(self, X: Tensor) -> Blocks:
        """The mean as (..., G, q·r) and the covariance as (..., G, q·r, q·r)."""
        posterior, warps = self._posterior(X)
        if self.independent:
            covariance = independent_covariances(posterior, self._assume_gaussian)
            mean = posterior.mean.mT
        else:
            covariance = full_covariance(posterior).flatten(-2).flatten(-3, -2).unsqueeze(-3)
            mean = posterior.mean.flatten(-2).unsqueeze(-2)
        covariance = covariance.expand(*mean.shape, -1).double()
        return Blocks(mean.double(), covariance, covariance, warps)

    def beside(self, known: Tensor) -> Self:
        other = copy.copy(self)
        other._known = known.to(self._known)
        return other

    def at(self, X: Tensor) -> Blocks:
        (b, q), k, members = X.shape[:2], len(self._known), self.batch.numel()
        if k == 0 and self.independent:
            mean, within, *_ = self._joint(each_member(self._model, X, self.batch))
            mean = mean.reshape(b, members, *mean.shape[-2:]).movedim(0, 2)
            within = within.reshape(b, members, *within.shape[-3:]).movedim(0, 2)
            return Blocks(mean, within, mean.flatten(2)[:, :, None][:, :, :0])
        mean, full, _, warps = self._joint(torch.cat([self._known, X.flatten(0, 1)]))
        mean = mean.reshape(members, *mean.shape[-2:])
        full, first = full.reshape(*mean.shape, -1), mean.shape[-1] // (k + b * q) * k
        within = _diagonal_blocks(full[..., first:, first:], b)
        return Blocks(
            mean[..., first:].unflatten(-1, (b, -1)), within, full[..., :first, first:], warps
        )


def is_plain(model: Model, probe: Tensor) -> bool:
    """Whether `KernelMoments` does just what the model's own `posterior` would."""
    if not isinstance(model, SingleTaskGP):
        return False
    methods = ("posterior", "forward", "__call__", "transform_inputs")
    kernels = [part for part in model.covar_module.modules() if isinstance(part, Kernel)]
    strategies = (Kernel.prediction_strategy, ScaleKernel.prediction_strategy)
    return (
        all(getattr(getattr(model, f), "__func__", 0) is getattr(SingleTaskGP, f) for f in methods)
        and all(type(kernel).prediction_strategy in strategies for kernel in kernels)
        and type(model.likelihood) in (GaussianLikelihood, FixedNoiseGaussianLikelihood)
        and [type(step) for step in outcome_transforms(model)[1]] in ([], [Standardize])
        and model.train_targets.dim() == 1 + (model.num_outputs > 1)
        and model.covar_module.batch_shape in ((), model.train_targets.shape[:-1])
        and model.eval().transform_inputs(probe).dim() == 2
        and bool(model.train_targets.isfinite().all())
    )


class KernelMoments:
    """From a plain Gaussian process's own kernel. A call costs one evaluation of it and one
    triangular solve; what concerns the training and known points alone is kept.
    """

    batch, independent = torch.Size(), True

    def __init__(self, model: SingleTaskGP, probe: Tensor) -> None:
        self._model, self.outputs = model, model.num_outputs
        self._train = self._anchors = model.train_inputs[0]
        self.spread = len(model.transform_inputs(probe))
        noisy = model.likelihood(model.forward(self._train), self._train)
        self._root = psd_safe_cholesky(noisy.covariance_matrix)
        self._surprise = self._solve((model.train_targets - noisy.mean).unsqueeze(-1))
        self._known_reach = self._surprise[..., :0]
        self._shift, self._scale = (probe.new_full((self.outputs, 1), value) for value in (0, 1))
        self.is_log, others = outcome_transforms(model)
        for standardize in others:
            self._shift, self._scale = standardize.means.mT, standardize.stdvs.mT

    def _solve(self, covariance: Tensor) -> Tensor:
        solved: Tensor = torch.linalg.solve_triangular(self._root, covariance, upper=False)
        return solved

    def _inputs(self, X: Tensor) -> Tensor:
        x: Tensor = self._model.transform_inputs(X.to(self._train))
        return x.expand(*self._train.shape[:-2], -1, -1)

    def _kernel(self, first: Tensor, second: Tensor) -> Tensor:
        with lazily_evaluate_kernels(False):
            return self._model.covar_module(first, second).to_dense()

    def beside(self, known: Tensor) -> Self:
        other, x = copy.copy(self), self._inputs(known)
        other._anchors = torch.cat([self._train, x], dim=-2)
        other._known_reach = self._solve(self._kernel(self._train, x))
        return other

    def at(self, X: Tensor) -> Blocks:
        x, b = self._inputs(X.flatten(0, 1)), len(X)
        sizes = [self._train.shape[-2], self._known_reach.shape[-1], x.shape[-2]]
        prior = self._kernel(torch.cat([self._anchors, x], dim=-2), x)
        train, cross, within = prior.split(sizes, dim=-2)
        reach = self._solve(train)
        mean = self._model.mean_module(x) + (self._surprise.mT @ reach).squeeze(-2)
        square = self._scale.square()[..., None]
        return Blocks(
            (self._shift + self._scale * mean).unflatten(-1, (b, -1))[None],
            _diagonal_blocks(square * (within - reach.mT @ reach), b)[None],
            (square * (cross - self._known_reach.mT @ reach))[None],
            (torch.exp,) * self.is_log,
        )
