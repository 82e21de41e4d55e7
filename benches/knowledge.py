"""What descriptors and earlier campaigns save on measured tables, and what wrong ones cost."""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign, replay
from workload import Floats, describe_machine, print_header, print_row

DESCRIBED = {
    "redoxmers": ("pools/redoxmers.csv", {"minimize": ["abs_lam_diff", "ered", "gsol"]}),
    "buchwald_hartwig": ("transfer/buchwald_hartwig.csv", {"maximize": ["yield"]}),
}
SUBSTRATES = {
    "buchwald_hartwig": ["aryl_halide"],
    "perera_suzuki": ["electrophile", "nucleophile"],
}
RUNS = 20


@cache
def read(path: Path, **options: Any) -> pd.DataFrame:
    return pd.read_csv(path, keep_default_na=False, **options)


def with_descriptors(folder: Path, title: str, kind: str, seed: int) -> list[float]:
    """Return the share of the hypervolume after 5 random and 25 chosen runs."""
    (file, goals), rng = DESCRIBED[title], np.random.default_rng(seed)
    paths = sorted((folder / "descriptors").glob(f"{title}_*.csv"))
    tables = {path.stem.removeprefix(f"{title}_"): read(path, index_col=0) for path in paths}
    shuffled = {name: t.set_axis(rng.permutation(t.index)) for name, t in tables.items()}
    result = replay(
        read(folder / file),
        list(tables),
        **goals,
        descriptors={"true": tables, "shuffled": shuffled}.get(kind),
        initial=30 if kind == "random" else 5,
        steps=0 if kind == "random" else 25,
        runs=1,
        seed=seed,
    )
    return [result.ehvi[0, -1]]


def baybe_order(pool: pd.DataFrame, earlier: list[pd.DataFrame], seed: int) -> list[int]:
    """Return the rows that BayBE runs, with the earlier campaigns as other tasks."""
    from baybe import Campaign as Baybe
    from baybe.parameters import CategoricalParameter, TaskParameter
    from baybe.searchspace import SearchSpace
    from baybe.targets import NumericalTarget
    from baybe.utils.random import set_random_seed

    set_random_seed(seed)
    features, tasks = list(pool.columns[:-1]), [f"task {k}" for k in range(len(earlier) + 1)]
    every = pd.concat([pool, *earlier])
    parameters = [CategoricalParameter(name, list(every[name].unique())) for name in features]
    parameters.append(TaskParameter("task", tasks, active_values=tasks[:1]))
    space = SearchSpace.from_dataframe(pool[features].assign(task=tasks[0]), parameters)
    campaign = Baybe(
        space,
        NumericalTarget("yield").to_objective(),
        allow_recommending_already_measured=False,
    )
    campaign.add_measurements(
        pd.concat(t.assign(task=k) for t, k in zip(earlier, tasks[1:], strict=True))
    )
    rows = []
    for _ in range(RUNS):
        chosen = campaign.recommend(1)[features].merge(pool.reset_index())
        campaign.add_measurements(chosen.drop(columns="index").assign(task=tasks[0]))
        rows.append(chosen["index"].iloc[0])
    return rows


def with_earlier(folder: Path, title: str, kind: str, seed: int) -> list[float]:
    """Return the best yield so far, as a share of its range: over the first 10 runs, and after 20.

    The earlier campaigns are 30 random rows of each of three other substrates.
    """
    table, rng = read(folder / "transfer" / f"{title}.csv"), np.random.default_rng(seed)
    groups = [rows.drop(columns=SUBSTRATES[title]) for _, rows in table.groupby(SUBSTRATES[title])]
    pool = groups.pop(seed % len(groups))
    earlier = [groups[k].sample(30, random_state=rng) for k in rng.permutation(len(groups))[:3]]
    change: Callable[[Floats], Floats] = {
        "unrelated": rng.permutation,
        "reversed": np.negative,
    }.get(kind, np.array)
    earlier = [t.assign(**{"yield": change(t["yield"].to_numpy())}) for t in earlier]
    rows = list(rng.permutation(pool.index)[:RUNS])
    if kind == "BayBE":
        rows = baybe_order(pool, earlier, seed)
    elif kind != "random":
        known = () if kind == "none" else earlier
        campaign = Campaign(pool, pool.columns[:-1], maximize="yield", earlier=known, seed=seed)
        for _ in range(RUNS):
            campaign.tell(pool.loc[campaign.ask().index])
        rows = list(campaign.measured.index)
    yields = pool["yield"]
    best = ((yields - yields.min()) / np.ptp(yields))[rows].cummax()
    return [best.iloc[:10].mean(), best.iloc[-1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with pools/, transfer/ and descriptors/")
    parser.add_argument("--seeds", type=int, default=45)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--baybe-seeds", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(describe_machine([]))
    for measure, titles, kinds, columns in [
        (with_descriptors, DESCRIBED, ["random", "none", "true", "shuffled"], ["after 30 runs"]),
        (
            with_earlier,
            SUBSTRATES,
            ["random", "none", "true", "unrelated", "reversed", "BayBE"],
            ["first 10 runs", "after 20"],
        ),
    ]:
        print_header(measure.__name__.replace("_", " "), ["table", "knowledge", *columns, "s"])
        for title, kind in ((title, kind) for title in titles for kind in kinds):
            seeds = args.first_seed + np.arange(args.baybe_seeds if kind == "BayBE" else args.seeds)
            if len(seeds) > 1:
                start = time.process_time()
                runs = np.array([measure(args.folder, title, kind, int(seed)) for seed in seeds])
                seconds = (time.process_time() - start) / len(seeds)
                cells = (f"{c.mean():.3f} ± {c.std(ddof=1) / len(c) ** 0.5:.3f}" for c in runs.T)
                print_row([title, kind, *cells, f"{seconds:.2g}"])


if __name__ == "__main__":
    main()
