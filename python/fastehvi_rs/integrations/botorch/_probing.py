"""Whether a user's objective and constraints are affine, each in an output of its own."""

import math

import torch
from botorch.utils.sampling import draw_sobol_normal_samples
from torch import Tensor

from ._posterior import NoClosedForm
from ._readout import SHARP_ETA, Affine, Callables, ObjectiveSamples

_PROBES = 256

_NOT_AFFINE = "an objective or a constraint is not affine in a single output"


def _columns(callables: Callables, samples: Tensor, X: Tensor) -> Tensor:
    """Objectives and then constraints, of samples shaped (S, b, q, M)."""
    samples = samples.to(X)
    try:
        columns = [
            callables.objective(samples, X=X),
            *(constraint(samples)[..., None] for constraint in callables.constraints),
        ]
        return torch.cat(columns, dim=-1).double().reshape(*samples.shape[:-1], -1)
    except Exception as error:  # Should it fail on real samples too, it is raised there.
        raise NoClosedForm(f"the objective or a constraint could not be probed ({error})") from None


def _affine(
    slopes: Tensor, offsets: Tensor, n_constraints: int, log_outputs: frozenset[int]
) -> Affine:
    """From the slope of each column by each output, and the columns' values at 0."""
    if not slopes.isfinite().all() or ((slopes != 0).sum(dim=0) != 1).any():
        raise NoClosedForm(_NOT_AFFINE)
    outputs, slopes = slopes.abs().argmax(dim=0).tolist(), slopes.sum(dim=0)
    m = len(outputs) - n_constraints
    if len(set(outputs[:m])) < m or set(outputs[:m]) & set(outputs[m:]):
        raise NoClosedForm("an objective shares its output with another, or with a constraint")
    bounds: dict[int, tuple[float, float]] = {}
    for output, slope, edge in zip(
        outputs[m:], slopes[m:], (-offsets / slopes)[m:].tolist(), strict=True
    ):
        low, high = bounds.get(output, (-math.inf, math.inf))
        bounds[output] = (low, min(high, edge)) if slope > 0 else (max(low, edge), high)
    return Affine(outputs[:m], bounds, slopes[:m], offsets[:m], log_outputs)


class ProbedAffine:
    """Callables that have so far been affine. Raises `NoClosedForm` as soon as they are not.

    No probe can prove that. So each call checks it again, on as many draws of its own candidates
    as plain sampling would take, and over six deviations around them.
    """

    def __init__(
        self,
        callables: Callables,
        mean: Tensor,
        std: Tensor,
        X: Tensor,
        log_outputs: frozenset[int],
        n_samples: int,
    ) -> None:
        """`mean` and `std`, (..., M), are those of the outputs at the one point `X`."""
        if callables.soft_constraints():
            raise NoClosedForm(f"a constraint is soft: its eta is above {SHARP_ETA}")
        self._callables, self._log_outputs, outputs = callables, sorted(log_outputs), mean.shape[-1]
        self._normals = draw_sobol_normal_samples(
            outputs, n_samples, mean.device, mean.dtype, seed=0
        )
        size = (self._outcomes(mean).abs() + std).flatten(0, -2).amax(dim=0)
        size = torch.where(size > 0, size, 1)
        steps = 2 ** (size.log2().ceil() + 24)  # So large that no offset spoils a slope.
        corners = torch.cat([torch.zeros_like(steps)[None], steps.diag()])[:, None, None]
        with torch.enable_grad():
            point = X.detach().clone().requires_grad_()
            values = _columns(callables, corners, point)[:, 0, 0]
            if (
                values.requires_grad
                and torch.autograd.grad(values.sum(), point, allow_unused=True)[0] is not None
            ):
                raise NoClosedForm("the objective depends on X")
        values = values.detach()
        self._slopes, self._offsets = (values[1:] - values[0]) / steps[:, None], values[0]
        self.affine = _affine(self._slopes, self._offsets, len(callables.constraints), log_outputs)
        # From a thousandth of the typical size to a million times it, on both sides.
        generator, shape = torch.Generator().manual_seed(0), (_PROBES, 1, 1, outputs)
        far = 10 ** (9 * torch.rand(shape, generator=generator, dtype=size.dtype) - 3)
        self._check(size * (far * torch.randn(shape, generator=generator)).to(size), X)

    def _outcomes(self, samples: Tensor) -> Tensor:
        if self._log_outputs:
            samples = samples.clone()
            samples[..., self._log_outputs] = samples[..., self._log_outputs].exp()
        return samples

    def _check(self, outcomes: Tensor, X: Tensor) -> None:
        outcomes = outcomes.to(X).double()
        error = _columns(self._callables, outcomes, X) - (outcomes @ self._slopes + self._offsets)
        size = outcomes.abs() @ self._slopes.abs() + self._offsets.abs()
        if not (error.abs() <= 64 * torch.finfo(X.dtype).eps * size).all():
            raise NoClosedForm(_NOT_AFFINE)

    def read(self, samples: Tensor, std: Tensor | None, X: Tensor) -> ObjectiveSamples:
        with torch.no_grad():
            reach = 0 if std is None else std.amax(dim=(0, 1))
            low, high = samples.amin(dim=(0, 1)) - 6 * reach, samples.amax(dim=(0, 1)) + 6 * reach
            span = low + torch.linspace(0, 1, 13).to(low)[:, None, None, None] * (high - low)
            count = len(self._normals) if samples.shape[1] == 1 else samples.shape[1]
            normals = self._normals[torch.arange(count) % len(self._normals), None, None]
            draws = samples if std is None else samples + std * normals
            self._check(self._outcomes(torch.cat([span, draws.flatten(0, 1)])), X)
        return self.affine.read(samples, std, X)
