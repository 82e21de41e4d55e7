"""Whole optimisations of public test problems, with equal budgets and the same first points."""

import os
import time
import warnings
from collections.abc import Iterator

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import curves
import fastehvi_rs as fe
import optuna
import pandas as pd
import torch
from botorch.test_functions import multi_objective as problems
from botorch_step import build, choose, fit
from fastehvi_rs.design import Campaign
from fastehvi_rs.integrations.optuna import EHVISampler
from torch import Tensor
from workload import describe_machine

INITIAL, BUDGET = 10, 30  # Evaluations; the budget includes the initial ones.
RESTARTS, RAW_SAMPLES, SAMPLES = 4, 128, 32
CONTESTANTS = ["random", "qLogNEHVI", "our qLogNEHVI", "GPSampler", "EHVISampler", "Campaign"]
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
        function = build(name, fit(X[:n], Y[:n]), X[:n], Y[:n], ref, SAMPLES)
        yield choose(function, X.shape[1], 1, RESTARTS, RAW_SAMPLES)[0]


def by_campaign(name: str, X: Tensor, Y: Tensor, ref: Tensor, seed: int) -> Iterator[Tensor]:
    """Like the samplers, it is not told the reference point."""
    features, outcomes = [f"x{j}" for j in range(X.shape[1])], [f"y{j}" for j in range(len(ref))]
    campaign = Campaign(vary=dict.fromkeys(features, (0, 1)), maximize=outcomes, seed=seed)
    for n in range(INITIAL, len(X)):
        new = torch.cat([X, Y], dim=1)[len(campaign.measured) : n].numpy()
        campaign.tell(pd.DataFrame(new, columns=features + outcomes))
        yield torch.tensor(campaign.ask()[features].to_numpy()[0])


def at_random(name: str, X: Tensor, Y: Tensor, ref: Tensor, seed: int) -> Iterator[Tensor]:
    yield from torch.rand_like(X[INITIAL:])


def optimise(title: str, name: str, seed: int, seconds: int) -> Iterator[tuple[float, float]]:
    """After each evaluation, the hypervolume of the noise-free values and the CPU time so far."""
    warnings.filterwarnings("ignore", "no point is better")
    problem = PROBLEMS[title]
    (low, high), ref = problem.bounds, problem.ref_point.double()
    torch.manual_seed(seed)
    X = torch.quasirandom.SobolEngine(problem.dim, True, seed).draw(BUDGET, dtype=torch.float64)
    spread = torch.tensor(problem.noise_std or 0.0, dtype=X.dtype)
    noise = spread * torch.randn(BUDGET, len(ref), dtype=X.dtype)
    Y = problem(low + (high - low) * X, noise=False) + noise
    chooser = {"random": at_random, "Campaign": by_campaign}.get(
        name, by_optuna if "Sampler" in name else by_botorch
    )
    start, choices = time.process_time(), chooser(name, X, Y, ref, seed)
    for n in range(BUDGET):
        if n >= INITIAL:
            X[n] = next(choices)
            Y[n] = problem(low + (high - low) * X[n], noise=False) + noise[n]
        spent = time.process_time() - start
        yield fe.hypervolume((Y - noise)[: n + 1].numpy(), ref.numpy(), maximize=True), spent
        if spent > seconds:
            return


def main() -> None:
    parser = curves.arguments(__doc__, PROBLEMS, CONTESTANTS, "out/optimisation.jsonl", 300)
    print(describe_machine(["botorch", "torch", "optuna"]))
    curves.compare(optimise, parser.parse_args(), BUDGET, PRELOAD)


if __name__ == "__main__":
    main()
