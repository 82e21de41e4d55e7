"""A draft's unsaved changes, carried over to a file that someone else has changed meanwhile."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..._spec import OPTIONS
from ..draft import Draft, Entry


class Item(NamedTuple):
    """What is changed as a whole: an option, or one name or one rule of an option that repeats."""

    key: str
    name: str


class Clash(NamedTuple):
    """An item that both have changed. Each one's text is None where they removed it."""

    item: Item
    own: str | None
    theirs: str | None


def _by_item(entries: Iterable[Entry]) -> dict[Item, list[Entry]]:
    items: dict[Item, list[Entry]] = {}
    for entry in (entry for entry in entries if not entry.is_blank):
        name = entry.name.strip() or entry.text.strip() * OPTIONS[entry.key].kind.repeats
        items.setdefault(Item(entry.key, name), []).append(entry)
    return items


def _text(items: dict[Item, list[Entry]], item: Item) -> str | None:
    return "; ".join(entry.text.strip() for entry in items[item]) if item in items else None


class Merge:
    """Joins a `draft` with that of the `newer` file.

    A file that is gone or empty has removed nothing: all that is left of it is in the draft.
    """

    def __init__(self, draft: Draft, newer: Draft) -> None:
        self._newer, self._own = newer, _by_item(draft.entries)
        before = _by_item(draft.loaded)
        self._theirs = _by_item(newer.loaded) or before
        self._changed: list[Item] = []
        self.clashes: list[Clash] = []
        for item in self._own | before:
            own, old, theirs = (_text(items, item) for items in (self._own, before, self._theirs))
            if own != old:
                self._changed.append(item)
            if own != old and theirs not in (old, own):
                self.clashes.append(Clash(item, own, theirs))

    def draft(self, keeps_own: bool) -> Draft:
        """Return the newer draft with the changes; where they clash, only if it `keeps_own`."""
        yielded = [] if keeps_own else [clash.item for clash in self.clashes]
        own = {item: self._own.get(item, []) for item in self._changed if item not in yielded}
        entries = [replace(entry) for some in (self._theirs | own).values() for entry in some]
        return replace(self._newer, entries=entries)
