"""Campaigns with penalties, skew, wide levels and rules, beside random search. It resumes."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import fastehvi_rs as fe
import numpy as np
import pandas as pd
from capped import Kept
from fastehvi_rs.design import Campaign
from workload import Floats, describe_machine, print_header, print_row

INITIAL, POOL, PENALTY = 10, 3000, 9999
LEVELS = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel().astype(float)
OUTCOMES = ["f", "g"]


def bowls(x: Floats) -> Floats:
    return np.column_stack([((x - centre) ** 2).sum(axis=1) for centre in (0.3, 0.7)])


def additions(x: Floats) -> Floats:
    """Each helps the two objectives by amounts of its own, with diminishing returns."""
    effects = np.random.default_rng(3).normal(0.3, 0.6, (x.shape[1], 2))
    return np.asarray(0.15 * x.sum(axis=1, keepdims=True) - (1 - np.exp(-3 * x)) @ effects)


def reaction(x: Floats) -> Floats:
    """Conversion wants heat and time, which the rule limits; the catalyst costs purity."""
    heat, time, catalyst, stirring = x.T
    rate = 4 * heat * time * (0.2 + catalyst) * np.exp(-4 * (stirring - 0.6) ** 2)
    return np.column_stack([np.exp(-3 * rate), 0.6 * catalyst**2 + (heat - 0.6) ** 2])


def uniform(count: int, rng: np.random.Generator) -> Floats:
    return rng.random((count, 4))


def three_of_ten(count: int, rng: np.random.Generator) -> Floats:
    return np.asarray(rng.random((count, 10)) * (rng.random((count, 10)).argsort(axis=1) < 3))


def small_products(count: int, rng: np.random.Generator) -> Floats:
    x = rng.random((4 * count + 100, 4))
    return np.asarray(x[x[:, 0] * x[:, 1] <= 0.15][:count])


@dataclass(frozen=True)
class Problem:
    """Runs are judged by `clean` values, and told what `shown` makes of the design and of those."""

    clean: Callable[[Floats], Floats] = bowls
    shown: Callable[[Floats, Floats], Floats] = lambda x, y: y
    legal: Callable[[int, np.random.Generator], Floats] = uniform
    budget: int = 45
    values: Any = (0, 1)
    rules: list[str] = field(default_factory=list)


def penalised(x: Floats, y: Floats) -> Floats:
    return np.where((x[:, :1] > 0.5) & (x[:, 1:2] < 0.5), PENALTY, y)


PROBLEMS = {
    "nothing odd": Problem(),
    "9999 in a quarter of the space": Problem(shown=penalised),
    "outcomes over six decades": Problem(shown=lambda x, y: 10 ** (3 * y)),
    "levels 1, 2, 5 … 5,000": Problem(
        clean=lambda x: bowls(np.log(x) / np.log(LEVELS[-1])),
        legal=lambda count, rng: rng.choice(LEVELS, (count, 4)),
        budget=35,
        values=LEVELS.tolist(),
    ),
    "3 of 10 additions": Problem(
        additions,
        legal=three_of_ten,
        budget=60,
        rules=[f"count({','.join(f'x{j}' for j in range(10))})<=3"],
    ),
    "a product at most 0.15": Problem(
        reaction, legal=small_products, budget=60, rules=["x0*x1<=0.15"]
    ),
}


def best_front(problem: Problem, rng: np.random.Generator) -> Floats:
    """Of two million legal designs, refined by mutations that keep the zeros and the rules."""
    x = problem.legal(2_000_000, rng)
    for spread in (0.1, 0.05, 0.02, 0.01, 0.003) if problem.values == (0, 1) else ():
        x = x[fe.is_nondominated(problem.clean(x))]
        parents = x[rng.integers(len(x), size=200_000)]
        children = np.clip(
            parents + spread * rng.standard_normal(parents.shape) * (parents > 0), 0, 1
        )
        if problem.legal is small_products:
            children[:, 1] = np.minimum(children[:, 1], 0.15 / np.maximum(children[:, 0], 0.15))
        x = np.vstack([x, children])
    return (y := problem.clean(x))[fe.is_nondominated(y)]


def run(title: str, place: str, seeds: int, first: int) -> Iterator[tuple[float, float]]:
    """For each seed, our share of the best hypervolume and that of random legal designs."""
    warnings.simplefilter("ignore")
    problem = PROBLEMS[title]
    best = best_front(problem, np.random.default_rng(0))
    low, high = best.min(axis=0), best.max(axis=0)

    def volume(y: Floats) -> float:
        return float(fe.hypervolume((y - low) / (high - low), 1.1))

    def judged(x: Floats) -> Floats:
        y = problem.clean(x)
        return y[(problem.shown(x, y) != PENALTY).all(axis=1)]

    for seed in range(first, first + seeds):
        x = problem.legal(POOL, np.random.default_rng(seed))
        pool = pd.DataFrame(x, columns=[f"x{j}" for j in range(x.shape[1])])
        features, whole = list(pool), volume(judged(x) if place == "pool" else best)
        options: dict[str, Any] = {"minimize": OUTCOMES, "constraints": problem.rules, "seed": seed}
        if place == "pool":
            campaign = Campaign(pool, features, **options)
        else:
            campaign = Campaign(vary=dict.fromkeys(features, problem.values), **options)
        for count in [0] + [1] * (problem.budget - INITIAL):
            chosen = campaign.ask(count)[features] if count else pool[:INITIAL].copy()
            settings = chosen.to_numpy(float)
            chosen[OUTCOMES] = problem.shown(settings, problem.clean(settings))
            campaign.tell(chosen)
        ours = campaign.measured[features].to_numpy(float)
        yield volume(judged(ours)) / whole, volume(judged(x[: problem.budget])) / whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--results", type=Path, default=Path("out/awkward.jsonl"))
    args = parser.parse_args()
    kept = Kept(args.results, 3600)
    print(describe_machine([]))
    columns = ["problem", "runs", "ranges: random", "ours", "pool: random", "ours"]
    print_header("Share of the best hypervolume, mean ± standard error", columns)
    for title in args.problems:
        cells = []
        for place in ("ranges", "pool"):
            shares = np.array(kept.run(run, title, place, args.seeds, args.first_seed).results).T
            cells += [
                f"{own.mean():.3f} ± {own.std(ddof=1) / len(own) ** 0.5:.3f}"
                for own in shares[::-1]
            ]
        print_row([title, PROBLEMS[title].budget, *cells])


if __name__ == "__main__":
    main()
