"""The designs that a user asks about: in a table, or as typed."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .._campaign import Notices
from .._spec.values import Percent, read_amount
from .._tables import Wanted, read_tables
from .._text import closest, fold, levels_in
from .folder import Folder


def _from_file(path: Path, folder: Folder, notices: Notices) -> pd.DataFrame:
    spec, names = folder.reading.folder, folder.reading.features
    tables = read_tables([(path, spec.sheet, True)], names, spec.encoding, names)
    needed = [
        name for name in names if tables.has(name) or name not in folder.state.setup.spec.given
    ]
    spelt = {tables.spelt(name): name for name in needed}
    categories = [
        there for there in spelt if spelt[there] in folder.state.store.designs.features.levels
    ]
    numbers = [there for there in spelt if there not in categories]
    tables.parse(
        Wanted([*spelt], {}, {there: [] for there in categories}, numbers), {}, spec.decimal
    )
    notices.post_texts(tables.notes, tables.warnings)
    for name, is_gap in tables.frame.isna().items():
        for text in tables.complaints(is_gap.index[is_gap].tolist(), name, "needs a value"):
            raise ValueError(text)
    if not len(tables.frame):
        raise ValueError(f"{path}: it has no rows below the header")
    return tables.frame.rename(columns=spelt).set_axis(tables.lines)


def _from_text(text: str, folder: Folder) -> pd.DataFrame:
    names, designs = folder.reading.features, folder.state.store.designs
    pairs: list[list[str]] = []
    for piece in levels_in(text):
        typed, sign, value = piece.partition("=")
        if sign or not pairs:
            pairs.append([typed.strip(), value.strip()])
        else:  # A comma within a level.
            pairs[-1][1] += f",{piece}"
    design: dict[str, object] = {}
    for typed, value in pairs:
        name = typed if typed in names else next((n for n in names if fold(n) == fold(typed)), None)
        if name is None or name in design:
            hint = f"; did you mean {closest(typed, names, 0)!r}?" * (name is None)
            raise ValueError(f"--at: {typed!r} is {'given twice' if name else 'no feature'}{hint}")
        if name in designs.features.levels:
            design[name] = value
        else:
            number = read_amount(f"--at {name}", value)
            is_fraction = isinstance(number, Percent) and name in folder.reading.tables.fractions
            design[name] = number / 100 if is_fraction else float(number)
    for name in (name for name in names if name not in [*design, *folder.state.setup.spec.given]):
        if name in designs.features.axes:
            raise ValueError(f"--at {text} needs a value for {name!r} too")
        design[name] = designs.table[name].iloc[0]
    return pd.DataFrame([design])


def designs_asked(places: Sequence[str], folder: Folder, notices: Notices) -> pd.DataFrame:
    """Return the designs of each file, or text such as "temp=70,time=4", in turn."""
    tables = []
    for place in places:
        is_text = "=" in place and (len(place) > 200 or not Path(place).exists())
        table = _from_text(place, folder) if is_text else _from_file(Path(place), folder, notices)
        table = folder.state.store.under_given(table)
        tables.append(table)
    every = pd.concat(tables)
    return every.set_axis(range(1, len(every) + 1))
