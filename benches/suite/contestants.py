"""The optimisers under test, behind one protocol. Ours is driven through its public classes."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign

from .problem import Problem
from .spaces import Floats


class Contestant(Protocol):
    """An optimiser that is told the starting designs first, and then each batch it asks for."""

    def ask(self, count: int, tried: Floats) -> Floats:
        """Return the next designs."""

    def tell(self, designs: Floats, values: Floats, constraints: Floats) -> None:
        """Record results. A row that is all NaN has failed."""

    def predict(self) -> Floats | None:
        """Return the last batch's mean, deviation and 80% interval, (4, n, m), or None."""


class RandomSearch:
    """Draws uniform designs."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._space, self._rng = problem.space, np.random.default_rng([seed, 1])

    def ask(self, count: int, tried: Floats) -> Floats:
        return self._space.random(count, self._rng, tried)

    def tell(self, designs: Floats, values: Floats, constraints: Floats) -> None:
        pass

    def predict(self) -> None:
        return None


class InCampaign:
    """Runs our optimiser as a `Campaign`, which is told no reference point and no limits."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._space, self._has_gate = problem.space, problem.breach == "verdict"
        self._objectives = [f"y{j}" for j in range(problem.objectives)]
        told = problem.constraints if problem.breach in ("number", "verdict") else 0
        self._constraints = [f"g{j}" for j in range(told)]
        maximize = [self._objectives[j] for j in problem.maximize]
        self._campaign = Campaign(
            **self._space.keywords(),
            minimize=[name for name in self._objectives if name not in maximize],
            maximize=maximize,
            constraints=[g + ("=yes" if self._has_gate else "<=0") for g in self._constraints],
            seed=seed,
        )
        self._features, self._asked = list(self._space.vary), pd.DataFrame()

    def ask(self, count: int, tried: Floats) -> Floats:
        self._asked = self._campaign.ask(count)[self._features]
        return self._space.designs(self._asked)

    def tell(self, designs: Floats, values: Floats, constraints: Floats) -> None:
        table = self._asked if len(self._asked) else self._space.table(designs)
        shown = np.where(constraints <= 0, "yes", "no") if self._has_gate else constraints
        names, columns = self._objectives + self._constraints, [*values.T, *shown.T]
        self._campaign.tell(table.assign(**dict(zip(names, columns, strict=True))))

    def predict(self) -> Floats:
        table = self._campaign.predict(self._asked, interval=0.8)
        parts = ("mean", "std", "low", "high")
        return np.array([table[[f"{y}_{part}" for y in self._objectives]] for part in parts], float)


class InOptuna:
    """Runs a sampler in an Optuna study. A batch is a set of trials that run at the same time."""

    def __init__(self, problem: Problem, sampler: Any) -> None:
        import optuna
        from optuna.distributions import CategoricalDistribution, FloatDistribution

        self._space, self._failed = problem.space, optuna.trial.TrialState.FAIL
        self._distributions = {
            name: CategoricalDistribution(v) if isinstance(v, list) else FloatDistribution(*v)
            for name, v in self._space.vary.items()
        }
        objectives = range(problem.objectives)
        directions = ["maximize" if j in problem.maximize else "minimize" for j in objectives]
        self._study = optuna.create_study(directions=directions, sampler=sampler)
        self._trials: list[optuna.Trial] = []

    def ask(self, count: int, tried: Floats) -> Floats:
        self._trials = [self._study.ask(self._distributions) for _ in range(count)]
        return self._space.nearest([trial.params for trial in self._trials], tried)

    def tell(self, designs: Floats, values: Floats, constraints: Floats) -> None:
        if not self._trials:
            for params in self._space.table(designs).to_dict("records"):
                self._study.enqueue_trial(params)
                self._trials.append(self._study.ask(self._distributions))
        for trial, row, violations in zip(self._trials, values, constraints, strict=True):
            for j, violation in enumerate(violations.tolist()):
                trial.set_constraint(f"g{j}", violation)
            if np.isnan(row).any():
                self._study.tell(trial, state=self._failed)
            else:
                self._study.tell(trial, row.tolist())

    def predict(self) -> None:
        return None


def ours(problem: Problem, seed: int) -> Contestant:
    """Return our optimiser, behind the interface that the problem names."""
    if not problem.in_optuna:
        return InCampaign(problem, seed)
    from fastehvi_rs.integrations.optuna import EHVISampler

    return InOptuna(problem, EHVISampler(seed=seed))


def tpe(problem: Problem, seed: int) -> Contestant:
    """Return Optuna's TPE with its defaults."""
    from optuna.samplers import TPESampler

    return InOptuna(problem, TPESampler(seed=seed))


CONTESTANTS: dict[str, Callable[[Problem, int], Contestant]] = {
    "ours": ours,
    "random": RandomSearch,
    "tpe": tpe,
}
