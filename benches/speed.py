"""The speed and memory of scoring. Values are checked before they are timed."""

import argparse
import sys
from functools import partial

import fastehvi_rs as fe
import numpy as np
from footprint import footprint
from workload import (
    SIZES,
    baseline,
    describe_machine,
    duration,
    print_header,
    print_row,
    race,
    standard,
)

BATCH = 20_000
BASELINE_BATCH = 24


def scoring(seconds: float) -> None:
    columns = ["m, n", "boxes", "baseline", "`ehvi`", "speed-up", "2 threads", "`log_ehvi`"]
    columns += ["`ehvi_grad`"]
    print_header(f"Per candidate, in a batch of {BATCH:,}, on one thread", columns)
    for m, n in SIZES:
        points, ref, mean, std = standard(m, n, BATCH)
        front = fe.Front(points, ref)
        few = (mean[:BASELINE_BATCH], std[:BASELINE_BATCH])
        # The baseline subtracts two volumes, so its own accuracy is absolute.
        np.testing.assert_allclose(front.ehvi(*few), baseline(points, ref, *few), 1e-10, 1e-14)
        calls = {
            "ehvi": partial(front.ehvi, mean, std, threads=1),
            "two": partial(front.ehvi, mean, std, threads=2),
            "baseline": partial(baseline, points, ref, *few),
            "log_ehvi": partial(front.log_ehvi, mean, std, threads=1),
            "ehvi_grad": partial(front.ehvi_grad, mean, std, threads=1),
        }
        took = race(calls, seconds)
        theirs, ours = took["baseline"] / BASELINE_BATCH, took["ehvi"] / BATCH
        print_row(
            [
                *(f"{m}, {n}", f"{front.n_boxes:,}", duration(theirs), duration(ours)),
                *(f"{theirs / ours:.0f}×", f"{took['ehvi'] / took['two']:.2f}×"),
                *(f"{took[name] / took['ehvi']:.2f}×" for name in ("log_ehvi", "ehvi_grad")),
            ]
        )


def single_candidate(seconds: float) -> None:
    points, ref, mean, std = standard(3, 100, 100)
    front, rows = fe.Front(points, ref), list(zip(mean, std, strict=True))
    calls = {
        "baseline": partial(baseline, points, ref, mean, std),
        "built": lambda: [front.ehvi(*row) for row in rows],
    }
    took = race(calls, seconds)
    ratio = f"{took['baseline'] / took['built']:.2g}× the baseline's speed"
    print_row(["one candidate, built Front, (3, 100)", f"{duration(took['built'] / 100)}, {ratio}"])


def top_k(seconds: float) -> None:
    for m, n in [(3, 300), (5, 100)]:
        points, ref, mean, std = standard(m, n, 200_000)
        same = (np.tile(mean[0], (len(mean), 1)), np.tile(std[0], (len(mean), 1)))
        for label, batch in [("standard", (mean, std)), ("all equal, none skipped", same)]:
            front = fe.Front(points, ref)
            expected = np.argsort(-front.log_ehvi(*batch), kind="stable")[:10]
            np.testing.assert_array_equal(front.top_k(*batch, 10)[0], expected)
            calls = {
                "all": partial(front.log_ehvi, *batch, threads=1),
                "top": partial(front.top_k, *batch, 10, threads=1),
            }
            took = race(calls, seconds)
            ratio = f"{took['all'] / took['top']:.2f}× the speed of scoring all"
            print_row([f"top 10 of 200,000, ({m}, {n}), {label}", ratio])


def far_behind(seconds: float) -> None:
    points, ref, mean, std = standard(5, 100, 4000)
    score = partial(fe.Front(points, ref).log_ehvi, threads=1)
    took = race({"near": partial(score, mean, std), "far": partial(score, mean + 1, 1e-3)}, seconds)
    print_row(["1,000 deviations behind, (5, 100)", f"{took['far'] / took['near']:.1f}× the time"])


def sweep(seconds: float) -> None:
    sizes = (10_000, 100_000)
    calls = {str(n): partial(fe.Front, *standard(3, n, 0)[:2], method="clm") for n in sizes}
    small, large = race(calls, seconds).values()
    growth = f"{duration(small)} and {duration(large)}: {large / small:.1f}× (n log n: 12.5×)"
    print_row(["clm build, n = 10,000 and 100,000", growth])


def memory() -> None:
    million = "front = fe.Front(*standard(5, 100, 0)[:2]); mean = np.full((10**6, 5), 0.4)"
    for label, setup, call in [
        ("build (10, 65)", "", "fe.Front(*standard(10, 65, 0)[:2])"),
        ("a million at (5, 100), 8 MB output included", million, "front.ehvi(mean, mean)"),
        ("grid at (8, 100)", "", "fe.Front(*standard(8, 100, 0)[:2], method='grid')"),
        ("auto at (20, 200)", "", "fe.Front(*standard(20, 200, 0)[:2])"),
        ("auto at (12, 150)", "", "fe.Front(*standard(12, 150, 0)[:2])"),
    ]:
        seconds, size, refused = footprint(setup, call)
        print_row([label, f"{'refused after ' * refused}{seconds:.2f} s, {size / 1e6:.0f} MB"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=6, help="spent on each row")
    parser.add_argument("--scoring-only", action="store_true")
    args = parser.parse_args()
    print(describe_machine(["moocore", "scipy"]))
    if not args.scoring_only:
        print_header("Other cases", ["case", "result"])
        if sys.platform != "win32":
            memory()  # First, as on macOS a child's peak may start from its parent's size.
        for case in (single_candidate, top_k, far_behind, sweep):
            case(args.seconds / 2)
    scoring(args.seconds)


if __name__ == "__main__":
    main()
