"""The inputs for a setting and for an objective."""

from ..draft import Entry
from ..fields import Form, menu, text_input
from ..layout import line

_KINDS = {"range": "A range", "log": "A range, log scale", "levels": "A list of choices"}
_GOALS = {
    "maximize": "As high as possible",
    "minimize": "As low as possible",
    "target": "Near a target",
}


def setting_inputs(form: Form, entry: Entry) -> None:
    """Show a feature's name; and unless it is a pool's, its range or its levels."""
    form.name_input(entry, "Setting")
    if entry.key != "vary":
        return
    ends, _, step = entry.text.partition(":")
    is_range = ".." in ends or not entry.text
    low, _, high = ends.partition("..") if is_range else ("", "", "")
    parts = {
        "kind": "levels" if not is_range else "log" if step == "log" else "range",
        "From": low,
        "To": high,
        "In steps of": step * (is_range and step != "log"),
        "levels": entry.text * (not is_range),
    }

    def edit(part: str, text: str) -> None:
        parts[part] = text.strip()
        last = "log" if parts["kind"] == "log" else parts["In steps of"]
        as_range = f"{parts['From']}..{parts['To']}" + f":{last}" * bool(last)
        form.edit(entry, text=parts["levels"] if parts["kind"] == "levels" else as_range)
        if part == "kind":
            show_values()

    def part_input(part: str, label: str, size: str) -> None:
        element = text_input(label, parts[part], lambda text: edit(part, text), size)
        element.props("placeholder=any" * (part == "In steps of"))

    def show_values() -> None:
        with values.clear():
            if parts["kind"] == "levels":
                return part_input("levels", "Choices, with commas between", "long")
            for part in ["From", "To", "In steps of"][: 2 if parts["kind"] == "log" else 3]:
                part_input(part, part, "short")

    menu("Takes", _KINDS, parts["kind"], lambda kind: edit("kind", kind))
    values = line().classes("values")
    show_values()


def objective_inputs(form: Form, entry: Entry) -> None:
    def set_goal(key: str) -> None:
        form.edit(entry, key=key)
        target.visible = key == "target"

    form.name_input(entry, "Objective")
    menu("Should be", _GOALS, entry.key, set_goal).classes("wide")
    target = form.text_input(entry, "Target, or LOW..HIGH", "medium")
    target.visible = entry.key == "target"


def formula_inputs(form: Form, entry: Entry) -> None:
    form.name_input(entry, "Calculated value")
    form.text_input(entry, "Formula").props('placeholder="3*A + 40*B"')
