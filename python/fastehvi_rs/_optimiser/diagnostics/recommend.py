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
    """One of the candidates.

    Attributes:
        confirmation_runs: So many runs of it and of the first would settle their order. It is 0 if
            that is clear, or if it `is_tie`.
        is_tie: Whether no sensible number of runs would settle it.
    """

    row: int
    confirmation_runs: int = 0
    is_tie: bool = False


def _log_feasibility(optimiser: Optimiser, designs: Candidates) -> Floats:
    """Return the log-probability of a feasible run; under a scatter, that of production."""
    if optimiser.scatter is None or not len(designs):
        return _of_exact_settings(optimiser, designs)
    moved = optimiser.scatter.around(designs.points)
    points, count = moved.reshape(-1, moved.shape[2]), moved.shape[1]
    logs = _of_exact_settings(optimiser, Candidates(points, designs.known.repeat(count, axis=0)))
    logs[~optimiser.scatter.allows(points)] = -np.inf
    return np.asarray(np.logaddexp.reduce(logs.reshape(-1, count), axis=1) - np.log(count)).clip(
        None, 0
    )


def _of_exact_settings(optimiser: Optimiser, designs: Candidates) -> Floats:
    goals, logs = optimiser.goals, np.zeros(len(designs))
    for constraint in AcquisitionBuilder(optimiser).constraints if len(designs) else ():
        outcome = constraint.outcome
        points = designs.points if outcome is None else optimiser.as_read(outcome, designs)
        logs += replace(constraint, exponent=1.0)(points)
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
    enough = np.log(settings().recommended_feasibility)
    return np.asarray(logs >= min(enough, logs.max() - settings().as_likely))


def promising_points(optimiser: Optimiser, rng: np.random.Generator) -> Floats:
    """Return points of the optimiser's space on which the models' beliefs are at their best."""
    space, size = optimiser.space, settings().fill_draws
    points = space.inside(space.from_shares(rng.random((2 * size, len(space)))), rng)
    points = np.vstack([points, space.snap(optimiser.evidence.recipes)])
    for spread in (*settings().recommending_spreads, 0):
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


def _worth(goals: Goals, values: Floats) -> Floats:
    """Return the product of each row's scores, in a unit in which it cannot overflow."""
    scores = goals.scores(values)
    return np.asarray((scores / np.maximum(scores.max(axis=0), 1e-300)).prod(axis=1))


def _runs_to_settle(optimiser: Optimiser, goals: Goals, pair: Candidates) -> float:
    """Return how many runs of each of two designs would tell the better; 0 if that is clear."""
    models, rng = optimiser.models[: goals.m], np.random.default_rng(0)
    mean, std = moments(models, pair.points, pair.known)
    beliefs = mean + std * rng.standard_normal((_DRAWS, *mean.shape))
    for j, model in enumerate(models):
        if model.is_learned and model.is_smooth:  # Designs that are alike err alike.
            draws = model.sampled(pair.points, rng.standard_normal((2, _DRAWS)))[0].T
            beliefs[..., j] = mean[:, j] + (draws - draws.mean(axis=0))
    noises = np.array([model.noise for model in models])
    for j in (j for j in goals.parts if j < goals.m):
        measured_std = models[j].predict(pair.points, noisy=True)[1]
        noises[j] = np.sqrt(np.mean(measured_std**2 - std[:, j] ** 2).clip(0))
    runs = mean + noises * rng.standard_normal(beliefs.shape)
    raw = in_raw_units(models, np.array([beliefs, runs])).reshape(-1, goals.m)
    believed, measured = _worth(goals, raw).reshape(2, -1, 2) @ [1, -1]
    if min(np.mean(believed < 0), np.mean(believed > 0)) < settings().close_call:
        return 0
    needed = (settings().confirming_deviations * measured.std()) ** 2 / np.mean(believed**2)
    return float(max(np.ceil(needed), 1))


def _nearness(goals: Goals, values: Floats, among: Flags) -> Floats:
    """Return a worth that also orders the designs behind the reference point, `among` some."""
    costs = goals.costs(values) / 2
    least, extent = costs[among].min(axis=0), np.ptp(costs[among], axis=0)
    return np.asarray(-((costs - least) / np.where(extent > 0, extent, np.inf)).sum(axis=1))


def _spread_over_front(
    optimiser: Optimiser, goals: Goals, designs: Candidates, is_measured: Flags, count: int
) -> tuple[list[int], Floats]:
    """Return up to `count` of the designs, and the worth of every design on its own."""
    is_open, is_fallback = _likely_feasible(optimiser, designs), is_measured.copy()
    if (is_measured & is_open).any():
        is_fallback &= is_open
    elif is_measured.any():
        is_fallback[is_measured] = _likely_feasible(optimiser, designs[is_measured])
    values = _cautious(optimiser, designs)
    worth = _worth(goals, values)
    if not (has_gains := worth[is_open].any()):
        worth = _nearness(goals, values, is_open)

    def log_gains(chosen: list[int]) -> Floats:
        if goals.m == 1 or not chosen:
            return np.log(worth, out=np.full(len(worth), -np.inf), where=worth > 0)
        problem = goals.problem(values[chosen][None], goals.ref)
        fronts = affordable_fronts(problem, optimiser.memory_limit, False)
        return np.asarray(fronts.log_ehvi(values[:, None], 0))

    def best(among: Flags, gains: Floats) -> int:
        rows, nearness = np.flatnonzero(among), _nearness(goals, values, among)
        return int(rows[np.lexsort((-nearness[rows], -worth[rows], -gains[rows]))[0]])

    chosen: list[int] = []
    while len(chosen) < count:
        gains = log_gains(chosen)
        if not (is_open := is_open & ((gains > -np.inf) | (not has_gains))).any():
            break
        chosen.append(row := best(is_open, gains))
        distances = optimiser.space.separation(designs.points, designs.points[row])
        is_open &= distances > np.where(is_measured, 0, settings().recommended_apart)
    if count > 1 and is_fallback.any() and not is_measured[chosen].any():
        del chosen[count - 1 :]
        chosen.append(best(is_fallback, log_gains(chosen)))
    return chosen, worth


def recommend(
    optimiser: Optimiser, goals: Goals, designs: Candidates, is_measured: Flags, count: int
) -> list[Recommended]:
    """Choose up to `count` of the `designs`, the best first, under goals that have been `scored`.

    Each adds most to the hypervolume of those before it, which spreads them over the front. With
    one objective, or with preferences, they are then ordered by their scores. A list of two or more
    has a measured design, if there is one.
    """
    chosen, worth = _spread_over_front(optimiser, goals, designs, is_measured, count)
    if goals.m == 1 or goals.preferences:
        is_likely = _likely_feasible(optimiser, designs[chosen])
        chosen = [chosen[i] for i in np.lexsort((-worth[chosen], ~is_likely))]
    rivals = []
    for row in chosen[1:]:
        runs = _runs_to_settle(optimiser, goals, designs[[chosen[0], row]])
        is_tie = not runs <= settings().most_confirmation_runs
        rivals.append(Recommended(row, 0 if is_tie else int(runs), is_tie))
    most = max((rival.confirmation_runs for rival in rivals), default=0)
    return [Recommended(chosen[0], most), *rivals]
