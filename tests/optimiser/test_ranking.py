"""A large pool is screened by bounds. They must never change a choice."""

from dataclasses import replace

import numpy as np
import pytest
from fastehvi_rs._optimiser import Goals, Number, Optimiser, Results, Space, ranking
from fastehvi_rs._optimiser.results import Pool

rng = np.random.default_rng(0)
X, ROWS = rng.random((160, 4)), rng.random((20_000, 4))
POOL = Pool(ROWS, ROWS[:, :0])
Y = np.column_stack([X[:, 0], 1 - np.sqrt(X[:, 0])]) + np.sin(6 * X[:, 1:3]) * X[:, 3:] ** 2
Y += rng.normal(0, 0.02, Y.shape)
NONE = np.empty(0)
PLAIN = Goals([False] * 2, [None] * 2, np.full(2, np.nan), NONE, NONE)
CASES = {
    "plain": (PLAIN, Y),
    "maximised": (replace(PLAIN, maximize=[True, False]), Y),
    "warped": (PLAIN, np.exp(6 * Y)),
    "with an ideal": (replace(PLAIN, ideal={0: 0.3}), Y),
    "with a target": (replace(PLAIN, target=[0.4, None]), Y),
    "constrained": (replace(PLAIN, lower=np.zeros(1), upper=np.full(1, 0.3)), np.c_[Y, X[:, 1]]),
}


@pytest.fixture(params=CASES, scope="module")
def optimiser(request):
    goals, values = CASES[request.param]
    results = Results(X, values, np.zeros(len(X), bool), goals.within(values))
    fitted = Optimiser(Space([Number(0, 1)] * 4), goals, results)
    assert request.param != "warped" or fitted.warps[0].line is not None
    return fitted


@pytest.mark.parametrize("pending", [[], [5, 6, 7]])
def test_no_score_passes_its_ceiling(optimiser, pending):
    acquisition = optimiser.on_measurements(POOL[pending])
    assert (acquisition.of_pool(POOL) <= ranking.ceilings(acquisition, optimiser.goals, POOL)).all()


def test_a_batch_is_that_of_scoring_every_row(optimiser, monkeypatch):
    monkeypatch.setattr(ranking, "_FIRST_RESCORING", 1)
    screened, pending = ranking.Ranking(POOL, optimiser.goals), []
    allowed = np.arange(len(ROWS)) >= 0
    for _ in range(4):
        acquisition = optimiser.on_measurements(POOL[pending])
        scores = np.where(allowed, acquisition.of_pool(POOL), -np.inf)
        row, score = screened.best(acquisition, allowed)
        assert (row, score) == (scores.argmax(), pytest.approx(scores.max(), abs=1e-8))
        pending.append(row)
        allowed[row] = False
