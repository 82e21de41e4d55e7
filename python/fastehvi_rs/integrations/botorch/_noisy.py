"""EHVI against a front that is uncertain, through noise or pending experiments."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models.model import Model
from botorch.sampling.base import MCSampler
from botorch.utils.probability.utils import log_ndtr, log_prob_normal_in
from botorch.utils.sampling import draw_sobol_normal_samples
from botorch.utils.transforms import is_ensemble, t_batch_mode_transform
from torch import Tensor

from ..._problem import MEMORY_LIMIT, Problem
from ..._sampled import SampledFronts
from ._autograd import scored, to_numpy
from ._posterior import deviation, joint, require_single

Constraints: TypeAlias = Mapping[int, tuple[float | None, float | None]]

_SAMPLES = 128
_FEWEST_SAMPLES_PER_MEMBER = 8

# Candidates join the baseline in one posterior, whose cost grows with the square of their number.
_CANDIDATES_AT_ONCE = 64


@dataclass(frozen=True)
class _Draws:
    """Joint samples at the n known points: S for each of the ensemble's E members, M outputs."""

    points: Tensor
    root: Tensor  # (E, M, n, n): the Cholesky factor of the covariance
    normals: Tensor  # (E, M, n, S): the sample is mean + root @ normals
    fronts: SampledFronts


def _root(covariance: Tensor) -> Tensor:
    """Repeated points make the covariance singular; adds the least jitter that helps."""
    size = covariance.diagonal(dim1=-2, dim2=-1).mean(dim=-1)[..., None, None]
    identity = torch.eye(covariance.shape[-1]).to(covariance)
    for power in range(-10, -1):
        root, failed = torch.linalg.cholesky_ex(covariance + 10.0**power * size * identity)
        if not failed.any():
            return torch.as_tensor(root)
    raise ValueError(
        "the posterior covariance at X_baseline is not positive definite; use a float64 model"
    )


def _bounds(constraints: Constraints | None) -> dict[int, tuple[float, float]]:
    if not isinstance(constraints, Mapping | None):
        raise UnsupportedError(
            "constraints must map an output's index to (lower, upper), such as {2: (None, 0.0)}; "
            "callables cannot be integrated exactly"
        )
    bounds = {}
    for output, (lower, upper) in (constraints or {}).items():
        low = -math.inf if lower is None else float(lower)
        high = math.inf if upper is None else float(upper)
        if not low < high or (low, high) == (-math.inf, math.inf):
            raise ValueError(f"constraints[{output}] needs a bound, and lower < upper")
        bounds[output] = (low, high)
    return bounds


def _log_within(mean: Tensor, std: Tensor, low: float, high: float) -> Tensor:
    if low == -math.inf:
        return log_ndtr((high - mean) / std)
    if high == math.inf:
        return log_ndtr((mean - low) / std)
    return log_prob_normal_in((low - mean) / std, (high - mean) / std)


class LogNoisyExpectedHypervolumeImprovement(AcquisitionFunction):
    """Log noisy EHVI, in place of `qLogNoisyExpectedHypervolumeImprovement`.

    Only the outcomes at the baseline and pending points are sampled. Given a sample the candidate
    is still Gaussian, and that expectation is exact. Batches are greedy: pass `sequential=True` to
    `optimize_acqf`.

    Args:
        model: A fitted model whose outputs are independent Gaussians.
        ref_point: The reference point of the objectives.
        X_baseline: The points already observed, of shape (n, d).
        X_pending: Points being evaluated, of shape (p, d).
        constraints: `{output: (lower, upper)}`, with None for no bound. The other outputs, in
            order, are the objectives.
        sampler: Its number of samples (128 by default) and its seed are used; the samples are
            always Sobol's. The members of an ensemble share them out, at least 8 to each.
        posterior_transform: As in BoTorch.
        prune_baseline: Accepted and ignored: dominated points cost next to nothing here.
        memory_limit: As for `fastehvi_rs.SampledFronts`.
    """

    _log = True

    def __init__(
        self,
        model: Model,
        ref_point: Sequence[float] | Tensor,
        X_baseline: Tensor,
        X_pending: Tensor | None = None,
        *,
        constraints: Constraints | None = None,
        sampler: MCSampler | None = None,
        posterior_transform: PosteriorTransform | None = None,
        prune_baseline: bool = False,
        memory_limit: float = MEMORY_LIMIT,
    ) -> None:
        super().__init__(model=model)
        if X_baseline.dim() != 2 or len(X_baseline) == 0:
            raise ValueError(f"X_baseline must have shape (n, d), n > 0, got {X_baseline.shape}")
        self.register_buffer("X_baseline", X_baseline.detach().clone())
        self.register_buffer("ref_point", torch.tensor(to_numpy(ref_point)))
        self.posterior_transform = posterior_transform
        self._bounds = _bounds(constraints)
        outputs = self.ref_point.numel() + len(self._bounds)
        if not set(self._bounds) <= set(range(outputs)):
            raise ValueError(f"constraints must name outputs from 0 to {outputs - 1}")
        self._objectives = [output for output in range(outputs) if output not in self._bounds]
        self._samples = _SAMPLES if sampler is None else sampler.sample_shape.numel()
        self._seed = int(torch.randint(1_000_000, ())) if sampler is None else sampler.seed
        self._memory_limit = memory_limit
        self.set_X_pending(X_pending)
        self._draws: _Draws | None = self._draw()

    X_baseline: Tensor
    ref_point: Tensor

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        if X_pending is not None and X_pending.shape[1:] != self.X_baseline.shape[1:]:
            d = self.X_baseline.shape[1]
            raise ValueError(f"X_pending must have shape (p, {d}), got {tuple(X_pending.shape)}")
        super().set_X_pending(X_pending)
        self._draws = None  # Drawn when next needed: optimisers reset X_pending as they leave.

    def _joint(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """Means, (E, M, q), and covariances, (E, M, q, q), in float64."""
        mean, covariance = joint(self.model, X, self.posterior_transform)
        outputs, q = mean.shape[-2:]
        if mean.shape[:-2].numel() > 1 and not is_ensemble(self.model):
            raise UnsupportedError("batched models are not supported, unless they are ensembles")
        if outputs != len(self._objectives) + len(self._bounds):
            raise ValueError(
                f"the model has {outputs} outputs, but there are {len(self._objectives)} "
                f"objectives in ref_point and {len(self._bounds)} constraints"
            )
        return mean.double().reshape(-1, outputs, q), covariance.double().reshape(-1, outputs, q, q)

    @torch.no_grad()
    def _draw(self) -> _Draws:
        points = self.X_baseline
        if self.X_pending is not None:
            points = torch.cat([points, self.X_pending.to(points)])
        mean, covariance = self._joint(points)
        members, outputs, n = mean.shape
        each = max(self._samples // members, min(self._samples, _FEWEST_SAMPLES_PER_MEMBER))
        size = (members * each, n * outputs)
        if size[1] <= torch.quasirandom.SobolEngine.MAXDIM:
            normals = draw_sobol_normal_samples(size[1], size[0], dtype=mean.dtype, seed=self._seed)
        else:
            generator = torch.Generator().manual_seed(self._seed)
            normals = torch.randn(size, generator=generator, dtype=mean.dtype)
        normals = normals.to(mean).reshape(members, each, n, outputs).permute(0, 3, 2, 1)
        root = _root(covariance)
        samples = to_numpy((mean[..., None] + root @ normals).permute(0, 3, 2, 1).flatten(0, 1))

        feasible = None
        for output, (low, high) in self._bounds.items():
            within = (low <= samples[..., output]) & (samples[..., output] <= high)
            feasible = within if feasible is None else feasible & within
        ref = to_numpy(self.ref_point)
        problem = Problem.read(samples[..., self._objectives], ref, True, None, ndim=3)
        fronts = SampledFronts._quietly(problem, feasible, self._memory_limit)
        return _Draws(points, root, normals.contiguous(), fronts)

    def _score(self, draws: _Draws, X: Tensor) -> Tensor:
        """The values of the b rows of `X`."""
        n = len(draws.points)
        mean, covariance = self._joint(torch.cat([draws.points.to(X), X]))
        root, normals = draws.root.to(mean), draws.normals.to(mean)
        # (E, M, n, b): how much of each standard normal of the sample reaches each candidate.
        reach = torch.linalg.solve_triangular(root, covariance[..., :n, n:], upper=False)
        prior = covariance.diagonal(dim1=-2, dim2=-1)[..., n:]
        variance = torch.maximum(prior - reach.square().sum(dim=-2), 1e-10 * prior)
        std = deviation(variance, mean[..., n:])[..., None]
        mean = mean[..., n:, None] + reach.transpose(-1, -2) @ normals
        # Both to (b, E·S, M).
        mean, std = (part.permute(2, 0, 3, 1).flatten(1, 2) for part in (mean, std.expand_as(mean)))

        objectives = (mean[..., self._objectives], std[..., self._objectives])
        logs = scored(draws.fronts._log_ehvi_apart, *objectives)
        for output, bounds in self._bounds.items():
            logs = logs + _log_within(mean[..., output], std[..., output], *bounds)
        return torch.logsumexp(logs, dim=-1) - math.log(logs.shape[-1])

    @t_batch_mode_transform()
    def forward(self, X: Tensor) -> Tensor:
        """The value of each t-batch of `X`, of shape (..., 1, d)."""
        require_single(X)
        if self._draws is None:
            self._draws = self._draw()
        pieces = X.reshape(-1, X.shape[-1]).split(_CANDIDATES_AT_ONCE)
        values = torch.cat([self._score(self._draws, piece) for piece in pieces])
        return values.reshape(X.shape[:-2]).to(X)
