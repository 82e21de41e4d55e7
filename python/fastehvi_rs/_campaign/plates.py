"""A campaign's plate and shared features, by their names."""

from collections.abc import Sequence
from string import ascii_uppercase

from .._optimiser import Plating
from .._spec import PLATES, CampaignSpec


def check_plating(spec: CampaignSpec) -> None:
    """Raise a ValueError for a layout that no batch could meet."""
    for name, way in spec.sharing.items():
        if isinstance(way, str) and spec.plate is None:
            raise ValueError(
                f"{name!r} is shared by {way}, so there must be a plate; give its wells"
            )
        if name in spec.only_if and way != 1:
            raise ValueError(
                f"{name!r} does not always apply, so it cannot be shared in that way; share the "
                "features of its condition instead"
            )
    for parts in spec.mixture:
        ways = [spec.sharing.get(part) for part in parts]
        varying = [way for way in ways if way != 1]
        if None not in ways and varying and (len(varying) == 1 or {*varying} == {"row", "column"}):
            raise ValueError(
                f"the parts of {'+'.join(parts)} are all shared, in ways that cannot keep their "
                "sum; leave one of them free"
            )


def check_wells(spec: CampaignSpec, count: int) -> None:
    if spec.plate is not None and count > spec.plate:
        raise ValueError(f"a plate has {spec.plate} wells, so a round cannot have {count} runs")


def plating(spec: CampaignSpec, axes: Sequence[str]) -> Plating | None:
    """Return what the designs of a batch have in common; None if nothing."""
    if not (spec.shared or spec.plate):
        return None
    ways = {axes.index(name): way for name, way in spec.sharing.items() if name in axes}
    by_row, by_column = (tuple(j for j in ways if ways[j] == line) for line in ("row", "column"))
    most_values = {j: way for j, way in ways.items() if isinstance(way, int)}
    return Plating(most_values, by_row, by_column, PLATES.get(spec.plate or 0))


def well_name(well: tuple[int, int] | None) -> str:
    return "" if well is None else f"{ascii_uppercase[well[0]]}{well[1] + 1}"


def plate_map(wells: Sequence[str], texts: Sequence[str], plate: int) -> list[list[str]]:
    """Return a plate as a grid, with its columns' numbers above and its rows' letters in front."""
    (rows, columns), by_well = PLATES[plate], dict(zip(wells, texts, strict=True))
    lines = [
        [ascii_uppercase[i], *(by_well.get(well_name((i, j)), "") for j in range(columns))]
        for i in range(rows)
    ]
    return [["", *map(str, range(1, columns + 1))], *lines]
