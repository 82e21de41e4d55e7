"""What rounds on measured tables promised to gain, beside what they then gained. It resumes."""

import argparse
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy starts its threads.

import numpy as np
from capped import Kept
from fastehvi_rs._campaign import Findings
from fastehvi_rs._campaign.answers.outlook import PROMISING, SLIGHT
from fastehvi_rs.design import Campaign
from pools import load
from workload import Floats, print_header, print_row

TABLES = ["dye lasers", "Suzuki", "arylation, cost guessed", "NiTi, exact targets", "polymers"]
INITIAL, BATCH, ROUNDS = 12, 6, 10
CLEAR = 0.01  # A gain of this share counts as clear.


def rounds(folder: str, title: str, seed: int) -> Iterator[tuple[float, float, bool]]:
    """The promised and realised gain, by the round's reference; whether a model was poor."""
    warnings.simplefilter("ignore")
    table, features, goals = load(folder, title)
    campaign = Campaign(table, features, **goals, seed=seed)
    campaign.tell(table.sample(INITIAL, random_state=seed))
    for _ in range(ROUNDS):
        state = campaign._state
        findings = Findings(batch := state.ask(BATCH), state.store, state.notices.wording)
        campaign.tell(table.loc[batch.features.index])
        after = state.setup.outcomes.hypervolume(
            state.store.results.values, batch.snapshot.goals, False
        )
        if not np.isnan(promised := findings.outlook.promised):
            yield (
                promised,
                after / findings.progress.hypervolume - 1,
                findings.quality.has_a_poor_model,
            )


def plot(results: dict[str, Floats], path: Path) -> None:
    from matplotlib.figure import Figure

    figure, least = Figure(figsize=(6, 4), dpi=110, layout="constrained"), 1e-5
    axes = figure.subplots()
    for title, own in results.items():
        axes.loglog(*np.maximum(own[:, :2].T, least), ".", ms=4, label=title.partition(",")[0])
    axes.loglog([least, 3], [least, 3], color="grey", lw=1)
    for share in (SLIGHT, PROMISING):
        axes.axvline(share, color="grey", lw=1, linestyle=":")
    axes.set(xlabel="promised gain, as a share", ylabel="realised gain (none: at the bottom)")
    axes.legend(loc="upper left")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with pools.json and the tables that it lists")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(20))
    parser.add_argument("--results", type=Path, default=Path("out/advice.jsonl"))
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    kept = Kept(args.results, 3600, ["fastehvi_rs.design"])
    results = {
        title: np.vstack(
            [kept.run(rounds, args.folder, title, seed).results for seed in args.seeds]
        )
        for title in TABLES
    }
    promised, realised, poor = np.vstack(list(results.values())).T
    verdicts = {
        "a model is poor": poor > 0,
        "worthwhile": (poor == 0) & (promised >= PROMISING),
        "a small gain": (poor == 0) & (promised < PROMISING) & (promised >= SLIGHT),
        "unlikely": (poor == 0) & (promised < SLIGHT),
    }
    columns = ["advice", "rounds", "promised", "realised", f"gained {CLEAR:.0%} or more"]
    print_header("Mean gains, as shares of the hypervolume", columns)
    for verdict, rows in verdicts.items():
        means = (f"{own[rows].mean():.2%}" for own in (promised, realised))
        print_row([verdict, rows.sum(), *means, f"{(realised[rows] >= CLEAR).mean():.0%}"])
    if args.plot:
        plot(results, args.plot)


if __name__ == "__main__":
    main()
