"""BoTorch's two multi-fidelity problems: the hypervolume of real results at equal cost. It resumes.

A run at fidelity s costs exp(4.8 s), as in BoTorch's tutorial, and only those at s = 1 are real.
Every contestant starts with nothing, and may spend what `--budget` real runs cost.
"""

import argparse
import json
import os
import time
import warnings
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import fastehvi_rs as fe
import numpy as np
import torch
from botorch.acquisition.multi_objective.multi_fidelity import MOMF
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.test_functions.multi_objective_multi_fidelity import MOMFBraninCurrin, MOMFPark
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from fastehvi_rs.design import Campaign
from gpytorch.mlls import ExactMarginalLogLikelihood
from workload import describe_machine, print_header, print_row

# Both are maximised, from a reference point at 0. The last coordinate is the fidelity.
PROBLEMS = {"MOMFBraninCurrin": MOMFBraninCurrin(negate=True), "MOMFPark": MOMFPark(negate=True)}
GROWTH = 4.8
REAL = float(np.exp(GROWTH))


def outcomes(problem, points: np.ndarray) -> np.ndarray:
    return problem(torch.as_tensor(points, dtype=torch.float64)).numpy()


def ours(problem, budget: float, seed: int, has_cheap_runs: bool = True) -> np.ndarray:
    names = [*(f"x{j}" for j in range(problem.dim - 1)), "s"]
    vary, options = dict.fromkeys(names, (0, 1)), {"fidelity": {"s": 1}}
    if not has_cheap_runs:
        vary, options = {**vary, "s": [1]}, {}
    campaign = Campaign(
        vary=vary,
        maximize=["f", "g"],
        ref={"f": 0, "g": 0},
        run_cost=f"exp({GROWTH}*s)" if has_cheap_runs else None,
        seed=seed,
        **options,
    )
    while True:
        chosen = campaign.ask()
        if (budget := budget - np.exp(GROWTH * chosen.s.item())) < 0:
            return campaign.measured[names].to_numpy()
        values = outcomes(problem, chosen[names].to_numpy())
        campaign.tell(chosen[names].assign(f=values[:, 0], g=values[:, 1]))


def random(problem, budget: float, seed: int) -> np.ndarray:
    points = np.random.default_rng(seed).random((int(budget / REAL), problem.dim))
    points[:, -1] = 1
    return points


def momf(problem, budget: float, seed: int) -> np.ndarray:
    """Run MOMF as its tutorial does, with the fidelity as a further objective."""
    torch.manual_seed(seed)
    points = torch.rand(5, problem.dim, dtype=torch.float64)
    points[:, -1] *= 0.5
    bounds = torch.stack([torch.zeros(problem.dim), torch.ones(problem.dim)]).double()
    while torch.exp(GROWTH * points[:, -1]).sum() <= budget:
        values, ref = torch.cat([problem(points), points[:, -1:]], dim=-1), torch.zeros(3).double()
        model = SingleTaskGP(points, values, train_Yvar=torch.full_like(values, 1e-6))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        acquisition = MOMF(
            model,
            ref,
            FastNondominatedPartitioning(ref, values),
            sampler=SobolQMCNormalSampler(torch.Size([128])),
            cost_call=lambda x: torch.exp(GROWTH * x[..., -1:]),
        )
        chosen = optimize_acqf(acquisition, bounds, q=1, num_restarts=10, raw_samples=512)[0]
        points = torch.cat([points, chosen])
    return points[:-1].numpy()


CONTESTANTS = {
    "ours": ours,
    "ours, real runs alone": lambda *arguments: ours(*arguments, has_cheap_runs=False),
    "random": random,
    "MOMF": momf,
}


def run(name: str, contestant: str, budget: float, seed: int) -> list[float]:
    """Return the hypervolume of the real results, the seconds, and the numbers of runs."""
    start, problem = time.process_time(), PROBLEMS[name]
    with warnings.catch_warnings(action="ignore"):
        points = CONTESTANTS[contestant](problem, budget * REAL * (1 + 1e-9), seed)
    real = points[points[:, -1] >= 0.99]
    values = outcomes(problem, real) if len(real) else np.empty((0, 2))
    volume = fe.hypervolume(values, 0, maximize=True) if (values > 0).all(axis=1).any() else 0.0
    return [volume, time.process_time() - start, len(real), len(points) - len(real)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--momf-seeds", type=int, default=3, help="MOMF is slow")
    parser.add_argument("--budget", type=float, default=10)
    parser.add_argument("--results", type=Path, default=Path("out/fidelities.jsonl"))
    args = parser.parse_args()
    args.results.parent.mkdir(exist_ok=True)
    args.results.touch()
    kept = {tuple(key): value for key, value in map(json.loads, args.results.open())}
    print(describe_machine(["botorch"]))
    header = ["problem", "contestant", "hypervolume", "seconds", "real runs", "cheap runs", "seeds"]
    print_header(f"At the cost of {args.budget:g} real runs", header)
    for name in PROBLEMS:
        for contestant in CONTESTANTS:
            count, runs = args.momf_seeds if contestant == "MOMF" else args.seeds, []
            for seed in range(args.first_seed, args.first_seed + count):
                if (key := (name, contestant, args.budget, seed)) not in kept:
                    kept[key] = run(*key)
                    with args.results.open("a") as file:
                        file.write(json.dumps([key, kept[key]]) + "\n")
                runs.append(kept[key])
            if count > 1:
                mean, error = np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1)[0] / count**0.5
                cells = [f"{mean[0]:.3f} ± {error:.3f}", *(f"{value:.1f}" for value in mean[1:])]
                print_row([name, contestant, *cells, str(count)])


if __name__ == "__main__":
    main()
