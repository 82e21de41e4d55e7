"""Keeps the results of a label in a file of JSON lines: its setup, and then a line for each run."""

import ast
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .catalogue import Key
from .problem import Measures


class UsageError(Exception):
    """A request that cannot be met, to be shown without a traceback."""


def parse_settings(text: str) -> dict[str, Any]:
    """Return the values in a text such as `climbs=4,noise_prior=(-5, 2)`."""
    try:
        call = ast.parse(f"settings({text})", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            raise ValueError
        return {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    except (SyntaxError, ValueError):
        raise UsageError(f"settings must read like 'a=0,b=(1, 2)', got {text!r}") from None


@dataclass(frozen=True)
class Setup:
    """What a label stands for."""

    contestant: str = "ours"
    settings: str = ""

    def matches(self, other: "Setup") -> bool:
        """Return whether both mean the same, however their settings are spelled."""
        is_same = parse_settings(self.settings) == parse_settings(other.settings)
        return is_same and self.contestant == other.contestant


@dataclass(frozen=True)
class Result:
    """The outcome of a run.

    Attributes:
        measures: A run that raised has a score of 0, and no other measure.
        cpu: All its CPU seconds. The measure `seconds` has only those of asking and telling.
        code: A digest of the package's sources.
        error: The traceback, if it raised.
    """

    measures: Measures = field(default_factory=dict)
    cpu: float = 0.0
    code: str = ""
    error: str = ""


class Label:
    """The results under one name. Of several lines for a run, the last counts."""

    def __init__(self, folder: Path, name: str) -> None:
        if not re.fullmatch(r"\w[\w.+=-]*", name):
            raise UsageError(f"a label may hold letters, digits and . + = - _, got {name!r}")
        self.name, self._path = name, folder / f"{name}.jsonl"
        self.setup: Setup | None = None
        self.results: dict[Key, Result] = {}
        for line in self._path.read_text().splitlines() if self._path.exists() else ():
            try:
                fields = json.loads(line)
            except json.JSONDecodeError:  # A line that was cut short is a run still to do.
                continue
            if "key" in fields:
                key = Key(*fields.pop("key"))
                self.results[key] = Result(**fields)
            else:
                self.setup = Setup(**fields)

    @classmethod
    def existing(cls, folder: Path, name: str) -> "Label":
        """Return a label that has been run."""
        if (label := cls(folder, name)).setup is None:
            raise UsageError(f"there are no results for {name!r} in {folder}")
        return label

    def begin(self, setup: Setup) -> None:
        """Get ready to add results, unless the label stands for another setup."""
        if self.setup is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_text(json.dumps(asdict(setup)) + "\n")
            self.setup = setup
        elif not self.setup.matches(setup):
            raise UsageError(f"{self.name!r} was run with {self.setup}, and not with {setup}")
        elif not self._path.read_text().endswith("\n"):
            self._append("")

    def add(self, key: Key, result: Result) -> None:
        """Record a run."""
        self.results[key] = result
        self._append(json.dumps({"key": key, **asdict(result)}))

    def _append(self, line: str) -> None:
        with self._path.open("a") as file:
            file.write(line + "\n")

    def has_finished(self, key: Key) -> bool:
        """Return whether a run has a result that is no error."""
        return key in self.results and not self.results[key].error

    def errors(self, keys: list[Key]) -> list[str]:
        """Return a line for each of these runs that raised."""
        raised = {k: self.results[k].error for k in keys if k in self.results}
        return [
            f"{self.name}: {key} raised {error.strip().splitlines()[-1]}"
            for key, error in raised.items()
            if error
        ]
