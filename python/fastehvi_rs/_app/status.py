"""Where the campaign stands: the report, with the outlook for a round that is yet to be run."""

from dataclasses import replace

from nicegui import ui

from .. import _lab
from .._campaign import Findings, Notices
from . import layout
from .command_lines import command_line, report_command
from .workspace import Workspace


class StatusPage:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._progress = workspace, workspace.progress()
        with layout.page(workspace, "/status"):
            if layout.lacks_campaign(workspace):
                return
            with layout.stack() as self._body:
                layout.busy("Learning from the results…")
            self._race = layout.stack()
        ui.context.client.on_delete(self._progress.cancel)
        ui.timer(0, self._load, once=True)

    def _review(self, notices: Notices) -> tuple[Findings, str, str]:
        findings, page = _lab.review(self._workspace.plan(), notices)
        return findings, page, findings.outlook.advice()

    def _next_outlook(self, notices: Notices) -> str:
        """Return the outlook of the round that would be suggested now. It is not written."""
        plan = self._workspace.plan()
        plan = replace(
            plan, given={k: v for k, v in plan.given.items() if k not in ("output", "report")}
        )
        next_round = _lab.suggest(plan, notices, None, lambda _: None, self._progress)
        return next_round.findings.outlook.advice()

    def _say(self, outlook: str, batch: str) -> None:
        with self._outlook.clear():
            if outlook:
                layout.message(f"{outlook.replace('this batch', batch, 1)}.", "news")

    async def _load(self) -> None:
        attempt = await self._workspace.attempt(self._review)
        with self._body.clear():
            if attempt.value is None:
                return layout.messages(attempt.error, attempt.notices)
            findings, page, outlook = attempt.value
            self._outlook = layout.stack()
            frame = ui.element("iframe").classes("report")
            frame.props.update(srcdoc=page, title="The report", sandbox="allow-scripts")
            layout.command(report_command(self._workspace.file))
            if findings.snapshot.designs.pool_size:
                layout.button("Race against random sampling on the measured rows", self._replay)
        self._say(outlook, "The round that is under way")
        if findings.snapshot.has_models and not len(findings.batch):
            with self._outlook:
                layout.busy("Is another round worth it? Trying one…")
            attempt_next = await self._workspace.attempt(self._next_outlook)
            self._say(attempt_next.value or attempt_next.error, "A next round")

    async def _replay(self) -> None:
        def replay(notices: Notices) -> str:
            plan = self._workspace.plan()
            self._workspace.check_inside(plan.folder.plot)
            result = _lab.replay_tables(plan, notices, None)[1]
            ours, random = (runs[:, -1].mean() for runs in (result.ehvi, result.random))
            return (
                f"After {result.ehvi.shape[1]} runs, our choices reach {ours:.1%} of the table's "
                f"hypervolume, and random ones {random:.1%}."
            )

        with self._race.clear():
            layout.busy("Racing…")
        attempt = await self._workspace.attempt(replay)
        with self._race.clear():
            if attempt.value:
                layout.message(attempt.value, "news")
            layout.messages(attempt.error, attempt.notices)
            layout.command(command_line("replay", self._workspace.file))
