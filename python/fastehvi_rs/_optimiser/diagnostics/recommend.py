"""The recipes to take further, by what the models believe of them.

A result is partly luck, and the best of many most of all. So recipes are ranked by the function
behind the noise, taken some way to its bad side: one that is merely untried does not win.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats
from ..._scoring.affordable import affordable_fronts
from ..._scoring.functions import is_nondominated
from ..acquisition.builder import AcquisitionBuilder
from ..goals import Goals
from ..models.protocol import in_raw_units, moments
from ..models.subsets import evenly
from ..observations import Candidates
from ..optimiser import Optimiser
from ..settings import settings
from ..space.identity import distinct

_DRAWS, _MOST_CONTENDERS = 2000, 400


class Recommended(NamedTuple):
    """One of the candidates, and how many runs of it and of the first would settle their order."""

    row: int
    confirmation_runs: int


def _log_feasibility(optimiser: Optimiser, designs: Candidates) -> Floats:
    goals, logs = optimiser.goals, np.zeros(len(designs))
    for constraint in AcquisitionBuilder(optimiser).constraints if len(designs) else ():
        logs += replace(constraint, exponent=1.0)(designs.points)
    known = np.full((len(designs), len(optimiser.models)), np.nan)
    known[:, [not model.is_learned for model in optimiser.models]] = designs.known
    return np.where(goals.within(known), logs, -np.inf)


def feasibility(optimiser: Optimiser, designs: Candidates) -> Floats:
    """Return the probability that a run of each design succeeds, and meets the constraints."""
    return np.asarray(np.exp(_log_feasibility(optimiser, designs)))


def _cautious(optimiser: Optimiser, designs: Candidates) -> Floats:
    """Return raw objectives that the designs are likely to reach."""
    models, goals = optimiser.models[: optimiser.goals.m], optimiser.goals
    mean, std = moments(models, designs.points, designs.known)
    low, high = (in_raw_units(models, mean + side * settings().caution * std) for side in (-1, 1))
    return np.where(goals.costs(low) > goals.costs(high), low, high)


def _likely_feasible(optimiser: Optimiser, designs: Candidates) -> Flags:
    """Flag the designs that are likely to be feasible; if none is, the likeliest."""
    logs = _log_feasibility(optimiser, designs)
    return np.asarray(logs >= min(np.log(settings().recommended_feasibility), logs.max() - 0.1))


def promising_points(optimiser: Optimiser, rng: np.random.Generator) -> Floats:
    """Return points of the optimiser's space on which the models' beliefs are at their best."""
    space, size = optimiser.space, settings().fill_draws
    points = space.inside(space.from_shares(rng.random((2 * size, len(space)))), rng)
    points = np.vstack([points, space.snap(optimiser.evidence.recipes)])
    for spread in (0.3, 0.2, 0.1, 0.1, 0.05, 0.03, 0.02, 0.01, 0):
        known = [model.predict(points)[0] for model in optimiser.models if not model.is_learned]
        designs = Candidates(points, np.reshape(known, (len(known), len(points))).T)
        designs = designs[_likely_feasible(optimiser, designs)]
        best = is_nondominated(optimiser.goals.costs(_cautious(optimiser, designs)))
        points = designs.points[evenly(np.flatnonzero(best), _MOST_CONTENDERS)]
        if spread:
            starts = points[rng.integers(len(points), size=size)]
            moved = starts + spread * rng.standard_normal(starts.shape)
            choices = list(space.choices)
            moved[:, choices] = space.from_shares(rng.random(starts.shape))[:, choices]
            moved = np.where(rng.random(starts.shape) < 0.5, moved, starts)
            points = distinct(np.vstack([points, space.snap(moved)]))
    return points


def _confirmation_runs(optimiser: Optimiser, goals: Goals, pair: Candidates) -> int:
    """Return how many runs of each of two designs would tell the better; 0 if that is clear."""
    models, rng = optimiser.models[: goals.m], np.random.default_rng(0)
    mean, std = moments(models, pair.points, pair.known)
    beliefs = mean + std * rng.standard_normal((_DRAWS, *mean.shape))
    for j, model in enumerate(models):
        if model.is_learned and model.is_smooth:  # Designs that are alike err alike.
            beliefs[..., j] = model.sampled(pair.points, rng.standard_normal((2, _DRAWS)))[0].T
    runs = mean + [model.noise for model in models] * rng.standard_normal(beliefs.shape)

    def leads(modelled: Floats) -> Floats:
        raw = in_raw_units(models, modelled).reshape(-1, goals.m)
        return np.asarray(goals.scores(raw).prod(axis=1).reshape(-1, 2) @ [1, -1])

    believed, tuned = leads(beliefs), settings()
    if min(np.mean(believed < 0), np.mean(believed > 0)) < tuned.close_call:
        return 0
    needed = (tuned.confirming_deviations * leads(runs).std()) ** 2 / np.mean(believed**2)
    return int(np.clip(np.ceil(needed), 1, 999))


def recommend(
    optimiser: Optimiser, goals: Goals, designs: Candidates, is_measured: Flags, count: int
) -> list[Recommended]:
    """Choose up to `count` of the `designs`, the best first, under goals that have been `scored`.

    Each adds most to the hypervolume of those before it, which spreads them over the front. With
    one objective, or with preferences, they are then ordered by their scores.
    """
    rows = np.flatnonzero(_likely_feasible(optimiser, designs))
    values = _cautious(optimiser, designs[rows])
    costs, worth = goals.costs(values), goals.scores(values).prod(axis=1)
    if not worth.any():  # Nothing beats the reference point, so the nearest miss comes first.
        worth = -((costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1e-300)).sum(1)
    is_open, chosen = np.ones(len(rows), bool), list[int]()
    while len(chosen) < count and is_open.any():
        gains = worth
        if chosen and goals.m > 1:
            problem = goals.problem(values[chosen][None], goals.ref)
            fronts = affordable_fronts(problem, optimiser.memory_limit, False)
            gains = fronts.ehvi(values[:, None], 0)
        if chosen and worth.max() > 0:
            is_open &= gains > 0
        if len(chosen) == count - 1 > 0 and not is_measured[rows[chosen]].any():
            is_open = is_measured[rows].copy()  # There is always one that has been made.
            gains = gains if gains[is_open].any() else worth
        if not is_open.any():
            break
        chosen.append(best := int(np.argmax(np.where(is_open, gains, -np.inf))))
        distances = optimiser.space.separation(designs.points[rows], designs.points[rows[best]])
        is_open &= distances > np.where(is_measured[rows], 0, settings().recommended_apart)
    if goals.m == 1 or goals.preferences:
        chosen.sort(key=lambda i: -worth[i])
    pairs = (designs[rows[[chosen[0], i]]] for i in chosen[1:])
    runs = [_confirmation_runs(optimiser, goals, pair) for pair in pairs]
    return [
        Recommended(*pair)
        for pair in zip(rows[chosen].tolist(), [max(runs, default=0), *runs], strict=True)
    ]
