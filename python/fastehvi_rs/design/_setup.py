"""A campaign's arguments, checked against each other."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._optimiser import Calculated, Formula, Space, rules_at_odds
from .._tables import MOST_ROWS
from . import _ranges
from ._designs import Designs, Layout
from ._features import AboutRows, Ranges, column_of, is_category, levels_of, parsed
from ._formulas import Vocabulary
from ._outcomes import Bounds, Names, Outcomes, Targets, listed, number
from ._rules import Constraints, Definitions, Mixture, RuleBook, definitions, entries, with_defined


def _check_pool(pool: pd.DataFrame, vary: Mapping[str, object]) -> None:
    if not isinstance(pool, pd.DataFrame):
        raise TypeError(f"pool must be a pandas DataFrame, got {type(pool).__name__}")
    if vary:
        raise ValueError("give a pool or vary, not both; results so far go to tell")
    if not pool.index.is_unique:
        raise ValueError("the pool's index repeats a label; call reset_index() first")
    if not 0 < len(pool) <= MOST_ROWS:
        raise ValueError(f"the pool must have 1 to {MOST_ROWS:,} rows, got {len(pool):,}")


def _ranges_of(
    vary: Mapping[str, _ranges.Vary], mixture: Mixture, categorical: list[str]
) -> Ranges:
    vary = dict(vary)
    for parts, total in mixture.items():
        for part in parts:
            vary.setdefault(part, (0, number(f"mixture[{parts}]", total)))
    return {name: _ranges.read(name, given, name in categorical) for name, given in vary.items()}


def _features(
    pool: pd.DataFrame | None,
    names: list[str],
    vary: Mapping[str, _ranges.Vary],
    mixture: Mixture,
    categorical: list[str],
) -> tuple[pd.DataFrame, Ranges, list[str]]:
    """The table of the pool's features, the ranges, and all features that are categories."""
    ranges: Ranges = {}
    if pool is None:
        ranges = _ranges_of(vary, mixture, categorical)
        names, pool = list(ranges), pd.DataFrame(columns=list(ranges))
    if not names:
        raise ValueError("give at least one feature: of a pool, or to vary")
    if strangers := [name for name in categorical if name not in names]:
        raise ValueError(f"{strangers[0]!r} is listed as categorical, but not as a feature")
    if ranges:
        categorical = [name for name in names if isinstance(ranges[name], list)]
    else:
        categorical = [
            name for name in names if name in categorical or is_category(column_of(pool, name))
        ]
    return parsed(pool, names, categorical), ranges, categorical


def _together(texts: list[str]) -> str:
    return " and ".join(map(repr, texts)) + " together" * (len(texts) > 1)


def _at_points(formula: Formula, space: Space, points: Floats) -> Floats:
    return formula(space.raw(points))


class Setup:
    """The outcomes and the first designs. The arguments are those of `Campaign`.

    Attributes:
        known: The places among the outcomes of those that are known beforehand.
        formulas: Of those, the ones that follow from the features, by name.
        eligible: The rows of the pool that may be suggested.
        extremes: Two rows of outcomes: the least and greatest of the known ones there, else NaN.
        options: The arguments again, but for the pool and the features, in built-in types.
    """

    def __init__(
        self,
        pool: pd.DataFrame | None,
        features: Names,
        *,
        vary: Mapping[str, _ranges.Vary] | None,
        mixture: Mixture | None,
        minimize: Names,
        maximize: Names,
        target: Targets | None,
        limits: Bounds | None,
        constraints: Constraints | None,
        forbid: Names,
        formula: Definitions,
        shared: Names,
        known: Names,
        ref: Mapping[str, float] | None,
        categorical: Names,
    ) -> None:
        names, known, vary = list(dict.fromkeys(listed(features))), listed(known), dict(vary or {})
        self.mixture = {
            tuple(map(str.strip, parts.split(",")) if isinstance(parts, str) else parts): total
            for parts, total in (mixture or {}).items()
        }
        if pool is not None:
            _check_pool(pool, vary)
        elif names or known:
            raise ValueError(
                "features and known outcomes are columns of a pool; give one, or use vary"
            )
        table, ranges, categorical = _features(pool, names, vary, self.mixture, listed(categorical))
        self.shared = list(dict.fromkeys(listed(shared)))
        if strangers := [name for name in self.shared if name not in table]:
            raise ValueError(f"{strangers[0]!r} is listed as shared, but not as a feature")

        formula, forbid, constraints = definitions(formula), listed(forbid), entries(constraints)
        levels = {name: levels_of(table[name], ranges.get(name)) for name in categorical}
        vocabulary = with_defined(Vocabulary(list(table), levels), formula)
        book = RuleBook(vocabulary, () if pool is None else pool.columns)
        for entry in constraints:
            book.constrain(entry)
        for text in forbid:
            book.forbid(text)
        for parts, total in self.mixture.items():
            book.mix(parts, total)

        minimize, maximize, target = listed(minimize), listed(maximize), dict(target or {})
        # A formula that is no objective is still shown, as an outcome without bounds.
        shown = {
            name: (None, None) for name in formula if name not in [*minimize, *maximize, *target]
        }
        self.outcomes = outcomes = Outcomes(
            minimize, maximize, target, {**book.bounds, **shown}, ref, limits or {}
        )
        self.formulas = self._formulas(vocabulary)
        for name, own in vocabulary.defined.items():
            if ranges and own.may_be_undefined:
                size = Formula("<=", (Formula("abs", (own,)), Formula("number", value=1e300)))
                book.require(size, f"{name} is a number")
        if strangers := [name for name in known if name not in outcomes.names]:
            raise ValueError(
                f"{strangers[0]!r} is listed as known, but is no objective or constraint"
            )
        self.known_names = [
            name for name in outcomes.names if name in known or name in self.formulas
        ]
        self.known = [outcomes.names.index(name) for name in self.known_names]
        known = [name for name in self.known_names if name not in self.formulas]

        given = pd.DataFrame({name: column_of(pool, name) for name in known}, index=table.index)
        values = outcomes.values_in(given, optional=outcomes.names)
        formulas = {self.known_names.index(name): own for name, own in self.formulas.items()}
        self.designs = Designs(
            table,
            values[:, self.known],
            len(table),
            Layout(categorical, ranges, book.rules, formulas),
        )
        self.eligible, self.extremes = (
            self._eligible(values),
            np.full((2, len(outcomes.names)), np.nan),
        )
        if self.eligible.any():
            own_values = self.designs.all.known[self.eligible]
            self.extremes[:, self.known] = own_values.min(axis=0), own_values.max(axis=0)
        self.options: dict[str, Any] = {
            "minimize": minimize,
            "maximize": maximize,
            "target": target,
            "constraints": constraints,
            "ref": outcomes.ref,
            "categorical": categorical,
        }
        added = {
            "vary": vary,
            "mixture": self.mixture,
            "known": known,
            "limits": dict(limits or {}),
            "forbid": forbid,
            "formula": formula,
            "shared": self.shared,
        }
        self.options.update({name: value for name, value in added.items() if value})

    def _formulas(self, vocabulary: Vocabulary) -> dict[str, Formula]:
        """A feature that is an objective too is its own formula."""
        formulas, names = dict(vocabulary.defined), self.outcomes.names
        for j, name in enumerate(vocabulary.features):
            if name in names:
                if name in vocabulary.levels:
                    raise ValueError(f"{name!r} is a category, so it cannot be an objective")
                formulas[name] = Formula("feature", value=j)
        if len(formulas) == len(names):
            why = (
                "both a feature and an outcome" if names[0] in vocabulary.features else "a formula"
            )
            raise ValueError(
                f"there is nothing to measure, as {names[0]!r} is {why}; add an outcome"
            )
        return formulas

    def _eligible(self, values: Floats) -> NDArray[np.bool_]:
        designs, rules = self.designs, self.designs.layout.rules
        if designs.ranges:
            if texts := rules_at_odds(
                list(designs.features.axes.values()), [*rules.sums, *rules.others]
            ):
                raise ValueError(
                    f"no design within the ranges and steps was found that meets {_together(texts)}"
                )
            return np.zeros(0, bool)
        for name, gaps in zip(self.known_names, np.isnan(designs.all.known).T, strict=True):
            if gaps.any():
                before = f"{name!r} is known beforehand, but not for "
                warnings.warn(
                    AboutRows(before, designs.table.index[gaps], "; those are not suggested"),
                    stacklevel=4,
                )
        needed = [
            *designs.by_rule(),
            ("the bounds on what is known beforehand", self.outcomes.goals.within(values)),
        ]
        allowed = np.all([holds for _, holds in needed], axis=0)
        if not allowed.any():
            for each in list(needed):
                if (
                    len(others := [own for own in needed if own is not each])
                    and not np.all([holds for _, holds in others], axis=0).any()
                ):
                    needed = others
            raise ValueError(f"no row of the pool meets {_together(list(dict(needed)))}")
        return np.asarray(allowed & np.isfinite(designs.all.known).all(axis=1))

    def known_models(self, designs: Designs) -> dict[int, Calculated | None]:
        """As the optimiser takes them. Within ranges, every known outcome has a formula."""
        if not designs.ranges:
            return dict.fromkeys(self.known)
        pairs = zip(self.known, self.known_names, strict=True)
        return {
            j: Calculated(partial(_at_points, self.formulas[name], designs.space))
            for j, name in pairs
        }

    def is_blank(self, values: Floats) -> NDArray[np.bool_]:
        """Which results have nothing that had to be measured."""
        missing = np.delete(np.isnan(values), self.known, axis=1)
        return np.asarray(missing.all(axis=1) & (missing.shape[1] > 0))
