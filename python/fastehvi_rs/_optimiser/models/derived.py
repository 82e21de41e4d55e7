"""An outcome that is a formula of other outcomes, predicted from joint draws of their models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Floats
from ..settings import settings
from .protocol import Model, TrainingData

_PIECE = 1 << 9


@cache
def _normals(parts: int, count: int) -> Floats:
    """Return stratified standard normal draws, (count, parts), whose columns are uncorrelated."""
    rng, sizes = np.random.default_rng(0), scipy.special.ndtri((np.arange(count) + 0.5) / count)
    trials = [np.array([rng.permutation(sizes) for _ in range(parts)]) for _ in range(32)]
    return np.asarray(
        min(trials, key=lambda own: np.abs(np.triu(own @ own.T, 1)).max()).T / sizes.std()
    )


@dataclass(frozen=True)
class Derivation:
    """The learner of such an outcome. The optimiser then gives it the models of its parts.

    Attributes:
        function: From points and their parts' raw values, (points, draws, parts), to its own.
    """

    function: Callable[[Floats, Floats], Floats]
    is_learned = True
    is_smooth = False

    def fit(self, data: TrainingData) -> "Derived":
        finite = data.values if len(data.values) else np.zeros(1)
        return Derived(
            self.function,
            (),
            np.empty((0, 2)),
            float(np.median(finite)),
            float(np.std(finite)) or 1.0,
        )


@dataclass(frozen=True)
class Derived(Model):
    """The model of such an outcome.

    Attributes:
        limits: For each part, the least and the greatest value of a draw.
        typical: Stands in for a draw at which the formula has no value.
    """

    function: Callable[[Floats, Floats], Floats]
    parts: Sequence[Model]
    limits: Floats
    typical: float
    spread: float

    @property
    def is_ensemble(self) -> bool:
        return True

    @property
    def scale(self) -> float:
        return self.spread

    def with_parts(self, parts: Sequence[Model], limits: Floats) -> Self:
        return replace(self, parts=parts, limits=limits)

    def _draws(self, points: Floats, noisy: bool, count: int) -> Floats:
        draws, normals = np.empty((len(points), count)), _normals(len(self.parts), count)
        for rows in (slice(at, at + _PIECE) for at in range(0, len(points), _PIECE)):
            columns = []
            for part, own, limits in zip(self.parts, normals.T, self.limits, strict=True):
                mean, std = part.predict(points[rows], noisy=noisy)
                std = np.hypot(std, part.block_spread * (noisy and count > settings().scored_draws))
                columns.append(part.warp.raw(mean[:, None] + std[:, None] * own).clip(*limits))
            draws[rows] = self.function(points[rows], np.stack(columns, axis=-1))
        return np.where(np.abs(draws) <= 1e150, draws, self.typical)

    def draws(self, points: Floats, known: Floats | None = None) -> Floats:
        return self._draws(points, True, settings().scored_draws)

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        draws = self._draws(points, noisy, settings().predicted_draws)
        return draws.mean(axis=1), draws.std(axis=1)

    def band(self, points: Floats, multiples: Floats, *, noisy: bool) -> Floats:
        draws = self._draws(points, noisy, settings().predicted_draws)
        return np.asarray(np.quantile(draws, scipy.special.ndtr(multiples), axis=1))

    def with_fantasies(self, points: Floats) -> Self:
        return replace(self, parts=[part.with_fantasies(points) for part in self.parts])

    def as_data(self) -> dict[str, Any]:
        normals = _normals(len(self.parts), settings().predicted_draws)
        return {"normals": normals, "limits": self.limits, "typical": self.typical}
