"""A user's own regressor as a model."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from ..._arrays import Floats
from ..settings import settings
from .protocol import LeftOut, Model, TrainingData


class Surrogate(Protocol):
    """A regressor in scikit-learn's style. Each outcome gets a deep copy of its own.

    `X` has numbers scaled to [0, 1], a column for each category, and then any columns for
    descriptors, earlier campaigns and proxies; `y` holds raw values. Either
    `predict(X, return_std=True)` gives `(mean, std)`, or the fitted regressor has `estimators_`,
    whose predictions count as draws.
    """

    def fit(self, X: Floats, y: Floats, /) -> Any: ...

    def predict(self, X: Floats, /, *arguments: Any, **options: Any) -> Any: ...


def _members(fitted: Any, x: Floats) -> Floats | None:
    """Return the members' predictions, (rows, members); None if it is no ensemble."""
    if hasattr(fitted, "steps"):  # A pipeline.
        return _members(fitted[-1], fitted[:-1].transform(x) if len(fitted) > 1 else x)
    members = list(getattr(fitted, "estimators_", ()))
    if not members or not all(hasattr(member, "predict") for member in members):
        return None
    columns = getattr(fitted, "estimators_features_", [slice(None)] * len(members))
    pairs = zip(members, columns, strict=True)
    return np.column_stack([np.ravel(member.predict(x[:, inputs])) for member, inputs in pairs])


def _is_ensemble(fitted: Any, x: Floats) -> bool:
    """Say whether a regressor gives draws and not deviations. It is an error to give neither."""
    try:
        fitted.predict(x[:1], return_std=True)
    except TypeError as error:
        if "return_std" not in str(error):
            raise
    else:
        return False
    if (draws := _members(fitted, x)) is not None:
        prediction, slack = np.ravel(fitted.predict(x)), 1e-6 * np.abs(draws).max()
        if (
            (draws.min(axis=1) - slack <= prediction) & (prediction <= draws.max(axis=1) + slack)
        ).all():
            return True
    raise TypeError(
        f"{type(fitted).__name__} cannot say how sure it is: a surrogate needs "
        "predict(X, return_std=True), or estimators_ that each predict the outcome, as a forest's "
        "do and the stages of boosting do not"
    )


@dataclass(frozen=True)
class SurrogateModel(Model):
    """A fitted copy of the user's surrogate. `features` turns points into its inputs."""

    fitted: Surrogate
    unfitted: Surrogate
    features: Callable[[Floats], Floats]
    points: Floats
    values: Floats
    has_members: bool

    @property
    def is_ensemble(self) -> bool:
        return self.has_members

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

    def draws(self, points: Floats, known: Floats | None = None) -> Floats:
        draws = _members(self.fitted, self.features(points))
        if draws is None or not np.isfinite(draws).all():
            raise ValueError("a member of the surrogate predicted NaN or an infinity")
        return draws

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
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

    def with_fantasies(self, points: Floats) -> Self:
        values = np.append(self.values, self.predict(points)[0])
        return self.fit(self.unfitted, self.features, np.vstack([self.points, points]), values)

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        places, folds = np.arange(len(data.values)), settings().surrogate_folds
        predictions = np.empty((2, len(places)))
        for fold in range(min(len(places), folds)):
            out = places % folds == fold
            blind = self.fit(self.unfitted, self.features, data.points[~out], data.values[~out])
            predictions[:, out] = blind.predict(data.points[out])
        return LeftOut(places, data.values, *predictions)


@dataclass(frozen=True)
class SurrogateLearner:
    """Fits a copy of the user's regressor to all results of an outcome."""

    surrogate: Surrogate
    regressors: Sequence[Callable[[Floats], Floats]] = ()
    is_learned = True
    is_smooth = False

    def fit(self, data: TrainingData) -> SurrogateModel:
        least, greatest = data.space.modelled_extent(data.points)
        width = len(data.space)
        read = [width + k for k, column in enumerate(data.context) if column.kind == "regressor"]

        def features(points: Floats) -> Floats:
            points, readings = points[:, :width].clip(least, greatest), points[:, read]
            further = (regressor(points) for regressor in self.regressors)
            return np.column_stack([data.space.features(points), *further, readings])

        return SurrogateModel.fit(self.surrogate, features, data.points, data.values)
