"""One model for each outcome: our Gaussian process, the user's own regressor, or a formula."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TypeAlias

import numpy as np

from .._arrays import Floats
from .gp import GaussianProcess
from .warps import Warp


class Surrogate(Protocol):
    """A regressor in scikit-learn's style. Each outcome gets a deep copy of its own.

    `X` has numbers scaled to [0, 1] and a column for each category; `y` holds raw values. Either
    `predict(X, return_std=True)` gives `(mean, std)`, or the fitted regressor has `estimators_`,
    whose predictions count as draws.
    """

    def fit(self, X: Floats, y: Floats, /) -> Any: ...

    def predict(self, X: Floats, /, *arguments: Any, **options: Any) -> Any: ...


def _members(fitted: Any, x: Floats) -> Floats | None:
    """Their predictions, (rows, members); None if it is no ensemble of such members."""
    if hasattr(fitted, "steps"):  # A pipeline.
        return _members(fitted[-1], fitted[:-1].transform(x) if len(fitted) > 1 else x)
    members = list(getattr(fitted, "estimators_", ()))
    if not members or not all(hasattr(member, "predict") for member in members):
        return None
    columns = getattr(fitted, "estimators_features_", [slice(None)] * len(members))
    pairs = zip(members, columns, strict=True)
    return np.column_stack([np.ravel(member.predict(x[:, own])) for member, own in pairs])


def _is_ensemble(fitted: Any, x: Floats) -> bool:
    """False if it gives deviations. An error if it does neither that nor has draws."""
    try:
        fitted.predict(x[:1], return_std=True)
    except TypeError as error:
        if "return_std" not in str(error):
            raise
    else:
        return False
    if (draws := _members(fitted, x)) is not None:
        own, slack = np.ravel(fitted.predict(x)), 1e-6 * np.abs(draws).max()
        if ((draws.min(axis=1) - slack <= own) & (own <= draws.max(axis=1) + slack)).all():
            return True
    raise TypeError(
        f"{type(fitted).__name__} cannot say how sure it is: a surrogate needs "
        "predict(X, return_std=True), or estimators_ that each predict the outcome, as a forest's "
        "do and the stages of boosting do not"
    )


@dataclass(frozen=True)
class Custom:
    """A fitted copy of the user's surrogate, with the methods of a `GaussianProcess`."""

    fitted: Surrogate
    unfitted: Surrogate
    features: Callable[[Floats], Floats]
    points: Floats
    values: Floats
    is_ensemble: bool
    warp = Warp()

    @classmethod
    def fit(
        cls,
        unfitted: Surrogate,
        features: Callable[[Floats], Floats],
        points: Floats,
        values: Floats,
    ) -> Self:
        fitted, x = copy.deepcopy(unfitted), features(points)
        fitted.fit(x, values)
        return cls(fitted, unfitted, features, points, values, _is_ensemble(fitted, x[:100]))

    def draws(self, points: Floats) -> Floats:
        """Of an ensemble: (points, members)."""
        draws = _members(self.fitted, self.features(points))
        if draws is None or not np.isfinite(draws).all():
            raise ValueError("a member of the surrogate predicted NaN or an infinity")
        return draws

    def predict(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        if self.is_ensemble:
            draws = self.draws(points)
            return draws.mean(axis=1), draws.std(axis=1)
        answer = np.asarray(self.fitted.predict(self.features(points), return_std=True), float)
        if answer.shape not in ((2, len(points)), (2, len(points), 1)):
            raise ValueError(
                f"the surrogate must predict (mean, std) for {len(points)} rows, got {answer.shape}"
            )
        mean, std = answer.reshape(2, -1)
        if not np.isfinite(answer).all() or (std < 0).any():
            raise ValueError("the surrogate predicted a negative std, NaN or an infinity")
        return mean, std

    def believing(self, points: Floats) -> Self:
        values = np.append(self.values, self.predict(points)[0])
        return self.fit(self.unfitted, self.features, np.vstack([self.points, points]), values)


@dataclass(frozen=True)
class Calculated:
    """An outcome that follows from the point, with the methods of a `GaussianProcess`."""

    function: Callable[[Floats], Floats]
    sample_shape: tuple[int, ...] = ()
    warp, scale = Warp(), 1.0

    def _for_each_sample(self, values: Floats) -> Floats:
        return (
            values[..., None].repeat(self.sample_shape[0], axis=-1) if self.sample_shape else values
        )

    def _values(self, points: Floats) -> Floats:
        """Made finite, which they are anyway wherever the rules hold."""
        return np.nan_to_num(self.function(points), posinf=1e300, neginf=-1e300).clip(-1e300, 1e300)

    def predict(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        return self._for_each_sample(self._values(points)), np.zeros(len(points))

    def predict_grad(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, ...]:
        nudges, width = np.where(points < 0.5, 1e-7, -1e-7), points.shape[1]
        moved = self._values((points[:, None] + nudges[:, None] * np.eye(width)).reshape(-1, width))
        with np.errstate(over="ignore"):
            slopes = (moved.reshape(points.shape) - self._values(points)[:, None]) / nudges
        # A jump, as of a category or a count, is no slope.
        slopes[
            np.abs(slopes) > 1e4 * np.abs(moved).reshape(points.shape).max(axis=1, keepdims=True)
        ] = 0
        return *self.predict(points), self._for_each_sample(slopes), np.zeros(points.shape)

    def drawn(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        given = replace(self, sample_shape=normals.shape[1:])
        return given.predict(points)[0], given

    def believing(self, points: Floats) -> Self:
        return self


# Those that can be sampled, and have gradients.
Process: TypeAlias = GaussianProcess | Calculated
Model: TypeAlias = Process | Custom


def moments(
    models: Sequence[Model | None],
    points: Floats,
    known: Floats | None = None,
    *,
    noisy: bool = False,
) -> tuple[Floats, Floats]:
    """Modelled means and deviations, models last. Each None takes a `known` column."""
    given = iter(() if known is None else known.T)
    pairs = [
        (next(given), np.zeros(len(points)))
        if model is None
        else model.predict(points, noisy=noisy)
        for model in models
    ]
    mean, std = (np.stack(part, axis=-1) for part in zip(*pairs, strict=True))
    return mean, std


def in_raw_units(models: Sequence[Model | None], modelled: Floats) -> Floats:
    """The models are on the last axis."""
    columns = zip(models, np.moveaxis(modelled, -1, 0), strict=True)
    return np.stack([own if model is None else model.warp.raw(own) for model, own in columns], -1)
