import numpy as np
import pytest
from fastehvi_rs._optimiser import Choice, Number, Space, diagnostics
from fastehvi_rs._optimiser.gp import GaussianProcess, Kernel, _loss
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern, WhiteKernel

rng = np.random.default_rng(0)
SPACE = Space([Number(0, 1)] * 3 + [Choice(3)])
POINTS = SPACE.from_shares(rng.random((47, 4)))
X, NEW = np.split(SPACE.features(POINTS), [40])
Y = 100 + 5 * np.sin(5 * X[:, 0]) + X[:, 1] + X[:, 3] + rng.normal(0, 0.2, 40)
KERNEL = Kernel(SPACE.groups, 3)


@pytest.fixture
def gp():
    return GaussianProcess.fit(X, Y, KERNEL)


def by_sklearn(gp, logs, rows=slice(None)):
    *lengths, category, signal, noise = np.exp(logs)
    numbers, categories = Matern([*lengths, *[1e12] * 3], nu=2.5), RBF([1e12] * 3 + [category] * 3)
    kernel = signal * numbers * categories + WhiteKernel(noise)
    model = GaussianProcessRegressor(kernel, alpha=0, optimizer=None, normalize_y=True)
    return model.fit(X[rows], Y[rows])


def test_predictions_match_scikit_learn(gp):
    expected = by_sklearn(gp, gp.logs).predict(NEW, return_std=True)
    np.testing.assert_allclose(gp.predict(NEW, noisy=True), expected, rtol=1e-8)


def test_the_loss_and_its_gradient_match_scikit_learn(gp):
    logs, (centre, spread) = np.array([-1.0, 0, 1, 0.3, 0.5, -3]), KERNEL.prior()
    model = by_sklearn(gp, logs)
    value, gradient = model.log_marginal_likelihood(model.kernel_.theta, eval_gradient=True)
    loss, slopes = _loss(logs, X, (Y - Y.mean()) / Y.std(), gp.kernel)
    surprise = (logs - centre) / spread
    assert loss == pytest.approx(-value - 20 * np.log(2 * np.pi) + surprise @ surprise / 2)
    by_logs = [*gradient[1:4], gradient[10:13].sum(), gradient[0], gradient[13]]
    np.testing.assert_allclose(slopes, surprise / spread - by_logs)


def test_the_fit_finds_the_noise_and_the_relevant_features(gp):
    assert gp.logs[0] < gp.logs[1] - 1
    assert gp.logs[0] < gp.logs[2] - 1
    assert 0.1 < gp.scale * np.exp(gp.logs[-1] / 2) < 0.3


def test_derivatives_by_the_input(gp):
    *_, d_mean, d_std = gp.predict_grad(NEW[:1])
    expected = approx_fprime(NEW[0], lambda x: np.ravel(gp.predict(x[None])), 1e-7)
    np.testing.assert_allclose([d_mean[0], d_std[0]], expected[:, :3], atol=1e-4)


def test_believing_keeps_means_and_removes_variance(gp):
    (mean, std), (after, less) = gp.predict(NEW), gp.believing(NEW[[0, 0, 1]]).predict(NEW)
    np.testing.assert_allclose(after, mean, rtol=1e-12)
    assert (less <= std).all()
    assert (less[:2] < 0.1 * std[:2]).all()


def test_samples_and_the_process_given_them_match_scikit_learn(gp):
    mean, covariance = by_sklearn(gp, gp.logs).predict(NEW, return_cov=True)
    # Of the function: no noise, but the jitter at the three sampled points.
    covariance += gp.scale**2 * np.diag(np.repeat([1e-6, 0], [3, 4]) - np.exp(gp.logs[-1]))
    samples, given = gp.drawn(NEW[:3], np.eye(3))
    surprise = samples - mean[:3, None]
    np.testing.assert_allclose(surprise @ surprise.T, covariance[:3, :3], atol=1e-9)
    gain = np.linalg.solve(covariance[:3, :3], covariance[:3, 3:]).T
    means, std = given.predict(NEW[3:])
    np.testing.assert_allclose(means, mean[3:, None] + gain @ surprise, rtol=1e-9)
    left = covariance[3:, 3:] - gain @ covariance[:3, 3:]
    np.testing.assert_allclose(std**2, left.diagonal(), rtol=1e-6)


def test_pessimism_acts_only_far_from_the_data():
    gp = GaussianProcess.fit(X, Y, KERNEL).leaning(0.5, upwards=True)
    assert gp.predict(NEW + 1e4)[0] == pytest.approx((Y.mean() + Y.max()) / 2)
    assert np.std(gp.predict(X)[0] - Y) < 0.25


def test_leaving_one_out_matches_scikit_learn(gp):
    expected = [by_sklearn(gp, gp.logs, np.arange(40) != i).predict(X[[i]])[0] for i in range(40)]
    np.testing.assert_allclose(diagnostics._closed_form(gp)[0], expected, rtol=1e-9)


def test_influence_follows_the_function(gp):
    first, second, nothing, category = diagnostics.influence(gp, SPACE, POINTS)
    assert first > 0.9 > min(second, category) > 3 * nothing
