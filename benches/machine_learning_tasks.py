"""Tuning tasks on scikit-learn's bundled data sets, as Optuna's users write them.

The data are cut down, so that a fit takes milliseconds. Each task's value is a validation loss.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna import Trial
from sklearn import datasets
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import scale
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier
from workload import Floats


@cache
def split(name: str, seed: int) -> list[Floats]:
    """Return training and validation inputs, and then their targets."""
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    x, y = (x / 16, y) if name == "digits" else (scale(x), scale(y) if name == "diabetes" else y)
    sizes = {"train_size": 200, "test_size": min(len(y) - 200, 400)}
    return list(train_test_split(x, y, **sizes, random_state=seed))


def loss(model: Any, name: str, seed: int) -> float:
    """Return the error rate; or for a regression, 1 − R²."""
    x, other_x, y, other_y = split(name, seed)
    return float(1 - model.fit(x, y).score(other_x, other_y))


def log_float(trial: Trial, name: str, low: float, high: float) -> float:
    return trial.suggest_float(name, low, high, log=True)


def support_vectors(trial: Trial, seed: int) -> float:
    c, gamma = log_float(trial, "C", 1e-3, 1e2), log_float(trial, "gamma", 1e-5, 10)
    return loss(
        SVR(C=c, gamma=gamma, epsilon=log_float(trial, "epsilon", 1e-3, 3)), "diabetes", seed
    )


def tree(trial: Trial) -> DecisionTreeClassifier:
    return DecisionTreeClassifier(
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        max_depth=trial.suggest_int("depth", 1, 16),
        min_samples_leaf=trial.suggest_int("leaf", 1, 32, log=True),
        max_features=trial.suggest_float("features", 0.05, 1),
        ccp_alpha=log_float(trial, "pruning", 1e-4, 0.1),
        random_state=0,
    )


def families(trial: Trial, seed: int) -> float:
    match trial.suggest_categorical("family", ["svm", "neighbours", "tree", "ridge", "bayes"]):
        case "svm":
            model = SVC(
                C=log_float(trial, "C", 1e-2, 1e3), gamma=log_float(trial, "gamma", 1e-4, 10)
            )
        case "neighbours":
            weights = trial.suggest_categorical("weights", ["uniform", "distance"])
            model = KNeighborsClassifier(trial.suggest_int("k", 1, 30), weights=weights)
        case "tree":
            model = tree(trial)
        case "ridge":
            model = RidgeClassifier(log_float(trial, "alpha", 1e-3, 1e3))
        case _:
            model = GaussianNB(var_smoothing=log_float(trial, "smoothing", 1e-9, 10))
    return loss(model, "digits", seed)


def kernels(trial: Trial, seed: int) -> float:
    kernel = trial.suggest_categorical("kernel", ["linear", "rbf", "laplacian", "poly"])
    options = {"alpha": log_float(trial, "alpha", 1e-4, 1e3)}
    if kernel != "linear":
        options["gamma"] = log_float(trial, "gamma", 1e-5, 10)
    if kernel == "poly":
        options |= {
            "degree": trial.suggest_int("degree", 2, 5),
            "coef0": trial.suggest_float("coef0", 0, 3),
        }
    return loss(KernelRidge(kernel=kernel, **options), "diabetes", seed)


def reported(trial: Trial, losses: Iterator[float]) -> float:
    for step, value in enumerate(losses, 1):
        trial.report(value, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return value


def boosting(trial: Trial, seed: int) -> float:
    model = GradientBoostingRegressor(
        learning_rate=log_float(trial, "rate", 3e-3, 1),
        max_depth=trial.suggest_int("depth", 1, 8),
        min_samples_leaf=trial.suggest_int("leaf", 1, 64, log=True),
        subsample=trial.suggest_float("subsample", 0.2, 1),
        max_features=trial.suggest_float("features", 0.1, 1),
        warm_start=True,
        random_state=0,
    )
    stages = (model.set_params(n_estimators=4 * step) for step in range(1, 10))
    return reported(trial, (loss(stage, "diabetes", seed) for stage in stages))


def network(trial: Trial, seed: int) -> float:
    widths = [
        trial.suggest_int(f"width{k}", 4, 64, log=True)
        for k in range(trial.suggest_int("layers", 1, 3))
    ]
    model = MLPClassifier(
        widths,
        trial.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        alpha=log_float(trial, "alpha", 1e-5, 10),
        learning_rate_init=log_float(trial, "rate", 1e-4, 1),
        batch_size=50,
        random_state=0,
    )
    x, other_x, y, other_y = split("digits", seed)
    epochs = (model.partial_fit(x, y, classes=np.arange(10)) for _ in range(9))
    return reported(trial, (1 - epoch.score(other_x, other_y) for epoch in epochs))


def error_and_size(trial: Trial, seed: int) -> tuple[float, float]:
    model = tree(trial)
    return loss(model, "digits", seed), model.get_n_leaves() / 60


class Task(NamedTuple):
    objective: Callable[[Trial, int], Any]
    pruner: Callable[[], optuna.pruners.BasePruner] = optuna.pruners.NopPruner
    n_objectives: int = 1


TASKS = {
    "support vectors": Task(support_vectors),
    "five model families": Task(families),
    "kernel ridge, conditional": Task(kernels),
    "boosting, median pruner": Task(boosting, optuna.pruners.MedianPruner),
    "boosting, Hyperband": Task(boosting, lambda: optuna.pruners.HyperbandPruner(1, 9)),
    "network, successive halving": Task(network, lambda: optuna.pruners.SuccessiveHalvingPruner(1)),
    "tree, error against size": Task(error_and_size, n_objectives=2),
}
