"""What is known of the experiments so far, and of the candidates for the next ones."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Flags, Floats, Indices
from .space.identity import design_numbers

Selection: TypeAlias = slice | Sequence[int] | Indices | Flags


class Status(IntEnum):
    """How far an experiment has come."""

    MEASURED = 0  # It has some or all of its outcomes.
    FAILED = 1  # Any outcomes that it has inform the models, but it cannot join the front.
    RUNNING = 2


class OutcomeKind(Enum):
    """What the values of an outcome are."""

    NUMBER = auto()
    VERDICT = auto()  # A run passes or fails, which is written as 1 or 0.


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
        sides: For each value, 1 if it is only a lower bound, −1 if an upper one, and else 0.
        status: A `Status`.
        in_scope: Whether the design could be chosen again. If not, it only informs the models.
        rounds: The round in which each was reported, from 0.
        origins: An `Origin`, or None for a result that came from no file.
        readings: What was measured beside the outcomes, such as a proxy, (n, r); NaN where missing.
        lost: For each of the `measurements`, whether it was attempted, and failed.
        measured_in: For each of the `measurements`, its round. That is before the result's if a
            later test completed the sample. Where there is none, it is the sample's first.
        blocks: The block of each, such as a day or a lot, as a label from 1; 0 for none.
    """

    designs: Indices
    points: Floats
    values: Floats
    errors: Floats
    sides: NDArray[np.int8]
    status: NDArray[np.int8]
    in_scope: Flags
    rounds: Indices
    origins: NDArray[np.object_]
    readings: Floats
    lost: Flags
    measured_in: Indices
    blocks: Indices

    @classmethod
    def of(
        cls,
        points: Floats,
        values: Floats,
        *,
        designs: ArrayLike | None = None,
        errors: ArrayLike = np.nan,
        sides: ArrayLike = 0,
        status: ArrayLike = Status.MEASURED,
        in_scope: ArrayLike = True,
        rounds: ArrayLike = 0,
        origins: Sequence[Origin | None] | None = None,
        readings: Floats | None = None,
        lost: ArrayLike = False,
        measured_in: ArrayLike | None = None,
        blocks: ArrayLike = 0,
    ) -> Self:
        """Make observations, where one value may stand for a whole field."""
        count = len(points)
        readings = np.empty((count, 0)) if readings is None else readings

        def column(given: ArrayLike, dtype: type) -> NDArray[Any]:
            return np.full(count, given, dtype)

        shape = count, values.shape[1] + readings.shape[1]
        measured_in = column(rounds, np.intp)[:, None] if measured_in is None else measured_in
        return cls(
            column(np.arange(count) if designs is None else designs, np.intp),
            points,
            values,
            np.full(values.shape, errors, float),
            np.full(values.shape, sides, np.int8),
            column(status, np.int8),
            column(in_scope, bool),
            column(rounds, np.intp),
            np.full(count, None) if origins is None else np.fromiter(origins, object, count),
            readings,
            np.full(shape, lost, bool),
            np.full(shape, measured_in, np.intp),
            column(blocks, np.intp),
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Selection) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def spans_rounds(self) -> Flags:
        """Flag the samples that were begun in one round, and completed in a later one."""
        return np.asarray((self.measured_in != self.rounds[:, None]).any(axis=1))

    def followed_by(self, later: Self) -> Self:
        """Return these observations and then the `later` ones."""
        names = (field.name for field in fields(self))
        return type(self)(*(np.concatenate([getattr(self, n), getattr(later, n)]) for n in names))

    def averaged(self, known: Sequence[int] = ()) -> tuple[Self, Indices]:
        """Return the results with the mean of its replicates in each row, and how many those are.

        Replicates have the same design, and the same value of each `known` outcome. Where all of
        their errors are known, the more precise ones count for more. Failed runs stay as they are.
        """
        is_apart = self.failed | np.isinf(self.values).any(axis=1)
        apart = np.where(is_apart, np.arange(1, len(self) + 1), 0)
        given = np.nan_to_num(self.values[:, list(known)], posinf=0, neginf=0).clip(-1e290, 1e290)
        groups = design_numbers(np.column_stack([self.points, given, apart]))
        if (counts := np.bincount(groups)[groups]).max(initial=1) == 1:
            return self, counts
        values = self.values.copy()
        for column, errors in zip(values.T, self.errors.T, strict=True):
            has = np.isfinite(column)
            is_vague = np.bincount(groups, has & ~(errors > 0))[groups] > 0
            with np.errstate(all="ignore"):
                least = np.full(groups.max() + 1, np.inf)
                np.fmin.at(least, groups, errors)
                weights = np.where(has, np.where(is_vague, 1, (least[groups] / errors) ** 2), 0)
                weights /= np.bincount(groups, weights)[groups]
                # As offsets from one of them, so that equal values keep all their digits.
                base = np.full(groups.max() + 1, np.nan)
                base[groups[has]] = column[has]
                offsets = np.where(has, weights * (column - base[groups]), 0)
            column[counts > 1] = (base + np.bincount(groups, offsets))[groups][counts > 1]
        # The mean is a bound if one of its values is.
        sides = [np.sign(np.bincount(groups, column))[groups] for column in self.sides.T]
        return replace(self, values=values, sides=np.array(sides, np.int8).T), counts

    @property
    def exact_values(self) -> Floats:
        """The outcomes, with NaN for those that are only bounds."""
        return np.where(self.sides == 0, self.values, np.nan)

    @property
    def measurements(self) -> Floats:
        """The outcomes, and then the readings."""
        return np.hstack([self.values, self.readings])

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
    """Points, with a column of `known` values for each outcome that is known beforehand.

    `measurements`, as in `Observations`, are any that were made of these very samples.
    """

    points: Floats
    known: Floats
    measurements: Floats | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Selection) -> "Candidates":
        own = None if self.measurements is None else self.measurements[rows]
        return Candidates(self.points[rows], self.known[rows], own)
