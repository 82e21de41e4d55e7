"""Problems whose constraints are measured as numbers. The sets share no COCO function."""

import json
from functools import partial
from pathlib import Path

import numpy as np

from ..moves import Flip
from ..problem import Entry, History, Measures, Problem, SetName
from ..public import CocoConstrained
from ..scores import by_gap
from ..spaces import Floats, Ranges
from .coco import TUNING_INSTANCES
from .gates import gated

# In ten parameters, the functions of each group of six have so many constraints.
CONSTRAINTS = (1, 3, 9, 16, 24, 54)
LARGE = {"tuning": (7, 19, 31, 2, 26, 38, 21), "reporting": (1, 25, 37, 14, 20, 50, 27, 39, 4)}
SMALL = {"tuning": (2, 7, 19, 26, 31, 38, 43), "reporting": (1, 13, 14, 20, 25, 37, 50)}


def bbob(
    number: int, instance: int, dimension: int, trials: int, batch: int, data: Path, seed: int
) -> Problem:
    """Return a function of bbob-constrained. FuRBO's median gap goes with the runs that match."""
    public, space = CocoConstrained(number, instance, dimension), Ranges(dimension)
    flip = Flip(dimension, np.random.default_rng(seed))
    typical = np.array([public(x)[0] for x in space.sobol(256, 0)])
    judge_gap = by_gap(public(public.optimum)[0], typical, 5)

    def function(x: Floats) -> Floats:
        return np.array([public(row) for row in flip(x)])

    def judge(history: History) -> Measures:
        if (instance, dimension, trials, batch) != (1, 10, 300, 30):
            return judge_gap(history)
        published = json.loads((data / "coco_constrained_published.json").read_text())
        return judge_gap(history) | {"furbo": published[str(number)]["FuRBO"] or np.inf}

    first = space.sobol(max(batch, 10), seed)
    rounds = [batch] * ((trials - len(first)) // batch)
    return Problem(space, function, first, rounds, judge, constraints=public.constraints)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    instances = TUNING_INSTANCES if set_name == "tuning" else (1,)
    listed = []
    for n, f in enumerate(LARGE[set_name]):
        i, seconds = instances[n % len(instances)], 2 + 2 * CONSTRAINTS[(f - 1) % 6]
        build = partial(bbob, f, i, 10, 300, 30, data)
        listed.append(Entry(f"bbob-d10-f{f}-i{i}", build, 1, 0, seconds))
    for n, f in enumerate(SMALL[set_name]):
        for k, i in enumerate(instances):
            build, quick = partial(bbob, f, i, 3, 40, 5, data), int(k == n % len(instances))
            listed.append(Entry(f"bbob-d3-f{f}-i{i}", build, 4 // len(instances), quick))
    return [
        *listed,
        Entry("limit-m1", partial(gated, "ball", "number", 1), 16, 5),
        Entry("limit-m2", partial(gated, "slope", "number", 2), 16, 5),
    ]
