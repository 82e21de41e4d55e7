"""Means with their standard errors, and the tables in which they are printed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    """A value and its standard error, which is NaN if there was only one run."""

    value: float
    error: float

    def __format__(self, spec: str) -> str:
        error = "" if np.isnan(self.error) else f" ± {self.error:{spec.lstrip('+')}}"
        return f"{self.value:{spec}}{error}"


def mean(values: ArrayLike) -> Estimate:
    """Return the mean of independent values."""
    values = np.asarray(values, float)
    error = values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else np.nan
    return Estimate(values.mean(), error)


def stratified_mean(groups: Sequence[Sequence[float]]) -> Estimate:
    """Return the mean over fixed problems, each with its own runs, and the error due to seeds.

    If a problem has only one run, the error includes the differences between problems.
    """
    if min(map(len, groups)) == 1:
        return mean([np.mean(group) for group in groups])
    return combined([mean(group) for group in groups])


def geometric_mean(groups: Sequence[Sequence[float]]) -> Estimate:
    """Return the same for the geometric mean of positive values, with a first-order error."""
    logarithm = stratified_mean([np.log(group) for group in groups])
    return Estimate(np.exp(logarithm.value), np.exp(logarithm.value) * logarithm.error)


def combined(estimates: Sequence[Estimate]) -> Estimate:
    """Return the mean of independent estimates, which all weigh the same."""
    values, errors = np.array(estimates).T
    return Estimate(values.mean(), np.linalg.norm(errors) / len(errors))


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a Markdown table with aligned columns, leaving out those that are empty."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = list(zip(*columns, strict=True))
    print(f"\n{title}\n")
    for line in [*lines[:1], ["-" * width for width in widths], *lines[1:]]:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")
