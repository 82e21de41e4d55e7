"""A plan in a TOML file, whose keys are the flags' names, and whose paths start at its folder."""

import json
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from .. import __version__
from .._spec import OPTIONS, Levels, Plan
from .._spec.kinds import ByName
from .._spec.values import read_feature
from .._text import closest

FORMAT = 1

_MOST_BYTES = 1 << 20
_MOST_DOTTED_KEYS = 50  # Python's TOML reader takes quadratic time in their number.


def _with_paths(value: Any, change: Callable[[Path], Any]) -> Any:
    """Return an option's value with each path changed."""
    if isinstance(value, Path):
        return change(value)
    if isinstance(value, Mapping):
        return MappingProxyType({name: _with_paths(item, change) for name, item in value.items()})
    if type(value) in (tuple, list):
        return type(value)(_with_paths(item, change) for item in value)
    return value


def _check_format(number: Any) -> None:
    if type(number) is not int:
        hint = " without quotes" if isinstance(number, str) else ""
        raise ValueError(f"format: expected a whole number{hint}, such as {FORMAT}; got {number!r}")
    if number != FORMAT:
        raise ValueError(
            f"it has format {number!r}, but fastehvi-rs {__version__} reads format {FORMAT}; "
            "upgrade fastehvi-rs"
        )


def _check_data(key: str, data: Any, depth: int = 0) -> None:
    """Refuse what no option takes, before its kind sees it."""
    if isinstance(data, list | dict):
        if depth == 3 or not OPTIONS[key].kind.repeats:
            raise ValueError(f"{key} must be text or a number here, got {str(data)[:80]}")
        for item in data.values() if isinstance(data, dict) else data:
            _check_data(key, item, depth + 1)
    elif not isinstance(data, str | int | float) or (type(data) is float and math.isnan(data)):
        raise ValueError(f"{key} must be text or a number, got {data}; put a date in quotes")
    elif isinstance(data, bool) and OPTIONS[key].metavar and key not in ("vary", "given"):
        raise ValueError(f"{key} must be text or a number, got {str(data).lower()}")


def _is_stray_option(section: str, name: str, data: Any) -> bool:
    """Say whether an entry below `[section]` reads better as an option of the whole file."""
    if name not in OPTIONS and name != "format":
        return False
    with suppress(ValueError, TypeError):
        if section == "vary":
            feature = read_feature(name, data)
            is_single = name == "format" or not OPTIONS[name].kind.repeats
            if not isinstance(feature, Levels) or (is_single and len(feature.values) > 1):
                return False
    try:
        return name == "format" or OPTIONS[name].kind.read(name, data) is not None
    except (ValueError, TypeError):
        return False


def _check_sections(text: str, entries: dict[str, Any]) -> None:
    """In TOML, all keys below a `[section]` belong to it, which is easily forgotten."""
    objectives = str([entries.get(key) for key in ("minimize", "maximize")])
    for section in set(re.findall(r"^[ \t]*+\[ *+([a-z]++) *+][ \t]*+(?:#|$)", text, re.MULTILINE)):
        table = entries.get(section)
        for name, data in table.items() if isinstance(table, dict) else ():
            if _is_stray_option(section, name, data) and repr(name) not in objectives:
                raise ValueError(
                    f"{name!r} stands below [{section}], and so would belong to it; move it above "
                    f'the first [section]. If it is meant so, write {section} = ["{name}=..."]'
                )


def _notes_on_lists(vary: Any) -> Iterator[str]:
    """Yield a note for each list of levels that would be a range as Python's tuple."""
    for table in vary if isinstance(vary, list) else [vary]:
        for name, data in table.items() if isinstance(table, dict) else ():
            if not isinstance(data, list) or not all(type(x) in (int, float) for x in data):
                continue
            if len(data) in (2, 3) and data[0] < data[1] and all(x < data[1] for x in data[2:]):
                span = "{}..{}".format(*data) + "".join(f":{step}" for step in data[2:])
                yield f'{name} = {data} is read as {len(data)} levels; for a range, write "{span}"'


def _plan(text: str, path: Path) -> Plan:
    part = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
    if re.search(rf"(?:\.{part}){{{_MOST_DOTTED_KEYS}}}", text):
        raise ValueError(f"a key may have {_MOST_DOTTED_KEYS} parts")
    entries = tomllib.loads(text)
    _check_format(entries.pop("format", FORMAT))
    _check_sections(text, entries)
    values = []
    for key, data in entries.items():
        if key not in OPTIONS:
            nearest = closest(key.strip("-"), [*OPTIONS, "format"], 0)
            raise ValueError(f"there is no key {key[:80]!r}; did you mean {nearest!r}?")
        _check_data(key, data)
        kind = OPTIONS[key].kind
        if isinstance(data, dict) and not isinstance(kind, ByName) and key != "constraint":
            data = [f"{name}={item}" for name, item in data.items()]  # As in `forbid.metal = "Pd"`.
        values.append((key, _with_paths(kind.read(key, data), path.parent.joinpath)))
    notes = (f"{path}: {note}" for note in _notes_on_lists(entries.get("vary")))
    return replace(Plan.of(values), files=(path,), notes=tuple(notes))


def campaign_file_text(data: bytes) -> str:
    if len(data) > _MOST_BYTES:
        raise ValueError("a campaign file may have 1 MiB")
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_campaign_file(path: Path, data: bytes | None = None) -> Plan:
    """Read a campaign file, or `data` as if it stood there.

    Its errors are ValueError or OSError, and name the file.
    """
    try:
        if data is None:
            with path.open("rb") as file:
                data = file.read(_MOST_BYTES + 1)
        return _plan(campaign_file_text(data), path)
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{path}: it is not UTF-8 text; save it as that") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "text goes in straight quotes, and a path takes / between its folders, no backslash"
        raise ValueError(f"{path}: it is not valid TOML: {error}; {hint}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _toml(data: Any) -> str:
    if isinstance(data, Mapping):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in data.items()) + " }"
    if isinstance(data, list):
        return f"[{', '.join(map(_toml, data))}]"
    if isinstance(data, float):
        return repr(data)
    return json.dumps(data, ensure_ascii=False).replace("\x7f", "\\u007f")


def campaign_file_content(plan: Plan, folder: Path) -> bytes:
    """Return a file for `folder`, which reads back as the same plan."""

    def relative(path: Path) -> str:
        try:
            way = os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
            return Path(way).as_posix()
        except ValueError:  # It is on another drive.
            return path.resolve().as_posix()

    lines = [
        "# A campaign for `fastehvi suggest`. Keys are the flags' names; paths start here.",
        f"format = {FORMAT}",
    ]
    for key, value in {"tables": (), **plan.given}.items():
        data = _with_paths(OPTIONS[key].kind.write(value), relative)
        if isinstance(data, list) and len(data) > 1:
            lines += [f"{key} = [", *(f"    {_toml(item)}," for item in data), "]"]
        else:
            lines.append(f"{key} = {_toml(data)}")
    return "".join(f"{line}\n" for line in lines).encode()
