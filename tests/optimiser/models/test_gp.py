from dataclasses import replace

import numpy as np
import oracle_process as oracle
import pytest
from fastehvi_rs import _core
from fastehvi_rs._optimiser import Choice, Number, Space, influence
from fastehvi_rs._optimiser.models.classifier import Classifier
from fastehvi_rs._optimiser.models.hyperparameters import Hyperparameters
from fastehvi_rs._optimiser.models.kernel import Kernel
from fastehvi_rs._optimiser.models.known import Calculated
from fastehvi_rs._optimiser.models.panel import Panel
from fastehvi_rs._optimiser.models.process import GaussianProcess
from fastehvi_rs._optimiser.models.protocol import moments
from scipy.optimize import approx_fprime, minimize
from scipy.special import ndtr

rng = np.random.default_rng(0)
SPACE = Space([Number(0, 1)] * 3 + [Choice(3)])
POINTS = SPACE.from_shares(rng.random((47, 4)))
X, NEW = np.split(POINTS, [40])
Y = 100 + 5 * np.sin(5 * X[:, 0]) + X[:, 1] + (X[:, 3] == 0) + rng.normal(0, 0.2, 40)


DISTANCES = np.subtract.outer([0, 0.2, 1.5], [0, 0.2, 1.5]) ** 2
SPACES = {
    "category": SPACE,
    "numbers": Space([Number(0, 1)] * 4),
    "descriptors": Space([Number(0, 1)] * 3 + [Choice(3, 0, DISTANCES)]),
}


def fitted(space=SPACE, errors=None):
    kernel = Kernel(space, X)
    return GaussianProcess.of(kernel, Hyperparameters.fit(kernel, X, Y, None, errors), X, Y, errors)


@pytest.fixture(params=SPACES)
def gp(request):
    return fitted(SPACES[request.param])


def test_results_with_known_errors():
    errors = np.tile([np.nan, 0.05, 3.0, np.nan], 10)
    gp = fitted(errors=errors)
    mean, covariance = oracle.posterior(gp, X, Y, NEW, errors)
    np.testing.assert_allclose(gp.predict(NEW), (mean, np.sqrt(covariance.diagonal())), rtol=1e-8)


def test_the_classifier_agrees_with_sampling_its_posterior():
    points, passed = X[:8], (X[:8, 0] > 0.5).astype(float)
    kernel = Kernel(SPACES["numbers"], points)
    logs = np.r_[-0.5, 1, 1, 1, np.full(len(kernel.axes) - 4, 3), 0, -2]
    prior = oracle.covariance(kernel.axes, logs, kernel.inputs(np.vstack([points, NEW])))
    hidden = np.random.default_rng(0).multivariate_normal(np.zeros(15), prior, 400_000) * np.e
    weights = ndtr((2 * passed - 1) * hidden[:, :8]).prod(axis=1)
    mean, std = Classifier.propagated(kernel, logs, points, passed).predict(NEW, noisy=True)
    expected = np.average(ndtr(hidden[:, 8:]), axis=0, weights=weights)
    np.testing.assert_allclose(ndtr((mean - 0.5) / std), expected, atol=0.02)


@pytest.mark.parametrize("points", [NEW, POINTS[::-3]], ids=["new", "some measured"])
def test_predictions(gp, points):
    mean, covariance = oracle.posterior(gp, X, Y, points)
    noise = gp.scale**2 * np.exp(gp.hyperparameters.logs[-1])
    for noisy in (False, True):
        expected = mean, np.sqrt(covariance.diagonal() + noisy * noise)
        np.testing.assert_allclose(gp.predict(points, noisy=noisy), expected, rtol=1e-8)


@pytest.mark.parametrize("leading", [1, 13, 40])
def test_rough_deviations_are_those_of_the_leading_results(gp, leading):
    mean, std = replace(gp, leading=leading).predict(NEW)
    np.testing.assert_allclose(mean, oracle.posterior(gp, X, Y, NEW)[0], rtol=1e-8)
    covariance = oracle.posterior(gp, X[:leading], Y[:leading], NEW)[1]
    np.testing.assert_allclose(std**2, covariance.diagonal(), rtol=1e-8)


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 15, 16, 17, 33, 130])
def test_every_kind_of_axis_at_sizes_around_a_tile(n):
    axes = ["number", "category", "regressor", DISTANCES, "number", "effect", "group"]
    rng = np.random.default_rng(n)
    points = rng.random((n + 70, 7)) * [1, 1, 1, 1, 1, 2, 1]
    points[:, [1, 3, 6]] = rng.integers(3, size=(n + 70, 3))
    logs, values = np.r_[rng.normal(0, 0.5, 8), -4], rng.standard_normal(n)
    prior = oracle.covariance(axes, logs, points)
    posterior = _core.Posterior(points[:n], axes, logs, values, np.full(n, np.nan))
    solved = np.linalg.solve(prior[:n, :n] + np.exp(-4) * np.eye(n), prior[:n, n:])
    expected = values @ solved, np.sqrt((prior[n:, n:] - prior[n:, :n] @ solved).diagonal())
    exact, rough = posterior.predict(points[n:], False), posterior.predict_roughly
    np.testing.assert_allclose(exact, expected, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(rough(points[n:], False, n), expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("kind", SPACES)
def test_the_fit_reaches_the_optimum_that_scipy_finds(kind):
    kernel = Kernel(SPACES[kind], X)
    values, centres, bounds = (Y - Y.mean()) / Y.std(), kernel.prior[0], kernel.prior[2:4]
    inputs, unknown = kernel.inputs(X), np.full(40, np.nan)
    ((logs, loss),) = _core.fit_processes(
        inputs, kernel.axes, values, unknown, kernel.prior, centres
    )

    def expected(logs):
        return oracle.loss(kernel.axes, np.array(logs), inputs, values, kernel.prior)

    assert loss == pytest.approx(expected(logs), rel=1e-9)
    assert loss < minimize(expected, centres, bounds=np.transpose(bounds)).fun + 0.05


def fits_of_other_draws():
    for seed in range(1, 12):
        rng = np.random.default_rng(seed)
        x = SPACE.from_shares(rng.random((40, 4)))
        y = 100 + 5 * np.sin(5 * x[:, 0]) + x[:, 1] + (x[:, 3] == 0) + rng.normal(0, 0.2, 40)
        kernel = Kernel(SPACE, x)
        yield GaussianProcess.of(kernel, Hyperparameters.fit(kernel, x, y, None), x, y)


def test_the_fit_finds_the_noise_and_the_relevant_features():
    assert 0.14 < np.median([gp.noise for gp in fits_of_other_draws()]) < 0.26
    for gp in fits_of_other_draws():
        effects = gp.hyperparameters.logs[:-2][[axis == "effect" for axis in gp.kernel.axes]]
        assert effects[0] < min(effects[1:]) - 1


def test_a_result_does_not_depend_on_its_neighbours_or_on_threads(gp):
    """Many rows are shared between threads, and a few are not."""
    many = SPACE.from_shares(np.random.default_rng(1).random((4096, 4)))
    pieces = [gp.predict(piece) for piece in np.split(many, 64)]
    np.testing.assert_array_equal(gp.predict(many), np.hstack(pieces))
    values, kernel = np.random.default_rng(2).standard_normal((6, 40)), gp.kernel

    def fits(rows):
        starts = np.tile(kernel.prior[0], len(rows))
        return _core.fit_processes(
            kernel.inputs(X), kernel.axes, rows, rows * np.nan, kernel.prior, starts
        )

    assert fits(values) == [fits(row[None])[0] for row in values]


def test_derivatives_by_the_input(gp):
    """Two processes share a call, another kernel needs its own, and one outcome is calculated."""
    twin = GaussianProcess.of(gp.kernel, gp.hyperparameters, X[:30], Y[30:0:-1])
    models = [
        gp,
        fitted(Space([Number(0, 1)] * 3 + [Choice(3, 0, 2 * DISTANCES)])),
        Calculated(lambda x: x[:, 0] ** 2),
        twin,
    ]
    models = [model.sampled(NEW[4:], np.eye(3)[:, :2])[1] for model in models]
    by_mean, by_std = np.arange(16.0).reshape(4, 2, 2) / 10, np.arange(8.0).reshape(4, 2) - 3

    def total(flat):
        mean, std = moments(models, flat.reshape(2, 4))
        return (by_mean * mean.transpose(2, 0, 1)).sum() + (by_std * std.T).sum()

    mean, std, pull_back = Panel(models).linearised(NEW[:2], noisy=False)
    assert (by_mean * mean).sum() + (by_std * std).sum() == pytest.approx(total(NEW[:2]))
    expected = approx_fprime(NEW[:2].ravel(), total, 1e-7).reshape(2, 4)
    np.testing.assert_allclose(pull_back(by_mean, by_std)[:, :3], expected[:, :3], atol=1e-3)


def test_fantasies_keep_means_and_remove_variance(gp):
    (mean, std), (after, less) = gp.predict(NEW), gp.with_fantasies(NEW[[0, 0, 1]]).predict(NEW)
    np.testing.assert_allclose(after, mean, rtol=1e-12)
    assert (less <= std).all()
    assert (less[:2] < 0.1 * std[:2]).all()


@pytest.mark.parametrize("rows", [range(40, 47), [7, 41, 3, 42, 43, 0, 9], [7, 7, 3, 7, 43, 0, 9]])
def test_samples_and_the_process_given_them(gp, rows):
    """Rows below 40 are measured."""
    points = POINTS[list(rows)]
    mean, covariance = oracle.posterior(gp, X, Y, points)
    covariance += gp.scale**2 * np.diag(np.repeat([1e-6, 0], [3, 4]))  # The sampled ones' jitter.
    samples, given = gp.sampled(points[:3], np.eye(3))
    surprise = samples - mean[:3, None]
    np.testing.assert_allclose(surprise @ surprise.T, covariance[:3, :3], atol=1e-9)
    gain = np.linalg.solve(covariance[:3, :3], covariance[:3, 3:]).T
    means, std = given.predict(points[3:])
    np.testing.assert_allclose(means, mean[3:, None] + gain @ surprise, rtol=1e-9)
    left = covariance[3:, 3:] - gain @ covariance[:3, 3:]
    np.testing.assert_allclose(std**2, left.diagonal(), rtol=1e-6)


def test_leaving_one_out(gp):
    others = [np.arange(40) != i for i in range(40)]
    expected = [oracle.posterior(gp, X[rows], Y[rows], X[~rows])[0][0] for rows in others]
    np.testing.assert_allclose(gp.left_out()[0], expected, rtol=1e-9)


def test_influence_follows_the_function():
    shares = [influence(gp, POINTS) for gp in fits_of_other_draws()]
    first, second, nothing, category = np.median(shares, axis=0)
    assert first > 0.9 > min(second, category) > 3 * nothing
