"""How well each proxy, and each lower fidelity, tells of the real result."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._arrays import Floats
from ..._optimiser import design_numbers, explained_by_link, places_among
from ..snapshot import Snapshot
from .own_results import measured_text

_FEWEST = 4

# The least R² that earns each verdict.
_VERDICTS = [(0.7, "tells much of"), (0.3, "tells something of"), (-np.inf, "tells little of")]

# A fidelity with more levels than this is judged as a whole.
_MOST_LEVELS = 4


@dataclass(frozen=True)
class ProxyCheck:
    """The `cheap` and the `real` values of the samples that have both."""

    name: str
    outcome: str
    cheap: Floats
    real: Floats

    @cached_property
    def r2(self) -> float:
        """The share of the outcome's variance that the cheap value explains; NaN if too few."""
        has_enough = len(self.real) >= _FEWEST and np.ptp(self.cheap) and np.ptp(self.real)
        return explained_by_link(self.cheap, self.real) if has_enough else np.nan

    def __str__(self) -> str:
        count = len(self.real)
        if np.isnan(self.r2):
            return (
                f"it is too early to say how well {self.name} tells of {self.outcome!r}: "
                f"{count} {'has' if count == 1 else 'have'} been measured both ways"
            )
        verdict = next(text for least, text in _VERDICTS if self.r2 > least)
        agreement = pd.Series(self.cheap).rank().corr(pd.Series(self.real).rank())
        way = ", which falls as it rises" * bool(self.r2 > 0.3 and agreement < -0.5)
        measure = f"R² = {max(self.r2, 0):.2f} over {count} that were measured both ways"
        return f"{self.name} {verdict} {self.outcome!r}{way} ({measure})"


def _finite_pairs(name: str, outcome: str, cheap: Floats, real: Floats) -> ProxyCheck:
    has_both = np.isfinite(cheap) & np.isfinite(real)
    return ProxyCheck(name, outcome, cheap[has_both], real[has_both])


def _of_fidelities(snapshot: Snapshot) -> Iterator[ProxyCheck]:
    space, evidence, names = snapshot.space, snapshot.evidence, list(snapshot.designs.features.axes)
    is_real = space.is_real(evidence.points)
    cheap, real = np.flatnonzero(~is_real), np.flatnonzero(is_real & ~evidence.failed)
    places = places_among(space.at_real_fidelity(evidence.points[cheap]), evidence.points[real])
    levels = design_numbers(evidence.points[cheap][:, list(space.fidelities)])
    is_few = levels.max(initial=0) < _MOST_LEVELS
    for level in np.unique(levels if is_few else levels[:1]):
        own = levels == level if is_few else np.ones(len(levels), bool)
        design = snapshot.designs.table.iloc[evidence.results.designs[cheap[own][0]]]
        cells = ((names[j], design[names[j]]) for j in space.fidelities)
        title = ",".join(f"{n}={measured_text(v) if isinstance(v, float) else v}" for n, v in cells)
        rows, partners = cheap[own & (places >= 0)], real[places[own & (places >= 0)]]
        for outcome, j in snapshot.modelled.items():
            pair = evidence.values[rows, j], evidence.means[partners, j]
            yield _finite_pairs(title if is_few else "a lower fidelity", outcome, *pair)


def proxy_checks(snapshot: Snapshot) -> Iterator[ProxyCheck]:
    """Yield a check for each proxy of each outcome, and for each lower fidelity."""
    columns, evidence = snapshot.setup.tests.columns, snapshot.evidence
    for j, proxies in snapshot.setup.tests.proxies.items():
        for k in proxies:
            readings = evidence.results.measurements[:, k]
            yield _finite_pairs(
                repr(columns[k]), columns[j], readings, evidence.results.exact_values[:, j]
            )
    if snapshot.space.fidelities:
        yield from _of_fidelities(snapshot)
