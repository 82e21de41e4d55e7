"""Quadratic bowls with random centres and optional noise, run through `Campaign` in rounds."""

from collections.abc import Iterator
from typing import Any

import fastehvi_rs as fe
import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign
from workload import Floats

FEATURES, OUTCOMES = [f"x{j}" for j in range(5)], ["f", "g", "h"]
WEIGHTS = np.array([[1, 1, 1, 1, 1], [2, 1, 1, 0.3, 0], [0, 0.3, 1, 1, 2]])
FIRST, ROUNDS, BATCH = 12, 4, 6


class Bowls:
    """Σ w (x − centre)² on [0, 1]⁵. `noise` is a share of each outcome's deviation over the
    cube.
    """

    def __init__(self, seed: int, noise: float = 0.0, objectives: int = 2) -> None:
        self._rng, self.seed = np.random.default_rng([seed, 7]), seed
        self.names, self._weights = OUTCOMES[:objectives], WEIGHTS[:objectives]
        self._centres = self._rng.random((objectives, 5))
        self.noise = noise * self.values(self._rng.random((4000, 5))).std(axis=0)
        # Each optimum of a weighted sum is on the front, and these are all of it.
        pulls = (
            self._rng.dirichlet(np.full(objectives, 0.3), 3000)[..., None] * self._weights + 1e-12
        )
        self.front = self.values((pulls * self._centres).sum(axis=1) / pulls.sum(axis=1))
        self.ref = 1.1 * self.front.max(axis=0) + 0.1

    def values(self, x: Floats | pd.DataFrame) -> Floats:
        """Return the noise-free outcomes."""
        x = x[FEATURES].to_numpy(float) if isinstance(x, pd.DataFrame) else x
        return np.asarray((self._weights * (x[:, None] - self._centres) ** 2).sum(axis=2))

    def measured(self, designs: pd.DataFrame) -> pd.DataFrame:
        values = self.values(designs)
        values += self.noise * self._rng.standard_normal(values.shape)
        return designs.assign(**dict(zip(self.names, values.T, strict=True)))

    def share(self, designs: Floats | pd.DataFrame) -> float:
        """Return the share of the best hypervolume that designs have, by their true values."""
        values = np.vstack([self.values(designs), 0.999 * self.ref])  # Never an empty front.
        return fe.hypervolume(values, self.ref) / fe.hypervolume(self.front, self.ref)

    def campaign(self, **options: Any) -> Campaign:
        """Return a campaign that has had its first runs."""
        vary = dict.fromkeys(FEATURES, (0, 1))
        campaign = Campaign(vary=vary, minimize=self.names, seed=self.seed, **options)
        campaign.tell(self.measured(campaign.ask(FIRST)))
        return campaign

    def rounds(self, campaign: Campaign) -> Iterator[pd.DataFrame]:
        """Yield each round's suggestions with their results, before the campaign is told."""
        for _ in range(ROUNDS):
            yield (results := self.measured(campaign.ask(BATCH)))
            campaign.tell(results)
