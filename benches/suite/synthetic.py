"""Seeded functions on the unit cube that several families use. All are minimised."""

import math

import numpy as np

from .moves import Flip, bent, place
from .problem import History, Measures
from .scores import volume
from .spaces import Floats

REF = 1.1


class LabLike:
    """Outcomes like those of a lab, each a sum of main effects and one interaction.

    An effect has an exponentially distributed size. It saturates, peaks at a random place, is
    straight or is idle; at least two are not idle.
    """

    def __init__(self, dimension: int, objectives: int, rng: np.random.Generator) -> None:
        shape = (objectives, dimension)
        self._flips = [Flip(dimension, rng) for _ in range(objectives)]
        self._pairs = [rng.choice(dimension, 2, replace=False) for _ in range(objectives)]
        self._sizes, self._kinds = rng.exponential(size=shape), rng.integers(4, size=shape)
        for kinds, pair in zip(self._kinds, self._pairs, strict=True):
            kinds[pair] = rng.integers(3, size=2)
        self._rates, self._widths = rng.uniform(2, 6, shape), rng.uniform(0.15, 0.4, shape)
        self._peaks, self._interactions = place(shape, rng), rng.normal(0, 1, objectives)

    def _outcome(self, x: Floats, j: int) -> Floats:
        x = self._flips[j](x)
        peaked = np.exp(-0.5 * ((x - self._peaks[j]) / self._widths[j]) ** 2)
        effects = np.choose(self._kinds[j], [1 - np.exp(-self._rates[j] * x), peaked, x, 0 * x])
        interaction = self._interactions[j] * (x[:, self._pairs[j]] - 0.5).prod(axis=1)
        return effects @ self._sizes[j] + 2 * interaction

    def __call__(self, x: Floats) -> Floats:
        return -np.column_stack([self._outcome(x, j) for j in range(len(self._flips))])


class Bowls:
    """The objectives Σ w (x − centre)², with a row of `weights` and a uniform centre for each."""

    def __init__(self, weights: Floats, rng: np.random.Generator) -> None:
        self._weights, self._centres = weights, rng.random(weights.shape)

    @classmethod
    def random(cls, dimension: int, objectives: int, rng: np.random.Generator) -> "Bowls":
        """Return bowls with exponentially distributed weights."""
        return cls(rng.exponential(size=(objectives, dimension)), rng)

    def __call__(self, x: Floats) -> Floats:
        return (self._weights * (x[:, None] - self._centres) ** 2).sum(axis=2)

    def optimum(self, count: int, rng: np.random.Generator) -> Floats:
        """Return Pareto-optimal designs, which are the optima of weighted sums."""
        shares = rng.dirichlet(np.full(len(self._weights), 0.3), count)
        pulls = shares[..., None] * self._weights + 1e-12
        return (pulls * self._centres).sum(axis=1) / pulls.sum(axis=1)


class Spherical:
    """DTLZ2 or one of WFG4 to WFG7, with the optimum of the distance parameters moved.

    The objectives are scaled so that the front is the positive part of the unit sphere.
    """

    def __init__(
        self, name: str, objectives: int, distances: int, rng: np.random.Generator
    ) -> None:
        self._objectives, self._positions, self._wfg = objectives, objectives - 1, None
        if name != "dtlz2":
            from pymoo.problems import get_problem

            self._positions *= math.ceil(4 / self._positions)  # pymoo wants at least four.
            sizes = {"n_var": self._positions + distances, "k": self._positions}
            self._wfg = get_problem(name, n_obj=objectives, **sizes)
        self.dimension = self._positions + distances
        self._flip, self._centre = Flip(self.dimension, rng), place(distances, rng)

    def __call__(self, x: Floats) -> Floats:
        positions, distances = np.hsplit(self._flip(x), [self._positions])
        if self._wfg is not None:
            x = np.hstack([positions, bent(distances, self._centre, 0.35)])
            return self._wfg.evaluate(x * self._wfg.xu) / (2 * np.arange(1, self._objectives + 1))
        angles, ones = positions * np.pi / 2, np.ones((len(x), 1))
        cosines = np.hstack([ones, np.cos(angles).cumprod(axis=1)])
        radii = 1 + ((distances - self._centre) ** 2).sum(axis=1, keepdims=True)
        return radii * (cosines * np.hstack([np.sin(angles), ones]))[:, ::-1]

    def optimum(self, count: int, rng: np.random.Generator) -> Floats:
        """Return Pareto-optimal designs, with more of them towards the edges of the front."""
        positions = rng.beta(0.5, 0.5, (count, self._positions))
        return self._flip(np.hstack([positions, np.tile(self._centre, (count, 1))]))

    def judge(self, history: History) -> Measures:
        """Return the share of the best hypervolume, and that of the whole `box` up to 1.1."""
        m, found = self._objectives, volume(history.found(), REF)
        beneath_front = (math.pi / 4) ** (m / 2) / math.gamma(m / 2 + 1)
        return {"score": found / (REF**m - beneath_front), "box": found / REF**m}
