"""The growth of the peak resident size during a statement, in a process of its own."""

import subprocess
import sys
from pathlib import Path

# getrusage's peak starts from the parent's size, so Linux's own count comes first.
PROBE = """
import pathlib, re, resource, time
import numpy as np, fastehvi_rs as fe
from workload import sphere, standard
def peak():
    if (status := pathlib.Path("/proc/self/status")).exists():
        return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
    return resource.getrusage(0).ru_maxrss
{setup}
before, start, refused = peak(), time.perf_counter(), 0
try: {call}
except MemoryError: refused = 1
print(time.perf_counter() - start, peak() - before, refused)
"""


def footprint(setup: str, call: str) -> tuple[float, int, bool]:
    """Seconds, bytes, and whether `call` ended in a MemoryError. For Linux and macOS."""
    command = [sys.executable, "-c", PROBE.format(setup=setup, call=call)]
    seconds, size, refused = subprocess.check_output(command, cwd=Path(__file__).parent).split()
    return float(seconds), int(size), bool(int(refused))
