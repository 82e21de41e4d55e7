"""Whether a campaign writes 40% as 40 or as 0.4."""

from .._spec import CampaignSpec, Levels, Percent, Range
from .._spec.values import as_number
from .._tables import Joined

# A column with a value above this holds no fractions.
_LARGEST_FRACTION = 2


def _size(spec: CampaignSpec, tables: Joined, name: str) -> float | None:
    """Return the largest size that a column has, or may have, in the campaign."""
    values: list[object] = [*spec.limits.get(name, ())]
    if name in tables.frame:
        values += tables.frame[name].agg(["min", "max"]).tolist()
    if (allowed := spec.vary.get(name)) is not None:
        values += allowed.values if isinstance(allowed, Levels) else (allowed.low, allowed.high)
    return max((abs(x) for x in map(as_number, values) if x is not None), default=None)


def holds_fractions(
    spec: CampaignSpec, tables: Joined, name: str, percent: float, by_default: bool = False
) -> bool:
    """Say whether the campaign's column `name` would hold a value of `percent` % as a fraction.

    Its own tables decide, if they show percentages. Otherwise the sizes of its values and its range
    do, and without those the answer is `by_default`.
    """
    if name in tables.fractions or name in tables.percentages:
        return name in tables.fractions
    if not (size := _size(spec, tables, name)):
        return by_default
    return size <= _LARGEST_FRACTION and bool(abs(percent) > size * (1 if by_default else 2))


def typed_amount(spec: CampaignSpec, tables: Joined, name: str, number: float) -> float:
    """Return a number that was typed for a column, with any % sign worked in."""
    is_fraction = isinstance(number, Percent) and holds_fractions(spec, tables, name, number)
    return number / 100 if is_fraction else float(number)


def warn_of_ranges_in_percent(spec: CampaignSpec, tables: Joined) -> None:
    """Warn of a range that is typed in percent, for a column that a workbook has as fractions."""
    for name, allowed in spec.vary.items():
        if (
            name in tables.fractions
            and isinstance(allowed, Range)
            and allowed.high > _LARGEST_FRACTION >= tables.frame[name].max()
        ):
            tables.warnings.append(
                f"{name!r} is shown in percent, where a workbook's 40% is 0.4, but is varied up to "
                f"{allowed.high:g}; if that is {allowed.high:g}%, write {allowed.high / 100:g}"
            )
