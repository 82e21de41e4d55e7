"""From a fitted model to the chosen points: construction plus `optimize_acqf`, on DTLZ2."""

import argparse
import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import numpy as np
import torch
from botorch.acquisition.multi_objective import logei
from botorch.test_functions.multi_objective import DTLZ2
from botorch_step import build, choose, fit
from capped import Kept, Outcome
from torch import Tensor
from workload import describe_machine, duration, print_header, print_row

NOISY, ANALYTIC = ("qLogNEHVI", "our qLogNEHVI"), ("BoTorch EHVI", "our EHVI")
# Objectives, observations, q, the kind of outputs, and the two contestants.
CASES = {
    "m = 2, 520 observations": (2, 520, 1, "", NOISY),
    "m = 2, 30 observations, joint q = 4": (2, 30, 4, "", NOISY),
    "m = 3, 30 observations, correlated": (3, 30, 1, "correlated", NOISY),
    "m = 3, 55 observations": (3, 55, 1, "", NOISY),
    "m = 3, 55 observations, `Log` transform": (3, 55, 1, "log-normal", NOISY),
    "m = 4, 30 observations, joint q = 4": (4, 30, 4, "", NOISY),
    "m = 5, 55 observations, analytic": (5, 55, 1, "", ANALYTIC),
    "m = 8, 55 observations": (8, 55, 1, "", NOISY),
}


def observations(m: int, n: int) -> tuple[Tensor, Tensor, Tensor]:
    """As in the middle of an optimisation: the distance variables are near their optimum."""
    problem = DTLZ2(dim=m + 2, num_objectives=m, negate=True)
    X = torch.quasirandom.SobolEngine(m + 2, scramble=True, seed=0).draw(n, dtype=torch.float64)
    X[:, m - 1 :] = 0.25 + 0.5 * X[:, m - 1 :]
    return X, problem(X), problem.ref_point.double()


def stages(title: str, name: str) -> Iterator[tuple[float, float]]:
    """For up to five seeds, the CPU time, and the EHVI of the chosen points by a common judge."""
    m, n, q, kind, pair = CASES[title]
    X, Y, ref = observations(2, 6)
    choose(build(name, fit(X, Y), X, Y, ref, 8), 4, 1, 2, 8)  # Imports, and compiles.
    if name == "qLogNEHVI" and logei._C is None:
        raise RuntimeError("BoTorch's C++ kernel did not compile; it needs ninja on the PATH")
    torch.manual_seed(0)
    X, Y, ref = observations(m, n)
    if kind == "log-normal":
        Y, ref = (3 * Y).exp(), (3 * ref).exp()
    model, spent = fit(X, Y, kind), 0.0
    judge = build(pair[1], model, X, Y, ref, 1024 if m < 5 else 64)
    yield spent, 0.0
    for seed in range(5):
        torch.manual_seed(seed)
        start = time.process_time()
        points = choose(build(name, model, X, Y, ref, 128), m + 2, q, 10, 512)
        seconds, value = time.process_time() - start, judge(points).item()
        yield seconds, np.exp(value) if judge._log else value
        if (spent := spent + seconds) > 80:
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seconds", type=float, default=600, help="the cap on one choice")
    parser.add_argument("--results", type=Path, default=Path("out/acquisition.jsonl"))
    args = parser.parse_args()
    kept = Kept(args.results, args.seconds)
    print(describe_machine(["botorch", "torch"]))
    columns = ["case", "BoTorch", "ours", "speed-up", "EHVI of our choice over BoTorch's"]
    print_header("Median CPU time, and the process's peak memory", columns)

    def medians(outcome: Outcome) -> list[float]:
        return [statistics.median(column) for column in zip(*outcome.results[1:], strict=True)]

    for title in args.cases:
        outcomes = [kept.run(stages, title, name) for name in CASES[title][-1]]
        cells = [
            f"{duration(medians(run)[0]) if medians(run) else run.stopped}, "
            f"{run.peak_bytes / 1e9:.1f} GB"
            for run in outcomes
        ]
        theirs, ours = map(medians, outcomes)
        both = theirs and ours
        ratios = [f"{theirs[0] / ours[0]:.1f}×", f"{ours[1] / theirs[1]:.3f}"] if both else ["", ""]
        print_row([title, *cells, *ratios])


if __name__ == "__main__":
    main()
