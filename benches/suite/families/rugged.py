"""Functions with many local optima, in up to 30 parameters."""

from functools import partial
from pathlib import Path

import numpy as np

from ..classics import moved
from ..moves import Flip, place
from ..problem import Entry, History, Measures, Problem, SetName
from ..scores import by_gap
from ..spaces import Floats, Ranges
from .many import spherical

KEANE_SCALE = 0.8  # This is about the height of the best bump.
# A row has the function, its dimension, the trials, the batch, the runs and the quick runs.
CLASSICS = {
    "tuning": [
        ("ackley", 10, 200, 20, 8, 1),
        ("ackley", 15, 100, 10, 10, 3),
        ("rastrigin", 12, 100, 10, 12, 3),
        ("levy", 20, 100, 10, 10, 3),
    ],
    "reporting": [
        ("levy", 10, 200, 20, 8, 1),
        ("ackley", 20, 100, 10, 10, 3),
        ("rastrigin", 10, 100, 10, 12, 3),
        ("levy", 15, 100, 10, 10, 3),
    ],
}


def keane(dimension: int, batch: int, seed: int) -> Problem:
    """Return Keane's bump on [0, 10], with its two constraints, in ten batches."""
    space, flip = Ranges(dimension), Flip(dimension, np.random.default_rng(seed))

    def function(x: Floats) -> Floats:
        x = 10 * flip(x)
        squares = np.cos(x) ** 2
        bump = np.abs((squares**2).sum(axis=1) - 2 * squares.prod(axis=1))
        norm = np.sqrt(np.maximum(x**2 @ np.arange(1, dimension + 1), 1e-6))
        constraints = [0.75 - x.prod(axis=1), x.sum(axis=1) - 7.5 * dimension]
        return np.column_stack([-bump / norm, *constraints])

    def judge(history: History) -> Measures:
        early, best = min(history.best(4 * batch), 0), min(history.best(), 0)
        return {"score": -best / KEANE_SCALE, "best": best, "best_after_4_batches": early}

    return Problem(space, function, space.sobol(batch, seed), [batch] * 9, judge, constraints=2)


def rippled(results: int, seed: int) -> Problem:
    """Return a bowl under ripples so fine that, among the first `results`, they pass for noise."""
    space, rng = Ranges(2), np.random.default_rng(seed)
    centre, angle = place(2, rng), rng.uniform(0, np.pi)
    waves = rng.uniform(30, 50, 2) * np.array(
        [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    )

    def function(x: Floats) -> Floats:
        bowl = 2 * ((x - centre) ** 2).sum(axis=1)
        return (bowl - np.cos((x - centre) @ waves).prod(axis=1))[:, None]

    judge = by_gap(-1.0, function(space.random(1000, rng)), 4)
    return Problem(
        space, function, space.sobol(results, seed), [2] * 8, judge, optimum=centre[None]
    )


def entries(set_name: SetName, data: Path) -> list[Entry]:
    return [
        Entry("keane-d30", partial(keane, 30, 90), 1 if set_name == "tuning" else 2, 0, 60),
        Entry("keane-d10", partial(keane, 10, 15), 6, 1, 3),
        Entry("ripples-after-500", partial(rippled, 500), 16, 1, 1),
        Entry("wfg4-m2", partial(spherical, "wfg4", 2, 6, 70, 6), 10, 2, 1),
        *(
            Entry(f"{name}-d{d}", partial(moved, name, d, trials, batch), *runs, trials / 90)
            for name, d, trials, batch, *runs in CLASSICS[set_name]
        ),
    ]
