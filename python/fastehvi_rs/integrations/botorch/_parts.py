"""A model as independent parts, each able to draw candidates jointly with some known points.

Samples have shape (E, S, b, q·n, M): members, samples, t-batches, points, outputs. A one-to-many
input transform turns a point into n. An axis on which they do not differ may have length 1.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.models import ModelListGP
from botorch.models.deterministic import DeterministicModel
from botorch.models.model import Model, ModelList
from botorch.posteriors import TransformedPosterior
from botorch.sampling import ListSampler, MCSampler
from botorch.sampling.get_sampler import get_sampler
from torch import Tensor

from ._models import copied, in_precision_of
from ._moments import Blocks, KernelMoments, PosteriorMoments, each_member, is_plain
from ._posterior import NoClosedForm, deviation, has_covariance

# From candidates, (b, q, d), and standard normals, (E, S, q, width), to samples and to the
# deviation, (E, 1, b, 1, M), of a Gaussian that all q share and that was left out of the samples.
Draw: TypeAlias = Callable[[Tensor, Tensor], tuple[Tensor, Tensor | None]]


class Part(Protocol):
    batch: torch.Size  # Its E members.
    width: int  # The standard normals that it takes for each point.
    log_outputs: list[bool]  # For each output, whether its samples are logarithms.

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        """Samples at the `known` points as one t-batch, if there are any, and how to draw more."""


def _root(covariance: Tensor, size: Tensor) -> Tensor:
    """Return the Cholesky factor, with the least jitter that repeated points make necessary."""
    jitter = 1e-10 * size
    for _ in range(12):
        root, failed = torch.linalg.cholesky_ex(covariance + jitter.diag_embed())
        if not failed.any():
            return torch.as_tensor(root)
        jitter = torch.where(failed[..., None] > 0, 10 * jitter, jitter)
    raise ValueError("the model's posterior covariance is not positive definite")


class _Known(NamedTuple):
    """The draw at the known points, on which the candidates are conditioned."""

    root: Tensor  # Of their covariance.
    normals: Tensor
    samples: Tensor  # Before any outcome transform is undone.


def _variances(covariance: Tensor, mean: Tensor) -> Tensor:
    return deviation(covariance.diagonal(dim1=-2, dim2=-1), mean).square()


def _conditioned(blocks: Blocks, known: _Known | None) -> tuple[Tensor, Tensor]:
    """Return the candidates' mean under each sample at the known points, and their covariance."""
    if known is None:
        return blocks.mean[:, :, None], blocks.within
    # How much of each standard normal behind the known samples reaches each candidate.
    reach = torch.linalg.solve_triangular(known.root, blocks.cross, upper=False)
    by_batch = blocks.mean.shape[2:]
    mean = blocks.mean[:, :, None] + (known.normals @ reach).unflatten(-1, by_batch)
    reach = reach.unflatten(-1, by_batch).transpose(-2, -3)
    return mean, blocks.within - reach.mT @ reach


class Gaussian:
    """A part with a Gaussian posterior.

    If `closed_form`, as much as possible is left out of the samples, for the core to integrate.
    That is a shift of all q points together, whose variance is 1 / (1ᵀ Σ⁻¹ 1). What remains is
    independent of it, so nothing is approximated; and with q = 1 nothing remains.
    """

    def __init__(self, moments: KernelMoments | PosteriorMoments, closed_form: bool) -> None:
        self._moments, self._closed_form = moments, closed_form
        self.batch, self.width = moments.batch, moments.spread * moments.outputs
        self.log_outputs = [closed_form and moments.is_log] * moments.outputs

    def _grouped(self, normals: Tensor) -> Tensor:
        """Reshape normals from (E, S, q, width) to (E, G, S, q·r)."""
        if self._moments.independent:
            return normals.flatten(2).unflatten(2, (-1, self._moments.outputs)).movedim(-1, 1)
        return normals.flatten(2)[:, None]

    def _ungrouped(self, values: Tensor) -> Tensor:
        """Reshape values from (E, G, S, b, q·r) to samples."""
        if self._moments.independent:
            return values.movedim(1, -1)
        return values[:, 0].unflatten(-1, (-1, self._moments.outputs))

    def _warped(self, blocks: Blocks, known: Tensor | None, samples: Tensor) -> Tensor:
        """Undo the outcome transforms, which want all points of the posterior in its shape."""
        if self._closed_form or not blocks.warps:
            return samples
        rows = samples.flatten(2, 3)
        rows = rows if known is None else torch.cat([known[:, :, 0], rows], dim=2)
        members, samples_per_member = rows.shape[:2]
        rows = rows.transpose(0, 1).reshape(-1, *self.batch, *rows.shape[2:])
        for warp in blocks.warps:
            rows = warp(rows)
        rows = rows.reshape(samples_per_member, members, *rows.shape[-2:]).transpose(0, 1)
        return rows[:, :, -samples.shape[2:4].numel() :].unflatten(2, samples.shape[2:4])

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        moments = self._moments
        if not len(known):
            return None, partial(self._draw, moments, None)
        blocks, normals = moments.at(known[None]), self._grouped(normals)
        mean, covariance = blocks.mean[:, :, 0], blocks.within[:, :, 0]
        size = _variances(covariance, mean)
        if moments.independent:
            size = size.mean(dim=-1, keepdim=True).expand_as(mean)
        root = _root(covariance, size)
        samples = self._ungrouped((blocks.mean + normals @ root.mT)[:, :, :, None])
        draw = partial(self._draw, moments.beside(known), _Known(root, normals, samples))
        return self._warped(blocks, None, samples), draw

    def _draw(
        self,
        moments: KernelMoments | PosteriorMoments,
        known: _Known | None,
        X: Tensor,
        normals: Tensor,
    ) -> tuple[Tensor, Tensor | None]:
        blocks = moments.at(X)
        mean, covariance = _conditioned(blocks, known)
        size = _variances(blocks.within, blocks.mean)
        if self._closed_form and mean.shape[-1] == 1:
            std = deviation(torch.maximum(covariance[..., 0], 1e-10 * size), blocks.mean)
            return self._ungrouped(mean), self._ungrouped(std[:, :, None])
        noise, shared_std = self._noise(_root(covariance, size), normals)
        samples = self._ungrouped(mean + noise.transpose(2, 3))
        return self._warped(blocks, None if known is None else known.samples, samples), shared_std

    def _noise(self, root: Tensor, normals: Tensor) -> tuple[Tensor, Tensor | None]:
        """Return departures from the mean, (E, G, b, S, q·r), and the omitted shift's deviation."""
        normals = self._grouped(normals)[:, :, None]
        noise = normals @ root.mT
        if not self._closed_form:
            return noise, None
        ones = torch.linalg.solve_triangular(root, torch.ones_like(root[..., :1]), upper=False)
        variance = 1 / ones.square().sum(dim=-2, keepdim=True)
        return noise - variance * (normals @ ones), self._ungrouped(variance.sqrt().transpose(2, 3))


class Deterministic:
    """A deterministic model: a known cost, say."""

    batch, width = torch.Size(), 0

    def __init__(self, model: Model, outputs: int) -> None:
        self._model, self.log_outputs = model, [False] * outputs

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        def draw(X: Tensor, normals: Tensor) -> tuple[Tensor, Tensor]:
            values = self._model.posterior(in_precision_of(self._model, X)).mean.double()[
                None, None
            ]
            return values, torch.zeros_like(values[..., :1, :])

        return draw(known[None], normals)[0] if len(known) else None, draw


class SampledOnly:
    """A posterior that can only be sampled. As in BoTorch, the known points go in front of each
    t-batch, and keep their base samples.
    """

    width = 0

    def __init__(self, model: Model, sampler: MCSampler | None) -> None:
        self._model, self._sampler, self.log_outputs = model, sampler, list[bool]()
        self.batch = torch.Size()
        with suppress(NotImplementedError):
            self.batch = torch.Size(model.batch_shape)

    def _sampler_for(self, posterior: Any, samples_per_member: int, seed: int) -> MCSampler:
        try:
            return get_sampler(posterior, torch.Size([samples_per_member]), seed=seed)
        except NotImplementedError:
            if self._sampler is None:
                raise
            return copy.deepcopy(self._sampler)

    def given(self, known: Tensor, normals: Tensor, seed: int) -> tuple[Tensor | None, Draw]:
        samples_per_member, samplers = normals.shape[1], dict[int, MCSampler]()
        # Two parts' Sobol sequences would be correlated, taken in their own order.
        order = torch.randperm(samples_per_member, generator=torch.Generator().manual_seed(seed))

        def sample(X: Tensor) -> Tensor:
            X = in_precision_of(self._model, X)
            posterior = self._model.posterior(each_member(self._model, X, self.batch))
            if (sampler := samplers.get(X.shape[1])) is None:
                sampler = samplers[X.shape[1]] = self._sampler_for(
                    posterior, samples_per_member, seed
                )
                if X.shape[1] > len(known) > 0:
                    sampler._update_base_samples(posterior, samplers[len(known)])
            values = sampler(posterior)
            rest = values.shape[len(sampler.sample_shape) + 1 + len(self.batch) :]
            values = values.reshape(samples_per_member, len(X), self.batch.numel(), *rest)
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
    """Return the model in float64: in float32, a covariance at the data is mostly rounding."""
    if probe.dtype != torch.float64:
        with suppress(RuntimeError):  # It cannot be copied, or holds tensors that stay behind.
            precise = copied(model).double()
            precise.posterior(probe.double())
            return precise, probe.double()
    return model, probe


def split(
    model: Model,
    transform: PosteriorTransform | None,
    probe: Tensor,
    *,
    closed_form: bool,
    assume_gaussian: bool,
    sampler: MCSampler | None = None,
) -> list[Part]:
    """Split a model into parts, in the order of their outputs. `probe` is any point, (1, d).

    If `closed_form`, all are Gaussian, log-normal or deterministic with independent outputs, or
    `NoClosedForm` is raised.
    """
    options = {"closed_form": closed_form, "assume_gaussian": assume_gaussian}
    if getattr(model.posterior, "__func__", 0) in (ModelList.posterior, ModelListGP.posterior):
        samplers = dict(enumerate(sampler.samplers)) if isinstance(sampler, ListSampler) else {}
        parts = []
        # Also under a transform, as the list's own posterior would hide a correlation.
        for i, member in enumerate(model.models):
            parts += split(member, None, probe, **options, sampler=samplers.get(i))
        if transform is None:
            return parts
    probe = in_precision_of(model, probe)
    if transform is None:
        if isinstance(model, DeterministicModel) and len(mean := model.posterior(probe).mean) == 1:
            return [Deterministic(model, mean.shape[-1])]
        plain = is_plain(model, probe)
        if not (plain or closed_form or _is_gaussian(model.posterior(probe))):
            return [SampledOnly(model, sampler)]
        model, probe = _in_float64(model, probe)
    moments: KernelMoments | PosteriorMoments
    if transform is None and plain and probe.dtype == torch.float64:
        moments = KernelMoments(model, probe)
    else:
        moments = PosteriorMoments(model, transform, probe, closed_form, assume_gaussian)
    if closed_form and moments.spread != 1:
        raise NoClosedForm(f"a one-to-many input transform turns each point into {moments.spread}")
    return [Gaussian(moments, closed_form)]
