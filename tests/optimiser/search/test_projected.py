import numpy as np
import pytest
from fastehvi_rs._optimiser.search.projected import Sum, climbed, projected
from scipy.optimize import LinearConstraint, minimize

WEIGHTS = np.array([1, -2, 0.5, 3, 1.0])
BOUNDS = np.zeros((8, 6)), np.ones((8, 6))


def nearest_by_scipy(point, low, high):
    rule = LinearConstraint(np.append(WEIGHTS, 0), low, high)
    options = {"bounds": [(0, 1)] * 6, "constraints": rule, "tol": 1e-12}
    return minimize(lambda x: ((x - point) ** 2).sum(), np.full(6, 0.5), **options).x


@pytest.mark.parametrize(("low", "high"), [(1, 1), (-np.inf, 0.2), (2, 4)])
def test_the_projection_is_the_nearest_point_and_the_climb_reaches_it(low, high):
    sums, points = (
        [Sum(list(range(5)), WEIGHTS, low, high)],
        np.random.default_rng(0).normal(0.5, 1, (8, 6)),
    )
    expected = np.array([nearest_by_scipy(point, low, high) for point in points])
    np.testing.assert_allclose(projected(points, sums, *BOUNDS), expected, atol=1e-5)

    def score(x):
        return -((x - points[0]) ** 2).sum(axis=1), 2 * (points[0] - x)

    np.testing.assert_allclose(
        climbed(score, points, sums, BOUNDS, 30), expected[[0] * 8], atol=0.02
    )
