"""Noisy campaigns that start with 14 results in one corner of the ranges."""

from functools import partial
from pathlib import Path

import numpy as np

from ..moves import Flip
from ..problem import Entry, History, Measures, Problem, SetName
from ..spaces import Floats, Ranges
from ..synthetic import Bowls, LabLike
from .lab import LAB_NOISE, noisy

RESULTS, CORNER = 14, 0.3  # The corner takes this share of each range.


def plane(falling: int, seed: int) -> Problem:
    """Return a plane in five features, scored by the best of one round of four.

    It rises away from the corner by about 10 in each feature, but falls in the first `falling`
    ones. Its least value is 0, and the score is a share of its greatest.
    """
    rng = np.random.default_rng(seed)
    flip, slopes, falls = Flip(5, rng), rng.uniform(5, 15, 5), np.arange(5) < falling

    def function(x: Floats) -> Floats:
        return np.where(falls, 1 - flip(x), flip(x)) @ slopes[:, None]

    def judge(history: History) -> Measures:
        return {"score": -history.best() / slopes.sum()}

    first, optimum = flip(CORNER * rng.random((RESULTS, 5))), flip(1.0 - falls[None])
    options = {"maximize": [0], "noise": 0.3, "intervals": True, "optimum": optimum}
    return Problem(Ranges(5), function, first, [4], judge, **options)


def cornered(kind: str, objectives: int, seed: int) -> Problem:
    """Return lab-like outcomes or bowls, on which following a trend to its end can overshoot."""
    rng = np.random.default_rng(seed)
    dimension = int(rng.integers(3, 7))
    function = (LabLike if kind == "lab" else Bowls.random)(dimension, objectives, rng)
    first = Flip(dimension, rng)(CORNER * rng.random((RESULTS, dimension)))
    return noisy(function, first, [4] * 3, LAB_NOISE, rng)


def collapse(seed: int) -> Problem:
    """Return a yield that rises in every feature, until it collapses somewhere along one of them.

    It is scored by the best of one plate of 16.
    """
    rng = np.random.default_rng(seed)
    dimension = int(rng.integers(3, 6))
    flip, slopes = Flip(dimension, rng), rng.uniform(0.2, 0.6, dimension - 1)
    edge, width = rng.uniform(0.5, 0.9), rng.uniform(0.04, 0.12)

    def function(x: Floats) -> Floats:
        heat, others = flip(x)[:, :1], flip(x)[:, 1:]
        gain = (1 - slopes * (1 - others)).prod(axis=1, keepdims=True)
        return 100 * gain * (0.2 + heat) / (1 + np.exp((heat - edge) / width))

    ridge = flip(np.column_stack([np.linspace(0, 1, 1001), np.ones((1001, dimension - 1))]))

    def judge(history: History) -> Measures:
        return {"score": -history.best() / function(ridge).max()}

    first, optimum = (
        flip(CORNER * rng.random((RESULTS, dimension))),
        ridge[[function(ridge).argmax()]],
    )
    options = {"maximize": [0], "noise": 0.5, "intervals": True, "optimum": optimum}
    return Problem(Ranges(dimension), function, first, [16], judge, **options)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    return [
        Entry("plane", partial(plane, 0), 30, 8, 0.05),
        Entry("plane-mixed", partial(plane, 2), 20, 4, 0.05),
        Entry("collapse", collapse, 40, 8, 0.2),
        Entry("corner-lab-m1", partial(cornered, "lab", 1), 80, 16, 0.15),
        Entry("corner-lab-m2", partial(cornered, "lab", 2), 60, 10, 0.3),
        Entry("corner-bowl", partial(cornered, "bowls", 1), 40, 8, 0.15),
    ]
