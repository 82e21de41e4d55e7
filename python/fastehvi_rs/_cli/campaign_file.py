"""A command's tables and options in a TOML file, whose keys are the flags' names."""

import difflib
import json
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
from .arguments import OPTIONS

FORMAT = 1

_MOST_BYTES = 1 << 20


class Typed(NamedTuple):
    """Options are pairs of a name and a text, as on the command line."""

    tables: list[Path]
    options: list[tuple[str, str]]


def _texts(key: str, value: Any, repeats: bool) -> Iterator[str]:
    """A repeating option may have one value, a list, or a table of `name = value`."""
    if repeats and isinstance(value, list | dict):
        for item in value:
            own = value[item] if isinstance(value, dict) else item
            if isinstance(value, dict) and isinstance(own, list):  # Levels.
                if key != "vary":
                    raise ValueError(f'{key}.{item} must be text, such as "0..100", got {own!r}')
                own = ",".join(
                    f'"{text}"' if "," in text else text for text in _texts(key, own, True)
                )
            yield from (
                f"{item}=" * isinstance(value, dict) + text for text in _texts(key, own, False)
            )
    elif isinstance(value, str | int | float) and not isinstance(value, bool):
        yield str(value)
    else:
        raise ValueError(
            f"{key} must be text or a number{', or a list of them' * repeats}; got {value!r}"
        )


def _typed(entries: dict[str, Any], folder: Path) -> Typed:
    if not isinstance(found := entries.pop("format", FORMAT), int):
        hint = " without quotes" if isinstance(found, str) else ""
        raise ValueError(f"format: expected a whole number{hint}, such as {FORMAT}; got {found!r}")
    if found != FORMAT:
        raise ValueError(
            f"it has format {found!r}, but fastehvi-rs {__version__} reads format {FORMAT}; "
            "upgrade fastehvi-rs"
        )
    typed = Typed([folder / name for name in _texts("tables", entries.pop("tables", []), True)], [])
    for key, value in entries.items():
        if key not in OPTIONS:
            nearest = difflib.get_close_matches(
                key.lower().strip("-"), [*OPTIONS, "tables", "format"], 1, 0
            )
            raise ValueError(f"there is no key {key!r}; did you mean {nearest[0]!r}?")
        if not (option := OPTIONS[key]).metavar:
            if not isinstance(value, bool):
                raise ValueError(f"{key} must be true or false, got {value!r}")
            typed.options.extend([(key, "true")] * value)
            continue
        for text in _texts(key, value, option.repeats):
            try:
                option.read(text)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
            typed.options.append((key, str(folder / text) if option.read is Path else text))
    return typed


def read(path: Path) -> Typed:
    """Its paths are relative to the file."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise ValueError("a campaign file may have 1 MiB")
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return _typed(tomllib.loads("\n".join(text.replace("\r\n", "\n").split("\r"))), path.parent)
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{path}: it is not UTF-8 text; save it as that") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "text goes in straight quotes, and a path takes / between its folders"
        raise ValueError(f"{path}: it is not valid TOML: {error}; {hint}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def content(typed: Typed, folder: Path) -> bytes:
    """Of a file in `folder`."""

    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")

    def relative(path: Path) -> str:
        try:
            way = os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
            return quoted(Path(way).as_posix())
        except ValueError:  # It is on another drive.
            return quoted(path.resolve().as_posix())

    values = {"tables": list(map(relative, typed.tables))}
    for name, text in typed.options:
        option = OPTIONS[name]
        if option.read is Path:
            own = relative(Path(text))
        else:
            own = str(option.read(text)) if isinstance(option.default, int) else quoted(text)
        values[name] = [*values.get(name, []), own] if option.repeats else [own]
    lines = [
        "# A campaign for `fastehvi suggest`. Keys are the flags' names; paths start here.",
        f"format = {FORMAT}",
    ]
    for name, texts in values.items():
        if name in OPTIONS and not OPTIONS[name].repeats:
            lines.append(f"{name} = {texts[0]}")
        elif len(texts) <= 1:
            lines.append(f"{name} = [{''.join(texts)}]")
        else:
            lines += [f"{name} = [", *(f"    {text}," for text in texts), "]"]
    return "".join(f"{line}\n" for line in lines).encode()
