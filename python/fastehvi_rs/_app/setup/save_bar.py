"""The bar below the set-up: its buttons, and what stands in the way of saving."""

from collections.abc import Callable, Sequence

from nicegui import ui

from .. import layout
from ..draft import Check
from .merge import Clash


class SaveBar:
    """Shows the last check of the draft, unless there is a refusal.

    A check can end after a button was pressed. So only the user's next step ends a refusal.
    """

    def __init__(self, save: Callable[[], object], undo: Callable[[], object]) -> None:
        self._is_refusing = False
        with ui.element("div").classes("card bottom"):
            self._said = layout.stack().classes("said")
            with layout.line():
                self._save = layout.button("Save and go on", save, main=True)
                self._undo = layout.button("Undo the last save", undo)
                self._state = layout.hint("").props("id=state")
        self._dialog = ui.dialog().props("persistent")
        self._save.enabled = self._undo.visible = False  # Until the file has been read.

    def offer(self, can_undo: bool) -> None:
        self._save.enabled, self._undo.visible = True, can_undo

    def await_check(self) -> None:
        self._is_refusing, self._state.text = False, "Checking…"

    def show_check(self, check: Check, state: str) -> None:
        self._state.text = state
        if not self._is_refusing:
            with self._said.clear():
                if check.obstacle:
                    layout.message(check.obstacle, "warning")
                else:
                    layout.messages("", check.notices)

    def refuse(self, error: str) -> None:
        self._is_refusing = True
        with self._said.clear():
            layout.message(error, "error")

    async def keeps_own(self, clashes: Sequence[Clash]) -> bool:
        """Ask whose changes are to stand, where the file's clash with the user's."""
        rows = [["", "Yours", "The file's"]]
        for (key, name), *texts in clashes:
            title = f"{layout.option_title(key)} {name}".strip()
            rows.append([title, *("removed" if text is None else text or "–" for text in texts)])
        explanation = "The file was changed in another tab or program. Nothing is saved yet."
        with self._dialog.clear(), layout.card("Whose change should stand?", explanation):
            layout.table(rows, "recipes")
            with layout.line():
                layout.button("Keep mine", lambda: self._dialog.submit(True))
                layout.button("Take the file's", lambda: self._dialog.submit(False))
        return bool(await self._dialog)
