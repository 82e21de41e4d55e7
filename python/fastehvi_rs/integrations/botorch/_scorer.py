"""Log-EHVI of q points under a model: the one computation behind all the classes."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models.model import Model
from botorch.sampling import MCSampler
from botorch.utils.sampling import draw_sobol_normal_samples
from botorch.utils.transforms import is_ensemble
from torch import Tensor

from ..._affordable import affordable_fronts
from ..._functions import is_nondominated
from ..._problem import Problem
from ._autograd import to_numpy
from ._gain import log_gains, log_mean_exp
from ._parts import Draw, split
from ._readout import Affine, Callables, Probed, Reading

# The sum for q points has 2^q terms.
MOST_JOINT = 10

_FEWEST_SAMPLES_PER_MEMBER = 8

# A baseline is pruned to the points that are on the front in any of this many samples. Up to the
# given size, that is done only on request.
_PRUNING_SAMPLES, _SMALL_BASELINE = 512, 64

# A piece of a batch has at most so many points, as they share one covariance matrix; and so many
# corners of subsets, under all samples together.
_POINTS_AT_ONCE, _CORNERS_AT_ONCE = 128, 1 << 17


@dataclass(frozen=True)
class Setting:
    """The front is that of the `observed` objectives, and of samples at the `baseline` points."""

    model: Model
    ref: Tensor
    readout: Affine | Callables
    memory_limit: float
    observed: Tensor | None = None
    baseline: Tensor | None = None
    transform: PosteriorTransform | None = None
    samples: int = 128
    seed: int = 0
    sampler: MCSampler | None = None
    prune: bool = False
    never_estimate: bool = True


def _normals(shape: tuple[int, ...], seed: int, like: Tensor, sobol: bool = True) -> Tensor:
    """Standard normals, (E, S, points, width), spread evenly over the first two axes together."""
    count, size = math.prod(shape[:2]), math.prod(shape[2:])
    if sobol and 0 < size <= torch.quasirandom.SobolEngine.MAXDIM:
        normals = draw_sobol_normal_samples(size, count, dtype=torch.float64, seed=seed)
    else:
        generator = torch.Generator().manual_seed(seed)
        normals = torch.randn(count, size, generator=generator, dtype=torch.float64)
    return normals.reshape(shape).to(like.device)


def _joined(parts: list[Tensor]) -> Tensor:
    if len(parts) == 1:
        return parts[0]
    shape = torch.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return torch.cat([part.expand(*shape, -1) for part in parts], dim=-1)


class Scorer:
    """What does not depend on the pending points. If `exact`, any call may raise `NotExact`."""

    @torch.no_grad()
    def __init__(self, setting: Setting, probe: Tensor, exact: bool) -> None:
        self.setting, self.exact, readout = setting, exact, setting.readout
        self.parts = split(
            *(setting.model, setting.transform, probe),
            exact=exact,
            trusting=isinstance(readout, Affine),
            sampler=setting.sampler,
        )
        self.batch = torch.broadcast_shapes(*(part.batch for part in self.parts))
        self.members = self.batch.numel()
        if any(part.batch.numel() not in (1, self.members) for part in self.parts):
            raise UnsupportedError("the models of a list must be batched alike, or not at all")
        self.widths = [part.width for part in self.parts]
        self.each = self._share(setting.samples)
        self.readout: Affine | Callables | Probed = readout
        if exact and isinstance(readout, Callables):
            mean, std = self.draw(self.given(probe[:0], 1)[1], probe[None], self.fresh(1))
            self.readout = readout.probed(mean.abs() + std, probe[None])
        self.baseline = probe[:0] if setting.baseline is None else setting.baseline.to(probe)
        if len(self.baseline) > (0 if setting.prune else _SMALL_BASELINE):
            self.baseline = self.baseline[self._contenders()]

    def _share(self, samples: int) -> int:
        """The members of an ensemble share the samples out."""
        if not is_ensemble(self.setting.model):
            return samples
        return max(samples // self.members, min(samples, _FEWEST_SAMPLES_PER_MEMBER))

    def fresh(self, q: int) -> Tensor:
        """Normals for candidates. Shuffled, or they would be correlated with the known points'."""
        seed, shape = self.setting.seed + 1, (self.members, self.each, q, sum(self.widths))
        order = torch.randperm(self.each, generator=torch.Generator().manual_seed(seed))
        return _normals(shape, seed, self.setting.ref)[:, order]

    def given(
        self, known: Tensor, each: int, pilot: bool = False
    ) -> tuple[list[Tensor], list[Draw]]:
        seed = self.setting.seed + 2 * pilot
        normals = _normals(
            (self.members, each, len(known), sum(self.widths)), seed, known, not pilot
        )
        shares = enumerate(zip(self.parts, normals.split(self.widths, dim=-1), strict=True))
        pairs = [part.given(known, own, seed + 3 * i) for i, (part, own) in shares]
        return [values for values, _ in pairs if values is not None], [draw for _, draw in pairs]

    def draw(self, draws: list[Draw], X: Tensor, normals: Tensor) -> tuple[Tensor, Tensor]:
        """Samples; and the deviations left out of them, which only count if `exact`."""
        shares = zip(draws, normals.to(X.device).split(self.widths, dim=-1), strict=True)
        values, stds = zip(*(draw(X, own) for draw, own in shares), strict=True)
        return _joined(list(values)), _joined(list(stds)) if self.exact else X.new_zeros(())

    def read(self, samples: Tensor, std: Tensor | None, X: Tensor, firm: bool = False) -> Reading:
        if isinstance(self.readout, Callables):
            reading = self.readout.read(samples, X, firm)
        else:
            reading = self.readout.read(samples, std, X)
        if (m := reading.objectives.shape[-1]) != len(self.setting.ref):
            raise ValueError(f"there are {m} objectives, but ref_point has {len(self.setting.ref)}")
        return reading

    def points(self, values: list[Tensor], known: Tensor, each: int, soft: int = 0) -> Tensor:
        """The objectives at the known points, (E·S, n, m), with −∞ where they are infeasible.

        Soft constraints count as hard ones, except that the last `soft` points meet them by chance.
        """
        samples = _joined(values)
        samples = samples.expand(self.members, each, *samples.shape[2:])
        reading = self.read(samples, None, known[None], firm=True)
        feasible = reading.feasible()
        if soft and (own := self.read(samples, None, known[None])).log_weights is not None:
            generator = torch.Generator().manual_seed(self.setting.seed)
            chance = torch.rand(len(known), *feasible.shape[:-1], generator=generator).movedim(
                0, -1
            )
            lucky = own.feasible() & (chance.to(samples).log() < own.log_weights)
            feasible[..., -soft:] = lucky[..., -soft:]
        return torch.where(feasible[..., None], reading.objectives, -math.inf).flatten(0, 2)

    def _contenders(self) -> Tensor:
        each, n = self._share(_PRUNING_SAMPLES), len(self.baseline)
        values = self.given(self.baseline, each, pilot=True)[0]
        samples = to_numpy(self.points(values, self.baseline, each))
        ref, marks = to_numpy(self.setting.ref), np.zeros(samples.shape[1], bool)
        for sample in samples:
            rows = np.flatnonzero((sample > ref).all(axis=-1))
            if not marks[rows].all():
                marks[rows[is_nondominated(sample[rows], maximize=True)]] = True
        return torch.from_numpy(marks.reshape(n, -1).any(axis=1))


class Against:
    """Scores candidates against the baseline and `pending`, the last `soft` of them by chance."""

    @torch.no_grad()
    def __init__(self, scorer: Scorer, pending: Tensor, soft: int) -> None:
        setting, known = scorer.setting, torch.cat([scorer.baseline, pending])
        self._scorer, self._normals = scorer, dict[int, Tensor]()
        values, self._draws = scorer.given(known, scorer.each)
        ref = to_numpy(setting.ref)
        observed = (
            np.empty((0, len(ref))) if setting.observed is None else to_numpy(setting.observed)
        )
        points, self._is_sampled = observed[None], len(known) > 0
        if self._is_sampled:
            sampled = to_numpy(scorer.points(values, known, scorer.each, soft))
            points = np.hstack([points.repeat(len(sampled), axis=0), sampled])
        problem, seed = Problem.read(points, ref, True, None, ndim=3), abs(setting.seed)
        self.fronts = affordable_fronts(problem, setting.memory_limit, setting.never_estimate, seed)

    def _piece(self, X: Tensor) -> Tensor:
        scorer, q = self._scorer, X.shape[1]
        if q not in self._normals:
            self._normals[q] = scorer.fresh(q)
        reading = scorer.read(*scorer.draw(self._draws, X, self._normals[q]), X)
        if (count := reading.objectives.shape[3]) > MOST_JOINT + 2:
            raise UnsupportedError(
                f"the objective turns q={q} points into {count}, too many to score jointly; "
                "reduce them with a risk measure, or pass sequential=True"
            )
        each = scorer.each if self._is_sampled else reading.objectives.shape[1]
        return log_mean_exp(log_gains(self.fronts, reading, scorer.members, each))

    def log_ehvi(self, X: Tensor) -> Tensor:
        """Of each t-batch of `X`, (b, q, d), under each member: (b, E)."""
        q, samples = X.shape[1], self._scorer.members * self._scorer.each
        step = max(1, min(_POINTS_AT_ONCE // q, _CORNERS_AT_ONCE // (samples * (2**q - 1))))
        return torch.cat([self._piece(piece) for piece in X.split(step)])
