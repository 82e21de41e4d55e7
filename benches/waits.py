"""What a user of the command or of a campaign waits for, in CPU time on one core."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign
from workload import describe_machine, duration, print_header, print_row

GOALS = ["--minimize", "f", "--minimize", "g"]


def measured(designs: pd.DataFrame) -> pd.DataFrame:
    x = designs.to_numpy(float)
    x = x / x.max()
    return designs.assign(f=((x - 0.3) ** 2).sum(axis=1), g=np.sin(3 * x + 1).sum(axis=1))


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def in_a_process(*arguments: str) -> float:
    """Python keeps its bytecode from one run to the next, as it does for a user."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def with_100_features(**options: Any) -> float:
    names = [f"x{j}" for j in range(100)]
    if options.pop("is_mixture", False):
        options["mixture"] = {tuple(names): 1}
    campaign = Campaign(vary=dict.fromkeys(names, (0, 1)), minimize=["f", "g"], **options)
    campaign.tell(
        measured(pd.DataFrame(np.random.default_rng(0).dirichlet([0.3] * 100, 40), columns=names))
    )
    return seconds(lambda: campaign.ask(4))


def pool_of(count: int) -> pd.DataFrame:
    pool = pd.DataFrame(
        np.random.default_rng(0).random((count, 10)).round(3), columns=list("abcdehijkl")
    )
    return pool.assign(a=pool.a.round(1))


def from_a_pool(**options: Any) -> float:
    campaign = Campaign(pool := pool_of(300_000), list(pool), minimize=["f", "g"], **options)
    campaign.tell(measured(pool[:200]))
    return seconds(lambda: campaign.ask(8))


def command(rows: int, results: int) -> float:
    table = measured(pool := pool_of(rows))
    table.loc[results:, ["f", "g"]] = np.nan
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "pool.csv"), index=False)
        line = ["-m", "fastehvi_rs", "suggest", str(path), "--features", ",".join(pool), *GOALS]
        return min(in_a_process(*line, "-n", "8") for _ in range(3))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    print(describe_machine([]))
    print_header("Waits", ["job", "time", "beside", "its time", "ratio"])

    def row(job: str, time: float, beside: str, other: float) -> None:
        print_row([job, duration(time), beside, duration(other), f"{time / other:.2g}×"])

    with_100_features(is_mixture=True)  # It loads SciPy's optimisers.
    free, total = with_100_features(), "+".join(f"x{j}" for j in range(100))
    row(
        "`ask(4)` at 100 features, under a sum",
        with_100_features(constraints=f"{total}<=1"),
        "no rule",
        free,
    )
    row("the same in a mixture", with_100_features(is_mixture=True), "no rule", free)
    row("8 of 300,000 with a shared feature", from_a_pool(shared="a"), "none shared", from_a_pool())
    pandas = min(in_a_process("-c", "import pandas") for _ in range(5))
    row("`suggest` on 100 rows", command(100, 20), "`import pandas`", pandas)
    row("`suggest` on a million", command(10**6, 200), "`import pandas`", pandas)


if __name__ == "__main__":
    main()
