"""Comparisons of a case's values and gradients with the oracle's."""

from dataclasses import replace

import numpy as np
import oracle
from cases import assert_close, assert_log_close, build, modelled


def check_values(case, ways=("auto",)):
    value, probability = oracle.ehvi(case), oracle.poi(case)
    arguments, mixture = (case.mean, case.std), case.weights
    # A knot's logarithm has 31 digits, which shows where a certain outcome agrees with it in 16.
    floor = 1e-27 if "log" in case.warp and not np.all(case.std) else 0
    for method in ways:
        front = build(case, method)
        slack = floor + 1e-13 * oracle.ehvi(replace(case, points=())) if method == "wfg" else floor
        assert_close(front.ehvi(*arguments, mixture=mixture), value, 1e-10, slack)
        assert_log_close(front.log_ehvi(*arguments, mixture=mixture), value, 1e-10)
        assert_close(front.poi(*arguments, mixture=mixture), probability, 1e-10)


def natural_length(case, axis, std):
    """The widest that the region of interest is, in modelled units, plus the deviation."""
    warp, ref, target = case.warp[axis], case.ref[axis], case.target[axis] or 0
    ends = [max(ref - target, 1e-3), target + ref, case.ideal[axis] or 1]
    return np.ptp([modelled(warp, max(end, 1e-3)) for end in ends]) + std + 1


def check_gradients(case):
    front, value, m = build(case), oracle.ehvi(case), len(case.ref)
    plain = front.ehvi_grad(case.mean, case.std, mixture=case.weights)
    log = front.log_ehvi_grad(case.mean, case.std, mixture=case.weights)
    assert log[0] == front.log_ehvi(case.mean, case.std, mixture=case.weights)
    assert not np.isnan([plain[1:], log[1:]]).any()
    for k, stds in enumerate(np.reshape(case.std, (-1, m))):
        for axis, expected in enumerate(zip(*oracle.gradient(case, k), strict=True)):
            size = max(map(abs, expected))
            # As for a Gaussian's target: there both derivatives may vanish.
            kind = case.target[axis], case.ideal[axis], case.desirability[axis]
            if case.weights or kind != (None, None, None):
                size += 1e-3 * value / natural_length(case, axis, stds[axis])
            for which in (0, 1):
                got, got_log = (own[1 + which].reshape(-1, m)[k, axis] for own in (plain, log))
                assert_close(got, expected[which], 0, 1e-9 * size)
                if value == 0:
                    assert got_log == 0
                else:
                    assert_close(got_log, expected[which] / value, 0, 1e-9 * size / value)
