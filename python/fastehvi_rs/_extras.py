"""Telling users which extra a missing library belongs to."""

from importlib.util import find_spec


def require(extra: str, *modules: str) -> None:
    """Raises ModuleNotFoundError, with the command that helps, unless all `modules` are there."""
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        raise ModuleNotFoundError(
            f"this needs the {extra!r} extra of fastehvi-rs (missing: {', '.join(missing)}). "
            f"Install fastehvi-rs[{extra}]; in a clone of its repository: "
            f'pip install ".[{extra}]"',
            name=missing[0],
        )
