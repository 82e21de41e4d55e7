"""Comparing whole optimisations, each a list of (hypervolume, CPU seconds) by trial."""

import argparse
import statistics
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from capped import Kept, Outcome
from workload import duration, print_header, print_row

# For each problem and contestant, the runs of all seeds.
Runs = Mapping[str, Mapping[str, list[Outcome]]]


def summary(runs: list[Outcome], budget: int) -> str:
    """The last hypervolume and the median time; and how far runs got that a cap ended."""
    reached = [run.results for run in runs if run.results]
    if not reached:
        return runs[0].stopped
    volumes, seconds = zip(*(curve[-1] for curve in reached), strict=True)
    spread = np.std(volumes, ddof=1) if len(volumes) > 1 else np.nan
    text = f"{np.mean(volumes):.4g} ± {spread:.2g}, {duration(statistics.median(seconds))}"
    if short := [len(run.results) for run in runs if len(run.results) < budget]:
        text += f" ({len(short)} capped, at {min(short)} to {max(short)} trials)"
    return text


def plot(runs: Runs, path: Path, by_second: bool) -> None:
    """The mean and the range over seeds, as far as all of them got; below, at their mean times."""
    from matplotlib.figure import Figure

    rows = 1 + by_second
    figure = Figure(figsize=(3.6 * len(runs), 0.6 + 2.6 * rows), dpi=110, layout="constrained")
    for column, title in zip(figure.subplots(rows, len(runs), squeeze=False).T, runs, strict=True):
        for name, outcomes in runs[title].items():
            length = min(len(run.results) for run in outcomes)
            volumes, seconds = np.array([run.results[:length] for run in outcomes]).T
            for axes, x in zip(
                column, [np.arange(1, length + 1), seconds.mean(axis=1)], strict=False
            ):
                (line,) = axes.plot(x, volumes.mean(axis=1), label=name)
                band = volumes.min(axis=1), volumes.max(axis=1)
                axes.fill_between(x, *band, color=line.get_color(), alpha=0.15, lw=0)
                axes.grid(alpha=0.3)
        column[0].set(title=title, xlabel="trials")
        if by_second:
            column[1].set(xlabel="CPU time (s)", xscale="log", xlim=(0.05, None))
    for axes in figure.axes[:: len(runs)]:
        axes.set_ylabel("hypervolume")
    figure.axes[len(runs) - 1].legend()
    figure.savefig(path)


def arguments(
    about: str, problems: Collection[str], contestants: list[str], results: str, seconds: int
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--problems", nargs="+", choices=problems, default=list(problems))
    parser.add_argument("--contestants", nargs="+", choices=contestants, default=contestants)
    parser.add_argument("--seconds", type=int, default=seconds, help="the CPU time of one run")
    parser.add_argument("--results", type=Path, default=Path(results), help="resumes from here")
    parser.add_argument("--plot", type=Path)
    return parser


def compare(
    optimise: Callable[[str, str, int, int], Iterator[tuple[float, float]]],
    args: argparse.Namespace,
    budget: int,
    preload: Sequence[str],
    by_second: bool = False,
) -> None:
    """`optimise(problem, contestant, seed, seconds)` ends by itself once past its seconds."""
    kept, runs = Kept(args.results, 10 * args.seconds, preload), {}
    print_header("Hypervolume (mean ± s.d.), median CPU time", ["problem", *args.contestants])
    for title in args.problems:
        runs[title] = {
            name: [kept.run(optimise, title, name, seed, args.seconds) for seed in args.seeds]
            for name in args.contestants
        }
        print_row([title, *(summary(own, budget) for own in runs[title].values())])
    if args.plot:
        plot(runs, args.plot, by_second)
