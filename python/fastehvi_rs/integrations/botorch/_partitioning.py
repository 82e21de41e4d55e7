"""BoTorch's box decomposition, made by the core."""

from typing import Any

import torch
from botorch.utils.multi_objective.box_decompositions import non_dominated
from torch import Tensor

from ..._arrays import Floats
from ..._formats import FORMAT, fields_in
from ..._scoring.front import Front
from ..._scoring.problem import MEMORY_LIMIT, Problem, byte_count


def _array(tensor: Tensor) -> Floats:
    return tensor.detach().to("cpu", torch.float64).numpy()


def _traced(corners: Floats, values: Tensor) -> Tensor:
    """Return `corners` as entries of the columns of `values`, so that gradients reach those."""
    ordered = values.T.sort().values.contiguous()
    wanted = torch.from_numpy(corners).to(values).flatten(end_dim=-2).T.contiguous()
    return ordered.gather(1, torch.searchsorted(ordered.detach(), wanted)).T.reshape(corners.shape)


class FastNondominatedPartitioning(non_dominated.FastNondominatedPartitioning):
    """Cuts the non-dominated region into boxes, in place of BoTorch's class of this name.

    The boxes are found on the CPU, and returned with the device and dtype of `Y`. They cover the
    same region as BoTorch's. Gradients flow from them to `Y` and `ref_point`.

    Args:
        ref_point: The reference point, of shape (m,). All objectives are maximised.
        Y: Outcomes of shape (n, m). A batch of them, for two objectives, is left to BoTorch.
        memory_limit: The bytes that the boxes may take; past it, `MemoryError`.

    Example:
        >>> Y = torch.tensor([[1.0, 2.0, 3.0], [3.0, 2.0, 1.0]])
        >>> FastNondominatedPartitioning(torch.zeros(3), Y).compute_hypervolume().item()
        10.0
    """

    __module__ = "fastehvi_rs.integrations.botorch"  # Pickles name the class by its public path.

    def __init__(
        self, ref_point: Tensor, Y: Tensor | None = None, *, memory_limit: float = MEMORY_LIMIT
    ) -> None:
        self.memory_limit = byte_count(memory_limit)
        super().__init__(ref_point=ref_point, Y=Y)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(fields_in(state, self))

    def update(self, Y: Tensor) -> None:
        """Add the outcomes `Y`, and decompose again if the front has changed."""
        self._update_neg_Y(Y=Y)
        self.reset()

    def _partition_space(self) -> None:
        """Set the boxes. For two objectives, BoTorch's own sort is used instead."""
        points, ref = self.pareto_Y, self.ref_point.to(self.pareto_Y)
        problem = Problem.read(_array(points), _array(ref), True, None, 2)
        corners = Front._quietly(problem, memory_limit=self.memory_limit).boxes()
        values = torch.cat([points, ref[None], torch.full_like(ref[None], torch.inf)])
        if values.requires_grad:
            self.hypercell_bounds = torch.stack([_traced(own, values) for own in corners])
        else:
            self.hypercell_bounds = torch.stack(list(map(torch.from_numpy, corners))).to(points)
