"""From a model's outputs to objectives, which are maximised, and to margins of constraints."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from botorch.utils.objective import compute_smoothed_feasibility_indicator
from torch import Tensor

from ._posterior import LEAST_STD, NotExact, deviation, resolution

# A sampled value is blurred by this share of the samples' spread, which gives it a logarithm and a
# gradient. The bias that this brings goes with the square.
_BLUR = 0.01

# Up to BoTorch's defaults, `eta` only smooths a hard constraint. Above, a soft one is meant.
_SHARP_ETA = 0.01

_PROBES = 256


class Limit(NamedTuple):
    """It holds where its one or two margins are at least 0. A Gaussian of deviation `std` is still
    to be added to the first, and taken from the second.
    """

    margins: list[Tensor]
    std: Tensor


class Reading(NamedTuple):
    """Of samples. Deviations have length 1 on the axes of the samples and the points."""

    objectives: Tensor  # (E, S, b, q, m)
    std: Tensor
    limits: list[Limit]  # (E, S, b, q)
    log_weights: Tensor | None = None  # Of soft constraints, together.

    def feasible(self) -> Tensor:
        holds = torch.ones_like(self.objectives[..., 0], dtype=torch.bool)
        for limit in self.limits:
            for margin in limit.margins:
                holds = holds & (margin >= 0)
        return holds


@dataclass(frozen=True)
class Affine:
    """Each objective is `slope · output + offset`, and `bounds` are on the other outputs."""

    outputs: list[int]
    bounds: dict[int, tuple[float, float]]
    slopes: Tensor | None = None
    offsets: Tensor | None = None

    def read(self, samples: Tensor, std: Tensor | None, X: Tensor) -> Reading:
        std = torch.zeros_like(samples[:, :1, :, :1]) if std is None else std
        if self.slopes is None and samples.shape[-1] != len(self.outputs) + len(self.bounds):
            raise ValueError(
                f"the model has {samples.shape[-1]} outputs, but there are {len(self.outputs)} "
                f"objectives in ref_point and {len(self.bounds)} constraints"
            )
        std, limits = std.clamp_min(LEAST_STD), []
        for output, (low, high) in self.bounds.items():
            # Bounds are inclusive: a known value that lies on one, but for rounding, is inside.
            values, slack = samples[..., output], 8 * torch.finfo(X.dtype).eps
            sides = [(low, values - low), (high, high - values)]
            margins = [
                margin + (slack * abs(bound) + 8 * LEAST_STD)
                for bound, margin in sides
                if math.isfinite(bound)
            ]
            limits.append(Limit(margins, std[..., output]))
        objectives, std = samples[..., self.outputs], std[..., self.outputs]
        if self.slopes is not None and self.offsets is not None:
            objectives, std = objectives * self.slopes + self.offsets, std * self.slopes.abs()
        return Reading(objectives, std, limits)


def _blur(values: Tensor) -> Tensor:
    """By the quartiles, as a heavy tail would inflate the variance; and by the narrowest point."""
    ordered, quarter = values.sort(dim=1).values, values.shape[1] // 4
    spread = (ordered[:, -1 - quarter] - ordered[:, quarter]) / 1.35
    spread = spread + 1e-3 * (ordered[:, -1] - ordered[:, 0])
    std = deviation((_BLUR * spread).square(), ordered[:, quarter])
    return std.square().reciprocal().mean(dim=2, keepdim=True).rsqrt()[:, None]


@dataclass(frozen=True)
class Callables:
    """BoTorch's `objective` and `constraints`; the latter hold where they are at most 0."""

    objective: Callable[..., Tensor]
    constraints: Sequence[Callable[[Tensor], Tensor]]
    eta: Sequence[float]
    fat: Sequence[bool]

    def _soft(self) -> list[int]:
        return [i for i, eta in enumerate(self.eta) if eta > _SHARP_ETA * (1 + 1e-6)]

    def read(self, samples: Tensor, X: Tensor, firm: bool) -> Reading:
        """If `firm`, soft constraints count as hard ones, as they do for BoTorch's baseline."""
        flat, soft = samples.flatten(0, 1).to(X), [] if firm else self._soft()

        def shaped(values: Tensor) -> Tensor:
            return values.double().unflatten(0, samples.shape[:2])

        objectives, limits, log_weights = shaped(self.objective(flat, X=X)), [], None
        if objectives.dim() != 5:
            raise ValueError("the objective must give a row of objectives for each point")
        for i, constraint in enumerate(self.constraints):
            if i not in soft:
                margin = -shaped(constraint(flat))
                margin = margin + 8 * resolution(margin)
                limits.append(Limit([margin], _blur(margin)))
        if soft:
            eta, fat = flat.new_tensor([self.eta[i] for i in soft]), [self.fat[i] for i in soft]
            chosen = [self.constraints[i] for i in soft]
            log_weights = shaped(
                compute_smoothed_feasibility_indicator(chosen, flat, eta, True, fat)
            )
        return Reading(objectives, _blur(objectives), limits, log_weights)

    def _columns(self, samples: Tensor, X: Tensor) -> Tensor:
        """Objectives and then constraints, of samples shaped (S, b, q, M)."""
        samples = samples.to(X)
        try:
            columns = [
                self.objective(samples, X=X),
                *(c(samples)[..., None] for c in self.constraints),
            ]
            return torch.cat(columns, dim=-1).double().reshape(*samples.shape[:-1], -1)
        except Exception as error:  # Should it fail on real samples too, it is raised there.
            raise NotExact(f"the objective or a constraint could not be probed ({error})") from None

    def probed(self, typical: Tensor, X: Tensor) -> "Probed":
        """The same as an affine map, if probes around the `typical` outputs, (..., M), agree."""
        if self._soft():
            raise NotExact(f"a constraint is soft: its eta is above {_SHARP_ETA}")
        size = typical.flatten(0, -2).abs().amax(dim=0)
        size = torch.where(size > 0, size, 1)
        steps = 2 ** (size.log2().ceil() + 24)  # So large that no offset spoils a slope.
        corners = torch.cat([torch.zeros_like(steps)[None], steps.diag()])
        values = self._columns(corners[:, None, None], X[:1, :1])[:, 0, 0]
        slopes = (values[1:] - values[0]) / steps[:, None]
        found = Probed(self, slopes, values[0])
        # From a thousandth of the typical size to a million times it, on both sides.
        generator, shape = torch.Generator().manual_seed(0), (_PROBES, 1, 1, len(size))
        far = 10 ** (9 * torch.rand(shape, generator=generator, dtype=size.dtype) - 3)
        found.check(size * (far * torch.randn(shape, generator=generator)).to(size), X[:1, :1])
        return found


class Probed:
    """Callables that have so far been affine, each in an output of its own.

    No probe can prove that, so each call checks it again over the range of its own candidates.
    """

    def __init__(self, callables: Callables, slopes: Tensor, offsets: Tensor) -> None:
        self._callables, self._slopes, self._offsets = callables, slopes, offsets
        if not slopes.isfinite().all() or ((slopes != 0).sum(dim=0) != 1).any():
            raise NotExact("an objective or a constraint is not affine in a single output")
        outputs, own = slopes.abs().argmax(dim=0).tolist(), slopes.sum(dim=0)
        m = len(outputs) - len(callables.constraints)
        if len(set(outputs[:m])) < m or set(outputs[:m]) & set(outputs[m:]):
            raise NotExact("an objective shares its output with another, or with a constraint")
        bounds: dict[int, tuple[float, float]] = {}
        for output, slope, edge in zip(outputs[m:], own[m:], (-offsets / own)[m:], strict=True):
            low, high = bounds.get(output, (-math.inf, math.inf))
            bounds[output] = (
                (low, min(high, float(edge))) if slope > 0 else (max(low, float(edge)), high)
            )
        self._affine = Affine(outputs[:m], bounds, own[:m], offsets[:m])

    def check(self, samples: Tensor, X: Tensor) -> None:
        samples = samples.to(X).double()
        error = self._callables._columns(samples, X) - (samples @ self._slopes + self._offsets)
        size = samples.abs() @ self._slopes.abs() + self._offsets.abs()
        if not (error.abs() <= 64 * torch.finfo(X.dtype).eps * size).all():
            raise NotExact("an objective or a constraint is not affine in a single output")

    def read(self, samples: Tensor, std: Tensor | None, X: Tensor) -> Reading:
        with torch.no_grad():
            reach = 0 if std is None else std.amax(dim=(0, 1))
            low, high = samples.amin(dim=(0, 1)) - 6 * reach, samples.amax(dim=(0, 1)) + 6 * reach
            shares = torch.linspace(0, 1, 13).to(low)[:, None, None, None]
            self.check(low + shares * (high - low), X)
        return self._affine.read(samples, std, X)
