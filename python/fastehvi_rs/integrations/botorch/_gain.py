"""The hypervolume that q points add together, from what the core gives for single points.

The gain is a signed sum, over the non-empty subsets, of the gain of each subset's worst corner. No
term exceeds the total, so the signs cost at most q bits.
"""

from collections.abc import Callable
from functools import cache

import torch
from botorch.utils.probability.utils import log_ndtr
from torch import Tensor

from ..._arrays import Floats
from ..._scoring.sampled import SampledFronts
from ._autograd import scored
from ._readout import ConstraintMargins, ObjectiveSamples


def _by_subset(values: Tensor, combine: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
    """Combine the points of each non-empty subset: from (E, S, b, q, …) to (b, 2^q − 1, E·S, …)."""
    first, *others = values.flatten(0, 1).movedim(0, 2).split(1, dim=1)
    for point in others:
        first = torch.cat([first, point, combine(first, point)], dim=1)
    return first


@cache
def _signs(q: int) -> list[float]:
    return [*_signs(q - 1), 1.0, *(-sign for sign in _signs(q - 1))] if q else []


def log_mean_exp(logs: Tensor) -> Tensor:
    """Average over the last axis, in logs. `logsumexp`'s gradient is wrong below −1e16."""
    top = logs.detach().amax(dim=-1, keepdim=True)
    return top[..., 0] + (logs - top).exp().mean(dim=-1).log()


def log_tail(logs: Tensor, knee: float) -> Tensor:
    """Flatten log values: below the negative `knee`, they fall only logarithmically."""
    return torch.where(logs < knee, knee * (1 + (logs.clamp_max(knee) / knee).log()), logs)


def _log_within(limit: ConstraintMargins, shape: torch.Size) -> Tensor:
    scaled = [(margin / limit.std).clamp(-1e50, 1e50).expand(shape) for margin in limit.margins]
    first, *second = (_by_subset(margin, torch.minimum) for margin in scaled)
    if not second:
        return log_ndtr(first)
    inside = log_ndtr(torch.minimum(first, second[0]))
    past = log_ndtr(-torch.maximum(first, second[0]))
    # Points too far apart to fit between the bounds together leave a sliver, not nothing.
    return inside + (-(past - inside).clamp_max(-1e-12).expm1()).log()


def log_gains(
    fronts: SampledFronts,
    signs: Floats,
    sampled: ObjectiveSamples,
    members: int,
    samples_per_member: int,
) -> Tensor:
    """The log gain under each sample, (b, E, S). Samples have a front each, or share a single one.

    `signs` turn the objectives into the means that the `fronts` take.
    """

    def score(mean: Floats, std: Floats, gradient: bool) -> tuple[Floats, ...]:
        value, *slopes = fronts._log_ehvi_apart(
            mean.reshape(-1, *fronts._tail), std.reshape(-1, *fronts._tail), gradient
        )
        return value.reshape(mean.shape[:-1]), *(slope.reshape(mean.shape) for slope in slopes)

    b, q, m = sampled.objectives.shape[2:]
    shape = torch.Size([members, samples_per_member, b, q])
    corners = _by_subset(sampled.objectives.expand(*shape, m), torch.minimum)
    std = _by_subset(sampled.std.expand(members, samples_per_member, b, 1, m), torch.minimum)
    logs = scored(score, corners if (signs > 0).all() else corners * corners.new_tensor(signs), std)
    for limit in sampled.limits:
        logs = logs + _log_within(limit, shape)
    if sampled.log_weights is not None:
        logs = logs + _by_subset(sampled.log_weights.expand(shape), torch.add)
    top = logs.amax(dim=1)
    if q > 1:
        total = logs.new_tensor(_signs(q)) @ (logs - top[:, None]).exp()
        top = top + total.clamp_min(0.5).log()  # At least 1, but for rounding far behind the front.
    return top.unflatten(1, (members, samples_per_member))
