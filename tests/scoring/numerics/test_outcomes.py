"""Ideal values, warps and mixtures, against the oracle and against plain sampling."""

import pickle
from dataclasses import replace
from itertools import product

import fastehvi_rs as fe
import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import (
    assert_close,
    build,
    candidates,
    methods,
    modelled,
    shaped_cases,
    sphere,
)
from hypothesis import given
from hypothesis import strategies as st
from oracle import Case
from oracle_checks import check_gradients, check_values

pytestmark = pytest.mark.filterwarnings("ignore:no point is better")

ANY = st.one_of(shaped_cases(), shaped_cases(2, mixture=True))
LINE = ((0.1, 0.3, 0.5, 0.9), (0.0, 0.4, 0.5, 0.6))
SHAPES = {"ideal": [0.2, None, 0.1], "warp": [None, "log", LINE], "target": [None, None, 0.3]}


@given(shaped_cases())
def test_values(case):
    check_values(case, methods(len(case.ref)))


@given(shaped_cases(2, mixture=True))
def test_values_of_mixtures(case):
    check_values(case, methods(len(case.ref)))


@given(ANY)
def test_gradients(case):
    check_gradients(case)


@given(shaped_cases(), st.lists(st.floats(0.01, 7), min_size=3, max_size=3))
def test_improvement_takes_raw_outcomes(case, y):
    front, y = build(case), tuple(y[: len(case.ref)])
    volume = oracle.hypervolume(case)
    assert_close(front.hvi(y), float(oracle.exact_improvement(case, y)), 1e-14)
    assert_close(front.hypervolume(), float(volume), 1e-14)
    points = np.reshape(case.points, (-1, len(y)))
    got = fe.hypervolume(points, case.ref, ideal=case.ideal, **case.options)
    assert_close(got, float(volume), 1e-14)


def test_a_warped_mean_on_the_target_has_no_slope():
    case = Case((), (2.5,), (0.01,), (1.0,), target=(1.0,), warp=(((0.0, 4.0), (0.0, 0.04)),))
    assert oracle.gradient(case)[0] == [0]
    check_gradients(case)


KINDS = {
    "ideal": {"ref": (3.0,), "ideal": (2.9,)},
    "ideal, narrow": {"ref": (3.0,), "ideal": (3 - 1e-9,)},
    "log": {"ref": (3.0,), "warp": ("log",)},
    "log, maximised": {"ref": (3.0,), "warp": ("log",), "maximize": (True,)},
    "log, ideal": {"ref": (3.0,), "warp": ("log",), "maximize": (True,), "ideal": (3.01,)},
    "line": {"ref": (3.0,), "warp": (((0.0, 2.999, 4.0), (0.0, 1.0, 9.0)),)},
    "window": {"ref": (1.0,), "target": (2.0,), "ideal": (0.5,)},
    "log, target": {"ref": (1.0,), "target": (2.0,), "warp": ("log",)},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("std", [1e-6, 1e-4, 0.0039, 0.004, 0.03, 1, 10])
def test_from_far_ahead_of_a_knot_to_far_behind_it(kind, std):
    edge = modelled(KINDS[kind].get("warp", [None])[0], 3.0)
    for z in [0, *np.outer([1, -1], [1e-3, 0.4, 2, 9, 23, 36, 300, 1e5, 1e9]).ravel()]:
        if abs(z * std) < 1e5 or "log" not in kind:
            case = Case((), mean=(edge + z * std,), std=(std,), **KINDS[kind])
            check_values(case)
            check_gradients(case)


@pytest.mark.parametrize("unit", [1e-200, 1e-30, 1e30, 1e200])
def test_units_do_not_matter(unit):
    line = ((0.0, unit, 5 * unit), (0.0, 1.0, 2.0))
    points, ref = ((unit, 2 * unit, 1.0), (2 * unit, unit, 2.0)), (3 * unit, 3 * unit, 3.0)
    mean, ideal = (float(mp.log(unit)), 1.1, 1.5), (unit / 2, None, 0.0)
    case = Case(points, ref, mean, (0.5, 0.2, 1.0), ideal=ideal, warp=("log", line, None))
    check_values(case)
    draws = ((mean, tuple(np.add(mean, 0.1))), ((0.0,) * 3,) * 2)
    check_values(replace(case, mean=draws[0], std=draws[1], weights=((1, 1, 1), (2, 2, 2))))


def test_the_oracles_derivatives_are_those_of_its_value():
    points, ref, step = ((1, 3, 0.2), (2, 1, 0.6)), (4, 0, 0.5), 2.0**-20
    shapes = {"ideal": (0.5, 5, 0.05), "warp": (None, "log", LINE), "target": (None, None, 0.3)}
    case = Case(points, ref, (1.5, 0.5, 0.25), (0.5, 1, 0.125), (0, 1, 0), **shapes)
    for field, slopes in zip(["mean", "std"], oracle.gradient(case), strict=True):
        for axis, slope in enumerate(slopes):
            moved = [getattr(case, field) + sign * step * np.eye(3)[axis] for sign in (1, -1)]
            up, down = (oracle.ehvi(replace(case, **{field: tuple(at)})) for at in moved)
            assert abs((up - down) / (2 * step) / slope - 1) < 1e-8


@pytest.mark.parametrize("kind", ["ideal", "window", "log", "log, maximised", "line", "mixture"])
def test_definition_by_plain_sampling(kind):
    """Draws raw outcomes, and scores them against a front that knows only their costs."""
    rng, count = np.random.default_rng(0), 200_000
    points, mean, std = sphere(8, 3) + 0.1, np.array([0.5, 0.45, 0.3]), 0.2
    z, options, mixture = rng.normal(mean, std, (count, 3)), {}, False
    costs, own, ref = z, points, 1.2
    if kind == "ideal":
        options, costs, own = {"ideal": 0.4}, np.maximum(z, 0.4), np.maximum(points, 0.4)
    elif kind == "window":
        options = {"ideal": 0.05, "target": [0.1] * 3}
        costs, own = (np.maximum(np.abs(values - 0.1), 0.05) for values in (z, points))
    elif kind == "log":
        options, mean, costs = {"warp": "log"}, mean - 1, np.exp(z - 1)
    elif kind == "log, maximised":
        options, mean, ref = {"warp": "log", "maximize": True}, mean - 1, 0
        costs, own = -np.exp(z - 1), -points
    elif kind == "line":
        options = {"warp": [LINE] * 3}
        costs = np.interp(z, [-10, *LINE[1], 10.6], [-4.9, *LINE[0], 40.9])
    else:
        mean, mixture = np.array([mean, mean + 0.3]), [3, 1]
        costs = z + 0.3 * (rng.random(z.shape) < 0.25)
    front, gains = fe.Front(points, ref, **options), fe.Front(own, ref).hvi(costs)
    for score, samples in [(front.ehvi, gains), (front.poi, gains > 0)]:
        error = score(mean, std, mixture=mixture) - samples.mean()
        assert abs(error) < 4 * samples.std() / count**0.5


def test_draws_stand_for_all_their_combinations():
    draws = np.round(np.random.default_rng(0).uniform(0.1, 1, (5, 3)), 1)
    front = fe.Front(
        np.round(sphere(9, 3), 1), 1.1, ideal=[0.2, None, 0.1], target=[None, None, 0.3]
    )
    gains = front.hvi(list(product(*draws.T)))
    assert front.ehvi(draws, 0, mixture=True) == pytest.approx(gains.mean(), rel=1e-13)
    assert front.poi(draws, 0, mixture=True) == pytest.approx(np.mean(gains > 0), rel=1e-13)


def mixed_batch(count):
    """Some components are draws, some have no weight, and some candidates lie far behind."""
    rng, (mean, std) = np.random.default_rng(0), candidates(4 * count, 3)
    mean, std = mean.reshape(count, 4, 3), std.reshape(count, 4, 3)
    mean[::7] += 9
    weights = rng.random(mean.shape) * (rng.random(mean.shape) < 0.8)
    weights[:, 0] += 0.1
    return mean - [0, 1, 0], std * (rng.random(std.shape) < 0.6), weights


@pytest.mark.parametrize("method", ["auto", "lub", "rays"])
@pytest.mark.parametrize("is_mixture", [False, True])
def test_no_bit_depends_on_the_batch(method, is_mixture):
    front = fe.Front(sphere(20, 3), 1.1, method=method, rays=64, **SHAPES)
    mean, std, weights = mixed_batch(53)
    if not is_mixture:
        mean, std, weights = mean[:, 0], std[:, 0], [False] * 53
    mixture = weights if is_mixture else False
    for name in ("ehvi", "log_ehvi", "poi", "relative_error", "log_ehvi_grad"):
        score = getattr(front, name)
        alone = [score(a, b, mixture=w) for a, b, w in zip(mean, std, weights, strict=True)]
        expected = tuple(map(np.array, zip(*alone, strict=True))) if "grad" in name else alone
        np.testing.assert_equal(score(mean, std, mixture=mixture), expected)


def test_rays_estimate_values_and_gradients():
    exact, rays = (
        fe.Front(sphere(20, 3), 1.1, method=way, rays=1 << 15, **SHAPES) for way in ("auto", "rays")
    )
    mean, std, weights = (own[1:7] for own in mixed_batch(7))
    for arguments, mixture in [((mean, std + 0.05), weights), ((mean[:, 0], 0.2), False)]:
        expected, got = (f.log_ehvi_grad(*arguments, mixture=mixture) for f in (exact, rays))
        error = rays.relative_error(*arguments, mixture=mixture)
        assert (np.abs(got[0] - expected[0]) < 5 * error).all()
        np.testing.assert_allclose(got[1:], expected[1:], rtol=0.1, atol=0.05)


@pytest.mark.parametrize("weights", ["equal", "shared", "own"])
def test_top_k_is_that_of_sorting(weights):
    front = fe.Front(sphere(400, 3), 1.1, ideal=[0.02, None, None], warp=[None, "log", LINE])
    mean, std, own = mixed_batch(11_000)
    mixture = {"equal": True, "shared": [1, 0, 2, 3], "own": own}[weights]
    logs = front.log_ehvi(mean, std, mixture=mixture)
    indices, values = front.top_k(mean, std, 7, mixture=mixture)
    np.testing.assert_array_equal(indices, np.argsort(-logs, kind="stable")[:7])
    np.testing.assert_array_equal(values, logs[indices])


def test_sampled_fronts_average_their_own():
    samples, (mean, std) = sphere(24, 3).reshape(4, 6, 3), candidates(4, 3)
    feasible = np.arange(24).reshape(4, 6) % 5 > 0
    samples[~feasible] = -1
    fronts = fe.SampledFronts(samples, 1.1, feasible=feasible, **SHAPES)
    each = [fe.Front(own[kept], 1.1, **SHAPES) for own, kept in zip(samples, feasible, strict=True)]
    parts = zip(*(f.ehvi_grad(a, b) for f, a, b in zip(each, mean, std, strict=True)), strict=True)
    value, *slopes = (np.array(part) / 4 for part in parts)
    for own in (fronts, pickle.loads(pickle.dumps(fronts))):
        got = own.ehvi_grad(mean, std)
        assert got[0] == pytest.approx(value.sum(), rel=1e-13)
        np.testing.assert_allclose(got[1:], slopes, rtol=1e-13)


def test_a_certain_outcome_within_one_rounding_of_a_points_logarithm():
    kind = {"maximize": (False, True), "warp": (None, "log")}
    case = Case(((1, 1617690 / 999983),), (2.5, 0), (1, 0.48101620586303234), (0, 0), **kind)
    assert_close(build(case).ehvi(case.mean, case.std), oracle.ehvi(case), 1e-13)
