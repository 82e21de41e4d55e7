"""Whole optimisations of other people's problems, from the same Sobol points. It resumes."""

import argparse
import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import numpy as np
import optuna
from capped import Kept
from fastehvi_rs.integrations.optuna import EHVISampler
from scipy.stats import qmc
from suite.public import (
    COCO_FUNCTIONS,
    ENGINEERING,
    Coco,
    Engineering,
    PublicProblem,
    published_gaps,
)
from workload import Floats, describe_machine, duration, print_header, print_row

INITIAL = 10
COCO_DIMENSIONS = {"COCO": 5, "COCO-20": 20}
# Trials, the initial ones included. COCO's archive has 20 for each parameter.
BUDGETS = {"RE": 50} | {suite: 20 * dimension for suite, dimension in COCO_DIMENSIONS.items()}
SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "random": optuna.samplers.RandomSampler,
    "TPESampler": optuna.samplers.TPESampler,
    "GPSampler": optuna.samplers.GPSampler,
    "EHVISampler": EHVISampler,
}
IN_AX = {"Ax's default": None, "Ax's models, our EHVI": "botorch", "ours in Ax": "fastehvi"}
SLOW = ["GPSampler", *list(IN_AX)[:2]]  # They get fewer seeds.
ONLY_RE = ["egobox", "GPSampler", *IN_AX]
LABELS = {
    "random": "random search",
    "TPESampler": "Optuna's default, TPE",
    "GPSampler": "Optuna's GPSampler",
    "EHVISampler": "ours in Optuna",
}


def trials(
    problem: PublicProblem, sampler: optuna.samplers.BaseSampler, budget: int, seed: int
) -> Iterator[Floats]:
    """The objectives of each trial in turn."""
    unit = optuna.distributions.FloatDistribution(0, 1)
    space = {f"x{j:02}": unit for j in range(problem.dimension)}
    study = optuna.create_study(directions=["minimize"] * problem.objectives, sampler=sampler)
    for x in qmc.Sobol(problem.dimension, seed=seed).random(INITIAL).tolist():
        study.enqueue_trial(dict(zip(space, x, strict=True)))
    for _ in range(budget):
        trial = study.ask(space)
        values = problem(np.array([trial.params[key] for key in space]))
        study.tell(trial, values.tolist())
        yield values


def trials_in_ax(problem: PublicProblem, name: str, budget: int, seed: int) -> Iterator[Floats]:
    from ax_runs import client_for

    first = qmc.Sobol(problem.dimension, seed=seed).random(INITIAL)
    names = range(problem.objectives)
    client = client_for(IN_AX[name], problem.dimension, [None for _ in names], INITIAL, seed)
    for n in range(budget):
        if n < INITIAL:
            index = client.attach_trial(
                chosen := {f"x{j}": float(x) for j, x in enumerate(first[n])}
            )
        else:
            ((index, chosen),) = client.get_next_trials(1).items()
        values = problem(np.array([chosen[f"x{j}"] for j in range(problem.dimension)]))
        if np.isfinite(values).all():
            client.complete_trial(index, {f"f{j}": float(values[j]) for j in names})
        else:
            client.mark_trial_failed(index)
        yield values


def trials_in_egobox(problem: PublicProblem, budget: int, seed: int) -> Floats:
    """With its defaults. It takes NaN for a failed trial."""
    from egobox import Belfegor

    seen: list[Floats] = []

    def evaluate(rows: Floats) -> Floats:
        seen.extend(values := np.array([problem(x) for x in rows]))
        return np.where(np.isfinite(values), values, np.nan)

    first = qmc.Sobol(problem.dimension, seed=seed).random(INITIAL)
    optimiser = Belfegor([[0.0, 1.0]] * problem.dimension, problem.objectives, x_doe=first)
    optimiser.minimize(evaluate, max_iters=budget - INITIAL, seed=seed)
    return np.array(seen[:budget])


def run(folder: str, suite: str, title: str, name: str, seed: int) -> Iterator[tuple[float, float]]:
    """The problem's own measure, and the CPU time."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    problem: PublicProblem = (
        Engineering(title, folder)
        if suite == "RE"
        else Coco(int(title[1:]), 1, COCO_DIMENSIONS[suite])
    )
    start, budget = time.process_time(), BUDGETS[suite]
    if name == "egobox":
        values = list(trials_in_egobox(problem, budget, seed))
    elif name in IN_AX:
        values = list(trials_in_ax(problem, name, budget, seed))
    else:
        values = list(trials(problem, SAMPLERS[name](seed=seed), budget, seed))
    yield problem.measure(np.array(values)), time.process_time() - start


def report(suite: str, titles: list[str], results: dict[str, Floats], folder: str) -> None:
    """`results` are shaped (problems, seeds, 2). Gaps are averaged as logarithms."""
    is_coco = suite in COCO_DIMENSIONS
    into, back = (np.log, np.exp) if is_coco else (np.asarray, np.asarray)
    scores = {name: into(runs[..., 0]) for name, runs in results.items()}
    if is_coco:
        published = published_gaps(folder, COCO_DIMENSIONS[suite])
        scores |= {name: np.log(gaps)[:, None] for name, gaps in published.items()}
    measure = "gap, geometric mean" if is_coco else "share of the best hypervolume"
    print_header(f"{suite}: {measure}", ["problem", *scores])
    for i, title in enumerate(titles):
        print_row([title, *(f"{back(own[i].mean()):.3f}" for own in scores.values())])

    def overall(by_seed: Floats) -> str:
        mean = back(by_seed.mean())
        if len(by_seed) == 1:
            return f"{mean:.3f}"
        return f"{mean:.3f} ± {back(by_seed).std(ddof=1) / len(by_seed) ** 0.5:.3f}"

    print_row(["all", *(overall(own.mean(axis=0)) for own in scores.values())])
    print_row(["CPU time", *(duration(runs[..., 1].mean()) for runs in results.values())])


def plot(results: dict[str, Floats], path: Path) -> None:
    """For each contestant its mean share, among marks for the problems, and its mean time."""
    from matplotlib.figure import Figure

    names = sorted(results, key=lambda name: results[name][..., 0].mean())
    shares, seconds = np.array([results[name].mean(axis=1) for name in names]).T
    colours = ["#d95f02" if name in ("EHVISampler", "ours in Ax") else "#7f9fc4" for name in names]
    figure = Figure(figsize=(8, 2.9), dpi=120, layout="constrained")
    quality, cost = figure.subplots(1, 2, sharey=True)
    quality.barh([LABELS.get(name, name) for name in names], shares.mean(axis=0), color=colours)
    for row, own in enumerate(shares.T):
        quality.plot(own, [row] * len(own), "|", color="black", alpha=0.4)
        quality.text(1.03, row, f"{own.mean():.2f}", va="center")
    quality.set(xlim=(0, 1.18), xlabel="share of the best hypervolume (more is better)")
    bars = cost.barh(range(len(names)), seconds.mean(axis=0), color=colours, log=True)
    cost.bar_label(bars, [duration(own) for own in seconds.mean(axis=0)], padding=3)
    cost.set(xlim=(0.01, 10 * seconds.mean(axis=0).max()), xlabel="CPU time of a study (s)")
    for axes in (quality, cost):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with re_problems.json and coco_biobj_published.json")
    parser.add_argument("--suites", nargs="+", choices=BUDGETS, default=list(BUDGETS))
    contestants = [*SAMPLERS, "egobox", *IN_AX]
    parser.add_argument("--contestants", nargs="+", choices=contestants, default=contestants)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--slow-seeds", type=int, default=1, help="for GPSampler, Ax and COCO-20")
    parser.add_argument("--plot", type=Path, help="of the RE problems")
    parser.add_argument("--results", type=Path, default=Path("out/outside.jsonl"))
    args = parser.parse_args()
    preload = ["optuna", "scipy.stats", "jmetal.problem.multiobjective.re"]
    preload += ["ax", "torch._dynamo"] if {*SLOW, *IN_AX} & set(args.contestants) else []
    kept = Kept(args.results, 3600, preload)
    print(describe_machine(["optuna", "jmetalpy", "coco-experiment"]))
    for suite in args.suites:
        titles = ENGINEERING if suite == "RE" else [f"f{function}" for function in COCO_FUNCTIONS]
        results = {}
        for name in args.contestants:
            if name in ONLY_RE and suite != "RE":
                continue
            seeds = range(args.slow_seeds if name in SLOW or suite == "COCO-20" else args.seeds)
            runs = [
                [kept.run(run, args.folder, suite, title, name, seed) for seed in seeds]
                for title in titles
            ]
            results[name] = np.array([[each.results[0] for each in own] for own in runs])
        report(suite, titles, results, args.folder)
        if args.plot and suite == "RE":
            plot(results, args.plot)


if __name__ == "__main__":
    main()
