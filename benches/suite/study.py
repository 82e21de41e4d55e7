"""Runs one contestant on one problem, and measures the result."""

import time

import numpy as np

from .contestants import CONTESTANTS
from .problem import History, Measures, Problem
from .spaces import Floats

PENALTY = 9999.0


def observed(problem: Problem, outcomes: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the objectives and the constraints that a contestant is told of true outcomes."""
    values, constraints = np.hsplit(outcomes, [problem.objectives])
    values = problem.shown(values + problem.noise * rng.standard_normal(values.shape))
    if problem.breach == "number":
        return values, constraints
    if problem.breach == "verdict":
        return values, (constraints > 0).astype(float)
    broken = (constraints > 0).any(axis=1, keepdims=True)
    stand_in = PENALTY if problem.breach == "penalty" else np.nan
    return np.where(broken, stand_in, values), constraints[:, :0]


def optimise(problem: Problem, contestant: str, seed: int) -> History:
    """Return the history of a whole run. The nth trial has the same noise for all contestants."""
    optimiser, rng = CONTESTANTS[contestant](problem, seed), np.random.default_rng([seed, 2])
    tried = batch = problem.first
    outcomes = [problem.function(batch)]
    values, constraints = observed(problem, outcomes[0], rng)
    seconds, errors, inside = [], [np.empty(0)], [np.empty(0, bool)]
    for count in problem.rounds:
        start = time.perf_counter()
        optimiser.tell(batch, values, constraints)
        batch = optimiser.ask(count, tried)
        seconds.append(time.perf_counter() - start)
        if len(batch) != count:
            raise RuntimeError(f"asked for {count} designs, got {len(batch)}")
        tried = np.vstack([tried, batch])
        outcomes.append(problem.function(batch))
        values, constraints = observed(problem, outcomes[-1], rng)
        if problem.intervals and (predicted := optimiser.predict()) is not None:
            mean, std, low, high = predicted
            errors.append(((values - mean) / np.maximum(std, 1e-12)).ravel())
            inside.append(((low - 1e-9 <= values) & (values <= high + 1e-9)).ravel())
    ends = np.cumsum([len(rows) for rows in outcomes]).tolist()
    truth = problem.truth(np.vstack(outcomes))
    return History(*truth, ends, seconds, np.concatenate(errors), np.concatenate(inside))


def measures(problem: Problem, history: History) -> Measures:
    """Return what the problem's judge says, and the measures that all problems have in common."""
    common = {"seconds": sum(history.seconds)}
    if problem.constraints:
        common["feasible"] = history.feasible[history.ends[0] :].mean()
        common["feasible_late"] = history.feasible[history.ends[-1] // 2 :].mean()
    if len(history.inside):
        common["inside"] = history.inside.mean()
        common["error_rms"] = np.sqrt(np.mean(history.errors**2))
        common["error_max"] = np.abs(history.errors).max()
    return {name: float(value) for name, value in (problem.judge(history) | common).items()}
