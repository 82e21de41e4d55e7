"""What a family defines: entries in the catalogue, the problems they build, and their judges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from .spaces import Flags, Floats, Pool, Ranges

SetName = Literal["tuning", "reporting"]
Function = Callable[[Floats], Floats]
Measures = dict[str, float]


@dataclass(frozen=True)
class History:
    """A finished run, with the starting designs first.

    Attributes:
        values: The true objectives, (n, m), with the sign that makes each one minimised.
        feasible: Whether each design gave a result and met the constraints, (n,).
        ends: The number of results after the start, and after each round.
        seconds: The wait for the contestant in each round.
        errors: For suggested designs, the result less its prediction, in predicted deviations.
        inside: For the same, whether the result lay in its 80% interval. Both may be empty.
    """

    values: Floats
    feasible: Flags
    ends: Sequence[int]
    seconds: Sequence[float] = ()
    errors: Floats = field(default_factory=lambda: np.empty(0))
    inside: Flags = field(default_factory=lambda: np.empty(0, bool))

    def found(self, trials: int | None = None) -> Floats:
        """Return the objectives of the feasible designs among the first `trials`."""
        return self.values[:trials][self.feasible[:trials]]

    def best(self, trials: int | None = None) -> float:
        """Return the least feasible value of the first objective; infinity if there is none."""
        return float(self.found(trials)[:, 0].min(initial=np.inf))


@dataclass(frozen=True)
class Problem:
    """One instance, with its plan of rounds.

    Attributes:
        function: Maps designs to their true objectives, followed by constraints that hold up to 0.
        first: The starting designs, which are the same for all contestants.
        rounds: The size of each later batch.
        judge: Gives a run's `score`, from about 0 to 1, and any raw measures.
        maximize: The positions of the objectives that are maximised.
        noise: The standard deviation of the noise in each objective.
        shown: Turns the noisy objectives into what a contestant is told.
        breach: How a broken constraint shows: as a `number`, as the `verdict` of a gate, as a
            `failure` without any outcome, or as a `penalty` of 9999 in each objective.
        intervals: Whether predictions are recorded, which costs further fits.
        in_optuna: Whether our optimiser runs as `EHVISampler`, and not as a `Campaign`.
        optimum: Designs that together score about 1, where they are known.
    """

    space: Ranges | Pool
    function: Function
    first: Floats
    rounds: Sequence[int]
    judge: Callable[[History], Measures]
    objectives: int = 1
    constraints: int = 0
    maximize: Sequence[int] = ()
    noise: Floats | float = 0.0
    shown: Function = np.asarray
    breach: Literal["number", "verdict", "failure", "penalty"] = "number"
    intervals: bool = False
    in_optuna: bool = False
    optimum: Floats | None = None

    def truth(self, outcomes: Floats) -> tuple[Floats, Flags]:
        """Return the minimised objectives among true outcomes, and which rows are feasible."""
        values, constraints = np.hsplit(outcomes.copy(), [self.objectives])
        values[:, list(self.maximize)] *= -1
        return values, np.isfinite(values).all(axis=1) & (constraints <= 0).all(axis=1)


@dataclass(frozen=True)
class Scenario:
    """An instance that needs options of its own, and so runs its own rivals beside us.

    Attributes:
        play: Runs it, and gives its `score` and all other measures.
    """

    play: Callable[[], Measures]

    @classmethod
    def of(cls, play: Callable[[int], Measures], seed: int) -> "Scenario":
        return cls(partial(play, seed))


@dataclass(frozen=True)
class Entry:
    """A problem in the catalogue.

    Attributes:
        build: Makes an instance from a seed.
        runs: How many instances a set has.
        quick: How many of them, from the first on, are in the quick subset.
        seconds: The rough CPU time of a run, by which the longest are started first.
    """

    name: str
    build: Callable[[int], Problem | Scenario]
    runs: int
    quick: int = 0
    seconds: float = 0.5
