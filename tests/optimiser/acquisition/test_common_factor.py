"""What the objectives share is used where it exists, and nowhere else."""

import numpy as np
import pytest
from fastehvi_rs._optimiser import Goals, Number, Observations, Optimiser, Space
from fastehvi_rs._optimiser.acquisition.common_factor import common_factor


def factor_of(function, seed):
    x = np.random.default_rng(seed).random((60, 6))
    goals = Goals([False] * 4, [None] * 4, np.full(4, 3.0), np.empty(0), np.empty(0))
    results = Observations.of(x, function(x))
    return common_factor(Optimiser(Space([Number(0, 1)] * 6), goals, results))


def dtlz2(x):
    """The last three features are best at 0.3, whatever the first three are."""
    angles, ones = np.pi / 2 * x[:, :3], np.ones((len(x), 1))
    sphere = np.cumprod(np.c_[ones, np.cos(angles)], axis=1) * np.c_[np.sin(angles), ones]
    return sphere * (1 + ((x[:, 3:] - 0.3) ** 2).sum(axis=1, keepdims=True))


@pytest.mark.parametrize("seed", range(3))
def test_a_shared_distance_is_found(seed):
    wish = factor_of(dtlz2, seed)
    near, far = (wish(np.array([[0.5] * 3 + [place] * 3]))[0] for place in (0.3, 0.8))
    assert near > -1 > -3 > far


@pytest.mark.parametrize("seed", range(3))
def test_unrelated_objectives_share_nothing(seed):
    centres = np.random.default_rng(9).random((4, 6))
    assert factor_of(lambda x: ((x[:, None] - centres) ** 2).sum(axis=2), seed) is None


def test_neither_do_those_that_have_not_varied():
    assert factor_of(lambda x: np.c_[x[:, :3], np.ones(len(x))], 0) is None
