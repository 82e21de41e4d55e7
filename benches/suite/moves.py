"""Seeded changes of coordinates, which keep an optimum from lying where a prior expects it."""

import numpy as np

from .spaces import Floats

# A moved optimum is uniform within these shares of each range.
INNER = (0.1, 0.9)


class Flip:
    """Reverses each axis of the unit cube with probability 1/2. It is its own inverse."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._reversed = rng.random(dimension) < 0.5

    def __call__(self, x: Floats) -> Floats:
        return np.where(self._reversed, 1 - x, x)


def place(shape: int | tuple[int, int], rng: np.random.Generator) -> Floats:
    """Return the coordinates to which an optimum is moved."""
    return rng.uniform(*INNER, shape)


def bent(x: Floats, knots: Floats, target: float) -> Floats:
    """Map each axis onto itself by two straight pieces, so that its knot lands on `target`."""
    return np.where(x < knots, target * x / knots, 1 - (1 - target) * (1 - x) / (1 - knots))
