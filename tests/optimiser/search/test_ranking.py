"""A large pool is screened by bounds. They must never change a choice."""

from dataclasses import replace

import numpy as np
import pytest
from fastehvi_rs._optimiser import Candidates, Goals, Number, Observations, Optimiser, Space
from fastehvi_rs._optimiser.acquisition.builder import AcquisitionBuilder
from fastehvi_rs._optimiser.search import ranking
from fastehvi_rs._optimiser.search.pools import PoolSearch
from fastehvi_rs._optimiser.settings import overridden

rng = np.random.default_rng(0)
X, ROWS = rng.random((160, 4)), rng.random((20_000, 4))
POOL = Candidates(ROWS, ROWS[:, :0])
Y = np.column_stack([X[:, 0], 1 - np.sqrt(X[:, 0])]) + np.sin(6 * X[:, 1:3]) * X[:, 3:] ** 2
Y += rng.normal(0, 0.02, Y.shape)
NONE = np.empty(0)
PLAIN = Goals([False] * 2, [None] * 2, np.full(2, np.nan), NONE, NONE)
CASES = {
    "plain": (PLAIN, Y),
    "in single precision alone": (replace(PLAIN, ref=np.full(2, 2.5)), Y[:100]),
    "in single precision": (replace(PLAIN, ref=np.full(2, 2.5)), Y),
    "maximised": (replace(PLAIN, maximize=[True, False]), Y),
    "warped": (PLAIN, np.exp(6 * Y)),
    "with an ideal": (replace(PLAIN, ideal={0: 0.3}), Y),
    "with a target": (replace(PLAIN, target=[0.4, None]), Y),
    "constrained": (replace(PLAIN, lower=np.zeros(1), upper=np.full(1, 0.3)), np.c_[Y, X[:, 1]]),
}


@pytest.fixture(params=CASES, scope="module")
def optimiser(request):
    goals, values = CASES[request.param]
    results = Observations.of(X[: len(values)], values)
    fitted = Optimiser(Space([Number(0, 1)] * 4), goals, results)
    assert request.param != "warped" or fitted.models[0].warp.line is not None
    return fitted


@pytest.mark.parametrize("pending", [[], [5, 6, 7]])
def test_no_score_passes_its_ceiling(optimiser, pending):
    acquisition = next(AcquisitionBuilder(optimiser).measured_ehvi(POOL[pending]))
    assert (acquisition.of_candidates(POOL) <= ranking.upper_bounds(acquisition, POOL)).all()


@overridden(first_rescoring=1)
@pytest.mark.parametrize("left_out", [2, 1000])
def test_a_batch_is_that_of_scoring_every_row(optimiser, left_out):
    screened, pending = ranking.Ranking(POOL), []
    allowed = np.arange(len(ROWS)) % left_out > 0
    for _ in range(4):
        acquisition = next(AcquisitionBuilder(optimiser).measured_ehvi(POOL[pending]))
        scores = np.where(allowed, acquisition.of_candidates(POOL), -np.inf)
        row, score = screened.best(acquisition, allowed)
        assert (row, score) == (scores.argmax(), pytest.approx(scores.max(), abs=1e-8))
        pending.append(row)
        allowed[row] = False


def test_many_boxes_are_screened_in_single_precision_without_a_reference_point():
    goals = Goals([False] * 5, [None] * 5, np.full(5, np.nan), NONE, NONE)
    results = Observations.of(X[:80], np.c_[X[:80], 4 - (X[:80] ** 2).sum(axis=1)])
    fitted = Optimiser(Space([Number(0, 1)] * 4), goals, results)
    acquisition = next(AcquisitionBuilder(fitted).measured_ehvi(POOL[[]]))
    scores, bounds = acquisition.of_candidates(POOL), ranking.upper_bounds(acquisition, POOL)
    assert ((scores <= bounds) & (bounds <= scores + 4e-3 * np.abs(scores).clip(1))).all()
    assert ranking.Ranking(POOL).best(acquisition, scores < np.inf)[0] == scores.argmax()


def test_the_shared_setting_is_that_whose_whole_batch_gains_most(optimiser):
    points = np.c_[ROWS[:, :3], np.round(5 * ROWS[:, 3]) / 5]
    pool, rows = Candidates(points, POOL.known), np.arange(len(points))
    search = PoolSearch(
        optimiser, optimiser.space, pool, rows, rows >= 0, [], [], np.random.default_rng
    )
    batches = [
        list(replace(search, untried=points[:, 3] == level).batch(4))
        for level in np.unique(points[:, 3])
    ]
    best = max(batches, key=lambda picks: sum(np.exp(pick.score) for pick in picks))
    assert [pick.row for pick in search.with_shared([3], 4).batch(4)] == [pick.row for pick in best]
