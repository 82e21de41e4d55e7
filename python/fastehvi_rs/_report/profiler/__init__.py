"""The report's prediction profiler: the models as data, and the scripts that work them out."""

import base64
import hashlib
import json
from importlib.resources import files

from ..._campaign import Findings
from .data import campaign_data

# In the order in which they build on each other.
_SCRIPTS = ("process.js", "campaign.js", "plots.js", "contour.js", "page.js")


def script() -> str:
    return "".join(files(__name__).joinpath(name).read_text("utf-8") for name in _SCRIPTS)


def script_source() -> str:
    """Return the page's permission to run that script, and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script().encode()).digest()).decode()}'"


def profiler(findings: Findings) -> str:
    """Return the profiler's part of the page; nothing if there is no model that it can hold."""
    if (data := campaign_data(findings)) is None:
        return ""
    # Without "<" no text can end the element; JSON reads the escape as the same character.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c")
    style = files(__name__).joinpath("style.css").read_text("utf-8")
    return (
        f'<style>{style}</style><section id="profiler" hidden></section>'
        f'<script id="campaign" type="application/json">{text}</script><script>{script()}</script>'
    )
