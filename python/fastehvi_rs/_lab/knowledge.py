"""The files that say what a lab knows already: descriptors, and earlier campaigns."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from .._campaign import Notices
from .._spec import CampaignSpec
from .._spec.frames import read_frame
from .._tables import read_descriptors
from .._text import listing
from .reading import Reading, meanings
from .side_tables import SideTable


def earlier_table(path: Path, reading: Reading, notices: Notices) -> pd.DataFrame:
    """Read those of this campaign's features and outcomes that a table has."""
    table = SideTable.open(path, reading, [*reading.features, *reading.outcomes])
    if not set(table.spelt.values()) & set(reading.outcomes):
        raise ValueError(
            f"{path} has none of this campaign's outcomes, {listing(map(repr, reading.outcomes))}; "
            f"its columns are {listing(map(repr, table.tables.users_names))}"
        )
    return table.parsed(notices).set_axis(table.tables.lines)[~table.tables.marked("failed")]


def with_knowledge(
    reading: Reading, earlier: dict[Path, pd.DataFrame], notices: Notices
) -> CampaignSpec:
    """Return the spec with the tables of its descriptors, and with the `earlier` results."""
    folder, descriptors = reading.folder, {}
    for name, path in folder.descriptors.items():
        tables = read_descriptors(path, name, meanings(folder), folder.encoding, folder.decimal)
        notices.post_texts(tables.notes, tables.warnings)
        descriptors[name] = read_frame(str(path), tables.frame.dropna(subset=name))
    frames = (
        replace(read_frame(str(path), table), title=str(path)) for path, table in earlier.items()
    )
    return replace(reading.spec, descriptors=descriptors, earlier=tuple(frames))
