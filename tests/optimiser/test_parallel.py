import numpy as np
import pytest
from fastehvi_rs._optimiser import Goals, Number, Observations, Optimiser, Space, parallel
from fastehvi_rs._optimiser.models.hyperparameters import _fit
from fastehvi_rs._optimiser.settings import overridden, settings


@overridden(parallel_values=0)
def test_models_do_not_depend_on_the_number_of_cores(monkeypatch):
    x = np.random.default_rng(0).random((120, 3))
    goals = Goals([False] * 3, [None] * 3, np.full(3, 2.0), np.empty(0), np.empty(0))

    def predictions(cores):
        monkeypatch.setattr(parallel, "_cores", lambda: cores)
        _fit.cache_clear()
        optimiser = Optimiser(Space([Number(0, 1)] * 3), goals, Observations.of(x, np.sin(4 * x)))
        return [model.predict(1 - x) for model in optimiser.models]

    np.testing.assert_array_equal(predictions(1), predictions(3))


def test_jobs_see_the_settings_and_pass_on_their_errors(monkeypatch):
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    with overridden(climbs=77):
        assert parallel.on_every_core([lambda: settings().climbs] * 3) == [77] * 3
    with pytest.raises(ZeroDivisionError):
        parallel.on_every_core([lambda: 1, lambda: 1 / 0])
