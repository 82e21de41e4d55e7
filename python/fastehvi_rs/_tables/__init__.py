"""Files and cells in, a DataFrame out; and back. It knows nothing of optimisation."""

from .categories import levels_in, log_levels
from .files import Style
from .joined import Joined, Wanted, read_tables
from .names import fold, some, unknown
from .numbers import plain
from .table import MOST_ROWS, Table
from .words import MEANINGS, Meaning, inert
from .writing import check_new, sheet_of, write_whole

__all__ = [
    "MEANINGS",
    "MOST_ROWS",
    "Joined",
    "Meaning",
    "Style",
    "Table",
    "Wanted",
    "check_new",
    "fold",
    "inert",
    "levels_in",
    "log_levels",
    "plain",
    "read_tables",
    "sheet_of",
    "some",
    "unknown",
    "write_whole",
]
