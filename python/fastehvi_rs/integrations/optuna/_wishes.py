"""What the user wants of each objective, as given to the sampler."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna import Study
from optuna.study import StudyDirection

from ..._arrays import Floats, dense, reals
from ..._optimiser import Goals, Line, Preference, checked_curve
from ..._spec.values import read_curve, read_importance, read_target

# Values of this size stand for infinity, as `sys.float_info.max` does in many an objective.
HUGE = 1e300


def read_ref(given: Sequence[float]) -> Floats:
    if not np.isfinite(values := dense(reals("ref_point", given))).all():
        raise ValueError(f"ref_point must be finite, got {values.tolist()}")
    return values


def read_ideal(given: Sequence[float | None]) -> Floats:
    """Read an ideal point, with NaN where an objective has none."""
    entries = np.asarray(given, dtype=object)
    values = dense(reals("ideal_point", np.where(np.equal(entries, np.array(None)), 0.0, entries)))
    if not np.isfinite(values).all():
        raise ValueError(f"ideal_point must hold finite numbers or None, got {given!r}")
    return np.where(np.equal(entries, np.array(None)), np.nan, values)


def read_importances(given: Sequence[float]) -> Floats:
    if (values := reals("importance", given)).ndim != 1:
        raise ValueError(f"importance must have a number for each objective, got {given!r}")
    return np.array([read_importance(f"importance[{j}]", x) for j, x in enumerate(values.tolist())])


def _entries(name: str, given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray):
        raise TypeError(f"{name} must be a list with an entry for each objective, got {given!r}")
    return [(f"{name}[{j}]", entry) for j, entry in enumerate(given)]


def read_windows(given: Sequence[Any]) -> Floats:
    """Read targets, as a row with both ends for each objective; NaN where it has none."""
    windows = np.full((len(entries := _entries("target", given)), 2), np.nan)
    for ends, (label, entry) in zip(windows, entries, strict=True):
        if entry is not None:
            ends[:] = read_target(label, entry)
        if ends[0] > ends[1]:
            raise ValueError(f"{label} is empty: it runs from {ends[0]:g} down to {ends[1]:g}")
    return windows


def read_curves(given: Sequence[Any]) -> list[Floats | None]:
    """Read desirabilities, each as rows of a raw value and its score."""
    entries = _entries("desirability", given)
    return [None if own is None else np.array(read_curve(label, own)) for label, own in entries]


@dataclass(frozen=True)
class Wishes:
    """Each field has an entry for each objective, or is None."""

    ref_point: Floats | None
    ideal_point: Floats | None
    importance: Floats | None
    target: Floats | None
    desirability: list[Floats | None] | None

    def check(self, study: Study) -> None:
        """Raise a ValueError unless they fit the study's objectives, and each other."""
        m = len(study.directions)
        for name, given in vars(self).items():
            if given is not None and (getattr(given, "ndim", 1) == 0 or len(given) != m):
                raise ValueError(f"{name} must have a value for each of the {m} objectives")
        self.goals(study, np.ones(m), 0)

    def goals(self, study: Study, sizes: Floats, constraints: int) -> Goals:
        """Return the goals for objectives that were divided by their `sizes`."""

        def scaled(given: Floats | None) -> Floats:
            with np.errstate(over="ignore"):
                return np.asarray(
                    np.clip((np.nan if given is None else given) / sizes, -HUGE, HUGE)
                )

        low, high = map(scaled, (None, None) if self.target is None else self.target.T)
        has_target, ref, ideal = ~np.isnan(low), scaled(self.ref_point), scaled(self.ideal_point)
        if (bad := has_target & ~np.isnan(ideal)).any():
            raise ValueError(f"ideal_point[{bad.argmax()}] must be None, as it has a target")
        if (bad := has_target & (ref <= high / 2 - low / 2)).any():
            raise ValueError(
                f"ref_point[{bad.argmax()}] is a distance from the middle of its target, so it "
                "must be above half the width of that"
            )
        maximize = (
            np.array([way == StudyDirection.MAXIMIZE for way in study.directions]) & ~has_target
        )
        if (bad := np.where(maximize, ideal <= ref, ideal >= ref)).any():
            raise ValueError(f"ideal_point[{bad.argmax()}] must be better than ref_point's")
        limits = np.tile([-np.inf, np.inf], (len(sizes) + constraints, 1))
        for j in np.flatnonzero(~np.isnan(ideal)).tolist():
            limits[j, int(maximize[j])] = ideal[j]
        ideal, preferences = np.where(high > low, high / 2 - low / 2, ideal), {}
        for j, size in enumerate(sizes):
            importance, line = 1.0 if self.importance is None else float(self.importance[j]), None
            if self.desirability is not None and (points := self.desirability[j]) is not None:
                line = checked_curve(f"objective {j}", points, maximize[j], has_target[j])
                line = Line(line.costs / size, line.scores)
            if importance != 1 or line is not None:
                preferences[j] = Preference(importance, line)
        goals = Goals(
            maximize.tolist(),
            [None if np.isnan(centre) else float(centre) for centre in low / 2 + high / 2],
            ref,
            np.full(constraints, -np.inf),
            np.zeros(constraints),
            {j: at for j, at in enumerate(ideal) if not np.isnan(at)},
            unreported_bounds_hold=True,
            preferences=preferences,
            limits=limits,
        )
        return goals.with_zeros_of_curves([f"objective {j}" for j in range(goals.m)])
