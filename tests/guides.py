"""Runs the Python examples of a page of the manual."""

import re
from pathlib import Path

from cases import run_python

ROOT = Path(__file__).parents[1]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def run_examples(page, then):
    """All blocks in order, followed by `then`; returns what that prints."""
    return run_python("\n".join([*examples(page), then]), cwd=ROOT).splitlines()[-1]
