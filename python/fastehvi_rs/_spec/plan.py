"""The options that a user gave, by flags or in a campaign file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._text import fold
from .campaign import CampaignSpec
from .folder import FolderSpec
from .options import Option, options_of

_OF_CAMPAIGN, _OF_FOLDER = (
    {option.key: option for option in options_of(spec).values() if option.commands}
    for spec in (CampaignSpec, FolderSpec)
)

# By the names of their flags, which are also the keys of a campaign file.
OPTIONS: Mapping[str, Option] = {**_OF_CAMPAIGN, **_OF_FOLDER}


@dataclass(frozen=True)
class Plan:
    """Only what was given, so that one plan can be laid over another.

    Attributes:
        given: The values, by key.
        mentions: The columns that the options name, as typed and in the user's order.
        outputs: Each `output` so far. One that was overridden still says where the rounds are.
        files: The campaign files that it was read from.
        notes: On how it was read, where two readings were possible.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    mentions: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    outputs: tuple[Path, ...] = field(default=(), compare=False)
    files: tuple[Path, ...] = field(default=(), compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def of(cls, entries: Iterable[tuple[str, Any]]) -> "Plan":
        """Gather pairs of a key and a value that its kind has read. A key may come again."""
        given, mentions = dict[str, Any](), list[tuple[str, str]]()
        for key, value in entries:
            kind = OPTIONS[key].kind
            given[key] = kind.combined(key, given[key], value) if key in given else value
            mentions += [(key, str(name)) for name in kind.subjects(value)]
        return cls(given, tuple(mentions), (given["output"],) if "output" in given else ())

    def overridden_by(self, later: "Plan") -> "Plan":
        """Return this plan with what `later` says in place of what it says on the same subject."""
        given, notes = dict(self.given), [*self.notes, *later.notes]
        for key, value in later.given.items():
            option = OPTIONS[key]
            for rival in (OPTIONS[other] for other in self.given if option.group):
                if rival.group == option.group:
                    names = option.kind.subjects(value)
                    given[rival.key] = rival.kind.without(given[rival.key], names)
        for key, value in later.given.items():
            given[key] = OPTIONS[key].kind.overridden(given[key], value) if key in given else value
            if isinstance(value, Mapping):
                notes += [
                    f"{name!r} is taken for {other!r}, and replaces its {key}"
                    for name in value.keys() - given[key].keys()
                    for other in given[key]
                    if fold(str(other)) == fold(str(name))
                ]
        return Plan(
            given,
            self.mentions + later.mentions,
            self.outputs + later.outputs,
            self.files + later.files,
            tuple(notes),
        )

    def _fields(self, options: Mapping[str, Option]) -> dict[str, Any]:
        return {options[key].name: value for key, value in self.given.items() if key in options}

    @property
    def campaign(self) -> CampaignSpec:
        return CampaignSpec(**self._fields(_OF_CAMPAIGN))

    @property
    def folder(self) -> FolderSpec:
        return FolderSpec(**self._fields(_OF_FOLDER))

    @property
    def round_size(self) -> int | None:
        """How many runs a round has: `n`, or else a plate or 1. None if only a budget limits it."""
        if "n" in self.given:
            return self.folder.n
        return None if self.folder.budget else self.campaign.plate or 1
