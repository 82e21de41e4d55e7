"""The format number of pickled objects."""

from typing import Any

from ._core import __version__

FORMAT = 1


def fields_in(state: dict[str, Any], owner: object) -> dict[str, Any]:
    """Return a pickle's fields, once its format is known to be readable. No number means 1."""
    fields = dict(state)
    if (number := fields.pop("format", 1)) != FORMAT:
        raise ValueError(
            f"this {type(owner).__name__} was pickled in format {number!r}, but "
            f"fastehvi-rs {__version__} reads format {FORMAT}; upgrade fastehvi-rs"
        )
    return fields
