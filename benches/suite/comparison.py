"""Prints the scores of labels, and their paired changes.

A family's figure is the mean over its runs, and the overall one is the mean over the families.
The errors take runs as independent draws, so they include how a change varies between problems.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .catalogue import Key
from .estimates import Estimate, combined, mean, print_table
from .results import Label

Groups = dict[str, list[Key]]
OVERALL = "overall"


def shared(labels: Sequence[Label], keys: list[Key]) -> list[Key]:
    """Return the scored runs among `keys` that all the labels have."""
    scored = (key for key in keys if key.family != "timings")
    return [key for key in scored if all(key in label.results for label in labels)]


def grouped(keys: list[Key], by: str) -> Groups:
    """Return the runs by `family` or by `problem`, and then all of them."""
    groups = defaultdict(list)
    for key in keys:
        groups[key.family if by == "family" else f"{key.family}/{key.problem}"].append(key)
    return {**groups, OVERALL: keys} if keys else {}


def score(label: Label, keys: list[Key], base: Label | None = None) -> Estimate:
    """Return a label's score on some runs, or its paired change from `base`."""
    families = defaultdict(list)
    for key in keys:
        before = base.results[key].measures["score"] if base else 0
        families[key.family].append(label.results[key].measures["score"] - before)
    return combined([mean(values) for values in families.values()])


def _change(label: Label, keys: list[Key], base: Label) -> str:
    change = score(label, keys, base)
    return f"{change:+.3f}" + " *" * bool(abs(change.value) > 2 * change.error)


def _values(label: Label, keys: list[Key], measure: str) -> list[float]:
    return [m[measure] for key in keys if measure in (m := label.results[key].measures)]


def _shares(labels: Sequence[Label], keys: list[Key], measure: str) -> str:
    values = [_values(label, keys, measure) for label in labels]
    cells = [f"{np.mean(own):.0%}" if own else "none" for own in values]
    return " → ".join(cells) if any(values) else ""


def _paired_share(label: Label, keys: list[Key], base: Label, measure: str) -> str:
    both = [k for k in keys if all(measure in one.results[k].measures for one in (base, label))]
    if not both:
        return _shares([base, label], keys, measure)
    change = mean(100 * np.subtract(_values(label, both, measure), _values(base, both, measure)))
    return f"{_shares([base, label], both, measure)} ({change:+.1f})"


def _time_ratio(label: Label, keys: list[Key], base: Label) -> str:
    both = [key for key in keys if label.has_finished(key) and base.has_finished(key)]
    before, after = (sum(_values(one, both, "seconds")) for one in (base, label))
    return f"{after / before:.2f}×" if before else ""


def print_summary(label: Label, keys: list[Key], by: str) -> None:
    """Print the scores of one label."""
    rows = [
        [
            *(title, str(len(group)), f"{score(label, group):.3f}"),
            *(_shares([label], group, measure) for measure in ("inside", "feasible")),
            f"{sum(label.results[key].cpu for key in group):.1f}",
        ]
        for title, group in grouped(shared([label], keys), by).items()
    ]
    header = [by, "runs", "score", "in 80% intervals", "feasible", "CPU seconds"]
    if rows:
        print_table(label.name, header, rows)


def print_comparison(base: Label, label: Label, keys: list[Key], by: str) -> None:
    """Print how a label differs from the base, on the runs that both have."""
    rows = [
        [
            *(title, str(len(group))),
            *(f"{score(one, group).value:.3f}" for one in (base, label)),
            _change(label, group, base),
            *(_paired_share(label, group, base, measure) for measure in ("inside", "feasible")),
            _time_ratio(label, group, base),
        ]
        for title, group in grouped(shared([base, label], keys), by).items()
    ]
    if not rows:
        print(f"\n{label.name} and {base.name} share none of the selected runs.")
        return
    header = [by, "runs", base.name, label.name, "change", "in 80% intervals", "feasible", "time"]
    print_table(f"{label.name} against {base.name}; * is over two standard errors", header, rows)


def print_ablation(base: Label, variants: dict[str, tuple[Label, list[Key]]]) -> None:
    """Print the change that each variant makes in each family, on the variant's own runs."""
    rows = [
        [
            *(name, family, str(len(group)), _change(label, group, base)),
            *(_paired_share(label, group, base, measure) for measure in ("inside", "feasible")),
            _time_ratio(label, group, base),
        ]
        for name, (label, keys) in variants.items()
        for family, group in grouped(shared([base, label], keys), "family").items()
        if family != OVERALL
    ]
    header = ["variant", "family", "runs", "change", "in 80% intervals", "feasible", "time"]
    print_table("Changes in the score; * is over two standard errors", header, rows)
