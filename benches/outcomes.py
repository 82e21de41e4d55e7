"""What ideal values, warps and draws cost beside Gaussians, and beside BoTorch's Monte Carlo."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import fastehvi_rs as fe
import numpy as np
from workload import Floats, describe_machine, duration, print_header, print_row, race, standard

BATCH, DRAWS, PIECES = 8192, 100, 16
PEER_BATCH, PEER_SAMPLES = 8, 128


def log_normal(mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    """The moments of logarithms whose raw values spread about as the workload's do."""
    return np.log(mean + 0.1), std / (mean + 0.1)


def beside_gaussians(m: int, n: int, seconds: float) -> None:
    points, ref, mean, std = standard(m, n, BATCH)
    rng, raw = np.random.default_rng(1), np.linspace(0, 1.1, PIECES + 1)
    line = raw, np.cumsum(np.append(0, np.diff(raw) * rng.uniform(0.5, 1.5, PIECES)))
    draws = rng.normal(mean[:, None], std[:, None], (BATCH, DRAWS, m))
    gaussian, window = fe.Front(points, ref), {"target": [0.0] * m, "ideal": 1e-3}
    calls = {
        "Gaussian": partial(gaussian.ehvi, mean, std),
        "ideal": partial(fe.Front(points, ref, ideal=0).ehvi, mean, std),
        "log": partial(fe.Front(points, ref, warp="log").ehvi, *log_normal(mean, std)),
        "line": partial(fe.Front(points, ref, warp=[line] * m).ehvi, mean, std),
        "scores": partial(
            fe.Front(points, ref, desirability=[(raw, -line[1])] * m).ehvi, mean, std
        ),
        "draws": partial(gaussian.ehvi, draws, 0, mixture=True),
        "window": partial(fe.Front(points, ref, **window).ehvi, mean, std),  # type: ignore[arg-type]
    }
    plain, *others = race(
        {name: partial(f, threads=1) for name, f in calls.items()}, seconds
    ).values()
    print_row([f"{m}, {n}", duration(plain / BATCH), *(f"{own / plain:.2f}×" for own in others)])


def monte_carlo(points: Floats, ref: Floats) -> Callable[[Floats, Floats, int], Floats]:
    """BoTorch's qEHVI of log-normal outcomes. It maximises, so all is negated."""
    import torch
    from botorch.acquisition.multi_objective import qExpectedHypervolumeImprovement
    from botorch.models.deterministic import GenericDeterministicModel
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
    from botorch.utils.sampling import draw_sobol_normal_samples

    torch.set_num_threads(1)
    boxes = FastNondominatedPartitioning(torch.tensor(-ref), torch.tensor(-points))
    with warnings.catch_warnings(action="ignore"):  # It recommends its logarithmic twin.
        function = qExpectedHypervolumeImprovement(
            GenericDeterministicModel(lambda X: X, len(ref)), (-ref).tolist(), boxes
        )

    def score(mean: Floats, std: Floats, seed: int) -> Floats:
        normals = draw_sobol_normal_samples(len(ref), PEER_SAMPLES, dtype=torch.float64, seed=seed)
        samples = -(torch.tensor(mean) + torch.tensor(std) * normals[:, None]).exp()
        return np.asarray(function._compute_qehvi(samples[:, :, None]))

    return score


def beside_botorch(m: int, n: int, seconds: float) -> None:
    points, ref, *workload = standard(m, n, BATCH)
    front, (mean, std) = fe.Front(points, ref, warp="log"), log_normal(*workload)
    best, exact = front.top_k(mean, std, PEER_BATCH)
    theirs = partial(monte_carlo(points, ref), mean[best], std[best])
    errors = np.array([theirs(seed) for seed in range(10)]) / np.exp(exact) - 1
    assert abs(errors.mean()) < 0.05
    took = race(
        {"theirs": partial(theirs, 0), "ours": partial(front.ehvi, mean, std, threads=1)}, seconds
    )
    peer, ours = took["theirs"] / PEER_BATCH, took["ours"] / BATCH
    error = f"{np.sqrt(np.mean(errors**2)):.1%}"
    print_row([f"{m}, {n}", duration(peer), error, duration(ours), f"{peer / ours:,.0f}×"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=6, help="spent on each row")
    seconds, has_peer = parser.parse_args().seconds, find_spec("botorch") is not None
    print(describe_machine(["botorch"] * has_peer))
    kinds = [
        "`ideal`",
        '`"log"`',
        f"warp of {PIECES} pieces",
        "desirability of as many",
        f"{DRAWS} draws",
        "window",
    ]
    print_header("Per candidate, over the Gaussian's time", ["m, n", "Gaussian", *kinds])
    for m in (3, 5):
        beside_gaussians(m, 100, seconds)
    if has_peer:
        columns = ["m, n", "BoTorch", "its RMS error", "ours", "speed-up"]
        print_header(f"Log-normal outcomes, beside {PEER_SAMPLES} Sobol samples", columns)
        for m in (3, 5):
            beside_botorch(m, 100, seconds)


if __name__ == "__main__":
    main()
