"""The end of a campaign: the recommended recipes side by side, "what if", and the report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd
from nicegui import ui

from .. import _lab
from .._campaign import USUAL_LEVEL, Assessment, Notices, Recommendation, cell_text
from .._tables import Style, sheet_of
from . import layout
from .command_lines import command_line, report_command
from .fields import menu, text_input
from .workspace import Workspace

# With more levels than this, a category is typed.
_MOST_IN_MENU = 200


def _as_csv(table: pd.DataFrame) -> bytes:
    cells = [
        [None if pd.isna(c) else c if isinstance(c, float) else str(c) for c in row]
        for row in table.to_numpy(object)
    ]
    return sheet_of([list(table), *cells], ".csv", Style(), ".", (), {})


def _said_of(designs: Assessment, remarks: Sequence[str]) -> Iterator[list[str]]:
    """Yield a row for each outcome and for each verdict, with a cell for each design."""
    each = range(len(designs.features))
    for j, name in enumerate(designs.prediction.names):
        if name not in designs.features:
            texts = (designs.outcome_text(i, j).removesuffix(", not measured") for i in each)
            yield [
                name,
                *(
                    text.replace(", ", "\n").replace("; ", "\n").replace(" (", "\n(")
                    for text in texts
                ),
            ]
    if (designs.feasibility < 0.995).any():
        yield ["Chance of a run within all rules", *(f"{p:.0%}" for p in designs.feasibility)]
    if designs.snapshot.setup.spec.tolerance and (designs.share_in_spec < 0.995).any():
        yield ["Share of production within all rules", *(f"{p:.0%}" for p in designs.share_in_spec)]
    if any(remarks):
        yield ["Remarks", *remarks]


class _Best(NamedTuple):
    """The recommendations as text. `levels` are those of each category."""

    settings: list[dict[str, str]]
    rows: list[list[str]]
    frame: pd.DataFrame
    levels: dict[str, list[str]]
    readings: list[str]

    @classmethod
    def of(cls, best: Recommendation) -> "_Best":
        recipes, frame = best.recipes, best.frame()
        names, snapshot = list(recipes.features), recipes.snapshot
        settings = [
            dict(zip(names, map(cell_text, row), strict=True))
            for row in recipes.features.to_numpy(object)
        ]
        was_run = [
            "Only cheaply" if is_cheap else "Yes" if runs else "No"
            for is_cheap, runs in zip(recipes.own.is_cheap, recipes.own.runs, strict=True)
        ]
        rows = [
            ["", *(f"Recipe {i + 1}" for i in range(len(settings)))],
            *[["Best at", *best.best_at]] * (len(snapshot.setup.outcomes.objectives) > 1),
            *([name, *(own[name] or "–" for own in settings)] for name in names),
            ["Has it been run?", *was_run],
            *_said_of(recipes, best.remarks),
        ]
        levels = {
            name: list(map(cell_text, own))
            for name, own in snapshot.designs.features.levels.items()
        }
        return cls(settings, rows, frame, levels, snapshot.setup.spec.proxy_columns)


class FinishPage:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._count, self._interval = workspace, "5", f"{USUAL_LEVEL:g}"
        self._asked: dict[str, str] = {}
        with layout.page(workspace, "/finish"):
            if layout.lacks_campaign(workspace):
                return
            explanation = (
                "The best comes first. Four measurements in five should fall in the brackets."
            )
            with layout.card("Recommended recipes", explanation):
                counts = {str(count): str(count) for count in (1, 2, 3, 5, 8, 12)}
                menu("At most", counts, self._count, self._recommend)
                self._recipes = layout.stack()
            with layout.card("What if?", "Predict a recipe without running it.") as self._what_if:
                self._inputs, self._answer = layout.stack(), layout.stack()
            self._what_if.visible = False
            with layout.card("The report", "One page that needs nothing else, to keep or to send."):
                layout.button("Download the report", self._download_report)
                self._report_error = layout.stack()
                layout.command(report_command(workspace.file))
        ui.timer(0, partial(self._recommend, self._count), once=True)

    def _folder(self, notices: Notices) -> _lab.Folder:
        return _lab.Folder(self._workspace.plan(), notices)

    async def _recommend(self, count: str) -> None:
        with self._recipes.clear():
            layout.busy("Comparing recipes…")
        attempt = await self._workspace.attempt(
            lambda notices: _Best.of(_lab.recommend(self._folder(notices), int(count), notices))
        )
        with self._recipes.clear():
            if best := attempt.value:
                layout.table(best.rows, "recipes")
                with layout.line():
                    for i in range(len(best.settings)):
                        content, name = _as_csv(best.frame.iloc[[i]]), f"recipe{i + 1}.csv"
                        layout.button(
                            f"Export recipe {i + 1}", partial(ui.download.content, content, name)
                        )
            layout.messages(attempt.error, attempt.notices)
            layout.command(command_line("recommend", self._workspace.file, "-n", count))
        if best:
            self._what_if.visible = True
            self._show_inputs(best, "0")

    def _show_inputs(self, best: _Best, start: str) -> None:
        self._asked = {**best.settings[int(start)], **dict.fromkeys(best.readings, "")}
        self._answer.clear()
        with self._inputs.clear():
            starts = {str(i): f"Recipe {i + 1}" for i in range(len(best.settings))}
            menu("Start from", starts, start, partial(self._show_inputs, best))
            with layout.line():
                for name, value in self._asked.items():
                    keep = partial(self._asked.__setitem__, name)
                    if 0 < len(levels := best.levels.get(name, ())) <= _MOST_IN_MENU:
                        menu(
                            name,
                            {level: level for level in levels},
                            value if value in levels else None,
                            keep,
                        )
                    else:
                        text_input(name, value, keep, "short").on("keydown.enter", self._predict)
            with layout.line():
                layout.button("Predict", self._predict, main=True)
                levels_shown = {"0.5": "50%", "0.8": "80%", "0.9": "90%", "0.95": "95%"}
                menu("Interval", levels_shown, self._interval, partial(setattr, self, "_interval"))
                layout.upload("Or predict a table of recipes", self._predict_table)

    def _predicted(self, asked: str | dict[str, str], notices: Notices) -> Assessment:
        return _lab.predict(self._folder(notices), [asked], float(self._interval), notices)

    def _show_command(self, place: str) -> None:
        interval = ["--interval", self._interval] * (float(self._interval) != USUAL_LEVEL)
        layout.command(command_line("predict", self._workspace.file, "--at", place, *interval))

    async def _predict(self) -> None:
        asked = {name: text.strip() for name, text in self._asked.items() if text.strip()}

        def predict(notices: Notices) -> tuple[list[list[str]], str]:
            design = self._predicted(asked, notices)
            return [
                ["", "; ".join(map(" = ".join, asked.items()))],
                *_said_of(design, design.remarks),
            ], design.settings(0)

        with self._answer.clear():
            layout.busy("Predicting…")
        attempt = await self._workspace.attempt(predict)
        with self._answer.clear():
            layout.messages(attempt.error.removeprefix("--at").lstrip(": "), [])
            if attempt.value:
                layout.table(attempt.value[0], "recipes")
                self._show_command(attempt.value[1])

    async def _predict_table(self, name: str, content: bytes) -> None:
        def predict(notices: Notices) -> tuple[str, bytes]:
            path = str(self._workspace.bring(name, content))
            return path, _as_csv(self._predicted(path, notices).frame(checks=True))

        attempt = await self._workspace.attempt(predict)
        with self._answer.clear():
            layout.messages(attempt.error, attempt.notices)
            if attempt.value:
                ui.download.content(attempt.value[1], "predictions.csv")
                self._show_command(attempt.value[0])

    async def _download_report(self) -> None:
        with self._report_error.clear():
            layout.busy("Drawing…")
        attempt = await self._workspace.attempt(
            lambda notices: _lab.review(self._workspace.plan(), notices)[1]
        )
        with self._report_error.clear():
            layout.messages(attempt.error, [])
            if attempt.value:
                ui.download.content(attempt.value, "report.html", "text/html")
