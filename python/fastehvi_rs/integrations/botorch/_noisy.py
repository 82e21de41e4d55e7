"""EHVI against a front that is uncertain, through noise or pending experiments."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models.model import Model
from botorch.sampling.base import MCSampler
from torch import Tensor

from ..._scoring.outcomes import Desirability
from ..._scoring.problem import MEMORY_LIMIT
from ._autograd import to_numpy
from ._base import Improvement, seed_of
from ._log_normal import checked_lines
from ._readout import Affine
from ._scorer import AcquisitionInputs

Constraints: TypeAlias = Mapping[int, tuple[float | None, float | None]]


class _Draws:
    """Pickles without a format number hold one, a cache that is dropped as they are loaded."""


def _bounds(constraints: Constraints | None, m: int) -> dict[int, tuple[float, float]]:
    if constraints and not isinstance(constraints, Mapping):
        raise UnsupportedError(
            "constraints must map an output's index to (lower, upper), such as {2: (None, 0.0)}; "
            "qLogNEHVI takes callables"
        )
    bounds, outputs = {}, m + len(constraints or {})
    for output, (lower, upper) in (constraints or {}).items():
        low = -math.inf if lower is None else float(lower)
        high = math.inf if upper is None else float(upper)
        if not low < high or (low, high) == (-math.inf, math.inf):
            raise ValueError(f"constraints[{output}] needs a bound, and lower < upper")
        if output not in range(-outputs, outputs) or output % outputs in bounds:
            raise ValueError(f"constraints must name outputs from 0 to {outputs - 1}, each once")
        bounds[int(output % outputs)] = (low, high)
    return bounds


class LogNoisyExpectedHypervolumeImprovement(Improvement):
    """Log noisy EHVI, which refuses what it cannot integrate exactly; `qLogNEHVI` does not.

    Only the outcomes at the baseline and pending points are sampled. Given a sample the candidate
    is still Gaussian, and that expectation is exact. Batches are greedy: pass `sequential=True` to
    `optimize_acqf`.

    Args:
        model: A fitted model whose outputs are independent Gaussians, or deterministic.
        ref_point: The reference point of the objectives.
        X_baseline: The points already observed, of shape (n, d).
        X_pending: Points being evaluated, of shape (p, d).
        constraints: `{output: (lower, upper)}`, with None for no bound. The other outputs, in
            order, are the objectives.
        sampler: Its number of samples (128 by default) and its seed are used; the samples are
            always Sobol's. The members of an ensemble share them out, at least 8 to each.
        posterior_transform: As in BoTorch.
        prune_baseline: Drops baseline points that no sample has on its front. With over 64
            points that is done anyway.
        memory_limit: As for `fastehvi_rs.SampledFronts`.
        exact: If False, a large front is estimated along rays.
        desirability: For each objective None, or `(raw, score)`, as for `fastehvi_rs.Front`.
    """

    _log = True
    _resizable = ("X_baseline",)
    _prune = False
    X_baseline: Tensor
    ref_point: Tensor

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
        exact: bool = True,
        desirability: Desirability = None,
    ) -> None:
        super().__init__(model=model)
        if X_baseline.dim() != 2 or len(X_baseline) == 0:
            raise ValueError(f"X_baseline must have shape (n, d), n > 0, got {X_baseline.shape}")
        self.register_buffer("X_baseline", X_baseline.detach().clone())
        self.register_buffer("ref_point", torch.tensor(to_numpy(ref_point)))
        self.posterior_transform = posterior_transform
        self._bounds = _bounds(constraints, self.ref_point.numel())
        outputs = self.ref_point.numel() + len(self._bounds)
        self._objectives = [output for output in range(outputs) if output not in self._bounds]
        self._samples = (
            AcquisitionInputs.samples if sampler is None else sampler.sample_shape.numel()
        )
        self._seed, self._prune = seed_of(sampler), prune_baseline
        self._memory_limit, self._exact = memory_limit, exact
        self._desirability = checked_lines(desirability, ref_point)
        self.set_X_pending(X_pending)
        self._prepare(self.X_baseline)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: value for name, value in state.items() if name != "_draws"})

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        if X_pending is not None and X_pending.shape[1:] != self.X_baseline.shape[1:]:
            d = self.X_baseline.shape[1]
            raise ValueError(f"X_pending must have shape (p, {d}), got {tuple(X_pending.shape)}")
        super().set_X_pending(X_pending)

    def _inputs(self) -> AcquisitionInputs:
        return AcquisitionInputs(
            *(self.model, self.ref_point, Affine(self._objectives, self._bounds)),
            self._memory_limit,
            baseline=self.X_baseline,
            transform=self.posterior_transform,
            exact=self._exact,
            desirability=self._desirability,
            samples=self._samples,
            seed=self._seed,
            prune=self._prune,
        )
