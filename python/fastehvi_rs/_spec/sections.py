"""The options by the question that they answer, for `--help` and for forms."""

from collections.abc import Iterable

_SECTIONS = {
    "What can you change?": (
        *("features", "vary", "categorical", "mixture", "only-if", "forbid", "assume"),
    ),
    "What do you want?": (
        *("minimize", "maximize", "target", "constraint", "formula"),
        *("importance", "desirability", "ref", "tolerance"),
    ),
    "What do you know already?": ("limits", "noise", "known", "given", "descriptors", "earlier"),
    "What does it cost?": ("proxy", "fidelity", "run-cost", "budget"),
    "How does the lab run a round?": ("n", "plate", "shared", "block"),
    "How is the race run?": ("runs", "initial", "steps", "batch"),
    "How are the tables read?": ("read", "sheet", "id", "decimal", "encoding"),
    "What is written?": ("output", "report", "plot", "json"),
}
_OTHERS = "Anything else?"


def sections(keys: Iterable[str]) -> dict[str, list[str]]:
    """Return the keys of some options under their questions. One that has none comes last."""
    keys = list(keys)
    placed = {title: [key for key in own if key in keys] for title, own in _SECTIONS.items()}
    placed[_OTHERS] = [key for key in keys if not any(key in own for own in _SECTIONS.values())]
    return {title: own for title, own in placed.items() if own}
