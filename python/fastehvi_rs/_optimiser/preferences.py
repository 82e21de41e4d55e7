"""What each value of an objective is worth: the user's preferences, and doubt about the reference.

Both become one desirability for the core. All values here are costs, and a line's scores fall to 0
at its last point, which is the reference.

- Uncertainty about the reference point is itself a desirability: averaging the hypervolume over
  several points r gives the score Σ max(r − y, 0) / (r − best).
- Importance is an exponent on the score. A weight would multiply every hypervolume alike, and
  change no choice. The product of the scores is then Derringer and Suich's overall desirability.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .models.warps import broken_line
from .settings import settings


class Line(NamedTuple):
    """A broken line through rising `costs`, continued straight past both ends."""

    costs: Floats
    scores: Floats

    def __call__(self, costs: Floats) -> Floats:
        return broken_line(costs, self.costs, self.scores)

    @property
    def zero(self) -> float:
        """The least cost whose score is 0 or less; NaN if there is none, or no better score."""
        costs, scores = self
        if scores[0] <= 0 or (scores[-1] > 0 and scores[-1] == scores[-2]):
            return np.nan
        end = min(int(np.searchsorted(-scores, 0)), len(scores) - 1)
        share = scores[end] / (scores[end - 1] - scores[end])
        return float(costs[end] + share * (costs[end] - costs[end - 1]))


@dataclass(frozen=True)
class Preference:
    """What a user says of one objective. The `curve` takes the place of a straight score."""

    importance: float = 1.0
    curve: Line | None = None


def _without_close_points(costs: Floats) -> Floats:
    """Return the distinct costs in order, less those that only rounding parts from the next."""
    costs = np.unique(costs)
    least_gap = 1e-9 * np.ptp(costs) + 1e-14 * np.abs(costs).max()
    return np.asarray(costs[np.append(np.diff(costs) > least_gap, True)])


def _averaged(best: float, references: Floats, weights: Floats) -> Line:
    """Return the mean of the straight scores that fall from 1 at `best` to 0 at each reference."""
    costs = _without_close_points(np.append(references, best))
    shares = (references - costs[:, None]).clip(0) / (references - best)
    return Line(costs, shares @ weights / weights.sum())


def _ending_at(curve: Line, best: float, reference: float) -> Line:
    """Return a user's curve up to `reference`, where it is 0.

    A curve that never reaches 0 keeps its scores, and drops just before the reference.
    """
    start = min(best, curve.costs[0], reference - np.ptp(curve.costs))
    drop = reference - 1e-3 * (reference - start)
    costs = _without_close_points(np.r_[start, curve.costs[curve.costs < drop], drop, reference])
    scores = curve(costs)
    scores = np.append(scores[:-1] - min(scores[-1], 0), 0)
    return Line(costs, np.minimum.accumulate(scores.clip(0)))


def _raised(line: Line, best: float, exponent: float) -> Line:
    """Return the scores to a power, up to the one at `best`. Past that it goes on straight."""
    top = float(line(np.array(best)))
    if not (top > 0 and best < line.costs[-1]):  # No result has a score yet.
        best, top = line.costs[0], line.scores[0]
    # Even steps of the score before the power, and after it, follow both its ends closely.
    shares = np.linspace(0, 1, settings().importance_pieces // 2 + 1)[1:-1]
    levels = top * np.append(shares, shares ** (1 / exponent))
    steps = np.interp(-levels, -line.scores, line.costs)
    costs = _without_close_points(np.r_[line.costs, steps, best])
    shares = line(costs).clip(0) / top
    scores = np.where(shares > 1, 1 + exponent * (shares - 1), np.minimum(shares, 1) ** exponent)
    scores = np.where((scores < 1e-100) | (costs == costs[-1]), 0, top**exponent * scores)
    return Line(costs, np.minimum.accumulate(scores))


def desirability(
    preference: Preference, best: float, references: Floats, weights: Floats
) -> Line | None:
    """Return an objective's line; None if it is straight up to the greatest of the `references`.

    `best` is the least cost so far.
    """
    reference, counted = float(references.max()), references > best
    if preference.curve is not None:
        line = _ending_at(preference.curve, best, reference)
    elif counted.any():
        line = _averaged(best, references[counted], weights[counted])
    else:  # Nothing beats the reference yet, so there is no scale for a preference.
        return None
    if len(line.costs) < 2 or not 1e-200 < np.ptp(line.costs) < 1e200 or not line.scores[0]:
        return None
    if preference.importance != 1:
        return _raised(line, best, preference.importance)
    return line if len(line.costs) > 2 or preference.curve is not None else None


def checked_curve(label: str, points: Floats, is_maximised: bool, has_target: bool) -> Line:
    """Return a user's rows of rising raw values and their scores, as a function of the cost."""
    raw, scores = points.T
    way = "is maximised" if is_maximised else "is minimised"
    way = "counts by its distance from the target" if has_target else way
    if len(wrong := np.flatnonzero(np.diff(scores) * (-1 if is_maximised else 1) > 0)):
        i = wrong[0]
        raise ValueError(
            f"the desirability of {label} runs the wrong way: it {way}, but {raw[i]:g} scores "
            f"{scores[i]:g} and {raw[i + 1]:g} scores {scores[i + 1]:g}"
        )
    if not np.ptp(scores) or scores.min() < 0:
        raise ValueError(f"the scores of {label} must differ, and be 0 or more; 0 is worthless")
    return Line(-raw[::-1], scores[::-1]) if is_maximised else Line(raw, scores)
