"""Replays on measured tables, and exact targets against a process fitted to the distance."""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import fastehvi_rs as fe
import numpy as np
import pandas as pd
from fastehvi_rs.design import replay
from workload import describe_machine, duration, print_header, print_row

TARGETS = {"Af": 30.0, "hysteresis": 40.0}


def report(label: str, table: pd.DataFrame, features: list[str], runs: int, **goals: Any) -> None:
    start = time.perf_counter()
    result = replay(table, features, runs=runs, **goals)
    seconds = time.perf_counter() - start
    names = list(result.ref)
    maximize = [name in goals["maximize"] for name in names]
    target = [goals.get("target", {}).get(name) for name in names]
    pareto = fe.is_nondominated(table[names], maximize=maximize, target=target)
    found = pareto[result.rows].sum(axis=1)

    def spread(values: Any, digits: int) -> str:
        return f"{values.mean():.{digits}f} ± {values.std(ddof=1):.{digits}f}"

    volumes = [result.ehvi[:, 59], result.ehvi[:, -1], result.random[:, -1]]
    points = f"{spread(found, 1)} of {np.count_nonzero(pareto)}"
    print_row([label, *(spread(column, 3) for column in volumes), points, duration(seconds)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with pools.json and the tables that it lists")
    parser.add_argument("--runs", type=int, default=10)
    args = parser.parse_args()
    pools = json.loads((args.folder / "pools.json").read_text())
    print(describe_machine(["scipy"]))
    columns = ["table", "after 60", "after 120", "random, 120", "Pareto points found", "time"]
    print_header("Fraction of the hypervolume, mean ± s.d. over runs", columns)

    name = "niti_sma_actuation.csv"
    table, features = pd.read_csv(args.folder / name), pools[name]["design"]
    strain = ["actuation_strain"]
    report("NiTi, exact targets", table, features, args.runs, maximize=strain, target=TARGETS)
    table[list(TARGETS)] = (table[list(TARGETS)] - pd.Series(TARGETS)).abs()
    report("NiTi, GP on distances", table, features, args.runs, maximize=strain, minimize=TARGETS)

    name = "polymer_dispersants.csv"
    table, goals = pd.read_csv(args.folder / name), pools[name]["objectives"]
    low, high = ([key for key in goals if goals[key] == way] for way in ("min", "max"))
    report("polymers", table, pools[name]["design"], args.runs, minimize=low, maximize=high)


if __name__ == "__main__":
    main()
