"""Picking a batch from joint draws, and listing boxes, beside other libraries. One thread."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"  # Before any thread starts.

import fastehvi_rs as fe
import numpy as np
from capped import run_capped
from numpy.typing import NDArray
from workload import (
    REF,
    SIZES,
    Floats,
    best_time,
    describe_machine,
    duration,
    print_header,
    print_row,
    race,
    sphere,
    standard,
)

Indices = NDArray[np.int64]

DRAWS, POINTS, WAVES = 32, 100, 64
CAPS = {"seconds": 60, "gigabytes": 8, "preload": ["botorch", "optuna"]}


def library(count: int, m: int, draws: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Return a front, and draws in which candidates with like means and deviations err alike."""
    points, _, mean, std = standard(m, POINTS, count)
    rng, features = np.random.default_rng(seed), np.hstack([mean, std])
    phases = features @ rng.normal(0, 3, (2 * m, WAVES)) + rng.uniform(0, 2 * np.pi, WAVES)
    errors = np.cos(phases) @ rng.normal(0, np.sqrt(2 / WAVES), (WAVES, draws * m))
    return points, mean[:, None] + std[:, None] * errors.reshape(count, draws, m)


def by_select(points: Floats, draws: Floats, k: int) -> Indices:
    return fe.Front(points, REF).select(draws, k)[0]


def by_top_k(points: Floats, draws: Floats, k: int) -> Indices:
    return fe.Front(points, REF).top_k(draws.mean(axis=1), draws.std(axis=1), k)[0]


def by_optuna(points: Floats, draws: Floats, k: int) -> Indices:
    """Its subset selection takes one outcome for each candidate, and no front."""
    from optuna._hypervolume.hssp import _solve_hssp

    mean = draws.mean(axis=1)
    rows = np.flatnonzero((mean < REF).all(axis=1))
    return np.asarray(_solve_hssp(mean[rows], rows, k, np.full(mean.shape[1], REF)))


def by_botorch(points: Floats, draws: Floats, k: int) -> Indices:
    """`optimize_acqf_discrete` of qNEHVI, on a model whose input is the number of a row."""
    import torch
    from botorch.acquisition.multi_objective import qNoisyExpectedHypervolumeImprovement
    from botorch.models.ensemble import EnsembleModel
    from botorch.optim import optimize_acqf_discrete
    from botorch.sampling.index_sampler import IndexSampler

    known = np.broadcast_to(points[:, None], (len(points), *draws.shape[1:]))
    table = -torch.tensor(np.concatenate([draws, known]))

    class Members(EnsembleModel):
        _num_outputs = points.shape[1]

        def forward(self, X: torch.Tensor) -> torch.Tensor:
            return table[X[..., 0].long()].transpose(-2, -3)

    class EachMember(IndexSampler):
        def forward(self, posterior: torch.nn.Module) -> torch.Tensor:
            return posterior.values.movedim(-3, 0)

    warnings.simplefilter("ignore")  # It recommends its logarithmic twin, which is slower.
    rows = torch.arange(len(table), dtype=torch.float64)[:, None]
    function = qNoisyExpectedHypervolumeImprovement(
        Members(),
        [-REF] * points.shape[1],
        rows[len(draws) :],
        EachMember(torch.Size([draws.shape[1]])),
        cache_root=False,
    )
    picks = optimize_acqf_discrete(function, k, rows[: len(draws)], max_batch_size=256)[0]
    return np.asarray(picks.long().ravel())


PICKERS: dict[str, Callable[[Floats, Floats, int], Indices]] = {
    "`select`": by_select,
    "`top_k`": by_top_k,
    "BoTorch": by_botorch,
    "Optuna, on the means": by_optuna,
    "random": lambda _, draws, k: np.arange(k),
}


def picked(name: str, count: int, k: int, seed: int) -> Iterator[tuple[float, float]]:
    """Yield the time, and the mean gain of the batch in further draws that no picker has seen."""
    points, draws = library(count, 3, 5 * DRAWS, seed)
    seen, unseen = np.ascontiguousarray(draws[:, :DRAWS]), draws[:, DRAWS:]
    PICKERS[name](points[:3], seen[:8], 1)  # Imports and compiling are not timed.
    start = time.perf_counter()
    rows = PICKERS[name](points, seen, k)
    seconds = time.perf_counter() - start
    volumes = [fe.hypervolume([*points, *own], REF) for own in unseen[rows].transpose(1, 0, 2)]
    yield seconds, np.mean(volumes) - fe.hypervolume(points, REF)


def beside_peers(seeds: int) -> None:
    print_header("True gain (mean ± standard error), time", ["batch, candidates", *PICKERS])
    for k, count in [(4, 2000), (16, 2000), (96, 20_000)]:
        cells = []
        for name in PICKERS:
            runs = [run_capped(picked, name, count, k, 0, **CAPS)]
            if runs[0].stopped:
                cells.append(runs[0].stopped)
                continue
            runs += [run_capped(picked, name, count, k, seed, **CAPS) for seed in range(1, seeds)]
            seconds, gains = np.array([run.results[0] for run in runs if run.results]).T
            error = gains.std(ddof=1) / len(gains) ** 0.5
            cells.append(f"{gains.mean():.3f} ± {error:.3f}, {duration(np.median(seconds))}")
        print_row([f"{k} of {count:,}", *cells])


def beside_hvi() -> None:
    print_header(f"96 of 100,000, with {DRAWS} draws", ["draws", "`hvi`", "`select`", "ratio"])
    points, alike = library(100_000, 3, DRAWS)
    mean, std = standard(3, POINTS, 100_000)[2:]
    apart = np.random.default_rng(1).normal(mean[:, None], std[:, None], alike.shape)
    front, near = fe.Front(points, REF), mean[:, None] + (apart - mean[:, None]) / 10
    for name, draws in {
        "correlated": alike,
        "independent": apart,
        "a tenth of those": near,
    }.items():
        calls = {"hvi": partial(front.hvi, draws), "select": partial(front.select, draws, 96)}
        first, second = race(calls, 1).values()
        print_row([name, duration(first), duration(second), f"{second / first:.2f}×"])


def one_draw() -> None:
    print_header("Subset selection, of 50", ["m, n", "Optuna", "ours", "speed-up"])
    for m, n in [(2, 10_000), (3, 2000), (5, 500)]:
        rows = sphere(n, m, np.random.default_rng(0))[:, None]
        calls = {f.__name__: partial(f, np.empty((0, m)), rows, 50) for f in (by_optuna, by_select)}
        theirs, ours = (fe.hypervolume(rows[call(), 0], REF) for call in calls.values())
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)
        first, second = race(calls, 1).values()
        print_row([f"{m}, {n:,}", duration(first), duration(second), f"{first / second:.0f}×"])


def partitioned(is_ours: bool, m: int, n: int) -> Iterator[tuple[float, int]]:
    """Yield the time of `FastNondominatedPartitioning`, and its number of boxes."""
    import torch
    from botorch.utils.multi_objective import box_decompositions
    from fastehvi_rs.integrations import botorch

    points, ref = standard(m, n, 0)[:2]
    kind = (botorch if is_ours else box_decompositions).FastNondominatedPartitioning
    build = partial(kind, torch.tensor(-ref), torch.tensor(-points))
    start = time.perf_counter()
    boxes = build()
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(boxes.compute_hypervolume(), fe.hypervolume(points, ref), 1e-9)
    yield best_time(build, 0.3) if seconds < 1 else seconds, boxes.hypercell_bounds.shape[1]


def partitionings() -> None:
    print_header("`FastNondominatedPartitioning`: time, boxes", ["m, n", "BoTorch's", "ours"])
    for m, n in SIZES[1:]:
        runs = [run_capped(partitioned, is_ours, m, n, **CAPS) for is_ours in (False, True)]
        cells = (r.stopped or f"{duration(r.results[0][0])}, {r.results[0][1]:,}" for r in runs)
        print_row([f"{m}, {n:,}", *cells])


if __name__ == "__main__":
    print(describe_machine(["botorch", "optuna"]))
    beside_hvi()
    one_draw()
    beside_peers(seeds=5)
    partitionings()
