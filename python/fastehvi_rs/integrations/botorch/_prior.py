"""A prior mean that keeps the search out of the corners."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from botorch.models import PairwiseGP
from botorch.models.approximate_gp import ApproximateGPyTorchModel
from botorch.models.model import Model, ModelList
from gpytorch.means import ConstantMean

from ._models import copied

# The share of the way from the mean of the observations to the worst of them.
_PESSIMISM = 0.5


def _members(model: Model) -> Iterator[Model]:
    if isinstance(model, ModelList):
        for member in model.models:
            yield from _members(member)
    else:
        yield model


def _flags(maximize: bool | Sequence[bool | None], outputs: int) -> list[bool | None]:
    given = np.asarray(
        maximize.tolist() if isinstance(maximize, torch.Tensor) else maximize, object
    )
    if given.ndim > 1 or not all(flag in (None, 0, 1) for flag in given.flat):
        raise TypeError(f"maximize must be True, False or None for each output, got {maximize!r}")
    if given.shape not in ((), (outputs,)):
        raise ValueError(f"maximize must have 1 flag or {outputs}, got {given.size}")
    return list(np.broadcast_to(given, outputs))


@torch.no_grad()
def pessimistic(model: Model, maximize: bool | Sequence[bool | None] = True) -> Model:
    """A copy of a fitted model that, far from its data, expects each objective halfway between
    the mean and the worst of its observations.

    The mean alone is that of points chosen for being good. With many objectives it promises a gain
    in every corner of the space. Only outputs with a constant prior mean of their own are changed.

    Args:
        model: Fitted. It is left as it is.
        maximize: One flag, or one for each output, with None for those that are not objectives.
    """
    remaining, model = _flags(maximize, model.num_outputs), copied(model)
    for member in _members(model):
        flags, remaining = remaining[: member.num_outputs], remaining[member.num_outputs :]
        if isinstance(member, PairwiseGP | ApproximateGPyTorchModel):
            if any(flag is not None for flag in flags):
                name = type(member).__name__
                warnings.warn(
                    f"pessimistic leaves a {name} as it is: its prior mean cannot be moved alone",
                    stacklevel=3,
                )
            continue
        mean = getattr(member, "mean_module", None)
        if not isinstance(mean, ConstantMean) or not hasattr(member, "train_targets"):
            continue
        constant, values = mean.constant.clone(), member.train_targets
        if len(flags) > 1 and not constant.shape[-1:] == values.shape[-2:-1] == (len(flags),):
            continue
        for output, flag in enumerate(flags):
            if flag is not None:
                y = values[..., output, :] if len(flags) > 1 else values
                worst = y.amin(dim=-1) if flag else y.amax(dim=-1)
                place = constant[..., output] if len(flags) > 1 else constant
                place.copy_(y.mean(dim=-1).lerp(worst, _PESSIMISM))
        mean.constant = constant
    return model
