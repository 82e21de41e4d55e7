"""Smooth functions with one objective, in batches, where the last digits of the optimum count.

They run in Optuna, as a `Campaign` rounds its suggestions to a thousandth of these ranges. On the
unmoved log camel, that alone leaves a gap of 0.04.
"""

from functools import partial
from pathlib import Path

from ..classics import moved
from ..problem import Entry, SetName

# A row has the function, its dimension, the trials, the batch, the runs and the quick runs.
SHARED = [("log-camel", 2, 200, 20, 12, 1), ("hartmann6", 6, 80, 10, 20, 3)]
OWN = {
    "tuning": [
        ("branin", 2, 50, 10, 24, 5),
        ("hartmann3", 3, 50, 5, 24, 5),
        ("rosenbrock", 4, 80, 10, 20, 3),
        ("log-goldstein-price", 2, 60, 10, 20, 4),
    ],
    "reporting": [
        ("branin", 2, 50, 5, 24, 5),
        ("hartmann3", 3, 50, 10, 24, 5),
        ("rosenbrock", 3, 60, 10, 20, 4),
        ("styblinski-tang", 4, 80, 10, 20, 3),
    ],
}


def entries(set_name: SetName, data: Path) -> list[Entry]:
    build = partial(moved, in_optuna=True)
    return [
        Entry(f"{name}-d{d}-q{batch}", partial(build, name, d, trials, batch), *runs, trials / 110)
        for name, d, trials, batch, *runs in SHARED + OWN[set_name]
    ]
