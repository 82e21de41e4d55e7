import fastehvi_rs as fe
import numpy as np
import pytest
from cases import build, candidates, cases, sphere
from hypothesis import given
from hypothesis import strategies as st


def assert_same_as_sorting(front, mean, std, k):
    logs = np.ravel(front.log_ehvi(mean, std))
    expected = np.argsort(-logs, kind="stable")[:k]
    indices, values = front.top_k(mean, std, k)
    np.testing.assert_array_equal(indices, expected)
    np.testing.assert_array_equal(values, logs[expected])


@given(cases(), st.integers(0, 12))
def test_small_fronts(case, k):
    mean = np.reshape([case.mean, *case.points, case.mean], (-1, len(case.ref)))
    assert_same_as_sorting(build(case), mean, case.std, k)


@pytest.mark.parametrize(("m", "n", "method"), [(2, 200, "auto"), (3, 150, "wfg"), (5, 60, "auto")])
@pytest.mark.parametrize("kind", ["standard", "ties", "sorted", "far", "certain", "hopeless"])
def test_batches_large_enough_to_skip(m, n, method, kind):
    front = fe.Front(sphere(n, m), 1.1, method=method)
    mean, std = candidates(12_000, m)
    if kind == "ties":
        mean, std = np.tile(mean[:6], (2000, 1)), 0.1
    elif kind == "sorted":
        order = np.argsort(front.ehvi(mean, std, threads=None) if method == "auto" else mean[:, 0])
        mean, std = mean[order], std[order]
    elif kind == "far":
        mean, std = mean + 0.5, std * 1e-3
    elif kind != "standard":
        mean, std = mean + (2 if kind == "hopeless" else 0.2), 0
    for k in (1, 10, 500):
        assert_same_as_sorting(front, mean, std, k)


@given(
    m=st.integers(2, 5),
    seed=st.integers(0, 2**32 - 1),
    shift=st.sampled_from([0, 1e6]),
    unit=st.sampled_from([1, -1e-200, 1e150]),
    behind=st.sampled_from([0, 0.3, 1e10]),
    least=st.sampled_from([-1, -3, -14]),
    precision=st.sampled_from(["double", "single"]),
)
def test_bounds_hold_wherever_single_precision_ends(m, seed, shift, unit, behind, least, precision):
    rng, options = np.random.default_rng(seed), {"maximize": unit < 0, "precision": precision}
    front = fe.Front(unit * (sphere(240 // m, m) + shift), unit * (1.1 + shift), **options)
    mean, std = candidates(10_000, m)
    mean += behind * rng.choice([1, -1], (10_000, 1), p=[0.9998, 0.0002])
    std *= 10 ** rng.uniform(least, least + 2, std.shape)
    assert_same_as_sorting(front, unit * (mean + shift), abs(unit) * std, 10)


@pytest.mark.parametrize("options", [{}, {"precision": "single"}, {"method": "rays", "rays": 16}])
@pytest.mark.parametrize("samples", [1, 3])
def test_sampled_fronts(samples, options):
    points = sphere(samples * 80, 4).reshape(samples, 80, 4)
    feasible = np.arange(80) < np.array([[80], [2], [70]])[:samples]  # One is too small to outline.
    fronts = fe.SampledFronts(points, 1.1, feasible=feasible, **options)
    mean, std = candidates(11_000, 4)
    mean = mean[:, None] + np.random.default_rng(0).normal(0, 0.05, (11_000, samples, 4))
    for rows, spread in [(slice(None), std[:, None]), (slice(None), 1e-3), (slice(50), 0.1)]:
        assert_same_as_sorting(fronts, mean[rows], spread, 20)


def test_directions_targets_and_scales():
    scale, options = [1e150, -1e200, 1e-9], {"maximize": [0, 1, 0], "target": [None, None, 1e-10]}
    front = fe.Front(sphere(200, 3) * scale, np.multiply(1.1, scale), **options)
    mean, std = candidates(12_000, 3)
    assert_same_as_sorting(front, mean * scale, std * np.abs(scale), 10)


def test_shapes_and_converted_pieces():
    front = fe.Front(sphere(20, 2), 1.1)
    mean, std = candidates(300_000, 2)
    assert_same_as_sorting(front, mean.astype(np.float32).reshape(1000, 300, 2), std[0], 25)
    assert_same_as_sorting(front, mean[0], std[0], 3)
    assert_same_as_sorting(front, mean[:0], std[0], 3)


@pytest.mark.parametrize(("k", "error"), [(-1, ValueError), (2.0, TypeError), (True, TypeError)])
def test_bad_k(k, error):
    with pytest.raises(error, match="k must be"):
        fe.Front([[1, 1]], 2).top_k([[0, 0]], 1, k)
