"""Building and cleaning fronts, against moocore and against another commit. One thread."""

import argparse
import importlib
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType

import fastehvi_rs as fe
import moocore
import numpy as np
from workload import (
    SIZES,
    baseline,
    describe_machine,
    duration,
    print_header,
    print_row,
    race,
    sphere,
    standard,
)

ONE_CANDIDATE = [(3, 10), (2, 100), (3, 100), (3, 1000), (6, 10), (8, 10), *SIZES[3:7]]
HYPERVOLUME = [(2, 100), (2, 10**5), (3, 100), (3, 10**5), (4, 100), (4, 5000), (5, 500)]
HYPERVOLUME += [(6, 50), (6, 200), (8, 10), (8, 60)]


def checkout(commit: str) -> ModuleType:
    """The package as of `commit`, built under `out/` and imported by another name."""
    full = subprocess.check_output(["git", "rev-parse", "--short", commit], text=True).strip()
    folder, name = Path("out/commits").resolve(), f"fastehvi_{full}"
    if not (folder / name).exists():
        url, site = f"git+{Path.cwd().as_uri()}@{full}", folder / full
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", str(site)]
        subprocess.run([*pip, url], check=True)
        shutil.move(site / "fastehvi_rs", folder / name)
    sys.path.append(str(folder))
    return importlib.import_module(name)


def row(
    label: str, theirs: Callable[[], object], ours: Callable[[], object], seconds: float
) -> None:
    expected, got = (np.ravel(call()).astype(float) for call in (theirs, ours))
    np.testing.assert_allclose(got, expected, rtol=1e-10, atol=1e-14)
    timed(label, theirs, ours, seconds)


def timed(
    label: str, theirs: Callable[[], object], ours: Callable[[], object], seconds: float
) -> None:
    first, second = race({"theirs": theirs, "ours": ours}, seconds).values()
    print_row([label, duration(first), duration(second), f"{first / second:.2f}×"])


def against_moocore(seconds: float) -> None:
    print_header("Against moocore", ["work, (m, n)", "theirs", "ours", "speed-up"])
    for m, n in ONE_CANDIDATE:
        points, ref, mean, std = standard(m, n, 1)
        ours = partial(fe.ehvi, mean[0], std[0], points, ref, threads=1)
        row(
            f"`ehvi`, one candidate, {m, n}",
            partial(baseline, points, ref, mean, std),
            ours,
            seconds,
        )
    for m, n in HYPERVOLUME:
        points, ref = standard(m, n, 0)[:2]
        calls = (partial(module.hypervolume, points, ref=ref) for module in (moocore, fe))
        row(f"`hypervolume`, {m, n}", *calls, seconds)
    for m, n in [(m, n) for m in (4, 8) for n in (10_000, 20_000, 100_000)]:
        points = standard(m, n, 0)[0]
        calls = (partial(module.is_nondominated, points) for module in (moocore, fe))
        row(f"`is_nondominated`, {m, n}", *calls, seconds)


def against_lub(seconds: float) -> None:
    print_header(
        "`auto` against `lub`, 4,096 candidates", ["work, (m, n)", "lub", "auto", "speed-up"]
    )
    points, ref, mean, std = standard(8, 10, 4096)
    for name in ("ehvi", "ehvi_grad"):
        fronts = (fe.Front(points, ref, method="lub"), fe.Front(points, ref))
        calls = (partial(getattr(front, name), mean, std, threads=1) for front in fronts)
        timed(f"`{name}`, (8, 10)", *calls, seconds)


def against_commit(commit: str, seconds: float) -> None:
    modules = (checkout(commit), fe)
    print_header(f"Against {commit}", ["work, (m, n)", "theirs", "ours", "speed-up"])
    for m in (3, 5):
        samples = sphere(128 * 50, m, np.random.default_rng(0)).reshape(128, 50, m)
        builds = [partial(module.SampledFronts, samples, 1.1, threads=1) for module in modules]
        np.testing.assert_allclose(*(build().ehvi(samples[:, 0], 0.1) for build in builds), 1e-10)
        timed(f"128 sampled fronts, {m, 50}", *builds, seconds)
    points, ref, mean, std = standard(3, 100, 1)
    calls = (partial(module.ehvi, mean, std, points, ref, method="wfg") for module in modules)
    row("`wfg`, one candidate, (3, 100)", *calls, seconds)
    for name in ("ehvi", "ehvi_grad"):
        for m, n in [*SIZES, (8, 10)]:
            points, ref, mean, std = standard(m, n, 4096)
            scores = [getattr(module.Front(points, ref), name) for module in modules]
            calls = [partial(score, mean, std, threads=1) for score in scores]
            for expected, got in zip(*(call() for call in calls), strict=True):
                np.testing.assert_allclose(got, expected, rtol=1e-9, atol=1e-14)
            timed(f"`{name}`, 4,096 candidates, {m, n}", *calls, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.5, help="spent on each row")
    parser.add_argument("--against", metavar="COMMIT", help="also race this commit")
    args = parser.parse_args()
    print(describe_machine(["moocore", "scipy"]))
    against_moocore(args.seconds)
    against_lub(args.seconds)
    if args.against:
        against_commit(args.against, args.seconds)


if __name__ == "__main__":
    main()
