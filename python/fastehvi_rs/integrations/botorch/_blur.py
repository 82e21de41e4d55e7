"""The deviation that a sampled value is given, so that it has a logarithm and a gradient.

It is a share of the samples' spread. That is harmless only while the spread is of the size of the
region that counts, which a penalty or a steep objective can dwarf; so that region bounds it.
Samples have shape (E, S, b, q, ...), and the results length 1 in place of S and q.
"""

import torch
from torch import Tensor

from ._posterior import deviation, resolution

# The bias that a blur brings goes with the square of this.
_SHARE = 0.01


def _spread(ordered: Tensor) -> Tensor:
    """Estimate a deviation by the quartiles, as a heavy tail would inflate the variance."""
    quarter = ordered.shape[1] // 4
    spread = (ordered[:, -1 - quarter] - ordered[:, quarter]) / 1.35
    return spread + 1e-3 * (ordered[:, -1] - ordered[:, 0])


def _bounded(spread: Tensor, region: Tensor, size: Tensor) -> Tensor:
    """Return about a share of the smaller of the two, by the narrowest of the q points.

    It grows more slowly than `region`, so a value that is out of reach still rises as it nears.
    """
    region = torch.maximum(region, resolution(size))
    std = deviation((_SHARE * region * (spread / (spread + region))).square(), size)
    least = std.detach().amin(dim=2, keepdim=True)
    return (least * (least / std).square().mean(dim=2, keepdim=True).rsqrt())[:, None]


def of_objectives(values: Tensor, ref: Tensor, extent: Tensor) -> Tensor:
    """Return the objectives' blur. Their region spans `ref`, the best sample and the `extent`."""
    ordered = values.sort(dim=1).values
    best, count = ordered[:, -1], ordered.shape[1]
    # Only the best samples gain. Where those crowd against a cap, the blur must not pass it.
    among_best = 2 * (best - ordered[:, max(count - 1 - max(count // 8, 1), 0)])
    region = torch.maximum((best - ref).abs(), extent)
    return _bounded(torch.minimum(_spread(ordered), among_best + _SHARE * region), region, best)


def of_margins(margins: Tensor) -> Tensor:
    """Return the constraints' blur. Their region is that of the margins nearest 0."""
    ordered, sizes = margins.sort(dim=1).values, margins.abs().sort(dim=1).values
    ends = torch.minimum(ordered[:, 0].abs(), ordered[:, -1].abs())
    region = torch.minimum(ends, 8 * sizes[:, sizes.shape[1] // 8])
    return _bounded(_spread(ordered), region, sizes[:, 0])
