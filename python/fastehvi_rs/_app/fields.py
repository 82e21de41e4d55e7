"""The inputs of an option. They follow from its kind, so a new option needs nothing here."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager

from nicegui import ui

from .._spec import OPTIONS, ByName, Names
from . import layout
from .draft import Entry


def text_input(label: str, value: str, changed: Callable[[str], object], size: str) -> ui.input:
    """Return an input that is `size` "short", "medium" or "long"."""
    element = ui.input(label, value=value, on_change=lambda event: changed(event.value or ""))
    return element.props("dense outlined stack-label autocomplete=off").classes(size)


def menu(
    label: str, options: Mapping[str, str], value: str | None, changed: Callable[[str], object]
) -> ui.select:
    element = ui.select(dict(options), label=label, value=value)
    element.on_value_change(lambda event: changed(event.value))
    return element.props("dense outlined stack-label options-dense").classes("medium")


class Form:
    """Inputs that edit a list of entries, and tell `changed` of each edit."""

    def __init__(self, entries: list[Entry], changed: Callable[[Entry | None], object]) -> None:
        self.entries, self.changed = entries, changed
        self._faults: dict[Entry, ui.label] = {}
        self._fresh: Entry | None = None

    def edit(self, entry: Entry, **parts: str) -> None:
        vars(entry).update(parts)
        self.changed(entry)

    def show_faults(self, faults: Mapping[Entry, str]) -> None:
        self._faults = {e: label for e, label in self._faults.items() if not label.is_deleted}
        for entry, label in self._faults.items():
            label.text = layout.sentence(layout.without_flags(faults.get(entry, "")))

    def add(self, entry: Entry) -> None:
        """Add an entry, whose first input will get the focus."""
        self.entries.append(entry)
        self._fresh = entry
        self.changed(entry)

    def _focused(self, entry: Entry, element: ui.input) -> ui.input:
        if entry is self._fresh:
            self._fresh = None
            element.props("autofocus" * entry.is_blank)
        return element

    def name_input(self, entry: Entry, label: str, size: str = "medium") -> ui.input:
        element = text_input(label, entry.name, lambda name: self.edit(entry, name=name), size)
        return self._focused(entry, element.props("list=names"))

    def text_input(self, entry: Entry, label: str, size: str = "long") -> ui.input:
        element = text_input(label, entry.text, lambda text: self.edit(entry, text=text), size)
        return self._focused(entry, element)

    @contextmanager
    def row(self, entry: Entry, removable: bool = True) -> Iterator[None]:
        """Put an entry's inputs in a row, with a way to remove it, and a place for its fault."""

        def remove() -> None:
            self.entries.remove(entry)
            whole.delete()
            self.changed(None)

        with ui.element("div").classes("entry").props("role=group") as whole:
            with layout.line():
                yield
                if removable:
                    layout.on_single_click(ui.button(icon="close", color="grey-8"), remove).props(
                        "flat round dense aria-label=Remove"
                    )
            self._faults[entry] = ui.label().classes("fault").props("role=alert")

    def rows(
        self, keys: Collection[str], inputs: Callable[[Entry], object]
    ) -> Callable[[Entry], None]:
        """Show the entries under some keys. Return a function that adds one more."""

        def show(entry: Entry) -> None:
            with container, self.row(entry):
                inputs(entry)

        def add(entry: Entry) -> None:
            self.add(entry)
            show(entry)

        container = layout.stack()
        for entry in [entry for entry in self.entries if entry.key in keys]:
            show(entry)
        return add

    def _item_inputs(self, entry: Entry) -> None:
        option = OPTIONS[entry.key]
        first, *rest = re.split(r"\]?\[?[=:]\]?", option.metavar.strip("[]"), maxsplit=1)
        if isinstance(option.kind, Names) and not rest:
            self.name_input(entry, "Name")
        elif isinstance(option.kind, ByName | Names):
            self.name_input(entry, first.capitalize())
            self.text_input(entry, "".join(rest).capitalize(), "medium")
        else:
            self.text_input(entry, first.capitalize())

    def _single(self, key: str, help_text: str) -> None:
        option, title = OPTIONS[key], layout.option_title(key)
        if not (own := [entry for entry in self.entries if entry.key == key]):
            self.entries += (own := [Entry(key)])
        with self.row(entry := own[0], removable=False):
            if option.metavar:
                element = self.text_input(entry, title, "medium")
                element.props["placeholder"] = "" if option.default is None else str(option.default)
            else:
                box = ui.checkbox(title, value=entry.text == "True")
                box.on_value_change(lambda event: self.edit(entry, text="True" * event.value))
            layout.hint(help_text).classes("beside")

    def option(self, key: str, help_text: str = "") -> Callable[[Entry], None] | None:
        """Show all inputs of an option. If it repeats, return a function that adds an entry."""
        help_text = help_text or layout.capital(OPTIONS[key].help)
        with layout.stack().classes("option").props(f"id=option-{key}"):
            if not OPTIONS[key].kind.repeats:
                self._single(key, help_text)
                return None
            with layout.line():
                title = layout.option_title(key)
                layout.button(f"+ {title}", lambda: add(Entry(key))).classes("medium")
                layout.hint(help_text).classes("beside")
            add = self.rows([key], self._item_inputs)
            return add
