import numpy as np
import pytest
from fastehvi_rs._optimiser.goals import Goals


def goals(m):
    return Goals(
        [j == 1 for j in range(m)], [None] * m, np.full(m, np.nan), np.empty(0), np.empty(0)
    )


def test_a_best_value_on_which_results_pile_up_is_a_limit():
    values = np.random.default_rng(0).uniform(1, 99, (20, 4))
    values[:3, 0], values[:4, 1], values[:2, 2] = 0, 100, 0
    values[:, 3] = np.arange(20) % 5  # Merely coarse.
    assert goals(4).with_limits_seen(values).ideal == {0: 0, 1: 100}


def test_the_reference_leaves_room_around_a_front_of_one_point():
    values = np.c_[np.arange(11.0), -10 * np.arange(11.0)]
    assert goals(2).reference(values, np.ones(11, bool)) == pytest.approx([6, -60])


def test_only_a_huge_value_that_repeats_is_a_failure():
    values = np.c_[[1, 2, 2, 3, 4, 9999, 9999], [1, 2, 3, 4, 9999, 9999, -9999]].astype(float)
    assert np.argwhere(goals(2).failures(values)).tolist() == [[5, 0], [6, 0]]
