"""What changing the optimiser's settings gains or loses on the tuning problems. It resumes.

Each variant is a list of settings, such as `pessimism=0,front_samples=4`. Cells are its mean
difference from the defaults, paired by problem and seed, ± the standard error.
"""

import argparse
import ast
import json
import logging
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import numpy as np
from fastehvi_rs._optimiser.settings import overridden
from tuning_problems import FIRST_SEED, suites
from workload import print_header, print_row

Key = tuple[str, str, str, int]  # The variant, the suite, the problem and the seed.


def score(tables: str | None, key: Key) -> float:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    variant, suite, problem, seed = key
    call = ast.parse(f"settings({variant})", mode="eval").body
    assert isinstance(call, ast.Call)
    with overridden(**{str(word.arg): ast.literal_eval(word.value) for word in call.keywords}):
        return suites(tables)[suite][problem](seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="*")
    parser.add_argument("--tables", help="the folder with pools.json")
    parser.add_argument("--suites", nargs="+", choices=suites(None), default=list(suites(None)))
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--by-problem", action="store_true")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--results", type=Path, default=Path("out/tuning.jsonl"))
    args = parser.parse_args()
    args.results.parent.mkdir(exist_ok=True)
    args.results.touch()
    kept = {tuple(key): value for key, value in map(json.loads, args.results.open())}
    names = [(suite, name) for suite in args.suites for name in suites(args.tables)[suite]]
    variants, seeds = ["", *args.variants], range(FIRST_SEED, FIRST_SEED + args.seeds)
    keys = [(variant, *name, seed) for name in names for variant in variants for seed in seeds]
    missing = [key for key in keys if key not in kept]
    with ProcessPoolExecutor(args.processes) as workers, args.results.open("a", 1) as file:
        for key, value in zip(
            missing, workers.map(partial(score, args.tables), missing), strict=True
        ):
            kept[key] = value
            file.write(json.dumps([key, value]) + "\n")

    groups = {suite: [name for name in names if name[0] == suite] for suite, _ in names}
    groups |= {name[1]: [name] for name in names} if args.by_problem else {}
    print_header(
        "Scores of the defaults, and differences", ["problems", "defaults", *args.variants]
    )
    for title, members in groups.items():
        scores = [[kept[(v, *name, seed)] for name in members for seed in seeds] for v in variants]
        changes = np.array(scores[1:]).reshape(-1, len(scores[0])) - scores[0]
        cells = (f"{row.mean():+.3f} ± {row.std(ddof=1) / len(row) ** 0.5:.3f}" for row in changes)
        print_row([title, f"{np.mean(scores[0]):.3f}", *cells])


if __name__ == "__main__":
    main()
