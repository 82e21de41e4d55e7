"""Notices in the terms of a spreadsheet and a command line."""

import shlex
import sys
from collections.abc import Hashable, Sequence

from .._campaign import LocatedSlips, Notice, Slip, Wording
from .._tables import Joined


class TableWording(Wording):
    """Names rows and cells as the spreadsheet does, and options by their flags."""

    def __init__(self, tables: Joined) -> None:
        self._tables = tables

    def _is_read(self, label: Hashable) -> bool:
        """Say whether a row is from the tables. A loaded campaign may be told of others."""
        return isinstance(label, int) and 1 <= label <= len(self._tables.frame)

    def rows(self, labels: Sequence[Hashable]) -> str:
        numbers = [int(str(label)) for label in labels if self._is_read(label)]
        return self._tables.named(numbers) if len(numbers) == len(labels) else super().rows(labels)

    def option(self, key: str, name: str = "", value: str = "") -> str:
        if not name:
            return f"--{key}"
        text = f"{name}={value}"
        quoted = shlex.quote(text)
        return (
            f'--{key} "{text}"'
            if sys.platform == "win32" and quoted != text
            else f"--{key} {quoted}"
        )

    def unit_hint(self, column: str) -> str:
        hint = ". The workbook shows percentages, so its 99% is 0.99; write yours with a % sign"
        return hint * (column in self._tables.fractions)

    def located(self, slips: Sequence[Slip]) -> list[Notice]:
        """Name the slips of the tables by cell. Those that differ only in their row go together."""
        rows: dict[tuple[str, str], list[int]] = {}
        for slip in slips:
            rows.setdefault((slip.column, slip.problem), []).append(int(str(slip.label)))
        complaints = (self._tables.complaints(numbers, *about) for about, numbers in rows.items())
        return [LocatedSlips(text) for texts in complaints for text in texts]
