"""Runs the examples of a page of the manual."""

import re
from pathlib import Path

from cases import run_python

ROOT = Path(__file__).parents[1]


def examples(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def run_examples(page, then, blocks=slice(None)):
    """The blocks in order, followed by `then`; returns what that prints."""
    return run_python("\n".join([*examples(page)[blocks], then]), cwd=ROOT).splitlines()[-1]
