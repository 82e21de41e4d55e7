"""Every function, on every method, against high-precision inclusion-exclusion."""

from dataclasses import replace

import fastehvi_rs as fe
import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import assert_close, assert_log_close, build, cases, methods
from hypothesis import given
from oracle import Case

pytestmark = pytest.mark.filterwarnings("ignore:no point is better")


def check_gradients(front, case):
    value, (by_mean, by_std) = oracle.ehvi(case), oracle.gradient(case)
    plain, log = front.ehvi_grad(case.mean, case.std), front.log_ehvi_grad(case.mean, case.std)
    assert log[0] == front.log_ehvi(case.mean, case.std)
    assert_close(plain[0], value)
    assert not np.isnan([plain[1:], log[1:]]).any()
    for axis, expected in enumerate(zip(by_mean, by_std, strict=True)):
        # A derivative may pass through 0, so both are held to the size of the larger.
        size = max(map(abs, expected))
        if case.target[axis] is not None:  # There both may: this is their natural size.
            size += 1e-3 * value / (case.ref[axis] + case.std[axis])
        for which in (0, 1):
            assert_close(plain[1 + which][axis], expected[which], 0, 1e-9 * size)
            if value == 0:
                assert log[1 + which][axis] == 0
            else:
                assert_close(log[1 + which][axis], expected[which] / value, 0, 1e-9 * size / value)


@given(cases())
def test_ehvi(case):
    expected = oracle.ehvi(case)
    whole_box = oracle.ehvi(replace(case, points=()))
    for method in methods(len(case.ref)):
        got = build(case, method).ehvi(case.mean, case.std)
        assert got >= 0
        assert_close(got, expected, absolute=1e-13 * whole_box if method == "wfg" else 0)


@given(cases())
def test_log_ehvi_and_poi(case):
    value, probability = oracle.ehvi(case), oracle.poi(case)
    for method in methods(len(case.ref)):
        front = build(case, method)
        assert_log_close(front.log_ehvi(case.mean, case.std), value)
        assert_close(front.poi(case.mean, case.std), probability)


@given(cases(most_objectives=4))
def test_gradients(case):
    for method in ("auto", "wfg"):
        check_gradients(build(case, method), case)


@given(cases())
def test_exact_improvement_and_hypervolume(case):
    def exact(fraction):
        return mp.mpf(fraction.numerator) / fraction.denominator

    gain, volume = exact(oracle.exact_improvement(case, case.mean)), exact(oracle.hypervolume(case))
    whole_box = exact(oracle.exact_improvement(replace(case, points=()), case.mean))
    for method in methods(len(case.ref)):
        front = build(case, method)
        slack = 1e-13 * whole_box if method == "wfg" else 0
        assert_close(front.hvi(case.mean), gain, 1e-14, slack)
        assert_close(front.ehvi(case.mean, 0), gain, 1e-14, slack)
        assert_close(front.hypervolume(), volume, 1e-14)
    points = np.reshape(case.points, (-1, len(case.ref)))
    assert_close(fe.hypervolume(points, case.ref, **case.options), volume, 1e-14)


@given(cases())
def test_cleaning(case):
    points = np.reshape(case.points, (-1, len(case.ref)))
    marks = oracle.nondominated(case.costs)
    assert fe.is_nondominated(points, **case.options).tolist() == marks
    inside = [row for row, mark in zip(case.costs, marks, strict=True) if mark]
    inside = [row for row in inside if all(np.less(row, case.bounds))]
    assert replace(case, points=build(case).points.tolist()).costs == sorted(inside)


def test_the_oracles_derivatives_are_those_of_its_value():
    case = Case(
        ((1, 3, 2), (2, 1, 0.5)), (4, 0, 3), (1.5, 2, 0.25), (0.5, 1, 2), (0, 1, 0), (None, None, 1)
    )
    step = 2.0**-20
    for field, slopes in zip(["mean", "std"], oracle.gradient(case), strict=True):
        for axis, slope in enumerate(slopes):
            moved = [getattr(case, field) + sign * step * np.eye(3)[axis] for sign in (1, -1)]
            up, down = (oracle.ehvi(replace(case, **{field: tuple(at)})) for at in moved)
            assert abs((up - down) / (2 * step) / slope - 1) < 1e-9


@pytest.mark.parametrize("z", [*np.linspace(-37, 9, 93), -23.99, -24.01, -1e-300, 1e3])
def test_psi_and_phi_over_their_whole_range(z):
    case = Case((), (0.0,), (-z,), (1.0,))
    front, tolerance = build(case), 4e-15 + 2.5e-16 * min(z, 0) ** 2
    assert_close(front.ehvi(case.mean, 1), oracle.ehvi(case), tolerance)
    assert_close(front.poi(case.mean, 1), oracle.poi(case), tolerance)


@pytest.mark.parametrize("distance", [0, 1e-9, 0.3, 2, 9, 30, 300])
@pytest.mark.parametrize("width", [1e-170, 1e-9, 1e-3, 0.03, 0.0909, 0.091, 0.49, 0.51, 3, 40])
def test_targets_on_both_sides_of_the_switch_to_a_series(distance, width):
    case = Case((), (width,), (-distance,), (1.0,), target=(0.0,))
    front = build(case)
    assert_log_close(front.log_ehvi(case.mean, 1), oracle.ehvi(case))
    assert_close(front.poi(case.mean, 1), oracle.poi(case))
    check_gradients(front, case)


@pytest.mark.parametrize("deviations", [10, 40, 1e3, 1e4, 1e6, 3e7, 1e9, 1e14, 1e40])
@pytest.mark.parametrize("target", [None, (0.0, None, None)])
def test_far_behind_the_front(deviations, target):
    points = ((1, 3, 2), (2, 1, 3), (3, 2, 1), (1.5, 2.5, 2.5))
    std = (1 / deviations, 1.3 / deviations, 0.8 / deviations)
    case = Case(points, (5, 5, 5), (4.1, 3.9, 4.4), std, target=target)
    front = build(case)
    assert_log_close(front.log_ehvi(case.mean, case.std), oracle.ehvi(case))
    check_gradients(front, case)


@pytest.mark.parametrize(
    "case",
    [
        Case(((-1e200, -1e-200), (-1e-200, -1e200)), (0, 0), (-1, -1), (0, 0)),
        Case(((-1e307, 1e-300),), (1e307, 2e-300), (-1e307, 0), (1e307, 1e-301)),
        Case(((1e-320, 1e300),), (2e-320, 2e300), (0, 0), (5e-324, 1e299)),
        Case(((1, 1),), (2, 2), (1, 1), (5e-324, -0.0)),
        Case((), (1e-5,) * 40 + (1e5,) * 40, (0,) * 80, (1e-4,) * 80),
    ],
)
def test_at_the_ends_of_float64(case):
    front = build(case)
    assert_close(front.ehvi(case.mean, case.std), oracle.ehvi(case))
    assert_log_close(front.log_ehvi(case.mean, case.std), oracle.ehvi(case))
    assert_close(front.hypervolume(), float(oracle.hypervolume(case)), 1e-14)


def test_definition_by_monte_carlo():
    """Draws outcomes and counts the unit cells that each one newly dominates."""
    rng = np.random.default_rng(0)
    points, mean, std = np.array([[1, 3, 2], [2, 1, 3], [3, 2, 1]]), [1.5, 2.5, -1], [1, 0.7, 1.5]
    front = fe.Front(points, [4, 4, 4], target=[None, None, 0])
    draws = rng.normal(mean, std, (40_000, 3))
    draws[:, 2] = np.abs(draws[:, 2])
    corners = np.indices((9, 9, 9)).reshape(3, -1).T - 5
    free = corners[~(points <= corners[:, None]).all(axis=2).any(axis=1)]
    gains = sum(np.clip(corner + 1 - draws, 0, 1).prod(axis=1) for corner in free)
    for got, samples in [(front.ehvi(mean, std), gains), (front.poi(mean, std), gains > 0)]:
        assert abs(got - samples.mean()) < 4 * samples.std() / len(samples) ** 0.5
