"""The files that say what a lab knows already: descriptors, and earlier campaigns."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._campaign import Note, Notice, Notices
from .._spec import CampaignSpec, FolderSpec
from .._spec.frames import Frame, read_frame
from .._tables import Wanted, read_descriptors, read_tables
from .._text import listing
from .reading import Reading, meanings


def earlier_table(path: Path, reading: Reading, notices: Notices) -> pd.DataFrame:
    """Read those of this campaign's features and outcomes that a table has."""
    names, folder = [*reading.features, *reading.outcomes], reading.folder
    tables = read_tables([(path, folder.sheet, True)], names, folder.encoding, reading.features)
    spelt = {tables.spelt(name): name for name in names if tables.has(name)}
    if not (outcomes := [there for there, name in spelt.items() if name in reading.outcomes]):
        raise ValueError(
            f"{path} has none of this campaign's outcomes, {listing(map(repr, reading.outcomes))}; "
            f"its columns are {listing(map(repr, tables.users_names))}"
        )
    features = [there for there in spelt if there not in outcomes]
    categories = [there for there in features if spelt[there] in reading.tables.levels]
    wanted = Wanted(
        features,
        dict.fromkeys(outcomes, (math.inf, -math.inf)),
        {there: [] for there in categories},
        [there for there in features if there not in categories],
        verdicts={t: reading.verdicts[spelt[t]] for t in outcomes if spelt[t] in reading.verdicts},
    )
    tables.parse(wanted, meanings(folder), folder.decimal)
    notices.post_texts(tables.notes, tables.warnings)
    frame = tables.frame.rename(columns=spelt).set_axis(tables.lines)
    return frame[~np.asarray(tables.marked("failed"))]


def with_knowledge(
    spec: CampaignSpec, folder: FolderSpec, earlier: dict[Path, pd.DataFrame], notices: Notices
) -> CampaignSpec:
    """Return the spec with the tables of its descriptors, and with the `earlier` results."""
    descriptors = {}
    for name, path in folder.descriptors.items():
        table = read_descriptors(path, name, folder.encoding, folder.decimal)
        columns = tuple(map(tuple, table.values.tolist()))
        descriptors[name] = Frame(tuple(table.levels), tuple(table.names), columns)
        notices.post_all([*map(Notice, table.warnings), *map(Note, table.notes)])
    frames = (
        replace(read_frame(str(path), table), title=str(path)) for path, table in earlier.items()
    )
    return replace(spec, descriptors=descriptors, earlier=tuple(frames))
