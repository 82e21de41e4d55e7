"""bbob-biobj in five parameters, one trial at a time. The sets share no function or instance."""

from functools import partial
from pathlib import Path

import numpy as np

from ..moves import Flip
from ..problem import Entry, History, Measures, Problem, SetName
from ..public import COCO_FUNCTIONS, Coco
from ..scores import gap_score
from ..spaces import Floats, Ranges

TUNING_INSTANCES = (2, 3, 4, 5)


def biobjective(number: int, instance: int, trials: int, seed: int) -> Problem:
    """Return a function that scores 0 at a gap of 1 in the hypervolume, and 1 at a gap of 0.001."""
    public, space, flip = Coco(number, instance), Ranges(5), Flip(5, np.random.default_rng(seed))

    def function(x: Floats) -> Floats:
        return np.array([public(row) for row in flip(x)])

    def judge(history: History) -> Measures:
        gap = public.measure(history.values)
        return {"score": gap_score(gap, 1.0, 3), "gap": gap}

    rounds = [1] * (trials - 10)
    return Problem(space, function, space.sobol(10, seed), rounds, judge, 2, in_optuna=True)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    if set_name == "reporting":  # The published runs have instance 1 and 100 trials.
        return [
            Entry(f"biobj-f{f}-i1", partial(biobjective, f, 1, 100), 4, f % 2, 1.5)
            for f in COCO_FUNCTIONS
        ]
    functions = [f for f in range(1, 56) if f not in COCO_FUNCTIONS]
    return [
        Entry(f"biobj-f{f}-i{i}", partial(biobjective, f, i, 60), 1, int(k == 0 and f % 2), 0.8)
        for n, f in enumerate(functions)
        for k, i in enumerate(np.roll(TUNING_INSTANCES, n)[:3].tolist())
    ]
