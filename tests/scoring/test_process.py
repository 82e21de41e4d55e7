"""Threads, forks, signals, memory and the choice of instruction set."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import candidates, run_python, sphere
from fastehvi_rs import _core

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")

PRELUDE = """
import os, signal, threading
import numpy as np
import fastehvi_rs as fe
def sphere(n, m):
    rows = np.abs(np.random.default_rng(0).standard_normal((n, m)))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
"""


def test_one_front_serves_many_threads():
    mean, std = candidates(20_000, 4)
    expected = fe.Front(sphere(30, 4), 1.1).log_ehvi(mean, std)
    front = fe.Front(sphere(30, 4), 1.1, method="wfg")  # They race to build its second plan.
    with ThreadPoolExecutor(8) as pool:
        for got in pool.map(lambda _: front.log_ehvi(mean, std), range(24)):
            np.testing.assert_array_equal(got, expected)


@posix
def test_a_forked_child_can_run_in_parallel():
    script = """
front, mean = fe.Front(sphere(100, 4), 1.1), sphere(100_000, 4)
expected = front.ehvi(mean, 0.1)
if (child := os.fork()) == 0:
    signal.alarm(60)
    os._exit(0 if (front.ehvi(mean, 0.1) == expected).all() else 1)
print(os.waitpid(child, 0)[1], (front.ehvi(mean, 0.1) == expected).all())
"""
    assert run_python(PRELUDE + script) == "0 True\n"


@posix
@pytest.mark.parametrize(
    "call",
    [
        "big.ehvi(many, 0.1)",
        "big.log_ehvi_grad(many, 0.1, threads=1)",
        "big.top_k(many, 0.1, len(many))",
        "big.select(np.broadcast_to(0.9 * many[0], (len(many), 8, 10)), 5)",
        "grid.ehvi(many[:, :7], 0.1)",
        "fe.hypervolume(sphere(200, 20), 1.1)",
        "fe.Front(sphere(1_000_000, 4), 1.1)",
    ],
)
def test_ctrl_c_stops_calls_that_would_take_many_minutes(call):
    """The signal comes from a Python thread, which can only run if the GIL is released."""
    script = f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
big, grid = fe.Front(sphere(45, 10), 1.1), fe.Front(sphere(12, 7), 1.1, method="grid")
many = np.broadcast_to(sphere(1, 10), (20_000_000, 10))
threading.Timer(0.7, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print("stopped", big.ehvi(many[:64], 0.1).min() > 0)
"""
    assert run_python(PRELUDE + script) == "stopped True\n"


@pytest.mark.parametrize(
    ("m", "n", "method"), [(8, 100, "grid"), (40, 100, "grid"), (20, 200, "auto")]
)
def test_too_large_for_the_default_limit(m, n, method):
    with pytest.raises(MemoryError, match=r"2\.00 GiB\); use .* or raise memory_limit"):
        fe.Front(sphere(n, m), 1.1, method=method)


@pytest.mark.parametrize("method", ["auto", "lub", "grid", "wfg"])
def test_the_limit_is_adjustable(method):
    with pytest.raises(MemoryError):
        fe.Front(sphere(30, 5), 1.1, method=method, memory_limit=10_000)
    assert fe.Front(sphere(30, 5), 1.1, method=method, memory_limit=1e7).n_boxes > 30


@pytest.mark.parametrize("level", _core.simd_levels())
def test_a_simd_level_can_be_forced(level):
    env = {**os.environ, "FASTEHVI_SIMD": level}
    assert run_python(PRELUDE + "print(fe.simd_level())", env=env) == f"{level}\n"


def test_an_unknown_simd_level_is_refused():
    script = "try: fe.ehvi([0], 1, [[1]], 2)\nexcept ValueError as error: print(error)"
    printed = run_python(PRELUDE + script, env={**os.environ, "FASTEHVI_SIMD": "mmx"})
    assert printed.startswith('FASTEHVI_SIMD is "mmx", but this CPU has only: ')


def test_the_core_imports_nothing_optional():
    optional = {"torch", "botorch", "optuna", "dask", "pandas", "scipy", "sklearn", "matplotlib"}
    assert not optional & set(run_python(PRELUDE + "import sys; print(*sys.modules)").split())
