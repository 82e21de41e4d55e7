"""Small noisy campaigns in rounds of four to six, scored by their true values."""

from functools import partial
from pathlib import Path

import numpy as np

from ..problem import Entry, Function, Problem, SetName
from ..scores import searched
from ..spaces import Floats, Ranges
from ..synthetic import Bowls, LabLike, Spherical

LAB_NOISE = 0.15


def noisy(
    function: Function, first: Floats, rounds: list[int], noise: float, rng: np.random.Generator
) -> Problem:
    """Return a campaign whose `noise` is a share of each objective's deviation over the cube."""
    space = Ranges(first.shape[1])
    deviations = function(space.random(1000, rng)).std(axis=0)
    optimum, share = searched(function, space.numbers, len(deviations), rng)
    options = {"noise": noise * deviations, "intervals": True, "optimum": optimum}
    return Problem(space, function, first, rounds, share.over_rounds, len(deviations), **options)


def lab_like(objectives: int, seed: int) -> Problem:
    """Return a lab-like campaign in three to eight features."""
    rng = np.random.default_rng(seed)
    dimension, batch = int(rng.integers(3, 9)), int(rng.integers(4, 7))
    first = Ranges(dimension).sobol(dimension + 5, seed)
    return noisy(LabLike(dimension, objectives, rng), first, [batch] * 4, LAB_NOISE, rng)


def bowls(noise: float, seed: int) -> Problem:
    """Return two bowls in five features."""
    rng = np.random.default_rng(seed)
    return noisy(Bowls.random(5, 2, rng), Ranges(5).sobol(12, seed), [6] * 4, noise, rng)


def dtlz2(seed: int) -> Problem:
    """Return DTLZ2 with two objectives, six features and a noise of 0.1."""
    rng = np.random.default_rng(seed)
    sphere = Spherical("dtlz2", 2, 5, rng)
    space = Ranges(sphere.dimension)
    options = {"noise": 0.1, "intervals": True, "optimum": sphere.optimum(500, rng)}
    return Problem(space, sphere, space.sobol(12, seed), [6] * 6, sphere.judge, 2, **options)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    noises = (0.1, 0.3, 0.6) if set_name == "tuning" else (0, 0.2, 0.5)
    return [
        Entry("lab-m1", partial(lab_like, 1), 70, 16, 0.25),
        Entry("lab-m2", partial(lab_like, 2), 60, 12),
        Entry("noisy-dtlz2", dtlz2, 24, 4, 0.8),
        *(Entry(f"bowls-noise{noise}", partial(bowls, noise), 12, 2) for noise in noises),
    ]
