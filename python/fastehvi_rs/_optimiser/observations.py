"""What is known of the experiments so far, and of the candidates for the next ones."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Flags, Floats, Indices

Selection: TypeAlias = slice | Sequence[int] | Indices | Flags


class Status(IntEnum):
    """How far an experiment has come."""

    MEASURED = 0  # It has some or all of its outcomes.
    FAILED = 1  # Any outcomes that it has inform the models, but it cannot join the front.
    RUNNING = 2


class Origin(NamedTuple):
    """Where a result was read. `row` is numbered as in a spreadsheet."""

    file: str
    row: int
    run_id: str = ""


@dataclass(frozen=True)
class Observations:
    """Experiments in the order in which they were reported. Each field has a row for each.

    Attributes:
        designs: Each design's number in the caller's records: a row of a table, or a trial.
        points: The designs in the coordinates of the space, (n, d).
        values: The outcomes, (n, k). They are NaN where missing, and may be infinite.
        errors: The standard deviation of each value, (n, k); NaN where it is not known.
        status: A `Status`.
        in_scope: Whether the design could be chosen again. If not, it only informs the models.
        tasks: 0 for the problem that is being optimised; another number for a related one.
        rounds: The round in which each was reported, from 0.
        origins: An `Origin`, or None for a result that came from no file.
    """

    designs: Indices
    points: Floats
    values: Floats
    errors: Floats
    status: NDArray[np.int8]
    in_scope: Flags
    tasks: Indices
    rounds: Indices
    origins: NDArray[np.object_]

    @classmethod
    def of(
        cls,
        points: Floats,
        values: Floats,
        *,
        designs: ArrayLike | None = None,
        errors: ArrayLike = np.nan,
        status: ArrayLike = Status.MEASURED,
        in_scope: ArrayLike = True,
        tasks: ArrayLike = 0,
        rounds: ArrayLike = 0,
        origins: Sequence[Origin | None] | None = None,
    ) -> Self:
        """Make observations, where one value may stand for a whole field."""
        count = len(points)

        def column(given: ArrayLike, dtype: type) -> NDArray[Any]:
            return np.full(count, given, dtype)

        return cls(
            column(np.arange(count) if designs is None else designs, np.intp),
            points,
            values,
            np.full(values.shape, errors, float),
            column(status, np.int8),
            column(in_scope, bool),
            column(tasks, np.intp),
            column(rounds, np.intp),
            np.full(count, None) if origins is None else np.fromiter(origins, object, count),
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Selection) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def followed_by(self, later: Self) -> Self:
        """Return these observations and then the `later` ones."""
        names = (field.name for field in fields(self))
        return type(self)(*(np.concatenate([getattr(self, n), getattr(later, n)]) for n in names))

    @property
    def failed(self) -> Flags:
        return np.asarray(self.status == Status.FAILED)

    @property
    def finished(self) -> Self:
        """Those that were measured, or failed."""
        return self[self.status != Status.RUNNING]

    @property
    def running(self) -> Self:
        return self[self.status == Status.RUNNING]


@dataclass(frozen=True)
class Candidates:
    """Points, with a column of `known` values for each outcome that is known beforehand."""

    points: Floats
    known: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Selection) -> "Candidates":
        return Candidates(self.points[rows], self.known[rows])
