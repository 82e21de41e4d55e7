"""Studies of 1,000 trials, in hypervolume by trial and by second."""

import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import curves
import fastehvi_rs as fe
import numpy as np
import optuna
from fastehvi_rs.integrations.optuna import EHVISampler
from pymoo.problems import get_problem
from workload import describe_machine

BUDGET = 1000
# Each with the worst values of its true front. The judge's reference lies a tenth behind them.
PROBLEMS = {
    "ZDT3": (get_problem("zdt3", n_var=12), [0.852, 1.0]),
    "DTLZ2": (get_problem("dtlz2", n_var=8, n_obj=3), [1.0, 1.0, 1.0]),
    "WFG4": (get_problem("wfg4", n_var=8, n_obj=3), [2.0, 4.0, 6.0]),
}
SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "random": optuna.samplers.RandomSampler,
    "NSGA-II": optuna.samplers.NSGAIISampler,
    "TPE": optuna.samplers.TPESampler,
    "ours": EHVISampler,
}


def optimise(title: str, name: str, seed: int, seconds: int) -> Iterator[tuple[float, float]]:
    """After each trial, the hypervolume in units of those worst values, and the CPU time."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    problem, worst = PROBLEMS[title]
    space = {
        f"x{j:02}": optuna.distributions.FloatDistribution(low, high)
        for j, (low, high) in enumerate(zip(problem.xl, problem.xu, strict=True))
    }
    directions, rows, spent = ["minimize"] * len(worst), [], 0.0
    study = optuna.create_study(directions=directions, sampler=SAMPLERS[name](seed=seed))
    while len(rows) < BUDGET and spent <= seconds:
        start = time.process_time()
        trial = study.ask(space)
        rows.append(problem.evaluate(np.array([trial.params[key] for key in space])))
        study.tell(trial, rows[-1].tolist())
        spent += time.process_time() - start
        yield fe.hypervolume(np.array(rows) / worst, 1.1), spent


def main() -> None:
    parser = curves.arguments(__doc__, PROBLEMS, list(SAMPLERS), "out/long_studies.jsonl", 1800)
    parser.set_defaults(seeds=range(3))
    print(describe_machine(["optuna", "pymoo"]))
    curves.compare(optimise, parser.parse_args(), BUDGET, ["optuna"], by_second=True)


if __name__ == "__main__":
    main()
