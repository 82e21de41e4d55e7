"""The groups of a pool's rows from which a batch with shared features may come."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._arrays import Floats, Indices
from ..acquisition.function import Acquisition
from ..observations import Candidates
from ..settings import settings
from .protocol import Pick, batch_gain
from .ranking import upper_bounds


def promising_groups(
    acquisition: Acquisition, candidates: Candidates, labels: Indices, count: int
) -> tuple[list[int], Floats]:
    """Rank the groups by the sum of their `count` best single gains, which bounds a batch's.

    Returns:
        The `labels` of the leading groups, and an upper bound on each candidate's score.
    """
    scores = upper_bounds(acquisition, candidates)
    is_stale = np.full(len(labels), scores is not None)
    scores = acquisition.of_candidates(candidates) if scores is None else scores
    # By group, and within each the best first. NumPy sorts small integers many times as fast.
    by_score, small_labels = np.argsort(-scores), labels.astype(np.min_scalar_type(labels.max()))
    order = by_score[np.argsort(small_labels[by_score], kind="stable")]
    starts = np.searchsorted(labels[order], np.arange(labels.max() + 2))

    def best_rows(group: int, size: int) -> Indices:
        members = order[starts[group] : starts[group + 1]]
        if len(members) <= size:
            return members
        return members[np.argpartition(-scores[members], size)[:size]]

    best = order[np.arange(len(labels)) - starts[labels[order]] < count]
    totals = np.full(labels.max() + 1, -np.inf)
    np.logaddexp.at(totals, labels[best], np.maximum(scores[best], -1e300))
    # Bounds give way to scores, until the leading groups' best rows have none left.
    size, most = 8 * count, settings().shared_settings
    while True:
        leaders = [g for g in np.argsort(-totals, kind="stable")[:most] if totals[g] > -np.inf]
        if not (open_groups := [g for g in leaders if is_stale[best_rows(g, count)].any()]):
            return leaders, scores
        stale = np.concatenate([best_rows(group, size) for group in open_groups])
        stale, size = stale[is_stale[stale]], 2 * size
        scores[stale], is_stale[stale] = acquisition.of_candidates(candidates[stale]), False
        for group in open_groups:
            gains = np.sort(scores[best_rows(group, count)])[::-1]
            totals[group] = np.logaddexp.reduce(gains.clip(-1e300))


def best_batch(batches: Iterable[Iterator[Pick]], size: int) -> int:
    """Return the index of the batch that gains most; of equal ones, the first.

    Each has up to `size` picks. A batch is given up once it can no longer catch up.
    """
    best, most = 0, (0, -np.inf)
    for place, batch in enumerate(batches):
        picks: list[Pick] = []
        for pick in batch:
            picks.append(pick)
            rest_at_best = [pick._replace(score=pick.ceiling)] * (size - len(picks))
            if batch_gain(picks + rest_at_best) < most:
                break
        if (gain := batch_gain(picks)) > most:
            best, most = place, gain
    return best
