"""`fe.ehvi` and `fe.hypervolume` take shorter ways than a `Front`, to the same values."""

import fastehvi_rs as fe
import numpy as np
import oracle
import pytest
from cases import assert_close, candidates, cases, sphere
from hypothesis import given
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("error", "ignore:no point is better")

# On both sides of each change of plan.
SIZES = [
    (2, 120),
    (3, 24),
    (3, 25),
    (3, 120),
    (3, 121),
    (5, 1),
    (5, 9),
    (5, 10),
    (6, 10),
    (6, 50),
    (7, 129),
]
SIZES += [(4, 120), (4, 121), (5, 120), (7, 64), (7, 65), (8, 12), (8, 13), (8, 33), (12, 16)]


@given(cases(most_objectives=7))
def test_against_the_oracle(case):
    points, ref = np.reshape(case.points, (-1, len(case.ref))), np.array(case.ref)
    got = fe.ehvi(np.array(case.mean), np.array(case.std), points, ref, **case.options)
    assert_close(got, oracle.ehvi(case))
    assert_close(fe.hypervolume(points, ref, **case.options), oracle.hypervolume(case), 1e-14)


@given(cases(targets=False, most_objectives=8), st.sampled_from([1, -1]))
def test_one_candidate_with_one_direction_for_all(case, sign):
    signs = np.where(case.maximize, sign, -sign)
    points = np.reshape(case.points, (-1, len(signs))) * signs
    moments = signs * case.mean, np.array(case.std, float)
    assert_close(fe.ehvi(*moments, points, signs * case.ref, maximize=sign > 0), oracle.ehvi(case))


@pytest.mark.parametrize("m", [2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(20))
def test_one_certain_candidate_counts_the_cells_of_a_lattice(m, seed):
    """With ties, twins, dominated points, and points on and beyond the reference."""
    rng, cells = np.random.default_rng(seed), np.indices((8,) * m).reshape(m, -1).T
    points = rng.integers(0, 10, (300, m))
    points, mean = points[points.sum(axis=1) >= 3 * m][: 121 - 6 * seed], rng.integers(0, 3, m)
    gained = (mean <= cells).all(axis=1) & ~(points <= cells[:, None]).all(axis=2).any(axis=1)
    assert fe.ehvi(mean * 1.0, np.zeros(m), points * 1.0, 8.0) == gained.sum()


@pytest.mark.parametrize("name", ["mean", "std", "points", "ref"])
@pytest.mark.parametrize("value", [np.nan, -np.inf, -1e308])
def test_one_candidate_with_a_bad_value_is_refused(name, value):
    arguments = {
        "mean": np.full(3, 0.5),
        "std": np.ones(3),
        "points": sphere(5, 3),
        "ref": np.ones(3),
    }
    arguments[name].flat[-1] = value
    with pytest.raises(ValueError, match=name):
        fe.ehvi(**arguments)


@pytest.mark.parametrize(("m", "n"), SIZES)
@pytest.mark.parametrize("count", [1, 8, 9, 65])
def test_every_plan_agrees_on_ties_and_far_behind_the_front(m, n, count):
    points, (mean, std) = sphere(n, m).round(2), candidates(count, m)
    front = fe.Front(points, 1.1, method="lub")
    for moments in [(mean, std), (mean + 0.9, std / 4), (mean, 0 * std)]:
        np.testing.assert_allclose(fe.ehvi(*moments, points, 1.1), front.ehvi(*moments), 1e-11)
    assert fe.hypervolume(points, 1.1) == pytest.approx(front.hypervolume(), rel=1e-14, abs=0)


@pytest.mark.parametrize("n", [1, 63, 64, 65, 100, 120, 121])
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


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("unit", [1, 2.0**-330, 2.0**330])
def test_many_points_in_few_objectives_count_the_cells_of_a_lattice(m, unit):
    cells, scattered = np.indices((30,) * m).reshape(m, -1).T, 33 * sphere(300, m, 1) + 3
    for points in (np.round(29 * sphere(300, m)), np.round(scattered)):
        expected = (points <= cells[:, None]).all(axis=2).any(axis=1).sum()
        assert fe.hypervolume((points - 9) * unit, 21 * unit) == expected * unit**m
    points = sphere(20_000, m)
    expected = fe.Front(points, 1.1).hypervolume()
    assert fe.hypervolume(points, 1.1) == pytest.approx(expected, rel=1e-14, abs=0)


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
