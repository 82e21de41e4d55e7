import numpy as np
import pytest
from fastehvi_rs._optimiser.goals import Goals


def draws(m):
    """Objectives 0 to 3 have a best value that three results share; 4 has one that two share."""
    values = np.tile(np.linspace(0, 100, 11)[:, None], m)
    values[:3, [0, 2, 3]], values[-3:, 1], values[:2, 4] = 0, 100, 0
    ref, target = np.full(m, np.nan), [None] * m
    ref[2], target[3] = 70, 0.0
    goals = Goals([j == 1 for j in range(m)], target, ref, ref[:0], ref[:0])
    return goals, [goals.drawn(values, values, np.random.default_rng(seed)) for seed in range(200)]


def test_with_many_objectives_a_shared_best_value_is_mostly_taken_for_a_bound():
    goals, drawn = draws(7)
    bounded = [each for each in drawn if each.target != goals.target]
    assert len(bounded) / len(drawn) == pytest.approx(0.75, abs=0.1)
    for each in bounded:
        assert each.target == [0, 100, None, 0, None, None, None]
        assert not any(each.maximize)
        assert each.ref[0] == pytest.approx(each.ref[1])
    assert {round(each.ref[0], 9) for each in bounded} == {60, 80, 110}
    assert {each.ref[2] for each in drawn} == {70}


def test_with_few_objectives_only_the_reference_point_is_drawn():
    goals, drawn = draws(6)
    assert all((each.target, each.maximize) == (goals.target, goals.maximize) for each in drawn)
    assert {round(each.ref[0], 9) for each in drawn} == {90, 110, 210}  # The front ends at 80.
