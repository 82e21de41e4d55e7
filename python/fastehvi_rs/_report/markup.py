"""The page's style, and its pieces. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

# Further rows of a table are folded away.
_ROWS_IN_VIEW = 60

HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src SCRIPT_SOURCE">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2530; background: #fff }
body { margin: 1.5em 0; padding: 0 max(1em, 3vw); overflow-wrap: anywhere }
p, ul { max-width: 64em }
h1 { font-size: 1.5em; margin: 0 }
h2 { font-size: 1.2em; margin: 1.4em 0 .3em; border-top: 1px solid #dde2e8; padding-top: .6em }
h3 { font-size: 1em; margin: .9em 0 0 }
p { margin: .3em 0 .6em } .aside { color: #4a5563; font-size: .9em } .poor { color: #b3261e }
svg { width: 20.5em; max-width: 100%; height: auto } .large svg { width: 30em }
figure { display: inline-block; vertical-align: top; margin: 0; width: 20.5em; max-width: 100% }
div { overflow-x: auto } .key span { white-space: nowrap; margin-right: 1em }
table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .6em; text-align: right; white-space: nowrap; overflow-wrap: normal }
th { white-space: normal } th { vertical-align: bottom }
table { margin-bottom: .6em; min-width: min(100%, 30em) } table.many { width: 100% }
.predicted { white-space: normal; font-style: italic; color: #8a4200; background: #fff6ec }
figure h3 { font-size: .9em; margin-right: 1em }
th:first-child, td:first-child { text-align: left } tr { border-bottom: 1px solid #dde2e8 }
.plate td, .plate th { white-space: pre-line; text-align: center; font-size: .85em; padding: .2em }
.plate td { border: 1px solid #dde2e8 } .plate td:first-child { font-weight: 600 }
ul { padding-left: 1.2em }
@media print {
  body { font-size: 9.5pt; margin: 0; max-width: none } div { overflow: visible }
  svg, figure { width: 32% } figure svg { width: 100% } .large svg { width: 55% }
  details::details-content { content-visibility: visible }
  th, td { white-space: normal; padding: .15em .4em; overflow-wrap: break-word }
  h2, h3, h2 + p, h3 + p { break-after: avoid } tr, svg, figure { break-inside: avoid }
}
</style>
"""


class Predicted(str):
    """The text of a cell that comes from a model, and was not measured."""


def shown(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.6g}"
    return str(cell)


def text(words: str, tag: str = "p", style: str = "") -> str:
    return f"<{tag}{f' class={style}' if style else ''}>{escape(str(words))}</{tag}>\n"


def aside(words: str) -> str:
    return text(words, style="aside")


def bullets(title: str, items: Sequence[str], style: str = "") -> str:
    """Return a list under a heading; nothing if there are no `items`."""
    body = "".join(text(item, "li") for item in items)
    return f"{text(title, 'h3', style)}<ul>{body}</ul>" if items else ""


def table(header: Iterable[object], rows: Sequence[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        starts = {False: f"<{tag}>", True: f"<{tag} class=predicted>"}
        body = "".join(
            f"{starts[isinstance(c, Predicted)]}{escape(shown(c))}</{tag}>" for c in cells
        )
        return f"<tr>{body}</tr>\n"

    def part(rows: Sequence[Iterable[object]]) -> str:
        body = "".join(line("td", row) for row in rows)
        start = "<table class=many>" if len(names) > 6 else "<table>"
        return f"<div>{start}<thead>{line('th', names)}</thead>{body}</table></div>"

    names, rest = list(header), rows[_ROWS_IN_VIEW:]
    more = f"<details><summary>and {len(rest):,} more</summary>{part(rest)}</details>"
    return part(rows[:_ROWS_IN_VIEW]) + more * bool(rest)


def key(entries: Iterable[tuple[str, str]]) -> str:
    """Return a legend. Each entry is a colour, and a symbol followed by what it stands for."""
    spans = (
        f'<span><strong style="color:{colour}">{words[0]}</strong>{escape(words[1:])}</span>'
        for colour, words in entries
    )
    return f'<p class="aside key">{" ".join(spans)}</p>'
