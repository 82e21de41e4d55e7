"""Optuna's own tests for a sampler."""

import pytest
from fastehvi_rs.integrations.optuna import EHVISampler

suite = pytest.importorskip("optuna.testing.pytest_samplers")


class TestSampler(
    suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: EHVISampler(n_startup_trials=0)
