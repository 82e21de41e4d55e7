"""Replays on measured tables, beside random sampling and, if it is installed, BayBE. It resumes."""

import argparse
import json
import os
import time
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import fastehvi_rs as fe
import numpy as np
import pandas as pd
from capped import Kept
from fastehvi_rs.design import replay
from workload import Floats, describe_machine, duration, print_header, print_row

SHORT, LONG = {"initial": 10, "steps": 30, "batch": 3}, {"initial": 20, "steps": 100}
TARGETS = {"Af": 30.0, "hysteresis": 40.0}
TABLES = {
    "dye lasers": ("dye_lasers.csv", SHORT),
    "dye lasers, random forest": ("dye_lasers.csv", SHORT),
    "Suzuki": ("suzuki_b1.csv", SHORT),
    "Suzuki, random forest": ("suzuki_b1.csv", SHORT),
    "arylation, cost known": ("arylation_yield_cost.csv", SHORT),
    "arylation, cost guessed": ("arylation_yield_cost.csv", SHORT),
    "NiTi, exact targets": ("niti_sma_actuation.csv", LONG),
    "NiTi, GP on distances": ("niti_sma_actuation.csv", LONG),
    "NiTi, stress-free": ("niti_sma_stress_free.csv", LONG),
    "polymers": ("polymer_dispersants.csv", LONG),
}
WITH_BAYBE = ["Suzuki", "arylation, cost guessed"]  # It has no known outcomes.


def load(folder: str, title: str) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    name = TABLES[title][0]
    about = json.loads(Path(folder, "pools.json").read_text())[name]
    table, ways = pd.read_csv(Path(folder, name), keep_default_na=False), about["objectives"]
    goals: dict[str, Any] = {
        f"{way}imize": [key for key in ways if ways[key] == way] for way in ("min", "max")
    }
    if "known" in title:
        goals["known"] = about["known"]
    if "forest" in title:
        from sklearn.ensemble import RandomForestRegressor

        goals["surrogate"] = RandomForestRegressor(random_state=0)
    if "NiTi" in title and "stress-free" not in title:
        goals = {"maximize": "actuation_strain", "target": TARGETS}
    if "distances" in title:
        table[list(TARGETS)] = (table[list(TARGETS)] - pd.Series(TARGETS)).abs()
        goals["minimize"] = list(goals.pop("target"))
    return table, about["design"], goals


def ours(folder: str, title: str, runs: int, seed: int) -> Iterator[tuple[float, float, float]]:
    """For each run: our fraction, that of random sampling, and the CPU time."""
    (table, features, goals), start = load(folder, title), time.process_time()
    result = replay(table, features, **goals, **TABLES[title][1], runs=runs, seed=seed)
    seconds = (time.process_time() - start) / runs
    yield from ((a[-1], b[-1], seconds) for a, b in zip(result.ehvi, result.random, strict=True))


def baybe(
    folder: str, title: str, runs: int, seed: int, peer: str
) -> Iterator[tuple[float, float]]:
    """Its defaults, from the same first rows. `peer` tells its kept results from ours."""
    from baybe import Campaign, Settings
    from baybe.objectives import ParetoObjective
    from baybe.searchspace import SearchSpace, SubspaceDiscrete
    from baybe.targets import NumericalTarget

    warnings.simplefilter("ignore")
    table, features, goals = load(folder, title)
    first = replay(
        table, features, **goals, initial=SHORT["initial"], steps=0, runs=runs, seed=seed
    )
    names, ref = list(first.ref), list(first.ref.values())
    maximize = [name in goals["maximize"] for name in names]
    targets = [NumericalTarget(name, minimize=name in goals["minimize"]) for name in names]
    for rows in first.rows.tolist():
        Settings(random_seed=seed).activate()
        start = time.process_time()
        campaign = Campaign(
            SearchSpace(SubspaceDiscrete.from_dataframe(table[features])),
            ParetoObjective(targets),
            allow_recommending_already_measured=False,
        )
        campaign.add_measurements(table.loc[rows, features + names])
        for _ in range(SHORT["steps"] // SHORT["batch"]):
            rows += (chosen := campaign.recommend(SHORT["batch"]).index.tolist())
            campaign.add_measurements(table.loc[chosen, features + names])
        found, whole = (
            fe.hypervolume(t[names], ref, maximize=maximize) for t in (table.loc[rows], table)
        )
        yield found / whole, time.process_time() - start


def spread(values: Floats) -> str:
    return f"{values.mean():.3f} ± {values.std(ddof=1) / len(values) ** 0.5:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with pools.json and the tables that it lists")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--peer-runs", type=int, default=6, help="the first so many, for BayBE")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--results", type=Path, default=Path("out/pools.jsonl"))
    args = parser.parse_args()
    kept, has_peer = Kept(args.results, 3600), args.peer_runs > 0 and find_spec("baybe") is not None
    print(describe_machine(["scipy", *["baybe"] * has_peer]))
    columns = ["table", "random", "ours", "CPU time of a run", "BayBE", "ours, on its runs"]
    print_header("Fraction of the hypervolume, mean ± standard error", columns)
    for title in args.tables:
        own, random, seconds = np.array(
            kept.run(ours, args.folder, title, args.runs, args.seed).results
        ).T
        cells = ["", ""]
        if has_peer and title in WITH_BAYBE:
            peer = np.array(
                kept.run(baybe, args.folder, title, args.peer_runs, args.seed, "BayBE").results
            )
            cells = [
                f"{spread(peer[:, 0])}, {duration(np.median(peer[:, 1]))}",
                spread(own[: len(peer)]),
            ]
        print_row([title, spread(random), spread(own), duration(seconds[0]), *cells])


if __name__ == "__main__":
    main()
