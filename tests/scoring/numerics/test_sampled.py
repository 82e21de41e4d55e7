from dataclasses import replace

import fastehvi_rs as fe
import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import candidates, cases, sphere
from hypothesis import given


@pytest.mark.filterwarnings("ignore:no point is better")
@given(cases(most_objectives=3))
def test_against_oracle(case):
    """Three samples: all points, every other one, and none."""
    n, m = len(case.points), len(case.ref)
    feasible = np.array([[True] * n, [i % 2 == 0 for i in range(n)], [False] * n]).reshape(3, n)
    means = np.outer([1, 0.5, 2], case.mean)
    points = np.broadcast_to(np.reshape(case.points, (n, m)), (3, n, m))
    fronts = fe.SampledFronts(points, case.ref, feasible=feasible, **case.options)
    subsets = [case.points, case.points[::2], ()]
    samples = [
        replace(case, points=p, mean=tuple(mu)) for p, mu in zip(subsets, means, strict=True)
    ]
    expected = mp.fsum(map(oracle.ehvi, samples)) / 3
    got = fronts.log_ehvi(means, case.std)
    if expected == 0:
        assert got == -np.inf
    else:
        assert abs(got - mp.log(expected)) <= 1e-11 * max(1, abs(got))


@pytest.mark.parametrize("shrink", [1, 1e-3])
@pytest.mark.parametrize("std_shape", [(3,), (5, 3), (2, 350, 1, 3), (2, 350, 5, 3)])
def test_average_of_single_fronts(std_shape, shrink):
    rng = np.random.default_rng(0)
    points = -np.stack([sphere(30, 3, seed) for seed in range(5)])
    feasible = rng.random((5, 30)) < 0.7
    points[~feasible] = np.nan  # Whatever they hold.
    fronts = fe.SampledFronts(points, -1.1, feasible=feasible, maximize=True)
    mean = -candidates(3500, 3)[0].reshape(2, 350, 5, 3) - 0.1
    std = rng.uniform(0.05, 0.3, std_shape) * shrink
    full = np.broadcast_to(std, mean.shape)

    singles = [fe.Front(points[s, feasible[s]], -1.1, maximize=True) for s in range(5)]
    assert fronts.n_boxes == sum(front.n_boxes for front in singles)
    parts = [
        front.log_ehvi_grad(mean[..., s, :], full[..., s, :]) for s, front in enumerate(singles)
    ]
    logs, d_mean, d_std = (np.stack(part, axis=2) for part in zip(*parts, strict=True))
    total = np.logaddexp.reduce(logs, axis=-1)
    weights = np.exp(logs - total[..., None])[..., None]
    expected = (total - np.log(5), weights * d_mean, weights * d_std)

    got = fronts.log_ehvi_grad(mean, std)
    for a, b in zip(got, expected, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-8, atol=1e-12)
    value, *slopes = fronts.ehvi_grad(mean, std)
    np.testing.assert_allclose(value, np.exp(expected[0]), rtol=1e-11, atol=1e-300)
    for a, b in zip(slopes, expected[1:], strict=True):
        np.testing.assert_allclose(a, b * value[..., None, None], rtol=1e-8, atol=1e-15)
    np.testing.assert_array_equal(fronts.ehvi(mean, std, threads=1), value)
    np.testing.assert_array_equal(fronts.log_ehvi(mean, std, threads=1), got[0])


def test_more_candidates_than_wait_at_once():
    points, (mean, std) = sphere(5, 2), candidates(9000, 2)
    fronts = fe.SampledFronts(np.tile(points, (64, 1, 1)), 1.1)
    got = fronts.ehvi(np.broadcast_to(mean[:, None], (9000, 64, 2)), std[:, None])
    np.testing.assert_allclose(got, fe.ehvi(mean, std, points, 1.1), rtol=1e-14)


def test_the_memory_limit_covers_all_samples():
    points = np.stack([sphere(40, 6, seed) for seed in range(100)])
    assert fe.SampledFronts(points[:3], 1.1, memory_limit=4e6).n_boxes > 3000
    with pytest.raises(MemoryError, match="memory limit of 4000000 bytes"):
        fe.SampledFronts(points, 1.1, memory_limit=4e6)


def test_bad_input():
    points = np.ones((2, 3, 2))
    with pytest.raises(ValueError, match=r"mean must have shape \(..., 2, 2\), got \(3, 2\)"):
        fe.SampledFronts(points, 2).ehvi(np.ones((3, 2)), 1)
    with pytest.raises(ValueError, match=r"std\[1, 0, 1\] is -1.0"):
        fe.SampledFronts(points, 2).ehvi(np.ones((2, 2, 2)), [[[1, 1]], [[1, -1]]])
    with pytest.raises(ValueError, match=r"feasible must have shape \(2, 3\)"):
        fe.SampledFronts(points, 2, feasible=[True, False])
    with pytest.raises(ValueError, match="at least one sample"):
        fe.SampledFronts(points[:0], 2)
    with pytest.warns(UserWarning, match="direction"):
        fe.SampledFronts(points, 2, maximize=True)
    points[1, 2, 0] = np.nan
    with pytest.raises(ValueError, match=r"points\[1, 2, 0\] is NaN"):
        fe.SampledFronts(points, 2)
