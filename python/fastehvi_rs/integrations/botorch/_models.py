"""What is asked of any model: its precision, a copy, and whether it models logarithms."""

import copy
from itertools import chain
from typing import Any

import torch
from botorch.models import PairwiseGP
from botorch.models.model import Model
from botorch.models.transforms import ChainedOutcomeTransform, Log
from botorch.models.transforms.outcome import OutcomeTransform
from torch import Tensor


def in_precision_of(model: Model, X: Tensor) -> Tensor:
    """`X` in the widest floating type of the model's tensors, if it has any."""
    dtype = None
    for tensor in chain(model.parameters(), model.buffers()):
        if tensor.is_floating_point() and (dtype := tensor.dtype) == torch.float64:
            break
    return X.to(dtype or X.dtype)


def copied(model: Model) -> Model:
    """A deep copy, also of a model whose predictions have left caches that cannot be copied."""
    replaced: dict[int, Any] = {}
    for module in model.modules():
        for name, value in chain(vars(module).items(), module._buffers.items()):
            if name == "_memoize_cache":
                replaced[id(value)] = {}
            elif isinstance(value, Tensor) and not value.is_leaf:
                replaced[id(value)] = value.detach().clone()
    for module in model.modules():
        if isinstance(module, PairwiseGP):  # Its own way of copying drops the data.
            replaced[id(module)] = clone = object.__new__(type(module))
            vars(clone).update(copy.deepcopy(vars(module), replaced))
    return copy.deepcopy(model, replaced)


def outcome_transforms(model: Model) -> tuple[bool, list[OutcomeTransform]]:
    """Whether the first one takes the logarithm of every output, and the others."""
    transform = getattr(model, "outcome_transform", None)
    is_chain = isinstance(transform, ChainedOutcomeTransform)
    steps = [] if transform is None else list(transform.values()) if is_chain else [transform]
    is_log = bool(steps) and type(steps[0]) is Log and steps[0]._outputs is None
    return is_log, steps[is_log:]
