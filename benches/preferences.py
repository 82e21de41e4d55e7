"""How far importance moves a campaign's runs, on three bowls. The first objective is the one."""

import argparse
import warnings

import fastehvi_rs as fe
import numpy as np
from fastehvi_rs.design import Campaign
from suite.synthetic import Bowls
from workload import describe_machine, print_header, print_row

FEATURES, OUTCOMES = [f"x{j}" for j in range(5)], ["f", "g", "h"]
WEIGHTS = np.array([[1, 1, 1, 1, 1], [2, 1, 1, 0.3, 0], [0, 0.3, 1, 1, 2]])
FIRST, ROUNDS, BATCH = 12, 4, 6


def run(seed: int, importance: float | None) -> list[float]:
    """Return the share of runs in the best quarter of the first objective's range on the front, the
    share on the campaign's front, and the share of the plain hypervolume. None is random search.
    """
    bowls = Bowls(WEIGHTS, rng := np.random.default_rng([seed, 7]))
    front = bowls(bowls.optimum(3000, rng))
    if importance is None:
        values = bowls(np.random.default_rng(seed).random((ROUNDS * BATCH, len(FEATURES))))
    else:
        vary = dict.fromkeys(FEATURES, (0, 1))
        campaign = Campaign(vary=vary, minimize=OUTCOMES, importance={"f": importance}, seed=seed)
        for count in [FIRST] + [BATCH] * ROUNDS:
            designs = campaign.ask(count)
            designs[OUTCOMES] = bowls(designs[FEATURES].to_numpy(float))
            campaign.tell(designs)
        values = campaign.measured[OUTCOMES].to_numpy(float)[FIRST:]
    ref = 1.1 * front.max(axis=0) + 0.1
    share = fe.hypervolume(np.vstack([values, 0.999 * ref]), ref) / fe.hypervolume(front, ref)
    in_best_quarter = values[:, 0] <= front[:, 0].max() / 4
    return [in_best_quarter.mean(), fe.is_nondominated(values).mean(), share]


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
