import numpy as np
import pytest
from fastehvi_rs._optimiser import Goals, Number, Space


def goals(m):
    return Goals(
        [j == 1 for j in range(m)], [None] * m, np.full(m, np.nan), np.empty(0), np.empty(0)
    )


def failures(values):
    """Of results that lie along a line."""
    points = np.linspace(0, 1, len(values))[:, None]
    return goals(values.shape[1]).failures(values, Space([Number(0, 1)]), points)


def test_a_best_value_on_which_results_pile_up_is_a_limit():
    values = np.random.default_rng(0).uniform(1, 99, (20, 4))
    values[:3, 0], values[:4, 1], values[:2, 2] = 0, 100, 0
    values[:, 3] = np.arange(20) % 5  # Merely coarse.
    assert goals(4).with_limits_seen(values).ideal == {0: 0, 1: 100}


def test_the_reference_leaves_room_around_a_front_of_one_point():
    values = np.c_[np.arange(11.0), -10 * np.arange(11.0)]
    assert goals(2).reference(values, np.ones(11, bool)) == pytest.approx([6, -60])


def test_a_value_that_repeats_by_symmetry_is_no_failure():
    assert not failures(np.c_[[500, 500.1, 500.2, 500.4, 1000, 1000, 820, 1800]]).any()


def test_only_a_huge_value_that_repeats_is_a_failure():
    values = np.c_[[1, 2, 2, 3, 4, 9999, 9999], [1, 2, 3, 4, 9999, 9999, -9999]].astype(float)
    assert np.argwhere(failures(values)).tolist() == [[5, 0], [6, 0]]


@pytest.mark.parametrize("unit", [1, 1000])
def test_what_rounding_leaves_of_zero_counts_as_zero(unit):
    real = unit * np.r_[np.linspace(0.1, 0.9, 9), 1, 1]
    residue = unit * np.cos(np.pi / 2) * np.linspace(1, 0.1, 40)
    values, exact = (np.c_[np.r_[zeros, real], np.arange(51.0)] for zeros in (residue, 0 * residue))
    assert not failures(values).any()
    assert goals(2).with_limits_seen(values).ideal == {0: pytest.approx(0)}
    feasible = np.ones(51, bool)
    assert goals(2).reference(values, feasible) == pytest.approx(
        goals(2).reference(exact, feasible)
    )


@pytest.mark.parametrize(("unit", "penalty"), [(1e-15, 9999), (1, 1e30), (1e15, 1e30)])
def test_a_penalty_is_found_beside_values_of_any_size(unit, penalty):
    values = np.r_[unit * np.arange(1.0, 7), np.full(10, penalty)][:, None]
    assert np.flatnonzero(failures(values)).tolist() == list(range(6, 16))


@pytest.mark.parametrize("m", [5, 8, 15])
def test_the_ends_of_a_front_of_many_objectives_are_not_wild(m):
    rng = np.random.default_rng(0)
    costs = np.tile(np.eye(m), (8, 1)) + rng.uniform(0, 0.05, (8 * m, m))
    own = goals(m)
    ref = own.signs * own.reference(own.signs * costs, np.ones(8 * m, bool))
    assert (costs < ref).all()
    assert (ref < 0.05 + 1.7 * 1.05).all()  # The best value, and 1.1 + 0.6 times the extent.
