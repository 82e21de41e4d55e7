"""Files and cells in, a DataFrame out; and back. It knows nothing of optimisation."""

from .descriptors import read_descriptors
from .joined import Joined, Wanted, read_tables
from .source import PLATE_MAP, Style
from .table import MOST_ROWS, Table
from .words import Meaning, inert
from .writing import Cell, Output, as_text, check_new, sheet_of, write_together

__all__ = [
    "MOST_ROWS",
    "PLATE_MAP",
    "Cell",
    "Joined",
    "Meaning",
    "Output",
    "Style",
    "Table",
    "Wanted",
    "as_text",
    "check_new",
    "inert",
    "read_descriptors",
    "read_tables",
    "sheet_of",
    "write_together",
]
