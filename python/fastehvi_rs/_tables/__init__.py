"""Files and cells in, a DataFrame out; and back. It knows nothing of optimisation."""

from .categories import holds_numbers
from .cell_edits import Place
from .descriptors import read_descriptors
from .editable import Editable, cell_name
from .files import MOST_BYTES
from .joined import Joined, Wanted, likeliest_table, read_tables
from .source import PLATE_MAP, Style
from .table import MOST_ROWS, Table, complaints_in
from .words import WORDS, Meaning, inert
from .writing import Cell, Conflict, Output, as_text, check_new, exchange, sheet_of, write_together

__all__ = [
    "MOST_BYTES",
    "MOST_ROWS",
    "PLATE_MAP",
    "WORDS",
    "Cell",
    "Conflict",
    "Editable",
    "Joined",
    "Meaning",
    "Output",
    "Place",
    "Style",
    "Table",
    "Wanted",
    "as_text",
    "cell_name",
    "check_new",
    "complaints_in",
    "exchange",
    "holds_numbers",
    "inert",
    "likeliest_table",
    "read_descriptors",
    "read_tables",
    "sheet_of",
    "write_together",
]
