"""The manual's recipes, on the real libraries."""

import numpy as np
import pandas as pd
import pytest
import torch
from fastehvi_rs.integrations.botorch import qLogNEHVI
from guides import examples

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.BotorchWarning")


def recipe(name):
    (code,) = (block for block in examples("docs/ax.md") if name in block)
    scope = {"__name__": __name__}
    exec(code, scope)
    return scope


@pytest.fixture
def paths(monkeypatch):
    """The paths by which our class has scored."""
    seen, forward = set(), qLogNEHVI.forward

    def spy(self, X):
        value = forward(self, X)
        seen.add(self._cache.reason or "exact")
        return value

    monkeypatch.setattr(qLogNEHVI, "forward", spy)
    return seen


def outcomes(x, y):
    """With `a` minimised and `b` maximised, the front is at y = 0. `c` is at most 0.6 for half."""
    return {"a": x + y, "b": x - y, "c": x}


def measured():
    x, y = np.random.default_rng(0).random((2, 12))
    return pd.DataFrame({"x": x, "y": y, **outcomes(x, y)})


def assert_on_the_front(batch, most_x=1.0):
    assert batch.y.max() < 0.1
    assert batch.x.max() <= most_x + 0.03
    assert (np.diff(np.sort(batch.x)) > 0.03).all()


def test_ax():
    client = recipe("Client(")["client"]
    assert client.summarize().generation_node.iloc[-1] == "MBM"
    assert client._generation_strategy.last_generator_run.gen_metadata == {"optimiser": "fastehvi"}


def test_baybe(paths):
    from baybe import Campaign
    from baybe.objectives import ParetoObjective
    from baybe.parameters import NumericalContinuousParameter, NumericalDiscreteParameter
    from baybe.recommenders import BotorchRecommender
    from baybe.searchspace import SearchSpace
    from baybe.targets import NumericalTarget

    x = NumericalContinuousParameter("x", (0, 1))
    space = SearchSpace.from_product([x, NumericalDiscreteParameter("y", (0, 0.5, 1))])
    objective = ParetoObjective([NumericalTarget("a", minimize=True), NumericalTarget("b")])
    function = recipe("FastNEHVI(")["FastNEHVI"]()
    recommender = BotorchRecommender(acquisition_function=function, n_restarts=2)
    campaign = Campaign(space, objective, recommender)
    campaign.add_measurements(measured(), numerical_measurements_must_be_within_tolerance=False)
    assert_on_the_front(campaign.recommend(2))
    assert paths == {"exact"}


def test_bofire(paths):
    from bofire.data_models.domain.api import Domain
    from bofire.data_models.features.api import ContinuousInput, ContinuousOutput
    from bofire.data_models.objectives import api as wish
    from bofire.data_models.strategies.api import BotorchOptimizer

    wishes = {
        "a": wish.MinimizeObjective(bounds=(-1, 3)),
        "b": wish.MaximizeObjective(),
        "c": wish.MinimizeSigmoidObjective(tp=0.6, steepness=1000),
    }
    domain = Domain.from_lists(
        [ContinuousInput(key=key, bounds=(0, 1)) for key in "xy"],
        [ContinuousOutput(key=key, objective=objective) for key, objective in wishes.items()],
    )
    effort = BotorchOptimizer(n_restarts=4, n_raw_samples=128, maxiter=50)
    strategy = recipe("FastMobo(")["FastMobo"].make(domain, acquisition_optimizer=effort, seed=0)
    strategy.tell(measured())
    assert_on_the_front(strategy.ask(2), most_x=0.6)
    assert paths == {"exact"}


@pytest.mark.parametrize("fixed", [None, {"y": 0.0}])
def test_xopt(paths, fixed):
    from xopt import VOCS
    from xopt.generators.bayesian import MOBOGenerator

    vocs = VOCS(
        variables={"x": [0, 1], "y": [0, 1]},
        objectives={"a": "MINIMIZE", "b": "MAXIMIZE"},
        constraints={"c": ["LESS_THAN", 0.6]},
    )
    options = {"vocs": vocs, "reference_point": {"a": 2, "b": -1}, "fixed_features": fixed}
    theirs, ours = (
        kind(**options, n_monte_carlo_samples=1024)
        for kind in (MOBOGenerator, recipe("FastMOBO(")["FastMOBO"])
    )
    for generator in (theirs, ours):
        generator.add_data(measured())
    model, at = ours.train_model(), torch.rand(8, 2, 1 if fixed else 2, dtype=torch.float64) / 2
    expected, got = (g.get_acquisition(model)(at).detach().exp() for g in (theirs, ours))
    torch.testing.assert_close(got, expected, rtol=0.03, atol=0.01 * expected.max().item())
    ours.numerical_optimizer.n_restarts = 8
    assert_on_the_front(pd.DataFrame(ours.generate(1)), most_x=0.6)
    assert len(ours.generate(2)) == 2
    assert paths == {"exact"}
