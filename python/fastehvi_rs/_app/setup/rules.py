"""Common rules from menus. Each becomes the text that could have been typed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from nicegui import ui

from .. import layout
from ..draft import Entry
from ..fields import Form, menu, text_input

KEYS = ("mixture", "constraint", "forbid", "only-if")

_COMPARISONS = {
    "=": "is",
    "!=": "is not",
    ">": "is above",
    ">=": "is at least",
    "<": "is below",
    "<=": "is at most",
}


def rule_inputs(form: Form, entry: Entry) -> None:
    if entry.key == "mixture":
        form.name_input(entry, "Parts of a mixture", "long")
        form.text_input(entry, "Sum", "short")
    elif entry.key == "only-if":
        form.name_input(entry, "Setting that may not apply")
        form.text_input(entry, "Applies only if")
    else:
        form.text_input(entry, "Must hold" if entry.key == "constraint" else "Never allowed")


class _Questions:
    """The inputs of one rule. Each returns a function that gives its answer, as text."""

    def __init__(self, settings: Sequence[str]) -> None:
        self._settings = {name: name for name in settings}

    @staticmethod
    def _answer(label: str, element: ui.input | ui.select, is_needed: bool) -> Callable[[], str]:
        def answer() -> str:
            if is_needed and not element.value:
                raise ValueError(f"Fill in “{label}”")
            return str(element.value).strip()

        return answer

    def text(self, label: str, value: str = "", is_needed: bool = True) -> Callable[[], str]:
        return self._answer(label, text_input(label, value, str, "medium"), is_needed)

    def name(self, label: str) -> Callable[[], str]:
        return self._answer(label, text_input(label, "", str, "medium").props("list=names"), True)

    def setting(self, label: str) -> Callable[[], str]:
        return self._answer(label, menu(label, self._settings, None, str), True)

    def several(self) -> Callable[[], str]:
        with layout.line():
            boxes = {name: ui.checkbox(name) for name in self._settings}

        def answer() -> str:
            if len(names := [name for name, box in boxes.items() if box.value]) < 2:
                raise ValueError("Tick two or more settings")
            return ",".join(names)

        return answer

    def condition(self, label: str) -> Callable[[], str]:
        with layout.line():
            name = self.setting(label)
            sign = self._answer("", menu("Comparison", _COMPARISONS, "=", str), True)
            value = self.text("Value")
        return lambda: f"{name()}{sign()}{value()}"


def _mixture(ask: _Questions) -> Callable[[], Entry]:
    parts, total = ask.several(), ask.text("Their sum", "100")
    return lambda: Entry("mixture", parts(), total())


def _bounds(ask: _Questions) -> Callable[[], Entry]:
    with layout.line():
        name = ask.name("Result or setting")
        low, high = (ask.text(label, is_needed=False) for label in ("At least", "At most"))

    def entry() -> Entry:
        if not (low() or high()):
            raise ValueError("Fill in “At least”, “At most”, or both")
        above = f"{low()}<={name()}" if low() else name()
        return Entry("constraint", text=f"{above}<={high()}" if high() else f"{name()}>={low()}")

    return entry


def _verdict(ask: _Questions) -> Callable[[], Entry]:
    with layout.line():
        name, word = ask.name("Result"), ask.text("The word for a pass", "yes")
    return lambda: Entry("constraint", text=f"{name()}={word()}")


def _count(ask: _Questions) -> Callable[[], Entry]:
    names, most = ask.several(), ask.text("At most so many", "2")
    return lambda: Entry("constraint", text=f"count({names()})<={most()}")


def _combination(ask: _Questions) -> Callable[[], Entry]:
    first, second = ask.condition("Never when"), ask.condition("And")
    return lambda: Entry("forbid", text=f"{first()} and {second()}")


def _condition(ask: _Questions) -> Callable[[], Entry]:
    name, condition = ask.setting("This setting"), ask.condition("Applies only if")
    return lambda: Entry("only-if", name(), condition())


class _Rule(NamedTuple):
    title: str
    example: str
    inputs: Callable[[_Questions], Callable[[], Entry]]


_RULES = [
    _Rule("Mixture", "Parts that always have the same sum, such as 100%.", _mixture),
    _Rule(
        "Bounds", "A value that must stay within bounds, such as a purity of 95 or more.", _bounds
    ),
    _Rule("Pass or fail", "A test that a recipe must pass, such as stability.", _verdict),
    _Rule("Only a few", "Settings of which only a few may be above 0 in one recipe.", _count),
    _Rule(
        "Never together",
        "A combination that cannot be run, such as water above 100 °C.",
        _combination,
    ),
    _Rule("Only if", "A setting that matters only in some recipes.", _condition),
]


def rule_buttons(settings: Callable[[], Sequence[str]], add: Callable[[Entry], None]) -> None:
    """Show a button for each common rule, and one for a typed rule."""

    def ask_for(rule: _Rule) -> None:
        def confirm() -> None:
            try:
                add(entry())
                dialog.close()
            except ValueError as error:
                fault.text = str(error)

        with dialog.clear(), layout.card(rule.title, rule.example):
            entry = rule.inputs(_Questions(settings()))
            fault = ui.label().classes("fault").props("role=alert")
            with layout.line():
                layout.button("Add the rule", confirm, main=True)
                layout.button("Cancel", dialog.close)
        dialog.open()

    dialog = ui.dialog()
    with layout.line():
        for rule in _RULES:
            layout.button(f"+ {rule.title}", partial(ask_for, rule))
        layout.button("+ Typed rule", lambda: add(Entry("constraint")))
