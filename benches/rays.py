"""The estimate along rays: its error, its time, and moocore's `hv_approx` beside it."""

import argparse
import sys
import time
from functools import partial

import fastehvi_rs as fe
import moocore
import numpy as np
from footprint import footprint
from workload import (
    Floats,
    best_time,
    describe_machine,
    duration,
    print_header,
    print_row,
    psi,
    race,
    standard,
)

SEEDS, BEST = 20, 8  # Of 400 candidates, the best 2%.


def by_moocore(points: Floats, ref: Floats, mean: Floats, std: Floats, samples: int) -> Floats:
    tables = (psi(np.vstack([points, ref]), *pair) for pair in zip(mean, std, strict=True))
    return np.array(
        [t[-1].prod() - moocore.hv_approx(t[:-1], t[-1], nsamples=samples) for t in tables]
    )


def rms(estimates: Floats, exact: Floats) -> str:
    return f"{np.sqrt(np.mean((estimates / exact - 1) ** 2)):.1%}"


def accuracy(label: str, points: Floats, ref: Floats, mean: Floats, std: Floats) -> None:
    exact = fe.Front(points, ref).ehvi(mean, std)
    order = np.argsort(-exact)
    rows = np.append(order[:BEST], order[196:204])
    mean, std, exact = mean[rows], std[rows], exact[rows]
    fronts = [fe.Front(points, ref, method="rays", seed=seed) for seed in range(SEEDS)]
    values = np.array([front.ehvi(mean, std) for front in fronts])
    errors = values * [front.relative_error(mean, std) for front in fronts]
    within = (np.abs(values - exact) <= 2 * errors)[:, :BEST].mean()
    theirs = (by_moocore(points, ref, mean[:BEST], std[:BEST], count) for count in (1024, 65_536))
    ours = [
        rms(values[:, :BEST], exact[:BEST]),
        f"{within:.0%}",
        rms(values[:, BEST:], exact[BEST:]),
    ]
    print_row([label, *ours, *(rms(own, exact[:BEST]) for own in theirs)])


def errors() -> None:
    columns = ["front", "best 2%", "within 2 s.e.", "median candidates"]
    print_header("RMS relative error", [*columns, "moocore, 1,024", "moocore, 65,536"])
    for m, n in [(8, 100), (10, 65), (14, 30)]:
        points, ref, mean, std = standard(m, n, 400)
        accuracy(f"{m, n}", points, ref, mean, std)
        on_front = mean / np.linalg.norm(mean, axis=1, keepdims=True)
        accuracy(f"{m, n}, on the front, deviations ÷ 10", points, ref, on_front, std / 10)
    points, ref, mean, std = standard(8, 100, 400)
    accuracy("(8, 100), linear", points**2, ref, mean**2, std)
    accuracy("(8, 100), inverted", 1 - points, ref, 1 - mean, std)
    accuracy("(8, 100), disconnected", points[points[:, 0] * 6 // 1 % 2 == 0], ref, mean, std)
    accuracy("(8, 100), tied", np.round(4 * points) / 4, ref, mean, std)


def memory(m: int, n: int) -> str:
    """Of building a front and scoring a batch. Making the points must leave no peak of its own."""
    if sys.platform == "win32":
        return ""
    setup = f"""
points, rng = np.empty(({n}, {m})), np.random.default_rng(0)
for row in points: row[:] = sphere(1, {m}, rng)
_, ref, mean, std = standard({m}, 1, 32)
fe.Front(points[:1], ref, method="rays", rays=16).ehvi(mean, std, threads=1)  # Loads the code.
"""
    size = footprint(setup, "fe.Front(points, ref, method='rays').ehvi(mean, std, threads=1)")[1]
    return f"{size / 1e6:.1f} MB, {size / n / m:.0f} B"


def times(seconds: float) -> None:
    columns = ["m, n", "build", "candidate", "per coordinate", "exact", "moocore, 1,024"]
    print_header("On one thread", [*columns, "memory, and per coordinate"])
    for m, n in [(10, 65), (15, 200), (15, 2000), (30, 1000), (30, 10_000)]:
        points, ref, mean, std = standard(m, n, 32)
        build = partial(fe.Front, points, ref, method="rays")
        calls = {"rays": partial(build().ehvi, mean, std, threads=1)}
        calls["moocore"] = partial(by_moocore, points, ref, mean[:2], std[:2], 1024)
        if n < 100:
            calls["exact"] = partial(fe.Front(points, ref).ehvi, mean, std, threads=1)
        took = race(calls, seconds)
        each, exact = took["rays"] / 32, duration(took["exact"] / 32) if n < 100 else ""
        own = [duration(best_time(build, 0)), duration(each), f"{each / n / m * 1e9:.0f} ns"]
        print_row([f"{m}, {n:,}", *own, exact, duration(took["moocore"] / 2), memory(m, n)])


def suggestions() -> None:
    import optuna
    from fastehvi_rs.integrations.optuna import EHVISampler
    from pymoo.problems import get_problem

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print_header(
        "One suggestion of EHVISampler, on DTLZ2 with 20 parameters", ["m, n", "time", "ratio"]
    )
    space = {f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(20)}
    seconds = []
    for m, n in [(6, 120), (12, 120), (16, 100)]:
        X = np.random.default_rng(0).random((n, 20))
        X[:, m - 1 :] = 0.48 + 0.04 * X[:, m - 1 :]  # So that nearly all trials are on the front.
        study = optuna.create_study(directions=["minimize"] * m, sampler=EHVISampler(seed=0))
        for x, y in zip(X, get_problem("dtlz2", n_var=20, n_obj=m).evaluate(X), strict=True):
            params = dict(zip(space, x.tolist(), strict=True))
            study.add_trial(optuna.create_trial(params=params, distributions=space, values=list(y)))
        start = time.process_time()
        for _ in range(3):
            study.ask(space)
        seconds.append((time.process_time() - start) / 3)
        print_row([f"{m}, {n}", duration(seconds[-1]), f"{seconds[-1] / seconds[0]:.1f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="spent on each timed row")
    args = parser.parse_args()
    print(describe_machine(["moocore", "optuna"]))
    errors()
    times(args.seconds)
    suggestions()


if __name__ == "__main__":
    main()
