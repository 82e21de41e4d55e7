"""A campaign's tests and what they cost: `proxy` and `run_cost`, checked against the rest."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._optimiser import Candidates, Cost, Formula, Observations, Space, Tariff, model_of
from .._spec import WHOLE_RUN, CampaignSpec
from .._text import closest, listing
from .columns import refuse
from .designs import Designs
from .formulas import Vocabulary, mentioned, parse


def cost_columns(spec: CampaignSpec, has: Callable[[str], bool]) -> list[str]:
    """Return the costs that name a column, and are no formula. `has` says if a column exists."""
    names = [str(name) for name in [*spec.feature_names, *spec.formula]]
    return [
        text
        for text in dict.fromkeys(spec.run_cost.values())
        if isinstance(text, str)
        and text not in names
        and (has(text) or not (mentioned(text, names) or re.search(r"[*/+^]", text)))
    ]


def _title(test: str) -> str:
    return "the cost of a run" if test == WHOLE_RUN else f"the cost of measuring {test!r}"


@dataclass(frozen=True)
class _Calculated:
    """A cost that is a formula of the features. Where it is not positive, it is prohibitive."""

    formula: Formula
    designs: Designs

    def __call__(self, designs: Candidates) -> Floats:
        costs = self.formula(self.designs.values_at(designs.points))
        is_result = designs.measurements is not None
        return np.where((costs > 0) & (costs < 1e300), costs, 0 if is_result else 1e300)


@dataclass(frozen=True)
class _Recorded:
    """A cost that is recorded with each result, in this `column`; and predicted for other runs."""

    column: int
    space: Space
    results: Observations

    @cached_property
    def _predict(self) -> Callable[[Floats], Floats]:
        costs = self.results.measurements[:, self.column]
        if not (rows := costs > 0).any():
            return lambda points: np.ones(len(points))
        logs = np.log(costs[rows])
        model = model_of(self.space, self.results.points[rows], logs)
        return lambda points: np.exp(model.predict(points)[0].clip(logs.min() - 2, logs.max() + 2))

    def __call__(self, designs: Candidates) -> Floats:
        if designs.measurements is None:
            return self._predict(designs.points)
        costs = designs.measurements[:, self.column].copy()
        if (gaps := np.isnan(costs)).any():
            costs[gaps] = self._predict(designs.points[gaps])
        return costs


class Tests:
    """What can be measured of a sample, and at what cost.

    Attributes:
        readings: The names of the columns of `Observations.readings`: the proxies that are no
            outcomes, and then any costs that are recorded with the results.
        columns: The outcomes, and then those.
        needed: For each of the `columns`, whether it is an outcome that has to be measured.
        optional: For each, whether it is only a proxy.
        are_separate: Whether a sample may have some tests now, and others later.
    """

    def __init__(
        self,
        spec: CampaignSpec,
        outcomes: Sequence[str],
        known: Sequence[str],
        measured: list[str],
        named_costs: Collection[str],
        vocabulary: Vocabulary,
    ) -> None:
        self._spec, self._known = spec, list(known)
        self._check_proxies(measured)
        proxies = [name for name in spec.proxy_columns if name not in outcomes]
        self._recorded = [name for name in named_costs if name not in known]
        self.readings = [*dict.fromkeys(n for n in proxies + self._recorded if n not in outcomes)]
        self.columns = [*outcomes, *self.readings]
        self.needed = np.array([name in measured for name in self.columns], bool)
        self.optional = np.array([name in proxies for name in self.columns], bool)
        self._check_costs(measured + proxies)
        self._formulas = {
            test: parse(cost, vocabulary)
            if isinstance(cost, str)
            else Formula("number", value=cost)
            for test, cost in spec.run_cost.items()
            if cost not in named_costs
        }
        self.are_separate = bool(spec.proxy or spec.run_cost.keys() - {WHOLE_RUN})

    def _check_proxies(self, measured: Sequence[str]) -> None:
        for outcome, names in self._spec.proxy.items():
            if outcome not in measured:
                raise ValueError(
                    f"proxy names {outcome!r}, which is none of the outcomes that are measured: "
                    f"{listing(map(repr, measured))}. Write it as OUTCOME=READING"
                )
            for name in names:
                if name == outcome:
                    raise ValueError(f"{name!r} cannot be a proxy of itself")
                if name in [*self._spec.feature_names, *self._known]:
                    raise ValueError(
                        f"the proxy {name!r} is a feature or known beforehand, but a proxy is "
                        "measured; what is known of every design serves best as a feature"
                    )

    def _check_costs(self, tests: Sequence[str]) -> None:
        costs = self._spec.run_cost
        for name in (name for name in costs if name not in [*tests, WHOLE_RUN]):
            close = closest(str(name), map(str, tests))
            raise ValueError(
                f"run_cost names {name!r}, which is no outcome or proxy that is measured"
                + (f"; did you mean {close!r}?" if close else f": {listing(map(repr, tests))}")
            )
        if costs and WHOLE_RUN not in costs and (lacking := [n for n in tests if n not in costs]):
            raise ValueError(
                f"{_title(lacking[0])} is missing; give it, or give a cost for the whole run, "
                "which covers every test that has none of its own"
            )

    @property
    def proxies(self) -> dict[int, list[int]]:
        """By outcome, the places of its proxies among the `columns`."""
        place = self.columns.index
        return {place(name): [*map(place, own)] for name, own in self._spec.proxy.items()}

    @property
    def must_be_measured(self) -> tuple[int, ...]:
        """The outcomes that no prediction stands in for, as measuring them is a choice."""
        named = [*self._spec.proxy, *self._spec.run_cost]
        return tuple(j for j in np.flatnonzero(self.needed).tolist() if self.columns[j] in named)

    def named(self, tests: Flags) -> tuple[str, ...]:
        return tuple(name for name, is_made in zip(self.columns, tests, strict=True) if is_made)

    def flags(self, names: Collection[str]) -> Flags:
        return np.array([name in names for name in self.columns], bool)

    def check_designs(self, table: pd.DataFrame, values: Floats, known: Floats | None) -> None:
        """Refuse a cost that is missing or not positive for one of these designs.

        `values` are their features as formulas take them, and `known` what a pool lists of them.
        """
        for test, cost in self._spec.run_cost.items():
            if test in self._formulas and len(values):
                costs = self._formulas[test](values)
                if (is_bad := ~((costs > 0) & (costs < 1e300))).any():
                    design = table.iloc[int(np.argmax(is_bad))]
                    named = [design.index[j] for j in self._formulas[test].columns]
                    at = ",".join(f"{name}={design[name]}" for name in named)
                    raise ValueError(
                        f"{_title(test)}, {cost}, is {costs[is_bad][0]:g}{' at ' * bool(at)}{at}; "
                        "it must be above 0"
                    )
            elif cost in self._known and known is not None:
                self._refuse(test, known[:, self._known.index(str(cost))], table.index, True)

    def _refuse(
        self, test: str, costs: Floats, labels: Sequence[Hashable], is_due: Flags | bool
    ) -> None:
        column = pd.Series(costs, labels, name=self._spec.run_cost[test])
        refuse(column, np.isnan(costs) & is_due, f"{_title(test)} is missing")
        refuse(column, (costs <= 0) | np.isinf(costs), f"{_title(test)} must be above 0")

    def check_results(self, results: Observations, labels: Sequence[Hashable]) -> None:
        """Refuse results that lack a cost which only they can give."""
        measurements = results.measurements
        for test, cost in self._spec.run_cost.items():
            if cost in self.columns and test not in self._formulas:
                is_due = ~results.failed | (cost in self._known)
                if test != WHOLE_RUN:
                    is_due &= ~np.isnan(measurements[:, self.columns.index(test)])
                self._refuse(test, measurements[:, self.columns.index(str(cost))], labels, is_due)

    def unrecorded(self, results: Observations) -> list[str]:
        """Return the columns of costs that nothing can be said of yet."""
        filled = np.asarray(~np.isnan(results.measurements).all(axis=0))
        return [name for name in self._recorded if not filled[self.columns.index(name)]]

    def tariff(self, designs: Designs, space: Space, results: Observations) -> Tariff:
        def cost_of(test: str) -> Cost:
            if test in self._formulas:
                return _Calculated(self._formulas[test], designs)
            if (name := str(self._spec.run_cost[test])) in self._known:
                place = self._known.index(name)
                return lambda candidates: candidates.known[:, place]
            return _Recorded(self.columns.index(name), space, results)

        costs: Mapping[str, Cost] = {test: cost_of(test) for test in self._spec.run_cost}
        tests = {self.columns.index(n): cost for n, cost in costs.items() if n != WHOLE_RUN}
        return Tariff(self.needed, self.optional, costs.get(WHOLE_RUN), tests)
