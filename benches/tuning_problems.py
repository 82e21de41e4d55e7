"""The problems on which defaults are chosen. No other benchmark reports these with these seeds.

Each is a function from a seed to a score, where more is better and 1 is about the best.
"""

from collections.abc import Callable
from functools import cache, partial

import awkward
import fastehvi_rs as fe
import numpy as np
import optuna
import pools
from bowls import Bowls
from fastehvi_rs.design import replay
from fastehvi_rs.integrations.optuna import EHVISampler
from public_problems import Coco
from pymoo.problems import get_problem
from scipy.stats import qmc
from workload import Floats

FIRST_SEED = 100
Function = Callable[[Floats], Floats]


def study(function: Function, dimension: int, trials: int, seed: int, noise: Floats) -> Floats:
    """Return the true values of a study's trials. `noise` has a deviation for each objective."""
    space = {f"x{j:02}": optuna.distributions.FloatDistribution(0, 1) for j in range(dimension)}
    run = optuna.create_study(directions=["minimize"] * len(noise), sampler=EHVISampler(seed=seed))
    for x in qmc.Sobol(dimension, seed=seed).random(16 if len(noise) > 5 else 10).tolist():
        run.enqueue_trial(dict(zip(space, x, strict=True)))
    rng, values = np.random.default_rng(seed), []
    for _ in range(trials):
        trial = run.ask(space)
        values.append(function(np.array([trial.params[key] for key in space])))
        run.tell(trial, (values[-1] + noise * rng.standard_normal(len(noise))).tolist())
    return np.array(values)


@cache
def _problem(name: str, dimension: int, m: int) -> tuple[Function, int, Floats]:
    """Return a problem's function on the unit cube, its dimension, and about its front."""
    if name.startswith("RE"):
        from jmetal.problem.multiobjective import re

        problem = getattr(re, name)()
        low, high = np.array([problem.lower_bound, problem.upper_bound], float)

        def evaluate(x: Floats) -> Floats:
            solution = problem.create_solution()
            solution.variables = list(x)
            return np.array(problem.evaluate(solution).objectives, float)
    else:
        problem = get_problem(name, n_var=dimension, **({} if "zdt" in name else {"n_obj": m}))
        low, high, evaluate = problem.xl, problem.xu, problem.evaluate

    def function(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(evaluate(low + (high - low) * x))

    rng = np.random.default_rng(0)
    if m > 5:  # The front's ends are known, and that is all that the scale needs.
        ends = np.diag(2.0 * np.arange(1, m + 1) if "wfg" in name else np.ones(m))
        return function, len(low), ends
    x = rng.random((1500, len(low)))
    for spread in (0.3, 0.3, 0.2, 0.1, 0.1, 0.03, 0.03, 0.01, 0):
        y = np.array([function(row) for row in x]) if "RE" in name else function(x)
        x, y = (array[np.isfinite(y).all(axis=1)] for array in (x, y))
        x, y = (array[fe.is_nondominated(y)][:1000] for array in (x, y))
        steps = spread * rng.standard_normal((700, len(low))) * (rng.random((700, len(low))) < 0.5)
        x = np.vstack([x, (x[rng.integers(len(x), size=700)] + steps).clip(0, 1)])
    return function, len(low), y


def standard(name: str, dimension: int, m: int, trials: int, noise: float, seed: int) -> float:
    """Return the share of the hypervolume; with many objectives, that of the reference box."""
    function, dimension, front = _problem(name, dimension, m)
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    values = (study(function, dimension, trials, seed, noise * span) - low) / span
    values = values[np.isfinite(values).all(axis=1)]
    if m > 5:
        return fe.hypervolume(values, 1.1, method="rays", rays=1 << 14, seed=99) / 1.1**m
    return fe.hypervolume(values, 1.1) / fe.hypervolume((front - low) / span, 1.1)


def coco(function: int, seed: int) -> float:
    """Return minus a third of the gap's decimal logarithm, which is 1 at its floor."""
    problem = Coco(function, 2 + seed % 3)
    return float(-np.log10(problem.measure(study(problem, 5, 60, seed, np.zeros(2)))) / 3)


def bowls(noise: float, seed: int) -> float:
    problem = Bowls(seed, noise)
    list(problem.rounds(campaign := problem.campaign()))
    return problem.share(campaign.measured)


def distorted(kind: str, seed: int) -> float:
    """Return the share of the hypervolume of two bowls, which a study sees in some disguise."""

    def shown(x: Floats) -> Floats:
        y = awkward.bowls(x[None])[0]
        fails = x[0] + x[2] > 1.1
        return {
            "penalty": np.where(fails, 1e4, y),
            "failure": np.where(fails, np.inf, y),
            "skew": np.exp(8 * y),
            "floor": np.array([max(y[0] - 0.15, 0), y[1]]),
            "plateau": np.minimum(y, 0.25),
        }[kind]

    values = study(shown, 4, 40, seed, np.zeros(2))
    best = np.array([shown(np.full(4, at)) for at in np.linspace(0.3, 0.7, 200)])
    values, best = (np.log(y) / 8 if kind == "skew" else y for y in (values, best))
    ref = 0.25 if kind == "plateau" else 0.7
    return fe.hypervolume(values, ref) / fe.hypervolume(best, ref)


def pool(folder: str, title: str, seed: int) -> float:
    table, features, goals = pools.load(folder, title)
    # A replay is told its reference point, and a campaign is not.
    result = replay(table, features, **goals, initial=10, steps=30, batch=3, runs=1, seed=seed)
    return float(result.ehvi[0, -1])


def suites(tables: str | None) -> dict[str, dict[str, Callable[[int], float]]]:
    """Return the problems by suite and name. `tables` is the folder of the measured pools."""

    def of(*rows: tuple[str, int, int, int, float]) -> dict[str, Callable[[int], float]]:
        return {f"{row[0]}, m = {row[2]}": partial(standard, *row) for row in rows}

    titles = ["dye lasers", "Suzuki", "arylation, cost guessed", "NiTi, exact targets", "polymers"]
    return {
        "smooth": of(
            *(("zdt1", 6, 2, 40, 0), ("zdt3", 6, 2, 40, 0), ("dtlz2", 7, 4, 50, 0)),
            *(("dtlz7", 6, 3, 40, 0), ("wfg9", 8, 3, 50, 0)),
        ),
        "engineering": of(*((f"RE{n}", 0, n // 10, 50, 0) for n in (23, 41, 42))),
        "COCO": {f"f{n}": partial(coco, n) for n in range(3, 55, 7)},
        "many": of(
            *(("dtlz2", 10, 6, 90, 0), ("dtlz2", 13, 9, 100, 0), ("dtlz2", 16, 12, 100, 0)),
            *(("wfg5", 14, 6, 90, 0), ("wfg7", 16, 7, 90, 0)),
        ),
        "noisy": {f"bowls, noise {share}": partial(bowls, share) for share in (0.1, 0.3, 0.6)}
        | of(("zdt1", 5, 2, 50, 0.1), ("dtlz2", 5, 2, 50, 0.15), ("RE41", 0, 4, 40, 0.1)),
        "awkward": {
            kind: partial(distorted, kind)
            for kind in ("penalty", "failure", "skew", "floor", "plateau")
        },
        "pools": {title: partial(pool, tables, title) for title in titles} if tables else {},
    }
