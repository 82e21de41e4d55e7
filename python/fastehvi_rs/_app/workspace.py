"""The campaign's folder, which is the working directory: its changes, and the work on it."""

import asyncio
import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from .. import _lab
from .._campaign import Notice, Notices
from .._spec import Plan
from .._tables import exchange

_T = TypeVar("_T")

# What the command, too, reports as the user's to mend.
ERRORS = (ValueError, OSError, MemoryError)

TABLE_SUFFIXES = (".xlsx", ".xlsm", ".csv", ".tsv", ".txt")

_MOST_CHANGES = 200  # That can be undone, for each file.


class Change(NamedTuple):
    """A file's content before and after, where None is no file; and `what` was done.

    A change that writes a new round has the `notices` that were posted while it was chosen.
    """

    before: bytes | None
    after: bytes | None
    what: str
    notices: tuple[Notice, ...] = ()


@dataclass
class Attempt(Generic[_T]):
    """The `value` of some work, or else its `error`; and what it had to say on the way."""

    value: _T | None = None
    error: str = ""
    notices: list[Notice] = field(default_factory=list)


class CancelledError(ValueError):
    """The user no longer wants the designs that are being chosen."""


class Progress:
    """Counts designs as they are chosen, and ends that once it is cancelled."""

    def __init__(self, stopping: threading.Event) -> None:
        self.done, self._stopping = 0, stopping
        self._lock = threading.Lock()  # The page cancels, and the worker's thread commits.
        self._is_cancelled = self._is_committed = False

    def cancel(self) -> bool:
        """Cancel the work, unless it is being written already. Return whether it is cancelled."""
        with self._lock:
            self._is_cancelled |= not self._is_committed
            return self._is_cancelled

    def check(self) -> None:
        if self._is_cancelled or self._stopping.is_set():
            raise CancelledError("cancelled; nothing was written")

    def commit(self) -> None:
        """Check for the last time: from here on it cannot be cancelled."""
        with self._lock:
            self._is_committed = True
        self.check()

    def __call__(self, picks: Iterator[_T]) -> Iterator[_T]:
        self.check()
        for pick in picks:
            self.done += 1
            self.check()
            yield pick


def content_of(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def stamp_of(path: Path) -> tuple[int, int] | None:
    """Return what differs once a file has been written again, without reading it."""
    return ((found := path.stat()).st_mtime_ns, found.st_size) if path.exists() else None


class Workspace:
    """The folder of a campaign `file`. All that is kept here besides is what can be undone."""

    def __init__(self, file: Path) -> None:
        self.file, self.folder, self.stopping = file, Path.cwd(), threading.Event()
        self._changes: dict[Path, deque[Change]] = {}
        self._undone: dict[Path, list[Change]] = {}
        # One thread, as the settings of warnings, of BLAS and of Matplotlib are the process's.
        self._worker = ThreadPoolExecutor(1)

    @property
    def name(self) -> str:
        return _lab.campaign_name(Plan(files=(self.file,)))

    def plan(self) -> Plan:
        return _lab.with_campaign_files([self.file], Plan())

    def check_inside(self, path: Path | None) -> None:
        if path and not path.resolve().is_relative_to(self.folder):
            raise ValueError(f"{path} is outside the campaign's folder, where the app never writes")

    def _write(self, path: Path, expected: bytes | None, content: bytes | None) -> None:
        self.check_inside(path)
        exchange(path, expected, content)

    def change(self, path: Path, change: Change) -> None:
        """Write a file, unless it is no longer as it was before the change."""
        if change.before != change.after:
            self._write(path, change.before, change.after)
            self.remember(path, change)

    def remember(self, path: Path, change: Change) -> None:
        self._changes.setdefault(path, deque(maxlen=_MOST_CHANGES)).append(change)
        self._undone.pop(path, None)

    def undoable(self, path: Path, content: bytes | None) -> Change | None:
        """Return the last change of a file, if it led to this content."""
        changes = self._changes.get(path)
        return changes[-1] if changes and changes[-1].after == content else None

    def undo(self, path: Path, content: bytes | None) -> None:
        """Take back the change that led to this content, if the file still has it."""
        if (change := self.undoable(path, content)) is None:
            raise ValueError(f"there is nothing to undo, or {path} has been changed since")
        self._write(path, content, change.before)
        self._undone.setdefault(path, []).append(self._changes[path].pop())

    def redoable(self, path: Path, content: bytes | None) -> Change | None:
        """Return the change of a file that was last undone, if that left this content."""
        undone = self._undone.get(path)
        return undone[-1] if undone and undone[-1].before == content else None

    def redo(self, path: Path, content: bytes | None) -> None:
        """Make the change again whose undoing left this content, if the file still has it."""
        if (change := self.redoable(path, content)) is None:
            raise ValueError(f"there is nothing to redo, or {path} has been changed since")
        self._write(path, content, change.after)
        self._changes[path].append(self._undone[path].pop())

    def tables(self) -> list[str]:
        """Return the names of the folder's files that may be tables."""
        files = (path for path in self.folder.iterdir() if path.suffix.lower() in TABLE_SUFFIXES)
        return sorted(path.name for path in files if not path.name.startswith(("~$", ".")))

    def bring(self, name: str, content: bytes) -> Path:
        """Keep an uploaded table in the folder, under its own name if that is free."""
        given = Path(re.sub(r'[<>:"|?*\[\]{}\x00-\x1f]', "_", re.split(r"[/\\]", name)[-1]))
        if given.suffix.lower() not in TABLE_SUFFIXES:
            raise ValueError(f"{name} is no table; save it as xlsx or CSV")
        stem = given.stem.lstrip(".~$- ")[:100] or "table"
        stem += " (brought)" * bool(re.fullmatch(r"round\d+", stem))  # It is no sheet of ours.
        for number in count(1):
            path = Path(stem + f" ({number})" * (number > 1) + given.suffix)
            if not (path.exists() or path.is_symlink()):
                exchange(path, None, content)
            if path.is_file() and path.read_bytes() == content:
                break
        return path

    def progress(self) -> Progress:
        return Progress(self.stopping)

    async def attempt(self, work: Callable[[Notices], _T]) -> Attempt[_T]:
        """Do some work beside the pages, which stay responsive."""

        def run() -> Attempt[_T]:
            notices = Notices.silent()
            try:
                with notices.catching_warnings():
                    return Attempt(work(notices), "", list(notices))
            except ERRORS as error:
                return Attempt(None, str(error) or "there is not enough memory", list(notices))

        return await asyncio.wrap_future(self._worker.submit(run))
