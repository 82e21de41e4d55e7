"""Inputs for the tests: hypothesis strategies, and plain random workloads."""

import math
import subprocess
import sys
import textwrap
import warnings

import fastehvi_rs as fe
import mpmath as mp
import numpy as np
import pytest
from hypothesis import strategies as st
from oracle import Case

SCALES = [1e-150, 1e-40, 1e-9, 1e-3, 1e6, 1e40, 1e150]

stored_by_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="this NumPy cannot load NumPy 2's arrays"
)


def assert_close(got, expected, relative=1e-11, absolute=0):
    """Down to the end of the float64 range, where 1e-323 is the last digit."""
    if abs(expected) + absolute > sys.float_info.max and math.isinf(got):
        return
    assert abs(got - expected) <= relative * abs(expected) + absolute + 1e-323


def assert_log_close(got, value, tolerance=1e-11):
    if value == 0:
        assert got == -math.inf
    else:
        assert abs(got - mp.log(value)) <= tolerance * max(1, abs(mp.log(value)))


def methods(m):
    return ["auto", "grid", "wfg", "lub"] + (["clm"] if m == 3 else [])


def build(case, method="auto"):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no point is better")
        points = np.reshape(case.points, (-1, len(case.ref)))
        return fe.Front(
            points,
            case.ref,
            method=method,
            ideal=case.ideal,
            warp=case.warp,
            desirability=case.desirability,
            **case.options,
        )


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


def modelled(warp, raw):
    if warp is None or warp == "log":
        return math.log(raw) if warp else raw
    i = min(max(np.searchsorted(warp[0], raw) - 1, 0), len(warp[0]) - 2)
    (x0, x1), (y0, y1) = (side[i : i + 2] for side in warp)
    return y0 + (raw - x0) * (y1 - y0) / (x1 - x0)


@st.composite
def _lines(draw):
    raw = sorted(draw(st.sets(_reals(0, 6), min_size=2, max_size=5)))
    slopes = [draw(st.sampled_from([1, 0.01, 0.3, 2.5, 50])) for _ in raw[1:]]
    return tuple(raw), tuple(np.cumsum([draw(_reals(-2, 2)), *np.diff(raw) * slopes]).tolist())


@st.composite
def shaped_cases(draw, most_objectives=3, mixture=False):
    """Clipped, warped or both, with means on, near and far from the knots."""
    m, count = draw(st.integers(1, most_objectives)), draw(st.integers(2, 3)) if mixture else 1
    rows = draw(st.lists(st.lists(_reals(1, 5), min_size=m, max_size=m), max_size=4))
    spreads = st.one_of(st.just(0.0), st.floats(0.05, 3), st.floats(-6, 1).map(lambda p: 10.0**p))
    columns = []
    for axis in range(m):
        kind = draw(st.sampled_from(["min", "max", "target"]))
        warp = draw(st.one_of(st.none(), st.just("log"), _lines()))
        target = draw(_reals(1, 4)) if kind == "target" else None
        ref = draw(st.sampled_from([0.0, 0.5] if kind == "max" else [2.5, 4.0, 5.5]))
        marks = [row[axis] for row in rows] + [draw(_reals(1, 6)), draw(st.floats(0.01, 30))]
        ideal = None
        if draw(st.booleans()):  # Often a hair from a knot.
            ideal = abs(draw(st.sampled_from(marks)) - (target or 0))
            ideal += draw(st.sampled_from([0, 1e-9, -1e-9, 1e-4, -1e-4, 0.03]))
            is_better = ideal > ref if kind == "max" else 0 <= ideal < ref
            ideal = ideal if is_better else None
        std = [draw(spreads) for _ in range(count)]
        offsets = st.one_of(st.just(0.0), st.floats(-4, 4), st.floats(-40, 40))
        mean = [modelled(warp, draw(st.sampled_from(marks))) + s * draw(offsets) for s in std]
        weights = [draw(st.sampled_from([1, 0.3, 7, 1e-9] + [0] * k)) for k in range(count)]
        columns.append((ref, mean, std, kind == "max", target, ideal, warp, weights))
    ref, mean, std, *kinds, weights = zip(*columns, strict=True)
    mean, std, weights = (tuple(zip(*own, strict=True)) for own in (mean, std, weights))
    points = tuple(map(tuple, rows))
    if mixture:
        return Case(points, ref, mean, std, *kinds, weights)
    return Case(points, ref, mean[0], std[0], *kinds)
