"""An ask/tell campaign, over a pool of candidates or over ranges."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from .._affordable import NOTICE
from .._arrays import Floats, count
from .._formats import FORMAT, fields_in
from .._optimiser import Optimiser, Pool, Results, Surrogate, one_blas_thread
from .._tables import some
from . import _checks
from ._choosing import Choosing, predicted
from ._designs import Designs
from ._features import Rows, parsed
from ._findings import Findings
from ._outcomes import Bounds, Names, Targets
from ._ranges import Vary
from ._rules import Constraints, Definitions, Mixture
from ._setup import Setup
from ._validation import validation

MOST_MEASURED = 100_000

Told: TypeAlias = pd.DataFrame | Mapping[Hashable, Mapping[str, Any] | None]


def check_measured(tried: int) -> None:
    if tried > MOST_MEASURED:
        raise ValueError(f"a campaign takes at most {MOST_MEASURED:,} measured rows, got {tried:,}")


class Campaign:
    """Chooses what to measure next: rows of a pool, or designs within ranges.

    Each outcome gets a Gaussian process, and designs are scored by log-EHVI. Rows are known by
    their index labels.

    Args:
        pool: The candidates. Only its features and `known` outcomes are read, not its results.
        features: The design columns. Those of text or of the `category` dtype are categorical.
        vary: In place of those two, for each feature `(low, high)`, `(low, high, step)`,
            `(low, high, "log")`, a list of levels, or the same as text: "1,2,5:log".
        mixture: Features with a fixed sum, as `{("A", "B", "C"): 100}`. Without a pool, those
            that `vary` leaves out run from 0 to the sum.
        minimize: Objectives to make small.
        maximize: Objectives to make large.
        target: Objectives to bring near a value, as `{name: value}`; or into a window, as
            `{name: (low, high)}`.
        limits: What outcomes can be, as `{name: (least, greatest)}`; None for no limit.
        constraints: Comparisons such as "temp*time<=600", or "yield>50" on a further outcome; or
            `{name or formula: (lower, upper)}`, with None for no bound.
        forbid: Conditions that no design may meet, such as "solvent=water and temp>100".
        formula: Outcomes that follow from the features, as `{"cost": "3*A"}` or "cost=3*A".
        shared: Features that have one value for a whole batch.
        known: Outcomes that the pool gives for every row beforehand, such as a price.
        ref: The worst value of interest of some objectives; for a target, a distance from its
            centre. The others' follow the results.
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
        target: Targets | None = None,
        limits: Bounds | None = None,
        constraints: Constraints | None = None,
        forbid: Names = (),
        formula: Definitions = (),
        shared: Names = (),
        known: Names = (),
        ref: Mapping[str, float] | None = None,
        categorical: Names = (),
        initial: int = 2,
        surrogate: Surrogate | None = None,
        exact: bool = False,
        seed: int = 0,
    ) -> None:
        self._setup = setup = Setup(
            pool,
            features,
            vary=vary,
            mixture=mixture,
            minimize=minimize,
            maximize=maximize,
            target=target,
            limits=limits,
            constraints=constraints,
            forbid=forbid,
            formula=formula,
            shared=shared,
            known=known,
            ref=ref,
            categorical=categorical,
        )
        self._outcomes, self._designs = setup.outcomes, setup.designs
        self._initial, self._seed = count("initial", initial, 1), count("seed", seed, 0)
        self._surrogate, self._exact = surrogate, exact
        # The rows told, in order, with their outcomes. A row told twice stands twice.
        self._rows: Rows = np.empty(0, np.intp)
        self._values: Floats = np.empty((0, len(setup.outcomes.names)))
        self._pending: list[int] = []
        # For each row told: how many calls of `tell` came before, and whether it was marked failed.
        self._rounds: Rows = np.empty(0, np.intp)
        self._failed = np.empty(0, bool)
        self._said: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        designs, setup = self._designs, self._setup
        known = dict(zip(setup.known_names, designs.all.known.T, strict=True))
        columns = {name: own.tolist() for name, own in designs.table.items()}
        columns.update({name: known[name].tolist() for name in setup.options.get("known", ())})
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
            "rounds": self._rounds.tolist(),
            "failed": self._failed.tolist(),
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
            known = others.reindex(columns=self._setup.known_names).to_numpy(float)
            self._designs = self._designs.extended(others[names], known, labels)
        self._rows, self._pending = np.array(state["rows"], np.intp), state["pending"]
        self._values = np.reshape(state["values"], (-1, len(self._outcomes.names)))
        self._rounds = np.array(state.get("rounds", [0] * len(self._rows)), np.intp)
        self._failed = np.array(state.get("failed", self._setup.is_blank(self._values)), bool)

    def _frame(self, rows: Rows, columns: Mapping[str, Floats]) -> pd.DataFrame:
        chosen = self._designs.table.iloc[rows]
        return pd.concat([chosen, pd.DataFrame(columns, index=chosen.index)], axis=1)

    def _given(self, table: pd.DataFrame, optional: Iterable[str]) -> Floats:
        """The outcomes in `table`, but for those that a formula gives."""
        formulas = list(self._setup.formulas)
        return self._outcomes.values_in(
            table.drop(columns=formulas, errors="ignore"), [*optional, *formulas]
        )

    def _matched(self, table: pd.DataFrame) -> tuple[Designs, Rows]:
        known = self._given(table, self._outcomes.names)[:, self._setup.known]
        return self._designs.matched(table, known, self._pending, self._rows)

    def tell(self, results: Told) -> None:
        """Records outcomes: a DataFrame, or `{label: {outcome: value}}`.

        Results that carry their features are matched by them, and may be new designs; the others,
        by their labels. NaN stands for an outcome that was not measured. A row without any, or
        None, is a failed experiment: it is not suggested again, and rows like it are avoided.
        Telling a design again records a replicate.

        A likely slip gets a warning, and is used as given. A value outside its `limits` is an
        error, and nothing is recorded then.
        """
        table: pd.DataFrame = results
        if not isinstance(table, pd.DataFrame):
            nothing = dict.fromkeys(self._outcomes.names, np.nan)
            records = [nothing if row is None else dict(row) for row in table.values()]
            table = pd.DataFrame(records or nothing, index=pd.Index(list(table)))
        blank = self._setup.is_blank(self._given(table, self._setup.known_names))
        slips = self._record(table, blank)
        # A few blank rows among results are failures; a whole list of candidates is a slip.
        is_list = (
            blank.all()
            or blank.sum() > max(12, len(blank) / 2)
            or len(blank) >= self._designs.size > 0
        )
        if table is results and blank.sum() > 1 and is_list:
            labels = some(pd.DataFrame(table).index[blank])
            warnings.warn(
                f"{blank.sum()} of these {len(blank)} rows have no outcome ({labels}), "
                "so they count as failed experiments; leave out rows that are still untried",
                stacklevel=2,
            )
        for slip in slips:
            warnings.warn(slip, stacklevel=2)

    def _record(
        self,
        table: pd.DataFrame,
        failed: NDArray[np.bool_] | None = None,
        rounds: Rows | None = None,
        *,
        checked: bool = True,
    ) -> list[_checks.Slip]:
        """A row without outcomes has `failed` in any case. By default, all are of one new round."""
        known, values = self._setup.known, self._given(table, self._setup.known_names)
        designs, rows = self._matched(table)
        values[:, known] = np.where(
            np.isnan(values[:, known]), designs.all.known[rows], values[:, known]
        )
        check_measured(len(self._rows) + len(rows))
        told, results = np.append(self._rows, rows), np.vstack([self._values, values])
        slips = _checks.slips(self._setup, designs, told, results, table.index) if checked else []
        self._designs, self._rows, self._values = designs, told, results
        self._failed = np.append(
            self._failed, self._setup.is_blank(values) | (False if failed is None else failed)
        )
        following = np.full(len(rows), self._rounds.max(initial=-1) + 1)
        self._rounds = np.append(self._rounds, following if rounds is None else following + rounds)
        self._release(rows)
        return slips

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

    def _results(self) -> Results:
        """A design that the rules forbid cannot be had again, so it does not join the front."""
        allowed = ~self._failed & self._designs.within_rules(self._rows, sums=False)
        feasible = self._outcomes.goals.feasible(self._values) & allowed
        return Results(self._designs.all.points[self._rows], self._values, self._failed, feasible)

    def _optimiser(self) -> Optimiser | None:
        """None while there is too little to model."""
        counts = np.delete((~np.isnan(self._values)).sum(axis=0), self._setup.known)
        if (counts < self._initial).any():
            return None
        return Optimiser(
            self._designs.space,
            replace(self._outcomes.goals, ref=self._reference()),
            self._results(),
            known=self._setup.known_models(self._designs),
            surrogate=self._surrogate,
            exact=self._exact,
        )

    def _rng(self, pending: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, len(self._rows), pending])

    def ask(self, n: int = 1) -> pd.DataFrame:
        """The next `n` designs to measure, or all that are left. They are pending until told.

        The columns are the features, `<outcome>_mean` and `<outcome>_std` of the coming
        measurement, and `score`: log EHVI plus the log-probability of meeting the constraints,
        given the rows before it. Until there is a model, it is NaN.
        """
        return self._ask(count("n", n, 1))

    def _ask(self, n: int, progress: bool = False) -> pd.DataFrame:
        for doubt in self._outcomes.doubts(self._seen()):
            self._warn_once(doubt.partition(" is far")[0], doubt)
        watched = partial(tqdm, total=n, unit="design", disable=not progress, delay=1, leave=False)
        with one_blas_thread():
            optimiser = self._optimiser()
            self._designs, picks = Choosing(
                self._setup, self._designs, optimiser, self._rows, self._pending, self._rng, watched
            ).batch(n)
            rows = np.array([row for row, _ in picks], np.intp)
            columns = predicted(self._setup, optimiser, self._designs.all[rows])
        if optimiser is not None and optimiser.has_estimated:
            self._warn_once(NOTICE, NOTICE)
        self._pending += rows.tolist()
        return self._frame(rows, {**columns, "score": np.array([score for _, score in picks])})

    def _warn_once(self, subject: str, message: str) -> None:
        if subject not in self._said:
            self._said.add(subject)
            warnings.warn(message, stacklevel=4)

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
            known = own.pool_of(
                table, self._given(designs, self._outcomes.names)[:, self._setup.known]
            ).known
            if np.isnan(known).any():
                matched, rows = self._matched(designs)
                known = np.where(np.isnan(known), matched.all.known[rows], known)
        with one_blas_thread():
            pool = Pool(own.features.points(table), known)
            columns = predicted(self._setup, self._informed(), pool)
        return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1)

    def validate(self) -> pd.DataFrame:
        """For each outcome, the `r2` of its leave-one-out predictions, and a `verdict` in words."""
        names = self._outcomes.names
        with one_blas_thread():
            optimiser = self._informed()
            checks = [validation(optimiser, *each) for each in enumerate(self._outcomes.limits)]
        return pd.DataFrame([(own.r2, own.verdict) for own in checks], names, ["r2", "verdict"])

    def report(
        self, chosen: pd.DataFrame | None = None, *, title: str = "", notes: Sequence[str] = ()
    ) -> str:
        """One self-contained HTML page on the results, the models, and what `ask` has `chosen`."""
        from ._report import page

        measured = self.measured.index
        slips = _checks.slips(self._setup, self._designs, self._rows, self._values, measured)
        notes = [*(f"warning: {slip}" for slip in slips), *notes]
        runs = [f"row {label}" for label in measured]
        return page(self._findings(chosen), title, notes, runs, "row {}".format)

    def _findings(self, chosen: pd.DataFrame | None) -> Findings:
        if chosen is None:
            chosen = self._frame(self._rows[:0], {"score": np.empty(0)})
        with one_blas_thread():
            optimiser = self._optimiser()
        return Findings(
            self._setup,
            self._designs,
            self._rows,
            self._rounds,
            self._results(),
            self.measured,
            self._on_front(),
            self._reference(),
            optimiser,
            chosen,
            self._exact,
            self._seed,
        )

    def _on_front(self) -> NDArray[np.bool_]:
        values = np.where(self._results().feasible[:, None], self._values, np.nan)
        return self._outcomes.on_front(values, self._outcomes.goals.behind_all(self._seen()))

    def _seen(self) -> Floats:
        """The results, and the extremes of what is known beforehand."""
        return np.vstack([self._values, self._setup.extremes])

    def _reference(self) -> Floats:
        """A known outcome's lies behind every candidate, as none of them is a wild result."""
        goals = self._outcomes.goals
        known = np.isin(np.arange(goals.m), self._setup.known)
        own = goals.reference(self._values, self._results().feasible)
        return np.where(known & bool(self._designs.size), goals.behind_all(self._seen()), own)

    @property
    def ref(self) -> dict[str, float]:
        """The reference point by which designs are chosen now; NaN where nothing is known yet."""
        return dict(zip(self._outcomes.objectives, self._reference().tolist(), strict=True))

    @property
    def measured(self) -> pd.DataFrame:
        """All that was told, in order, beside the features."""
        outcomes = dict(zip(self._outcomes.names, self._values.T.copy(), strict=True))
        return self._frame(
            self._rows,
            {name: own for name, own in outcomes.items() if name not in self._designs.table},
        )

    @property
    def pending(self) -> pd.Index:
        """The labels of the rows that were asked for, or are running, and were not yet told."""
        return self._designs.table.index[self._pending]

    @property
    def front(self) -> pd.DataFrame:
        """The measured rows that are feasible, beat any given `ref`, and are not dominated."""
        return self.measured[self._on_front()]
