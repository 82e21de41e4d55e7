"""The standard workload, the baseline, and the timer that all benchmarks share."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import fastehvi_rs as fe
import moocore
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]

SIZES = [(2, 100), (3, 100), (3, 1000), (4, 100), (5, 100), (6, 50), (8, 30), (10, 20)]
REF = 1.1


def sphere(n: int, m: int, rng: np.random.Generator) -> Floats:
    rows = np.abs(rng.standard_normal((n, m)))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def standard(m: int, n: int, count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Points, reference, means and deviations; all objectives are minimised."""
    rng = np.random.default_rng(0)
    points = sphere(n, m, rng)
    mean = sphere(count, m, rng) * rng.uniform(0.8, 1.3, (count, 1))
    return points, np.full(m, REF), mean, rng.uniform(0.02, 0.3, (count, m))


def psi(rows: Floats, mean: Floats, std: Floats) -> Floats:
    z = (rows - mean) / std
    return np.asarray(std * (z * ndtr(z) + np.exp(-0.5 * z * z) * 0.3989422804014327))


def baseline(points: Floats, ref: Floats, mean: Floats, std: Floats) -> Floats:
    """EHVI as a hypervolume of transformed points (Deng et al., AAAI 2025), by moocore."""
    rows, values = np.vstack([points, ref]), np.empty(len(mean))
    for i, (mu, sigma) in enumerate(zip(mean, std, strict=True)):
        table = psi(rows, mu, sigma)
        values[i] = table[-1].prod() - moocore.hypervolume(table[:-1], ref=table[-1])
    return values


def _time(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_time(call: Callable[[], object], seconds: float) -> float:
    end, times = time.perf_counter() + seconds, []
    while len(times) < 3 or time.perf_counter() < end:
        times.append(_time(call))
    return min(times)


def race(calls: Mapping[str, Callable[[], object]], seconds: float) -> dict[str, float]:
    """Times whose ratios hold on a machine whose speed drifts.

    The calls take turns. The first gets its median time; each other, that time multiplied by the
    median of its ratio to the first within a round.
    """
    end, rounds = time.perf_counter() + seconds, []
    while len(rounds) < 7 or time.perf_counter() < end:
        # A short call runs again, so that the one before it does not leave it a cold cache.
        rounds.append([t if (t := _time(call)) > 0.01 else _time(call) for call in calls.values()])
    times = np.array(rounds)
    scaled = np.median(times[:, 0]) * np.median(times / times[:, :1], axis=0)
    return dict(zip(calls, scaled.tolist(), strict=True))


def describe_machine(packages: Iterable[str]) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in ["fastehvi-rs", "numpy", *packages])
    cpu = names[0] if names else platform.processor()
    python = platform.python_version()
    return f"{cpu}, {os.cpu_count()} cores, {fe.simd_level()}; Python {python}, {versions}"


def print_row(cells: Sequence[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    print_row(columns)
    print("|---" * len(columns) + "|")


def duration(seconds: float) -> str:
    for unit, size in [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]:
        if seconds >= size or unit == "µs":
            value = seconds / size
            break
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
