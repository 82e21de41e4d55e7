"""The 11 RE problems, one trial at a time. Both sets have all of them, with different seeds."""

from functools import partial
from pathlib import Path

import numpy as np

from ..moves import Flip
from ..problem import Entry, History, Measures, Problem, SetName
from ..public import ENGINEERING, Engineering
from ..spaces import Floats, Ranges


def engineering(name: str, data: Path, seed: int) -> Problem:
    """Return an RE problem, scored by the mean of its shares after 30 and 50 trials."""
    public = Engineering(name, data)
    space, flip = Ranges(public.dimension), Flip(public.dimension, np.random.default_rng(seed))

    def function(x: Floats) -> Floats:
        return np.array([public(row) for row in flip(x)])

    def judge(history: History) -> Measures:
        early, late = (public.measure(history.values[:trials]) for trials in (30, 50))
        return {"score": (early + late) / 2, "share_30": early, "share_50": late}

    first = space.sobol(10, seed)
    return Problem(space, function, first, [1] * 40, judge, public.objectives, in_optuna=True)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    return [Entry(name, partial(engineering, name, data), 10, 2, 0.7) for name in ENGINEERING]
