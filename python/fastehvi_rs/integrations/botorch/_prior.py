"""A prior mean that keeps the search out of the corners."""

import copy
from collections.abc import Iterator, Sequence

import torch
from botorch.models.model import Model, ModelList
from gpytorch.means import ConstantMean

# The share of the way from the mean of the observations to the worst of them.
_PESSIMISM = 0.5


def _members(model: Model) -> Iterator[Model]:
    if isinstance(model, ModelList):
        for member in model.models:
            yield from _members(member)
    else:
        yield model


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
    flags = [maximize] * model.num_outputs if isinstance(maximize, bool) else list(maximize)
    if len(flags) != model.num_outputs:
        raise ValueError(f"maximize must have 1 flag or {model.num_outputs}, got {len(flags)}")
    model = copy.deepcopy(model)
    for member in _members(model):
        own, flags = flags[: member.num_outputs], flags[member.num_outputs :]
        mean = getattr(member, "mean_module", None)
        if not isinstance(mean, ConstantMean) or not hasattr(member, "train_targets"):
            continue
        constant, values = mean.constant.clone(), member.train_targets
        if len(own) > 1 and not constant.shape[-1:] == values.shape[-2:-1] == (len(own),):
            continue
        for output, flag in enumerate(own):
            if flag is not None:
                y = values[..., output, :] if len(own) > 1 else values
                worst = y.amin(dim=-1) if flag else y.amax(dim=-1)
                place = constant[..., output] if len(own) > 1 else constant
                place.copy_(y.mean(dim=-1).lerp(worst, _PESSIMISM))
        mean.constant = constant
    return model
