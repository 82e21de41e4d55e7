"""Noisy log-EHVI of the objectives' processes, and its reference point. All are minimised."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ..._functions import infer_ref, is_nondominated
from ..._gp import GaussianProcess
from ..._problem import Problem
from ..._sampled import SampledFronts

_SAMPLES = 16

# Large fronts get fewer samples, so that all together have about this many boxes at most.
_BOXES = 200_000

# A trial is not sampled if another dominates it with each moved this many deviations.
_DOUBT = 2.0


def reference(means: Floats, rng: np.random.Generator) -> Floats:
    """At random: just behind the front, just behind all trials, or a whole range behind them.

    The first refines the front but never extends it; the last spends every trial on its far ends.
    """
    margin = infer_ref(means) - means.max(axis=0)
    behind_front = means[is_nondominated(means)].max(axis=0) + margin
    behind_all = means.max(axis=0) + margin
    return np.asarray(rng.choice([behind_front, behind_all, behind_all + 10 * margin]))


def _contenders(means: Floats, stds: Floats) -> NDArray[np.bool_]:
    """Which points may be on the front. Leaving out the others keeps long studies quick."""
    hopes, fears = means - _DOUBT * stds, means + _DOUBT * stds
    beaten = np.zeros(len(means), bool)
    for fear in fears[is_nondominated(fears)]:
        beaten |= (fear < hopes).all(axis=1)
    return ~beaten


@dataclass(frozen=True)
class Improvement:
    """Sampled fronts, and the process of each objective given the samples.

    Against the predicted front alone, a noisy trial would promise to improve on itself, and be
    repeated again and again.
    """

    objectives: list[GaussianProcess]
    fronts: SampledFronts

    @classmethod
    def over(
        cls,
        objectives: list[GaussianProcess],
        measured: Floats,
        pending: Floats,
        ref: Floats,
        memory_limit: float,
        rng: np.random.Generator,
    ) -> "Improvement":
        """The improvement over the points with these features."""
        means, stds = np.stack([gp.predict(measured) for gp in objectives], axis=-1)
        features = np.vstack([measured[_contenders(means, stds)], pending])

        def given(normals: Floats) -> "Improvement":
            drawn = [gp.drawn(features, own) for gp, own in zip(objectives, normals, strict=True)]
            samples = np.stack([values.T for values, _ in drawn], axis=-1)
            problem = Problem.read(samples, ref, False, None, ndim=3)
            return cls([gp for _, gp in drawn], SampledFronts._quietly(problem, None, memory_limit))

        # The prediction as the only sample tells a front's size, and serves if no more fit.
        shape = (len(objectives), len(features))
        predicted = given(np.zeros((*shape, 1)))
        if pairs := min(_SAMPLES, _BOXES // max(1, predicted.fronts.n_boxes)) // 2:
            normals = rng.standard_normal((*shape, pairs))
            with suppress(MemoryError):
                return given(np.concatenate([normals, -normals], axis=-1))
        return predicted

    def __call__(self, features: Floats) -> Floats:
        parts = zip(*(gp.predict(features) for gp in self.objectives), strict=True)
        mean, std = (np.stack(part, axis=-1) for part in parts)
        return np.asarray(self.fronts.log_ehvi(mean, std[:, None]))

    def with_gradient(self, features: Floats) -> tuple[Floats, Floats]:
        parts = zip(*(gp.predict_grad(features) for gp in self.objectives), strict=True)
        mean, std, d_mean, d_std = (np.stack(part, axis=-1) for part in parts)
        value, by_mean, by_std = self.fronts.log_ehvi_grad(mean, std[:, None])
        gradient = np.einsum("pfsm,psm->pf", d_mean, by_mean)
        return np.asarray(value), gradient + np.einsum("pfm,psm->pf", d_std, by_std)
