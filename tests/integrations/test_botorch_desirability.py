"""Desirabilities in the BoTorch classes, and the classes as releases stored them."""

import pickle
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import pytest
import torch
from botorch.models import SingleTaskGP
from cases import stored_by_numpy_2
from fastehvi_rs.integrations import botorch as ours
from gps import data, uniform

LINES = [([-1.5, -0.5, -0.2], [0, 1, 1.1]), None]


@pytest.fixture
def problem():
    torch.manual_seed(0)
    X, Y = data(2)
    return SingleTaskGP(X, Y, torch.full_like(Y, 1e-6)).eval(), X, Y, uniform(5, 1, 2)


def test_the_classes_agree_with_the_core(problem):
    model, X, Y, at = problem
    posterior, ref = model.posterior(at), [-1.5, -1.5]
    mean, std = (t.detach()[:, 0].numpy() for t in (posterior.mean, posterior.variance.sqrt()))
    expected = fe.Front(Y.numpy(), ref, maximize=True, desirability=LINES).log_ehvi(mean, std)
    analytic = ours.LogExpectedHypervolumeImprovement(model, ref, Y=Y, desirability=LINES)
    np.testing.assert_allclose(analytic(at).detach(), expected, rtol=1e-9)
    noisy = ours.LogNoisyExpectedHypervolumeImprovement(model, ref, X, desirability=LINES)
    drop_in = ours.qLogNEHVI(model, ref, X, desirability=LINES)
    for function in (noisy, drop_in):
        np.testing.assert_allclose(
            function(at).detach().exp(), np.exp(expected), rtol=0.05, atol=1e-4
        )


@stored_by_numpy_2
@pytest.mark.parametrize("name", ["drop_ins", "desirability"])
def test_stored_functions_give_the_same_values(name):
    path = Path(__file__).parents[1] / f"stored/botorch1_{name}.pickle"
    functions, at, values = pickle.loads(path.read_bytes())
    for function, expected in zip(functions, values, strict=True):
        torch.testing.assert_close(function(at), expected)
