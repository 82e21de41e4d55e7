"""Textbook functions with one objective, each seen through a window that the seed shifts.

A window is as wide as the usual domain. No function is lower outside that domain than inside it.
"""

from dataclasses import dataclass

import numpy as np

from .moves import Flip, place
from .problem import Function, Problem
from .scores import by_gap
from .spaces import Floats, Ranges


def log_camel(x: Floats) -> Floats:
    a, b = x.T
    return np.log((4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2 + 1.0317)


def branin(x: Floats) -> Floats:
    a, b = x.T
    valley = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def log_goldstein_price(x: Floats) -> Floats:
    a, b = x.T
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return np.log((1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second))


def _hartmann(x: Floats, rates: list[list[float]], centres: list[list[int]]) -> Floats:
    exponents = (np.array(rates) * (x[:, None] - np.array(centres) / 1e4) ** 2).sum(axis=2)
    return -np.exp(-exponents) @ [1, 1.2, 3, 3.2]


def hartmann3(x: Floats) -> Floats:
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    return _hartmann(x, [[3, 10, 30], [0.1, 10, 35]] * 2, centres)


def hartmann6(x: Floats) -> Floats:
    rates = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return _hartmann(x, rates, centres)


def rosenbrock(x: Floats) -> Floats:
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(axis=1)


def styblinski_tang(x: Floats) -> Floats:
    return (x**4 - 16 * x**2 + 5 * x).sum(axis=1) / 2


def ackley(x: Floats) -> Floats:
    funnel = 20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=1)))
    return 20 + np.e - funnel - np.exp(np.cos(2 * np.pi * x).mean(axis=1))


def rastrigin(x: Floats) -> Floats:
    return (10 + x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def levy(x: Floats) -> Floats:
    w = 1 + (x - 1) / 4
    inner = (w[:, :-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:, :-1] + 1) ** 2)
    last = (w[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)
    return np.sin(np.pi * w[:, 0]) ** 2 + inner.sum(axis=1) + last


@dataclass(frozen=True)
class Classic:
    """A function, the widths of its domain, a minimiser, and the decades of gap that score 1."""

    function: Function
    widths: float | tuple[float, ...]
    minimiser: float | tuple[float, ...]
    decades: float


CLASSICS = {
    "log-camel": Classic(log_camel, (6, 4), (0.0898420131, -0.7126564030), 5),
    "branin": Classic(branin, 15, (np.pi, 2.275), 7),
    "log-goldstein-price": Classic(log_goldstein_price, 4, (0, -1), 5),
    "hartmann3": Classic(hartmann3, 1, (0.114589, 0.555649, 0.852547), 6),
    "hartmann6": Classic(
        hartmann6, 1, (0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573), 4
    ),
    "rosenbrock": Classic(rosenbrock, 4.096, 1, 5),
    "styblinski-tang": Classic(styblinski_tang, 10, -2.903534, 4),
    "ackley": Classic(ackley, 15, 0, 1.5),
    "rastrigin": Classic(rastrigin, 10.24, 0, 1.5),
    "levy": Classic(levy, 20, 1, 3),
}


def moved(
    name: str, dimension: int, trials: int, batch: int, seed: int, in_optuna: bool = False
) -> Problem:
    """Return a classic problem, which starts with at least ten Sobol points."""
    classic, space, rng = CLASSICS[name], Ranges(dimension), np.random.default_rng(seed)
    flip, centre = Flip(dimension, rng), place(dimension, rng)

    def function(x: Floats) -> Floats:
        return classic.function((flip(x) - centre) * classic.widths + classic.minimiser)[:, None]

    optimum, first = flip(centre[None]), space.sobol(max(batch, 10), seed)
    judge = by_gap(function(optimum).item(), function(space.random(1000, rng)), classic.decades)
    rounds = [batch] * ((trials - len(first)) // batch)
    return Problem(space, function, first, rounds, judge, in_optuna=in_optuna, optimum=optimum)
