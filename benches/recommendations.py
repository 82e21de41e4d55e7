"""How good the first recommended recipe is under noise, beside the row that measured best."""

import argparse
import os
import warnings

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign
from workload import Floats, describe_machine, print_header, print_row

NAMES = list("abcde")
SHAPES = {
    "bowl": lambda offsets: offsets**2 @ [2, 1, 1, 0.3, 0],
    "peak": lambda offsets: 1 - np.exp(-np.abs(offsets) @ [3, 2, 1, 0.5, 0]),
}


def regrets(shape: str, noise: float, seed: int) -> list[float]:
    """Return the true losses, in deviations: of the recipe, of the best measured row, and of the
    best measured row of as many random runs.
    """
    rng = np.random.default_rng(seed)
    best, anywhere = rng.uniform(0.1, 0.9, 5), rng.random((2000, 5))
    spread = SHAPES[shape](anywhere - best).std()

    def truth(designs: pd.DataFrame | Floats) -> Floats:
        return np.asarray(SHAPES[shape](np.asarray(designs)[:, :5].astype(float) - best) / spread)

    campaign = Campaign(vary=dict.fromkeys(NAMES, (0, 1)), minimize="y", seed=seed)
    for count in (12, 6, 6, 6, 6):
        runs = campaign.ask(count)
        campaign.tell(runs.assign(y=truth(runs) + rng.normal(0, noise, count)))
    measured, random = campaign.measured, truth(anywhere[:36])
    luckiest = random[np.argmin(random + rng.normal(0, noise, 36))]
    return [truth(campaign.recommend(1))[0], truth(measured)[measured.y.argmin()], luckiest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore")
    print(describe_machine([]))
    columns = ["recommended", "best measured row", "the same, of random runs"]
    print_header("Distance from the optimum after 36 runs", ["problem", "noise", *columns])
    for shape, noise in ((shape, noise) for shape in SHAPES for noise in (0.2, 0.5)):
        runs = np.array([regrets(shape, noise, seed) for seed in seeds]).T
        cells = (f"{row.mean():.3f} ± {row.std(ddof=1) / len(row) ** 0.5:.3f}" for row in runs)
        print_row([shape, noise, *cells])


if __name__ == "__main__":
    main()
