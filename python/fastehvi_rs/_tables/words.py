"""What people write in place of a number, and text that a spreadsheet would take for a formula."""

import re
from typing import Literal, TypeAlias, get_args

Status: TypeAlias = Literal["untried", "running", "failed"]
Meaning: TypeAlias = float | Status

MEANINGS: tuple[Status, ...] = get_args(Status)

# "Not determined", or "not detected"? The first is no result, the second perhaps the best one.
AMBIGUOUS = {"nd", "n.d.", "n.d", "n. d.", "n/d", "none"}
# As ambiguous, but only in a row that has other results.
DASHES = {"-", "--", "---", "–", "—", "−"}

# What stands for a value that is missing from a number feature.
GAPS = {"", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "missing", "unknown", *DASHES}

_UNTRIED = {
    *(*GAPS, "."),
    *("pending", "tbd", "todo", "untried", "untested", "unmeasured", "not measured", "not tested"),
    *("not run", "not determined", *AMBIGUOUS),
}
WORDS: dict[str, Meaning] = {
    **dict.fromkeys(_UNTRIED, "untried"),
    **dict.fromkeys(["running", "in progress", "ongoing", "under way", "underway"], "running"),
    **dict.fromkeys(["fail", "failed", "failure"], "failed"),
}
INFINITIES = {
    sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")
}

# A program that expects another separator would start a cell after any of these.
_CELL_START = r"((?:^|[,;\t|\r\n])[\s\"]*)"
_FORMULA = r"(?=[-=+@＝＋－＠])"


def inert(text: str) -> str:
    """Put an apostrophe wherever a spreadsheet might start to run text as a formula."""
    if re.fullmatch(r"-[\d.]+(e[-+]?\d+)?%?", text):
        return text
    return re.sub(_CELL_START + _FORMULA, r"\1'", text)


def restored(text: str) -> str:
    """Remove the apostrophes of `inert`."""
    return re.sub(f"{_CELL_START}'{_FORMULA}", r"\1", text) if "'" in text else text
