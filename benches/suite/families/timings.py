"""Timings of our optimiser. They have no score, and run only when this family is named."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..problem import Entry, History, Measures, Problem, SetName
from ..spaces import Ranges
from ..study import optimise
from ..synthetic import Spherical
from .constrained import bbob


def _dtlz2(results: int, rounds: list[int], seed: int) -> Problem:
    sphere, space = Spherical("dtlz2", 3, 6, np.random.default_rng(seed)), Ranges(8)
    return Problem(space, sphere, space.sobol(results, seed), rounds, lambda history: {}, 3)


def large_batch(seed: int) -> Problem:
    """Return a batch of 768 after 96 results, timed for each design against a batch of 96."""

    def judge(history: History) -> Measures:
        small = optimise(_dtlz2(96, [96], seed), "ours", seed)
        return {"ratio": history.seconds[0] / small.seconds[0] / 8}

    return replace(_dtlz2(96, [768], seed), judge=judge)


def late_suggestion(seed: int) -> Problem:
    """Return 40 suggestions after 200 results and a first fit, whose time is set against TPE's."""
    problem = replace(_dtlz2(200, [1] * 41, seed), in_optuna=True)

    def judge(history: History) -> Measures:
        theirs = optimise(problem, "tpe", seed).seconds
        return {"ratio": sum(history.seconds[1:]) / sum(theirs[1:])}

    return replace(problem, judge=judge)


def many_constraints(instance: int, data: Path, seed: int) -> Problem:
    """Return the sphere of bbob-constrained with 24 constraints, for 300 trials."""
    return replace(bbob(5, instance, 10, 300, 30, data, seed), judge=lambda history: {})


def entries(set_name: SetName, data: Path) -> list[Entry]:
    instance = 2 if set_name == "tuning" else 1
    return [
        Entry("batch-768", large_batch, 1, 0, 25),
        Entry("after-200", late_suggestion, 3, 0, 2),
        Entry(f"constraints24-f5-i{instance}", partial(many_constraints, instance, data), 1, 0, 55),
    ]
