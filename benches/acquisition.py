"""From a fitted model to the chosen point: construction plus `optimize_acqf`, on DTLZ2."""

import argparse
import statistics
import time
from collections.abc import Iterator

import fastehvi_rs as fe
import torch
from botorch.test_functions.multi_objective import DTLZ2
from botorch_step import choose, fit
from capped import run_capped
from torch import Tensor
from workload import describe_machine, duration, print_header, print_row

CONTESTANTS = ["BoTorch EHVI", "our EHVI", "our LogEHVI", "qLogNEHVI", "our LogNEHVI"]
EFFORT = (10, 512, 128)


def observations(m: int, n: int) -> tuple[Tensor, Tensor, Tensor]:
    """As in the middle of an optimisation: the distance variables are near their optimum."""
    problem = DTLZ2(dim=m + 2, num_objectives=m, negate=True)
    X = torch.quasirandom.SobolEngine(m + 2, scramble=True, seed=0).draw(n, dtype=torch.float64)
    X[:, m - 1 :] = 0.25 + 0.5 * X[:, m - 1 :]
    return X, problem(X), problem.ref_point.double()


def stages(name: str, m: int, n: int) -> Iterator[float]:
    X, Y, ref = observations(2, 6)
    choose(name, fit(X, Y), X, Y, ref, (2, 8, 8))  # Imports, and compiles BoTorch's C++ kernel.
    X, Y, ref = observations(m, n)
    model, spent = fit(X, Y), 0.0
    yield spent
    for seed in range(5):
        torch.manual_seed(seed)
        start = time.perf_counter()
        choose(name, model, X, Y, ref, EFFORT)
        yield (seconds := time.perf_counter() - start)
        if (spent := spent + seconds) > 15:
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objectives", type=int, nargs="+", default=[2, 3, 5, 8])
    parser.add_argument("--observations", type=int, default=55)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--gigabytes", type=float, default=8)
    args = parser.parse_args()
    print(describe_machine(["botorch", "torch"]))
    print_header("Median time, and the process's peak memory", ["m", "front", *CONTESTANTS])
    for m in args.objectives:
        _, Y, ref = observations(m, args.observations)
        cells = [m, len(fe.Front(Y.numpy(), ref.numpy(), maximize=True).points)]
        for name in CONTESTANTS:
            caps = {"seconds": args.seconds, "gigabytes": args.gigabytes}
            outcome = run_capped(stages, name, m, args.observations, **caps)
            times = outcome.results[1:]
            taken = duration(statistics.median(times)) if times else outcome.stopped
            cells.append(f"{taken}, {outcome.peak_bytes / 1e9:.1f} GB")
        print_row(cells)


if __name__ == "__main__":
    main()
