"""The spaces in which designs are chosen. A design is a row of floats in each of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import qmc

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Ranges:
    """So many numbers in [0, 1], then categories, of which a design holds the level's index."""

    numbers: int
    levels: tuple[int, ...] = ()

    @property
    def vary(self) -> dict[str, Any]:
        """The range or the levels of each feature, as a `Campaign` takes them."""
        numbers = {f"x{j:02}": (0.0, 1.0) for j in range(self.numbers)}
        return numbers | {f"c{j}": [f"L{k}" for k in range(n)] for j, n in enumerate(self.levels)}

    def keywords(self) -> dict[str, Any]:
        """Return the arguments that describe this space to a `Campaign`."""
        return {"vary": self.vary}

    def sobol(self, count: int, seed: int) -> Floats:
        """Return the first designs of a scrambled Sobol sequence."""
        sequence = qmc.Sobol(self.numbers + len(self.levels), seed=seed)
        return self._from_cube(sequence.random_base2((count - 1).bit_length())[:count])

    def random(self, count: int, rng: np.random.Generator, tried: Floats | None = None) -> Floats:
        """Return independent uniform designs, whatever was `tried`."""
        return self._from_cube(rng.random((count, self.numbers + len(self.levels))))

    def _from_cube(self, points: Floats) -> Floats:
        points[:, self.numbers :] = np.floor(points[:, self.numbers :] * self.levels)
        return points

    def table(self, designs: Floats) -> pd.DataFrame:
        """Return the features of designs, by name."""
        columns = list(designs.T[: self.numbers])
        columns += [[f"L{k:.0f}" for k in column] for column in designs.T[self.numbers :]]
        return pd.DataFrame(dict(zip(self.vary, columns, strict=True)))

    def designs(self, table: pd.DataFrame) -> Floats:
        """Return the designs that a `Campaign` has suggested."""
        return self.nearest(table.to_dict("records"))

    def nearest(self, proposals: list[dict[str, Any]], tried: Floats | None = None) -> Floats:
        """Return the designs that have these features, whatever was `tried`."""
        names = list(self.vary)
        rows = [[proposal[name] for name in names] for proposal in proposals]
        return np.array([[int(v[1:]) if isinstance(v, str) else v for v in r] for r in rows], float)


@dataclass(frozen=True)
class Pool:
    """A table of candidates with a default index. A design holds the number of its row."""

    features: pd.DataFrame

    @property
    def vary(self) -> dict[str, Any]:
        """The range or the levels of each feature, for a contestant that knows no pools."""
        numeric = self.features.select_dtypes("number")
        levels = {name: column.unique().tolist() for name, column in self.features.items()}
        return levels | {name: (float(c.min()), float(c.max())) for name, c in numeric.items()}

    def keywords(self) -> dict[str, Any]:
        """Return the arguments that describe this space to a `Campaign`."""
        return {"pool": self.features, "features": list(self.features)}

    def random(self, count: int, rng: np.random.Generator, tried: Floats | None = None) -> Floats:
        """Return distinct rows that were not `tried`."""
        left = np.setdiff1d(np.arange(len(self.features)), [] if tried is None else tried)
        return rng.choice(left, count, replace=False)[:, None].astype(float)

    def table(self, designs: Floats) -> pd.DataFrame:
        """Return the features of designs, by name."""
        return self.features.iloc[designs[:, 0].astype(int)]

    def designs(self, table: pd.DataFrame) -> Floats:
        """Return the designs that a `Campaign` has suggested."""
        return table.index.to_numpy(float)[:, None]

    def nearest(self, proposals: list[dict[str, Any]], tried: Floats) -> Floats:
        """Return for each proposal the nearest row that is still free, by Gower's distance."""
        taken, vary = tried[:, 0].astype(int).tolist(), self.vary
        for proposal in proposals:
            distances = np.zeros(len(self.features))
            for name, column in self.features.items():
                if isinstance(vary[name], list):
                    distances += column.to_numpy() != proposal[name]
                else:
                    distances += abs(column.to_numpy() - proposal[name]) / (np.ptp(vary[name]) or 1)
            distances[taken] = np.inf
            taken.append(int(distances.argmin()))
        return np.array(taken[len(tried) :], float)[:, None]
