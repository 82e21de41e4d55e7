"""Noisy EHVI and feasibility, against brute force."""

import numpy as np
import pytest
from fastehvi_rs._optimiser import Goals, Number, Observations, Optimiser, Space
from fastehvi_rs._optimiser.acquisition.builder import AcquisitionBuilder
from fastehvi_rs._optimiser.acquisition.feasibility import OutcomeConstraint
from fastehvi_rs._optimiser.acquisition.function import Acquisition
from fastehvi_rs._optimiser.settings import overridden
from oracle_process import kernel
from scipy.optimize import approx_fprime

rng = np.random.default_rng(0)
X, PENDING, NEW = rng.random((20, 2)), np.array([[0.5, 0.05]]), rng.random((3, 2)) * [1, 0.2]
Y = np.column_stack([X[:, 0], 1 - X[:, 0]]) + X[:, 1:] + rng.normal(0, 0.1, (20, 2))
REF = np.array([1.5, 1.5])
GOALS = Goals([False] * 2, [None] * 2, REF, REF[:0], REF[:0])


def fitted(memory_limit=1e9):
    results = Observations.of(X, Y)
    return Optimiser(Space([Number(0, 1)] * 2), GOALS, results, memory_limit=memory_limit)


PROCESSES = fitted().models


def improvement(memory_limit=1e9):
    builder, points = AcquisitionBuilder(fitted(memory_limit)), np.vstack([X, PENDING])
    return Acquisition(builder.sampled_improvement(PROCESSES, points, np.random.default_rng(1)))


def joint_samples(gp, x, count):
    """From the textbook formulas."""
    prior, noise, n = kernel(gp)(np.vstack([X, x])), np.exp(gp.hyperparameters.logs[-1]), len(X)
    gain = np.linalg.solve(prior[:n, :n] + noise * np.eye(n), prior[:n, n:]).T
    covariance = gp.scale**2 * (prior[n:, n:] - gain @ prior[:n, n:])
    rng = np.random.default_rng(hash(gp.scale))
    return gp.warp.raw(rng.multivariate_normal(gp.predict(x)[0], covariance, count))


def areas(samples):
    """Of the staircase that each sample's points dominate."""
    samples = np.minimum(samples, REF)
    order = np.argsort(samples[..., :1], axis=1)
    first, second = np.take_along_axis(samples, order, axis=1).transpose(2, 0, 1)
    heights = REF[1] - np.minimum.accumulate(second, axis=1)
    return (np.diff(first, append=REF[0]) * heights).sum(axis=1)


@overridden(front_samples=8000, most_boxes=10**7)
def test_it_is_the_mean_gain_over_joint_samples():
    for candidate, value in zip(NEW, np.exp(improvement()(NEW)), strict=True):
        x = np.vstack([X, PENDING, candidate])
        samples = np.stack([joint_samples(gp, x, 40_000) for gp in PROCESSES], axis=-1)
        assert value == pytest.approx(np.mean(areas(samples) - areas(samples[:, :-1])), rel=0.05)


def test_a_point_does_not_improve_on_itself():
    score = improvement()
    assert score(np.vstack([X, PENDING])).max() < score(NEW).max() - np.log(10)


def test_gradient():
    score = improvement()
    values, gradients = score.with_gradient(NEW)
    np.testing.assert_allclose(values, score(NEW), rtol=1e-9)
    for point, gradient in zip(NEW, gradients, strict=True):
        expected = approx_fprime(point, lambda x: score(x[None])[0], 1e-7)
        np.testing.assert_allclose(gradient, expected, rtol=1e-3, atol=1e-3)


def test_fewer_samples_for_large_fronts_or_little_memory():
    def samples(limit):
        try:
            return improvement(limit).improvement.models[0].sample_shape[0]
        except MemoryError:
            return 0

    counts = [samples(2**power) for power in range(4, 24)]
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 16}
    with overridden(most_boxes=1):
        assert samples(1e9) == 1


@pytest.mark.parametrize("ends", [(-np.inf, 0.4), (0.9, np.inf), (0.3, 0.35), (-90, -80), (-1, 9)])
def test_the_gradient_of_feasibility(ends):
    both = [OutcomeConstraint(PROCESSES[0], *ends, 2.0), OutcomeConstraint(PROCESSES[1], 0.5, 1.0)]
    bounded = Acquisition(None, both)
    values, gradients = bounded.with_gradient(NEW)
    np.testing.assert_allclose(values, bounded(NEW), rtol=1e-9)
    for point, gradient in zip(NEW, gradients, strict=True):
        expected = approx_fprime(point, lambda x: bounded(x[None])[0], 1e-7)
        np.testing.assert_allclose(gradient, expected, rtol=1e-3, atol=1e-3)


def test_near_ties_do_not_hide_the_size_of_sampled_fronts():
    """DTLZ2 with 15 objectives: most values are tiny, and any noise shuffles their order."""
    m, x = 15, np.random.default_rng(0).random((40, 14))
    angles, ones = np.pi / 2 * x ** (1 / 3), np.ones((40, 1))
    values = np.cumprod(np.c_[ones, np.cos(angles)], axis=1) * np.c_[np.sin(angles), ones]
    goals = Goals([False] * m, [None] * m, np.full(m, 1.1), REF[:0], REF[:0])
    optimiser = Optimiser(Space([Number(0, 1)] * 14), goals, Observations.of(x, values))
    builder = AcquisitionBuilder(optimiser)
    fronts = builder.sampled_improvement(optimiser.models, x, np.random.default_rng(1)).fronts
    assert fronts.n_boxes < 400_000
