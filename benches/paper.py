"""The paper's two timing figures: one candidate on a new front, decomposition included.

Objectives are maximised; the reference is 0, the mean 10 and the standard deviation 2.5.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
from capped import run_capped
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from workload import Floats, baseline, describe_machine, duration, print_header, print_row

FRONTS = 10
RUNS = 5
SWEEPS = 4
STYLES = {"grid": "^-", "wfg": "v-", "clm": "s-", "auto": "x-", "baseline": "k+--", "PHYSBO": "o--"}


def recipe(m: int, n: int, rng: np.random.Generator) -> Floats:
    """Draws from [0.1, 10]^m, and keeps a draw if the set stays non-dominated with it."""
    points = np.empty((0, m))
    while len(points) < n:
        draws = rng.uniform(0.1, 10, (256, m))
        while len(draws) and len(points) < n:
            above, below = draws[:, None] >= points, draws[:, None] <= points
            draws = draws[~(above.all(axis=2) | below.all(axis=2)).any(axis=1)]
            points, draws = np.vstack([points, draws[:1]]), draws[1:]
    return points


def fronts(m: int, n: int, folder: Path | None) -> list[Floats]:
    if folder is None:
        return [recipe(m, n, np.random.default_rng([m, n, i])) for i in range(FRONTS)]
    blocks = (folder / f"ran.{n}pts.{m}d.10").read_text().split("#")
    return [np.loadtxt(block.splitlines()) for block in blocks if block.strip()]


def by_method(method: str, points: Floats) -> Callable[[], float]:
    """The call to be timed, with its arrays made."""
    mean, std, ref = np.outer([10, 2.5, 0], np.ones(points.shape[1]))
    if method == "PHYSBO":
        return partial(by_physbo, points)
    if method == "baseline":
        mirrored = (-points, ref, -mean[None], std[None])
        return lambda: baseline(*mirrored)[0]
    return partial(fe.ehvi, mean, std, points, ref, maximize=True, method=method, threads=1)


def by_physbo(points: Floats) -> float:
    """A public implementation of Couckuyt et al. (2014), which the paper calls CDD13."""
    from physbo.search.pareto import Pareto
    from physbo.search.score_multi import EHVI

    m = points.shape[1]
    pareto = Pareto(m)
    pareto.update_front(points)
    pareto.set_reference_min(np.zeros(m))
    pareto.set_reference_max(np.full(m, 60.0))  # It needs an upper end: 20 deviations out.
    return float(EHVI(np.full((1, m), 10.0), np.full((1, m), 2.5), pareto)[0])


def timings(name: str, sets: list[Floats]) -> Iterator[float]:
    """For each front the best of five runs, or of fewer where they take long."""
    by_method(name, sets[0][:2])()
    for points in sets:
        score, times = by_method(name, points), list[float]()
        while len(times) < RUNS and sum(times) < 0.2:
            start = time.perf_counter()
            value = score()
            times.append(time.perf_counter() - start)
        np.testing.assert_allclose(value, by_method("auto", points)(), rtol=1e-10)
        yield min(times)


def by_peer(sets: list[list[Floats]], args: argparse.Namespace) -> Iterator[float]:
    """PHYSBO's mean time for each size, until it passes the cap."""
    for fronts_of_size in sets:
        caps = {"seconds": args.seconds, "gigabytes": args.gigabytes}
        outcome = run_capped(timings, "PHYSBO", fronts_of_size, **caps, preload=["physbo"])
        if outcome.stopped == "failed":
            raise RuntimeError("PHYSBO failed, or disagrees")
        if outcome.stopped:
            print(f"\nPHYSBO was {outcome.stopped} on a front of shape {fronts_of_size[0].shape}")
            return
        yield statistics.mean(outcome.results)


def figure(axes: Axes, sizes: list[tuple[int, int]], along: int, args: argparse.Namespace) -> None:
    sets = [fronts(m, n, args.fronts) for m, n in sizes]
    names = [name for name in STYLES if name != "PHYSBO" or find_spec("physbo")]
    means = {name: np.full(len(sizes), np.nan) for name in names}
    # Several sweeps over all sizes, so that a busy spell does not bend a curve.
    for _, (i, (m, _n)), name in product(range(SWEEPS), enumerate(sizes), names):
        if name != "PHYSBO" and (name != "clm" or m == 3):
            means[name][i] = np.fmin(means[name][i], statistics.mean(timings(name, sets[i])))
    if "PHYSBO" in means:
        for i, mean in enumerate(by_peer(sets, args)):
            means["PHYSBO"][i] = mean
    print_header("Mean time over the fronts", ["m, n", *names])
    for (m, n), *row in zip(sizes, *means.values(), strict=True):
        print_row([f"{m}, {n}", *("" if np.isnan(cell) else duration(cell) for cell in row)])
    for name, seconds in means.items():
        axes.plot([size[along] for size in sizes], seconds, STYLES[name], label=name)
    axes.set(yscale="log", ylabel="seconds", xlabel=("objectives, m", "points, n")[along])
    axes.set_title(("n = 10", "m = 3")[along])
    axes.grid(alpha=0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fronts", type=Path, help="a folder of WFG files, ran.10pts.3d.10 etc.")
    parser.add_argument("--plot", type=Path, default=Path("out/paper.png"))
    parser.add_argument("--seconds", type=float, default=20, help="PHYSBO's cap for one front")
    parser.add_argument("--gigabytes", type=float, default=8)
    args = parser.parse_args()
    print(describe_machine(["physbo"] if find_spec("physbo") else []))
    page = Figure(figsize=(9, 3.8), dpi=110, layout="constrained")
    left, right = page.subplots(1, 2)
    figure(left, [(3, n) for n in (10, 50, 100, 150, 200, 250, 300)], 1, args)
    figure(right, [(m, 10) for m in range(3, 9)], 0, args)
    page.legend(*left.get_legend_handles_labels(), loc="outside right upper")
    args.plot.parent.mkdir(parents=True, exist_ok=True)
    page.savefig(args.plot)


if __name__ == "__main__":
    main()
