"""`fe.ehvi` and `fe.hypervolume` take shorter ways than a `Front`, to the same values."""

import fastehvi_rs as fe
import numpy as np
import oracle
import pytest
from cases import assert_close, candidates, cases, sphere
from hypothesis import given

pytestmark = pytest.mark.filterwarnings("error", "ignore:no point is better")

# On both sides of each change of plan.
SIZES = [(3, 10), (5, 1), (5, 9), (5, 10), (6, 10), (6, 50), (7, 129), (8, 12), (8, 13), (12, 16)]


@given(cases(most_objectives=7))
def test_against_the_oracle(case):
    points, ref = np.reshape(case.points, (-1, len(case.ref))), np.array(case.ref)
    got = fe.ehvi(np.array(case.mean), np.array(case.std), points, ref, **case.options)
    assert_close(got, oracle.ehvi(case))
    assert_close(fe.hypervolume(points, ref, **case.options), oracle.hypervolume(case), 1e-14)


@pytest.mark.parametrize(("m", "n"), SIZES)
@pytest.mark.parametrize("count", [1, 8, 9, 65])
def test_every_plan_agrees_on_ties_and_far_behind_the_front(m, n, count):
    points, (mean, std) = sphere(n, m).round(2), candidates(count, m)
    front = fe.Front(points, 1.1, method="lub")
    for moments in [(mean, std), (mean + 0.9, std / 4), (mean, 0 * std)]:
        np.testing.assert_allclose(fe.ehvi(*moments, points, 1.1), front.ehvi(*moments), 1e-11)
    assert fe.hypervolume(points, 1.1) == pytest.approx(front.hypervolume(), rel=1e-14, abs=0)


@pytest.mark.parametrize("n", [1, 63, 64, 65, 100, 124, 125])
@pytest.mark.parametrize("units", [(1, 1, 1, 1), (2.0**-600, 2.0**-600, 2.0**600, 2.0**600)])
def test_four_objectives_count_the_cells_of_a_lattice(n, units):
    """With ties, twins, dominated points, and points on and beyond the reference."""
    cells = np.indices((12,) * 4).reshape(4, -1).T
    scattered = np.random.default_rng(n).integers(0, 14, (n, 4))
    for points in (np.round(11 * sphere(n, 4)), scattered, scattered % 3 + 4):
        expected = (points <= cells[:, None]).all(axis=2).any(axis=1).sum()
        points, ref = points * np.array(units, float), 12.0 * np.array(units)
        assert fe.hypervolume(points, ref) == expected
        assert fe.hypervolume(-points, -ref, maximize=True) == expected


@pytest.mark.parametrize(("m", "n"), [(5, 6), (6, 8), (8, 10)])
@pytest.mark.parametrize("ref", [1.01, 1.1, 1.5, 2.0, 4.0, 1e6])
def test_a_few_points_stay_accurate_as_their_boxes_grow_alike(m, n, ref):
    """The terms of inclusion-exclusion then cancel more and more."""
    points = sphere(n, m)
    expected = oracle.hypervolume(oracle.Case(tuple(map(tuple, points)), (ref,) * m))
    assert_close(fe.hypervolume(points, ref), expected, 1e-14)


def test_other_distributions():
    points, (mean, std) = sphere(8, 6) + 0.1, candidates(12, 6)
    options = {"ideal": [0.15, *[None] * 5], "warp": [None, "log", *[None] * 4]}
    arguments = mean.reshape(4, 3, 6), std.reshape(4, 3, 6)
    expected = fe.Front(points, 1.2, **options).ehvi(*arguments, mixture=True)
    got = fe.ehvi(*arguments, points, 1.2, **options, mixture=True)
    np.testing.assert_allclose(got, expected, 1e-11)


@pytest.mark.parametrize(
    "convert",
    [np.asfortranarray, lambda a: a.repeat(2, axis=1)[:, ::2], lambda a: a.astype(">f8"), list],
)
def test_the_layout_of_an_array_does_not_matter(convert):
    points, (mean, std) = sphere(10, 3), candidates(4, 3)
    expected = fe.Front(points, 1.1).ehvi(mean, std)
    for place in range(3):
        arrays = [convert(a) if i == place else a for i, a in enumerate([mean, std, points])]
        np.testing.assert_array_equal(fe.ehvi(*arrays, 1.1), expected)
    assert fe.hypervolume(convert(points), 1.1) == fe.hypervolume(points, [1.1] * 3)
