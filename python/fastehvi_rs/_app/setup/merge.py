"""A draft's unsaved changes, carried over to a file that someone else has changed meanwhile."""

import difflib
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


def _with_edits_in_place(
    items: dict[Item, list[Entry]], before: dict[Item, list[Entry]]
) -> dict[Item, list[Entry]]:
    """Return the items with each edited rule under the key that it had `before`.

    A rule is known only by its text, so a new one that resembles a removed one counts as its edit.
    """
    gone, placed = [item for item in before if item not in items], dict[Item, list[Entry]]()
    for item, entries in items.items():
        texts = [old.name for old in gone if old.key == item.key]
        is_new_rule = item not in before and not entries[0].name
        if is_new_rule and (similar := difflib.get_close_matches(item.name, texts, 1)):
            gone.remove(edited := Item(item.key, similar[0]))
            placed[edited] = entries
        else:
            placed[item] = entries
    return placed


def _text(items: dict[Item, list[Entry]], item: Item) -> str | None:
    return "; ".join(entry.text.strip() for entry in items[item]) if item in items else None


class Merge:
    """Joins a `draft` with that of the `newer` file.

    A file that is gone or empty has removed nothing: all that is left of it is in the draft.
    """

    def __init__(self, draft: Draft, newer: Draft) -> None:
        self._newer, before = newer, _by_item(draft.loaded)
        self._own = _with_edits_in_place(_by_item(draft.entries), before)
        self._theirs = _with_edits_in_place(_by_item(newer.loaded), before) or before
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
