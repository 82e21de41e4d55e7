"""Nothing but a candidate and a set of points decides a bit of the result."""

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import candidates, methods, sphere


def everything(front, mean, std, **options):
    """One row for each candidate."""
    scores = [getattr(front, name)(mean, std, **options) for name in ("ehvi", "log_ehvi", "poi")]
    slopes = [*front.ehvi_grad(mean, std, **options), *front.log_ehvi_grad(mean, std, **options)]
    return np.column_stack([*scores, front.hvi(mean, **options), *slopes])


def mixed_candidates(count, m):
    """Ordinary ones, certain ones, and some that need the wide pass."""
    mean, std = candidates(count, m)
    std[::5] *= 1e-3
    std[::7, 0] = 0
    std[::11] = 0
    return mean, std


@pytest.mark.parametrize(("m", "n"), [(1, 5), (2, 40), (3, 40), (4, 15), (6, 6)])
def test_row_order(m, n):
    points = np.round(sphere(n, m), 1)
    points = np.vstack(
        [points, points[:3], -points[:2] * np.eye(m)[0] + points[:2] * (1 - np.eye(m)[0])]
    )
    shuffled = np.random.default_rng(0).permutation(points)
    mean, std = mixed_candidates(50, m)
    for method in methods(m):
        for target in (None, [0.0] + [None] * (m - 1)):
            a, b = (
                fe.Front(rows, 1.1, method=method, target=target) for rows in (points, shuffled)
            )
            np.testing.assert_array_equal(a.points, b.points)
            np.testing.assert_array_equal(everything(a, mean, std), everything(b, mean, std))
            assert a.hypervolume() == b.hypervolume()


@pytest.mark.parametrize(("m", "n"), [(2, 30), (3, 700), (5, 40), (6, 50), (8, 30)])
@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("spread", [1, 0.04], ids=["early", "late"])
def test_threads_and_batch_size(m, n, targeted, spread):
    """The sizes reach every width of kernel."""
    front = fe.Front(sphere(n, m), 1.1, target=[0.1 if targeted else None] + [None] * (m - 1))
    mean, std = mixed_candidates(700, m)
    std *= spread
    whole = everything(front, mean, std, threads=1)
    for threads in (2, 64, None):
        np.testing.assert_array_equal(everything(front, mean, std, threads=threads), whole)
    for start, size in [(0, 1), (1, 1), (2, 2), (5, 3), (9, 7), (20, 33)]:
        rows = slice(start, start + size)
        np.testing.assert_array_equal(everything(front, mean[rows], std[rows]), whole[rows])
    np.testing.assert_array_equal(whole[:, 0], whole[:, 4])  # ehvi, and ehvi_grad's value
    np.testing.assert_array_equal(whole[:, 1], whole[:, 5 + 2 * m])  # The same of the logarithms


@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 90), (3, 90), (5, 30), (7, 20), (10, 8), (11, 6)])
@pytest.mark.parametrize("unit", [1, -1e-250, 1e250])
def test_small_deviations_give_the_same_bits_among_large_ones(m, n, unit):
    """Among their like only the knots near the mean are worked out, and among others all are."""
    rng = np.random.default_rng(m)
    front = fe.Front(sphere(n, m) * unit, 1.1 * unit, maximize=unit < 0)
    mean, std = candidates(960, m)
    mean[::8] += rng.uniform(0, 0.8, (120, 1))
    std[::8] *= 10 ** rng.uniform(-4, -1, (120, m))
    mean, std = mean * unit, std * abs(unit)
    alone = everything(front, mean[::8], std[::8])
    np.testing.assert_array_equal(alone, everything(front, mean, std)[::8])
    # Far behind the front, the gradient's value comes by another pass.
    assert (alone[:, 1] - m * np.log(abs(unit)) < -250).sum() > 10
    np.testing.assert_array_equal(alone[:, 1], alone[:, 5 + 2 * m])


@pytest.mark.parametrize(("m", "n"), [(2, 200), (3, 120), (4, 40), (5, 16), (7, 8), (30, 3)])
def test_methods_agree_on_fronts_too_large_for_the_oracle(m, n):
    mean, std = candidates(40, m)
    for points in (sphere(n, m), np.round(sphere(n, m), 1)):
        expected = everything(fe.Front(points, 1.1), mean, std)
        for method in methods(m):
            if method != "grid" or m < 30:
                got = everything(fe.Front(points, 1.1, method=method), mean, std)
                np.testing.assert_allclose(got, expected, rtol=1e-11, atol=1e-14)
