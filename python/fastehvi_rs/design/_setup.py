"""A campaign's arguments, checked against each other."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Floats
from .._tables import MOST_ROWS, some
from . import _ranges
from ._designs import Designs, Mixture, linear_constraints
from ._expressions import linear
from ._features import Ranges, column_of, is_category, parsed
from ._outcomes import Bounds, Names, Outcomes, listed, number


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


def _is_sum(key: str, names: list[str], pool: pd.DataFrame) -> bool:
    """Whether a constraint is on features. Any other column of that name goes first."""
    if not all(isinstance(name, str) for name in [key, *names]):
        return False
    may_be = key in names or (key not in pool and re.search(r"[-−+*×·/]|^\s*\d", key) is not None)
    return may_be and linear(key, names) is not None


class Setup:
    """The outcomes and the first designs.

    Attributes:
        known: The places among the outcomes of those that are known beforehand.
        eligible: The rows of the pool that may be suggested.
        extremes: Two rows of outcomes: the least and greatest of the known ones there, else NaN.
        options: The arguments again, but for the pool and the features, in built-in types.
    """

    def __init__(
        self,
        pool: pd.DataFrame | None,
        features: Names,
        vary: Mapping[str, _ranges.Vary] | None,
        mixture: Mixture | None,
        minimize: Names,
        maximize: Names,
        target: Mapping[str, float] | None,
        constraints: Bounds | None,
        known: Names,
        ref: Mapping[str, float] | None,
        categorical: Names,
    ) -> None:
        names, categorical, known = (
            list(dict.fromkeys(listed(features))),
            listed(categorical),
            listed(known),
        )
        minimize, maximize = listed(minimize), listed(maximize)
        vary, constraints, ranges = dict(vary or {}), dict(constraints or {}), dict[str, Any]()
        mixture = {
            tuple(map(str.strip, parts.split(",")) if isinstance(parts, str) else parts): total
            for parts, total in (mixture or {}).items()
        }
        if pool is not None:
            _check_pool(pool, vary)
        elif names or known:
            raise ValueError(
                "features and known outcomes are columns of a pool; give one, or use vary"
            )
        else:
            ranges.update(_ranges_of(vary, mixture, categorical))
            names, pool = list(ranges), pd.DataFrame(columns=list(ranges))
        if not names:
            raise ValueError("give at least one feature: of a pool, or to vary")
        for name in categorical:
            if name not in names:
                raise ValueError(f"{name!r} is listed as categorical, but not as a feature")
        categorical = [
            name
            for name in names
            if (
                isinstance(ranges[name], list)
                if ranges
                else name in categorical or is_category(column_of(pool, name))
            )
        ]

        sums = {key: ends for key, ends in constraints.items() if _is_sum(key, names, pool)}
        bounds = {key: ends for key, ends in constraints.items() if key not in sums}
        self.outcomes = outcomes = Outcomes(minimize, maximize, target, bounds, ref)
        if both := [name for name in names if name in outcomes.names]:
            raise ValueError(f"{both[0]!r} cannot be both a feature and an outcome")
        if strangers := [name for name in known if name not in outcomes.names]:
            raise ValueError(
                f"{strangers[0]!r} is listed as known, but is no objective or constraint"
            )
        self.known = [axis for axis, name in enumerate(outcomes.names) if name in known]
        self.known_names = [outcomes.names[axis] for axis in self.known]
        given = pd.DataFrame({name: column_of(pool, name) for name in known}, index=pool.index)
        values = outcomes.values_in(given, optional=outcomes.names)

        rules = linear_constraints(names, categorical, sums, mixture)
        table = parsed(pool, names, categorical)
        self.designs = Designs(table, values[:, self.known], len(pool), categorical, ranges, rules)
        self.eligible = self._eligible(values)
        self.extremes = np.full((2, len(outcomes.names)), np.nan)
        if self.eligible.any():
            own = self.designs.all.known[self.eligible]
            self.extremes[:, self.known] = own.min(axis=0), own.max(axis=0)
        self.options: dict[str, Any] = {
            "minimize": minimize,
            "maximize": maximize,
            "target": dict(target or {}),
            "constraints": {**outcomes.bounds, **sums},
            "ref": outcomes.ref,
            "categorical": categorical,
        }
        added = {"vary": vary, "mixture": mixture, "known": self.known_names}
        self.options.update({name: value for name, value in added.items() if value})

    def _eligible(self, values: Floats) -> NDArray[np.bool_]:
        designs = self.designs
        for name, gaps in zip(self.known_names, np.isnan(designs.all.known).T, strict=True):
            if gaps.any():
                rows = some(designs.table.index[gaps])
                message = (
                    f"{name!r} is known beforehand, but not for row {rows}; those are not suggested"
                )
                warnings.warn(message, stacklevel=4)
        allowed = designs.within_constraints() & self.outcomes.goals.within(values)
        if designs.size and not allowed.any():
            raise ValueError("no row of the pool meets the constraints on what is known beforehand")
        return np.asarray(allowed & np.isfinite(designs.all.known).all(axis=1))

    def is_blank(self, values: Floats) -> NDArray[np.bool_]:
        """Which results have nothing that had to be measured."""
        missing = np.delete(np.isnan(values), self.known, axis=1)
        return np.asarray(missing.all(axis=1) & (missing.shape[1] > 0))
