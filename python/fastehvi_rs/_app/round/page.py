"""The rounds: the way to ask for the next, and the sheet of each."""

from dataclasses import replace
from pathlib import Path

from nicegui import ui

from ... import _lab
from ..._campaign import AnswerNote, Notices
from ..._spec import Plan
from ..._text import listing
from .. import layout
from ..command_lines import command_line
from ..draft import ROUNDS, Entry, plan_of, with_options
from ..fields import Form
from ..workspace import ERRORS, Change, Progress, Workspace, stamp_of
from .sheet_card import SheetCard

# The options that tend to change from one round to the next.
_OF_ONE_ROUND = ("shared", "plate", "given", "budget")


class RoundPage:
    """Shows round `number`; by default the latest."""

    def __init__(self, workspace: Workspace, number: int = 0) -> None:
        self._workspace = workspace
        self._progress: Progress | None = None
        self._card: SheetCard | None = None
        with layout.page(workspace, "/round"):
            if layout.lacks_campaign(workspace):
                return
            try:
                plan = workspace.plan()
            except ERRORS as error:
                layout.message(str(error), "error")
                return
            size = Entry("n", text=str(plan.given.get("n", "")))
            self._form = Form([size], lambda entry: self._show_command())
            self._news, self._sheet = layout.stack(), layout.stack().classes("cards")
            self._asking_card(size)
            self._show(number)
        ui.context.client.on_delete(self._cancel)

    def _asking_card(self, size: Entry) -> None:
        with layout.card("The next round"):
            with layout.line():
                self._form.text_input(size, "Runs", "short").on("keydown.enter", self._ask)
                self._ask_button = layout.button("Suggest", self._ask, main=True)
                self._working = layout.line().classes("beside").props("aria-live=polite")
            self._said = layout.stack()
            title = "For this round only"
            caption = ", ".join(map(layout.option_title, _OF_ONE_ROUND))
            with ui.expansion(title, caption=caption).props("switch-toggle-side"):
                for key in _OF_ONE_ROUND:
                    self._form.option(key)
            self._command = layout.stack()

    def _flags(self, plan: Plan) -> Plan:
        """Return what this page says beyond the campaign file."""
        flags = plan_of(self._form.entries)
        return replace(
            flags, given={k: v for k, v in flags.given.items() if v != plan.given.get(k)}
        )

    def _show_command(self) -> None:
        with self._command.clear():
            try:
                flags = self._flags(self._workspace.plan())
                layout.command(command_line("suggest", self._workspace.file, flags=flags))
            except ERRORS as error:
                layout.message(str(error), "warning")

    def _show(self, number: int = 0) -> None:
        self._next, self._card = 1, None
        self._news.clear()
        with self._sheet.clear():
            try:
                rounds = _lab.Rounds(plan := self._workspace.plan())
                self._next = rounds.number or 1
                if sheets := {own: path for path, own in rounds.numbers.items()}:
                    number = number if number in sheets else max(sheets)
                    with layout.line().classes("rounds").props("role=navigation aria-label=Rounds"):
                        for own in sheets if len(sheets) > 1 else ():
                            link = ui.link(f"Round {own}", f"/round?number={own}")
                            link.props("aria-current=page" * (own == number))
                    path = sheets[number]
                    self._card = SheetCard(self._workspace, plan, number, path, self._show)
                    with self._news:
                        layout.messages("", self._card.notices)
            except ERRORS as error:
                layout.message(str(error), "error")
        self._ask_button.text = f"Suggest round {self._next}"
        self._show_command()

    def _plan_with_rounds(self, notices: Notices) -> Plan:
        """Return the campaign's plan, once its file says where the rounds go."""
        workspace = self._workspace
        content = workspace.file.read_bytes()
        if (output := (plan := workspace.plan()).folder.output) is None:
            named = with_options(content, {"output": Path(ROUNDS)})
            workspace.change(workspace.file, Change(content, named, "the set-up"))
            notices.post(AnswerNote(f"{workspace.file} now says that the rounds go to {ROUNDS}"))
            return workspace.plan()
        if "{n}" not in output.name:
            raise ValueError(f"each round needs its own file, so --output must be like {ROUNDS}")
        return plan

    def _suggest(self, progress: Progress, notices: Notices) -> _lab.Suggestion:
        workspace, plan = self._workspace, self._plan_with_rounds(notices)
        plan = plan.overridden_by(self._flags(plan))
        stamps = {workspace.file: stamp_of(workspace.file)}
        if (rounds := _lab.Rounds(plan)).number != self._next:
            raise ValueError("the rounds have changed in another tab or program; see them first")
        if not plan.folder.n:
            raise ValueError("a round needs at least one run")
        sheet, report = map(rounds.numbered, (plan.folder.output, plan.folder.report))
        workspace.check_inside(sheet)
        workspace.check_inside(report)
        stamps |= {path: stamp_of(path) for path in rounds.tables}
        suggestion = _lab.suggest(plan, notices, None, lambda _: progress.check(), progress)
        if changed := [str(path) for path, stamp in stamps.items() if stamp_of(path) != stamp]:
            notices.warn(
                f"this round may not know of what changed in {listing(changed)} while it was being "
                "chosen. To have that count, undo the round and ask again"
            )
        if outlook := suggestion.findings.outlook.advice():
            notices.post(AnswerNote(outlook.replace("this batch", "this round", 1)))
        progress.commit()
        suggestion.write()
        if sheet:
            workspace.remember(sheet, Change(None, sheet.read_bytes(), "this round", (*notices,)))
        return suggestion

    def _cancel(self) -> None:
        if self._progress and self._progress.cancel():
            self._progress = None
            if not self._working.is_deleted:
                self._ask_button.enable()
                with self._working.clear():
                    layout.hint("Cancelled. Nothing was written.").props("role=status")

    async def _ask(self) -> None:
        if self._progress:
            return
        if self._card and self._card.has_unsaved:
            with self._said.clear():
                return layout.message("Save or discard the marked entries first", "error")
        self._progress = progress = self._workspace.progress()
        self._ask_button.disable()
        self._said.clear()
        size = self._form.entries[0].text.strip()

        def count() -> None:
            chosen = f"Chosen {progress.done}" + f" of {size}" * bool(size)
            label.text = chosen if progress.done else "Learning from the results…"

        with self._working.clear():
            label = layout.busy("")
            layout.button("Cancel", self._cancel)
            ui.timer(0.1, count)
        attempt = await self._workspace.attempt(lambda notices: self._suggest(progress, notices))
        if self._progress is not progress:
            return
        is_typing = self._card is not None and await self._card.is_in_use()
        self._progress = None
        self._working.clear()
        self._ask_button.enable()
        if is_typing or not attempt.value:
            with self._said:
                layout.messages(attempt.error, attempt.notices)
        if not is_typing:
            self._show()
            if attempt.value:
                ui.run_javascript("history.replaceState(null, '', '/round'); scrollTo(0, 0)")
        elif attempt.value:  # The sheet stays, and nothing above it moves.
            with self._working:
                ui.link(f"Round {self._next} is ready", "/round")
            self._next += 1
            self._ask_button.text = f"Suggest round {self._next}"
