"""What the sampler's models believe of a study."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

from ..._arrays import Floats, count
from ..._optimiser import (
    Candidates,
    Intervals,
    Optimiser,
    design_numbers,
    feasibility,
    one_blas_thread,
    predictions,
    recommend,
)
from ._space import Parameters


@dataclass(frozen=True)
class Prediction:
    """The values that trials would return, with a row for each and a column for each objective.

    For one set of parameters there is no axis of rows.

    Attributes:
        mean: The expected values.
        std: The model's own standard deviations, with the noise.
        low: The lower ends of the intervals, whose widths follow how earlier predictions fared.
        high: Their upper ends.
        p_feasible: The probability that a trial succeeds, and meets the constraints.
    """

    mean: Floats
    std: Floats
    low: Floats
    high: Floats
    p_feasible: Floats


class Beliefs:
    """The models of a study as it stood when `EHVISampler.beliefs` fitted them.

    Predictions, intervals and recommendations are worked out as for a `design.Campaign`.
    """

    def __init__(
        self,
        optimiser: Optimiser,
        sizes: Floats,
        parameters: Parameters,
        trials: Sequence[FrozenTrial],
    ) -> None:
        """Wrap a fitted optimiser. Call `EHVISampler.beliefs` to get one of these."""
        self._optimiser, self._sizes, self._parameters = optimiser.for_answers(), sizes, parameters
        self._goals, self._intervals = optimiser.shown_goals(), Intervals(self._optimiser)
        self._trials = {trial.number: trial for trial in trials}

    @property
    def ref_point(self) -> list[float]:
        """The reference point in use. For an objective with a target, it is a distance."""
        return [float(value) for value in self._goals.ref * self._sizes]

    def predict(
        self, params: Mapping[str, Any] | Sequence[Mapping[str, Any]], interval: float = 0.8
    ) -> Prediction:
        """Predict what the objective would return.

        Args:
            params: The parameters of one trial, or a list of such.
            interval: The probability with which a value is to lie between `low` and `high`.
        """
        if not 0 < interval < 1:
            raise ValueError(f"interval must be a probability such as 0.8, got {interval!r}")
        rows = [params] if isinstance(params, Mapping) else list(params)
        known = {name for trial in self._trials.values() for name in trial.params}
        for row in rows:
            if not isinstance(row, Mapping):
                raise TypeError(f"params must be a dictionary, or a list of them; got {row!r}")
            if strangers := sorted(set(row) - known):
                raise ValueError(f"no trial has a parameter {strangers[0]!r}")
            if lacking := self._parameters.lacking(row):
                got = f", got {row[lacking[0]]!r}" if lacking[0] in row else ""
                raise ValueError(f"params needs a valid value for {lacking[0]!r}{got}")
        if not rows:
            raise ValueError("params is empty")
        points, m = self._parameters.encode([(0, row) for row in rows]), len(self._sizes)
        designs = Candidates(points, points[:, :0])
        with one_blas_thread():
            mean, std = (own[:, :m] for own in predictions(self._optimiser, designs))
            chances = feasibility(self._optimiser, designs)
        low, high = np.stack([self._intervals.ends(j, points, interval) for j in range(m)], axis=-1)
        fields = [*(own * self._sizes for own in (mean, std, low, high)), chances]
        return Prediction(*(own[0] if isinstance(params, Mapping) else own for own in fields))

    def recommend(self, n: int = 5) -> list[FrozenTrial]:
        """Name the complete trials to take further, by the models' belief and not by a lucky value.

        With several objectives they are spread over the front, and the best balance comes first.

        Args:
            n: How many at most. A trial that broke a constraint, or adds nothing, is left out. If
                none beats the reference point, those nearest to it are named.
        """
        n, evidence = count("n", n, 1), self._optimiser.evidence
        trials = [self._trials[number] for number in evidence.results.designs]
        if not len(rows := np.flatnonzero(evidence.usable)):
            return []
        rows = rows[np.unique(design_numbers(evidence.points[rows]), return_index=True)[1]]
        designs = Candidates(evidence.points[rows], evidence.points[rows, :0])
        with one_blas_thread():
            picks = recommend(self._optimiser, self._goals, designs, np.ones(len(rows), bool), n)
        return [copy.deepcopy(trials[rows[pick.row]]) for pick in picks]
