"""The exhaustive search of a pool, and greedy batches."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from .._arrays import Floats
from .._gp import CAUTION, GaussianProcess
from ._features import Features, Rows
from ._goals import Goals
from ._models import Model, predict

# Rows are scored in pieces of about this many encoded numbers.
_PIECE = 1 << 19

_FIRST_RESCORING = 1024


class Search:
    """Scores rows by log-EHVI, and takes each chosen row to come out as predicted.

    That belief enlarges the front and shrinks the variance nearby, which spreads a batch out. It
    can only lower a score, so an old score is a bound and few rows need scoring again.
    """

    def __init__(
        self,
        features: Features,
        goals: Goals,
        models: list[Model],
        failure: GaussianProcess | None,
        values: Floats,
        size: int,
    ) -> None:
        self._features, self._goals, self._models, self._failure = features, goals, models, failure
        self._values, self._ref = values, goals.reference(values)
        self._front = goals.front(values, self._ref)
        self._scores = np.full(size, np.inf)
        self._stale = np.ones(size, bool)

    def believe(self, rows: Rows) -> None:
        x, m = self._features.of(rows), len(self._goals.objectives)
        self._values = np.vstack([self._values, predict(self._models, x)[0]])
        self._front = self._goals.front(self._values, self._ref)
        self._models = [model.believing(x) for model in self._models[:m]] + self._models[m:]
        self._stale[:] = True

    def _score(self, rows: Rows) -> None:
        step = max(1, _PIECE // (self._features.width + len(self._models)))
        for start in range(0, len(rows), step):
            piece = rows[start : start + step]
            x = self._features.of(piece)
            self._scores[piece] = self._goals.score(self._front, *predict(self._models, x))
            if self._failure is not None:
                mean, std = self._failure.predict(x, noisy=True)
                self._scores[piece] += CAUTION * log_ndtr(-mean / std)
        self._stale[rows] = False

    def best(self, allowed: NDArray[np.bool_]) -> tuple[int, float]:
        """The first of the best `allowed` rows, and its score."""
        rows, count = np.flatnonzero(allowed), _FIRST_RESCORING
        self._score(rows[self._scores[rows] == np.inf])
        while self._stale[best := rows[np.argmax(self._scores[rows])]]:
            stale = rows[self._stale[rows]]
            self._score(stale[np.argsort(-self._scores[stale], kind="stable")[:count]])
            count *= 4
        return int(best), float(self._scores[best])
