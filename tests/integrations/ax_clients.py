"""Clients that have had their first trials."""

import numpy as np
import pytest
from ax import Client, RangeParameterConfig
from fastehvi_rs.integrations.ax import configure_generation_strategy

STRICT = pytest.mark.filterwarnings(
    "error",
    "ignore:add_tracking_metric is deprecated",  # Ax calls it itself.
    "ignore:Encountered a `MultiObjective` without objective thresholds",  # As with Ax's default.
    r"ignore:To copy construct from a tensor::ax\..*",  # Its default, which one test runs.
    r"ignore::DeprecationWarning:(ax|botorch|gpytorch|linear_operator)\..*",  # Their own calls.
)


def outcomes(p):
    """Every objective is best at y = 0 and with the kind "good"; x trades them off."""
    x, loss = p["x"], p["y"] + 0.5 * (p.get("kind", "good") != "good")
    costs = {"a": x, "c": (x - 0.3) ** 2, "d": (x - 0.7) ** 2, "e": 1 - x}
    return {**{name: cost + loss for name, cost in costs.items()}, "b": x - loss, "size": x}


def started(
    objective="-a, b",
    constraints=(),
    more=(),
    linear=(),
    low=0.0,
    error=None,
    tracked=(),
    **options,
):
    client = Client(random_seed=0)
    ranges = [RangeParameterConfig(name, (0, 1), "float") for name in "xy"]
    client.configure_experiment([*ranges, *more], list(linear))
    client.configure_optimization(objective, list(constraints))
    client.configure_tracking_metrics(list(tracked))
    configure_generation_strategy(
        client, initialization_budget=10, initialize_with_center=False, **options
    )
    rng = np.random.default_rng(0)
    for i in range(10):
        p = {"x": rng.uniform(low, 0.55 + low), "y": rng.uniform(0.1, 0.4)}
        p |= {"kind": ["good", "bad", "worse"][i % 3]} if more else {}
        wanted = client._experiment.metrics
        data = {m: outcomes(p)[m] if error is None else (outcomes(p)[m], error) for m in wanted}
        client.complete_trial(client.attach_trial(p), data)
    return client


def ask(client, count=1):
    """Ax gives only one trial in the call that ends its initialisation."""
    chosen = list(client.get_next_trials(count).values())
    return chosen if len(chosen) == count else chosen + ask(client, count - len(chosen))
