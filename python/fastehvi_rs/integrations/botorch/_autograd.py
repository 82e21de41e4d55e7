"""The core's values and analytic gradients as a torch operation."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from ..._arrays import Floats

# From (mean, std, whether derivatives are needed) to (value,) or (value, d_mean, d_std).
Score: TypeAlias = Callable[[Floats, Floats, bool], tuple[Any, ...]]


def to_numpy(values: Any) -> Floats:
    """A tensor on any device, or a list, in float64."""
    return torch.as_tensor(values, dtype=torch.float64, device="cpu").detach().numpy()


class _Scored(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, mean: Tensor, std: Tensor, score: Score) -> Tensor:
        parts = score(to_numpy(mean), to_numpy(std), any(ctx.needs_input_grad))
        value, *slopes = (torch.from_numpy(np.asarray(part)).to(mean) for part in parts)
        ctx.save_for_backward(*slopes)
        return value

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, d_value: Tensor) -> tuple[Tensor, Tensor, None]:
        d_mean, d_std = ctx.saved_tensors
        return d_value[..., None] * d_mean, d_value[..., None] * d_std, None


def scored(score: Score, mean: Tensor, std: Tensor) -> Tensor:
    """`score` of each row of `mean`, in its dtype and on its device."""
    value: Tensor = _Scored.apply(mean, std.expand_as(mean), score)
    return value
