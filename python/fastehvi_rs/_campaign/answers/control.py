"""The control of a round: an earlier recipe that shows how far this round differs from others."""

from collections.abc import Sequence

import numpy as np

from ..._optimiser import Pick, current_settings
from ..snapshot import Snapshot
from ..store import Store


def needs_control(snapshot: Snapshot, new_runs: int) -> bool:
    is_block = new_runs >= current_settings().fewest_in_block
    return is_block and snapshot.has_models and bool(snapshot.optimiser.with_offsets)


def _recipes(snapshot: Snapshot, store: Store) -> list[int]:
    """Return the results that could be run again as they are, the best first."""
    standing, results, rows = snapshot.standing, snapshot.results, snapshot.order
    is_open = standing.usable & store.designs.obey(results.designs)
    is_open &= ~np.isin(results.designs, store.running.designs)
    if snapshot.designs.pool_size:  # A pool has no row for the same recipe under other conditions.
        is_open &= snapshot.space.separation(results.points, standing.recipes) <= 1e-9
    rows = rows[is_open[rows]]
    ranks = np.argsort(np.argsort(snapshot.goals.costs(standing.means[rows]), 0, "stable"), 0)
    return list(rows[np.argsort(ranks.sum(axis=1), kind="stable")].tolist())


def with_control(
    snapshot: Snapshot, store: Store, picks: list[Pick], shared: Sequence[int], budget: float
) -> list[Pick]:
    """Put a control in the place of the last new run with which it agrees on the `shared` axes.

    The picks come back as they are if there is none, or if the `budget` does not allow for it.
    """
    new = [i for i, pick in enumerate(picks) if pick.sample is None]
    results, recipes, tariff = snapshot.results, snapshot.standing.recipes, snapshot.tariff
    rows, axes = np.array(_recipes(snapshot, store), np.intp), list(shared)
    for i in reversed(new[1:]):
        fitting = rows[(np.abs(recipes[rows][:, axes] - picks[i].point[axes]) <= 1e-9).all(axis=1)]
        if not len(fitting):
            continue
        row, tests = int(results.designs[fitting[0]]), tariff.needed | tariff.included
        control = picks[i]._replace(
            point=recipes[fitting[0]], score=np.nan, row=row, is_control=True
        )
        if control.tests is not None:
            cost = tariff.of(snapshot.recipes(fitting[:1])[1], tests)[0]
            control = control._replace(tests=tests, cost=float(cost))
        others = [*picks[:i], *picks[i + 1 :]]
        while len(others) > 1 and sum(pick.cost for pick in [*others, control]) > budget:
            others.pop()
        if not sum(pick.cost for pick in [*others, control]) > budget:
            return [*others, control]
    return picks
