"""Runs a contestant in a process of its own, under a cap on time and memory."""

import json
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil


@dataclass
class Outcome:
    """`results` holds what the contestant yielded before it ended, or was `stopped`."""

    results: list[Any] = field(default_factory=list)
    peak_bytes: int = 0
    stopped: str = ""


def _serve(pipe: Connection, stages: Callable[..., Iterator[Any]], arguments: tuple[Any]) -> None:
    for result in stages(*arguments):
        pipe.send(result)


def run_capped(
    stages: Callable[..., Iterator[Any]],
    *arguments: Any,
    seconds: float,
    gigabytes: float,
    preload: Sequence[str] = (),
) -> Outcome:
    """Runs the generator `stages`. Each stage has `seconds`; memory is resident, sampled.

    With modules to `preload`, children are forked from a process that has imported them. That is
    quick, but leaves their libraries out of the memory figure.
    """
    forked = preload and "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forked else "spawn")
    if forked:
        context.set_forkserver_preload(list(preload))
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(sender, stages, arguments))
    child.start()
    sender.close()
    outcome, process, since = Outcome(), psutil.Process(child.pid), time.monotonic()
    try:
        while not outcome.stopped:
            if receiver.poll(0.02):
                outcome.results.append(receiver.recv())
                since = time.monotonic()
            outcome.peak_bytes = max(outcome.peak_bytes, process.memory_info().rss)
            if outcome.peak_bytes > gigabytes * 1e9:
                outcome.stopped = f"over {gigabytes:g} GB"
            elif time.monotonic() - since > seconds:
                outcome.stopped = f"over {seconds:g} s"
    except EOFError:
        child.join()
        outcome.stopped = "failed" if child.exitcode else ""
    finally:
        child.kill()
        child.join()
    return outcome


class Kept:
    """Results of finished runs in a file, so that a comparison can be stopped and taken up again.

    Several processes may share the file, each with runs of its own. Delete it after a change to
    the code.
    """

    def __init__(self, path: Path, seconds: float, preload: Sequence[str] = ()) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        self._path, self._seconds, self._preload = path, seconds, preload

    def run(self, stages: Callable[..., Iterator[Any]], *arguments: str | int) -> Outcome:
        """`run_capped` with 8 GB, unless the file has its outcome."""
        for line in self._path.read_text().splitlines():
            key, fields = json.loads(line)
            if key == list(arguments):
                return Outcome(**fields)
        caps = {"seconds": self._seconds, "gigabytes": 8}
        outcome = run_capped(stages, *arguments, **caps, preload=self._preload)
        if outcome.stopped != "failed":
            with self._path.open("a") as file:
                file.write(json.dumps([arguments, vars(outcome)]) + "\n")
        return outcome
