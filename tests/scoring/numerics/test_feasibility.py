import math

import fastehvi_rs as fe
import numpy as np
import oracle
import pytest
from cases import DEVIATIONS
from hypothesis import example, given
from hypothesis import strategies as st

WIDTHS = st.one_of(st.floats(-14, 2).map(lambda power: 10.0**power), st.just(math.inf))


@st.composite
def constraints(draw):
    mean, std, lower = draw(st.floats(-40, 40)), draw(DEVIATIONS), draw(st.integers(-3, 3))
    upper = lower + draw(WIDTHS)
    return (mean, std, lower, upper) if draw(st.booleans()) else (-mean, std, -upper, -lower)


@given(st.lists(constraints(), min_size=1, max_size=3))
@example([(0.0, 1.0, -30.0, math.inf)])
@example([(0.0, 1.0, -math.inf, -1e4)])
@example([(0.0, 1.0, -1e-300, 1e-300)])
@example([(0.0, 1e-12, 1.0, 1.0 + 1e-15)])
@example([(1.0, 0.0, 1.0, 1.0)])
@example([(1.0, 1.0, -math.inf, math.inf)])
def test_against_oracle(rows):
    columns = list(zip(*rows, strict=True))
    got, expected = fe.log_feasibility(*columns), oracle.log_feasibility(*columns)
    assert got == expected or abs(got - expected) <= 1e-11 * abs(expected) + 1e-323


def test_bounds_may_be_missing_or_shared():
    mean = np.zeros((2, 3, 2))
    np.testing.assert_allclose(
        fe.log_feasibility(mean, 1, upper=0), np.full((2, 3), math.log(0.25))
    )
    assert fe.log_feasibility([0, 0], 1, [0, None], [None, None]) == pytest.approx(math.log(0.5))
    assert fe.log_feasibility([0, 0], 1) == 0
    assert fe.log_feasibility(np.empty((3, 0)), 1).tolist() == [0, 0, 0]
    assert fe.log_feasibility([0], 1, 2, 2) == -math.inf


def test_a_large_batch_equals_its_rows():
    mean = np.random.default_rng(0).normal(size=(5000, 3))
    whole = fe.log_feasibility(mean, 0.1, [-1, None, 0], 1)
    assert whole[::499].tolist() == [
        fe.log_feasibility(r, 0.1, [-1, None, 0], 1) for r in mean[::499]
    ]


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": [0, 2], "upper": 1}, r"lower\[1\] is 2.0; it must be at most upper"),
        ({"upper": [0, math.nan]}, r"upper\[1\] is NaN"),
        ({"lower": math.inf}, r"lower\[0\] is inf"),
        ({"lower": [0, 0, 0]}, "lower must have 1 bound or 2"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(ValueError, match=message):
        fe.log_feasibility([0, 0], 1, **bounds)
