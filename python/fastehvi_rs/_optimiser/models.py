"""One surrogate for each outcome: our Gaussian process, or the user's own."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from .._arrays import Floats
from .gp import GaussianProcess


class Surrogate(Protocol):
    """A regressor in scikit-learn's style. Each outcome gets a deep copy of its own.

    `X` has numbers scaled to [0, 1] and a column for each category; `y` holds raw values.
    """

    def fit(self, X: Floats, y: Floats, /) -> Any: ...

    def predict(self, X: Floats, /, *, return_std: bool) -> Any:
        """`(mean, std)`, each with one value for each row."""


@dataclass(frozen=True)
class Custom:
    """A fitted copy of the user's surrogate, with the two methods of a `GaussianProcess`."""

    fitted: Surrogate
    unfitted: Surrogate
    x: Floats
    y: Floats

    @classmethod
    def fit(cls, unfitted: Surrogate, x: Floats, y: Floats) -> Self:
        fitted = copy.deepcopy(unfitted)
        fitted.fit(x, y)
        return cls(fitted, unfitted, x, y)

    def predict(self, x: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        answer = np.asarray(self.fitted.predict(x, return_std=True), dtype=float)
        if answer.shape not in ((2, len(x)), (2, len(x), 1)):
            raise ValueError(
                f"the surrogate must predict (mean, std) for {len(x)} rows, got {answer.shape}"
            )
        mean, std = answer.reshape(2, -1)
        if not np.isfinite(answer).all() or (std < 0).any():
            raise ValueError("the surrogate predicted a negative std, NaN or an infinity")
        return mean, std

    def believing(self, x: Floats) -> Self:
        y = np.append(self.y, self.predict(x)[0])
        return self.fit(self.unfitted, np.vstack([self.x, x]), y)


Model = GaussianProcess | Custom


def moments(
    models: Sequence[Model | None], x: Floats, known: Floats | None = None, *, noisy: bool = False
) -> tuple[Floats, Floats]:
    """Means and deviations, with the models on the last axis. Each None takes a `known` column."""
    given = iter(() if known is None else known.T)
    pairs = [
        (next(given), np.zeros(len(x))) if model is None else model.predict(x, noisy=noisy)
        for model in models
    ]
    mean, std = (np.stack(part, axis=-1) for part in zip(*pairs, strict=True))
    return mean, std
