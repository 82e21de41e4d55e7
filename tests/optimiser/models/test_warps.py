"""Which results are offered a logarithmic tail."""

import numpy as np
import pytest
from fastehvi_rs._optimiser.models import warps

MINIMISED, MAXIMISED = (-np.inf, -np.inf), (np.inf, np.inf)


@pytest.mark.parametrize("least", [0, 1e-17])
def test_results_that_crowd_at_a_bound_have_no_tail(least):
    values = np.r_[0, np.full(30, least), np.linspace(0.01, 1.5, 30)]
    assert warps.candidates(values, *MINIMISED) == [warps.Warp()]


@pytest.mark.parametrize(("sign", "good"), [(1, MINIMISED), (-1, MAXIMISED)])
def test_rare_bad_results_are_drawn_in(sign, good):
    values = sign * np.geomspace(1, 1e6, 40)
    _, *tailed = warps.candidates(values, *good)
    assert tailed
    for warp in tailed:
        modelled = warp.modelled(values)
        assert np.ptp(modelled) < np.ptp(values) / 10
        np.testing.assert_allclose(warp.raw(modelled), values, rtol=1e-9)
        better = sign * np.array([0.5, -100.0])
        np.testing.assert_allclose(warp.modelled(better), better, rtol=1e-9)


@pytest.mark.parametrize(("sign", "good"), [(1, MAXIMISED), (-1, MINIMISED)])
def test_rare_good_results_are_drawn_in_but_the_scale_is_straight_past_the_best(sign, good):
    values = sign * np.geomspace(1, 1e6, 40)
    _, *tailed = warps.candidates(values, *good)
    assert tailed
    for warp in tailed:
        assert np.ptp(warp.modelled(values)) < np.ptp(values) / 10
        steps = np.diff(warp.modelled(sign * np.array([1e6, 2e6, 3e6])))
        assert steps[0] == pytest.approx(steps[1], rel=1e-9)


def test_what_rounding_leaves_of_zero_does_not_make_a_tail_of_the_rest():
    values = np.r_[np.cos(np.pi / 2) * np.linspace(0, 1, 30), np.linspace(0.01, 1.5, 30)]
    assert warps.candidates(values, *MINIMISED) == [warps.Warp()]


def test_the_end_of_a_front_of_many_objectives_is_no_tail():
    values = np.r_[np.linspace(0, 0.1, 70), np.linspace(0.8, 1, 10)]
    assert len(warps.candidates(values, *MINIMISED, 2)) > 1
    assert not any(
        warp.modelled(np.array(0.1)) < 0.09 for warp in warps.candidates(values, *MINIMISED, 8)
    )
