"""Whole optimisations of public test problems, with equal budgets and the same first points.

Finished runs are kept in a file, so that the comparison can be stopped and taken up again.
Delete it after a change to the code.
"""

import argparse
import json
import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import fastehvi_rs as fe
import numpy as np
import optuna
import torch
from botorch.test_functions import multi_objective as problems
from botorch_step import choose, fit
from capped import run_capped
from fastehvi_rs.integrations.optuna import EHVISampler
from torch import Tensor
from workload import describe_machine, duration, print_header, print_row

INITIAL, BUDGET = 10, 30  # Evaluations; the budget includes the initial ones.
EFFORT = (4, 128, 32)
CONTESTANTS = ["qLogNEHVI", "our LogNEHVI", "GPSampler", "EHVISampler"]
PRELOAD = ["botorch", "optuna", "scipy.stats", "torch._dynamo"]
PROBLEMS = {
    # The noise is 5% of each objective's range.
    "BraninCurrin, noisy": problems.BraninCurrin(noise_std=[15.19, 0.63], negate=True),
    "VehicleSafety": problems.VehicleSafety(negate=True),
    "DTLZ2, m = 4": problems.DTLZ2(dim=6, num_objectives=4, negate=True),
    "DTLZ2, m = 6": problems.DTLZ2(dim=7, num_objectives=6, negate=True),
}


def by_optuna(name: str, X: Tensor, Y: Tensor, ref: Tensor, seed: int) -> Iterator[Tensor]:
    """Yields the next point of the unit cube whenever `X` and `Y` have one more row filled in."""
    # Both pick their own reference point, as GPSampler cannot be given one.
    make = EHVISampler if name == "EHVISampler" else optuna.samplers.GPSampler
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["maximize"] * len(ref), sampler=make(seed=seed))
    space = {f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(X.shape[1])}
    for x, y in zip(X[:INITIAL].tolist(), Y[:INITIAL].tolist(), strict=True):
        params = dict(zip(space, x, strict=True))
        study.add_trial(optuna.create_trial(params=params, distributions=space, values=y))
    for n in range(INITIAL, len(X)):
        trial = study.ask(space)
        yield torch.tensor([trial.params[key] for key in space], dtype=X.dtype)
        study.tell(trial, Y[n].tolist())


def by_botorch(name: str, X: Tensor, Y: Tensor, ref: Tensor, seed: int) -> Iterator[Tensor]:
    for n in range(INITIAL, len(X)):
        yield choose(name, fit(X[:n], Y[:n]), X[:n], Y[:n], ref, EFFORT)[0]


def optimise(title: str, name: str, seed: int, budget: int) -> Iterator[tuple[float, float]]:
    """Yields the final hypervolume of the noise-free values, and the wall time."""
    problem = PROBLEMS[title]
    (low, high), ref = problem.bounds, problem.ref_point.double()
    torch.manual_seed(seed)
    X = torch.quasirandom.SobolEngine(problem.dim, True, seed).draw(budget, dtype=torch.float64)
    spread = torch.tensor(problem.noise_std or 0.0, dtype=X.dtype)
    noise = spread * torch.randn(budget, len(ref), dtype=X.dtype)
    Y = problem(low + (high - low) * X, noise=False) + noise
    start = time.perf_counter()
    chooser = by_optuna if name.endswith("Sampler") else by_botorch
    for n, x in enumerate(chooser(name, X, Y, ref, seed), INITIAL):
        X[n], Y[n] = x, problem(low + (high - low) * x, noise=False) + noise[n]
    seconds = time.perf_counter() - start
    yield fe.hypervolume((Y - noise).numpy(), ref.numpy(), maximize=True), seconds


def summary(runs: list[list[float] | str]) -> str:
    done = [run for run in runs if not isinstance(run, str)]
    stopped = [run for run in runs if isinstance(run, str)]
    note = f" ({len(stopped)} of {len(runs)} runs {stopped[0]})" if stopped else ""
    if not done:
        return note.strip(" ()")
    volumes, seconds = zip(*done, strict=True)
    spread = np.std(volumes, ddof=1) if len(done) > 1 else np.nan
    return f"{np.mean(volumes):.4g} ± {spread:.2g}, {duration(statistics.median(seconds))}{note}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--contestants", nargs="+", choices=CONTESTANTS, default=CONTESTANTS)
    parser.add_argument("--seconds", type=float, default=3600, help="the cap on one run")
    parser.add_argument("--results", type=Path, default=Path("out/optimisation.json"))
    args = parser.parse_args()
    args.results.parent.mkdir(parents=True, exist_ok=True)
    kept = json.loads(args.results.read_text()) if args.results.exists() else {}

    def result(*run: str | int) -> list[float] | str:
        key = repr(run)
        if key not in kept:
            outcome = run_capped(optimise, *run, seconds=args.seconds, gigabytes=8, preload=PRELOAD)
            kept[key] = outcome.stopped or outcome.results[0]
            args.results.write_text(json.dumps(kept, indent=1))
        return kept[key]

    print(describe_machine(["botorch", "torch", "optuna"]))
    caption = "Hypervolume (mean ± s.d. over seeds), median time"
    print_header(caption, ["problem", "start", *args.contestants])
    for title in args.problems:
        seeds = range(args.seeds)
        runs = [[result(title, name, seed, BUDGET) for name in args.contestants] for seed in seeds]
        # With no budget left, a contestant is never asked.
        start = statistics.mean(next(optimise(title, "", seed, INITIAL))[0] for seed in seeds)
        print_row([title, f"{start:.4g}", *(summary(list(own)) for own in zip(*runs, strict=True))])


if __name__ == "__main__":
    main()
