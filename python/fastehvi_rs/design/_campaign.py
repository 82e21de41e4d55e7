"""An ask/tell campaign over a pool of candidates."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats, count
from .._formats import FORMAT, fields_in
from .._gp import GaussianProcess, one_blas_thread, squared_exponential
from ._features import Features, Rows
from ._goals import Bounds, Goals, Names, listed
from ._models import Custom, Model, Surrogate, predict
from ._search import Search

MOST_MEASURED = 4000
MOST_AT_ONCE = 1000

# A fit starts from the last one; every so many measurements it also starts afresh.
_COLD_START_EVERY = 5


def check_measured(tried: int) -> None:
    if tried > MOST_MEASURED:
        raise ValueError(
            f"the Gaussian processes take at most {MOST_MEASURED:,} measured rows, got {tried:,}"
        )


class Campaign:
    """Chooses which rows of a pool to measure next. Rows are known by their index labels.

    Each outcome gets a Gaussian process, and every untried row is scored by log-EHVI.

    Args:
        pool: The candidates. Only its features are read; give outcomes to `tell`.
        features: The design columns. Those of text or of the `category` dtype are categorical.
        minimize: Objectives to make small.
        maximize: Objectives to make large.
        target: Objectives to bring near a value, as `{name: value}`.
        constraints: Bounds on further outcomes, as `{name: (lower, upper)}`; None for no bound.
        ref: The worst value of interest of some objectives; for a target, a distance. The others
            get their worst measured value plus a tenth of the range.
        categorical: Features that are categories though they look like numbers.
        initial: Rows are chosen at random until each outcome has this many measurements.
        surrogate: A regressor to use in place of the Gaussian process.
        seed: For the random rows. The same calls always give the same suggestions.
    """

    __module__ = "fastehvi_rs.design"  # Pickles name the class by its public path.

    def __init__(
        self,
        pool: pd.DataFrame,
        features: Names,
        *,
        minimize: Names = (),
        maximize: Names = (),
        target: Mapping[str, float] | None = None,
        constraints: Bounds | None = None,
        ref: Mapping[str, float] | None = None,
        categorical: Names = (),
        initial: int = 2,
        surrogate: Surrogate | None = None,
        seed: int = 0,
    ) -> None:
        if not isinstance(pool, pd.DataFrame):
            raise TypeError(f"pool must be a pandas DataFrame, got {type(pool).__name__}")
        if not pool.index.is_unique:
            raise ValueError("the pool's index repeats a label; call reset_index() first")
        names, categorical = list(dict.fromkeys(listed(features))), listed(categorical)
        minimize, maximize = listed(minimize), listed(maximize)
        self._goals = Goals(minimize, maximize, target, constraints, ref)
        if both := [name for name in names if name in self._goals.outcomes]:
            raise ValueError(f"{both[0]!r} cannot be both a feature and an outcome")
        self._features = Features(pool, names, categorical)
        self._pool, self._designs = pool[names].copy(), self._features.designs(len(pool))
        self._initial, self._seed = count("initial", initial, 1), count("seed", seed, 0)
        self._surrogate = surrogate
        self._options = {
            "minimize": minimize,
            "maximize": maximize,
            "target": dict(target or {}),
            "constraints": self._goals.bounds,
            "ref": self._goals.ref,
            "categorical": list(self._features.categories),
            "initial": self._initial,
            "surrogate": surrogate,
            "seed": self._seed,
        }
        # The rows told, in order, with their outcomes. A row told twice stands twice.
        self._rows: Rows = np.empty(0, np.intp)
        self._values: Floats = np.empty((0, len(self._goals.outcomes)))
        self._pending: list[int] = []
        self._hyperparameters: dict[str, Floats] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "index": self._pool.index.tolist(),
            "pool": {name: column.tolist() for name, column in self._pool.items()},
            "options": self._options,
            "rows": self._rows.tolist(),
            "values": self._values.tolist(),
            "pending": list(self._pending),
            "hyperparameters": {name: at.tolist() for name, at in self._hyperparameters.items()},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = fields_in(state, self)
        pool = pd.DataFrame(state["pool"], index=pd.Index(state["index"]))
        Campaign.__init__(self, pool, list(pool), **state["options"])
        self._rows, self._pending = np.array(state["rows"], np.intp), state["pending"]
        self._values = np.reshape(state["values"], (-1, len(self._goals.outcomes)))
        self._hyperparameters = {k: np.array(at) for k, at in state["hyperparameters"].items()}

    def _positions(self, labels: Iterable[Hashable]) -> Rows:
        labels = list(labels)
        rows: Rows = self._pool.index.get_indexer(labels)
        if (rows < 0).any():
            raise ValueError(f"the pool has no row {labels[int(np.argmin(rows))]!r}")
        return rows

    def _frame(self, rows: Rows, columns: Mapping[str, Floats]) -> pd.DataFrame:
        chosen = self._pool.iloc[rows]
        return pd.concat([chosen, pd.DataFrame(columns, index=chosen.index)], axis=1)

    def tell(self, results: pd.DataFrame | Mapping[Hashable, Mapping[str, float] | None]) -> None:
        """Records outcomes: a DataFrame indexed like the pool, or `{label: {outcome: value}}`.

        NaN stands for an outcome that was not measured. A row without any, or None, is a failed
        experiment: it is not suggested again, and rows like it are avoided. Telling a row again
        records a replicate.
        """
        if not isinstance(results, pd.DataFrame):
            nothing = dict.fromkeys(self._goals.outcomes, np.nan)
            rows = [nothing if row is None else dict(row) for row in results.values()]
            results = pd.DataFrame(rows or nothing, index=pd.Index(list(results)))
        positions, values = self._positions(results.index), self._goals.values_in(results)
        if self._surrogate is None:
            check_measured(len(self._rows) + len(positions))
        self._rows = np.append(self._rows, positions)
        self._values = np.vstack([self._values, values])
        self.cancel(results.index)

    def cancel(self, labels: Iterable[Hashable]) -> None:
        """Puts rows that were asked for, but will not be measured, back among the untried."""
        dropped = set(self._positions(labels).tolist())
        self._pending = [row for row in self._pending if row not in dropped]

    def ask(self, n: int = 1) -> pd.DataFrame:
        """The next `n` rows to measure, or all that are left. They are pending until told.

        The columns are the features, `<outcome>_mean` and `<outcome>_std` of the coming
        measurement, and `score`: log EHVI plus the log-probability of meeting the constraints,
        given the rows before it. Rows chosen at random have NaN there.
        """
        untried = np.ones(len(self._pool), bool)
        untried[self._rows] = untried[self._pending] = False
        n = min(count("n", n, 1), int(untried.sum()))
        if n > MOST_AT_ONCE:
            raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {n:,}")
        failed = np.asarray(np.isnan(self._values).all(axis=1))
        informed = n > 0 and (~np.isnan(self._values)).sum(axis=0).min() >= self._initial
        with one_blas_thread():
            models = self._fit() if informed else []
        search = self._search(models, failed) if informed else None
        rng = np.random.default_rng([self._seed, len(self._rows), len(self._pending)])

        # A design is repeated only when no other is left.
        spent = np.append(self._rows[failed] if informed else self._rows, self._pending)
        novel = ~np.isin(self._designs, self._designs[spent.astype(np.intp)])
        rows, scores = np.empty(n, np.intp), np.full(n, np.nan)
        for i in range(n):
            allowed = untried & novel if (untried & novel).any() else untried
            if search is None:
                rows[i] = rng.choice(np.flatnonzero(allowed))
            else:
                if i > 0:
                    search.believe(rows[i - 1 : i])
                rows[i], scores[i] = search.best(allowed)
            untried[rows[i]] = False
            novel &= self._designs != self._designs[rows[i]]

        mean = std = np.full((n, len(self._goals.outcomes)), np.nan)
        if informed:
            mean, std = predict(models, self._features.of(rows))
        columns = {}
        for axis, name in enumerate(self._goals.outcomes):
            columns[f"{name}_mean"], columns[f"{name}_std"] = mean[:, axis], std[:, axis]
        self._pending += rows.tolist()
        return self._frame(rows, {**columns, "score": scores})

    def _fit(self) -> list[Model]:
        models: list[Model] = []
        for name, column in zip(self._goals.outcomes, self._values.T, strict=True):
            known = ~np.isnan(column)
            x, y = self._features.of(self._rows[known]), column[known]
            if self._surrogate is not None:
                models.append(Custom.fit(self._surrogate, x, y))
                continue
            warm, cold = self._hyperparameters.get(name), len(y) % _COLD_START_EVERY == 0
            models.append(
                process := GaussianProcess.fit(x, y, squared_exponential, warm=warm, cold=cold)
            )
            self._hyperparameters[name] = process.logs
        return models

    def _search(self, models: list[Model], failed: NDArray[np.bool_]) -> Search:
        failure = None
        if failed.any():
            recent = slice(-MOST_MEASURED, None)  # Only a user's surrogate allows more.
            x = self._features.of(self._rows[recent])
            failure = GaussianProcess.fit(
                x, np.where(failed[recent], 1.0, -1.0), squared_exponential
            )
        search = Search(self._features, self._goals, models, failure, self._values, len(self._pool))
        if self._pending:
            search.believe(np.array(self._pending))
        return search

    @property
    def ref(self) -> dict[str, float]:
        """The reference point in use; NaN where nothing is known yet."""
        ref = self._goals.reference(self._values).tolist()
        return dict(zip(self._goals.objectives, ref, strict=True))

    @property
    def measured(self) -> pd.DataFrame:
        """All that was told, in order, beside the features."""
        outcomes = dict(zip(self._goals.outcomes, self._values.T.copy(), strict=True))
        return self._frame(self._rows, outcomes)

    @property
    def pending(self) -> pd.Index:
        """The labels of the rows that were asked for and not yet told."""
        return self._pool.index[self._pending]

    @property
    def front(self) -> pd.DataFrame:
        """The measured rows that are feasible, beat the reference point, and are not dominated."""
        return self.measured[self._goals.on_front(self._values)]
