"""The format number of pickled objects."""

from typing import Any

from . import _core

FORMAT = 1


def fields_in(state: dict[str, Any], owner: object) -> dict[str, Any]:
    """Without the number, once it is known to be readable. A state with none is of format 1."""
    fields = dict(state)
    if (found := fields.pop("format", 1)) != FORMAT:
        raise ValueError(
            f"this {type(owner).__name__} was pickled in format {found!r}, but "
            f"fastehvi-rs {_core.__version__} reads format {FORMAT}; upgrade fastehvi-rs"
        )
    return fields
