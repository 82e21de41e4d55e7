"""BoTorch's multi-objective test problems, with and without noise, against TPE and random search.

Runs are judged by their true values: the hypervolume at the problem's reference point, as a share
of its best known one. No sampler is told that point.
"""

import argparse
import logging
import os
import warnings

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import fastehvi_rs as fe
import numpy as np
import optuna
import torch
from botorch.test_functions import multi_objective as problems
from fastehvi_rs.integrations.optuna import EHVISampler
from workload import Floats, describe_machine, print_header, print_row

SAMPLERS = {
    "ours": EHVISampler,
    "TPE": optuna.samplers.TPESampler,
    "random": optuna.samplers.RandomSampler,
}
PROBLEMS = {
    "BraninCurrin": problems.BraninCurrin(),
    "DTLZ2, 3 objectives": problems.DTLZ2(6, 3),
    "VehicleSafety": problems.VehicleSafety(),
    "WeldedBeam": problems.WeldedBeam(),
    "Penicillin": problems.Penicillin(),
}


def evaluate(problem: problems.MultiObjectiveTestProblem, shares: Floats) -> tuple[Floats, Floats]:
    """Return the objectives at points of the unit cube, and by how much each constraint is
    broken.
    """
    x = problem.bounds[0] + torch.tensor(shares) * (problem.bounds[1] - problem.bounds[0])
    x = x.clamp(*problem.bounds)
    slack = problem.evaluate_slack_true(x) if hasattr(problem, "num_constraints") else x[:, :0]
    # WeldedBeam gives its stresses less their limits, so unlike the others it is feasible below 0.
    sign = 1 if isinstance(problem, problems.WeldedBeam) else -1
    return problem.evaluate_true(x).numpy(), sign * slack.numpy()


def hypervolume(
    problem: problems.MultiObjectiveTestProblem, sampler: str, noise: Floats, trials: int, seed: int
) -> float:
    directions = ["minimize"] * problem.num_objectives
    study = optuna.create_study(directions=directions, sampler=SAMPLERS[sampler](seed=seed))
    rng, feasible = np.random.default_rng(seed), []
    for _ in range(trials):
        trial = study.ask()
        shares = np.array([[trial.suggest_float(f"x{j}", 0, 1) for j in range(problem.dim)]])
        (values,), (violations,) = evaluate(problem, shares)
        for j, violation in enumerate(violations.tolist()):
            trial.set_constraint(f"c{j}", violation)
        feasible += [values] * bool((violations <= 0).all())
        study.tell(trial, (values + noise * rng.standard_normal(len(values))).tolist())
    return fe.hypervolume(np.reshape(feasible, (-1, len(directions))), problem.ref_point.numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    cases = [("DTLZ2, 2 objectives", problems.DTLZ2(6, 2), "0.1", np.full(2, 0.1), 60)]
    for title, problem in ((title, PROBLEMS[title]) for title in args.problems):
        values = evaluate(problem, np.random.default_rng(0).random((256, problem.dim)))[0]
        spread = np.subtract(*np.quantile(values, [0.84, 0.16], axis=0)) / 2
        cases += [(title, problem, f"{share:.0%}", share * spread, 50) for share in (0, 0.2)]
    print(describe_machine(["botorch", "optuna"]))
    print_header("Share of the best hypervolume", ["problem", "noise", "trials", *SAMPLERS])
    for title, problem, label, noise, trials in cases:
        volumes = np.array(
            [
                [hypervolume(problem, s, noise, trials, k) for k in range(args.seeds)]
                for s in SAMPLERS
            ]
        )
        shares = volumes / (getattr(problem, "_max_hv", None) or volumes.max())
        cells = (f"{row.mean():.3f} ± {row.std(ddof=1) / len(row) ** 0.5:.3f}" for row in shares)
        print_row([title, label, trials, *cells])


if __name__ == "__main__":
    main()
