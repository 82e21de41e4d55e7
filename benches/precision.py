"""Single precision beside double; both late in a campaign; and the best ten beside all."""

import argparse
from functools import partial

import fastehvi_rs as fe
import numpy as np
from workload import SIZES, describe_machine, duration, print_header, print_row, race, standard

COLUMNS = [
    "double",
    "single is faster by",
    "its largest error",
    "a twentieth of the deviations takes",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="spent on each row")
    seconds = parser.parse_args().seconds
    print(describe_machine([]))
    print_header("`log_ehvi`, for each candidate", ["m, n", *COLUMNS, "top 10 is faster by"])
    for m, n in SIZES:
        points, ref, mean, std = standard(m, n, 200_000)
        double, single = (fe.Front(points, ref, precision=p) for p in ("double", "single"))
        few = slice(8192)
        calls = {
            "double": partial(double.log_ehvi, mean[few], std[few], threads=1),
            "single": partial(single.log_ehvi, mean[few], std[few], threads=1),
            "late": partial(double.log_ehvi, mean[few], std[few] / 20, threads=1),
            "top": partial(double.top_k, mean, std, 10, threads=1),
        }
        exact, times = calls["double"](), race(calls, seconds)
        error = (np.abs(calls["single"]() - exact) / np.maximum(np.abs(exact), 1)).max()
        each = times["double"] / len(exact)
        ratios = times["double"] / times["single"], times["late"] / times["double"]
        cells = f"{ratios[0]:.1f}×", f"{error:.0e}", f"{ratios[1]:.1f}×"
        print_row([f"{m}, {n}", duration(each), *cells, f"{each * len(mean) / times['top']:.0f}×"])


if __name__ == "__main__":
    main()
