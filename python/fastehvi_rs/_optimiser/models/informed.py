"""The model of an outcome that has proxies: cheap readings that tell of it.

The outcome is a straight line in each linked reading, plus a model of the rest (recursive
co-kriging; Le Gratiet and Garnier, 2014). A sample's own reading counts as measured, with all that
sets that sample apart. For any other design, a Gaussian process of the readings stands in, and its
doubt is passed on through the slope.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._arrays import Floats, Indices
from ..observations import OutcomeKind
from ..settings import settings
from ..space.identity import design_numbers, places_among
from ..space.space import Space
from . import warps
from .gp import GaussianProcessLearner
from .links import Link, Unread, unexplained_share
from .process import GaussianProcess
from .protocol import Context, Learner, LeftOut, Linearised, Model, Telling, TrainingData
from .warps import Warp

# So far along a regressor, only its slope counts in a Gaussian process's prediction.
_FAR = 1e5


@dataclass(frozen=True)
class Proxy:
    """The linked readings of one proxy, which has this `place` among those of its outcome.

    Attributes:
        recipes: The distinct ones that were read, whose mean readings are the `values`.
        is_carried_over: Whether a given number has varied. The `values` are then what the readings
            had beyond the `model`, which a recipe keeps under any conditions.
    """

    place: int
    link: Link
    model: GaussianProcess
    space: Space
    recipes: Floats
    values: Floats
    is_carried_over: bool

    @classmethod
    def fit(cls, place: int, link: Link, data: TrainingData) -> Self:
        space, values = data.space, link(data.values)
        model = GaussianProcessLearner().fit(replace(data, values=values))
        if is_carried_over := bool((np.ptp(data.points[:, space.conditions], axis=0) > 1e-9).any()):
            values = values - model.predict(data.points)[0]
        numbers = design_numbers(recipes := space.under_given_conditions(data.points))
        means, firsts = (
            np.bincount(numbers, values) / np.bincount(numbers),
            np.unique(numbers, return_index=True)[1],
        )
        return cls(place, link, model, space, recipes[firsts], means, is_carried_over)

    def lowered(self, by: float) -> Self:
        """Return the proxy on a scale whose values are all less by so much."""
        return replace(
            self,
            link=replace(self.link, values=self.link.values - by),
            model=self.model.lowered(by),
            values=self.values if self.is_carried_over else self.values - by,
        )

    def places(self, points: Floats) -> Indices:
        """Return each point's place among the `recipes`; −1 if it was not read."""
        return places_among(self.space.under_given_conditions(points), self.recipes)

    def predict(self, points: Floats, readings: Floats) -> tuple[Floats, Floats]:
        """Return linked readings and their deviations: as given, else as read, else predicted."""
        given, std = self.link(readings), np.zeros(len(points))
        mean = np.append(self.values, np.nan)[self.places(points)]
        if self.is_carried_over and (read := ~np.isnan(mean) & np.isnan(given)).any():
            mean[read] += self.model.predict(points[read])[0]
        mean = np.where(np.isnan(given), mean, given)
        if (unread := np.isnan(mean)).any():
            mean[unread], std[unread] = self.model.predict(points[unread], noisy=True)
        return mean, std


def _readings_of(data: TrainingData) -> Floats:
    assert data.readings is not None
    return data.readings


@dataclass(frozen=True)
class Informed(Model):
    """An outcome's model, whose `inner` one takes the linked readings as further coordinates.

    `predict` takes points of the space, or those that `with_readings` returns.

    Attributes:
        unread: The designs that have the outcome and lack a reading. What that reading would have
            explained is an offset of their own, whose group is the last coordinate.
        weights: The means and the deviations of the slopes on the `proxies`, as two rows.
        stretches: Factors on the doubt about readings that were not taken.
        settled: For each link, the deviation that is taken off the doubt about its shape.
    """

    inner: Model
    proxies: Sequence[Proxy]
    n_proxies: int
    unread: Floats
    weights: Floats
    stretches: Floats | float = 1.0
    settled: Floats | float = 0.0

    @property
    def is_smooth(self) -> bool:
        return self.inner.is_smooth

    @property
    def warp(self) -> Warp:
        return self.inner.warp

    @property
    def scale(self) -> float:
        return self.inner.scale

    @property
    def noise(self) -> float:
        return self.inner.noise

    @property
    def block_spread(self) -> float:
        return self.inner.block_spread

    @property
    def measurable(self) -> tuple[float, float]:
        return self.inner.measurable

    def offsets(self, blocks: Indices) -> Floats:
        return self.inner.offsets(blocks)

    def with_readings(self, points: Floats, readings: Floats | None) -> Floats:
        return points if readings is None else np.hstack([points, readings])

    def linked_readings(self, data: TrainingData) -> dict[int, TrainingData]:
        return {
            proxy.place: replace(own, values=proxy.link(own.values))
            for proxy in self.proxies
            for own in [data.proxies[proxy.place]]
        }

    def with_stretched_readings(self, stretches: Floats) -> Self:
        return replace(self, stretches=stretches)

    def with_shapes_settled(self, points: Floats) -> Self:
        doubts = self._shape_doubts(self._located(points)[0])
        return replace(self, settled=self.settled + doubts.max(axis=0, initial=0))

    def _located(self, points: Floats) -> tuple[Floats, Floats]:
        return _located(self.proxies, self.unread, points)

    def _shape_doubts(self, located: Floats) -> Floats:
        """Return the doubt about each link's shape, at points of the inner model.

        There is none at an `unread` design: its own result holds whatever the shape would explain.
        """
        doubts = np.empty((len(located), len(self.proxies)))
        for k, proxy in enumerate(self.proxies):
            linked = located[:, self.unread.shape[1] + k]
            doubts[:, k] = np.interp(linked, *proxy.link.doubt_by_value)
        doubts = (doubts - self.settled).clip(0)
        return doubts * (located[:, -1:] == 0) if len(self.unread) else doubts

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        located, doubts = self._located(points)
        mean, std = self.inner.predict(located, noisy=noisy)
        doubts = np.hypot(doubts * self.stretches, self._shape_doubts(located))
        return mean, np.hypot(std, np.linalg.norm(doubts * np.hypot(*self.weights), axis=1))

    def telling(self, points: Floats) -> Telling:
        (slopes, errors), doubts = self.weights, self._located(points)[1]
        sure, possible = np.zeros((2, len(points), self.n_proxies))
        possible[:] = self.scale  # That is so for a proxy that has too few readings for a model.
        places = [proxy.place for proxy in self.proxies]
        sure[:, places] = doubts * (np.abs(slopes) - settings().slope_caution * errors).clip(0)
        possible[:, places] = doubts * (np.abs(slopes) + errors)
        return Telling(sure, possible)

    def linearised(self, kin: Sequence[Self], points: Floats, *, noisy: bool) -> Linearised:
        """Return the predictions for new samples, without the doubt about the links' shapes."""
        models = [proxy.model for proxy in self.proxies]
        parts = [model.linearised([model], points, noisy=True) for model in models]
        located = np.column_stack([points, *(part.mean[0, :, 0] for part in parts)])
        inner, squares = self.inner.linearised([self.inner], located, noisy=noisy), self.weights**2
        passed_on = (w * part.std**2 for w, part in zip(squares.sum(axis=0), parts, strict=True))
        std = np.sqrt(sum(passed_on, inner.std**2))

        def pull_back(by_mean: Floats, by_std: Floats) -> Floats:
            by_located = inner.pull_back(by_mean, by_std * inner.std / std)
            gradient, by_readings = np.hsplit(by_located, [points.shape[1]])
            for part, weight, by in zip(parts, squares.sum(axis=0), by_readings.T, strict=True):
                gradient += part.pull_back(by[None, :, None], by_std * weight * part.std / std)
            return np.asarray(gradient)

        mean, std = np.repeat(inner.mean, len(kin), axis=0), np.repeat(std, len(kin), axis=0)
        return Linearised(mean, std, pull_back)

    def _settled_at(self, points: Floats) -> list[Proxy]:
        """Return the proxies with no doubt left where the outcome is known, or at `points`."""
        points = np.vstack([self.unread[-settings().most_fitted :], points])
        unread = ((proxy, points[proxy.places(points) < 0]) for proxy in self.proxies)
        return [
            replace(proxy, model=proxy.model.with_fantasies(own)) if len(own) else proxy
            for proxy, own in unread
        ]

    def sampled(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        values, inner = self.inner.sampled(self._located(points)[0], normals)
        return values, replace(self, inner=inner, proxies=self._settled_at(points))

    def with_fantasies(self, points: Floats) -> Self:
        inner = self.inner.with_fantasies(self._located(points)[0])
        return replace(self, inner=inner, proxies=self._settled_at(points))

    def _for_inner(self, data: TrainingData) -> TrainingData:
        return replace(
            data, points=self._located(self.with_readings(data.points, data.readings))[0]
        )

    def with_every_result(self, data: TrainingData) -> Self:
        return replace(self, inner=self.inner.with_every_result(self._for_inner(data)))

    def as_data(self) -> dict[str, Any] | None:
        if (inner := self.inner.as_data()) is None:
            return None
        proxies = [
            {
                "process": proxy.model.as_data(),
                "recipes": proxy.recipes,
                "isCarriedOver": proxy.is_carried_over,
                "values": proxy.values,
                "doubts": proxy.link.doubt_by_value,
                "weight": weight,
            }
            for proxy, weight in zip(self.proxies, np.hypot(*self.weights), strict=True)
        ]
        conditions = self.proxies[0].space.conditions if self.proxies else []
        return {**inner, "proxies": proxies, "unread": self.unread, "conditions": conditions}

    def slopes(self) -> tuple[Floats, Floats]:
        return self.inner.slopes()

    def left_out(self) -> tuple[Floats, Floats]:
        return self.inner.left_out()

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        return self.inner.leave_one_out(self._for_inner(data))


def _located(proxies: Sequence[Proxy], unread: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the points of the inner model, and the deviation of each of their linked readings."""
    points, readings = np.hsplit(points, [unread.shape[1]])
    means, doubts = np.empty((2, len(points), len(proxies)))
    for k, proxy in enumerate(proxies):
        own = readings[:, proxy.place] if readings.shape[1] else np.full(len(points), np.nan)
        means[:, k], doubts[:, k] = proxy.predict(points, own)
    if not len(unread):
        return np.hstack([points, means]), doubts
    recipes = proxies[0].space.under_given_conditions
    groups = (places_among(recipes(points), recipes(unread)) + 1) * doubts.any(axis=1)
    return np.column_stack([points, means, groups]), doubts * (groups == 0)[:, None]


def _weights(inner: Model, points: Floats, columns: range) -> Floats:
    """Return the means and the deviations of a model's slopes in these columns, as two rows."""
    weights = np.zeros((2, len(columns)))
    for k, step in enumerate(np.eye(points.shape[1])[columns]):
        if inner.is_smooth:
            weights[:, k] = np.ravel(inner.predict(points[:1] + _FAR * step)) / _FAR
        else:
            weights[0, k] = (
                np.mean(inner.predict(points + step)[0] - inner.predict(points - step)[0]) / 2
            )
    return weights


def _links(data: TrainingData, guesses: Mapping[int, Floats]) -> dict[int, Link]:
    """Return the link of each proxy that has varied, by its place.

    Of several, each is fitted to what the others leave of the outcome (backfitting).
    `guesses` has the likely readings of the results that lack one, for some of the proxies.
    """
    varied = [k for k, own in enumerate(data.proxies) if len(np.unique(own.values)) > 1]
    readings, units, links = _readings_of(data), [Warp()], dict[int, Link]()
    if len(varied) == 1 and data.kind is OutcomeKind.NUMBER and data.good is not None:
        units = warps.candidates(data.values, *data.good, data.n_objectives)
    for k in varied * min(len(varied), 2):
        rest = data.values
        if (others := [j for j in links if j != k]) and len(rest) > 2 * len(links) + 2:
            linked = np.nan_to_num([link(readings[:, j]) for j, link in links.items()]).T
            slopes = np.linalg.lstsq(linked - linked.mean(axis=0), rest, rcond=1e-6)[0]
            rest = rest - linked @ (slopes * np.isin(list(links), others))
        unread = Unread(guesses[k], rest[np.isnan(readings[:, k])]) if k in guesses else None
        links[k] = Link.fit(data.proxies[k].values, readings[:, k], rest, units, unread)
    return links


def _proxies(data: TrainingData) -> list[Proxy]:
    """Fit the link and the model of each proxy that has varied.

    If results lack a reading, a first fit predicts it, and the links are chosen again with them.
    """
    proxies = [Proxy.fit(k, link, data.proxies[k]) for k, link in _links(data, {}).items()]
    guesses = {}
    for proxy in proxies:
        own = _readings_of(data)[:, proxy.place]
        if (lacking := np.isnan(own)).any():
            predicted = proxy.predict(data.points[lacking], own[lacking])
            if (likely := proxy.link.likely_readings(*predicted)) is not None:
                guesses[proxy.place] = likely
    if not guesses:
        return proxies
    return [
        replace(proxy, link=link)
        if np.array_equal(link.values, proxy.link.values)
        else Proxy.fit(proxy.place, link, data.proxies[proxy.place])
        for proxy, link in zip(proxies, _links(data, guesses).values(), strict=True)
    ]


@dataclass(frozen=True)
class InformedLearner:
    """Lets another `learner` use the readings of an outcome's proxies."""

    learner: Learner
    is_learned = True

    @property
    def is_smooth(self) -> bool:
        return self.learner.is_smooth

    def fit(self, data: TrainingData) -> Informed:
        tuned, width = settings(), len(data.space)
        proxies = _proxies(data)
        with_own = np.hstack([data.points, _readings_of(data)])
        unread = data.points[_located(proxies, data.points[:0], with_own)[1].any(axis=1)]
        points, columns = _located(proxies, unread, with_own)[0], range(width, width + len(proxies))
        # The inner model's level is the results' mean, so the readings must be 0 on average over
        # the same results. A link knows only of those that have a reading.
        centres = points[:, columns].sum(axis=0) / max(len(points), 1)
        proxies = [proxy.lowered(centre) for proxy, centre in zip(proxies, centres, strict=True)]
        points[:, columns] -= centres
        context = [Context("regressor", tuned.proxy_slope_prior)] * len(proxies)
        if len(unread):
            luck = np.linalg.norm([proxy.model.noise for proxy in proxies])
            context.append(Context("group", (float(np.log(np.clip(luck, 1e-2, 1))), 1.0)))
        share = unexplained_share(points[:, columns], data.values) if proxies else 1.0
        inner = self.learner.fit(
            replace(data, points=points, context=tuple(context), unexplained=np.sqrt(share))
        )
        weights = _weights(inner, points, columns)
        return Informed(inner, proxies, len(data.proxies), unread, weights)
