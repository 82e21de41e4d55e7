"""Inputs for the tests: hypothesis strategies, and plain random workloads."""

import subprocess
import sys
import textwrap
import warnings

import fastehvi_rs as fe
import numpy as np
import pytest
from hypothesis import strategies as st
from oracle import Case

SCALES = [1e-150, 1e-40, 1e-9, 1e-3, 1e6, 1e40, 1e150]

stored_by_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="this NumPy cannot load NumPy 2's arrays"
)


def methods(m):
    return ["auto", "grid", "wfg", "lub"] + (["clm"] if m == 3 else [])


def build(case, method="auto"):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no point is better")
        points = np.reshape(case.points, (-1, len(case.ref)))
        return fe.Front(points, case.ref, method=method, **case.options)


def sphere(n, m, seed=0):
    rows = np.abs(np.random.default_rng(seed).standard_normal((n, m)))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def candidates(count, m, seed=1):
    rng = np.random.default_rng(seed)
    mean = sphere(count, m, seed + 1) * rng.uniform(0.8, 1.3, (count, 1))
    return mean, rng.uniform(0.02, 0.3, (count, m))


def run_python(script, **options):
    """The output of `script` in a fresh interpreter, which must succeed and not hang."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def _reals(low, high):
    """Whole numbers force ties and duplicates; the others are generic."""
    return st.one_of(
        st.integers(int(low), int(high)).map(float),
        st.integers(int(low * 1e6), int(high * 1e6)).map(lambda k: k / 999_983),
    )


DEVIATIONS = st.one_of(
    st.just(0.0), st.floats(0.05, 3), st.floats(-4.5, 4).map(lambda power: 10.0**power)
)


@st.composite
def cases(draw, targets=True, most_objectives=5):
    """Raw points with ties, in mixed directions and on scales up to 300 powers of ten apart."""
    m = draw(st.integers(1, most_objectives))
    rows = draw(st.lists(st.lists(_reals(0, 5), min_size=m, max_size=m), max_size=7))
    if draw(st.booleans()):  # Near a plane, few points dominate others.
        rows = [[*row[:-1], 4 - sum(row[:-1]) / max(m - 1, 1)] for row in rows]
    if rows and draw(st.booleans()):
        rows.append(rows[0])
    extreme = draw(st.booleans())
    columns = []
    for axis in range(m):
        scale = draw(st.sampled_from(SCALES)) if extreme else 1.0
        kind = draw(st.sampled_from(["min", "max", "target"] if targets else ["min", "max"]))
        target = draw(_reals(0, 4)) * scale if kind == "target" else None
        sign = -scale if kind == "max" else scale
        ref = draw(st.sampled_from([4.0, 5.0, 5.5])) * sign
        mean, std = draw(_reals(-2, 7)) * sign, draw(DEVIATIONS) * scale
        columns.append(([row[axis] * sign for row in rows], ref, mean, std, kind == "max", target))
    values, *rest = zip(*columns, strict=True)
    return Case(tuple(zip(*values, strict=True)), *rest)
