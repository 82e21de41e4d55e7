"""An ask/tell campaign, over a pool of candidates or over ranges."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._affordable import NOTICE
from .._arrays import Floats, count
from .._formats import FORMAT, fields_in
from .._optimiser import (
    GaussianProcess,
    Optimiser,
    Pool,
    Results,
    Surrogate,
    fill_pool,
    fill_space,
    influence,
    is_among,
    one_blas_thread,
)
from .._tables import some
from ._designs import Designs, Mixture
from ._features import Rows, parsed
from ._outcomes import Bounds, Names
from ._ranges import Vary
from ._setup import Setup
from ._validation import Validation, validation

MOST_MEASURED = 4000
MOST_AT_ONCE = 1000

Told: TypeAlias = pd.DataFrame | Mapping[Hashable, Mapping[str, Any] | None]


def check_measured(tried: int) -> None:
    if tried > MOST_MEASURED:
        raise ValueError(
            f"the Gaussian processes take at most {MOST_MEASURED:,} measured rows, got {tried:,}"
        )


class Campaign:
    """Chooses what to measure next: rows of a pool, or designs within ranges.

    Each outcome gets a Gaussian process, and designs are scored by log-EHVI. Rows are known by
    their index labels.

    Args:
        pool: The candidates. Only its features and `known` outcomes are read, not its results.
        features: The design columns. Those of text or of the `category` dtype are categorical.
        vary: In place of those two, for each feature `(low, high)`, `(low, high, step)`,
            `(low, high, "log")` or a list of levels.
        mixture: Features with a fixed sum, as `{("A", "B", "C"): 100}`. Without a pool, those
            that `vary` leaves out run from 0 to the sum.
        minimize: Objectives to make small.
        maximize: Objectives to make large.
        target: Objectives to bring near a value, as `{name: value}`.
        constraints: Bounds on further outcomes, or on linear expressions of features such as
            `"A + 2*B"`, as `{name: (lower, upper)}`; None for no bound.
        known: Outcomes that the pool gives for every row beforehand, such as a price.
        ref: The worst value of interest of some objectives; for a target, a distance. The others
            get their worst measured value plus a tenth of the range.
        categorical: Features that are categories though they look like numbers.
        initial: Designs fill the space until each outcome has this many measurements.
        surrogate: A regressor to use in place of the Gaussian process.
        exact: Never estimate EHVI, however large the front.
        seed: For all random choices. The same calls always give the same suggestions.
    """

    __module__ = "fastehvi_rs.design"  # Pickles name the class by its public path.

    def __init__(
        self,
        pool: pd.DataFrame | None = None,
        features: Names = (),
        *,
        vary: Mapping[str, Vary] | None = None,
        mixture: Mixture | None = None,
        minimize: Names = (),
        maximize: Names = (),
        target: Mapping[str, float] | None = None,
        constraints: Bounds | None = None,
        known: Names = (),
        ref: Mapping[str, float] | None = None,
        categorical: Names = (),
        initial: int = 2,
        surrogate: Surrogate | None = None,
        exact: bool = False,
        seed: int = 0,
    ) -> None:
        self._setup = setup = Setup(
            *(pool, features, vary, mixture, minimize, maximize, target, constraints, known, ref),
            categorical,
        )
        self._outcomes, self._designs = setup.outcomes, setup.designs
        self._initial, self._seed = count("initial", initial, 1), count("seed", seed, 0)
        self._surrogate, self._exact = surrogate, exact
        # The rows told, in order, with their outcomes. A row told twice stands twice.
        self._rows: Rows = np.empty(0, np.intp)
        self._values: Floats = np.empty((0, len(setup.outcomes.names)))
        self._pending: list[int] = []
        # Of the last fit, and how many results it had.
        self._hyperparameters: dict[str, Floats] = {}
        self._fitted = 0
        self._said: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        designs, setup = self._designs, self._setup
        known = dict(zip(setup.known_names, designs.all.known.T, strict=True))
        columns = {name: own.tolist() for name, own in [*designs.table.items(), *known.items()]}
        labels, size = designs.table.index.tolist(), designs.size
        options = {"initial": self._initial, "surrogate": self._surrogate, "seed": self._seed}
        options.update({"exact": True} if self._exact else {})
        return {
            "format": FORMAT,
            "index": labels[:size],
            "pool": {name: column[:size] for name, column in columns.items()},
            "others": (labels[size:], {name: column[size:] for name, column in columns.items()}),
            "options": {**setup.options, **options},
            "rows": self._rows.tolist(),
            "values": self._values.tolist(),
            "pending": list(self._pending),
            "hyperparameters": {name: at.tolist() for name, at in self._hyperparameters.items()},
            "fitted": self._fitted,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = fields_in(state, self)
        pool, options = pd.DataFrame(state["pool"], pd.Index(state["index"])), state["options"]
        names = [name for name in pool if name not in options.get("known", ())]
        with warnings.catch_warnings(action="ignore"):  # They were heard the first time.
            Campaign.__init__(self, *((pool, names) if len(pool) else ()), **options)
        labels, columns = state.get("others", ([], {}))
        if labels:
            others = pd.DataFrame(columns)
            known = others[self._setup.known_names].to_numpy(float)
            self._designs = self._designs.extended(others[names], known, labels)
        self._rows, self._pending = np.array(state["rows"], np.intp), state["pending"]
        self._values = np.reshape(state["values"], (-1, len(self._outcomes.names)))
        self._hyperparameters = {k: np.array(at) for k, at in state["hyperparameters"].items()}
        self._fitted = state.get("fitted", 0)

    def _frame(self, rows: Rows, columns: Mapping[str, Floats]) -> pd.DataFrame:
        chosen = self._designs.table.iloc[rows]
        return pd.concat([chosen, pd.DataFrame(columns, index=chosen.index)], axis=1)

    def _matched(self, table: pd.DataFrame) -> tuple[Designs, Rows]:
        known = self._outcomes.values_in(table, self._outcomes.names)[:, self._setup.known]
        return self._designs.matched(table, known, self._pending, self._rows)

    def tell(self, results: Told) -> None:
        """Records outcomes: a DataFrame, or `{label: {outcome: value}}`.

        Results that carry their features are matched by them, and may be new designs; the others,
        by their labels. NaN stands for an outcome that was not measured. A row without any, or
        None, is a failed experiment: it is not suggested again, and rows like it are avoided.
        Telling a design again records a replicate.
        """
        outcomes, known = self._outcomes, self._setup.known
        table: pd.DataFrame = results
        if not isinstance(table, pd.DataFrame):
            nothing = dict.fromkeys(outcomes.names, np.nan)
            records = [nothing if row is None else dict(row) for row in table.values()]
            table = pd.DataFrame(records or nothing, index=pd.Index(list(table)))
        values = outcomes.values_in(table, optional=self._setup.known_names)
        designs, rows = self._matched(table)
        values[:, known] = np.where(
            np.isnan(values[:, known]), designs.all.known[rows], values[:, known]
        )
        if self._surrogate is None:
            check_measured(len(self._rows) + len(rows))
        blank = self._setup.is_blank(values)
        # A few blank rows among results are failures; a whole list of candidates is a slip.
        is_list = (
            blank.all() or blank.sum() > max(12, len(blank) / 2) or len(blank) >= designs.size > 0
        )
        if table is results and blank.sum() > 1 and is_list:
            labels = some(pd.DataFrame(table).index[blank])
            warnings.warn(
                f"{blank.sum()} of these {len(blank)} rows have no outcome ({labels}), "
                "so they count as failed experiments; leave out rows that are still untried",
                stacklevel=2,
            )
        self._designs, self._rows = designs, np.append(self._rows, rows)
        self._values = np.vstack([self._values, values])
        self._release(rows)

    def _release(self, rows: Rows) -> None:
        dropped = set(rows.tolist())
        self._pending = [row for row in self._pending if row not in dropped]

    def running(self, designs: pd.DataFrame) -> None:
        """Marks experiments under way that were not asked for here, matched as by `tell`."""
        self._designs, rows = self._matched(designs)
        self._pending = list(dict.fromkeys([*self._pending, *rows.tolist()]))

    def cancel(self, labels: Iterable[Hashable]) -> None:
        """Takes back pending rows that will not be measured."""
        self._release(self._designs.positions(labels))

    def _optimiser(self) -> Optimiser | None:
        """None while there is too little to model."""
        setup, values, names = self._setup, self._values, self._outcomes.names
        counts = np.delete((~np.isnan(values)).sum(axis=0), setup.known)
        if (counts < self._initial).any():
            return None
        goals, points = self._outcomes.goals, self._designs.all.points[self._rows]
        earlier = {names.index(name): logs for name, logs in self._hyperparameters.items()}
        return Optimiser(
            self._designs.features.space,
            goals,
            Results(points, values, setup.is_blank(values), goals.feasible(values)),
            known=setup.known,
            surrogate=self._surrogate,
            exact=self._exact,
            earlier=earlier,
            settled=self._fitted == len(values),
        )

    def _rng(self, pending: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, len(self._rows), pending])

    def _from_pool(self, n: int, optimiser: Optimiser | None) -> tuple[list[int], list[float]]:
        designs, rows, scores = self._designs, list(self._pending), list[float]()
        untried = np.pad(self._setup.eligible, (0, len(designs.table) - designs.size))
        untried[self._rows] = untried[rows] = False
        # A design is repeated only when no other is left.
        novel = ~np.isin(designs.numbers, designs.numbers[[*self._rows, *rows]])
        ranking = None if optimiser is None else optimiser.ranking(designs.all)
        n, ref = min(n, int(untried.sum())), self._reference()
        _check_batch(n)
        total = len(self._rows) + len(rows) + n
        for _ in range(n):
            allowed = untried & novel if (untried & novel).any() else untried
            if optimiser is None or ranking is None:
                space, points = designs.features.space, designs.all.points
                used, rng = points[[*self._rows, *rows]], self._rng(len(rows))
                row, score = fill_pool(space, points, allowed, used, total, rng), np.nan
            else:
                row, score = optimiser.next_in_pool(designs.all, allowed, rows, ref, ranking)
            rows.append(row)
            scores.append(score)
            untried[row] = False
            novel &= designs.numbers != designs.numbers[row]
        return rows[len(self._pending) :], scores

    def _from_ranges(self, n: int, optimiser: Optimiser | None) -> tuple[list[int], list[float]]:
        _check_batch(n)
        designs, scores = self._designs, list[float]()
        done, pending = designs.all.points[self._rows], designs.all.points[self._pending]
        space, total = designs.features.space, len(done) + len(pending) + n
        for _ in range(n):
            used, rng = np.vstack([done, pending]), self._rng(len(pending))
            point, score = used[:0], np.nan
            if optimiser is not None:
                point, score = optimiser.next_in_space(pending, rng)
            if optimiser is None or is_among(point[None], used)[0]:
                point, score = fill_space(space, used, total, rng), np.nan
            if is_among(point[None], used)[0]:
                break
            pending = np.vstack([pending, point])
            scores.append(score)
        chosen = designs.features.table(pending[len(self._pending) :])
        self._designs = designs.extended(chosen, np.empty((len(chosen), 0)), [None] * len(chosen))
        return list(range(len(designs.table), len(self._designs.table))), scores

    def _predictions(self, optimiser: Optimiser | None, designs: Pool) -> dict[str, Floats]:
        if optimiser is None:
            mean, std = np.full((2, len(designs.points), len(self._outcomes.names)), np.nan)
            mean[:, self._setup.known], std[:, self._setup.known] = designs.known, 0
        else:
            mean, std = optimiser.predict(designs)
        std[np.isnan(mean)] = np.nan
        return {
            f"{name}_{kind}": values[:, axis]
            for axis, name in enumerate(self._outcomes.names)
            for kind, values in [("mean", mean), ("std", std)]
        }

    def ask(self, n: int = 1) -> pd.DataFrame:
        """The next `n` designs to measure, or all that are left. They are pending until told.

        The columns are the features, `<outcome>_mean` and `<outcome>_std` of the coming
        measurement, and `score`: log EHVI plus the log-probability of meeting the constraints,
        given the rows before it. Rows that fill the space have NaN there.
        """
        n = count("n", n, 1)
        for doubt in self._outcomes.doubts(self._seen()):
            self._warn_once(doubt.partition(" is far")[0], doubt)
        with one_blas_thread():
            optimiser = self._optimiser()
            chosen, scores = (self._from_ranges if self._designs.ranges else self._from_pool)(
                n, optimiser
            )
            rows, designs = np.array(chosen, np.intp), self._designs.all
            columns = self._predictions(optimiser, Pool(designs.points[rows], designs.known[rows]))
        for name, model in zip(
            self._outcomes.names, optimiser.models if optimiser else (), strict=False
        ):
            if isinstance(model, GaussianProcess):
                self._hyperparameters[name], self._fitted = model.logs, len(self._values)
        if optimiser is not None and optimiser.has_estimated:
            self._warn_once(NOTICE, NOTICE)
        self._pending += chosen
        return self._frame(rows, {**columns, "score": np.array(scores)})

    def _warn_once(self, subject: str, message: str) -> None:
        if subject not in self._said:
            self._said.add(subject)
            warnings.warn(message, stacklevel=3)

    def _informed(self) -> Optimiser:
        if (optimiser := self._optimiser()) is None:
            raise ValueError(f"there is no model until each outcome has {self._initial} results")
        return optimiser

    def predict(self, designs: pd.DataFrame | None = None) -> pd.DataFrame:
        """The features of `designs`, by default the pool, with predictions as from `ask`."""
        own = self._designs
        if designs is None:
            if own.ranges:
                raise ValueError("a campaign on ranges has no pool; give the designs to predict")
            table, known = own.table[: own.size], own.all.known[: own.size]
        else:
            table = parsed(designs, list(own.table), own.categorical)
            known = self._outcomes.values_in(designs, self._outcomes.names)[:, self._setup.known]
            if np.isnan(known).any():
                matched, rows = self._matched(designs)
                known = np.where(np.isnan(known), matched.all.known[rows], known)
        with one_blas_thread():
            columns = self._predictions(self._informed(), Pool(own.features.points(table), known))
        return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1)

    def _checks(self, optimiser: Optimiser) -> dict[str, Validation]:
        return {name: validation(optimiser, axis) for axis, name in enumerate(self._outcomes.names)}

    def validate(self) -> pd.DataFrame:
        """For each outcome, the `r2` of its leave-one-out predictions, and a `verdict` in words."""
        with one_blas_thread():
            checks = self._checks(self._informed())
        rows = [(check.r2, check.verdict) for check in checks.values()]
        return pd.DataFrame(rows, index=list(checks), columns=["r2", "verdict"])

    def report(
        self, chosen: pd.DataFrame | None = None, *, title: str = "", notes: Sequence[str] = ()
    ) -> str:
        """One self-contained HTML page on the results, the models, and what `ask` has `chosen`."""
        from ._report import Findings, page

        names, designs, shares = self._outcomes.names, self._designs, {}
        with one_blas_thread():
            optimiser = self._optimiser()
            checks = {} if optimiser is None else self._checks(optimiser)
            for name, model in zip(names, optimiser.models if optimiser else (), strict=False):
                if model is not None:
                    shares[name] = influence(
                        model, designs.features.space, designs.all.points[self._rows]
                    )
        if chosen is None:
            chosen = pd.DataFrame(np.empty((0, 2 * len(names) + 1)))
        features = list(designs.features.axes)
        findings = Findings(
            self._outcomes, self.measured, self._reference(), checks, features, shares, self._exact
        )
        return page(findings, chosen, not designs.ranges, title, notes)

    def _seen(self) -> Floats:
        """The results, and the extremes of what is known beforehand."""
        return np.vstack([self._values, self._setup.extremes])

    def _reference(self) -> Floats:
        return self._outcomes.goals.reference(self._seen())

    @property
    def ref(self) -> dict[str, float]:
        """The reference point of the front; NaN where nothing is known yet."""
        return dict(zip(self._outcomes.objectives, self._reference().tolist(), strict=True))

    @property
    def measured(self) -> pd.DataFrame:
        """All that was told, in order, beside the features."""
        outcomes = dict(zip(self._outcomes.names, self._values.T.copy(), strict=True))
        return self._frame(self._rows, outcomes)

    @property
    def pending(self) -> pd.Index:
        """The labels of the rows that were asked for, or are running, and were not yet told."""
        return self._designs.table.index[self._pending]

    @property
    def front(self) -> pd.DataFrame:
        """The measured rows that are feasible, beat the reference point, and are not dominated."""
        return self.measured[self._outcomes.on_front(self._values, self._reference())]


def _check_batch(n: int) -> None:
    if n > MOST_AT_ONCE:
        raise ValueError(f"ask for at most {MOST_AT_ONCE:,} rows at once, got {n:,}")
