"""A model as independent parts, each able to draw candidates jointly with some known points.

Samples have shape (E, S, b, q·n, M): members, samples, t-batches, points, outputs. A one-to-many
input transform turns a point into n. An axis on which they do not differ may have length 1.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TypeAlias

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.models import ModelListGP
from botorch.models.deterministic import DeterministicModel
from botorch.models.model import Model, ModelList
from botorch.posteriors import TransformedPosterior
from botorch.sampling import ListSampler, MCSampler
from botorch.sampling.get_sampler import get_sampler
from torch import Tensor

from ._moments import Blocks, KernelMoments, PosteriorMoments, each_member, is_plain
from ._posterior import NotExact, deviation, has_covariance

# From candidates, (b, q, d), and standard normals, (E, S, q, width), to samples and to the
# deviation, (E, 1, b, 1, M), of a Gaussian that all q share and that was left out of the samples.
Draw: TypeAlias = Callable[[Tensor, Tensor], tuple[Tensor, Tensor | None]]


class Part(Protocol):
    batch: torch.Size  # Its E members.
    width: int  # The standard normals that it takes for each point.

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        """Samples at the `known` points as one t-batch, if there are any, and how to draw more."""


def _root(covariance: Tensor, size: Tensor) -> Tensor:
    """Repeated points make a covariance singular; adds the least share of `size` that helps."""
    jitter = 1e-10 * size
    for _ in range(12):
        root, failed = torch.linalg.cholesky_ex(covariance + jitter.diag_embed())
        if not failed.any():
            return torch.as_tensor(root)
        jitter = torch.where(failed[..., None] > 0, 10 * jitter, jitter)
    raise ValueError("the model's posterior covariance is not positive definite")


class Gaussian:
    """If `exact`, as much as possible is left out of the samples, to be integrated in closed form.

    That is a shift of all q points together, whose variance is 1 / (1ᵀ Σ⁻¹ 1). What remains is
    independent of it, so nothing is approximated; and with q = 1 nothing remains.
    """

    def __init__(self, moments: KernelMoments | PosteriorMoments, exact: bool) -> None:
        self._moments, self._exact = moments, exact
        self.batch, self.width = moments.batch, moments.spread * moments.outputs

    def _grouped(self, normals: Tensor) -> Tensor:
        """From (E, S, q, width) to (E, G, S, q·r)."""
        if self._moments.independent:
            return normals.flatten(2).unflatten(2, (-1, self._moments.outputs)).movedim(-1, 1)
        return normals.flatten(2)[:, None]

    def _ungrouped(self, values: Tensor) -> Tensor:
        """From (E, G, S, b, q·r) to samples."""
        if self._moments.independent:
            return values.movedim(1, -1)
        return values[:, 0].unflatten(-1, (-1, self._moments.outputs))

    def _warped(self, blocks: Blocks, known: Tensor | None, samples: Tensor) -> Tensor:
        """An outcome transform wants all points that the posterior had, in its own shape."""
        if not blocks.warps:
            return samples
        rows = samples.flatten(2, 3)
        rows = rows if known is None else torch.cat([known[:, :, 0], rows], dim=2)
        members, each = rows.shape[:2]
        rows = rows.transpose(0, 1).reshape(-1, *self.batch, *rows.shape[2:])
        for warp in blocks.warps:
            rows = warp(rows)
        rows = rows.reshape(each, members, *rows.shape[-2:]).transpose(0, 1)
        return rows[:, :, -samples.shape[2:4].numel() :].unflatten(2, samples.shape[2:4])

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        moments, latent, outcomes = self._moments, None, None
        if len(known):
            first, past = moments.at(known[None]), self._grouped(normals)
            mean, covariance = first.mean[:, :, 0], first.own[:, :, 0]
            size = deviation(covariance.diagonal(dim1=-2, dim2=-1), mean).square()
            if moments.independent:
                size = size.mean(dim=-1, keepdim=True).expand_as(mean)
            root = _root(covariance, size)
            latent = self._ungrouped((first.mean + past @ root.mT)[:, :, :, None])
            moments, outcomes = moments.beside(known), self._warped(first, None, latent)

        def draw(X: Tensor, normals: Tensor) -> tuple[Tensor, Tensor | None]:
            blocks = moments.at(X)
            mean, covariance = blocks.mean[:, :, None], blocks.own
            size = deviation(covariance.diagonal(dim1=-2, dim2=-1), blocks.mean).square()
            if latent is not None:
                # How much of each standard normal behind the known samples reaches each candidate.
                reach = torch.linalg.solve_triangular(root, blocks.cross, upper=False)
                mean = mean + (past @ reach).unflatten(-1, (len(X), -1))
                reach = reach.unflatten(-1, (len(X), -1)).transpose(-2, -3)
                covariance = covariance - reach.mT @ reach
            if self._exact and mean.shape[-1] == 1:
                left = deviation(torch.maximum(covariance[..., 0], 1e-10 * size), blocks.mean)
                return self._ungrouped(mean), self._ungrouped(left[:, :, None])
            own, fresh = _root(covariance, size), self._grouped(normals)[:, :, None]
            noise, common = fresh @ own.mT, None  # (E, G, b, S, q·r)
            if self._exact:
                ones = torch.linalg.solve_triangular(
                    own, torch.ones_like(own[..., :1]), upper=False
                )
                variance = 1 / ones.square().sum(dim=-2, keepdim=True)
                noise = noise - variance * (fresh @ ones)
                common = self._ungrouped(variance.sqrt().transpose(2, 3))
            samples = self._ungrouped(mean + noise.transpose(2, 3))
            return self._warped(blocks, latent, samples), common

        return outcomes, draw


class Certain:
    """A deterministic model: a known cost, say."""

    batch, width = torch.Size(), 0

    def __init__(self, model: Model) -> None:
        self._model = model

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        def draw(X: Tensor, normals: Tensor) -> tuple[Tensor, Tensor]:
            values = self._model.posterior(X).mean.double()[None, None]
            return values, torch.zeros_like(values[..., :1, :])

        return draw(known[None], normals)[0] if len(known) else None, draw


class Opaque:
    """A posterior that can only be sampled. As in BoTorch, the known points go in front of each
    t-batch, and keep their base samples.
    """

    width = 0

    def __init__(self, model: Model, sampler: MCSampler | None) -> None:
        self._model, self._sampler = model, sampler
        self.batch = torch.Size()
        with suppress(NotImplementedError):
            self.batch = torch.Size(model.batch_shape)

    def _sampler_for(self, posterior: Any, each: int, seed: int) -> MCSampler:
        try:
            return get_sampler(posterior, torch.Size([each]), seed=seed)
        except NotImplementedError:
            if self._sampler is None:
                raise
            return copy.deepcopy(self._sampler)

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        each, samplers = normals.shape[1], dict[int, MCSampler]()
        # Two parts' Sobol sequences would be correlated, taken in their own order.
        order = torch.randperm(each, generator=torch.Generator().manual_seed(seed))

        def sample(X: Tensor) -> Tensor:
            posterior = self._model.posterior(each_member(self._model, X, self.batch))
            if (sampler := samplers.get(X.shape[1])) is None:
                sampler = samplers[X.shape[1]] = self._sampler_for(posterior, each, seed)
                if X.shape[1] > len(known) > 0:
                    sampler._update_base_samples(posterior, samplers[len(known)])
            values = sampler(posterior)
            rest = values.shape[len(sampler.sample_shape) + 1 + len(self.batch) :]
            values = values.reshape(each, len(X), self.batch.numel(), *rest)
            return values[order].movedim(2, 0).double()

        outcomes = sample(known[None]) if len(known) else None

        def draw(X: Tensor, normals: Tensor) -> tuple[Tensor, None]:
            values = sample(torch.cat([known.expand(len(X), -1, -1), X], dim=1))
            return values[:, :, :, 0 if outcomes is None else outcomes.shape[3] :], None

        return outcomes, draw


def _is_gaussian(posterior: Any) -> bool:
    while isinstance(posterior, TransformedPosterior):
        posterior = posterior._posterior
    return has_covariance(posterior)


def _in_float64(model: Model, probe: Tensor) -> tuple[Model, Tensor]:
    """In float32, a covariance at the training points is mostly rounding error."""
    if probe.dtype != torch.float64:
        with suppress(RuntimeError):  # It cannot be copied, or holds tensors that stay behind.
            precise = copy.deepcopy(model).double()
            precise.posterior(probe.double())
            return precise, probe.double()
    return model, probe


def split(
    model: Model,
    transform: PosteriorTransform | None,
    probe: Tensor,
    *,
    exact: bool,
    trusting: bool,
    sampler: MCSampler | None = None,
) -> list[Part]:
    """In the order of their outputs. `probe` is any point, (1, d).

    If `exact`, all are Gaussian or certain with independent outputs, or `NotExact` is raised.
    """
    options = {"exact": exact, "trusting": trusting}
    if getattr(model.posterior, "__func__", 0) in (ModelList.posterior, ModelListGP.posterior):
        own = dict(enumerate(sampler.samplers)) if isinstance(sampler, ListSampler) else {}
        parts = []
        # Also under a transform, as the list's own posterior would hide a correlation.
        for i, member in enumerate(model.models):
            parts += split(member, None, probe, **options, sampler=own.get(i))
        if transform is None:
            return parts
    if transform is None:
        if isinstance(model, DeterministicModel) and len(model.posterior(probe).mean) == 1:
            return [Certain(model)]
        plain = is_plain(model, probe)
        if not (plain or exact or _is_gaussian(model.posterior(probe))):
            return [Opaque(model, sampler)]
        model, probe = _in_float64(model, probe)
    moments: KernelMoments | PosteriorMoments
    if transform is None and plain and probe.dtype == torch.float64:
        moments = KernelMoments(model, probe)
    else:
        moments = PosteriorMoments(model, transform, probe, exact, trusting)
    if exact and moments.spread != 1:
        raise NotExact(f"a one-to-many input transform turns each point into {moments.spread}")
    return [Gaussian(moments, exact)]
