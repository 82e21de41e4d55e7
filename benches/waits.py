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
from functools import partial
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign
from workload import describe_machine, duration, print_header, print_row

NAMES = [f"x{j}" for j in range(100)]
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
    campaign = Campaign(vary=dict.fromkeys(NAMES, (0, 1)), minimize=["f", "g"], **options)
    campaign.tell(
        measured(pd.DataFrame(np.random.default_rng(0).dirichlet([0.3] * 100, 40), columns=NAMES))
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


def command(folder: str, rows: int, results: int) -> Callable[[], float]:
    table = measured(pool := pool_of(rows))
    table.loc[results:, ["f", "g"]] = np.nan
    table.to_csv(path := Path(folder, f"pool{rows}.csv"), index=False)
    line = ["-m", "fastehvi_rs", "suggest", str(path), "--features", ",".join(pool), *GOALS]
    return partial(in_a_process, *line, "-n", "8")


def row(job: str, timed: Callable[[], float], beside: str, other: Callable[[], float]) -> None:
    """The two take turns, and the first round is left out."""
    times = np.array([(timed(), other()) for _ in range(6)])[1:]
    own, others = map(duration, np.median(times, axis=0))
    print_row([job, own, beside, others, f"{np.median(times[:, 0] / times[:, 1]):.1f}×"])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    print(describe_machine([]))
    print_header("Waits", ["job", "time", "beside", "its time", "ratio"])
    under_a_sum = partial(with_100_features, constraints="+".join(NAMES) + "<=1")
    row("`ask(4)` at 100 features, under a sum", under_a_sum, "no rule", with_100_features)
    in_a_mixture = partial(with_100_features, mixture={tuple(NAMES): 1})
    row("the same in a mixture", in_a_mixture, "no rule", with_100_features)
    shared = partial(from_a_pool, shared="a")
    row("8 of 300,000 with a shared feature", shared, "none shared", from_a_pool)
    pandas = partial(in_a_process, "-c", "import pandas")
    with tempfile.TemporaryDirectory() as folder:
        row("`suggest` on 100 rows", command(folder, 100, 20), "`import pandas`", pandas)
        row("`suggest` on a million", command(folder, 10**6, 200), "`import pandas`", pandas)


if __name__ == "__main__":
    main()
