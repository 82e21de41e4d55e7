"""Whole optimisations past the exact limit, from the same random points."""

import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import curves
import fastehvi_rs as fe
import numpy as np
import optuna
from fastehvi_rs.integrations.optuna import EHVISampler
from pymoo.problems import get_problem
from workload import REF, Floats, describe_machine

INITIAL, BUDGET = 20, 150  # Trials; the budget includes the initial ones.
# DTLZ2's objectives stop at 0, where many trials tie. Those of WFG4 reach it only at the optimum.
PROBLEMS = {f"DTLZ2, m = {m}": m for m in (8, 10, 15)} | {"WFG4, m = 8": 8}
TOLD = "ours, told the reference"
SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "random": optuna.samplers.RandomSampler,
    "NSGA-III": lambda seed: optuna.samplers.NSGAIIISampler(population_size=INITIAL, seed=seed),
    "TPE": optuna.samplers.TPESampler,
    "ours": EHVISampler,
    TOLD: EHVISampler,
    "ours, exact": lambda seed: EHVISampler(seed=seed, exact=True),
    "ours, estimated": lambda seed: EHVISampler(seed=seed, memory_limit=1),  # No plan fits.
}


def by_parego(X: Floats, Y: Floats, hyperparameters: dict[str, Any]) -> list[float]:
    """A fit takes several times as long as a choice, so its `hyperparameters` serve five trials."""
    import torch
    from botorch.acquisition.multi_objective.parego import qLogNParEGO
    from botorch.models import SingleTaskGP
    from botorch_step import choose, fit

    torch.manual_seed(int(X[0, 0] * 2**32) + len(X))  # Each run draws weights of its own.
    x, y = torch.tensor(X), -torch.tensor(Y)
    if (len(X) - INITIAL) % 5 == 0:
        hyperparameters.update(fit(x, y).named_parameters())
    model = SingleTaskGP(x, y)
    with torch.no_grad():
        for name, parameter in model.named_parameters():
            parameter.copy_(hyperparameters[name])
    function = qLogNParEGO(model, x, prune_baseline=True)
    return list(choose(function, X.shape[1], 1, 4, 128)[0].tolist())


def optimise(title: str, name: str, seed: int, seconds: int) -> Iterator[tuple[float, float]]:
    """After each trial, the share of the reference box that is dominated, and the CPU time."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    m = PROBLEMS[title]
    if title.startswith("WFG"):
        problem, worst = get_problem("wfg4", n_var=m + 4, n_obj=m, k=m - 1), 2 * np.arange(1, m + 1)
    else:
        problem, worst = get_problem("dtlz2", n_var=m + 4, n_obj=m), np.ones(m)
    space = {f"x{j:02}": optuna.distributions.FloatDistribution(0, 1) for j in range(m + 4)}
    told = {"ref_point": [REF] * m} if name == TOLD else {}
    sampler = SAMPLERS.get(name, SAMPLERS["random"])(seed=seed, **told)
    study, spent = optuna.create_study(directions=["minimize"] * m, sampler=sampler), 0.0
    X, Y = np.random.default_rng(seed).random((BUDGET, m + 4)), np.empty((BUDGET, m))
    hyperparameters: dict[str, Any] = {}
    for n in range(BUDGET):
        start = time.process_time()
        if n < INITIAL or name == "qLogNParEGO":
            x = X[n].tolist() if n < INITIAL else by_parego(X[:n], Y[:n], hyperparameters)
            study.enqueue_trial(dict(zip(space, x, strict=True)))
        trial = study.ask(space)
        X[n] = [trial.params[key] for key in space]
        Y[n] = problem.evaluate(X[n] * problem.xu) / worst
        study.tell(trial, Y[n].tolist())
        spent += time.process_time() - start
        # The same judge for all: its own error is about 0.1%, from rays that no contestant has.
        is_last = spent > seconds or n + 1 == BUDGET
        rays = 1 << (18 if is_last else 12)
        yield fe.hypervolume(Y[: n + 1], REF, method="rays", rays=rays, seed=99) / REF**m, spent
        if is_last:
            return


def main() -> None:
    contestants = [*SAMPLERS, "qLogNParEGO"]
    parser = curves.arguments(__doc__, PROBLEMS, contestants, "out/many_objectives.jsonl", 3600)
    print(describe_machine(["optuna", "botorch"]))
    curves.compare(optimise, parser.parse_args(), BUDGET, ["optuna", "scipy.stats"])


if __name__ == "__main__":
    main()
