"""Tables as the values of options. They are kept in built-in types, so that this needs no
pandas.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from .kinds import Many


@dataclass(frozen=True)
class Frame:
    """A table's labels, and the `names` and the cells of its `columns`. None is a gap."""

    index: tuple[Hashable, ...]
    names: tuple[Hashable, ...]
    columns: tuple[tuple[Any, ...], ...]
    title: str = ""


def read_frame(label: str, given: Any) -> Frame:
    """Read a DataFrame, a campaign's results, or what `write_frame` gave."""
    if isinstance(given, Mapping) and given.keys() == Frame.__annotations__.keys():
        columns = tuple(map(tuple, given["columns"]))
        return Frame(tuple(given["index"]), tuple(given["names"]), columns, given["title"])
    table = given if hasattr(given, "iloc") else getattr(given, "measured", None)
    if table is None:
        raise TypeError(f"{label} must be a pandas DataFrame, got {type(given).__name__}")
    table = table.to_frame() if table.ndim == 1 else table
    if not len(table):
        raise ValueError(f"{label} has no rows")
    cells = table.astype(object).where(table.notna(), None).to_numpy().T.tolist()
    return Frame(tuple(table.index.tolist()), tuple(table.columns), tuple(map(tuple, cells)))


def write_frame(frame: Frame) -> dict[str, Any]:
    return dict(vars(frame))


class Frames(Many):
    """A list of tables, which may also be given as just one."""

    def read(self, label: str, given: Any) -> tuple[Frame, ...]:
        tables = given if isinstance(given, list | tuple) else [] if given is None else [given]
        return tuple(read_frame(f"{label}[{i}]", table) for i, table in enumerate(tables))

    def write(self, value: Any) -> list[Any]:
        return list(map(write_frame, value))
