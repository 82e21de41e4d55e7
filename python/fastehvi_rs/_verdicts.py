"""Outcomes that pass or fail, as people write them. Such an outcome's values are 1 and 0."""

import numpy as np

from ._arrays import Floats
from ._text import fold

_YES = ("yes", "y", "true", "1", "1.0", "pass", "passed", "ok", "ja", "oui", "✓", "✔")
_NO = ("no", "n", "false", "0", "0.0", "fail", "failed", "not ok", "nein", "non", "✗", "✘")
TRUTHS = {**dict.fromkeys(_YES, 1.0), **dict.fromkeys(_NO, 0.0)}


def verdict_value(cell: str, word: str) -> float | None:
    """Read a cell of an outcome that a constraint compares with `word`.

    Beside a word such as yes or no, a cell must be one too, or the result is None. Beside any other
    word, such as "cubic", a cell is 1 if it is that word, and else 0.
    """
    if fold(word) in TRUTHS:
        return TRUTHS.get(fold(cell))
    return float(fold(cell) == fold(word))


def is_bounded_like_a_verdict(low: float, high: float, values: Floats) -> bool:
    """Say whether bounds such as `ok>=0.5`, on values that are all 0 or 1, mean `ok=yes`.

    That spelling is from before a constraint could name a word, and campaigns still have it.
    """
    ends = [end for end in (low, high) if np.isfinite(end)]
    known = values[~np.isnan(values)]
    return len(ends) == 1 and 0 < ends[0] < 1 and bool(np.isin(known, (0, 1)).all())
