"""Single precision against double, which the other tests hold to the oracle."""

import pickle

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import sphere
from hypothesis import given
from hypothesis import strategies as st


def assert_within_bound(single, double):
    np.testing.assert_array_equal(np.isinf(single), np.isinf(double))
    single, double = single[np.isfinite(double)], double[np.isfinite(double)]
    assert (np.abs(single - double) <= 1e-3 * np.maximum(np.abs(double), 1)).all()


@given(
    m=st.integers(1, 7),
    n=st.integers(0, 25),
    seed=st.integers(0, 2**32 - 1),
    shift=st.sampled_from([0, 1e6, -1e6]),
    unit=st.sampled_from([1, 1e-200, 1e150, 3e-5]),
    ref=st.sampled_from([1.1, 1e3, 1e9]),
    method=st.sampled_from(["auto", "lub"]),
    maximize=st.booleans(),
)
def test_the_logarithm_keeps_its_bound(m, n, seed, shift, unit, ref, method, maximize):
    rng, sign = np.random.default_rng(seed), -1 if maximize else 1
    points = np.abs(rng.standard_normal((n + 1, m)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    std = 10 ** rng.uniform(-12, 1, (150, 1)) * rng.uniform(0.2, 1, (150, m))
    std[::25, 0] = 0
    # On the front, a few deviations from it, and far behind.
    mean = points[rng.integers(n + 1, size=150)] + std * rng.normal(1, 4, std.shape)
    mean[::7] += rng.uniform(-3, 30, mean[::7].shape)
    points, mean, ref = (sign * unit * (x + shift) for x in (points[:n], mean, ref))
    single, double = (
        fe.Front(points, ref, maximize=maximize, method=method, precision=precision)
        for precision in ("single", "double")
    )
    # A unit adds a constant, which must not widen the bound.
    logs = (front.log_ehvi(mean, unit * std) - m * np.log(unit) for front in (single, double))
    assert_within_bound(*logs)


OUTCOMES = [
    {"ideal": 0.2},
    {"warp": "log"},
    {"warp": [([0, 0.5, 2], [0, 0.1, 3]), "log", None, None, None, None]},
    {"target": [0.05, None, 0.1, None, None, None]},
    {"desirability": [([0, 0.6, 1.2], [1, 0.1, 0]), *[None] * 5]},
]


@given(
    options=st.sampled_from(OUTCOMES),
    components=st.integers(1, 2),
    count=st.sampled_from([3, 41, 150]),
    seed=st.integers(0, 2**32 - 1),
)
def test_other_distributions_with_many_boxes(options, components, count, seed):
    rng = np.random.default_rng(seed)
    mean = rng.uniform(0, 1, (count, components, 6)) * rng.uniform(0.2, 1.5, (count, 1, 1))
    std = 10 ** rng.uniform(-3, 0, (count, 1, 1)) * rng.uniform(0.2, 1, mean.shape)
    std[1::5, :, 1], mean[0], std[0] = 0, 0.1, 0.3
    fronts = [
        fe.Front(sphere(40, 6) + 0.05, 1.2, precision=p, **options) for p in ("single", "double")
    ]
    single, double = (front.log_ehvi(mean, std, mixture=True) for front in fronts)
    assert_within_bound(single, double)
    assert single[0] != double[0]
    np.testing.assert_array_equal(fronts[0].log_ehvi(mean[2:], std[2:], mixture=True), single[2:])


@pytest.mark.parametrize("m", [16, 17])
def test_the_bound_holds_where_every_objective_errs_alike(m):
    mean = np.repeat(np.linspace(0, 4, 4000)[:, None], m, axis=1)
    fronts = (fe.Front(np.ones((1, m)), 2, precision=p) for p in ("single", "double"))
    single, double = (front.log_ehvi(mean, 1) for front in fronts)
    assert np.abs(single - double).max() < 1e-3


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    return sphere(200, 3), rng.uniform(0.3, 0.9, (12_000, 3)), rng.uniform(0.03, 0.3, (12_000, 3))


def test_it_is_used_and_kept_in_a_pickle(case):
    points, mean, std = case
    single = pickle.loads(pickle.dumps(fe.Front(points, 1.1, precision="single")))
    logs, exact = single.log_ehvi(mean, std), fe.Front(points, 1.1).log_ehvi(mean, std)
    assert_within_bound(logs, exact)
    assert np.mean(logs != exact) > 0.9
    assert [single.log_ehvi(mean[i], std[i]) for i in range(70)] == logs[:70].tolist()
    assert single.top_k(mean, std, 10)[0].tolist() == np.argsort(-logs)[:10].tolist()


def test_sampled_fronts(case):
    points, mean, std = (array.reshape(-1, 4, 3) for array in case)
    fronts = (
        fe.SampledFronts(points.swapaxes(0, 1), 1.1, precision=p) for p in ("single", "double")
    )
    single, double = (front.log_ehvi(mean, std) for front in fronts)
    assert_within_bound(single, double)
    assert (single != double).any()


@pytest.mark.parametrize(
    "options", [{"ideal": 0}, {"target": [0.1, None, None]}, {"method": "rays"}]
)
def test_other_cases_with_few_boxes_are_in_double_precision(case, options):
    points, mean, std = case
    single, double = (fe.Front(points, 1.1, precision=p, **options) for p in ("single", "double"))
    np.testing.assert_array_equal(
        single.ehvi(mean[:50], std[:50]), double.ehvi(mean[:50], std[:50])
    )


def test_an_unknown_precision_is_refused():
    with pytest.raises(ValueError, match='"double" or "single", got \'half\''):
        fe.Front([[1]], 2, precision="half")
