"""What all pages have. Users' text only ever goes into labels, properties and escaped cells."""

import re
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from importlib.resources import files

from nicegui import events, ui

from .._campaign import AnswerNote, Notice
from .._spec import OPTIONS
from .._tables import MOST_BYTES
from .guard import TOO_LARGE
from .workspace import TABLE_SUFFIXES, Workspace

PAGES = {"/setup": "Set up", "/round": "Run a round", "/status": "Progress", "/finish": "Finish"}

# Quasar opens the file dialogue only from the small button of an upload.
_CHOOSE_FILE = """(event) =>
    event.target.closest('.q-btn, input') || event.currentTarget.querySelector('input').click()"""

_STYLE = files(__package__).joinpath("style.css").read_text("utf-8")


def styled(title: str) -> None:
    ui.page_title(title)
    ui.add_css(_STYLE)
    ui.colors(primary="#1f66b3", negative="#b3261e")


@contextmanager
def page(workspace: Workspace, path: str) -> Iterator[None]:
    """Put the campaign's name and the four steps above a page."""
    styled(f"{PAGES[path]} · {workspace.name}")
    with ui.element("header").classes("top"):
        heading(workspace.name, 1)
        with ui.element("nav"):
            for number, (target, title) in enumerate(PAGES.items(), 1):
                link = ui.link(f"{number}  {title}", target)
                link.props("aria-current=page" * (target == path))
    with ui.element("div").classes("steps"):
        yield


def heading(text: str, level: int = 2) -> None:
    ui.label(text).classes(f"heading{level}").props(f"role=heading aria-level={level}")


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


@contextmanager
def card(title: str, explanation: str = "") -> Iterator[ui.element]:
    with ui.element("section").classes("card") as section:
        section.props["aria-label"] = title
        heading(title)
        if explanation:
            hint(explanation)
        yield section


def line() -> ui.element:
    """Return a row whose items wrap on a narrow screen."""
    return ui.element("div").classes("line")


def stack() -> ui.element:
    return ui.element("div").classes("stack")


def on_single_click(element: ui.button, action: Callable[[], object]) -> ui.button:
    """Call `action` when a button is clicked. The second click of a double click is ignored."""
    return element.on("click", lambda: action(), js_handler="(e) => e.detail > 1 || emit()")


def button(text: str, action: Callable[[], object], main: bool = False) -> ui.button:
    return on_single_click(ui.button(text), action).props(
        f"no-caps {'unelevated' if main else 'outline'}"
    )


def busy(text: str) -> ui.label:
    with line().props("role=status"):
        ui.spinner(size="1.5em")
        return ui.label(text)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    """Start with a capital, unless that would change the name of a file or a column."""
    is_word = re.match(
        r"(the|there|this|these|it|a|an|no|too|only|give|cancelled|if|at|each)\b[ ;]", text
    )
    return capital(text) if is_word else text


def _as_settings(text: str) -> str:
    return re.sub(r"\bpass (--[a-z-]+) (?=['\"]|\S+=)", r"set \1 to ", text)


def message(text: str, level: str) -> None:
    """Show an error, a warning or a note. A flag in it leads to its field."""
    role = "alert" if level == "error" else "status"
    with ui.element("div").classes(f"message {level}").props(f"role={role}"):
        for part in re.split(r"(--[a-z][a-z-]*)", sentence(_as_settings(text))):
            if part[2:] in OPTIONS and part.startswith("--"):
                ui.link(f"“{option_title(part[2:])}”", f"/setup?option={part[2:]}")
            else:
                ui.label(part)


def without_flags(text: str) -> str:
    """Name the options in a text by their fields, where there can be no link."""
    flags = "|".join(sorted(OPTIONS, key=len, reverse=True))
    return re.sub(
        rf"--({flags})\b", lambda flag: f"the option “{option_title(flag[1])}”", _as_settings(text)
    )


def option_title(key: str) -> str:
    return "Runs in a round" if key == "n" else key.replace("-", " ").capitalize()


def messages(error: str, notices: Sequence[Notice]) -> None:
    """Show an error, the warnings, and the notes on an answer. Other notes are folded away."""
    if error:
        message(error, "error")
    is_answer = {str(n): isinstance(n, AnswerNote) for n in notices if n.level == "note"}
    for text in dict.fromkeys(str(notice) for notice in notices if notice.level == "warning"):
        message(text, "warning")
    for text in filter(is_answer.get, is_answer):
        message(text, "note")
    if notes := [text for text in is_answer if not is_answer[text]]:
        with ui.expansion(f"{len(notes)} note{'s' * (len(notes) > 1)}").props("switch-toggle-side"):
            for text in notes:
                message(text, "note")


def command(text: str) -> None:
    with line().classes("command"):
        ui.label("The same in a terminal, in this folder:")
        ui.label(text).classes("code")


def table(rows: Sequence[Sequence[str]], style: str) -> None:
    """Show rows of text, of which the first is the header."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows[1:])
    content = f"<table class={style}><thead>{row('th', rows[0])}</thead>{body}</table>"
    ui.html(content, sanitize=False).classes("scrolls")


def upload(label: str, receive: Callable[[str, bytes], Awaitable[None]]) -> None:
    """Show a place to drop or to choose a table, whose name and content go to `receive`."""

    async def received(event: events.UploadEventArguments) -> None:
        element.reset()
        await receive(event.file.name, await event.file.read())

    def rejected() -> None:
        ui.notify(f"Only xlsx, CSV and TSV can be read, and {TOO_LARGE}", type="negative")

    element = ui.upload(
        label=label,
        auto_upload=True,
        max_file_size=MOST_BYTES,
        on_upload=received,
        on_rejected=rejected,
    )
    element.props(f"flat accept={','.join(TABLE_SUFFIXES)}").classes("drop")
    element.on("click", js_handler=_CHOOSE_FILE)


def lacks_campaign(workspace: Workspace) -> bool:
    """Say whether there is no campaign file yet. Then this shows the way to the set-up."""
    if workspace.file.exists():
        return False
    with card("There is no campaign yet"):
        ui.link("Set it up first", "/setup")
    return True
