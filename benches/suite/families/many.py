"""Four to eleven objectives. Those of DTLZ2 and WFG share a distance, and the others do not."""

from functools import partial
from pathlib import Path

import numpy as np

from ..problem import Entry, Problem, SetName
from ..scores import Share
from ..spaces import Ranges
from ..synthetic import Bowls, Spherical


def spherical(
    name: str, objectives: int, distances: int, trials: int, batch: int, seed: int
) -> Problem:
    """Return DTLZ2 or a WFG problem with so many distance parameters, from 16 Sobol points."""
    rng = np.random.default_rng(seed)
    sphere = Spherical(name, objectives, distances, rng)
    space = Ranges(sphere.dimension)
    plan = space.sobol(16, seed), [batch] * ((trials - 16) // batch), sphere.judge
    optimum = sphere.optimum(2000, rng)
    return Problem(space, sphere, *plan, objectives, in_optuna=batch == 1, optimum=optimum)


def bowls(objectives: int, seed: int) -> Problem:
    """Return unrelated bowls in six features."""
    rng, space = np.random.default_rng(seed), Ranges(6)
    function = Bowls.random(6, objectives, rng)
    optimum = function.optimum(500, rng)
    share = Share(function(optimum), function(space.random(1000, rng)))
    plan = space.sobol(12, seed), [4] * 6, share.at_end
    return Problem(space, function, *plan, objectives, optimum=optimum)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    few, long_runs = (4, 5) if set_name == "tuning" else (5, 8)
    return [
        Entry("dtlz2-m7", partial(spherical, "dtlz2", 7, 5, 80, 1), long_runs, 0, 5),
        Entry("dtlz2-m11", partial(spherical, "dtlz2", 11, 5, 80, 1), long_runs, 0, 7),
        Entry("wfg7-m7", partial(spherical, "wfg7", 7, 6, 80, 4), 3, 0, 5),
        Entry("dtlz2-m4", partial(spherical, "dtlz2", 4, 4, 44, 4), 16, 4, 0.8),
        Entry("dtlz2-m6", partial(spherical, "dtlz2", 6, 4, 48, 4), 12, 3, 1.5),
        Entry("wfg6-m4", partial(spherical, "wfg6", 4, 4, 44, 4), 8, 2, 0.8),
        Entry(f"bowls-m{few}", partial(bowls, few), 10, 3, 0.8),
        Entry("bowls-m7", partial(bowls, 7), 8, 2, 1.5),
    ]
