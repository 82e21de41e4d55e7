"""EHVI against observed values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from botorch.acquisition.multi_objective.base import MultiObjectiveAnalyticAcquisitionFunction
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models.model import Model
from botorch.utils.multi_objective.box_decompositions.box_decomposition import BoxDecomposition
from botorch.utils.transforms import average_over_ensemble_models, t_batch_mode_transform
from torch import Tensor

from ..._arrays import Floats
from ..._front import Front
from ..._problem import MEMORY_LIMIT
from ._autograd import scored, to_numpy
from ._posterior import marginals, require_single


def _observed(Y: Tensor | BoxDecomposition, ref: Floats) -> Floats:
    if isinstance(Y, BoxDecomposition):
        own = to_numpy(Y.ref_point)
        if own.shape != ref.shape or not np.allclose(own, ref, rtol=1e-6, atol=0):
            raise ValueError(f"ref_point is {ref}, but the partitioning was built for {own}")
        Y = Y.pareto_Y
    points = to_numpy(Y)
    if points.ndim != 2 or points.shape[1:] != ref.shape:
        raise ValueError(
            f"Y must have shape (n, {ref.size}) to match ref_point, got {points.shape}"
        )
    return points


class ExpectedHypervolumeImprovement(MultiObjectiveAnalyticAcquisitionFunction):
    """Exact EHVI, in place of BoTorch's class of this name.

    Args:
        model: A fitted model whose outputs are independent Gaussians.
        ref_point: The reference point, after `posterior_transform`.
        Y: The observed objectives, of shape (n, m). They need not be a Pareto front.
        posterior_transform: As in BoTorch.
        partitioning: BoTorch's decomposition, in place of `Y`. Only its points are used, so
            passing `Y` saves the time that it takes to build.
        memory_limit: As for `fastehvi_rs.Front`.
    """

    def __init__(
        self,
        model: Model,
        ref_point: Sequence[float] | Tensor,
        Y: Tensor | BoxDecomposition | None = None,
        posterior_transform: PosteriorTransform | None = None,
        *,
        partitioning: BoxDecomposition | None = None,
        memory_limit: float = MEMORY_LIMIT,
    ) -> None:
        super().__init__(model=model, posterior_transform=posterior_transform)
        given = [source for source in (Y, partitioning) if source is not None]
        if len(given) != 1:
            raise ValueError("give exactly one of Y and partitioning")
        ref = to_numpy(ref_point)
        self._front = Front(_observed(given[0], ref), ref, maximize=True, memory_limit=memory_limit)
        self.register_buffer("ref_point", torch.tensor(ref))
        self.X_pending = None

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        if X_pending is not None:
            raise UnsupportedError(
                "pending points and batches need LogNoisyExpectedHypervolumeImprovement"
            )

    def _score(self, mean: Floats, std: Floats, gradient: bool) -> tuple[Any, ...]:
        front = self._front
        if gradient:
            return (front.log_ehvi_grad if self._log else front.ehvi_grad)(mean, std)
        return ((front.log_ehvi if self._log else front.ehvi)(mean, std),)

    @t_batch_mode_transform()
    @average_over_ensemble_models
    def forward(self, X: Tensor) -> Tensor:
        """The value of each t-batch of `X`, of shape (..., 1, d)."""
        require_single(X)
        mean, std = marginals(self.model, X, self.posterior_transform)
        if mean.shape[-1] != len(self._front.ref):
            raise ValueError(
                f"the model has {mean.shape[-1]} outputs, but ref_point has {len(self._front.ref)}"
            )
        return scored(self._score, mean, std)


class LogExpectedHypervolumeImprovement(ExpectedHypervolumeImprovement):
    """The exact logarithm of EHVI, whose gradient does not vanish behind the front.

    The arguments are those of `ExpectedHypervolumeImprovement`.
    """

    _log = True
