"""Running independent jobs at once. It pays for those that spend their time in the crate."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_every_core(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Return the results of the `jobs` in order. Each sees the caller's settings."""
    if (threads := min(len(jobs), _cores())) > 1:
        pool = ThreadPoolExecutor(threads)
        try:
            futures = [pool.submit(copy_context().run, job) for job in jobs]
        except RuntimeError:  # The system allows no threads.
            pass
        else:
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)
    return [job() for job in jobs]
