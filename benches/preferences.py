"""How far importance moves a campaign's runs, on three bowls. The first objective is the one."""

import argparse
import warnings

import fastehvi_rs as fe
import numpy as np
import pandas as pd
from bowls import FEATURES, Bowls
from workload import describe_machine, print_header, print_row


def run(seed: int, importance: float | None) -> list[float]:
    """Return the share of runs in the best quarter of the first objective's range on the front, the
    share on the campaign's front, and the share of the plain hypervolume. None is random search.
    """
    problem = Bowls(seed, objectives=3)
    campaign = problem.campaign(importance={"f": importance or 1})
    runs = pd.concat(problem.rounds(campaign))
    if importance is None:
        runs[FEATURES] = np.random.default_rng(seed).random((len(runs), len(FEATURES)))
    values = problem.values(runs)
    in_best_quarter = values[:, 0] <= problem.front[:, 0].max() / 4
    return [in_best_quarter.mean(), fe.is_nondominated(values).mean(), problem.share(runs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(20))
    seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore")
    print(describe_machine([]))
    columns = ["importance", "in its best quarter", "not dominated", "share of the hypervolume"]
    print_header("Suggested runs", columns)
    for importance in (None, 1 / 3, 1, 3, 6):
        quarter, on_front, share = np.mean([run(seed, importance) for seed in seeds], axis=0)
        name = "random search" if importance is None else f"{importance:.2g}"
        print_row([name, f"{quarter:.0%}", f"{on_front:.0%}", f"{share:.3f}"])


if __name__ == "__main__":
    main()
