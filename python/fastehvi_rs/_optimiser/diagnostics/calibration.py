"""Intervals that hold what they say, by how earlier predictions fared.

A model's deviation leaves out its doubt about its hyperparameters and its form, and designs are
chosen just where it errs on the hopeful side. So each round is predicted again from the rounds
before it, and an interval is as wide as those errors were (conformal prediction). Until there are
many, Student's t stands in for them, widened if the model errs most where it expects most.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import scipy  # It loads `special` on first use, which spares most commands the wait.

from ..._arrays import Floats, Indices
from ..models.gp import GaussianProcessLearner
from ..models.protocol import Model, TrainingData
from ..optimiser import Optimiser
from ..settings import settings

_PRIOR_LEVELS = (np.arange(200) + 0.5) / 200


def _widening(count: int) -> float:
    """Return by how much the errors of a model of `count` results usually pass its deviations."""
    return float(np.sqrt(1 + settings().interval_widening / count))


def _unevenness(model: Model, data: TrainingData) -> float:
    """Return how much more a model of `data` errs on the most promising results than on all.

    In a screen where most yields are 0, the noise that it learns is that of the zeros.
    """
    if data.good is None or len(values := data.values[data.subset()]) < 2:
        return 1.0
    (mean, std), tuned = model.left_out(), settings()
    squares = np.minimum(np.abs(model.warp.modelled(values) - mean) / std, 1e6) ** 2
    squares *= data.is_exact[data.subset()]
    good = np.clip(data.good, values.min(), values.max())
    shortfalls = np.maximum(
        model.warp.modelled(good)[0] - mean, mean - model.warp.modelled(good)[1]
    )
    top = squares[np.argsort(shortfalls, kind="stable")[: int(tuned.promising_share * len(values))]]
    excess = (top / (squares.mean() or 1) - 1).sum() / (len(top) + tuned.promising_doubt)
    return float(max(1 + excess, 1) ** tuned.promising_power)


@dataclass(frozen=True)
class Calibration:
    """The `errors` of earlier predictions, in deviations, as a model of today's size would make.

    If they are None, the model is taken at its word.
    """

    errors: Floats | None = None
    widening: float = 1.0

    def multiples(self, level: float) -> Floats:
        """Return the middle and the ends of a central interval, in deviations from the mean."""
        if self.errors is None:
            return np.asarray(NormalDist().inv_cdf(0.5 + level / 2) * np.array([0.0, -1.0, 1.0]))
        tuned, count = settings(), len(self.errors)
        levels = np.append(_PRIOR_LEVELS, 1 - 0.5 ** np.arange(10, 50))
        prior = self.widening * scipy.special.stdtrit(
            tuned.interval_degrees_of_freedom, 0.5 + levels / 2
        )
        sizes = np.sort(np.append(prior, np.abs(self.errors)))
        below = np.searchsorted(np.sort(np.abs(self.errors)), sizes, side="right")
        shares = below + tuned.interval_prior_weight * np.interp(sizes, prior, levels)
        reach = np.interp(
            level, np.append(0, shares / (count + tuned.interval_prior_weight)), np.append(0, sizes)
        )
        return np.asarray(reach * np.array([0.0, -1.0, 1.0]))


@dataclass(frozen=True)
class PastRound:
    """Some `rows` of the results, as `model` predicted them from the `count` results before."""

    rows: Indices
    count: int
    model: Model
    mean: Floats
    std: Floats
    errors: Floats
    unevenness: float


def _latest_rounds(data: TrainingData, rounds: Indices) -> Iterator[slice]:
    """Yield the results of each latest round that the earlier ones can predict.

    Small rounds are joined, so that few fits are needed.
    """
    starts, tuned = [0], settings()
    for start in (np.flatnonzero(np.diff(rounds)) + 1).tolist():
        if start - starts[-1] >= max(tuned.fewest_in_past_round, starts[-1] // 10):
            starts.append(start)
    starts = starts[1:][-tuned.past_rounds :] if len(rounds) <= tuned.most_modelled else []
    for start, end in pairwise([*starts, len(rounds)]):
        if np.ptp(data.values[:start]):
            yield slice(start, end)


def past_rounds(optimiser: Optimiser, outcome: int) -> list[PastRound]:
    """Predict the latest rounds of an outcome again, each from the results before it."""
    learner, rows = optimiser.learners[outcome], optimiser.evidence.rows(outcome)
    if not (learner.is_learned and learner.is_smooth):
        return []
    data, rounds = optimiser.evidence.training_data(outcome, optimiser.subset), []
    for latest in _latest_rounds(data, optimiser.evidence.results.rounds[rows]):
        before, new = data.part(slice(latest.start)), data.part(latest)
        model = learner.fit(before)
        mean, std = model.predict(model.with_readings(new.points, new.readings), noisy=True)
        # A model of the first rounds could not know how far blocks differ, as today's does.
        std = np.hypot(std, max(model.block_spread, optimiser.models[outcome].block_spread))
        errors = (model.warp.modelled(new.values) - mean) / std
        uneven = _unevenness(model, before) if outcome < optimiser.goals.m else 1.0
        # A bound shows an error only where the prediction falls short of it.
        kept = new.is_exact | (errors * (0 if new.sides is None else new.sides) > 1)
        if (kept := kept & data.space.is_real(new.points)).any():
            own = mean[kept], std[kept], errors[kept]
            rounds.append(PastRound(rows[latest][kept], latest.start, model, *own, uneven))
    return rounds


def calibration(rounds: list[PastRound], count: int, unevenness: float) -> Calibration:
    """Return the calibration of a Gaussian process of `count` results, after these `rounds`."""
    errors = (past.errors * _widening(count) / _widening(past.count) for past in rounds)
    return Calibration(np.concatenate([np.empty(0), *errors]), unevenness * _widening(count))


def calibration_of(optimiser: Optimiser, outcome: int) -> Calibration:
    """Return an outcome's calibration. A classifier, or a user's model, is taken at its word."""
    model, count = optimiser.models[outcome], len(optimiser.evidence.rows(outcome))
    parts = [optimiser.learners[part] for part in optimiser.goals.parts.get(outcome, ())]
    if parts and all(learner.is_smooth for learner in parts):
        return calibration([], max(count, 1), 1.0)
    if not optimiser.learners[outcome].is_smooth or model.warp.is_verdict:
        return Calibration()
    uneven = 1.0
    if model.is_learned and outcome < optimiser.goals.m:
        uneven = _unevenness(model, optimiser.evidence.training_data(outcome, optimiser.subset))
    return calibration(past_rounds(optimiser, outcome), max(count, 1), uneven)


def reading_calibrations(optimiser: Optimiser, outcome: int) -> Iterator[Calibration]:
    """Yield the calibration of each model that stands in for a reading of an outcome's proxies.

    These models have far more results than the outcome's own, and they err in their own way.
    """
    evidence = optimiser.evidence
    data = evidence.training_data(outcome, optimiser.subset)
    for place, linked in optimiser.models[outcome].linked_readings(data).items():
        rows, rounds = evidence.reading_rows(outcome)[place], []
        for latest in _latest_rounds(linked, evidence.results.rounds[rows]):
            model = GaussianProcessLearner().fit(linked.part(slice(latest.start)))
            mean, std = model.predict(linked.points[latest], noisy=True)
            errors = (linked.values[latest] - mean) / std
            rounds.append(PastRound(rows[latest], latest.start, model, mean, std, errors, 1.0))
        yield calibration(rounds, len(rows), 1.0)
