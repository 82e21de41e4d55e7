"""What experiments cost."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from .._arrays import Flags, Floats
from .observations import Candidates

# From designs to a positive number for each.
Cost: TypeAlias = Callable[[Candidates], Floats]

# Beyond its ceiling, a design loses so much log score for each unit of log cost.
_STIFFNESS = 1e3


@dataclass(frozen=True)
class Tariff:
    """The cost of a run, and of each test. A test fills one column of the `measurements`.

    Attributes:
        needed: For each column, whether a real result must have it.
        optional: For each column, whether it is a proxy that is no outcome itself.
        run: What a new sample costs, with all the tests that have no cost of their own.
        tests: By column, the costs of the tests that may be made one by one.
    """

    needed: Flags
    optional: Flags
    run: Cost | None = None
    tests: Mapping[int, Cost] = field(default_factory=dict)

    @property
    def is_given(self) -> bool:
        """Whether there are costs at all. If not, every experiment counts as 1."""
        return self.run is not None or bool(self.tests)

    @property
    def included(self) -> Flags:
        """For each column, whether it is measured of every new sample."""
        is_separate = np.isin(np.arange(len(self.needed)), list(self.tests))
        return np.asarray((self.needed | self.optional) & ~is_separate)

    def of(self, designs: Candidates, tests: Flags, is_new: Flags | bool = True) -> Floats:
        """Return the cost of making the `tests` of each design; they broadcast to (designs, k).

        An earlier sample pays for a run again only if it needs a test that is `included` in one.
        """
        if not self.is_given:
            return np.ones(len(designs))
        tests, total = (
            np.broadcast_to(tests, (len(designs), len(self.needed))),
            np.zeros(len(designs)),
        )
        for column, cost in self.tests.items():
            if (rows := tests[:, column]).any():
                total[rows] += cost(designs[rows])
        is_run = np.asarray(is_new | (tests & self.included).any(axis=1))
        if self.run is not None and is_run.any():
            total[is_run] += self.run(designs[is_run])
        return total


@dataclass(frozen=True)
class Price:
    """The term of a log score that makes it the gain for each unit of a real result's cost.

    Attributes:
        unit: A typical cost, so that scores keep their size.
        ceiling: Designs that cost more are chosen only if there is no other.
    """

    tariff: Tariff
    unit: float
    ceiling: float = np.inf

    def __call__(self, points: Floats, known: Floats | None) -> Floats:
        designs = Candidates(points, points[:, :0] if known is None else known)
        logs = np.log(self.tariff.of(designs, self.tariff.needed))
        return np.asarray(
            np.log(self.unit) - logs - _STIFFNESS * (logs - np.log(self.ceiling)).clip(0)
        )

    def with_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values, and their derivatives by differences. A jump counts as no slope."""
        nudges, width = np.where(points < 0.5, 1e-6, -1e-6), points.shape[1]
        moved = (points[:, None] + nudges[:, None] * np.eye(width)).reshape(-1, width)
        values, nearby = np.split(self(np.vstack([points, moved]), None), [len(points)])
        slopes = (nearby.reshape(points.shape) - values[:, None]) / nudges
        return values, np.where(np.abs(slopes) < 20 * _STIFFNESS, slopes, 0)
