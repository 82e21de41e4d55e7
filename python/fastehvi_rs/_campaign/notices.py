"""Things to tell the user. The command, Python and the report each present them in their way."""

import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from .._arrays import Floats
from .._scoring.affordable import ESTIMATED
from .._text import listing, roughly

Level: TypeAlias = Literal["note", "warning"]


class Wording:
    """How notices name rows, cells and options: here, as Python's caller knows them."""

    def rows(self, labels: Sequence[Hashable]) -> str:
        return f"row {listing(labels)}"

    def option(self, key: str, name: str = "", value: str = "") -> str:
        """Spell a switch, or the option that gives a `name` a `value`."""
        return f"{key}={{{name!r}: {value!r}}}" if name else f"{key}=True"

    def unit_hint(self, column: str) -> str:
        """Return what else may explain a number that is far from a column's values."""
        return ""


class Notice(UserWarning):
    """Something that a campaign has to say; `str(notice)` is the text.

    Attributes:
        level: "warning" for what should be checked, which Python also raises as a warning; "note"
            for how something was read or done.
    """

    __module__ = "fastehvi_rs.design"
    level: Level = "warning"
    wording = Wording()
    # Whether it still holds after further results. If not, a report works it out anew.
    _is_lasting = True

    @property
    def subject(self) -> Hashable:
        """What it is about. A second notice on the same subject is dropped."""
        return str(self)


class Note(Notice):
    """A note in fixed words."""

    level: Level = "note"


@dataclass(eq=False)
class Slip(Notice):
    """A doubtful cell, in the row that has this `label`."""

    label: Hashable
    column: str
    cell: object
    problem: str
    _is_lasting = False

    def __str__(self) -> str:
        cell = f"{self.cell:.15g}" if isinstance(self.cell, float) else repr(self.cell)
        return f"{self.column!r} of row {self.label}: {cell} {self.problem}"


class LocatedSlips(Notice):
    """Doubtful cells of a file, named as its spreadsheet names them."""

    _is_lasting = False


class AnswerNote(Note):
    """A note on one answer, such as a list of recommended recipes."""

    _is_lasting = False


@dataclass(eq=False)
class SetAside(Notice):
    """A slip that the answers leave out. `run` says where it stands."""

    outcome: str
    value: float
    run: str
    _is_lasting = False

    def __str__(self) -> str:
        return (
            f"{self.outcome!r} = {self.value:.15g} in {self.run} is so far beyond all other "
            "results that predictions, recommendations and the front leave it out. Correct it; or "
            "if it is real, repeat the run, or give the outcome limits that allow for it"
        )


@dataclass(eq=False)
class UnvariedCondition(Note):
    """A given number that had one other `value` in all results."""

    name: str
    value: float
    _is_lasting = False

    def __str__(self) -> str:
        return (
            f"{self.name!r} has never varied: all results are at {self.value:g}, so the answers "
            "assume that it makes no difference"
        )


@dataclass(eq=False)
class Assumed(Note):
    """So many rows that lack a feature, and have its assumed value."""

    feature: str
    value: Hashable
    count: int

    def __str__(self) -> str:
        value = f"{self.value:.15g}" if isinstance(self.value, float) else self.value
        rows = "1 row has" if self.count == 1 else f"{self.count:,} rows have"
        return f"{rows} no {self.feature!r}, so it is assumed to be {value} there"


@dataclass(eq=False)
class Inapplicable(Note):
    """So many rows that give a feature a value where it does not apply."""

    feature: str
    count: int

    def __str__(self) -> str:
        return (
            f"{self.feature!r} does not apply to {self.count:,} of the rows that have it, so it "
            "counts as blank there"
        )


@dataclass(eq=False)
class OffTheScale(Note):
    """So many results of an outcome that are only bounds."""

    outcome: str
    count: int
    has_surrogate: bool
    _is_lasting = False

    def __str__(self) -> str:
        use = (
            "a surrogate takes the bound for the value"
            if self.has_surrogate
            else "the model allows for any value beyond"
        )
        return (
            f"{self.outcome!r} is only a bound in {self.count:,} of the results: {use}, and the "
            "front counts what is certain"
        )


@dataclass(eq=False)
class Saturated(Notice):
    """An outcome of which there are only bounds."""

    outcome: str
    _is_lasting = False

    def __str__(self) -> str:
        return (
            f"every result of {self.outcome!r} is off the scale, so its predictions only repeat "
            "the bound, and cannot tell recipes apart; use a test that reaches further"
        )


@dataclass(eq=False)
class BlocksDiffer(AnswerNote):
    """An outcome whose blocks, each a `kind`, have `offsets` with the deviation `spread`."""

    outcome: str
    kind: str
    spread: float
    offsets: dict[str, float]

    def __str__(self) -> str:
        low, high = (end(self.offsets, key=self.offsets.__getitem__) for end in (min, max))
        numbers = self.spread, self.offsets[low], self.offsets[high]
        spread, least, most = (float(roughly(number)) for number in numbers)
        return (
            f"{self.outcome!r} differs from one {self.kind} to the next, by about "
            f"±{spread:g} (from {least:+g} in {low} to "
            f"{most:+g} in {high}). The front and the predictions are for a "
            f"typical {self.kind}, and the intervals allow for a new one"
        )


@dataclass(eq=False)
class UnknownKnownValues(Notice):
    """Candidates that lack an outcome which is known beforehand."""

    outcome: str
    labels: Sequence[Hashable]

    def __str__(self) -> str:
        rows = self.wording.rows(self.labels)
        return f"{self.outcome!r} is known beforehand, but not for {rows}; those are not suggested"


@dataclass(eq=False)
class DoubtfulUnit(Notice):
    """A bound, target, reference value or given value that is far from all values of its column."""

    kind: str
    value: float
    outcome: str
    low: float
    high: float

    @classmethod
    def if_far(cls, kind: str, mark: float | None, name: str, values: Floats) -> Iterator[Self]:
        """Yield the notice if `mark` is so far from a column's `values` that a unit may be off."""
        if mark and np.isfinite(mark) and len(values := values[np.isfinite(values)]) > 1:
            low, high = values.min(), values.max()
            reach = 5 * max(high - low, 0.2 * max(abs(low), abs(high)))
            if reach and not low - reach <= mark <= high + reach:
                yield cls(kind, mark, name, low, high)

    @property
    def subject(self) -> Hashable:
        return self.kind, self.value, self.outcome

    def __str__(self) -> str:
        return (
            f"the {self.kind} {self.value:g} for {self.outcome!r} is far from every value, which "
            f"run from {self.low:g} to {self.high:g}; check the units"
            f"{self.wording.unit_hint(self.outcome)}"
        )


@dataclass(eq=False)
class AssumedFailures(Notice):
    """Results that are taken for failures. `limits` would allow for their `value`."""

    outcome: str
    value: float
    limits: str

    def __str__(self) -> str:
        option = self.wording.option("limits", self.outcome, self.limits)
        return (
            f"{self.outcome!r} is {self.value:g} at several designs, a jump that no smooth reading "
            f"of its other results explains, so those runs count as failed. If the value is real, "
            f"pass {option}"
        )


@dataclass(eq=False)
class OutOfScope(Note):
    """Results whose designs could not be chosen today."""

    count: int
    total: int
    _is_lasting = False

    def __str__(self) -> str:
        return (
            f"{self.count:,} of the {self.total:,} results lie outside the ranges, the rules or "
            "the given conditions; they inform the models, but do not join the front"
        )


@dataclass(eq=False)
class Estimated(Notice):
    """EHVI was estimated along rays."""

    hypervolumes_too: bool = False

    def __str__(self) -> str:
        more = ". The hypervolumes are estimates too" * self.hypervolumes_too
        return f"{ESTIMATED}; {self.wording.option('exact')} forbids that{more}"


class ImpossibleResults(ValueError):
    """Results that cannot be right. Its one argument is the list of their `Slip`s."""

    def __str__(self) -> str:
        return "\n  ".join(map(str, self.args[0]))


def warn_in_python(notice: Notice) -> None:
    """Raise a notice of the level "warning" as a warning, from the line of the user's call."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "fastehvi_rs":
        frame, depth = frame.f_back, depth + 1
    if notice.level == "warning":
        warnings.warn(notice, stacklevel=depth)


class Notices:
    """Keeps each notice once, and passes it to the `listener` as it comes."""

    def __init__(self, listener: Callable[[Notice], object] = warn_in_python) -> None:
        self.listener, self.wording = listener, Wording()
        self._kept: dict[Hashable, Notice] = {}

    @classmethod
    def silent(cls) -> "Notices":
        return cls(lambda notice: None)

    def __iter__(self) -> Iterator[Notice]:
        return iter(self._kept.values())

    def lasting(self) -> list[Notice]:
        """Return those that still hold, whatever results have come in since."""
        return [notice for notice in self if notice._is_lasting]

    def post(self, notice: Notice) -> None:
        notice.wording = self.wording
        if self._kept.setdefault(notice.subject, notice) is notice:
            self.listener(notice)

    def post_all(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.post(notice)

    def post_texts(self, notes: Iterable[str], warnings: Iterable[str]) -> None:
        """Post what a reader of files has to say: its notes, and then its warnings."""
        self.post_all([*map(Note, notes), *map(Notice, warnings)])

    @contextmanager
    def catching_warnings(self) -> Iterator[None]:
        """Turn the warnings of other libraries into notices."""
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *place, **more: self.warn(str(message))
            yield

    def note(self, text: str) -> None:
        self.post(Note(text))

    def warn(self, text: str) -> None:
        self.post(Notice(text))
