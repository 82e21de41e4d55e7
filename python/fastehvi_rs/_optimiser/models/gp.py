"""The default learner: a Gaussian process, or a classifier for an outcome that passes or fails."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..._arrays import Floats, Indices
from ..observations import OutcomeKind
from ..settings import settings
from ..space.space import Space
from .classifier import Classifier
from .hyperparameters import Hyperparameters
from .kernel import Kernel
from .process import GaussianProcess, by_fidelity, in_blocks
from .protocol import TrainingData
from .regressors import Regressor
from .subsets import evenly, last_refit

_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread within a `with` block, for loops over small matrices.

    On a busy machine, threads that spin while they wait for each other make those many times
    slower; and their number would change the rounding.
    """
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def _sides(data: TrainingData, rows: Indices) -> Floats:
    """Return which of these results are bounds. Without a value beside them, nothing is."""
    is_anchored = data.sides is not None and data.is_exact[rows].any()
    return data.sides[rows] if data.sides is not None and is_anchored else np.zeros(len(rows))


@dataclass(frozen=True)
class GaussianProcessLearner:
    """Fits hyperparameters to a subset of the results, and only now and then."""

    regressors: Sequence[Regressor] = ()
    is_learned = True
    is_smooth = True

    def _fitted(self, data: TrainingData, rows: Indices) -> tuple[Kernel, Hyperparameters]:
        kernel = Kernel(
            data.space,
            data.points[rows],
            self.regressors,
            data.points,
            # A pass or a failure says too little for main effects: they would explain it by chance.
            main_effects=data.kind is not OutcomeKind.VERDICT,
            context=data.context,
            unexplained=data.unexplained,
        )
        points, values, errors = data.points[rows], data.values[rows], data.errors[rows]
        if not (sides := _sides(data, rows)).any():
            return kernel, Hyperparameters.fit(
                kernel, points, values, data.good, errors, data.n_objectives
            )
        # At first the bounds pass for values. Their ties would earn a warp that hides the rest.
        fitted = first = Hyperparameters.fit(kernel, points, values, None, errors)
        for good in [None] * (settings().censored_fits - 1) + [data.good]:
            told = GaussianProcess.of(kernel, fitted, points, data.values[rows], data.errors[rows])
            values[sides != 0], errors[sides != 0] = told.with_bounds(sides).stand_ins(sides)
            fitted = Hyperparameters.fit(kernel, points, values, good, errors, data.n_objectives)
        return kernel, fitted._replace(loss=first.loss)

    def fit(self, data: TrainingData) -> GaussianProcess:
        rows, used = (
            data.informative(last_refit(data.values), settings().most_fitted),
            data.subset(),
        )
        if has_fidelities := bool(data.space.fidelities) and data.kind is OutcomeKind.NUMBER:
            data = by_fidelity(data)
        (kernel, fitted), has_blocks = self._fitted(data, rows), False
        if data.kind is OutcomeKind.VERDICT:
            logs = Classifier.best_logs(kernel, fitted.logs, data.points[rows], data.values[rows])
            return Classifier.propagated(kernel, logs, data.points[used], data.values[used])
        # Later rounds are also better by design, so offsets are modelled only if they are evident.
        if data.blocks is not None and len(np.setdiff1d(data.blocks[rows], 0)) > 1:
            rival = self._fitted(blocked := in_blocks(data), rows)
            if has_blocks := bool(rival[1].loss + settings().block_odds < fitted.loss):
                (kernel, fitted), data = rival, blocked
        own = data.points[used], data.values[used], data.errors[used]
        process = GaussianProcess.of(kernel, fitted, *own)
        process = replace(process, has_blocks=has_blocks, has_fidelities=has_fidelities)
        return process.with_bounds(sides) if (sides := _sides(data, used)).any() else process


def model_of(space: Space, points: Floats, values: Floats) -> GaussianProcess:
    """Return a Gaussian process of values that are no outcome, in their own units."""
    kept = evenly(np.arange(len(points)), settings().most_fitted)
    kernel, points, values = Kernel(space, points), points[kept], values[kept]
    return GaussianProcess.of(
        kernel, Hyperparameters.fit(kernel, points, values, None), points, values
    )
