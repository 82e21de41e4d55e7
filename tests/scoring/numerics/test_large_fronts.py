"""Sizes at which sorting, cleaning and decomposing change their ways, against simpler methods."""

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import candidates, sphere


def shapes(n, m):
    rng = np.random.default_rng(m)
    return {
        "front": sphere(n, m),
        "tied": np.round(sphere(n, m) * 24) / 24,
        "cloud": rng.random((n, m)),
        "few levels": rng.integers(3, size=(n, m)) / 3,
        "last bits": 0.5 + np.round(sphere(n, m) * 200) * 2.0**-53,
    }


@pytest.mark.parametrize("m", [2, 3, 4, 5, 9])
def test_cleaning_agrees_with_comparing_all_pairs(m):
    for points in shapes(1500, m).values():
        points[::97, -1] = np.inf
        covers = (points[:, None] <= points).all(axis=2)
        beaten = covers & (~covers.T | np.triu(np.ones_like(covers), 1))
        np.testing.assert_array_equal(fe.is_nondominated(points), ~beaten.any(axis=0))


@pytest.mark.parametrize(("m", "n"), [(3, 900), (4, 255), (4, 1100), (5, 300), (7, 10), (8, 10)])
def test_lists_of_boxes_agree_with_graphs(m, n):
    mean, std = candidates(9, m)
    for points in shapes(n, m).values():
        boxes, graph = (fe.Front(points, 1.1, method=method) for method in ("auto", "lub"))
        pairs = zip(boxes.log_ehvi_grad(mean, std), graph.log_ehvi_grad(mean, std), strict=True)
        for got, expected in pairs:
            np.testing.assert_allclose(got, expected, rtol=1e-10, atol=1e-10)
        assert boxes.hypervolume() == pytest.approx(1.1**m - graph.hvi(np.zeros(m)), rel=1e-12)


def test_a_staircase_of_many_steps():
    """No step is ever displaced, and the first objective does not matter beyond 1."""
    x = np.random.default_rng(0).permutation(5000)
    points = np.column_stack([np.linspace(0, 1, 5000), x, 4999 - x])
    gain = 5000 * 5001 / 2
    for method in ("auto", "clm"):
        front = fe.Front(np.vstack([points, points + 0.5]), [2, 5000, 5000], method=method)
        assert len(front.points) == 5000
        assert front.hvi([1, 0, 0]) == 5000**2 - gain


@pytest.mark.parametrize("m", [17, 40, 90, 1000])
def test_ranks_that_fill_several_words(m):
    points = np.random.default_rng(0).uniform(0, 6 / m, (5, m))
    subsets = [[i for i in range(5) if bits >> i & 1] for bits in range(1, 32)]
    expected = sum(-((-1) ** len(s)) * (1 - points[s].max(axis=0)).prod() for s in subsets)
    if m < 100:
        assert fe.hypervolume(points, 1) == pytest.approx(expected, rel=1e-12)
    gain = fe.Front(points, 1, method="wfg").hvi(np.zeros(m))
    assert gain == pytest.approx(1 - expected, rel=1e-12)
