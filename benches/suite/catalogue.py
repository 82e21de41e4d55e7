"""Lists the runs of a set, and selects among them."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from .problem import Entry, SetName

SCORED = (
    *("engineering", "lab", "corner", "coco", "batches", "constrained"),
    *("gates", "rugged", "many", "categories", "pools"),
)
FAMILIES = (*SCORED, "timings", "costs", "lab_work")


class Key(NamedTuple):
    """Names a run. Results with the same key are paired."""

    set_name: str
    family: str
    problem: str
    number: int

    def __str__(self) -> str:
        return "/".join(map(str, self))

    @property
    def seed(self) -> int:
        """The run's own seed, so that no two runs share their starting designs or their noise."""
        return zlib.crc32(str(self).encode())


@dataclass(frozen=True)
class Run:
    """An instance of a problem that is yet to be built."""

    key: Key
    entry: Entry


@dataclass(frozen=True)
class Selection:
    """A part of a set.

    Attributes:
        data: The folder of public data, with `re_problems.json`.
        problems: A regular expression that is searched for in each problem's name.
        repeats: Multiplies the number of runs of each problem.
    """

    set_name: SetName
    data: Path
    families: Sequence[str] = SCORED
    problems: str = ""
    quick: bool = False
    repeats: int = 1

    def runs(self) -> list[Run]:
        """Return the selected runs, in the order of the catalogue."""
        listed = []
        for family in self.families:
            module = import_module(f".families.{family}", __package__)
            for entry in module.entries(self.set_name, self.data):
                if re.search(self.problems, entry.name):
                    numbers = range(self.repeats * (entry.quick if self.quick else entry.runs))
                    keys = (Key(self.set_name, family, entry.name, n) for n in numbers)
                    listed += [Run(key, entry) for key in keys]
        return listed
