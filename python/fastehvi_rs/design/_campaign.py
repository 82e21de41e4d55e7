"""The public face of a campaign: an ask/tell loop, over a pool of candidates or over ranges."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import count
from .._campaign import (
    Batch,
    CampaignState,
    Findings,
    MeasuredFront,
    ModelQuality,
    Note,
    Notice,
    Notices,
    Recommendation,
    Setup,
    assessed,
    at_given,
    restored,
    slips,
    stored,
)
from .._formats import FORMAT, fields_in
from .._optimiser import Surrogate
from .._spec import CampaignSpec, read_positive
from .._text import listing

Names: TypeAlias = str | Iterable[str]
# (low, high), (low, high, step), (low, high, "log"), a list of levels, or the same as text.
Vary: TypeAlias = str | tuple[Any, ...] | Sequence[Hashable]
Mixture: TypeAlias = Mapping[tuple[str, ...], float]
# A value, or a window within which all values are as good.
Targets: TypeAlias = Mapping[str, float | tuple[float, float]]
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]
Constraints: TypeAlias = Bounds | str | Iterable[str | Bounds]
Cost: TypeAlias = float | str
RunCost: TypeAlias = Cost | Mapping[str, Cost] | Sequence[Cost | Mapping[str, Cost]]
Definitions: TypeAlias = Mapping[str, str] | Names
Told: TypeAlias = pd.DataFrame | Mapping[Hashable, Mapping[str, Any] | None]


def _as_notice(line: str) -> Notice:
    """Read a line that the user adds to a report."""
    level, _, text = line.partition(": ")
    return Notice(text) if level == "warning" else Note(text if level == "note" else line)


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
        only_if: Features that apply to some designs only, as `{"additive": "amount>0"}`. Elsewhere
            they are blank, and make no difference.
        assume: The value of a feature in the rows that lack it, as `{"inhibitor": 0}`.
        given: Conditions that affect the outcomes and are not chosen, as `{"humidity": 62}`. All
            results inform the models; suggestions and the front are for these values.
        descriptors: For a category, a DataFrame of numbers with a row for each level. Levels are
            then alike as far as their rows are, and as far as the results bear that out.
        earlier: DataFrames, or campaigns, with the results of related problems. They guide the
            first round and inform the models, but are no results of this campaign.
        minimize: Objectives to make small.
        maximize: Objectives to make large.
        target: Objectives to bring near a value, as `{name: value}`; or into a window, as
            `{name: (low, high)}`.
        importance: How much some objectives matter, as `{name: 3}`; the others have 1.
        desirability: What an objective's values are worth, as `{name: "90:0,95:0.9,100:1"}`, or
            with `{raw: score}` or `(raw values, scores)`. For a target, they are distances.
        limits: What outcomes can be, as `{name: (least, greatest)}`; None for no limit.
        noise: The known standard deviation of an outcome's results, as `{name: 2.5}`; or the column
            of the results that has each one's. A result may also be text, such as "83 ± 4".
        constraints: Comparisons such as "temp*time<=600", or "yield>50" or "stable=yes" on a
            further outcome; or `{name or formula: (lower, upper)}`, with None for no bound.
        forbid: Conditions that no design may meet, such as "solvent=water and temp>100".
        formula: Outcomes that follow from the features, as `{"cost": "3*A"}` or "cost=3*A"; or from
            results, as "selectivity=product/(product+waste)".
        shared: Features that have one value for a whole batch; or as `{"temp": 2}` at most so
            many, or as `{"ligand": "row"}` one in each row, or "column", of the plate.
        plate: Its number of wells, from 6 to 384. `ask` then fills it, and gives each run a `well`.
        known: Outcomes that the pool gives for every row beforehand, such as a price.
        ref: The worst value of interest of some objectives; for a target, a distance from its
            centre. The others' follow the results.
        proxy: Cheap readings that tell of an outcome, as `{"life": "impedance"}` or with a list of
            names. They are told with the results, and their relation to it is learned.
        fidelity: Features of which only one value is the real thing, as `{"mesh": 400}`. Results
            at other values inform the models, and are not on the front.
        run_cost: What a run costs: a number, a formula or a column. Or what measuring each outcome
            and proxy costs, as `{"life": 20, "impedance": 1}`; or a list of both. Designs are then
            chosen by their gain for each unit of cost.
        block: A column of the results with the day, lot or operator of each. By default, every
            `tell` of three or more is a block. Where blocks differ, answers are for a typical one.
        tolerance: How exactly production sets some numbers, as `{"dose": 0.2}` or `{"dose": "5%"}`:
            a standard deviation. `ask` and `recommend` then seek the best means under that error.
        categorical: Features that are categories though they look like numbers.
        initial: Designs fill the space until each outcome has this many measurements.
        surrogate: A regressor to use in place of the Gaussian process.
        exact: Never estimate EHVI, however large the front.
        seed: For all random choices. The same calls always give the same suggestions.

    Example:
        >>> campaign = Campaign(vary={"temp": (40, 120, 5)}, maximize="strength")
        >>> designs = campaign.ask(4)
        >>> campaign.tell(designs.assign(strength=designs.temp / 2))
        >>> len(campaign.measured), len(campaign.front)
        (4, 1)
    """

    __module__ = "fastehvi_rs.design"  # Pickles name the class by its public path.

    def __init__(
        self,
        pool: pd.DataFrame | None = None,
        features: Names = (),
        *,
        vary: Mapping[str, Vary] | None = None,
        mixture: Mixture | None = None,
        only_if: Mapping[str, str] | None = None,
        assume: Mapping[str, Hashable] | None = None,
        given: Mapping[str, Hashable] | None = None,
        descriptors: Mapping[str, pd.DataFrame] | None = None,
        earlier: "pd.DataFrame | Campaign | Sequence[pd.DataFrame | Campaign]" = (),
        minimize: Names = (),
        maximize: Names = (),
        target: Targets | None = None,
        importance: Mapping[str, float] | None = None,
        desirability: Mapping[str, Any] | None = None,
        limits: Bounds | None = None,
        noise: Mapping[str, float | str] | None = None,
        constraints: Constraints | None = None,
        forbid: Names = (),
        formula: Definitions = (),
        shared: Names | Mapping[str, int | str] = (),
        plate: int | None = None,
        known: Names = (),
        ref: Mapping[str, float] | None = None,
        proxy: Mapping[str, Names] | None = None,
        fidelity: Mapping[str, Hashable] | None = None,
        run_cost: RunCost | None = None,
        block: str | None = None,
        tolerance: Mapping[str, float | str] | None = None,
        categorical: Names = (),
        initial: int = 2,
        surrogate: Surrogate | None = None,
        exact: bool = False,
        seed: int = 0,
    ) -> None:
        keywords = {name: v for name, v in locals().items() if name not in ("self", "pool")}
        notices, spec = Notices(), CampaignSpec.from_keywords(**keywords)
        pool = at_given(pool, spec.given) if isinstance(pool, pd.DataFrame) else pool
        self._state = CampaignState(Setup(spec, pool, notices), notices, spec.plate or 1)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Open a campaign file, with its tables and all its rounds. Nothing is written.

        Args:
            path: A file as `fastehvi suggest --save` writes it.

        Returns:
            The campaign as the command sees it: `ask()` gives what `fastehvi suggest FILE` does.
            Rows are labelled as in the command's `row` column.

        Example:
            >>> Campaign.load("campaign.toml").ask()  # doctest: +SKIP
        """
        from .._lab import Folder, read_campaign_file

        campaign = cls.__new__(cls)
        campaign._state = Folder(read_campaign_file(Path(path)), Notices()).state
        return campaign

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **stored(self._state)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._state = restored(fields_in(state, self))

    def ask(self, n: int | None = None, *, budget: float | None = None) -> pd.DataFrame:
        """Choose the next designs to measure. They are pending until they are told.

        Args:
            n: How many; fewer come if fewer are left. By default 1, a whole plate, or the campaign
                file's `n`.
            budget: The most that they may cost together, by `run_cost`. Without `n`, as many come
                as it allows.

        Returns:
            The features, `<outcome>_mean` and `<outcome>_std` of the coming measurement, and
            `score`: log EHVI given the rows before it, less a penalty for the risk of breaking a
            constraint or failing. Until there is a model, those are NaN. With costs there is a
            column `run_cost`, and the score is for each unit of it. With proxies or costs by
            outcome, `measure` names what to measure; a row may then be an earlier sample, under
            its own label. Where blocks differ, `control` marks a row that repeats a recipe.

        Example:
            >>> list(Campaign(vary={"x": (0, 1)}, minimize="y").ask(3))
            ['x', 'y_mean', 'y_std', 'score']
        """
        state, size = self._state, None if n is None else count("n", n, 1)
        if n is None and budget is None and state.batch_size is not None:
            size = max(state.batch_size, 1)
        batch = state.ask(size, state.budget if budget is None else read_positive("budget", budget))
        state.notices.post_all(batch.notices())
        return batch.frame()

    def tell(self, results: Told) -> None:
        """Record outcomes.

        Results that carry their features are matched by them, and may be new designs; the others,
        by their labels. Telling a design again records a replicate. With proxies or costs by
        outcome, though, a result that fills in an earlier sample's blanks completes that sample. A
        likely slip gets a warning, and is used as given, unless a further warning says that the
        answers leave it out.

        Args:
            results: A DataFrame, or `{label: {outcome: value}}`. NaN stands for an outcome that was
                not measured, and text such as ">1000" for one that was off the scale. A row
                without any, or None, is a failed experiment: it is not
                suggested again, and designs like it are avoided.

        Raises:
            ValueError: A value is no number, or is outside its `limits`. Nothing is recorded then.

        Example:
            >>> campaign = Campaign(vary={"x": (0, 1)}, minimize="y")
            >>> first, second = campaign.ask(2).index
            >>> campaign.tell({first: {"y": 0.4}, second: None})
        """
        state, table = self._state, results
        if not isinstance(table, pd.DataFrame):
            nothing = dict.fromkeys(state.setup.tests.columns, np.nan)
            records = [nothing if row is None else dict(row) for row in table.values()]
            table = pd.DataFrame(records or nothing, index=pd.Index(list(table)))
            # Unless a key is a misspelt outcome, those that are left out were not measured.
            if {*table} <= {*nothing, *state.store.designs.table, state.setup.spec.block}:
                table = table.reindex(columns=[*dict.fromkeys([*table, *nothing])])
        doubts = state.record(table)
        blank = state.store.results.failed[len(state.store.results) - len(table) :]
        # A few blank rows among results are failures; a whole list of candidates is a slip.
        is_list = (
            blank.all()
            or blank.sum() > max(12, len(blank) / 2)
            or len(blank) >= state.store.designs.pool_size > 0
        )
        if table is results and blank.sum() > 1 and is_list:
            state.notices.warn(
                f"{blank.sum()} of these {len(blank)} rows have no outcome "
                f"({listing(pd.DataFrame(table).index[blank])}), so they count as failed "
                "experiments; leave out rows that are still untried"
            )
        state.notices.post_all(doubts)

    def running(self, designs: pd.DataFrame) -> None:
        """Mark experiments as under way that were not asked for here.

        Args:
            designs: Rows that are matched as by `tell`. Suggestions then keep away from them.
        """
        self._state.mark_running(designs)

    def cancel(self, labels: Iterable[Hashable]) -> None:
        """Take back pending designs that will not be measured.

        Args:
            labels: Of their rows, as in `pending`.
        """
        store = self._state.store
        self._state.store = store.without_running(store.designs.positions(labels))

    def predict(
        self,
        designs: pd.DataFrame | None = None,
        *,
        interval: float | None = None,
        checks: bool = False,
    ) -> pd.DataFrame:
        """Predict the measurements of any designs.

        Args:
            designs: A table with the features; by default the pool. If it has a proxy's column,
                those readings are used.
            interval: A probability, such as 0.8, with which the coming measurement is to lie within
                an interval. Its width follows how earlier rounds' predictions fared.
            checks: Add `p_feasible`, the probability that a run succeeds and meets the constraints
                on outcomes; `remarks`, such as that a design breaks a rule or is far from all
                results; and the mean of its own results, `<outcome>_measured`, over so many `runs`.

        Returns:
            The features, with `<outcome>_mean` and `<outcome>_std`; and with an `interval`, its
            ends `<outcome>_low` and `<outcome>_high`. For an outcome that passes or fails, the mean
            is a probability, and the ends are NaN. With a `tolerance`, `<objective>_production` is
            the mean under it, and `p_production` the share that would meet the constraints.

        Example:
            >>> campaign = Campaign(vary={"x": (0, 4)}, minimize="y")
            >>> campaign.tell(pd.DataFrame({"x": [0, 1, 3, 4], "y": [0, 10, 30, 40]}))
            >>> round(campaign.predict(pd.DataFrame({"x": [2]})).y_mean.item())
            20
        """
        state = self._state
        designs = None if designs is None else state.completed(designs)
        assessment = assessed(state.snapshot(), state.store.designs_in(designs), interval)
        state.notices.post_all(assessment.notices())
        return assessment.frame(checks)

    def recommend(self, n: int = 5) -> pd.DataFrame:
        """Name the recipes to take further, by the models' belief and not by a lucky run.

        With several objectives they are spread over the front, and the best balance comes first.
        With preferences they are in the order of those. None breaks a rule, and nothing becomes
        pending. If the best measured recipe is passed over, one of the `notices` says why.

        Args:
            n: How many at most.

        Returns:
            The features; each outcome's `_mean`, `_std` and 80% interval; `p_feasible`; `source`,
            which is "measured", "predicted", or "cheap" for a recipe that is known only cheaply
            (`to_confirm` then names its real test); the number of its `runs` so far; what it is
            `best_at`; `confirmation_runs`, so many of it and of the first recipe as would settle
            which is better, or 0 if that is clear or a tie; the mean of its own results,
            `<outcome>_measured`; and `remarks`, as from `predict`.

        Example:
            >>> campaign = Campaign(vary={"x": (0, 8, 1)}, maximize="y")
            >>> campaign.tell(pd.DataFrame({"x": [0, 2, 3, 5, 6, 8], "y": [0, 12, 15, 15, 12, 0]}))
            >>> campaign.recommend(1)[["x", "source"]].values.tolist()
            [[4.0, 'predicted']]
        """
        state = self._state
        recommendation = Recommendation.of(state.snapshot(), state.store.designs, count("n", n, 1))
        state.notices.post_all(recommendation.notices())
        return recommendation.frame()

    def validate(self) -> pd.DataFrame:
        """Judge each model by predicting every result from the others.

        Returns:
            For each outcome, the `r2` of those predictions, and a `verdict` in words.
        """
        (snapshot := self._state.snapshot()).check_models()
        checks = ModelQuality(snapshot).checks
        rows = [(check.r2, check.verdict) for check in checks.values()]
        return pd.DataFrame(rows, list(checks), ["r2", "verdict"])

    def report(
        self, chosen: pd.DataFrame | None = None, *, title: str = "", notes: Sequence[str] = ()
    ) -> str:
        """Write up the results and the models.

        Args:
            chosen: What `ask` returned, to be shown as the next experiments.
            title: Of the page.
            notes: Lines to add. One that starts with "warning: " is listed among the warnings.

        Returns:
            One HTML page, which needs no other file and no network.
        """
        from .._report import page  # Matplotlib is slow to load.

        state, snapshot = self._state, self._state.snapshot()
        designs, results = state.store.designs, state.store.results
        rows = designs.positions(() if chosen is None else chosen.index)
        batch = Batch.of(snapshot, state.store, rows, np.full(len(rows), np.nan))
        doubts = slips(state.setup, designs, results, designs.table.index[results.designs])
        notices = [*doubts, *snapshot.notices(), *state.notices.lasting(), *map(_as_notice, notes)]
        return page(Findings(batch, state.store, state.notices.wording), title, notices)

    @property
    def notices(self) -> list[Notice]:
        """All that the campaign has had to say: its warnings, and notes on how it read things."""
        return list(self._state.notices)

    @property
    def ref(self) -> dict[str, float]:
        """The reference point by which progress is measured; NaN where nothing is known yet."""
        point = self._state.snapshot().ref.tolist()
        return dict(zip(self._state.setup.outcomes.objectives, point, strict=True))

    @property
    def measured(self) -> pd.DataFrame:
        """All that was told, in order, beside the features."""
        return self._state.store.measured()

    @property
    def pending(self) -> pd.Index:
        """The labels of the rows that were asked for, or are running, and were not yet told."""
        return self._state.store.designs.table.index[self._state.store.running.designs]

    @property
    def front(self) -> pd.DataFrame:
        """The measured recipes that are feasible, beat any given `ref`, and are not dominated.

        A recipe that was run several times stands once, with its means and a column `runs`;
        `failed_runs` counts any that gave no result. A recipe that lacks an outcome counts by its
        prediction, and so do all once a given number has varied. The column `predicted` then names
        the outcomes that are not measured values, and `<outcome>_measured` has what was measured.
        """
        return MeasuredFront(self._state.snapshot()).frame()
