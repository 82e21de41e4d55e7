"""Building and scoring beside other libraries, each under a cap. Absent ones are left out."""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

os.environ["OMP_NUM_THREADS"] = "1"  # Before torch and NumPy start their threads.

import fastehvi_rs as fe
import numpy as np
from capped import run_capped
from matplotlib.figure import Figure
from scipy.special import ndtr
from workload import (
    SIZES,
    Floats,
    baseline,
    best_time,
    describe_machine,
    duration,
    print_header,
    print_row,
    standard,
)

Score = Callable[[Floats, Floats], Floats]


def ours(points: Floats, ref: Floats) -> Score:
    return partial(fe.Front(points, ref).ehvi, threads=1)


def by_moocore(points: Floats, ref: Floats) -> Score:
    return partial(baseline, points, ref)


def by_botorch(points: Floats, ref: Floats) -> Score:
    import torch
    from botorch.acquisition.multi_objective import ExpectedHypervolumeImprovement
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

    class Given(torch.nn.Module):
        """A model whose input is its posterior: the means, then the deviations."""

        def posterior(self, X: torch.Tensor, **_: object) -> SimpleNamespace:
            mean, std = X.chunk(2, dim=-1)
            return SimpleNamespace(mean=-mean, variance=std**2)

    partitioning = FastNondominatedPartitioning(torch.tensor(-ref), torch.tensor(-points))
    function = ExpectedHypervolumeImprovement(Given(), list(-ref), partitioning)
    return lambda mean, std: function(torch.tensor(np.hstack([mean, std]))[:, None]).numpy()


def by_optuna(points: Floats, ref: Floats) -> Score:
    """Optuna's boxes. It scores them by sampling; here they get the closed form, in NumPy."""
    from optuna._hypervolume import get_non_dominated_box_bounds

    ends = np.maximum(get_non_dominated_box_bounds(points, ref), -1e3)

    def score(mean: Floats, std: Floats) -> Floats:
        z = (ends[:, None] - mean[:, None]) / std[:, None]
        low, high = std[:, None] * (z * ndtr(z) + np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))
        return np.asarray((high - low).prod(axis=-1).sum(axis=-1))

    return score


PEERS = {"fastehvi_rs": ours, "moocore": by_moocore, "botorch": by_botorch, "optuna": by_optuna}


def stages(name: str, m: int, n: int) -> Iterator[float]:
    """Yields 0 once the imports are done, the time to build, and the time for each candidate."""
    points, ref, mean, std = standard(m, n, 4096)
    PEERS[name](points[:2], ref)
    yield 0
    start = time.perf_counter()
    score = PEERS[name](points, ref)
    seconds = time.perf_counter() - start
    yield best_time(partial(PEERS[name], points, ref), 0.3) if seconds < 1 else seconds

    np.testing.assert_allclose(
        score(mean[:1], std[:1]), fe.ehvi(mean[:1], std[:1], points, ref), 1e-8
    )
    best = np.inf
    for count in (1, 8, 64, 512, 4096):  # Each gets the batch size that suits it.
        start = time.perf_counter()
        score(mean[:count], std[:count])
        seconds = time.perf_counter() - start
        if seconds < 0.1:
            seconds = best_time(partial(score, mean[:count], std[:count]), 0.2)
        best = min(best, seconds / count)
        if seconds > 0.03:
            break
    yield best


def plot(times: dict[str, list[list[float]]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.8), dpi=110, layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, stage, title in zip(
        panels, (1, 0), ("Scoring, per candidate", "Building"), strict=True
    ):
        for (name, rows), marker in zip(times.items(), "os^D", strict=False):
            seconds = [row[stage] if len(row) > stage else np.nan for row in rows]
            skipped = name == "moocore" and stage == 0  # It has nothing to build.
            axes.plot(np.nan if skipped else seconds, marker, label=name)
        axes.set(title=title, yscale="log", ylabel="seconds", xlabel="objectives, points")
        axes.set_xticks(range(len(SIZES)), [f"{m}, {n}" for m, n in SIZES], fontsize=8)
        axes.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("One thread; a missing mark was over the cap on time or memory", fontsize=10)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="the cap on each stage")
    parser.add_argument("--gigabytes", type=float, default=8)
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    names = [name for name in PEERS if find_spec(name)]
    print(describe_machine(names[1:]))
    print_header("Build / score for each candidate", ["m, n", *names])
    times: dict[str, list[list[float]]] = {name: [] for name in names}
    caps = {"seconds": args.seconds, "gigabytes": args.gigabytes}
    for m, n in SIZES:
        cells = [f"{m}, {n}"]
        for name in names:
            outcome = run_capped(stages, name, m, n, **caps, preload=names)
            times[name].append(outcome.results[1:])
            parts = [*map(duration, outcome.results[1:]), outcome.stopped][:2]
            cells.append(" / ".join(parts[name == "moocore" :]))
        print_row(cells)
    if args.plot:
        plot(times, args.plot)


if __name__ == "__main__":
    main()
