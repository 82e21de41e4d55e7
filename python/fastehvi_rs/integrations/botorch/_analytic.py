"""EHVI against observed values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from botorch.acquisition.multi_objective.base import MultiObjectiveAnalyticAcquisitionFunction
from botorch.acquisition.objective import PosteriorTransform
from botorch.models.model import Model
from botorch.utils.multi_objective.box_decompositions.box_decomposition import BoxDecomposition
from torch import Tensor

from ..._scoring.front import Front, Method
from ..._scoring.outcomes import Desirability
from ..._scoring.problem import MEMORY_LIMIT
from ._autograd import to_numpy
from ._base import Improvement
from ._log_normal import checked_lines
from ._readout import Affine
from ._scorer import AcquisitionInputs


def observed(
    Y: Tensor | BoxDecomposition | None,
    partitioning: Tensor | BoxDecomposition | None,
    ref_point: Sequence[float] | Tensor,
) -> Tensor:
    """Return the observed objectives, from whichever of `Y` and `partitioning` is given."""
    given, ref = [source for source in (Y, partitioning) if source is not None], to_numpy(ref_point)
    if len(given) != 1:
        raise ValueError("give exactly one of Y and partitioning")
    if isinstance(source := given[0], BoxDecomposition):
        built_for = to_numpy(source.ref_point)
        if built_for.shape != ref.shape or not np.allclose(built_for, ref, rtol=1e-6, atol=0):
            raise ValueError(f"ref_point is {ref}, but the partitioning was built for {built_for}")
        source = source.pareto_Y
    points = to_numpy(source)
    if points.ndim != 2 or points.shape[1:] != ref.shape:
        raise ValueError(
            f"Y must have shape (n, {ref.size}) to match ref_point, got {points.shape}"
        )
    return torch.tensor(points)


class ExpectedHypervolumeImprovement(Improvement, MultiObjectiveAnalyticAcquisitionFunction):
    """Exact EHVI, in place of BoTorch's class of this name.

    With pending points it is the gain beyond theirs, and their outcomes are sampled.

    Args:
        model: A fitted model whose outputs are independent Gaussians, or deterministic.
        ref_point: The reference point, after `posterior_transform`.
        Y: The observed objectives, of shape (n, m). They need not be a Pareto front.
        posterior_transform: As in BoTorch.
        partitioning: BoTorch's decomposition, in place of `Y`. Only its points are used, so
            passing `Y` saves the time that it takes to build.
        memory_limit: As for `fastehvi_rs.Front`.
        exact: If False, a large front is estimated along rays.
        desirability: For each objective None, or `(raw, score)`, as for `fastehvi_rs.Front`.
    """

    _resizable = ("Y",)
    ref_point: Tensor
    Y: Tensor

    def __init__(
        self,
        model: Model,
        ref_point: Sequence[float] | Tensor,
        Y: Tensor | BoxDecomposition | None = None,
        posterior_transform: PosteriorTransform | None = None,
        *,
        partitioning: BoxDecomposition | None = None,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = True,
        desirability: Desirability = None,
    ) -> None:
        super().__init__(model=model, posterior_transform=posterior_transform)
        self.register_buffer("Y", observed(Y, partitioning, ref_point))
        self.register_buffer("ref_point", torch.tensor(to_numpy(ref_point)))
        self._desirability = checked_lines(desirability, ref_point)
        self._memory_limit, self._exact, self.X_pending = memory_limit, exact, None
        # Its errors and its warning of a wrong direction belong here, not in the first call.
        way: Method = "auto" if exact else "rays"
        Front(
            to_numpy(self.Y),
            to_numpy(ref_point),
            maximize=True,
            method=way,
            memory_limit=memory_limit,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if (front := self.__dict__.pop("_front", None)) is not None:  # A pickle without a number.
            self.register_buffer("Y", torch.tensor(front.points))
            self._memory_limit = front._memory_limit

    def _inputs(self) -> AcquisitionInputs:
        return AcquisitionInputs(
            *(self.model, self.ref_point, Affine(list(range(len(self.ref_point))), {})),
            self._memory_limit,
            observed=self.Y,
            transform=self.posterior_transform,
            exact=self._exact,
            desirability=self._desirability,
        )


class LogExpectedHypervolumeImprovement(ExpectedHypervolumeImprovement):
    """The exact logarithm of EHVI, whose gradient does not vanish behind the front.

    The arguments are those of `ExpectedHypervolumeImprovement`.
    """

    _log = True
