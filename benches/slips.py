"""Warnings about outlying values on samples of measured tables: false alarms, and slips found."""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign
from workload import print_header, print_row

ROWS = 30


def tables(folder: str) -> Iterator[tuple[str, pd.DataFrame, list[str], dict[str, Any]]]:
    for name, about in json.loads(Path(folder, "pools.json").read_text()).items():
        ways = about["objectives"]
        goals = {f"{way}imize": [key for key in ways if ways[key] == way] for way in ("min", "max")}
        table = pd.read_csv(Path(folder, name), keep_default_na=False)
        yield (
            name,
            table[[*about["design"], *ways]].astype(dict.fromkeys(ways, float)),
            about["design"],
            goals,
        )


def planted(
    sample: pd.DataFrame, outcomes: list[str], factor: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, tuple[int, str]] | None:
    """With one random cell times `factor`, and that cell; None if it stays in the others' range."""
    row, name = int(rng.choice(sample.index)), outcomes[rng.integers(len(outcomes))]
    wrong, others = sample.copy(), sample[name].drop(row)
    wrong.loc[row, name] *= factor
    return None if others.min() <= wrong.loc[row, name] <= others.max() else (wrong, (row, name))


def named(sample: pd.DataFrame, features: list[str], goals: dict[str, Any]) -> set[tuple[int, str]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        Campaign(sample, features, **goals).tell(sample)
    slips: list[Any] = [own.message for own in caught if "other rows predict" in str(own.message)]
    return {(slip.label, slip.column) for slip in slips}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with pools.json and the tables that it lists")
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    columns = ["table", "clean samples warned of", "× 10 named", "÷ 10 named"]
    print_header(f"Of {args.samples} samples of {ROWS} rows", columns)
    totals = np.zeros((3, 2), int)
    for name, table, features, goals in tables(args.folder):
        rng, counts = np.random.default_rng(args.seed), np.zeros((3, 2), int)
        for _ in range(args.samples):
            sample = table.sample(ROWS, random_state=rng)
            counts[0] += bool(named(sample, features, goals)), 1
            for own, factor in zip(counts[1:], (10, 0.1), strict=True):
                if slip := planted(sample, list(table)[len(features) :], factor, rng):
                    own += slip[1] in named(slip[0], features, goals), 1
        print_row([name, *(f"{hits} of {count}" for hits, count in counts)])
        totals += counts
    print_row(["all", *(f"{hits / count:.1%}" for hits, count in totals)])


if __name__ == "__main__":
    main()
