"""What was measured of the very recipes that an answer is about."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Flags, Floats, Indices
from ..._optimiser import places_among
from ..outcomes import SIGNS
from ..prediction import to_precision
from ..snapshot import Snapshot


def _nearest_runs(snapshot: Snapshot, points: Floats, among: Indices) -> tuple[Indices, Flags]:
    """Return for each point one of these results that has its recipe, or −1.

    Of a recipe's runs under several conditions it is the nearest. Flags say where that run was
    under other conditions.
    """
    space, runs = snapshot.space, snapshot.results.points[among]
    places = exact = places_among(points, runs)
    if space.conditions:
        recipes = space.under_given_conditions(runs)
        firsts = places_among(space.under_given_conditions(points), recipes)
        groups, places = places_among(recipes, recipes), exact.copy()
        for i in np.flatnonzero((exact < 0) & (firsts >= 0)):
            same = np.flatnonzero(groups == firsts[i])
            places[i] = same[np.argmin(space.separation(runs[same], points[i]))]
    return np.append(among, -1)[places], (exact < 0) & (places >= 0)


def _is_known_cheaply(snapshot: Snapshot, points: Floats) -> Flags:
    standing, space = snapshot.standing, snapshot.space
    if not standing.is_cheap.any():
        return np.zeros(len(points), bool)
    recipes, wanted = space.at_real_fidelity(standing.recipes), space.under_given_conditions(points)
    cheap, real = (
        places_among(space.at_real_fidelity(wanted), recipes[rows & ~standing.failed]) >= 0
        for rows in (standing.is_cheap, ~standing.is_cheap)
    )
    return np.asarray(cheap & ~real)


@dataclass(frozen=True)
class OwnResults:
    """Each field has a row for each of some designs.

    Attributes:
        means: Of its runs that did not fail, as they were told; NaN where there is none.
        sides: Which of those means are only bounds.
        runs: The number of those runs.
        is_elsewhere: Whether they ran at other values of the given numbers.
        is_set_aside: Whether the answers leave one of their values out, as a slip.
        failures: The number of its runs that failed.
        is_cheap: Whether its recipe is known only cheaply: by some tests, or at a lower fidelity.
    """

    means: Floats
    sides: NDArray[np.int8]
    runs: Indices
    is_elsewhere: Flags
    is_set_aside: Flags
    failures: Indices
    is_cheap: Flags

    @classmethod
    def of(cls, snapshot: Snapshot, points: Floats) -> Self:
        results, failed = snapshot.results, snapshot.standing.failed
        sound = snapshot.order[~failed[snapshot.order]]
        rows, is_elsewhere = _nearest_runs(snapshot, points, sound)
        averaged, counts = results[sound].averaged()
        # The last row stands for a design without results.
        means = np.full((len(results) + 1, results.values.shape[1]), np.nan)
        runs, doubted = np.zeros(len(means), np.intp), np.zeros(len(means), bool)
        sides = np.zeros(means.shape, np.int8)
        means[sound], sides[sound], runs[sound] = averaged.values, averaged.sides, counts
        slips = results.points[snapshot.set_aside.any(axis=1)]
        doubted[:-1] = places_among(results.points, slips) >= 0
        lost = np.flatnonzero(failed)
        failures = np.bincount(
            lost[places_among(results.points[lost], results.points[lost])], minlength=len(means)
        )
        return cls(
            means[rows],
            sides[rows],
            runs[rows],
            is_elsewhere,
            doubted[rows],
            failures[_nearest_runs(snapshot, points, lost)[0]],
            _is_known_cheaply(snapshot, points),
        )

    def columns(self, snapshot: Snapshot) -> dict[str, NDArray[Any]]:
        """Return a column `<outcome>_measured` for each outcome with a model, and any `_bound`."""
        means = {f"{name}_measured": self.means[:, j] for name, j in snapshot.modelled.items()}
        return {**means, **snapshot.setup.outcomes.bound_columns(self.sides)}


def measured_text(value: float, word: str = "", uncertainty: float = 0.0, side: int = 0) -> str:
    """Write a measured value. A mean of several runs is rounded by its `uncertainty`.

    For an outcome that passes or fails, `word` is what its value 1 stands for. A value with a
    `side` is a bound.
    """
    if np.isnan(value):
        return ""
    if word and value in (0, 1):
        return word if value else "no" if word == "yes" else f"not {word}"
    if word:
        return f"{word} in {value:.0%} of the runs"
    return SIGNS[side] + min(f"{value:.6g}", to_precision(value, uncertainty), key=len)


def result_texts(values: Floats, sides: NDArray[np.int8], words: list[str]) -> list[list[str]]:
    """Write rows of outcomes. `words` has an entry for each outcome, as in `measured_text`."""
    return [
        [measured_text(v, word, side=side) for v, side, word in zip(*row, words, strict=True)]
        for row in zip(values.tolist(), sides.tolist(), strict=True)
    ]
