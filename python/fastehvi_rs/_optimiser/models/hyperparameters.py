"""Fitting the Gaussian process: its warp, its scale and its kernel's parameters."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._arrays import Floats
from ..settings import Settings, settings
from . import warps
from .kernel import Kernel
from .warps import Warp


def mean_and_deviation(values: Floats) -> tuple[float, float]:
    """Return both without overflow. Equal values get their size as deviation."""
    size = float(np.abs(values).max()) or 1.0
    spread = float(np.std(values / size))
    return float(np.mean(values / size)) * size, size * (spread if spread > 1e-14 else 1.0)


def known_noises(warp: Warp, scale: float, raw: Floats, errors: Floats) -> Floats:
    """Return the variances of raw `errors` in the model's standard units; NaN where unknown."""
    if np.isnan(errors).all():
        return np.full(len(raw), np.nan)
    spans = warp.modelled(raw + errors) / 2 - warp.modelled(raw - errors) / 2
    return np.asarray(np.clip(spans / scale, np.sqrt(settings().noise_floor), 1e6) ** 2)


class Hyperparameters(NamedTuple):
    """A warp, and the `logs` of the kernel's parameters for the warped values over `scale`.

    `loss` is the negative log posterior of the fit, less a constant of the values.
    """

    warp: Warp
    scale: float
    logs: Floats
    loss: float = 0.0

    @classmethod
    def fit(
        cls,
        kernel: Kernel,
        points: Floats,
        values: Floats,
        good: tuple[float, float] | None,
        errors: Floats | None = None,
        objectives: int = 1,
    ) -> "Hyperparameters":
        """Fit them, under the best warp that keeps the `good` values straight.

        `errors` are the deviations of the values, with NaN for those that are to be learned. The
        result depends on the arguments alone, so that a study resumes as if never stopped.
        """
        errors = np.full(len(values), np.nan) if errors is None else errors
        arrays = (array.tobytes() for array in (kernel.inputs(points), values, errors))
        return _fit(kernel, *arrays, good, objectives, settings())


@lru_cache(maxsize=256)
def _fit(
    kernel: Kernel,
    input_bytes: bytes,
    value_bytes: bytes,
    error_bytes: bytes,
    good: tuple[float, float] | None,
    objectives: int,
    tuned: Settings,
) -> Hyperparameters:
    values, errors, centres = (
        np.frombuffer(value_bytes),
        np.frombuffer(error_bytes),
        kernel.prior[0],
    )
    if np.ptp(values) <= 1e-14 * np.abs(values).max():  # The variance would shrink to nothing.
        return Hyperparameters(Warp(), mean_and_deviation(values)[1], centres)
    inputs = np.frombuffer(input_bytes).reshape(len(values), -1)
    choices = [Warp()] if good is None else warps.candidates(values, *good, objectives)
    modelled = np.array([warp.modelled(values) for warp in choices])
    offsets, scales = np.array([mean_and_deviation(row) for row in modelled]).T
    expected = kernel.expected(inputs)
    standard = (modelled - offsets[:, None]) / scales[:, None] - (expected - expected.mean())
    noises = np.array(
        [known_noises(w, s, values, errors) for w, s in zip(choices, scales, strict=True)]
    )
    starts = np.tile(centres, (len(choices), 1))
    fits = _core.fit_processes(inputs, kernel.axes, standard, noises, kernel.prior, starts)
    losses = np.array(
        [loss - w.log_jacobian(values) for w, (_, loss) in zip(choices, fits, strict=True)]
    )
    losses += len(values) * np.log(scales / scales[0])

    best = int(np.argmin(losses))
    found = [fits[best]]
    if len(values) >= tuned.many_results and fits[best][0][-1] > np.log(tuned.doubted_noise):
        # Fine ripples pass for noise, and no slope leads from that reading to the other.
        start = centres + tuned.second_start[0] * (np.arange(len(centres)) < len(kernel.levels))
        start[-1] = tuned.second_start[1]
        start = start.clip(*kernel.prior[2:4])
        found += _core.fit_processes(
            inputs, kernel.axes, standard[best], noises[best], kernel.prior, start
        )
    logs, loss = min(found, key=lambda fit: fit[1])
    return Hyperparameters(
        choices[best], scales[best], np.array(logs), losses[best] + loss - fits[best][1]
    )
