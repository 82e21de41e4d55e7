"""The default learner: a Gaussian process, or a classifier for an outcome that passes or fails."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..._arrays import Floats
from ..observations import OutcomeKind
from ..settings import settings
from ..space.space import Space
from .classifier import Classifier
from .hyperparameters import Hyperparameters
from .kernel import Kernel
from .process import GaussianProcess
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


@dataclass(frozen=True)
class GaussianProcessLearner:
    """Fits hyperparameters to a subset of the results, and only now and then."""

    regressors: Sequence[Regressor] = ()
    is_learned = True
    is_smooth = True

    def fit(self, data: TrainingData) -> GaussianProcess:
        points, values, errors = data.points, data.values, data.errors
        rows = data.informative(last_refit(values), settings().most_fitted)
        # A pass or a failure says too little for main effects: they would explain it by chance.
        is_verdict = data.kind is OutcomeKind.VERDICT
        kernel = Kernel(
            data.space,
            points[rows],
            self.regressors,
            points,
            main_effects=not is_verdict,
            context=data.context,
            unexplained=data.unexplained,
        )
        fitted = Hyperparameters.fit(
            kernel, points[rows], values[rows], data.good, errors[rows], data.n_objectives
        )
        used = data.subset()
        if is_verdict:
            logs = Classifier.best_logs(kernel, fitted.logs, points[rows], values[rows])
            return Classifier.propagated(kernel, logs, points[used], values[used])
        return GaussianProcess.of(kernel, fitted, points[used], values[used], errors[used])


def model_of(space: Space, points: Floats, values: Floats) -> GaussianProcess:
    """Return a Gaussian process of values that are no outcome, in their own units."""
    kept = evenly(np.arange(len(points)), settings().most_fitted)
    kernel, points, values = Kernel(space, points), points[kept], values[kept]
    return GaussianProcess.of(
        kernel, Hyperparameters.fit(kernel, points, values, None), points, values
    )
