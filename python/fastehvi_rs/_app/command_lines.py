"""The command that does what a page does."""

import shlex
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from .._spec import OPTIONS, Plan


def command_line(command: str, file: Path, *arguments: str, flags: Plan | None = None) -> str:
    """Return a `fastehvi` command as it would be typed in the campaign's folder."""
    words = ["fastehvi", command, str(file)]
    for key, value in flags.given.items() if flags else ():
        option = OPTIONS[key]
        written = option.kind.write(value)
        for item in written if option.kind.repeats else [written]:
            pairs = item.items() if isinstance(item, Mapping) else ()
            text = "".join(f"{name}={data}" for name, data in pairs) or str(item)
            words += ["-n" if key == "n" else f"--{key}", *[text] * bool(option.metavar)]
    words += arguments
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def report_command(file: Path) -> str:
    """Return the command that writes the report alone."""
    return command_line("suggest", file, "-n", "0", "--report", "report.html")
