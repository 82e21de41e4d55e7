"""The CPU time of whole suggestions on one thread, beside TPE's."""

import argparse
import logging
import os
import time
import tracemalloc
import warnings
from collections.abc import Callable

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import numpy as np
import optuna
import pandas as pd
from fastehvi_rs.design import Campaign
from fastehvi_rs.integrations.optuna import EHVISampler
from pymoo.problems import get_problem
from workload import Floats, describe_machine, duration, print_header, print_row

PARAMETERS, OBJECTIVES = 8, 3
RESULTS, MANY_ROWS = (200, 1000, 3000), (1000, 4000, 10_000, 40_000, 100_000)


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def dtlz2(x: Floats) -> Floats:
    return np.asarray(get_problem("dtlz2", n_var=x.shape[-1], n_obj=OBJECTIVES).evaluate(x))


def beside_tpe(count: int, window: float) -> None:
    """The two take turns, until the results have grown by the share `window`."""
    space = {f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(PARAMETERS)}
    samplers = [
        optuna.samplers.TPESampler(seed=0),
        EHVISampler(seed=0),
    ]
    directions, x = ["minimize"] * OBJECTIVES, np.random.default_rng(0).random((count, PARAMETERS))
    studies = [optuna.create_study(directions=directions, sampler=own) for own in samplers]
    for study in studies:
        for row, values in zip(x.tolist(), dtlz2(x).tolist(), strict=True):
            params = dict(zip(space, row, strict=True))
            study.add_trial(optuna.create_trial(params=params, distributions=space, values=values))

    def step(study: optuna.Study) -> float:
        start = time.process_time()
        trial = study.ask(space)
        spent = time.process_time() - start
        study.tell(trial, dtlz2(np.array([trial.params[key] for key in space])).tolist())
        return spent

    steps = min(int(window * count), 40)
    theirs, ours = np.mean([[step(study) for study in studies] for _ in range(steps)], axis=0)
    print_row([f"{count:,}", steps, duration(theirs), duration(ours), f"{ours / theirs:.2f}×"])


def table(count: int, width: int) -> tuple[pd.DataFrame, list[str], list[str]]:
    x = np.random.default_rng(0).random((count, width))
    features, outcomes = [f"x{j}" for j in range(width)], [f"y{j}" for j in range(OBJECTIVES)]
    return pd.DataFrame(np.c_[x, dtlz2(x)], columns=features + outcomes), features, outcomes


def in_ranges(results: int) -> float:
    rows, features, outcomes = table(results, PARAMETERS)
    campaign = Campaign(vary=dict.fromkeys(features, (0, 1)), minimize=outcomes)
    return seconds(lambda: (campaign.tell(rows), campaign.ask()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # The crate starts a thread for each core that it may use.
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print(describe_machine(["optuna"]))

    columns = ["results", "trials timed", "TPESampler", "EHVISampler", "ours over TPE's"]
    print_header("One suggestion, on average", columns)
    for count in RESULTS:
        beside_tpe(count, 0.2)
    print_header(
        "`Campaign.tell` and one `ask`", ["measured rows", "time", "NumPy's and Python's peak"]
    )
    for count in MANY_ROWS:
        spent = in_ranges(count)
        tracemalloc.start()
        in_ranges(count)
        print_row(
            [f"{count:,}", duration(spent), f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"]
        )
        tracemalloc.stop()


if __name__ == "__main__":
    main()
