"""The examples in the public docstrings."""

import doctest
import importlib

import pytest

SCORING = ["_scoring.front", "_scoring.sampled", "_scoring.functions", "integrations.dask"]


@pytest.mark.parametrize("name", [*SCORING, "design._campaign", "design._replay"])
def test_the_examples_hold(name):
    module, runner = importlib.import_module(f"fastehvi_rs.{name}"), doctest.DocTestRunner()
    members = [value for key, value in vars(module).items() if not key.startswith("_")]
    for member in members:
        if (getattr(member, "__module__", "") or "").startswith("fastehvi_rs"):
            for example in doctest.DocTestFinder().find(member, "", False, dict(vars(module))):
                runner.run(example)
    assert (runner.failures, runner.tries > 0) == (0, True)
