"""`boxes`: disjoint, and together just the region that the front does not dominate."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import prod

import fastehvi_rs as fe
import numpy as np
import oracle
import pytest
from cases import build, cases, methods, sphere
from hypothesis import given
from hypothesis import strategies as st


def volume_dominated_by(y, lower, upper, maximize):
    """Within the boxes, in rational numbers."""
    low, high = np.maximum(lower, y), np.minimum(upper, y)
    low, high = np.where(maximize, lower, low), np.where(maximize, high, upper)
    return sum(
        prod(Fraction(b) - Fraction(a) for a, b in zip(*corners, strict=True))
        for corners in zip(low, high, strict=True)
        if (corners[0] < corners[1]).all()
    )


@given(cases(targets=False, most_objectives=7), st.data())
def test_boxes_are_disjoint_and_hold_exactly_what_an_outcome_adds(case, data):
    shares = [data.draw(st.sampled_from([None, None, 0.25])) for _ in case.ref]
    ideal = [share and share * ref for share, ref in zip(shares, case.ref, strict=True)]
    case = replace(case, ideal=tuple(ideal))
    lower, upper = build(case, data.draw(st.sampled_from(methods(len(case.ref))))).boxes()
    assert (lower < upper).all()
    for a, b in combinations(range(len(lower)), 2):
        assert (np.maximum(lower[a], lower[b]) >= np.minimum(upper[a], upper[b])).any()
    for y in (case.mean, tuple(-ref for ref in case.ref)):
        got = volume_dominated_by(y, lower, upper, case.maximize)
        assert got == oracle.exact_improvement(case, y)


@pytest.mark.parametrize(("m", "n"), [(3, 500), (5, 100), (8, 30)])
def test_large_fronts(m, n):
    front = fe.Front(sphere(n, m), 1.1, warp="log")
    lower, upper = front.boxes()
    assert lower.shape == upper.shape == (front.n_boxes, m)
    free = (upper - lower.clip(0)).prod(axis=1).sum()
    assert free == pytest.approx(1.1**m - front.hypervolume(), rel=1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": [None, 0.5]}, "objective 1 has a target"),
        ({"desirability": [([0, 1], [1, 0]), None]}, "objective 0 has a desirability"),
        ({"method": "rays"}, 'method "rays" makes none'),
    ],
)
def test_fronts_that_have_no_boxes(options, cause):
    with pytest.raises(ValueError, match=cause):
        fe.Front(sphere(5, 2), 1.1, **options).boxes()


def test_the_corners_count_towards_the_memory_limit():
    front = fe.Front(sphere(20, 10), 1.1, memory_limit=2e6)
    assert 16 * 10 * front.n_boxes > 2e6
    with pytest.raises(MemoryError, match="raise memory_limit"):
        front.boxes()
