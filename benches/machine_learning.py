"""The sampler against Optuna's own on real tuning tasks. It resumes.

A cell is the best validation loss, and for two objectives 1 − the hypervolume; less is better. A
seed also draws the split of the data, so the errors are those of the differences from ours.
"""

import argparse
import json
import logging
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import fastehvi_rs as fe
import numpy as np
import optuna
from fastehvi_rs.integrations.optuna import EHVISampler
from machine_learning_tasks import TASKS
from optuna.samplers import GPSampler, RandomSampler, TPESampler
from scipy.stats import rankdata
from workload import describe_machine, print_header, print_row

SAMPLERS = {
    "ours": lambda seed: EHVISampler(seed=seed),
    "TPE": lambda seed: TPESampler(seed=seed, multivariate=False),
    "TPE, multivariate": lambda seed: TPESampler(seed=seed, multivariate=True, group=True),
    "random": lambda seed: RandomSampler(seed),
    "GP": lambda seed: GPSampler(seed=seed),
}
BUDGETS = (30, 100)


def run(key: tuple[str, str, int]) -> list[float]:
    """Return the loss at each budget, and then the milliseconds of a trial outside its fits."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    task, seed, suggesting = TASKS[key[0]], key[2], [0.0]
    sampler = SAMPLERS[key[1]](seed)

    def timed(name: str) -> None:
        method = getattr(sampler, name)

        def call(*arguments: object) -> object:
            start, result = time.process_time(), method(*arguments)
            suggesting[0] += time.process_time() - start
            return result

        setattr(sampler, name, call)

    for name in ("infer_relative_search_space", "sample_relative", "sample_independent"):
        timed(name)
    study = optuna.create_study(
        directions=["minimize"] * task.n_objectives,
        sampler=sampler,
        pruner=task.pruner(),
        study_name=f"seed {seed}",  # Hyperband's brackets follow from the name.
    )
    study.optimize(lambda trial: task.objective(trial, seed), BUDGETS[-1])
    losses = []
    for budget in BUDGETS:
        values = np.array([t.values for t in study.trials[:budget] if t.state.name == "COMPLETE"])
        losses.append(values.min() if task.n_objectives == 1 else 1 - fe.hypervolume(values, 1))
    return [*losses, 1e3 * suggesting[0] / BUDGETS[-1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--gp-seeds", type=int, default=10, help="GPSampler is slow")
    parser.add_argument("--results", type=Path, default=Path("out/machine_learning.jsonl"))
    args = parser.parse_args()
    args.results.parent.mkdir(exist_ok=True)
    args.results.touch()
    kept = {tuple(key): value for key, value in map(json.loads, args.results.open())}
    counts = {name: min(args.seeds, args.gp_seeds if name == "GP" else 10**6) for name in SAMPLERS}
    seeds = {name: range(args.first_seed, args.first_seed + n) for name, n in counts.items() if n}
    missing = [(t, s, k) for s in seeds for t in TASKS for k in seeds[s] if (t, s, k) not in kept]
    with ProcessPoolExecutor() as workers, args.results.open("a", 1) as file:
        for key, value in zip(missing, workers.map(run, missing), strict=True):
            kept[key] = value
            file.write(json.dumps([key, value]) + "\n")

    print(describe_machine(["optuna", "scikit-learn"]))
    runs = {s: np.array([[kept[t, s, k] for k in seeds[s]] for t in TASKS]) for s in seeds}
    for place, budget in enumerate(BUDGETS):
        print_header(f"After {budget} trials: our loss, and the others' less ours", ["task", *runs])
        ours = runs["ours"][..., place]
        gaps = [losses[..., place] - ours[:, : losses.shape[1]] for losses in runs.values()]
        for i, title in enumerate(TASKS):
            cells = (
                f"{g[i].mean():+.4f} ± {g[i].std(ddof=1) / g.shape[1] ** 0.5:.4f}" for g in gaps[1:]
            )
            print_row([title, f"{ours[i].mean():.4f}", *cells])
        ranks = rankdata([gap.mean(axis=1) for gap in gaps], axis=0).mean(axis=1)
        print_row(["mean rank", *(f"{rank:.2f}" for rank in ranks)])
    print_row(["ms a suggestion", *(f"{times[..., -1].mean():.2g}" for times in runs.values())])


if __name__ == "__main__":
    main()
