"""Earlier campaigns: their tables, checked against this one, and their models."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._optimiser import Axis, Evidence, Observations, Related, Role, Space
from .._spec.frames import Frame
from .._text import fold, listing
from .designs import Designs
from .features import parsed
from .notices import Notices
from .outcomes import Outcomes

_FEWEST = 3


def _in_our_spelling(frame: Frame, names: Sequence[Hashable]) -> pd.DataFrame:
    """Return those of the named columns that a table has, in whatever case."""
    exact = dict(zip(frame.names, frame.columns, strict=True))
    folded = {fold(str(name)): cells for name, cells in exact.items() if name not in names}
    columns = {name: exact.get(name, folded.get(fold(str(name)))) for name in names}
    return pd.DataFrame({n: c for n, c in columns.items() if c is not None}, list(frame.index))


class EarlierCampaign:
    """The results of a related problem.

    Attributes:
        values: A column for each outcome of ours, with NaN where it has nothing to say.
    """

    def __init__(
        self,
        frame: Frame,
        title: str,
        designs: Designs,
        outcomes: Outcomes,
        measured: Sequence[str],
        notices: Notices,
    ) -> None:
        self.title, features = title, list(designs.table)
        table = _in_our_spelling(frame, [*features, *measured]).dropna(axis=1, how="all")
        filled = [
            n for n, cells in zip(frame.names, frame.columns, strict=True) if {*cells} != {None}
        ]
        given = [feature.name for feature in designs.features if feature.role is Role.GIVEN]
        for kind, names in [("feature", features), ("outcome", measured)]:
            if len(missing := [name for name in names if name not in table]) == len(names):
                raise ValueError(
                    f"{title} has none of this campaign's {kind}s, {listing(map(repr, names))}; "
                    f"its columns with values are {listing(map(repr, filled))}"
                )
            if missing := [name for name in missing if name not in given]:
                notices.note(f"{title} has no {kind} {listing(map(repr, missing))}")
        shared = [name for name in features if name in table]
        for name in (name for name in shared if designs.features[name].is_conditional):
            levels = designs.features[name].levels  # Its absence is one more value.
            table[name] = table[name].astype(object).fillna(0.0 if levels is None else "")
        try:
            values = outcomes.values_in(table.drop(columns=shared), optional=outcomes.names)
            has_result, has_gap = ~np.isnan(values).all(axis=1), table[shared].isna().any(axis=1)
            used = has_result & ~has_gap.to_numpy()
            self._table = parsed(table[used], (designs.features[name] for name in shared))
            self._warn_of_other_values(designs, notices)
        except ValueError as error:
            raise ValueError(f"{title}: {error}") from None
        if count := (has_result & ~used).sum():
            notices.warn(f"{count} results of {title} have a gap in a feature, and are left out")
        self.values = values[used]
        self._goals = replace(outcomes.goals, worst_costs={}, kinds=outcomes.kinds(self.values))
        for column in self.values.T:
            finite = column[np.isfinite(column)]
            if len(finite) < _FEWEST or not np.ptp(finite):
                column[:] = np.nan
        if np.isnan(self.values).all() or (self._table.nunique() < 2).all():
            raise ValueError(f"{title} needs {_FEWEST} results that differ, at different designs")

    def _warn_of_other_values(self, designs: Designs, notices: Notices) -> None:
        for feature in (designs.features[name] for name in designs.features.axes):
            is_compared = feature.name in self._table and feature.role is Role.CHOSEN
            if is_compared and len(self._table) and feature.is_apart(self._table[feature.name]):
                notices.warn(
                    f"{feature.name!r} has quite other values in {self.title}; check its units or "
                    "spelling"
                )

    def fitted(self, designs: Designs, counts: Sequence[int]) -> list[Related | None]:
        """Return its model of each outcome. `counts` say how many campaigns have each."""
        names = list(designs.features.axes)
        varied = [name for name in names if name in self._table and self._table[name].nunique() > 1]
        if not varied:
            return [None] * len(counts)
        pairs = (designs.features[name].in_earlier(self._table[name]) for name in varied)
        axes, columns = zip(*pairs, strict=True)
        results = Observations.of(np.column_stack(columns), self.values)
        evidence, places = Evidence(Space(axes), self._goals, results), [*map(names.index, varied)]
        return [
            Related.fit(evidence.training_data(j, evidence.informative), places, count)
            if len(evidence.rows(j))
            else None
            for j, count in enumerate(counts)
        ]


class Earlier:
    """All earlier campaigns. Their models are fitted once, and again if the axes change."""

    def __init__(self, campaigns: Sequence[EarlierCampaign], n_outcomes: int) -> None:
        self._campaigns, self._n_outcomes = campaigns, n_outcomes
        self._models: dict[tuple[Axis, ...], list[dict[str, Related]]] = {}

    def related(self, designs: Designs) -> list[dict[str, Related]]:
        """Return for each outcome the model of each campaign that has it, by title."""
        if (axes := tuple(designs.features.axes.values())) not in self._models:
            has = [~np.isnan(campaign.values).all(axis=0) for campaign in self._campaigns]
            counts = np.sum(has, axis=0).tolist()
            fitted = {c.title: c.fitted(designs, counts) for c in self._campaigns}
            by_outcome = [
                {title: model for title, models in fitted.items() if (model := models[j])}
                for j in range(self._n_outcomes)
            ]
            self._models = {axes: by_outcome}
        return self._models[axes]
