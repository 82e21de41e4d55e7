"""The words and signs of which formulas are made."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from ..._arrays import Floats
from ..._optimiser import Formula
from ..notices import Notices

MOST_CHARACTERS, MOST_TERMS, MOST_DEPTH = 20_000, 5000, 40

NUMBER = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
COMPARISON = r"<=|>=|==|!=|=<|=>|<>|[<>=≤≥≠⩽⩾]"
MINUS = "-−–—‐‑"
SPELLINGS = {
    **dict.fromkeys(["≤", "⩽", "=<"], "<="),
    **dict.fromkeys(["≥", "⩾", "=>"], ">="),
    **dict.fromkeys(["≠", "<>"], "!="),
    **dict.fromkeys(MINUS, "-"),
    **dict.fromkeys("×·⋅∗x", "*"),
    "==": "=",
    "÷": "/",
}


@dataclass(frozen=True)
class Vocabulary:
    """What a formula may name.

    Attributes:
        features: In the order of their columns.
        levels: Of the features that are categories.
        defined: The outcomes that formulas have defined.
        sample: Returns the values of many allowed designs, by which a % sign is judged.
        lenient: Accept what an earlier release did, however doubtful, so that its pickles open.
        notices: Hears how an ambiguous piece was read.
        conditions: Where each conditional feature applies. Elsewhere a number counts as 0, and a
            category as none of its levels.
    """

    features: Sequence[str]
    levels: Mapping[str, Sequence[Hashable]] = field(default_factory=dict)
    defined: Mapping[str, Formula] = field(default_factory=dict)
    sample: Callable[[], Floats] | None = None
    lenient: bool = False
    notices: Notices = field(default_factory=Notices.silent)
    conditions: Mapping[str, Formula] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        names = [*self.features, *self.defined]
        return [name for name in names if isinstance(name, str) and name.strip()]


def name_pattern(name: str) -> str:
    """Return a pattern for a name in any spacing, but not as the start of a longer word."""
    return r"\s*+".join(map(re.escape, name.split())) + r"(?![^\W²³])" * name[-1].isalnum()


def mentioned(text: str, names: Sequence[str]) -> list[str]:
    """Return those of the `names` that stand in `text` as whole words."""
    return [
        name
        for name in names
        if name.strip() and re.search(rf"(?<![^\W\d]){name_pattern(name)}", text, re.IGNORECASE)
    ]


def check_length(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"a formula may have {MOST_CHARACTERS:,} characters, got {len(text):,}")
