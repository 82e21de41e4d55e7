"""A Gaussian process in the units that suit an outcome best. The arithmetic is the crate's.

scikit-learn's has no priors on its hyperparameters, which a handful of measurements needs, and no
gradient by the input.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ... import _core
from ..._arrays import Floats, Indices, dense
from ..settings import settings
from .hyperparameters import Hyperparameters, known_noises, mean_and_deviation
from .kernel import Kernel
from .omitted import OmittedResults
from .propagation import propagated
from .protocol import Context, LeftOut, Linearised, Model, TrainingData
from .warps import Warp

# The report lists the predictions at so many designs whose results were omitted.
_MOST_LISTED = 5000


def by_fidelity(data: TrainingData) -> TrainingData:
    """Return results whose context gives the real ones, and the others, further noise of their own.

    Noise is an offset that no two results share.
    """
    labels = np.arange(1, len(data.values) + 1) * np.isnan(data.errors)
    is_real = data.space.is_real(data.points)
    points = np.column_stack([data.points, labels * is_real, labels * ~is_real])
    centre, spread = settings().fidelity_noise_prior
    noise = Context("group", (centre + float(np.log(data.unexplained)), spread))
    return replace(data, points=points, context=(*data.context, noise, noise))


def in_blocks(data: TrainingData) -> TrainingData:
    """Return results with their blocks as the last column of their context."""
    assert data.blocks is not None
    context = (*data.context, Context("group", settings().block_prior))
    return replace(data, points=np.column_stack([data.points, data.blocks]), context=context)


@dataclass(frozen=True)
class GaussianProcess(Model):
    """A fitted process on the unit cube. All its values are in the modelled units of `warp`.

    Attributes:
        points: Those that it was trained on, where it saw the `values`.
        noises: The known noise variances of those, in standard units; NaN where they were learned.
        sample_shape: After `sampled`, it has a mean for each sample, on an axis of this shape.
        leading: If given, `predict` takes its deviations from only so many results. They are then
            too large, but quick.
        omitted: Further results, which `predict` counts at their own designs.
        has_blocks: Whether the kernel's last context is each result's block.
        has_fidelities: Whether the two columns before that are those of `by_fidelity`.
        scale_ends: What is `measurable`.
    """

    kernel: Kernel
    hyperparameters: Hyperparameters
    points: Floats
    values: Floats
    noises: Floats
    prior_mean: float
    posterior: _core.Posterior
    sample_shape: tuple[int, ...] = ()
    leading: int | None = None
    omitted: OmittedResults | None = None
    has_blocks: bool = False
    has_fidelities: bool = False
    scale_ends: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(
        cls,
        kernel: Kernel,
        hyperparameters: Hyperparameters,
        points: Floats,
        raw: Floats,
        errors: Floats | None = None,
    ) -> Self:
        """Return the process given some raw values, and any `errors` that are known of them."""
        (warp, scale, logs, _), inputs = hyperparameters, kernel.inputs(points)
        values = warp.modelled(raw)
        noises = known_noises(warp, scale, raw, raw * np.nan if errors is None else errors)
        if not np.isnan(noises).any():  # Nothing was learned, so the next error is a typical one.
            logs = np.append(logs[:-1], np.log(np.median(noises)))
            hyperparameters = hyperparameters._replace(logs=logs)
        rest = values - scale * kernel.expected(inputs)
        mean = mean_and_deviation(rest)[0]
        posterior = _core.Posterior(
            inputs, kernel.axes, logs.tolist(), (rest - mean) / scale, noises
        )
        return cls(kernel, hyperparameters, points, values, noises, mean, posterior)

    def lowered(self, by: float) -> Self:
        """Return the process of values that are all less by so much. It must have no warp."""
        return replace(self, values=self.values - by, prior_mean=self.prior_mean - by)

    def with_bounds(self, sides: Floats) -> Self:
        """Return the process for which the values whose `sides` are not 0 are only bounds (Tobit).

        Its `values` and `noises` are then those of their stand-ins.
        """
        inputs, logs = self.kernel.inputs(self.points), self.hyperparameters.logs
        level = self.prior_mean + self.scale * self.kernel.expected(inputs)
        standard = (self.values - level) / self.scale
        sites = propagated(self.kernel, logs, inputs, standard, self.noises, sides)
        values = np.where(sides == 0, self.values, level + self.scale * sites.values)
        low = float(self.values.min()) if (sides < 0).any() else -np.inf
        high = float(self.values.max()) if (sides > 0).any() else np.inf
        return replace(
            self,
            values=values,
            noises=sites.noises,
            posterior=sites.posterior,
            scale_ends=(low, high),
        )

    @property
    def measurable(self) -> tuple[float, float]:
        return self.scale_ends

    def stand_ins(self, sides: Floats) -> tuple[Floats, Floats]:
        """Return the raw values and errors of the results whose `sides` are not 0."""
        values, errors = self.values[sides != 0], self.scale * np.sqrt(self.noises[sides != 0])
        low, high = self.warp.raw(np.array([values - errors, values + errors]))
        return self.warp.raw(values), high / 2 - low / 2

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def warp(self) -> Warp:
        return self.hyperparameters.warp

    @property
    def scale(self) -> float:
        return self.hyperparameters.scale

    @property
    def noise(self) -> float:
        common = self.scale * np.exp(self.hyperparameters.logs[-1] / 2)
        return float(np.hypot(common, self._own_noises[0]))

    @property
    def _own_noises(self) -> Floats:
        """The deviations of the further noise at the real fidelity, and at the others."""
        if not self.has_fidelities:
            return np.zeros(2)
        end = len(self.kernel.axes) - len(self.kernel.regressors) - self.has_blocks
        return np.asarray(self.scale * np.exp(-self.hyperparameters.logs[end - 2 : end]))

    def _with_own_noise(self, points: Floats, std: Floats) -> Floats:
        return np.hypot(std, np.where(self.kernel.space.is_real(points), *self._own_noises))

    @property
    def block_spread(self) -> float:
        place = len(self.kernel.axes) - len(self.kernel.regressors) - 1
        return float(self.scale * np.exp(-self.hyperparameters.logs[place])) * self.has_blocks

    def offsets(self, blocks: Indices) -> Floats:
        if not self.has_blocks:
            return np.zeros(len(blocks))
        labels, places = np.unique(np.append(0, blocks), return_inverse=True)
        points = np.tile(self.points[0], (len(labels), 1))
        points[:, -1] = labels
        means = replace(self, omitted=None).predict(points)[0]
        return np.asarray(means[places[1:]] - means[0])

    def _with_context(self, data: TrainingData) -> TrainingData:
        data = by_fidelity(data) if self.has_fidelities else data
        return in_blocks(data) if self.has_blocks else data

    def _modelled(self, inputs: Floats, standard: Floats) -> Floats:
        """Return the modelled values at some inputs, from the crate's flat standard ones."""
        rows = standard.reshape(len(inputs), *self.sample_shape)
        if self.kernel.has_expected_slopes:
            rows = (rows.T + self.kernel.expected(inputs)).T
        return self.prior_mean + self.scale * rows

    def with_bounded_deviations(self) -> tuple[Self, int]:
        if (count := len(self.values)) < settings().bounds_from_results:
            return self, 0
        return replace(self, leading=int(settings().bound_share * count)), count

    def with_every_result(self, data: TrainingData) -> Self:
        if not len(rows := np.setdiff1d(np.flatnonzero(data.is_exact), data.subset())):
            return self
        values = data.values[rows]
        if self.has_blocks and data.blocks is not None:
            values = self.warp.raw(self.warp.modelled(values) - self.offsets(data.blocks[rows]))
        terms = self._terms(values, data.errors[rows])
        points = data.points[rows, : self.kernel.width]
        return replace(self, omitted=OmittedResults.of(points, terms))

    def _terms(self, raw: Floats, errors: Floats) -> Floats:
        """Return for each result its precision, and that times its value, in standard units."""
        noises = known_noises(self.warp, self.scale, raw, errors)
        precisions = 1 / np.where(np.isnan(noises), (self.noise / self.scale) ** 2, noises)
        standard = (self.warp.modelled(raw) - self.prior_mean) / self.scale
        return np.column_stack([precisions, precisions * standard])

    def _updated(self, mean: Floats, variance: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """Return standard means and variances, given also the `totals` of some `_terms`."""
        updated = variance / (1 + variance * totals[:, 0])
        return mean + updated * (totals[:, 1] - totals[:, 0] * mean), updated

    def _with_own_results(self, points: Floats, noisy: bool) -> tuple[Floats, Floats]:
        assert self.omitted is not None
        mean, std = replace(self, omitted=None).predict(points)
        rows, totals = self.omitted.at(points[:, : self.kernel.width])
        before = (mean[rows] - self.prior_mean) / self.scale, (std[rows] / self.scale) ** 2
        standard, variance = self._updated(*before, totals)
        mean[rows], std[rows] = self.prior_mean + self.scale * standard, self.scale * variance**0.5
        return mean, np.hypot(std, self.noise) if noisy else std

    def predict(
        self, points: Floats, *, noisy: bool = False, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        if self.omitted is not None and not self.sample_shape:
            return self._with_own_results(points, noisy)
        inputs = self.kernel.inputs(points)
        if self.leading is None:
            mean, std = self.posterior.predict(inputs, noisy)
        else:
            mean, std = self.posterior.predict_roughly(inputs, noisy, self.leading)
        if noisy and self.has_fidelities:
            return self._modelled(inputs, mean), self._with_own_noise(points, self.scale * std)
        return self._modelled(inputs, mean), self.scale * std

    @property
    def kinship(self) -> Hashable:
        return self.kernel.inputs_key, self.sample_shape

    def linearised(self, kin: Sequence[Self], points: Floats, *, noisy: bool) -> Linearised:
        kernel = self.kernel
        inputs, by_points = kernel.inputs_with_pull_back(points)
        tangents = _core.Tangents([process.posterior for process in kin], inputs, noisy)
        means, stds = tangents.moments()
        scales, offsets = np.array([[[[p.scale]], [[p.prior_mean]]] for p in kin]).swapaxes(0, 1)
        means, stds = means.reshape(len(kin), len(points), -1), stds.reshape(len(kin), -1)
        if kernel.has_expected_slopes:
            means = means + kernel.expected(inputs)[:, None]

        spreads, by_stds = scales[..., 0] * stds, scales[..., 0]
        if noisy and self.has_fidelities:
            pairs = zip(kin, spreads, strict=True)
            spreads = np.array([process._with_own_noise(points, std) for process, std in pairs])
            by_stds = by_stds * (by_stds * stds / spreads)

        def pull_back(by_mean: Floats, by_std: Floats) -> Floats:
            by_mean, by_std = dense(scales * by_mean), dense(by_stds * by_std)
            by_inputs = tangents.pull_back(by_mean, by_std).reshape(inputs.shape)
            if kernel.has_expected_slopes:
                by_regressors = np.outer(by_mean.sum(axis=(0, 2)), kernel.expected_slopes)
                by_inputs[:, -len(kernel.regressors) :] += by_regressors
            return by_points(by_inputs)

        return Linearised(offsets + scales * means, spreads, pull_back)

    def as_data(self) -> dict[str, Any]:
        kernel = self.kernel
        own = self.points[:0] if self.omitted is None else self.omitted.points[:_MOST_LISTED]
        return {
            "listed": np.column_stack([own, *self.predict(own, noisy=True)]) if len(own) else [],
            "axes": kernel.axes,
            "context": len(kernel.context),
            "extent": kernel.extent,
            "copies": np.column_stack([kernel.places, kernel.factors, kernel.shifts]),
            "regressors": [regressor.as_data() for regressor in kernel.regressors],
            "centres": kernel.centres,
            "expectedSlopes": kernel.expected_slopes,
            "logs": self.hyperparameters.logs,
            "points": self.points,
            "noises": self.noises,
            "weights": self.posterior.precisions()[0],
            "priorMean": self.prior_mean,
            "scale": self.scale,
            "warp": self.warp.line,
            "blockSpread": self.block_spread,
            "fidelities": list(kernel.space.fidelities.items()),
            "ownNoises": self._own_noises,
            "measurable": self.scale_ends,
            "offScaleDoubt": settings().off_scale_doubt,
            "isVerdict": self.warp.is_verdict,
        }

    def slopes(self) -> tuple[Floats, Floats]:
        count, far = len(self.kernel.regressors), 1e6
        inputs = np.tile(self.kernel.inputs(self.points[:1]), (count, 1))
        inputs[:, inputs.shape[1] - count :] = far * np.eye(count)  # There, only the slope counts.
        mean, std = self.posterior.predict(inputs, False)
        return mean / far + self.kernel.expected_slopes, std / far

    def left_out(self) -> tuple[Floats, Floats]:
        weights, precisions = self.posterior.precisions()
        rest = self.values - self.scale * self.kernel.expected(self.kernel.inputs(self.points))
        # Leaving a value out moves the mean of the others, and with that all the weights.
        moved = (self.prior_mean - rest) / self.scale / (len(rest) - 1)
        weights = weights + moved * (self.posterior.shifted(1).precisions()[0] - weights)
        return self.values - self.scale * weights / precisions, self.scale / np.sqrt(precisions)

    def leave_one_out(self, data: TrainingData) -> LeftOut:
        """Predict each result with hyperparameters that were fitted without it.

        Hyperparameters that have seen a result can explain it even if it is noise. So they are
        cross-validated too, unless there are so many results that one hardly moves them.
        """
        if len(data.values) > settings().most_fitted or not data.is_exact.all():
            whole = LeftOut(data.subset(), self.values, *self.left_out())
            rows = data.is_exact[whole.places] | ~data.is_exact.any()
            return LeftOut(whole.places[rows], *(own[rows] for own in whole[1:]))
        data = self._with_context(data)
        places, values = np.arange(len(data.values)), self.warp.modelled(data.values)
        errors = self.scale * np.sqrt(known_noises(self.warp, self.scale, data.values, data.errors))
        predictions, folds, kernel = np.empty((2, len(places))), settings().folds, self.kernel
        for fold in range(min(len(places), folds)):
            out = places % folds == fold
            blind = Hyperparameters.fit(kernel, data.points[~out], values[~out], None, errors[~out])
            process = self.of(kernel, blind, data.points, values, errors)
            predictions[:, out] = np.array(process.left_out())[:, out]
        return LeftOut(places, values, *predictions)

    def sampled(self, points: Floats, normals: Floats) -> tuple[Floats, Self]:
        count, inputs = normals.shape[1], self.kernel.inputs(points)
        values, posterior = self.posterior.given(
            inputs, dense(normals), count, settings().noise_floor
        )
        given = replace(self, posterior=posterior, sample_shape=(count,))
        return given._modelled(inputs, values), given

    def with_fantasies(self, points: Floats) -> Self:
        return replace(self.sampled(points, np.zeros((len(points), 1)))[1], sample_shape=())
