"""A campaign's spec and its pool, checked against each other. This is the one place for that."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Indices
from .._optimiser import Formula, GaussianProcessLearner, Goals, Learner, Space, SurrogateLearner
from .._spec import CampaignSpec, Levels, Range
from .._spec.values import as_number
from .._tables import MOST_ROWS
from .._text import closest, listing
from .assumed import with_assumed
from .columns import cell_text, column_of, floats, is_category, refuse
from .conditions import with_conditions
from .costs import Tests, cost_columns
from .derived import DerivedOutcomes, formula_parts
from .descriptors import Descriptors
from .designs import Designs, Layout
from .domains import Domain, PoolDomain, RangeDomain
from .earlier import Earlier, EarlierCampaign
from .feature_kinds import CategoricalFeature, Feature, NumericFeature, declared_feature
from .features import Features, parsed
from .formulas import RuleBook, Vocabulary, idle_rules, rules_against_blanks, with_defined
from .given import as_listed
from .notices import Notice, Notices, UnknownKnownValues
from .outcomes import Outcomes
from .plates import check_plating
from .production import check_tolerances


def _check_pool(pool: pd.DataFrame, spec: CampaignSpec) -> None:
    if not isinstance(pool, pd.DataFrame):
        raise TypeError(f"pool must be a pandas DataFrame, got {type(pool).__name__}")
    if spec.vary:
        raise ValueError("give a pool or vary, not both; results so far go to tell")
    if not spec.features:
        raise ValueError("give at least one feature of the pool")
    if not pool.index.is_unique:
        raise ValueError("the pool's index repeats a label; call reset_index() first")
    if not 0 < len(pool) <= MOST_ROWS:
        raise ValueError(f"the pool must have 1 to {MOST_ROWS:,} rows, got {len(pool):,}")


def _check_listed(names: Collection[str], role: str, among: Collection[str], kind: str) -> None:
    if strangers := [name for name in names if name not in among]:
        raise ValueError(f"{strangers[0]!r} is listed as {role}, but {kind}")


def _refuse_misspelt(name: str, columns: Iterable[str]) -> None:
    """Raise a ValueError if one of the `columns` looks like the missing column `name`."""
    if close := closest(str(name), columns, 0.75):
        raise ValueError(f"there is no column {name!r}; rename {close!r}, if that is it")


def _ranges(spec: CampaignSpec) -> dict[str, Range | Levels]:
    """Return what each feature may be. A mixture's part runs from 0 to the sum by default."""
    vary = dict(spec.vary)
    for parts, total in spec.mixture.items():
        if total < 0 and not set(parts) <= set(vary):
            raise ValueError(f"the sum of {'+'.join(parts)} is negative, so give each a range")
        for part in parts:
            vary.setdefault(part, Range(0.0, total))
    return vary


def _declared_features(spec: CampaignSpec, pool: pd.DataFrame | None) -> Iterator[Feature]:
    """Yield each feature, with the kind and the role that the options and the pool give it."""
    ranges = _ranges(spec) if pool is None else {}
    for name in spec.feature_names:
        described = Descriptors(name, spec.descriptors[name]) if name in spec.descriptors else None
        is_named = name in spec.categorical or described is not None
        column = None if pool is None else column_of(pool, name)
        is_named = is_named or (column is not None and is_category(column))
        if name in spec.given:
            value = spec.given[name]
            if column is not None:
                value, is_named = (
                    as_listed(value, column),
                    is_named or bool(np.isnan(floats(column)).any()),
                )
            yield declared_feature(name, Levels((value,)), is_named, described)
        elif name in ranges:
            yield declared_feature(name, ranges[name], is_named, described)
        else:
            yield (
                CategoricalFeature(name, descriptors=described)
                if is_named
                else NumericFeature(name)
            )


def _merged_levels(spec: CampaignSpec) -> Iterator[Notice]:
    """Yield a warning for each list of numbers in which two levels spell the same one."""
    for name, listed in spec.vary.items():
        if isinstance(listed, Levels) and name not in [*spec.categorical, *spec.descriptors]:
            numbers = [as_number(level) for level in listed.values]
            if None not in numbers and len(set(numbers)) < len(numbers):
                same = [
                    v for v, x in zip(listed.values, numbers, strict=True) if numbers.count(x) > 1
                ]
                yield Notice(
                    f"the levels {listing(map(repr, same))} of {name!r} are read as numbers, "
                    "and so as one level; if they are names, make the feature categorical"
                )


def _sample(table: pd.DataFrame, features: Features) -> Floats:
    """Return the values of the pool; or of many designs within the ranges, some at their ends."""
    if len(table):
        return features.values(table)
    space = Space(list(features.axes.values()))
    shares = 1.5 * np.random.default_rng(0).random((512, len(space))) - 0.25
    return space.values(space.from_shares(shares.clip(0, 1)))


class Setup:
    """The outcomes, the first designs and the domain of a campaign.

    Args:
        columns: Names that are outcomes whatever they look like, beside the pool's columns.
        stored: Whether it is being unpickled. Rules are then read as they were when stored.

    Attributes:
        known: The places among the outcomes of those that are known beforehand.
        formulas: Of those, the ones that follow from the features, by name.
        derived: The outcomes that follow from results.
        tests: What can be measured, and at what cost.
        extremes: Two rows of outcomes: the least and greatest of the known ones, else NaN.
    """

    def __init__(
        self,
        spec: CampaignSpec,
        pool: pd.DataFrame | None,
        notices: Notices,
        columns: Collection[Hashable] = (),
        stored: bool = False,
        copy: bool = True,
    ) -> None:
        """Check the options against the `pool`, which needs no `copy` if nobody will change it."""
        self.spec, names = spec, spec.feature_names
        if pool is not None:
            _check_pool(pool, spec)
        elif spec.features or spec.known:
            raise ValueError(
                "features and known outcomes are columns of a pool; give one, or use vary"
            )
        spec.check_complete()
        _check_listed(spec.categorical, "categorical", names, "not as a feature")
        _check_listed(spec.sharing, "shared", names, "not as a feature")
        check_plating(spec)
        _check_listed(spec.assume, "assumed", names, "not as a feature; add it to those too")
        _check_listed(spec.descriptors, "having descriptors", names, "not as a feature")
        _check_listed(
            spec.fidelity, "a fidelity", names, "not as a feature; give its values in vary"
        )
        others = [name for name in names if name not in [*spec.sharing, *spec.given]]
        _check_listed(spec.fidelity, "a fidelity", others, "also as shared or given")
        source = pd.DataFrame(columns=names) if pool is None else with_assumed(pool, spec, notices)
        notices.post_all(_merged_levels(spec))
        declared = [
            feature.as_fidelity(spec.fidelity[feature.name])
            if feature.name in spec.fidelity
            else feature
            for feature in _declared_features(spec, None if pool is None else source)
        ]
        declared = [f.as_conditional() if f.name in spec.only_if else f for f in declared]
        table = parsed(source, declared, copy)
        features = Features(table, declared)
        ranges = {f.name: f.axis.as_number for f in features if pool is None}
        levels = {name: own.tolist() for name, own in features.levels.items()}
        sample = cache(partial(_sample, table, features))
        vocabulary = Vocabulary(names, levels, {}, sample, stored, notices)
        parts = formula_parts(spec, [*source.columns, *columns]) if spec.formula else {}
        of_features = {name: text for name, text in spec.formula.items() if name not in parts}
        vocabulary = with_defined(with_conditions(vocabulary, spec), of_features)
        self.derived = DerivedOutcomes.of(spec, parts, vocabulary)
        columns = [*columns, *parts]
        book = RuleBook(spec, vocabulary, [*source.columns, *columns], ranges)
        costs = cost_columns(spec, [*source.columns, *columns].__contains__)
        wanted = [*spec.objectives, *book.bounds, *spec.proxy_columns, *self.derived.parts]
        listed_costs = [name for name in costs if pool is not None and name not in wanted]
        self.outcomes = outcomes = Outcomes(
            spec, book.bounds, book.verdicts, [*self.derived.parts, *listed_costs]
        )
        self.formulas = self._formulas(vocabulary)
        _check_listed(spec.known, "known", outcomes.names, "is no objective or constraint")
        known = [*spec.known, *listed_costs, *self.formulas]
        measured = [name for name in outcomes.names if name not in [*known, *parts]]
        for name, own in parts.items():
            if not set(own) & set(measured):
                raise ValueError(
                    f"the formula of {name!r} has no part that is measured; list it as known"
                )
            if new := [part for part in own if part not in [*source.columns, *columns]]:
                notices.note(
                    f"{name!r} is worked out from the results, which need {listing(map(repr, new))}"
                )
        _check_listed(spec.noise, "having noise", measured, "is no outcome that is measured")
        for column in spec.error_columns:
            if column in [*names, *outcomes.names]:
                raise ValueError(f"{column!r} is a feature or an outcome, so it holds no errors")
        if spec.block in [*names, *outcomes.names, *spec.proxy_columns]:
            raise ValueError(
                f"{spec.block!r} is a feature or an outcome, so it cannot be the block"
            )
        self.known_names = [name for name in outcomes.names if name in known]
        self.tests = Tests(spec, outcomes.names, self.known_names, measured, costs, vocabulary)
        self.known = [outcomes.names.index(name) for name in self.known_names]
        self.listed_names = [name for name in self.known_names if name not in self.formulas]

        listed = pd.DataFrame({n: column_of(source, n) for n in self.listed_names}, table.index)
        values = outcomes.values_in(listed, optional=outcomes.names)
        formulas = {self.known_names.index(name): f for name, f in self.formulas.items()}
        layout = Layout(declared, book.rules, formulas, vocabulary.conditions)
        self.designs = designs = Designs(table, values[:, self.known], len(table), layout, features)
        notices.post_all(check_tolerances(spec, designs))
        if spec.run_cost:
            self._check_costs(sample())
        for name, gaps in zip(self.known_names, np.isnan(designs.candidates.known).T, strict=True):
            if gaps.any():
                notices.post(UnknownKnownValues(name, list(table.index[gaps])))
        self.domain: Domain = (
            RangeDomain(designs) if ranges else PoolDomain(designs, outcomes.goals.within(values))
        )
        if book.as_given and not stored:
            axes = list(designs.features.axes.values()) if ranges else []
            notices.post_all(idle_rules(book.as_given, sample(), axes))
            numbers = [name for name in spec.only_if if name not in designs.features.levels]
            notices.post_all(rules_against_blanks(book.as_given, list(designs.table), numbers))
        self.extremes = np.full((2, len(outcomes.names)), np.nan)
        self.extremes[:, self.known] = self.domain.known_extremes
        titles = (f.title or f"earlier campaign {k}" for k, f in enumerate(spec.earlier, 1))
        campaigns = [
            EarlierCampaign(frame, title, designs, outcomes, measured, notices)
            for frame, title in zip(spec.earlier, titles, strict=True)
        ]
        self.earlier = Earlier(campaigns, len(outcomes.names))

    def _check_costs(self, sample: Floats) -> None:
        """Check the costs of the designs in a `sample` that meet the rules."""
        designs, known = self.designs, self.designs.candidates.known
        table = designs.table if designs.pool_size else designs.features.table(sample)
        rows = np.all([np.ones(len(table), bool), *(met for _, met in designs.rules_met(table))], 0)
        self.tests.check_designs(table[rows], sample[rows], known[rows] if len(known) else None)

    @property
    def has_cheap_steps(self) -> bool:
        """Whether runs differ in their costs, their tests or their fidelity."""
        return bool(self.spec.run_cost or self.spec.proxy or self.spec.fidelity)

    def with_tests(self, goals: Goals) -> Goals:
        """Return goals that know how the outcomes are measured, and which follow from others."""
        tests, place, width = self.tests, self.outcomes.names.index, len(self.spec.feature_names)
        parts = {
            place(name): [
                place(p) for p in self.derived.parts_of(name, width) if p not in self.known_names
            ]
            for name in self.derived.formulas
        }
        return replace(
            goals, proxies=tests.proxies, must_be_measured=tests.must_be_measured, parts=parts
        )

    def _formulas(self, vocabulary: Vocabulary) -> dict[str, Formula]:
        """Return the outcomes that follow from the features. A feature may itself be one."""
        formulas, names = dict(vocabulary.defined), self.outcomes.names
        for j, name in enumerate(vocabulary.features):
            if name in names:
                if name in vocabulary.levels:
                    raise ValueError(f"{name!r} is a category, so it cannot be an objective")
                formulas[name] = Formula("feature", value=j)
                if name in vocabulary.conditions:
                    formulas[name] = Formula("*", (formulas[name], vocabulary.conditions[name]))
        if len(formulas) == len(names):
            is_feature = names[0] in vocabulary.features
            why = "both a feature and an outcome" if is_feature else "a formula"
            raise ValueError(
                f"there is nothing to measure, as {names[0]!r} is {why}; add an outcome"
            )
        return formulas

    def learners(self, designs: Designs) -> dict[int, Learner]:
        """Return each outcome's learner."""
        surrogate, learners = self.spec.surrogate, dict[int, Learner]()
        for j, related in enumerate([*models.values()] for models in self.earlier.related(designs)):
            learners[j] = (
                GaussianProcessLearner(related)
                if surrogate is None
                else SurrogateLearner(surrogate, related)
            )
        listed = dict(zip(self.known_names, designs.candidates.known.T, strict=True))
        for name in self.derived.formulas:
            learners[self.outcomes.names.index(name)] = self.derived.learner(name, designs, listed)
        return learners | dict(zip(self.known, self.domain.known_learners(designs), strict=True))

    def values_in(self, table: pd.DataFrame, optional: Collection[str] = ()) -> Floats:
        """Return the outcomes in `table`, with NaN for those that a formula gives."""
        formulas = [*self.formulas, *self.derived.formulas]
        given = table.drop(columns=formulas, errors="ignore")
        return self.outcomes.values_in(given, [*optional, *formulas])

    def with_derived(self, values: Floats, designs: Designs, rows: Indices) -> Floats:
        """Return the results of these rows of the designs, with the outcomes that follow."""
        if not self.derived.formulas:
            return values
        features = designs.features.values(designs.table.iloc[rows])
        return self.derived.worked_out(values, features, self.outcomes.names, self.outcomes.goals)

    def known_in(self, table: pd.DataFrame) -> Floats:
        """Return what `table` has of the outcomes that are known beforehand."""
        return self.values_in(table, self.outcomes.names)[:, self.known]

    def readings_in(self, table: pd.DataFrame) -> Floats:
        """Return what `table` has of the readings, with NaN for those that are missing."""
        readings = np.full((len(table), len(self.tests.readings)), np.nan)
        for numbers, name in zip(readings.T, self.tests.readings, strict=True):
            if name in table:
                numbers[:] = floats(column := column_of(table, name))
                is_bad = column.notna().to_numpy() & ~(np.abs(numbers) <= 1e300)
                refuse(column, is_bad, "give a finite number, or NaN for none")
        return readings

    def blocks_in(self, table: pd.DataFrame) -> list[str]:
        """Return the name of each result's block; an empty one where `table` gives none."""
        if (name := self.spec.block) is None:
            return [""] * len(table)
        if name not in table:
            _refuse_misspelt(name, map(str, table))
            return [""] * len(table)
        return list(map(cell_text, column_of(table, name).tolist()))

    def may_lack(self, table: pd.DataFrame) -> list[str]:
        """Return the outcomes for which a table of results needs no column.

        Where tests are separate that is all of them, unless it has none or one seems misspelt.
        """
        tests = self.tests.named(self.tests.needed | self.tests.optional)
        if not (self.tests.are_separate and any(name in table for name in tests)):
            return self.known_names
        ours = [*self.tests.columns, *self.spec.feature_names]
        spare = [str(n) for n in table if n not in ours and str(n).rpartition("_")[0] not in ours]
        for name in (name for name in tests if name not in table):
            _refuse_misspelt(name, spare)
        return self.outcomes.names

    def is_blank(self, measurements: Floats) -> Flags:
        """Flag the results that have nothing that had to be measured. Readings may be left off."""
        is_test = (self.tests.needed | self.tests.optional)[: measurements.shape[1]]
        return np.asarray(np.isnan(measurements[:, is_test]).all(axis=1) & is_test.any())
