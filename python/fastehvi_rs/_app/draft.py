"""The options as they are being typed, and the campaign file that they make."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomlkit

from .. import _lab
from .._campaign import Notice, Notices
from .._spec import OPTIONS, ByName, Names, Plan
from .workspace import ERRORS

ROUNDS = "round{n}.xlsx"

OBJECTIVES = ("maximize", "minimize", "target")

# So many faulty entries are found in one check.
_MOST_FAULTS = 5


@dataclass(eq=False)
class Entry:
    """One item of an option: a `name`, a `text`, or both.

    Attributes:
        kept: The text that it was loaded with, and the data behind that, which may say more: a
            level with a comma in it, say. The data holds for as long as the text does.
    """

    key: str
    name: str = ""
    text: str = ""
    kept: tuple[str, Any] | None = None

    @classmethod
    def loaded(cls, key: str, name: Any, data: Any) -> "Entry":
        name = ",".join(name) if isinstance(name, tuple) else name
        if isinstance(data, Mapping):
            text = " and ".join(f"{subject} in {ends}" for subject, ends in data.items())
        else:
            text = ",".join(map(str, data)) if isinstance(data, list) else str(data)
        data = data.as_posix() if isinstance(data, Path) else data
        return cls(key, name, text, (text, data))

    @property
    def is_blank(self) -> bool:
        return not (self.name.strip() or self.text.replace("..", "").strip())

    def value(self) -> Any:
        """Return what the option's kind reads from it."""
        option, name = OPTIONS[self.key], self.name.strip()
        data = self.kept[1] if self.kept and self.kept[0] == self.text else self.text.strip()
        if isinstance(option.kind, Names):
            data = f"{name}={data}" if data and "=" in option.metavar else name
        elif isinstance(option.kind, ByName):
            if not (name or option.metavar.startswith("[")):
                raise ValueError("Give it a name")
            if self.key == "vary" and re.match(r"\.\.|[^.]*(\.[^.]+)?\.\.(:|$)", self.text):
                raise ValueError("Give its lowest and its highest value")
            if not self.text.strip():
                raise ValueError("Give it a value")
            data = {name: data}
        elif not (option.metavar or option.kind.repeats):
            data = self.text == "True"
        try:
            return option.kind.read(self.key, data)
        except (ValueError, TypeError) as error:
            label = rf"{re.escape(self.key)}\[('.*?')\]"
            raise ValueError(re.sub(label, r"\1", str(error))) from None


def entries_of(plan: Plan, columns: Collection[str] = ()) -> Iterator[Entry]:
    """Yield what a plan says. The names of `columns` are not split at their commas."""
    for key, value in plan.given.items():
        kind = OPTIONS[key].kind
        if isinstance(kind, ByName):
            yield from (Entry.loaded(key, name, data) for name, data in kind.pairs(value))
        elif isinstance(kind, Names):
            for item in map(str, kind.write(value)):
                for part in [item] if item in columns else item.split(","):
                    has_way = "=" in part and "=" in OPTIONS[key].metavar
                    name, _, way = part.rpartition("=") if has_way else (part, "", "")
                    yield Entry(key, name.strip(), way.strip())
        else:
            items = kind.write(value) if kind.repeats else [kind.write(value)]
            yield from (Entry.loaded(key, "", item) for item in items if item is not None)


def plan_of(entries: Iterable[Entry]) -> Plan:
    return Plan.of((entry.key, entry.value()) for entry in entries if not entry.is_blank)


def with_options(content: bytes | None, options: Mapping[str, Any]) -> bytes:
    """Return a campaign file with these options set, or removed for None. Its comments stay."""
    given = {key: value for key, value in options.items() if value is not None}
    fresh = _lab.campaign_file_content(Plan(given), Path())
    if content is None or not options:
        return content or fresh
    document, new = tomlkit.parse(_lab.campaign_file_text(content)), tomlkit.parse(fresh.decode())
    for key in options:
        if key not in given or isinstance(document.get(key), Mapping):
            document.pop(key, None)
        if key in given:
            document[key] = new[key]
    return tomlkit.dumps(document).encode()


@dataclass
class Check:
    """What a check found.

    Attributes:
        content: The campaign file; None while an entry cannot be read.
        faults: By an entry's place in the draft, what is wrong with it.
        error: What else is wrong.
    """

    content: bytes | None = None
    faults: dict[int, str] = field(default_factory=dict)
    error: str = ""
    notices: list[Notice] = field(default_factory=list)

    @property
    def obstacle(self) -> str:
        """The first reason why the draft cannot be saved, if there is one."""
        return self.error or next(iter(self.faults.values()), "")


@dataclass
class Draft:
    """The entries of a campaign `file`, which had this `content` and these `loaded` entries."""

    file: Path
    content: bytes | None
    loaded: list[Entry]
    entries: list[Entry]

    @classmethod
    def of(cls, file: Path, content: bytes | None, columns: Collection[str] = ()) -> "Draft":
        if content is None:
            return cls(file, None, [], [Entry("n", text="8"), Entry("output", text=ROUNDS)])
        loaded = list(entries_of(_lab.read_campaign_file(file, content), columns))
        return cls(file, content, loaded, [replace(entry) for entry in loaded])

    def copy(self) -> "Draft":
        return replace(self, entries=[replace(entry) for entry in self.entries])

    def under(self, *keys: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.key in keys]

    def names(self, *keys: str) -> list[str]:
        return [*dict.fromkeys(filter(None, (entry.name.strip() for entry in self.under(*keys))))]

    def changed_keys(self) -> list[str]:
        def said(entries: list[Entry], key: str) -> list[tuple[str, str]]:
            return [(e.name, e.text) for e in entries if e.key == key and not e.is_blank]

        return [key for key in OPTIONS if said(self.entries, key) != said(self.loaded, key)]

    def take_as_saved(self, content: bytes) -> None:
        self.content, self.loaded = content, self.copy().entries

    def _content(self) -> bytes:
        keys = self.changed_keys()
        given = plan_of(entry for entry in self.entries if entry.key in keys).given
        return with_options(self.content, {key: given.get(key) for key in keys})

    def _opened(self, without: Collection[int], notices: Notices) -> _lab.Folder | str:
        """Return the campaign as it would be `without` some entries, or else its error."""
        kept = [entry for k, entry in enumerate(self.entries) if k not in without]
        trial = replace(self, entries=kept)
        if not trial.names(*OBJECTIVES) and not trial.under("tables"):
            kept.append(Entry("maximize", "result"))  # Rules can be checked before there is one.
        try:
            return _lab.Folder(_lab.read_campaign_file(self.file, trial._content()), notices)
        except ERRORS as error:
            return str(error).removeprefix(f"{self.file}: ")

    def _blamed(self, error: str, known: Collection[int], edited: int | None) -> int | None:
        """Return the entry that an error quotes, or that was `edited` last if it causes it."""
        for k, entry in enumerate(self.entries):
            text, lines = entry.text.strip(), map(str.strip, error.splitlines())
            is_quoted = text in lines or (repr(text) in error and not text.isalnum())
            if text and is_quoted and k not in known:
                return k
        if edited is None or edited in known:
            return None
        is_cause = not isinstance(self._opened([*known, edited], Notices.silent()), str)
        return edited if is_cause else None

    def _advice(self, error: str) -> str:
        """Say how to add a setting or a result that the tables lack."""
        if not (lacking := re.search(r"there is no column '(.*?)'", error)):
            return ""
        if lacking[1] in self.names("vary"):
            return ". If the setting is new, say under --assume what it was in the earlier runs"
        return ". If the result is new, first add its column to a round, with “+ Column”"

    def checked(self, edited: int | None) -> Check:
        """Read the campaign as the command would, and find the entries that are at fault."""
        check = Check()
        for k, entry in enumerate(self.entries):
            try:
                plan_of([entry])
            except ValueError as error:
                check.faults[k] = str(error)
        try:
            check.content = None if check.faults else self._content()
        except ValueError as error:
            return replace(check, error=str(error))
        for _ in range(_MOST_FAULTS):
            with (notices := Notices.silent()).catching_warnings():
                opened = self._opened(check.faults, notices)
            if not isinstance(opened, str):
                check.notices = list(notices)
            elif (blamed := self._blamed(opened, check.faults, edited)) is not None:
                check.faults[blamed] = opened.splitlines()[0] + self._advice(opened)
                continue
            elif not check.faults:  # Else it may come only of leaving those out.
                check.error = opened + self._advice(opened)
            break
        if not (check.faults or self.names("vary", "features", "mixture")):
            check.error = "Add at least one setting that you can change"
        elif not (check.faults or self.names(*OBJECTIVES)):
            check.error = "Add at least one objective"
        return check
