"""Whole optimisations through Ax's `Client`, from the same random points."""

import logging
import os
import time
import warnings
from collections.abc import Iterator, Sequence

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import curves
import fastehvi_rs as fe
import numpy as np
import torch
from ax import Client, RangeParameterConfig
from botorch.test_functions import multi_objective as problems
from workload import describe_machine

INITIAL, BUDGET = 14, 50  # Trials; the budget includes the initial ones.
CONTESTANTS = ["random", "Ax's default", "botorch", "fastehvi"]  # The last two are ours.
PROBLEMS = {
    "DTLZ2, m = 5": problems.DTLZ2(dim=6, num_objectives=5),
    "CarSideImpact": problems.CarSideImpact(),
    "DTLZ2, m = 7": problems.DTLZ2(dim=8, num_objectives=7),
    "ZDT1, no thresholds": problems.ZDT1(dim=5),
}


def client_for(
    optimiser: str | None, d: int, ref: Sequence[float | None], initial: int, seed: int
) -> Client:
    """`ref` has each objective's threshold, or None. Without an `optimiser` of ours, it is Ax's."""
    client = Client(random_seed=seed)
    client.configure_experiment([RangeParameterConfig(f"x{j}", (0, 1), "float") for j in range(d)])
    client.configure_optimization(
        ", ".join(f"-f{j}" for j in range(len(ref))),
        [f"f{j} <= {bound}" for j, bound in enumerate(ref) if bound is not None],
    )
    options = {"initialization_budget": initial, "initialize_with_center": False}
    if optimiser:
        from fastehvi_rs.integrations.ax import configure_generation_strategy

        configure_generation_strategy(client, optimiser=optimiser, **options)
    else:
        client.configure_generation_strategy(**options)
    return client


def optimise(title: str, name: str, seed: int, seconds: int) -> Iterator[tuple[float, float]]:
    """After each trial, the hypervolume and the CPU time so far. It ends early past `seconds`."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    problem = PROBLEMS[title]
    (low, high), ref = problem.bounds, problem.ref_point.tolist()
    ref = [1.1, 1.1] if "ZDT1" in title else ref  # BoTorch's (11, 11) tells no fronts apart.
    thresholds = [None] * len(ref) if "no thresholds" in title else ref
    client = client_for(
        name if name in CONTESTANTS[2:] else None, problem.dim, thresholds, INITIAL, seed
    )
    rows = []
    spent = 0.0
    for n, x in enumerate(np.random.default_rng(seed).random((BUDGET, problem.dim)).tolist()):
        start = time.process_time()
        if n < INITIAL or name == "random":
            index = client.attach_trial({f"x{j}": value for j, value in enumerate(x)})
        else:
            ((index, chosen),) = client.get_next_trials(1).items()
            x = [chosen[f"x{j}"] for j in range(problem.dim)]
        rows.append(problem(low + (high - low) * torch.tensor(x, dtype=low.dtype)).tolist())
        client.complete_trial(index, {f"f{j}": value for j, value in enumerate(rows[-1])})
        spent += time.process_time() - start
        yield fe.hypervolume(rows, ref), spent
        if spent > seconds:
            return


def main() -> None:
    parser = curves.arguments(__doc__, PROBLEMS, CONTESTANTS, "out/ax_runs.jsonl", 240)
    print(describe_machine(["ax-platform", "botorch", "torch"]))
    curves.compare(optimise, parser.parse_args(), BUDGET, ["ax", "torch._dynamo"])


if __name__ == "__main__":
    main()
