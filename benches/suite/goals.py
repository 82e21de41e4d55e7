"""Prints the raw measures in which the optimiser's goals are stated."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .catalogue import Key
from .estimates import Estimate, geometric_mean, print_table, stratified_mean
from .results import Label


def _median(groups: list[list[float]]) -> Estimate:
    return Estimate(float(np.median(np.concatenate(groups))), np.nan)


@dataclass(frozen=True)
class Goal:
    """A measure of the problems whose `family/name` starts with a match of `problems`."""

    title: str
    problems: str
    measure: str
    target: str = ""
    spec: str = ".3f"
    average: Callable[[list[list[float]]], Estimate] = stratified_mean

    def cell(self, label: Label, keys: list[Key]) -> str:
        """Return a label's figure, and the number of runs behind it."""
        by_problem = defaultdict(list)
        for key in filter(label.has_finished, keys):
            measures = label.results[key].measures
            if re.match(self.problems, f"{key.family}/{key.problem}") and self.measure in measures:
                by_problem[key.problem].append(measures[self.measure])
        if not (groups := list(by_problem.values())):
            return ""
        return f"{self.average(groups):{self.spec}} ({sum(map(len, groups))})"


PLANE, LARGE, CAMEL = "corner/plane$", "constrained/bbob-d10", "batches/log-camel"
GOALS = [
    Goal("Plane from a corner: best after a round of 4", PLANE, "score", "0.9"),
    Goal("Plane: largest error of the round, in deviations", PLANE, "error_max", "2.5", ".1f"),
    Goal("Plane: root mean square of those errors", PLANE, "error_rms", "", ".1f"),
    Goal("RE problems after 30 trials", "engineering", "share_30", "0.95"),
    Goal("RE problems after 50 trials", "engineering", "share_50", "0.975"),
    Goal("Gate: suggestions that pass", "gates/gate-wall", "feasible", "65%", ".0%"),
    Goal("Gate: best value that passes", "gates/gate-wall", "final", "no worse"),
    Goal("Gates of all shapes: suggestions that pass", "gates/gate-", "feasible", "", ".0%"),
    Goal("bbob-constrained: feasible in the second half", LARGE, "feasible_late", "50%", ".0%"),
    Goal("Keane's bump in 30 parameters, after 900", "rugged/keane-d30", "best", "-0.25"),
    Goal("Log camel: mean gap", CAMEL, "gap", "0.01", ".2g"),
    Goal("Log camel: median gap", CAMEL, "gap", "0.01", ".2g", _median),
    Goal("DTLZ2, 7 objectives: share of the box", "many/dtlz2-m7", "box", "0.62"),
    Goal("DTLZ2, 11 objectives: share of the box", "many/dtlz2-m11", "box", "0.55"),
    Goal("bbob-biobj: geometric mean of the gap", "coco", "gap", "no worse", ".3f", geometric_mean),
    *(
        Goal(f"Second plate in its intervals: {name}", plates, "inside", "70 to 90%", ".0%")
        for name, plates in {
            "mostly zeros": "categories/plates-zeros",
            "Buchwald–Hartwig": "categories/plates-buchwald",
            "Perera's Suzuki": "categories/plates-perera",
        }.items()
    ),
    Goal("Time for a design in 768, over that in 96", "timings/batch-768", "ratio", "1.5", ".2f"),
    Goal("Seconds of a study with 24 constraints", "timings/constraints", "seconds", "18", ".1f"),
    Goal("Time after 200 results, over TPE's", "timings/after-200", "ratio", "under 1", ".2f"),
    *(
        Goal(
            f"{title}: cost of finding the best, {how}", f"costs/{name}-plain", measure, goal, ".1f"
        )
        for title, name, target in [
            ("Frameworks", "cofs", "11"),
            ("FreeSolv by descriptors", "freesolv", "half of the next"),
            ("FreeSolv by fingerprints", "freesolv-morgan", "half of the next"),
        ]
        for how, measure, goal in [
            ("with the proxy", "spent", target),
            ("by costly runs alone", "alone", ""),
            ("at random", "random", ""),
        ]
    ),
    Goal("Frameworks: the proxy reversed", "costs/cofs-reversed", "spent", "as plain", ".1f"),
    Goal("Frameworks: the proxy bent", "costs/cofs-bent", "spent", "as plain", ".1f"),
    Goal("Frameworks: as a fidelity", "costs/cofs-fidelity", "spent", "", ".1f"),
    Goal("Share spent on a shuffled proxy", "costs/cofs-shuffled", "cheap_share", "15%", ".1%"),
    *(
        Goal(f"Rounds with {title}: the loss, {how}", f"costs/rounds-{name}", measure, spec=".1f")
        for title, name in [("a cheap constraint", "constraint"), ("a proxy too", "both")]
        for how, measure in [("ours", "loss"), ("all tests at once", "alone"), ("random", "random")]
    ),
    Goal("Intervals of samples with a reading", "costs/proxy", "inside_read", "74 to 88%", ".1%"),
    Goal("Intervals of samples without", "costs/proxy", "inside_unread", "74 to 88%", ".1%"),
    Goal("Error with a reading, over that with no proxy", "costs/proxy", "error_read", "", ".2f"),
    Goal("Error with a reading, over a line's", "costs/proxy", "over_line", "", ".2f"),
    Goal("Error without a reading, over no proxy", "costs/proxy", "error_unread", "", ".2f"),
    *(
        Goal(f"{title}: {what}", f"lab_work/{name}", measure, spec=spec)
        for title, name in [
            ("Offsets of six times the noise", "offsets"),
            ("No offsets", "no-offsets"),
            ("Results off the scale", "censored"),
            ("A wide tolerance", "tolerance-wide"),
            ("A small tolerance", "tolerance-small"),
        ]
        for what, measure, spec in [
            ("loss", "loss", ".2f"),
            *[("share of the best robust recipe", "score", ".3f")] * name.startswith("tolerance"),
            ("the same without the feature", "without", ".3f"),
            ("paired change", "change", ".2f"),
            ("random search", "random", ".3f"),
            ("runs within 5%", "within", ".0%"),
            ("inside their intervals", "inside", ".0%"),
            ("inside, with bounds read as numbers", "inside_without", ".0%"),
            ("share of the results off the scale", "beyond", ".0%"),
        ]
    ),
    Goal(
        "Time of a plate with two values, over a free batch", "lab_work/plate", "ratio", "2", ".2f"
    ),
]


def _print_constrained(labels: Sequence[Label], keys: list[Key]) -> None:
    rows = []
    large = (key for key in keys if re.match(LARGE, f"{key.family}/{key.problem}"))
    for problem in dict.fromkeys(key.problem for key in large):
        own, published, cells = [key for key in keys if key.problem == problem], "", []
        for label in labels:
            if not (runs := [label.results[k].measures for k in own if label.has_finished(k)]):
                cells.append("")
                continue
            gap, feasible = ([run[name] for run in runs] for name in ("gap", "feasible_late"))
            cells.append(f"{np.median(gap):.4g}, {np.mean(feasible):.0%}")
            published = f"{runs[0]['furbo']:.4g}" if "furbo" in runs[0] else ""
        rows += [[problem, published, *cells]] * any(cells)
    if rows:
        title = "bbob-constrained: the median gap, and the feasible share of the second half"
        print_table(title, ["problem", "FuRBO, published", *(one.name for one in labels)], rows)


def print_goals(labels: Sequence[Label], keys: list[Key]) -> None:
    """Print each goal for each label, and the gaps on bbob-constrained beside FuRBO's."""
    rows = [[g.title, g.target, *(g.cell(label, keys) for label in labels)] for g in GOALS]
    rows = [row for row in rows if any(row[2:])]
    header = ["measure", "goal", *(label.name for label in labels)]
    print_table("Means ± their standard errors, with the number of runs", header, rows)
    _print_constrained(labels, keys)
