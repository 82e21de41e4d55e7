"""What the command says on standard error. Rows are named as the spreadsheet numbers them."""

import sys
from collections.abc import Sequence

from .._tables import Joined
from ..design._checks import Slip
from ..design._features import AboutRows


class Messages:
    """Says each once, and keeps them for the report."""

    def __init__(self, tables: Joined) -> None:
        self.kept, self._tables = list[str](), tables
        for text in tables.notes:
            self.note(text)
        for text in tables.warnings:
            self.warn(text)

    def say(self, text: str) -> None:
        if text not in self.kept:
            print(text, file=sys.stderr)
            self.kept.append(text)

    def note(self, text: str) -> None:
        self.say(f"note: {text}")

    def of_slips(self, slips: Sequence[Slip]) -> list[str]:
        """Those that differ only in their row are told together."""
        rows: dict[tuple[str, str], list[int]] = {}
        for slip in slips:
            rows.setdefault((slip.column, slip.problem), []).append(int(str(slip.label)))
        return [
            text for about, own in rows.items() for text in self._tables.complaints(own, *about)
        ]

    def warn(self, message: object, *details: object, **more: object) -> None:
        """It also stands in for `warnings.showwarning`."""
        text = str(message).replace("exact=True", "--exact")
        if isinstance(message, Slip):
            text = self.of_slips([message])[0]
        elif isinstance(message, AboutRows):
            text = message.with_rows(self._tables.named(message.labels))
        elif "far from every" in text and any(
            repr(name) in text for name in self._tables.fractions
        ):
            text += (
                ". The workbook shows percentages, so its 99% is 0.99; write yours with a % sign"
            )
        self.say(f"warning: {text}")
