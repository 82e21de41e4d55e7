"""Carries out the runs that a label lacks, the longest first."""

import hashlib
import logging
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import fastehvi_rs
from fastehvi_rs._optimiser.settings import overridden

from .catalogue import Key, Run
from .problem import Scenario
from .results import Label, Result, Setup, UsageError, parse_settings
from .study import measures, optimise

PROGRESS_SECONDS = 60


@cache
def code_digest() -> str:
    """Return a short digest of the Python sources of the package under test."""
    sources = sorted(Path(fastehvi_rs.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


@contextmanager
def _quietly() -> Iterator[None]:
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


def carry_out(run: Run, setup: Setup) -> Result:
    """Return the result of a run, which holds any exception that it raised."""
    code, start = code_digest(), time.process_time()
    try:
        with _quietly(), overridden(**parse_settings(setup.settings)):
            problem = run.entry.build(run.key.seed)
            if isinstance(problem, Scenario):
                found = problem.play()
            else:
                found = measures(problem, optimise(problem, setup.contestant, run.key.seed))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the extension is no `Exception`.
        return Result({"score": 0.0}, time.process_time() - start, code, traceback.format_exc())
    return Result(found, time.process_time() - start, code)


def _results(runs: list[Run], setup: Setup, jobs: int) -> Iterator[tuple[Key, Result]]:
    if jobs == 1:
        yield from ((run.key, carry_out(run, setup)) for run in runs)
        return
    workers = ProcessPoolExecutor(jobs)
    try:
        keys = {workers.submit(carry_out, run, setup): run.key for run in runs}
        yield from ((keys[future], future.result()) for future in as_completed(keys))
    finally:
        workers.shutdown(cancel_futures=True)


def check(setup: Setup) -> None:
    """Refuse settings that the package under test does not have."""
    try:
        with overridden(**parse_settings(setup.settings)):
            pass
    except TypeError as error:
        raise UsageError(f"the settings {setup.settings!r} are refused: {error}") from None


def complete(label: Label, setup: Setup, runs: list[Run], jobs: int) -> None:
    """Add the runs that are missing from a label, and try again those that raised."""
    check(setup)
    label.begin(setup)
    missing = [run for run in runs if not label.has_finished(run.key)]
    missing.sort(key=lambda run: -run.entry.seconds)
    if missing and {result.code for result in label.results.values()} - {code_digest()}:
        print(f"warning: {label.name} has results of other code than this", file=sys.stderr)
    print(f"{label.name}: {len(missing)} of {len(runs)} runs to do", file=sys.stderr)
    reported = time.monotonic()
    for done, (key, result) in enumerate(_results(missing, setup, jobs), 1):
        label.add(key, result)
        if time.monotonic() - reported > PROGRESS_SECONDS:
            print(f"{label.name}: {done} of {len(missing)} done", file=sys.stderr)
            reported = time.monotonic()
