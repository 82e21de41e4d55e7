"""The set-up: tables, settings, objectives and rules, and then every other option."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from nicegui import ui

from ... import _lab
from ..._campaign import Notices
from ..._spec import OPTIONS, FolderSpec, Plan, sections
from .. import layout
from ..draft import OBJECTIVES, Check, Draft, Entry, entries_of, plan_of
from ..fields import Form, menu
from ..workspace import ERRORS, Change, Workspace, content_of
from . import rules
from .columns import formula_inputs, objective_inputs, setting_inputs
from .merge import Merge
from .save_bar import SaveBar

_SETTINGS = ("vary", "features")
_IN_VIEW = ("tables", *_SETTINGS, *OBJECTIVES, "formula", *rules.KEYS, "n")
_SOURCES = {"vary": "Any values within the ranges", "features": "Only untried rows of the table"}

_SECONDS_BETWEEN_CHECKS = 0.3


class SetupPage:
    """Edits a draft of the campaign file. `option` is one to unfold and to scroll to."""

    def __init__(self, workspace: Workspace, option: str = "") -> None:
        self._workspace, self._option = workspace, option
        self._columns: dict[str, _lab.Column] = {}
        self._edited: Entry | None = None
        self._edits = self._checked_edits = 0
        self._is_saving = False
        with layout.page(workspace, "/setup"):
            self._body = layout.stack().classes("cards")
            self._names = ui.element("datalist").props("id=names")
            self._bar = SaveBar(self._save, self._undo_save)
        ui.timer(0, self._start, once=True)

    async def _start(self) -> None:
        if await self._load():
            ui.timer(_SECONDS_BETWEEN_CHECKS, self._check_if_edited)
        if self._option in OPTIONS:
            find = f"document.getElementById('option-{self._option}')"
            ui.run_javascript(f"setTimeout(() => {find}?.scrollIntoView({{block: 'center'}}), 300)")

    def _read(self, notices: Notices) -> Draft:
        """Return the draft of the file as it is on disk, and learn the columns of its tables."""
        content = content_of(file := self._workspace.file)
        folder = _lab.read_campaign_file(file, content).folder if content else FolderSpec()
        for path in folder.tables:
            with suppress(*ERRORS):  # The check will say what is wrong.
                self._columns |= {c.name: c for c in _lab.columns_of(path, folder)}
        return Draft.of(file, content, self._columns)

    async def _load(self) -> bool:
        """Show the file as it is on disk, and say whether it could be read."""
        if (draft := (attempt := await self._workspace.attempt(self._read)).value) is None:
            with self._body.clear():
                layout.message(f"{attempt.error}. Mend the file in a text editor", "error")
            return False
        self._edit(draft)
        return True

    def _edit(self, draft: Draft) -> None:
        self._draft, self._source = draft, "features" if draft.under("features") else "vary"
        self._form = Form(draft.entries, self._changed)
        self._bar.offer(self._workspace.undoable(draft.file, draft.content) is not None)
        self._show()

    async def _catch_up(self) -> str:
        """Carry the unsaved changes over to the file as it is now. Return what to say of that."""
        attempt = await self._workspace.attempt(self._read)
        if (newer := attempt.value) is None:
            return f". The file cannot be read now: {attempt.error}"
        if newer.content == self._draft.content:
            return ""
        clashes = Merge(self._draft, newer).clashes
        keeps_own = not clashes or await self._bar.keeps_own(clashes)
        self._edit(Merge(self._draft, newer).draft(keeps_own))
        if not newer.loaded:
            return ". The file is now gone or empty; saving again writes all that this page has"
        return ". This page now has the file's changes and yours; check it, and save again"

    def _changed(self, entry: Entry | None = None) -> None:
        self._edited, self._edits = entry, self._edits + 1
        self._bar.await_check()

    def _show(self, remark: str = "") -> None:
        form = self._form
        with self._body.clear():
            self._tables_card(remark)
            with layout.card("What can you change?", "The settings of an experiment."):
                if self._draft.under("tables"):
                    menu("Suggest", _SOURCES, self._source, self._set_source).classes("long")
                add_setting = form.rows(_SETTINGS, partial(setting_inputs, form))
                layout.button("+ Setting", lambda: add_setting(Entry(self._source)))
            explanation = "The results that you measure, or calculate from the settings."
            with layout.card("What do you want?", explanation):
                add_objective = form.rows(OBJECTIVES, partial(objective_inputs, form))
                add_formula = form.rows(["formula"], partial(formula_inputs, form))
                with layout.line():
                    layout.button("+ Objective", lambda: add_objective(Entry("maximize")))
                    layout.button("+ Calculated value", lambda: add_formula(Entry("formula")))
            with layout.card("Which rules must hold?", "No suggestion breaks a rule on settings."):
                add_rule = form.rows(rules.KEYS, partial(rules.rule_inputs, form))
                rules.rule_buttons(partial(self._draft.names, *_SETTINGS, "given"), add_rule)
            self._other_options()
        self._changed()

    def _other_options(self) -> None:
        with layout.card("More options", "Most campaigns need only the number of runs."):
            self._form.option("n", "Leave it empty to fill a plate, or to spend a budget")
            for title, keys in sections(key for key in OPTIONS if key not in _IN_VIEW).items():
                used = [k for k in keys if any(not e.is_blank for e in self._draft.under(k))]
                caption = ", ".join(map(layout.option_title, keys))
                is_open = self._option in keys or bool(set(used) - {"output"})
                with ui.expansion(title, caption=caption, value=is_open).props(
                    "switch-toggle-side"
                ):
                    for key in keys:
                        if (add := self._form.option(key)) and "FILE" in OPTIONS[key].metavar:
                            label = f"Drop a table for “{layout.option_title(key)}”, or choose one"
                            layout.upload(label, partial(self._bring_for, key, add))

    async def _bring_for(
        self, key: str, add: Callable[[Entry], None], name: str, content: bytes
    ) -> None:
        try:
            add(Entry(key, text=str(self._workspace.bring(name, content))))
        except ERRORS as error:
            ui.notify(str(error), type="negative")

    def _tables_card(self, remark: str) -> None:
        explanation = (
            "Results so far, or a list of candidates. Your table is only read, and never changed. "
            "Without one, just fill in the rest of this page."
        )
        with layout.card("Do you have a spreadsheet?", explanation):
            self._form.rows(["tables"], lambda entry: self._form.text_input(entry, "Table"))
            with layout.line():
                layout.upload("Drop a spreadsheet here, or choose one", self._bring)
                if unused := self._unused_tables():
                    menu(
                        "Or take one from the folder",
                        unused,
                        None,
                        lambda n: self._add_table(Path(n)),
                    ).classes("wide")
            self._remark = layout.stack()
            if remark:
                with self._remark:
                    layout.message(remark, "warning")

    def _unused_tables(self) -> dict[str, str]:
        used = {entry.text for entry in self._draft.entries}
        with suppress(*ERRORS):
            used |= {p.name for p in _lab.Rounds(plan_of(self._draft.under("output"))).sheets}
        return {name: name for name in self._workspace.tables() if name not in used}

    def _refuse_table(self, error: str) -> None:
        with self._remark.clear():
            layout.message(error, "error")

    async def _bring(self, name: str, content: bytes) -> None:
        try:
            path = self._workspace.bring(name, content)
        except ERRORS as error:
            return self._refuse_table(str(error))
        await self._add_table(path)

    async def _add_table(self, path: Path) -> None:
        """Add a table. Unless the user has named settings already, propose its columns' roles."""
        draft, remark = self._draft, ""
        attempt = await self._workspace.attempt(
            lambda _: _lab.columns_of(path, plan_of(draft.under("sheet", "encoding")).folder)
        )
        if attempt.value is None:
            return self._refuse_table(attempt.error)
        self._columns |= {column.name: column for column in attempt.value}
        if str(path) not in [entry.text for entry in draft.under("tables")]:
            draft.entries.append(Entry("tables", text=str(path)))
        if not draft.names(*_SETTINGS, *OBJECTIVES):
            plan = _lab.proposed_plan(attempt.value)
            draft.entries[:] = [entry for entry in draft.entries if not entry.is_blank]
            draft.entries += entries_of(plan, self._columns)
            self._source = "features" if "features" in plan.given else "vary"
            named = {name for _, name in plan.mentions} | {*draft.names(*_SETTINGS, *OBJECTIVES)}
            unused = [column.name for column in attempt.value if column.name not in named]
            remark = (
                "The settings, ranges and objectives below are guesses from the table. Check each "
                "before you save." + f" Not used: {', '.join(unused)}." * bool(unused)
            )
        self._show(remark)

    def _set_source(self, key: str) -> None:
        self._source = key
        for entry in self._draft.under(*_SETTINGS):
            entry.key = key
            if key == "vary" and not entry.text and (column := self._columns.get(entry.name)):
                [guess] = entries_of(Plan({key: {entry.name: column.varied()}}))
                entry.text, entry.kept = guess.text, guess.kept
        self._show()

    async def _check_draft(self) -> Check:
        """Check the draft as it is now, and show what was found."""
        draft, entries, edits = self._draft.copy(), list(self._draft.entries), self._edits
        edited = entries.index(self._edited) if self._edited in entries else None
        self._checked_edits = edits
        attempt = await self._workspace.attempt(lambda _: draft.checked(edited))
        check = attempt.value or Check(error=attempt.error)
        if edits != self._edits:
            return check
        self._form.show_faults({entries[k]: fault for k, fault in check.faults.items()})
        is_unsaved = bool(draft.changed_keys()) and bool(draft.content or draft.names(*_SETTINGS))
        saved = f"Saved in {draft.file}" * bool(draft.content)
        self._bar.show_check(check, "Not saved yet" if is_unsaved else saved)
        self._ask_before_leaving(is_unsaved)
        with self._names.clear():
            for name in dict.fromkeys(
                [*draft.names(*_SETTINGS, *OBJECTIVES, "formula"), *self._columns]
            ):
                ui.element("option").props["value"] = name
        return check

    @staticmethod
    def _ask_before_leaving(is_unsaved: bool) -> None:
        ui.run_javascript(f"window.onbeforeunload = {'() => true' if is_unsaved else 'null'}")

    async def _check_if_edited(self) -> None:
        if self._checked_edits != self._edits:
            await self._check_draft()

    async def _write(self) -> None:
        """Save the draft as it is when its check ends."""
        edits, check = None, Check()
        while edits != self._edits:
            edits, check = self._edits, await self._check_draft()
        if check.content is None or check.obstacle:
            raise ValueError(check.obstacle)
        change = Change(self._draft.content, check.content, "the set-up")
        self._workspace.change(self._draft.file, change)
        self._draft.take_as_saved(check.content)

    async def _save(self) -> None:
        if self._is_saving:
            return
        self._is_saving = True
        try:
            await self._write()
        except ERRORS as error:
            return self._bar.refuse(f"Not saved: {error}{await self._catch_up()}")
        finally:
            self._is_saving = False
        self._ask_before_leaving(False)
        ui.navigate.to("/round")

    async def _undo_save(self) -> None:
        try:
            self._workspace.undo(self._draft.file, self._draft.content)
        except ERRORS as error:
            return self._bar.refuse(str(error))
        await self._load()
