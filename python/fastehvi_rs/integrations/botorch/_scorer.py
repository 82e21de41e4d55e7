"""Log-EHVI of q points under a model: the one computation behind all the classes."""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions.errors import UnsupportedError
from botorch.models.model import Model
from botorch.sampling import MCSampler
from botorch.utils.sampling import draw_sobol_normal_samples
from botorch.utils.transforms import is_ensemble
from torch import Tensor

from ..._arrays import Floats
from ..._scoring.affordable import affordable_fronts
from ..._scoring.functions import is_nondominated
from . import _blur
from ._autograd import to_numpy
from ._gain import log_gains, log_mean_exp
from ._log_normal import CoreUnits, Lines
from ._parts import Draw, split
from ._probing import ProbedAffine
from ._readout import Affine, Callables, ObjectiveSamples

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
class AcquisitionInputs:
    """What a scorer is made from.

    The front is that of the `observed` objectives, and of samples at the `baseline` points.
    """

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
    exact: bool = True
    desirability: Lines = ()


def _normals(shape: tuple[int, ...], seed: int, like: Tensor, sobol: bool = True) -> Tensor:
    """Return standard normals, (E, S, points, width), spread evenly over the first two axes."""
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
    """The part of scoring that pending points leave unchanged.

    If `closed_form`, its calls may raise `NoClosedForm`.
    """

    @torch.no_grad()
    def __init__(self, inputs: AcquisitionInputs, probe: Tensor, closed_form: bool) -> None:
        self.inputs, self.closed_form, readout = inputs, closed_form, inputs.readout
        self.parts = split(
            *(inputs.model, inputs.transform, probe),
            closed_form=closed_form,
            assume_gaussian=isinstance(readout, Affine),
            sampler=inputs.sampler,
        )
        self.batch = torch.broadcast_shapes(*(part.batch for part in self.parts))
        self.members = self.batch.numel()
        if any(part.batch.numel() not in (1, self.members) for part in self.parts):
            raise UnsupportedError("the models of a list must be batched alike, or not at all")
        self.widths = [part.width for part in self.parts]
        self.samples_per_member = self._share(inputs.samples)
        self.readout = self._with_log_outputs(readout, probe) if closed_form else readout
        affine = self.readout.affine if isinstance(self.readout, ProbedAffine) else self.readout
        self.units = CoreUnits(
            affine if isinstance(affine, Affine) else None,
            to_numpy(inputs.ref),
            inputs.desirability,
        )
        self.baseline = probe[:0] if inputs.baseline is None else inputs.baseline.to(probe)
        if len(self.baseline) > (0 if inputs.prune else _SMALL_BASELINE):
            self.baseline = self.baseline[self._contenders()]

    def _with_log_outputs(
        self, readout: Affine | Callables, probe: Tensor
    ) -> Affine | ProbedAffine:
        flags = [flag for part in self.parts for flag in part.log_outputs]
        log_outputs = frozenset(np.flatnonzero(flags).tolist())
        if isinstance(readout, Affine):
            return replace(readout, log_outputs=log_outputs)
        mean, std = self.draw(self.given(probe[:0], 1)[1], probe[None], self.fresh(1))
        return ProbedAffine(readout, mean, std, probe[None], log_outputs, self.samples_per_member)

    def _share(self, samples: int) -> int:
        """Return the samples for each member, as the members of an ensemble share them out."""
        if not is_ensemble(self.inputs.model):
            return samples
        return max(samples // self.members, min(samples, _FEWEST_SAMPLES_PER_MEMBER))

    def fresh(self, q: int) -> Tensor:
        """Return normals for candidates; shuffled, or they would correlate with the known
        points'.
        """
        seed = self.inputs.seed + 1
        shape = (self.members, self.samples_per_member, q, sum(self.widths))
        order = torch.randperm(
            self.samples_per_member, generator=torch.Generator().manual_seed(seed)
        )
        return _normals(shape, seed, self.inputs.ref)[:, order]

    def given(
        self, known: Tensor, samples_per_member: int, pilot: bool = False
    ) -> tuple[list[Tensor], list[Draw]]:
        seed = self.inputs.seed + 2 * pilot
        normals = _normals(
            (self.members, samples_per_member, len(known), sum(self.widths)), seed, known, not pilot
        )
        shares = enumerate(zip(self.parts, normals.split(self.widths, dim=-1), strict=True))
        pairs = [part.given(known, share, seed + 3 * i) for i, (part, share) in shares]
        return [values for values, _ in pairs if values is not None], [draw for _, draw in pairs]

    def draw(self, draws: list[Draw], X: Tensor, normals: Tensor) -> tuple[Tensor, Tensor]:
        """Return samples, and the deviations left out of them, which count only if
        `closed_form`.
        """
        shares = zip(draws, normals.to(X.device).split(self.widths, dim=-1), strict=True)
        values, stds = zip(*(draw(X, share) for draw, share in shares), strict=True)
        return _joined(list(values)), _joined(list(stds)) if self.closed_form else X.new_zeros(())

    def read(
        self, samples: Tensor, std: Tensor | None, X: Tensor, hard_constraints: bool = False
    ) -> ObjectiveSamples:
        if isinstance(self.readout, Callables):
            sampled = self.readout.read(samples, X, hard_constraints)
        else:
            sampled = self.readout.read(samples, std, X)
        if (m := sampled.objectives.shape[-1]) != len(self.inputs.ref):
            raise ValueError(f"there are {m} objectives, but ref_point has {len(self.inputs.ref)}")
        return sampled

    def points(
        self, values: list[Tensor], known: Tensor, samples_per_member: int, n_soft_pending: int = 0
    ) -> Floats:
        """Return the known points in the core's units, (E·S, n, m), the infeasible behind `ref`.

        Soft constraints count as hard ones, but the last `n_soft_pending` meet them by chance.
        """
        samples = _joined(values)
        samples = samples.expand(self.members, samples_per_member, *samples.shape[2:])
        sampled = self.read(samples, None, known[None], hard_constraints=True)
        feasible = sampled.feasible()
        if (
            n_soft_pending
            and (softly := self.read(samples, None, known[None])).log_weights is not None
        ):
            generator = torch.Generator().manual_seed(self.inputs.seed)
            chance = torch.rand(len(known), *feasible.shape[:-1], generator=generator).movedim(
                0, -1
            )
            lucky = softly.feasible() & (chance.to(samples).log() < softly.log_weights)
            feasible[..., -n_soft_pending:] = lucky[..., -n_soft_pending:]
        objectives = torch.where(feasible[..., None], sampled.objectives, -math.inf)
        return self.units.of_sampled(to_numpy(objectives.flatten(0, 2)))

    def _contenders(self) -> Tensor:
        samples_per_member, n = self._share(_PRUNING_SAMPLES), len(self.baseline)
        values = self.given(self.baseline, samples_per_member, pilot=True)[0]
        samples = self.points(values, self.baseline, samples_per_member) * self.units.signs
        ref = self.units.of_observed(to_numpy(self.inputs.ref)) * self.units.signs
        marks = np.zeros(samples.shape[1], bool)
        for sample in samples:
            rows = np.flatnonzero((sample > ref).all(axis=-1))
            if not marks[rows].all():
                marks[rows[is_nondominated(sample[rows], maximize=True)]] = True
        return torch.from_numpy(marks.reshape(n, -1).any(axis=1))


class PendingScorer:
    """Scores candidates against the fronts of the baseline and the `pending` points."""

    @torch.no_grad()
    def __init__(self, scorer: Scorer, pending: Tensor, n_soft_pending: int) -> None:
        inputs, known = scorer.inputs, torch.cat([scorer.baseline, pending])
        self._scorer, self._normals = scorer, dict[int, Tensor]()
        values, self._draws = scorer.given(known, scorer.samples_per_member)
        ref = to_numpy(inputs.ref)
        observed = np.empty((0, len(ref))) if inputs.observed is None else to_numpy(inputs.observed)
        points, self._is_sampled = scorer.units.of_observed(observed)[None], len(known) > 0
        if self._is_sampled:
            sampled = scorer.points(values, known, scorer.samples_per_member, n_soft_pending)
            points = np.hstack([points.repeat(len(sampled), axis=0), sampled])
        problem, seed = scorer.units.problem(points), abs(inputs.seed)
        excess = (points - problem.ref) * scorer.units.signs
        extent = np.median(excess.max(axis=1, initial=0), axis=0)  # A sample may be a wild one.
        self._extent = torch.tensor(extent)
        self.log_box_volume = scorer.units.log_volume(extent)
        self.fronts = affordable_fronts(problem, inputs.memory_limit, inputs.exact, seed)

    def _piece(self, X: Tensor) -> Tensor:
        scorer, q = self._scorer, X.shape[1]
        if q not in self._normals:
            self._normals[q] = scorer.fresh(q)
        sampled = scorer.read(*scorer.draw(self._draws, X, self._normals[q]), X)
        if (count := sampled.objectives.shape[3]) > MOST_JOINT + 2:
            raise UnsupportedError(
                f"the objective turns q={q} points into {count}, too many to score jointly; "
                "reduce them with a risk measure, or pass sequential=True"
            )
        if not scorer.closed_form:
            ref, extent = (row.to(sampled.objectives) for row in (scorer.inputs.ref, self._extent))
            sampled = sampled._replace(std=_blur.of_objectives(sampled.objectives, ref, extent))
        samples_per_member = (
            scorer.samples_per_member if self._is_sampled else sampled.objectives.shape[1]
        )
        logs = log_gains(
            self.fronts, scorer.units.signs, sampled, scorer.members, samples_per_member
        )
        return log_mean_exp(logs) + scorer.units.log_scale

    def log_ehvi(self, X: Tensor) -> Tensor:
        """Return the log EHVI of each t-batch of `X`, (b, q, d), under each member: (b, E)."""
        q, samples = X.shape[1], self._scorer.members * self._scorer.samples_per_member
        step = max(1, min(_POINTS_AT_ONCE // q, _CORNERS_AT_ONCE // (samples * (2**q - 1))))
        return torch.cat([self._piece(piece) for piece in X.split(step)])
