"""From a model's outputs to objectives, which are maximised, and to margins of constraints."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from botorch.utils.objective import compute_smoothed_feasibility_indicator
from torch import Tensor

from . import _blur
from ._posterior import LEAST_STD, resolution

# Up to BoTorch's defaults, `eta` only smooths a hard constraint. Above, a soft one is meant.
SHARP_ETA = 0.01

# An infinite objective or margin counts as this large.
_INFINITE = 1e60


class ConstraintMargins(NamedTuple):
    """It holds where its one or two margins are at least 0. A Gaussian of deviation `std` is still
    to be added to the first, and taken from the second.
    """

    margins: list[Tensor]
    std: Tensor


class ObjectiveSamples(NamedTuple):
    """Objectives and constraints under each sample. Deviations have length 1 for S and q."""

    objectives: Tensor  # (E, S, b, q, m)
    std: Tensor
    limits: list[ConstraintMargins]  # (E, S, b, q)
    log_weights: Tensor | None = None  # Of soft constraints, together.

    def feasible(self) -> Tensor:
        holds = torch.ones_like(self.objectives[..., 0], dtype=torch.bool)
        for limit in self.limits:
            for margin in limit.margins:
                holds = holds & (margin >= 0)
        return holds


@dataclass(frozen=True)
class Affine:
    """Each objective is `slope · output + offset`, and `bounds` are on the other outputs.

    Samples of the `log_outputs` are logarithms. They stay so, with the slope's sign alone.
    """

    outputs: list[int]
    bounds: dict[int, tuple[float, float]]
    slopes: Tensor | None = None
    offsets: Tensor | None = None
    log_outputs: frozenset[int] = frozenset()

    def read(self, samples: Tensor, std: Tensor | None, X: Tensor) -> ObjectiveSamples:
        std = torch.zeros_like(samples[:, :1, :, :1]) if std is None else std
        if self.slopes is None and samples.shape[-1] != len(self.outputs) + len(self.bounds):
            raise ValueError(
                f"the model has {samples.shape[-1]} outputs, but there are {len(self.outputs)} "
                f"objectives in ref_point and {len(self.bounds)} constraints"
            )
        std, limits = std.clamp_min(LEAST_STD), []
        for output, (low, high) in self.bounds.items():
            if output in self.log_outputs:
                low = math.log(low) if low > 0 else -_INFINITE if high == math.inf else -math.inf
                high = math.log(high) if high > 0 else -_INFINITE
            # Bounds are inclusive: a known value that lies on one, but for rounding, is inside.
            values, slack = samples[..., output], 8 * torch.finfo(X.dtype).eps
            sides = [(low, values - low), (high, high - values)]
            margins = [
                margin + (slack * abs(bound) + 8 * LEAST_STD)
                for bound, margin in sides
                if math.isfinite(bound)
            ]
            limits.append(ConstraintMargins(margins, std[..., output]))
        objectives, std = samples[..., self.outputs], std[..., self.outputs]
        if self.slopes is not None and self.offsets is not None:
            slopes, offsets = self.slopes, self.offsets
            if self.log_outputs:
                is_log = slopes.new_tensor([at in self.log_outputs for at in self.outputs]) > 0
                slopes, offsets = slopes.sign().where(is_log, slopes), offsets.where(~is_log, 0)
            objectives, std = objectives * slopes + offsets, std * slopes.abs()
        return ObjectiveSamples(objectives, std, limits)


@dataclass(frozen=True)
class Callables:
    """BoTorch's `objective` and `constraints`; the latter hold where they are at most 0."""

    objective: Callable[..., Tensor]
    constraints: Sequence[Callable[[Tensor], Tensor]]
    eta: Sequence[float]
    fat: Sequence[bool]

    def soft_constraints(self) -> list[int]:
        return [i for i, eta in enumerate(self.eta) if eta > SHARP_ETA * (1 + 1e-6)]

    def read(self, samples: Tensor, X: Tensor, hard_constraints: bool) -> ObjectiveSamples:
        """The objectives have no deviation yet. `hard_constraints` is for BoTorch's baseline."""
        flat = samples.flatten(0, 1).to(X)
        soft = [] if hard_constraints else self.soft_constraints()

        def shaped(values: Tensor) -> Tensor:
            values = values.double().unflatten(0, samples.shape[:2])
            return values.nan_to_num(math.nan, _INFINITE, -_INFINITE)

        objectives, limits, log_weights = shaped(self.objective(flat, X=X)), [], None
        if objectives.dim() != 5:
            raise ValueError("the objective must give a row of objectives for each point")
        if (objectives == _INFINITE).any():
            raise ValueError("the objective returned +inf, which would be an infinite gain")
        for i, constraint in enumerate(self.constraints):
            if i not in soft:
                margin = -shaped(constraint(flat))
                if margin.isnan().any():
                    raise ValueError(f"constraints[{i}] returned NaN")
                margin = margin + 8 * resolution(margin)
                limits.append(ConstraintMargins([margin], _blur.of_margins(margin)))
        if soft:
            eta, fat = flat.new_tensor([self.eta[i] for i in soft]), [self.fat[i] for i in soft]
            chosen = [self.constraints[i] for i in soft]
            log_weights = shaped(
                compute_smoothed_feasibility_indicator(chosen, flat, eta, True, fat)
            )
        return ObjectiveSamples(objectives, objectives.new_zeros(()), limits, log_weights)
