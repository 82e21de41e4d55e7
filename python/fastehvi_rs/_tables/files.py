"""From a file as people save it to its tables. The content decides what kind of file it is."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from .._text import fold
from .source import Source
from .text_files import read_text_file

MOST_BYTES = 512 << 20
_PIECE = 1 << 20


def _content(path: Path) -> bytes:
    """Read a file or a pipe in pieces, as one read would reserve memory for the largest size."""
    with path.open("rb") as file, io.BytesIO() as data:
        while piece := file.read(_PIECE):
            data.write(piece)
            if data.tell() > MOST_BYTES:
                raise ValueError(f"a table may have {MOST_BYTES >> 20} MiB")
        return data.getvalue()


def open_tables(
    file: Path | bytes,
    names: Iterable[str],
    encoding: str | None,
    tabs: Sequence[str],
    is_round: bool,
) -> list[Source]:
    """Return the tables of a file or of its content, whose headers are found by the wanted `names`.

    A workbook that `is_round` need not have any of the `tabs`.
    """
    data = file if isinstance(file, bytes) else _content(file)
    wanted = {fold(name) for name in names}
    if data.startswith(b"PK\x03\x04"):
        from .workbooks import read_workbook  # openpyxl is slow to load.

        return read_workbook(data, wanted, tabs, is_round)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    return [read_text_file(data, wanted, encoding)]
