"""How often the results of suggested designs lie within their 80% intervals."""

import argparse
import os
import warnings
from collections.abc import Callable
from functools import partial

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import numpy as np
import pandas as pd
from advice import TABLES
from bowls import BATCH, FEATURES, FIRST, ROUNDS, Bowls
from fastehvi_rs.design import Campaign
from pools import load
from workload import describe_machine, print_header, print_row


def inside(campaign: Campaign, results: pd.DataFrame) -> list[float]:
    """Return the shares of a round's results within their intervals, and within 1.28 deviations."""
    predicted, flags = campaign.predict(results, interval=0.8), []
    for name in campaign.ref:
        mean, std, low, high = (predicted[f"{name}_{k}"] for k in ("mean", "std", "low", "high"))
        flags.append(
            [results[name].between(low, high), (results[name] - mean).abs() < 1.2816 * std]
        )
    return list(np.mean(flags, axis=(0, 2)))


def on_bowls(noise: float, seed: int) -> list[float]:
    """Return the two shares of `inside`; then our share of the hypervolume, and random search's."""
    problem = Bowls(seed, noise)
    campaign = problem.campaign()
    shares = np.mean([inside(campaign, results) for results in problem.rounds(campaign)], axis=0)
    anywhere = np.random.default_rng(seed).random((FIRST + ROUNDS * BATCH, len(FEATURES)))
    return [*shares, problem.share(campaign.measured), problem.share(anywhere)]


def on_table(folder: str, title: str, seed: int) -> list[float]:
    table, features, goals = load(folder, title)
    campaign, shares = Campaign(table, features, **goals, seed=seed), []
    campaign.tell(table.sample(FIRST, random_state=seed))
    for _ in range(ROUNDS):
        results = table.loc[campaign.ask(BATCH).index]
        shares.append(inside(campaign, results))
        campaign.tell(results)
    return list(np.mean(shares, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="with pools.json and the tables that it lists")
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    problems: dict[str, Callable[[int], list[float]]] = {
        f"bowls, noise {noise}": partial(on_bowls, noise) for noise in (0, 0.2, 0.5)
    }
    for title in [*TABLES, "NiTi, stress-free"] if args.folder else ():
        problems[title] = partial(on_table, args.folder, title)
    print(describe_machine([]))
    columns = ["in the interval", "within 1.28 deviations", "share of the hypervolume", "random"]
    print_header("Suggested runs", ["problem", *columns])
    for title, problem in problems.items():
        runs = np.array([problem(args.first_seed + seed) for seed in range(args.seeds)])
        means, errors = runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
        cells = [f"{mean:.0%}" for mean in means[:2]]
        cells += [f"{m:.3f} ± {e:.3f}" for m, e in zip(means[2:], errors[2:], strict=True)]
        print_row([title, *cells, *[""] * (len(columns) - len(cells))])


if __name__ == "__main__":
    main()
