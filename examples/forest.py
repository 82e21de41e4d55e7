"""Pick a plate from a library of 50,000 candidates, with a random forest as the model."""

import fastehvi_rs as fe
import numpy as np
from sklearn.ensemble import RandomForestRegressor

rng = np.random.default_rng(0)
library = rng.random((50_000, 6))


def measure(rows: np.ndarray) -> np.ndarray:
    """Stand in for the experiment: three costs, each least in a place of its own."""
    centres = 0.2 + 0.6 * np.eye(3, 6)
    return np.square(library[rows, None] - centres).sum(axis=2)


tested, untested = np.arange(150), np.arange(150, len(library))
# One forest for each objective. A tree for all at once would only repeat results, and gain nothing.
forests = [
    RandomForestRegressor(64, random_state=seed).fit(library[tested], column)
    for seed, column in enumerate(measure(tested).T)
]
# Tree s of each forest makes draw s: (objectives, draws, candidates), turned round without a copy.
draws = np.array(
    [[tree.predict(library[untested]) for tree in own.estimators_] for own in forests]
).T

front = fe.Front(measure(tested), ref=1.5)
plates = {
    "select": front.select(draws, 24)[0],
    "top_k": front.top_k(draws.mean(axis=1), draws.std(axis=1), 24)[0],
    "random": rng.choice(len(untested), 24, replace=False),
}
for name, picks in plates.items():
    after = fe.hypervolume([*front.points, *measure(untested[picks])], front.ref)
    print(f"{name:7} truly adds {after - front.hypervolume():.3f} to the hypervolume")
