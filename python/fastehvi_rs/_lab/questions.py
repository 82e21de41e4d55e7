"""Questions that write no round: what some designs would give, and which recipes are best."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._campaign import (
    Assessment,
    ModelQuality,
    Notices,
    Recommendation,
    assessed,
    at_given,
    with_assumed,
)
from .._text import closest, fold, levels_in
from .folder import Folder
from .percentages import typed_amount
from .reading import typed_number
from .side_tables import SideTable

# A file's name, a text such as "temp=70,time=4", or what was typed for each feature.
Asked: TypeAlias = str | Mapping[str, str]


def _from_file(path: Path, folder: Folder, notices: Notices) -> pd.DataFrame:
    reading, features = folder.reading, folder.state.store.designs.features
    needed = [
        name
        for name in reading.features
        if name not in [*reading.spec.given, *reading.spec.only_if, *reading.spec.assume]
    ]
    further = [*folder.state.setup.listed_names, *reading.spec.proxy_columns]
    side = SideTable.open(path, reading, [*reading.features, *further], needed)
    if not len(table := side.parsed(notices)):
        raise ValueError(f"{path}: it has no rows below the header")
    for feature in (feature for feature in features if feature.name in table):
        name, is_gap = feature.name, table[feature.name].isna()
        if name in needed:
            side.refuse(name, is_gap, "needs a value")
        try:
            table[name] = column = feature.spelt(table[name].astype(object))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if feature.levels is not None and not feature.is_constant:
            problem = "is a category that no design so far has"
            side.refuse(name, ~is_gap & ~column.isin(feature.levels), problem)
        if is_gap.any() and name in reading.spec.given:
            table = at_given(table, {name: reading.spec.given[name]})
    return table.infer_objects()


def _from_text(text: str, folder: Folder) -> pd.DataFrame:
    pairs: list[list[str]] = []
    for piece in levels_in(text):
        typed, sign, value = piece.partition("=")
        if sign or not pairs:
            pairs.append([typed.strip(), value.strip()])
        else:  # A comma within a level.
            pairs[-1][1] += f",{piece}"
    return _from_pairs(pairs, text, folder)


def _from_pairs(pairs: Iterable[Sequence[str]], text: str, folder: Folder) -> pd.DataFrame:
    features, designs = folder.reading.features, folder.state.store.designs
    names = [*features, *folder.reading.spec.proxy_columns]
    design: dict[str, object] = {}
    for typed, value in pairs:
        name = typed if typed in names else next((n for n in names if fold(n) == fold(typed)), None)
        if name is None or name in design:
            hint = f"; did you mean {closest(typed, names, 0)!r}?" * (name is None)
            raise ValueError(f"--at: {typed!r} is {'given twice' if name else 'no feature'}{hint}")
        if name in designs.features.levels:
            design[name] = value
        else:
            if (
                number := typed_number(value, folder.reading.folder, folder.reading.tables.marks)
            ) is None:
                raise ValueError(f"--at {name}: {value!r} is not a number such as 30, -1.5 or 95%")
            design[name] = typed_amount(folder.reading.spec, folder.reading.tables, name, number)
    for name in (
        name for name in features if name not in [*design, *folder.state.setup.spec.given]
    ):
        if designs.features[name].is_conditional or name in folder.reading.spec.assume:
            design[name] = np.nan
            continue
        if name in designs.features.axes:
            raise ValueError(f"--at {text} needs a value for {name!r} too")
        design[name] = designs.table[name].iloc[0]
    table = pd.DataFrame([design])
    spelt = {name: designs.features[name].spelt(table[name]) for name in design if name in features}
    return table.assign(**spelt)


def _designs_asked(places: Sequence[Asked], folder: Folder, notices: Notices) -> pd.DataFrame:
    tables = []
    for place in places:
        if not isinstance(place, str):
            table = _from_pairs(place.items(), ",".join(map("=".join, place.items())), folder)
        elif "=" in place and (len(place) > 200 or not Path(place).exists()):
            table = _from_text(place, folder)
        else:
            table = _from_file(Path(place), folder, notices)
        tables.append(
            with_assumed(folder.state.store.under_given(table), folder.reading.spec, notices)
        )
    every = pd.concat(tables)
    every = every.assign(
        **{name: np.nan for name in folder.reading.spec.only_if if name not in every}
    )
    return every.set_axis(range(1, len(every) + 1))


def predict(
    folder: Folder, places: Sequence[Asked], interval: float, notices: Notices
) -> Assessment:
    """Assess the designs of each of the `places` in turn; without any, those of the pool."""
    designs = _designs_asked(places, folder, notices) if places else None
    snapshot = folder.state.snapshot()
    assessment = assessed(snapshot, folder.state.store.designs_in(designs), interval)
    notices.post_all([*ModelQuality(snapshot).poor_models(), *assessment.notices()])
    return assessment


def recommend(folder: Folder, count: int, notices: Notices) -> Recommendation:
    """Choose up to `count` recipes to go on with."""
    snapshot = folder.state.snapshot()
    best = Recommendation.of(snapshot, folder.state.store.designs, count)
    notices.post_all([*ModelQuality(snapshot).poor_models(), *best.notices()])
    return best
